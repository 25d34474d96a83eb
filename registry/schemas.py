"""The JSON that routes answer with. The OpenAPI description is generated from these types."""

from collections.abc import Iterable
from typing import Any, Generic, Literal, NotRequired, TypeVar

from typing_extensions import TypedDict

Verdict = Literal["pending", "passed", "failed", "unverified"]
Assurance = Literal["pending", "proved", "tested", "undecided", "refuted", "unclaimed"]
# A whole has the first of these that any of its parts has.
PRECEDENCE: tuple[Verdict, ...] = ("pending", "failed", "unverified", "passed")
HitKind = Literal["gate", "circuit", "equivalence", "program", "library", "instance"]
T = TypeVar("T")


def combined(verdicts: Iterable[str]) -> Verdict:
    present = set(verdicts)
    return next((verdict for verdict in PRECEDENCE if verdict in present), "unverified")


class Page(TypedDict, Generic[T]):
    """Give `next` back as `cursor` for the following page. It is null on the last."""

    items: list[T]
    next: str | None


class ProblemEntry(TypedDict):
    file: str
    line: int
    column: int
    message: str


class ProblemDocument(TypedDict):
    """An error, as in RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    subcode: NotRequired[str]
    problems: NotRequired[list[ProblemEntry]]


class PublishedRelease(TypedDict):
    urn: str
    sha256: str
    created: bool
    verdict: NotRequired[Verdict]


class Publication(TypedDict):
    releases: list[PublishedRelease]
    warnings: list[str]
    dry_run: NotRequired[bool]


class Skipped(TypedDict):
    file: str
    message: str


class Harvest(Publication):
    skipped: list[Skipped]


class Summary(TypedDict):
    """What releases and items have in common."""

    urn: str
    kind: str
    name: str | None
    yanked: bool
    verdict: Verdict


class ReleaseSummary(Summary):
    agency: str
    library: str
    version: str
    latest: bool
    item_count: int
    published_at: str
    source: str | None
    origin: str | None


class ItemSummary(Summary):
    id: str
    size: int


class Yank(TypedDict):
    reason: str
    successor: str | None


class Provenance(TypedDict):
    """The document that a release was published in.

    This one type goes from the upload to the release's row, statement and description.
    """

    sha256: str
    format: str
    filename: str
    source: str | None


class Description(ReleaseSummary, Provenance):
    """A release, or an item together with the facts of its release."""

    description: str | None
    release: str
    yank: Yank | None
    holds: NotRequired[str]
    libraries: NotRequired[list[str]]
    items: NotRequired[list[ItemSummary]]
    id: NotRequired[str]
    size: NotRequired[int]
    operations: NotRequired[int]
    metrics: NotRequired[dict[str, Any] | None]


class CheckEntry(TypedDict):
    """`data` holds a counterexample, or the outcomes of a run."""

    name: str
    verdict: Verdict
    method: str
    detail: str
    data: dict[str, Any]


class ItemVerification(TypedDict):
    id: str
    urn: str
    kind: str
    verdict: Verdict
    checks: list[CheckEntry]
    verifier: int | None
    metrics: dict[str, Any] | None


class Verification(TypedDict):
    verdict: Verdict
    items: list[ItemVerification]


class Closure(TypedDict):
    """A release or item and all that it uses, as canonical XML with pins.

    `document` is the release, and `items` the URNs of its items in order. For one item there is no
    document. `fragments` has every item outside the document, except the built-in ones.
    """

    urn: str
    document: str | None
    items: list[str]
    fragments: dict[str, str]
    pins: dict[str, dict[str, str]]


class ChangedItem(TypedDict):
    id: str
    diff: str


Difference = TypedDict(
    "Difference",
    {
        "from": str,
        "to": str,
        "added": list[str],
        "removed": list[str],
        "changed": list[ChangedItem],
        "unchanged": int,
    },
)


class Match(TypedDict):
    urn: str
    name: str | None
    kind: str
    verdict: Verdict
    method: str
    metrics: dict[str, Any]


class Matches(Page[Match]):
    """`unchecked` counts the items that might match, but wait for the worker or are undecided."""

    unchecked: int


class Result(TypedDict):
    """An atomic value, or a node serialised. `urn` names the item or release that a node is in."""

    value: str
    urn: str | None


class Explanation(TypedDict):
    """`index` is SQL alone, `candidates` is Saxon on what SQL chose, and `scan` is Saxon alone."""

    method: Literal["index", "candidates", "scan"]
    detail: str
    sql: list[str]


class Results(TypedDict):
    """Give `next` back as `cursor` for the following page. It is null on the last."""

    items: list[Result]
    next: str | None
    explanation: NotRequired[Explanation]


class Hit(TypedDict):
    """An item or a release that a word search found."""

    urn: str
    name: str | None
    kind: HitKind
    size: int | None
    verdict: Verdict
    description: str | None


class Change(TypedDict):
    """An entry of the change log. `statement` is the exact text that `signature` signs."""

    serial: int
    action: str
    urn: str
    sha256: str
    statement: str
    signature: str
    hash: str


class Head(TypedDict):
    """A place in the change log, signed with the key that is the registry's identity."""

    registry: str
    serial: int
    hash: str
    signature: str


class Changes(TypedDict):
    """`previous` is the hash of the entry that the page follows, or null if there is none.

    `checkpoint` vouches for the page's last entry, as `head` does for the log's.
    """

    items: list[Change]
    next: str | None
    previous: str | None
    checkpoint: Head
    head: Head


class SetAside(TypedDict):
    urn: str
    reason: str


class MirrorStatus(TypedDict):
    """`agencies` is null for a whole registry. `set_aside` lists the first of `set_aside_count`."""

    name: str
    url: str
    key: str
    agencies: list[str] | None
    state: Literal["new", "ok", "behind", "incomplete", "failing", "stopped"]
    error: str | None
    serial: int
    upstream_serial: int
    synced_at: str | None
    due_at: str | None
    set_aside: list[SetAside]
    set_aside_count: int


class Agency(TypedDict):
    name: str
    origin: str | None
    libraries: int


class Token(TypedDict):
    id: int
    label: str | None
    agencies: list[str]
    created_at: str
    expires_at: str | None
    revoked: bool
    token: NotRequired[str]


class ShelfItem(TypedDict):
    """An item without its content: enough to resolve and check a reference to it."""

    urn: str
    kind: str
    name: str | None
    agency: str
    version: str
    size: int
    parameters: int
    required_parameters: int
    operations: int
    depth: int
    invertible: bool
    latest: bool
    yanked: bool


class Location(TypedDict):
    urn: str | None


class Outcomes(TypedDict):
    outcomes: dict[str, float]
    exact: bool
    engine: str
    shots: int | None
    warnings: list[str]


class Identity(TypedDict):
    operator: bool
    agencies: list[str]
