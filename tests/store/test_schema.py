import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from registry.catalog.bootstrap import open_registry
from registry.errors import Unavailable
from registry.store import record_tables, search_tables, tables  # noqa: F401 - importing declares its tables.


def test_the_migrations_make_the_tables_that_are_declared(database):
    def is_ours(name, kind, _):
        return kind != "table" or not name.startswith("procrastinate_")

    with database.writing() as connection:
        options = {"include_name": is_ours, "compare_server_default": True}
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, tables.metadata) == []
        checks = (
            "SELECT conname FROM pg_constraint WHERE contype = 'c' AND right(conname, 3) = '_ck'"
        )
        made = set(connection.exec_driver_sql(checks).scalars())
    declared = {str(c.name) for table in tables.metadata.tables.values() for c in table.constraints}
    assert made == {name for name in declared if name.endswith("_ck")}


def test_many_may_open_an_empty_database_at_once(new_database):
    def serials(url):
        with contextlib.closing(open_registry(url)) as database, database.reading() as connection:
            return connection.exec_driver_sql("SELECT array_agg(serial) FROM changes").scalar()

    with new_database(empty=True) as url, ThreadPoolExecutor(4) as pool:
        assert list(pool.map(serials, [url] * 4)) == [[1, 2]] * 4


def test_a_newer_database_is_left_alone(database, database_url):
    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(Unavailable, match="from a newer qisreg"):
        open_registry(database_url)
