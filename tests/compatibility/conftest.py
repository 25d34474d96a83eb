import pytest

from tests.compatibility import frozen
from tests.compatibility.v0_1_0 import history


@pytest.fixture(scope="session")
def republished(new_database):
    """A registry in which today's code has published all the frozen sources."""
    with new_database() as url, frozen.opened(url) as (operator, subject):
        history.publish_afresh(operator, subject)
        yield subject
