"""The JSON that routes answer with. The OpenAPI description is generated from these types."""

from collections.abc import Iterable, Mapping
from typing import Any, Generic, Literal, NotRequired, TypeVar

from typing_extensions import TypedDict

Verdict = Literal["pending", "passed", "failed", "unverified"]
Assurance = Literal["pending", "proved", "tested", "undecided", "refuted", "unclaimed"]
# A whole has the first of these that any of its parts has.
PRECEDENCE: tuple[Verdict, ...] = ("pending", "failed", "unverified", "passed")
HitKind = Literal["gate", "circuit", "equivalence", "program", "library", "instance", "claim"]
# Likewise, so that a part which claims nothing never changes the assurance of the whole.
ASSURANCE_PRECEDENCE: tuple[Assurance, ...] = (
    "pending",
    "refuted",
    "undecided",
    "tested",
    "proved",
    "unclaimed",
)
ASSURANCE_MEANINGS: dict[Assurance, str] = {
    "proved": "everything that is claimed is proved",
    "tested": "a claim held wherever it was tried, which is no proof",
    "undecided": "a claim could not be decided",
    "refuted": "a claim is false, or a gate is faulty",
    "unclaimed": "nothing is claimed, so nothing is proved",
    "pending": "the current verifier has yet to check it",
}
CitationFormat = Literal["bibtex", "datacite", "cff"]
Metric = Literal["t_count", "two_qubit", "toffoli", "depth", "operations", "qubits"]
METRIC_NAMES: dict[Metric, str] = {
    "t_count": "T count",
    "two_qubit": "two-qubit gates",
    "toffoli": "Toffoli gates",
    "depth": "depth",
    "operations": "operations",
    "qubits": "qubits",
}
Proviso = Literal["ancillas", "garbage", "measurements", "layout", "width", "defaults"]
PROVISO_MEANINGS: dict[Proviso, str] = {
    "ancillas": "ancillas, declared or outside a layout, must start at their values",
    "garbage": "declared garbage is left aside, and so are phases",
    "measurements": "only what the measurements leave is the same",
    "layout": "its layout or wiring says where the qubits are",
    "width": "it has another number of qubits",
    "defaults": "it is taken at its default arguments",
}
T = TypeVar("T")


def combined(verdicts: Iterable[str]) -> Verdict:
    present = set(verdicts)
    return next((verdict for verdict in PRECEDENCE if verdict in present), "unverified")


def worst_assurance(assurances: Iterable[str]) -> Assurance:
    present = set(assurances)
    return next((value for value in ASSURANCE_PRECEDENCE if value in present), "unclaimed")


def assurance_in(entry: Mapping[str, Any]) -> Assurance:
    """The assurance in an answer. A 0.1.0 server gives none, and its verdicts assure nothing."""
    assurance: Assurance = entry.get("assurance", "pending")
    return assurance


def check_status(check: Mapping[str, Any]) -> str:
    """A check's result for people: its assurance or, if it checks no claim, how far it got."""
    if assurance_in(check) != "unclaimed":
        return assurance_in(check)
    return "no fault found" if check["verdict"] == "passed" else "not completed"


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
    assurance: NotRequired[Assurance]


class Publication(TypedDict):
    releases: list[PublishedRelease]
    warnings: list[str]
    dry_run: NotRequired[bool]
    # Added by the client: the files of a folder that are no documents.
    left_out: NotRequired[list[str]]
    # Added by the client: advice, such as that a release has no licence.
    notes: NotRequired[list[str]]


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
    assurance: Assurance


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


class Author(TypedDict):
    name: str
    orcid: NotRequired[str]
    affiliation: NotRequired[str]


class Metadata(TypedDict, total=False):
    """Who made a release and what it is, as its publisher wrote it. `readme` is Markdown text."""

    title: str
    description: str
    authors: list[str | Author]
    license: str
    keywords: list[str]
    references: list[str]
    repository: str
    readme: str


class Description(ReleaseSummary, Provenance):
    """A release, or an item together with the facts of its release."""

    description: str | None
    release: str
    yank: Yank | None
    metadata: Metadata
    # Present if `metadata` has only the start of a long README. Its own route has all of it.
    readme_is_cut: NotRequired[bool]
    # The SHA-256 of each file that the published one includes, by its path from that one's folder.
    includes: NotRequired[dict[str, str]]
    holds: NotRequired[str]
    libraries: NotRequired[list[str]]
    items: NotRequired[list[ItemSummary]]
    id: NotRequired[str]
    size: NotRequired[int]
    operations: NotRequired[int]
    metrics: NotRequired[dict[str, Any] | None]


class CheckEntry(TypedDict):
    """`data` holds the `bound` of a proof, a `counterexample`, or the `outcomes` of a run."""

    name: str
    verdict: Verdict
    assurance: Assurance
    method: str
    detail: str
    data: dict[str, Any]


class ItemVerification(TypedDict):
    id: str
    urn: str
    kind: str
    verdict: Verdict
    assurance: Assurance
    checks: list[CheckEntry]
    verifier: int | None
    metrics: dict[str, Any] | None


class Verification(TypedDict):
    verdict: Verdict
    assurance: Assurance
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
    """`assurance` is the item's own. `match_assurance` is that of its doing the same."""

    urn: str
    name: str | None
    kind: str
    verdict: Verdict
    assurance: Assurance
    match_assurance: Assurance
    method: str
    metrics: dict[str, Any]


class Matches(Page[Match]):
    """`unchecked` counts the items that might match, but wait for the worker or are undecided."""

    unchecked: int
    # From reading the documents, if any were sent.
    warnings: NotRequired[list[str]]


class ClaimEntry(TypedDict):
    """What the item `urn` claims about `subject`. The two are the same for an item's own claim.

    `other` is the item that an equivalence names. `check` is null while the claim is pending.
    """

    urn: str
    agency: str
    text: str
    assurance: Assurance
    kind: str
    subject: str
    own: bool
    other: str | None
    check: CheckEntry | None
    published_at: str


class RecordEntry(TypedDict):
    """An item that is proved to do the subject's job, to within `bound` and with `provisos`.

    `eligible` has the metrics by which it may hold a record.
    """

    urn: str
    metrics: dict[str, Any]
    agency: str
    name: str | None
    kind: str
    assurance: Assurance
    eligible: list[Metric]
    provisos: list[Proviso]
    bound: float
    published_at: str


class Records(TypedDict):
    """`total` counts the entries on all pages. `pending` counts items that wait for the worker."""

    items: list[RecordEntry]
    next: str | None
    subject: str
    by: Metric
    total: int
    pending: int


class NewRecord(TypedDict):
    """An item that has taken the record by the metrics in `by` from `previous`."""

    holder: RecordEntry
    previous: RecordEntry
    by: list[Metric]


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


class PlainHit(TypedDict):
    """An item or a release that a word search found. `title` and `license` are the release's."""

    urn: str
    name: str | None
    kind: HitKind
    size: int | None
    verdict: Verdict
    assurance: Assurance
    description: str | None
    title: str | None
    license: str | None


class Hit(PlainHit):
    """In a grouped search, `matches` counts a release's matching items. `items` has the first."""

    matches: NotRequired[int]
    items: NotRequired[list[PlainHit]]


class Hits(TypedDict):
    """`corrected` has the words that were searched for instead, if those given had a slip."""

    items: list[Hit]
    next: str | None
    corrected: NotRequired[str]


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
    # For a QCL program that prints: the chance of each whole output.
    printed: NotRequired[dict[str, float]]


class Identity(TypedDict):
    operator: bool
    agencies: list[str]
