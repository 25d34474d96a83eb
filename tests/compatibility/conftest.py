import pytest

from tests.compatibility import frozen
from tests.compatibility.v0_1_0 import history


@pytest.fixture(scope="module", autouse=True)
def _few_processes():
    """The data is so small that starting processes and threads is most of the work."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("QISREG_PROCESSES", "QISREG_CONFINED_PROCESSES", "OPENBLAS_NUM_THREADS"):
            patch.setenv(name, "1")
        yield


@pytest.fixture(scope="session")
def republished(new_database):
    """A registry in which today's code has published all the frozen sources."""
    with new_database() as url, frozen.opened(url) as (operator, subject):
        history.publish_afresh(operator, subject)
        yield subject
