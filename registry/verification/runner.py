"""Verifies items one at a time in a confined process, so that no item can take the caller down."""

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
from registry.schemas import CheckEntry, Closure, Verdict, combined
from registry.settings import JOB_SECONDS, MIB, Setting

JOB_BYTES = Setting("QISREG_MAX_JOB_BYTES", 4096 * MIB, "Memory for one verification job")

_log = logging.getLogger(__name__)
# The child's: what is being verified.
_loaded: dict[str, Linked] = {}


@dataclass(slots=True)
class ItemResult:
    checks: list[CheckEntry] = field(default_factory=list)
    metrics: dict[str, Any] | None = None
    fingerprints: list[str] = field(default_factory=list)

    @property
    def verdict(self) -> Verdict:
        return combined(check["verdict"] for check in self.checks)


class VerificationRunner:
    """Each item has the whole of the time and memory limits to itself."""

    def __init__(self) -> None:
        self._child = Confined(JOB_SECONDS, JOB_BYTES, preload=[__name__])
        self._holding: object = None

    def close(self) -> None:
        self._child.close()

    def interrupt(self) -> None:
        """From any thread: makes `examine` raise `Interrupted`, now and from now on."""
        self._child.interrupt()

    def examine(
        self,
        subject: Selection | Closure,
        urn: str,
        claims: tuple[Claim, ...] = (),
        index: bool = False,
    ) -> ItemResult:
        """With `index`, the finding has the item's fingerprints too."""
        # A verdict stands for good, so a process that was merely killed must not decide one.
        with contextlib.suppress(ChildDied):
            return self._attempt(subject, urn, claims, index, is_last=False)
        return self._attempt(subject, urn, claims, index, is_last=True)

    def _attempt(
        self,
        subject: Selection | Closure,
        urn: str,
        claims: tuple[Claim, ...],
        index: bool,
        is_last: bool,
    ) -> ItemResult:
        finding = ItemResult()
        planned = ["verification"]
        try:
            self._load(subject)
            for kind, value in self._child.stream(_examine, urn, claims):
                if kind == "plan":
                    planned = value
                elif kind == "metrics":
                    finding.metrics = value
                else:
                    finding.checks.append(value)
        except (RegistryError, ChildFailed) as error:
            if isinstance(error, ChildDied) and not is_last:
                raise
            left = planned[len(finding.checks) :] or ["verification"]
            finding.checks += [_unverified(name, error, urn) for name in left]
        if index:
            try:
                self._load(subject)
                finding.fingerprints = self._child.call(_fingerprints, urn)
            except (RegistryError, ChildFailed) as error:
                if isinstance(error, ChildDied) and not is_last:
                    raise
                _log.warning("%s is not indexed for find: %s", urn, _stopped_by(error, urn)[1])
        return finding

    def _load(self, subject: Selection | Closure) -> None:
        if self._holding is not subject or not self._child.is_running:
            self._holding = None
            self._child.call(_load, subject)
            self._holding = subject


def compare_confined(left: Linked, right: Linked) -> CheckEntry:
    with Confined(JOB_SECONDS, JOB_BYTES) as child:
        try:
            check = child.call(_compare, left, right)
        except (RegistryError, ChildFailed) as error:
            return _unverified("equivalence", error, left.urn)
    return check


def _compare(left: Linked, right: Linked) -> CheckEntry:
    from registry.verification import compare

    return _as_json(compare(left, right))


def _as_json(check: Any) -> CheckEntry:
    """A wild matrix can give a NaN, which JSON, and so the database, has no number for."""
    plain: CheckEntry = json.loads(json.dumps(asdict(check)), parse_constant=str)
    return plain


def _unverified(name: str, error: Exception, urn: str) -> CheckEntry:
    method, detail = _stopped_by(error, urn)
    return {"name": name, "verdict": "unverified", "method": method, "detail": detail, "data": {}}


def _stopped_by(error: Exception, urn: str) -> tuple[str, str]:
    if isinstance(error, RegistryError):
        return "limit", error.detail
    _log.error("the verifier failed on %s: %s", urn, error)
    return "fault", f"the verifier failed: {str(error).strip().splitlines()[-1]}"


def _load(subject: Selection | Closure) -> None:
    _loaded.clear()
    selection = subject if isinstance(subject, Selection) else open_closure(subject)
    _loaded.update({linked.urn: linked for linked in selection.items})


def _examine(urn: str, claims: tuple[Claim, ...]) -> Iterator[tuple[str, Any]]:
    from registry.verification import metrics_of, planned, run_checks

    linked = _loaded[urn]
    yield "plan", planned(linked, claims)
    with contextlib.suppress(RegistryError):
        yield "metrics", metrics_of(linked)
    for check in run_checks(linked, claims):
        yield "check", _as_json(check)


def _fingerprints(urn: str) -> list[str]:
    from registry.verification import fingerprints

    return [str(value) for value in fingerprints(_loaded[urn])]
