"""The Python API, which `qisreg` exports. The names here are all of it; the rest may change."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from registry.client.entries import Entry
from registry.client.registry import Registry
from registry.client.sources import Text
from registry.errors import (
    Conflict,
    Forbidden,
    NotFound,
    OverLimit,
    Problem,
    Refused,
    RegistryError,
    Unauthorized,
    Unavailable,
)

if TYPE_CHECKING:
    from registry.simulation.machines.quect import Machine
else:

    def __getattr__(name: str) -> object:
        # The machine loads the engines, which most programs never need.
        if name == "Machine":
            return resolve_name("registry.simulation.machines.quect:Machine")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "Conflict",
    "Entry",
    "Forbidden",
    "Machine",
    "NotFound",
    "OverLimit",
    "Problem",
    "Refused",
    "Registry",
    "RegistryError",
    "Text",
    "Unauthorized",
    "Unavailable",
]
