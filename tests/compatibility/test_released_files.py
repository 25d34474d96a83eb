"""What has made or filled a user's database is never edited."""

import hashlib

import pytest
from procrastinate.schema import SchemaManager

from tests.servers import ROOT

QUEUE_SCHEMA = "c70ec4b400a60ad9592787653aae5ae77ae41bf801d56b5bd2712751a07f2009"
MIGRATIONS = {
    "0001_job_queue.py": "f20d8943e11281532841a3da95a6b2ad78312a6bfcbc779bf78b79425556b253",
    "0002_catalog.py": "2a17bf3017169b1471c8937cc6662b90f231c95dbf14105442df36276737ef4a",
    "0003_search.py": "015a3f3243aba540de248b30ed317555538ddcf30ac66c932c44f78669bf8488",
}
BUILT_IN_LIBRARIES = {
    "core-1.0.0.xml": "18b16bd9951e6e70e84866d3f6b2180e27d406168816c46d1c3517d1372c149f",
    "qasm-1.0.0.xml": "8c45697987bf15a408f96193f3b66541f27915552ad28e1703594bf9d5ebb375",
}


def digest(data):
    return hashlib.sha256(data).hexdigest()


def test_the_first_migration_makes_the_queue_that_it_always_has():
    assert digest(SchemaManager.get_schema().encode()) == QUEUE_SCHEMA, (
        "Migration 0001 applies the installed procrastinate's schema, and this one is not that of "
        "3.10.0, so new databases would differ from existing ones. Do not change this digest. "
        "Either exclude this procrastinate in pyproject.toml, or make 0001 apply the schema of "
        "3.10.0, hold that text to this digest, and add a migration that runs procrastinate's own "
        "migrations from there."
    )


@pytest.mark.parametrize("name", MIGRATIONS)
def test_a_released_migration_is_unchanged(name):
    data = (ROOT / "migrations" / "versions" / name).read_bytes()
    assert digest(data) == MIGRATIONS[name], "put the file back, and add a migration"


@pytest.mark.parametrize("name", BUILT_IN_LIBRARIES)
def test_a_released_built_in_library_is_unchanged(name):
    (path,) = (ROOT / "registry").rglob(name)
    assert digest(path.read_bytes()) == BUILT_IN_LIBRARIES[name], "put it back, and add a version"
