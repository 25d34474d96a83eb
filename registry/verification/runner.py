"""Verification in a confined process, one item at a time, so that no item can harm the caller."""

import contextlib
import json
import logging
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from registry.confinement import ChildDied, ChildFailed, Confined
from registry.errors import RegistryError
from registry.linking.assembly import open_closure
from registry.model.circuits import Claim
from registry.model.linked import Linked, Selection
from registry.schemas import Assurance, CheckEntry, Closure, Verdict, combined, worst_assurance
from registry.settings import JOB_SECONDS, MIB, Setting
from registry.verification import Check, check_names, compare, fingerprints, metrics_of, run_checks

JOB_BYTES = Setting("QISREG_MAX_JOB_BYTES", 4096 * MIB, "Memory for one verification job")

_log = logging.getLogger(__name__)
# In the child: the items being verified, by URN.
_loaded: dict[str, Linked] = {}


@dataclass(slots=True)
class ItemResult:
    """All that verifying one item gives."""

    checks: list[CheckEntry] = field(default_factory=list)
    metrics: dict[str, Any] | None = None
    fingerprints: list[str] = field(default_factory=list)

    @property
    def verdict(self) -> Verdict:
        return combined(check["verdict"] for check in self.checks)

    @property
    def assurance(self) -> Assurance:
        return worst_assurance(check["assurance"] for check in self.checks)


class VerificationRunner:
    """A child process that verifies items. Each has the whole time and memory limits to itself."""

    def __init__(self) -> None:
        self._child = Confined(JOB_SECONDS, JOB_BYTES, preload=[__name__])
        self._loaded_subject: object = None

    def close(self) -> None:
        self._child.close()

    def interrupt(self) -> None:
        """From any thread: makes `verify` raise `Interrupted`, now and from now on."""
        self._child.interrupt()

    def verify(
        self,
        subject: Selection | Closure,
        urn: str,
        claims: tuple[Claim, ...] = (),
        index: bool = False,
    ) -> ItemResult:
        """Checks and measures an item. With `index`, the result has its fingerprints too."""
        # A verdict stands for good, so a process that was merely killed must not decide one.
        for may_retry in (True, False):
            result = ItemResult()
            names = []
            try:
                self._load(subject)
                names = self._child.call(_check_names, urn, claims)
                for part in self._child.stream(_verify, urn, claims):
                    result.checks += part.checks
                    result.metrics = part.metrics or result.metrics
            except (RegistryError, ChildFailed) as error:
                if isinstance(error, ChildDied) and may_retry:
                    continue
                unfinished = names[len(result.checks) :] or ["verification"]
                result.checks += [_unverified(name, error, urn) for name in unfinished]
            try:
                if index:
                    self._load(subject)
                    result.fingerprints = self._child.call(_fingerprints, urn)
            except (RegistryError, ChildFailed) as error:
                if isinstance(error, ChildDied) and may_retry:
                    continue
                _log.warning("%s is not indexed for find: %s", urn, _stopped_by(error, urn)[1])
            break
        return result

    def _load(self, subject: Selection | Closure) -> None:
        if self._loaded_subject is not subject or not self._child.is_running:
            self._loaded_subject = None
            self._child.call(_load, subject)
            self._loaded_subject = subject


def compare_confined(left: Linked, right: Linked) -> CheckEntry:
    """The result of `compare`, made under the limits of a verification job."""
    with Confined(JOB_SECONDS, JOB_BYTES) as child:
        try:
            return child.call(_compare, left, right)
        except (RegistryError, ChildFailed) as error:
            return _unverified("equivalence", error, left.urn)


def _compare(left: Linked, right: Linked) -> CheckEntry:
    return _as_json(compare(left, right))


def _as_json(check: Check) -> CheckEntry:
    """The check as JSON. A NaN, which a wild matrix can give and JSON lacks, becomes a string."""
    entry = asdict(check) | {"assurance": check.assurance}
    del entry["is_tested"]
    plain: CheckEntry = json.loads(json.dumps(entry), parse_constant=str)
    return plain


def _unverified(name: str, error: Exception, urn: str) -> CheckEntry:
    return _as_json(Check(name, "unverified", *_stopped_by(error, urn)))


def _stopped_by(error: Exception, urn: str) -> tuple[str, str]:
    """The method and the detail to report for an error."""
    if isinstance(error, RegistryError):
        return "limit", error.detail
    _log.error("the verifier failed on %s: %s", urn, error)
    return "fault", f"the verifier failed: {str(error).strip().splitlines()[-1]}"


def _load(subject: Selection | Closure) -> None:
    _loaded.clear()
    selection = subject if isinstance(subject, Selection) else open_closure(subject)
    _loaded.update({linked.urn: linked for linked in selection.items})


def _check_names(urn: str, claims: tuple[Claim, ...]) -> list[str]:
    return check_names(_loaded[urn], claims)


def _verify(urn: str, claims: tuple[Claim, ...]) -> Iterator[ItemResult]:
    """The result in parts, so that what is finished survives a limit."""
    linked = _loaded[urn]
    with contextlib.suppress(RegistryError):
        yield ItemResult(metrics=metrics_of(linked))
    for check in run_checks(linked, claims):
        yield ItemResult([_as_json(check)])


def _fingerprints(urn: str) -> list[str]:
    return fingerprints(_loaded[urn])
