from tests.harvesters.mirrors import site  # noqa: F401 - a fixture.
from tests.records import settle  # noqa: F401 - a fixture.
