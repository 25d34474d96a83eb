import pytest

from registry.client import Registry


@pytest.fixture(scope="module")
def shared_registry(new_database):
    """For tests that change nothing, and so can share a database and a warm Saxon."""
    with new_database() as url, Registry(database_url=url) as registry:
        yield registry
