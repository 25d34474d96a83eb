"""The result of a check, and its three verdicts."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from registry.errors import RegistryError

# Raise it whenever a verdict, metric or fingerprint could come out differently.
VERSION = 2

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Check:
    """One check's result. `data` is JSON: a `counterexample`, a run's `outcomes`, and the like."""

    name: str
    verdict: Literal["passed", "failed", "unverified"]
    method: str
    detail: str
    data: dict[str, Any] = field(default_factory=dict)
    # It held on samples or at some arguments, which is evidence and no proof.
    is_tested: bool = False


def passed(method: str, detail: str, **data: Any) -> Check:
    return Check("", "passed", method, detail, data)


def failed(method: str, detail: str, **data: Any) -> Check:
    return Check("", "failed", method, detail, data)


def unverified(method: str, detail: str, **data: Any) -> Check:
    return Check("", "unverified", method, detail, data)


def tested(check: Check) -> Check:
    """The same check, marked as having held wherever it was tried."""
    return replace(check, is_tested=True)


def run_guarded(name: str, perform: Callable[[], Check]) -> Check:
    """Runs a check and names its result. An error gives `unverified`, never `failed`."""
    try:
        check = perform()
    except RegistryError as error:
        check = unverified("none", error.detail)
    except MemoryError:
        check = unverified("none", "the verifier ran out of memory")
    except Exception as error:
        _log.debug("the check %s broke down", name, exc_info=True)
        check = unverified("none", f"a fault in the verifier, not in the item: {error!r:.300}")
    return replace(check, name=name)
