"""The commands on the whole store: `audit`, `export` and `import`."""

from pathlib import Path
from typing import Any

import click

from cli.session import Session, SessionCommand
from cli.terminal import progress, say, warn


@click.command(cls=SessionCommand)
def audit(session: Session) -> int:
    """Recheck every digest, pin and link of the change log.

    It also prints the registry's public key, for those who mirror it to compare.
    """
    from registry.catalog.log.audit import audit as audit_registry

    database = session.registry.api.database
    with progress("Auditing") as advance, database.snapshot() as connection:
        report = audit_registry(connection, advance)
    session.answer(report, _show_audit)
    return int(not report["ok"])


def _show_audit(report: dict[str, Any]) -> None:
    outcome = "clean" if report["ok"] else f"{len(report['problems']):,} problem(s)"
    checked = f"{report['releases']:,} release(s) and {report['changes']:,} change(s)"
    say(*report["problems"], f"Key: {report['registry']}", f"Audited {checked}: {outcome}")


@click.command(cls=SessionCommand)
@click.argument("archive", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--public", is_flag=True, help="Leave out the signing key, tokens and mirrors.")
def export(session: Session, archive: Path, public: bool) -> None:
    """Write the whole registry to one archive.

    \b
    Examples:
      qisreg export backup.zip
      qisreg export --public for-the-offline-lab.zip
    """
    from registry.federation import archives

    with progress("Exporting") as advance:
        result = archives.export(session.registry.api.database, archive, public, advance)
    if not public:
        warn([f"{archive} holds the registry's signing key; to share releases, use --public"])
    session.answer(result, lambda _: say(f"exported {result['changes']:,} change(s) to {archive}"))


@click.command("import", cls=SessionCommand)
@click.argument("archive", type=click.Path(path_type=Path))
def import_archive(session: Session, archive: Path) -> int:
    """Restore a backup, or take in another registry's archive.

    A backup makes an unused registry the one that was exported, with its key, tokens and log. In
    any other case the releases come in read-only, as a mirror's do.

    \b
    Example:
      qisreg import backup.zip
    """
    from registry.federation import archives

    with progress("Importing") as advance:
        result = archives.import_archive(session.registry.api.database, archive, advance)
    session.answer(result, _show_import)
    return int(bool(result["set_aside"]))


def _show_import(result: dict[str, Any]) -> None:
    say(*(f"set aside {entry['urn']}: {entry['reason']}" for entry in result["set_aside"]))
    say(f"{'restored' if result['restored'] else 'imported'} {result['applied']:,} change(s)")
