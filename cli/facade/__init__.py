"""The Python API of qisreg, a registry for quantum gates, circuits and programs.

This folder is installed as the package `qisreg`. Its names are those of `registry.client`, which
is loaded on first use, so that the command starts without it.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING


def _is_our_registry(path: Path) -> bool:
    return (path / "formats" / "qisxml").exists()


def _client() -> ModuleType:
    spec = find_spec("registry")
    if spec and spec.origin and not _is_our_registry(Path(spec.origin).parent):
        raise ImportError(f"{spec.origin} hides qisreg's own package `registry`; rename it")
    return import_module("registry.client")


if TYPE_CHECKING:
    from registry.client import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name == "__all__" or (not name.startswith("_") and name in _client().__all__):
            return getattr(_client(), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(_client().__all__)
