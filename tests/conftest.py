"""Real PostgreSQL for every test that asks: one server, and a clone of a template for each."""

import contextlib
import os
import secrets

import psycopg
import pytest
from hypothesis import HealthCheck, settings
from sqlalchemy import make_url

from registry.client import Registry
from tests.servers import cli_runner, served

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

_KEPT = ("QISREG_CORPUS", "QISREG_TEST_")


@pytest.fixture(scope="session", autouse=True)
def _away_from_the_users_registry(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name in [n for n in os.environ if n.startswith("QISREG_") and not n.startswith(_KEPT)]:
            patch.delenv(name)
        patch.setenv("QISREG_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture(scope="session")
def new_database(tmp_path_factory):
    """Gives a context manager for the URL of a fresh registry database.

    The server is the embedded one, or the one that QISREG_TEST_DATABASE_URL names.
    """
    from registry.catalog.bootstrap import open_registry
    from registry.store.database import Database

    server = Database.open(
        os.environ.get("QISREG_TEST_DATABASE_URL"), tmp_path_factory.mktemp("pg")
    )

    @contextlib.contextmanager
    def cloned(template):
        name = f"qisreg_test_{secrets.token_hex(6)}"
        with psycopg.connect(server.conninfo, autocommit=True) as admin:
            admin.execute(f"CREATE DATABASE {name} TEMPLATE {template} ENCODING 'UTF8'")
            admin.execute(f"ALTER DATABASE {name} SET synchronous_commit = off")
        try:
            yield server.url.set(database=name).render_as_string(hide_password=False)
        finally:
            with psycopg.connect(server.conninfo, autocommit=True) as admin:
                admin.execute(f"DROP DATABASE {name} WITH (FORCE)")

    with contextlib.closing(server), cloned("template0") as template_url:
        with contextlib.closing(open_registry(template_url)) as template, template.writing() as c:
            # Each clone then makes a key of its own, and so is a registry of its own.
            c.exec_driver_sql("DELETE FROM identity")
        yield lambda empty=False: cloned("template0" if empty else make_url(template_url).database)


@pytest.fixture
def database_url(new_database):
    with new_database() as url:
        yield url


@pytest.fixture
def registry(database_url):
    """The operator's client."""
    with Registry(database_url=database_url) as client:
        yield client


@pytest.fixture
def database(registry):
    return registry.api.database


@pytest.fixture
def server(database):
    """The URL of the same registry, served on loopback."""
    with served(database) as url:
        yield url


@pytest.fixture
def token(registry):
    """Makes a token for some agencies."""

    def create(*agencies, **options):
        body = {"agencies": agencies, **options}
        return registry.api.call("POST", "/operator/tokens", json=body)["token"]

    return create


@pytest.fixture
def qisreg(database_url, monkeypatch, tmp_path, capfdbinary):
    """Runs command lines in this process, as the operator, in an empty folder."""
    monkeypatch.setenv("QISREG_DATABASE_URL", database_url)
    monkeypatch.chdir(tmp_path)
    return cli_runner(capfdbinary)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "new_database" in item.fixturenames:
            item.add_marker("database")
