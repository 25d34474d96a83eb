"""Brings a database's tables up to date."""

from functools import cache
from pathlib import Path

from sqlalchemy import Connection, text

from registry.errors import Unavailable
from registry.store.database import AdvisoryLock, take_lock

OLDEST_SERVER = 15
# Found by path, since `import migrations` may give a user's own. A wheel has them beside this file.
_PACKAGED = Path(__file__).with_name("migrations")
_FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "migrations"


@cache
def revisions() -> list[str]:
    """The revisions in order, from the files' names: loading Alembic would slow every command."""
    return sorted(path.name[:4] for path in (_FOLDER / "versions").glob("[0-9]*.py"))


def current_revision(connection: Connection) -> str | None:
    if connection.scalar(text("SELECT to_regclass('alembic_version')")) is None:
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision


def migrate(connection: Connection, target: str = "head") -> None:
    """Upgrades in the caller's transaction, so that a migration runs once, and wholly or not."""
    if current_revision(connection) == revisions()[-1]:
        return
    take_lock(connection, AdvisoryLock.MIGRATION)
    _check_server(connection)
    revision = current_revision(connection)
    if revision not in (None, *revisions()):
        raise Unavailable(f"the database is at revision {revision}, from a newer qisreg; upgrade")
    from alembic import command, config

    settings = config.Config(attributes={"connection": connection})
    settings.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
    command.upgrade(settings, target)


def _check_server(connection: Connection) -> None:
    major = int(connection.scalar(text("SHOW server_version_num"))) // 10_000
    if major < OLDEST_SERVER:
        raise Unavailable(f"this is PostgreSQL {major}; qisreg needs {OLDEST_SERVER} or later")
    encoding = connection.scalar(text("SHOW server_encoding"))
    if encoding != "UTF8":
        raise Unavailable(f"the database's encoding is {encoding}; create it with ENCODING 'UTF8'")
