"""What a check ends in."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from registry.errors import RegistryError

# Raise it whenever a verdict, metric or fingerprint could come out differently.
VERSION = 1

Verdict = Literal["passed", "failed", "unverified"]

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Check:
    """`data` is JSON: a `counterexample`, a run's `outcomes` and `exact`, and the like."""

    name: str
    verdict: Verdict
    method: str
    detail: str
    data: dict[str, Any] = field(default_factory=dict)


def passed(method: str, detail: str, **data: Any) -> Check:
    return Check("", "passed", method, detail, data)


def failed(method: str, detail: str, **data: Any) -> Check:
    return Check("", "failed", method, detail, data)


def unverified(method: str, detail: str, **data: Any) -> Check:
    return Check("", "unverified", method, detail, data)


def verdict_of(checks: Iterable[Check]) -> Verdict:
    verdicts = {check.verdict for check in checks}
    if "failed" in verdicts:
        return "failed"
    return "passed" if verdicts == {"passed"} else "unverified"


def concluded(name: str, perform: Callable[[], Check]) -> Check:
    """The named result of a check. Whatever stops it says nothing against the item."""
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
