"""The result of a check: its verdict, and the assurance that it gives."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from registry.errors import RegistryError
from registry.schemas import Assurance

# Raise it whenever a verdict, metric or fingerprint could come out differently.
VERSION = 4

_NO_CLAIMS = ("gates", "run", "unitarity", "symbolic")
_CLAIMS = ("function", "table", "distribution", "adder", "equivalence", "standard")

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

    @property
    def assurance(self) -> Assurance:
        """What it shows of a claim. A check of an unknown name might be one, and proves none."""
        kind = self.name.partition(" ")[0]  # The second of a kind is "table 2".
        if self.verdict == "failed":
            return "refuted"
        # A variant of a core gate is no fault, but does not equal that gate.
        if kind in _NO_CLAIMS or "variant" in self.data:
            return "unclaimed"
        if self.is_tested:
            return "tested"
        if self.verdict == "passed" and kind in _CLAIMS:
            # A pass that states no bound on its error is evidence, and no proof.
            return "proved" if math.isfinite(self.data.get("bound", math.inf)) else "tested"
        return "undecided"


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
