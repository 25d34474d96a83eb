from tests.harvesters.mirrors import site  # noqa: F401
