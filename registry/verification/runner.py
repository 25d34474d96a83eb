"""Verification in a confined process, one item at a time, so that no item can harm the caller."""

import contextlib
import json
import logging
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from registry.confinement import ChildDied, ChildFailed, Confined
from registry.errors import RegistryError
from registry.linking.assembly import open_closure
from registry.model.circuits import Circuit, Claim
from registry.model.linked import Linked, Selection
from registry.schemas import Assurance, CheckEntry, Closure, Verdict, combined, worst_assurance
from registry.settings import JOB_SECONDS, MIB, Setting
from registry.verification import Check, check_names, compare, fingerprints, metrics_of, run_checks
from registry.verification.records.edges import Edge, edges_of
from registry.verification.records.eligibility import eligible_metrics
from registry.verification.records.interfaces import interface_of
from registry.verification.records.profiles import Profile, search_keys
from registry.verification.suite import checked_claims

JOB_BYTES = Setting("QISREG_MAX_JOB_BYTES", 4096 * MIB, "Memory for one verification job")
COMPARISON_SECONDS = Setting(
    "QISREG_MAX_DISCOVERY_SECONDS", 20, "Time for one comparison that nobody asked the worker for"
)

_log = logging.getLogger(__name__)
# In the child: the items being verified, by URN.
_loaded: dict[str, Linked] = {}


class CheckedClaim(NamedTuple):
    """A claim and the name of its check. `subject` and `other` are URNs."""

    check: str
    kind: str
    text: str
    subject: str
    other: str | None


@dataclass(slots=True)
class ItemResult:
    """All that verifying one item gives. Each of its `edges` comes with the URNs of its ends."""

    checks: list[CheckEntry] = field(default_factory=list)
    metrics: dict[str, Any] | None = None
    fingerprints: list[str] = field(default_factory=list)
    claims: list[CheckedClaim] | None = None
    profile: Profile | None = None
    edges: list[tuple[str, str, Edge]] = field(default_factory=list)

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
        """Checks and measures an item. With `index`, the result has all that is stored."""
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
                    for so_far in self._child.stream(_index, urn, result):
                        result = so_far
            except (RegistryError, ChildFailed) as error:
                if isinstance(error, ChildDied) and may_retry:
                    continue
                _log.warning("%s is not wholly indexed: %s", urn, _stopped_by(error, urn)[1])
            break
        return result

    def edges_between(self, left: Closure, right: Closure) -> list[Edge]:
        """What can be proved of two items within the time for one comparison of a search."""
        for may_retry in (True, False):
            found: list[Edge] = []
            seconds = COMPARISON_SECONDS.number
            try:
                found.extend(self._child.stream(_edges_between, left, right, seconds=seconds))
            except (RegistryError, ChildFailed) as error:
                if isinstance(error, ChildDied) and may_retry:
                    continue
                _log.info("%s is not compared: %s", left["urn"], _stopped_by(error, left["urn"])[1])
            break
        return found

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
    if not _is_outside_claim(linked):
        with contextlib.suppress(RegistryError):
            yield ItemResult(metrics=metrics_of(linked))
    for check in run_checks(linked, claims):
        yield ItemResult([_as_json(check)])


def _is_outside_claim(linked: Linked) -> bool:
    return isinstance(linked.item, Circuit) and linked.item.about is not None


def _index(urn: str, result: ItemResult) -> Iterator[ItemResult]:
    """The result with more and more in it, so that what is finished survives a limit."""
    linked = _loaded[urn]
    result.claims, pairs = [], {}
    for name, claim in checked_claims(linked).items():
        subject = linked.targets[claim.subject] if claim.subject else linked
        other = linked.targets[claim.other] if claim.other else None
        urns = subject.urn, other.urn if other else None
        result.claims.append(CheckedClaim(name, claim.kind, claim.text, *urns))
        if other:
            pairs[name] = subject, other
    yield result
    if not _is_outside_claim(linked):
        with contextlib.suppress(RegistryError):
            result.profile = Profile(interface_of(linked), eligible_metrics(linked), [])
            yield result
    for check in (check for check in result.checks if check["name"] in pairs):
        left, right = pairs[check["name"]]
        with contextlib.suppress(RegistryError):
            for edge in edges_of(left, right, check):
                result.edges.append((left.urn, right.urn, edge))
                yield result
    if not _is_outside_claim(linked):
        result.fingerprints = fingerprints(linked)
        yield result
    if result.profile:
        result.profile = replace(result.profile, keys=search_keys(linked))
        yield result


def _edges_between(left: Closure, right: Closure) -> Iterator[Edge]:
    one, other = (open_closure(closure).items[0] for closure in (left, right))
    yield from edges_of(one, other, _compare(one, other))
