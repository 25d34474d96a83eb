"""Drafts: documents that are read and validated, and reduced to what resolving needs."""

from dataclasses import dataclass, field

from registry.errors import Problem
from registry.linking.completion import Completion, urn_of
from registry.linking.constraints import Constraint
from registry.linking.signatures import ItemSignature, ReleaseSignature
from registry.linking.validation import Validation
from registry.model.circuits import Circuit, Equivalence
from registry.model.claims.stated import StatedClaim, stated_claims
from registry.model.gates import Gate
from registry.model.identity import Reference
from registry.model.libraries import Document, Item, Library, LibraryReference
from registry.model.names import FIRST_VERSION, OPERATOR_AGENCY, Urn, folded, version_key
from registry.model.uses import Use, uses_of


@dataclass(eq=False, slots=True)
class ItemDraft:
    """An item without its operations. Resolving fills in `pins`."""

    signature: ItemSignature
    line: int
    description: str | None = None
    uses: dict[Reference, Use] = field(default_factory=dict)
    constraints: list[Constraint] = field(default_factory=list)
    pins: dict[Reference, ItemSignature] = field(default_factory=dict)
    claims: tuple[StatedClaim, ...] = ()


@dataclass(eq=False, slots=True)
class ReleaseDraft:
    """A library with its items, or an instance with its `references` to libraries.

    `agencies` has each agency that it names, with the first line that does. Resolving fills in
    `pins`, for the `references`.
    """

    signature: ReleaseSignature
    line: int
    name: str | None = None
    description: str | None = None
    items: list[ItemDraft] = field(default_factory=list)
    references: tuple[LibraryReference, ...] = ()
    agencies: dict[str, int] = field(default_factory=dict)
    pins: dict[Reference, Urn] = field(default_factory=dict)
    # For a release that is published already: where its references would lead today.
    would_pin: dict[Reference, Urn] = field(default_factory=dict)

    @property
    def urn(self) -> Urn:
        return self.signature.urn


@dataclass(eq=False, slots=True)
class Draft:
    """A document's releases: its libraries, then its instance. The links are its `Upload`'s."""

    name: str
    releases: list[ReleaseDraft] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    links: dict[str, str] = field(default_factory=dict)
    broken_links: dict[str, str] = field(default_factory=dict)


ReleaseKey = tuple[str, str, tuple[int, ...]]


def release_key(urn: Urn) -> ReleaseKey:
    """A key that is equal for every spelling of one release's URN."""
    return folded(urn.agency), folded(urn.library), version_key(urn.version)


def make_draft(
    document: Document,
    name: str,
    stem: str,
    agency: str = OPERATOR_AGENCY,
    version: str = FIRST_VERSION,
) -> tuple[Document, Draft]:
    """The completed document and its draft. `stem`, `agency` and `version` are defaults."""
    completion = Completion()
    document = completion.document(document, Urn(agency, stem, version))
    problems = list(document.problems)
    releases = [_library(library, problems) for library in document.libraries]
    if (instance := document.instance) is not None:
        members = tuple(release.urn for release in releases)
        signature = ReleaseSignature(urn_of(instance.identification), "instance", members)
        releases.append(ReleaseDraft(signature, instance.line, references=instance.references))
    first: dict[object, ReleaseDraft] = {}
    for release, agencies in zip(releases, completion.agencies, strict=False):
        release.agencies = agencies
        if (other := first.setdefault(release_key(release.urn), release)) is not release:
            message = f"{release.urn} is identified twice; the other is on line {other.line}"
            problems.append(Problem(f"{message}. Give each an ID of its own", release.line))
    return document, Draft(name, releases, problems, list(document.warnings))


def _library(library: Library, problems: list[Problem]) -> ReleaseDraft:
    urn = urn_of(library.identification)
    release = ReleaseDraft(
        ReleaseSignature(urn, library.kind, (urn,)), library.line, library.name, library.description
    )
    first: dict[str | None, Item] = {}
    for item in library.items:
        if (other := first.setdefault(item.identification.id, item)) is not item:
            message = (
                f"duplicate ID {item.identification.id}; it is first used on line {other.line}"
            )
            problems.append(Problem(f"{message}. Give each an ID of its own", item.line))
        validation = Validation(item)
        problems += validation.problems
        signature = signature_of(item, urn)
        signature.operations, signature.invertible = validation.operations, validation.invertible
        draft = ItemDraft(signature, item.line, item.description, uses_of(item))
        draft.constraints, draft.claims = validation.constraints, stated_claims(item)
        release.items.append(draft)
    return release


def signature_of(item: Item, release: Urn) -> ItemSignature:
    own = item.identification
    holder = item.circuit if isinstance(item, Equivalence) else item
    parameters = holder.parameters if isinstance(holder, Gate | Circuit) else ()
    required = [n for n, parameter in enumerate(parameters, 1) if parameter.default is None]
    return ItemSignature(
        urn=Urn(release.agency, release.library, release.version, own.id),
        kind=item.kind,
        agency=own.agency or release.agency,
        version=own.version or release.version,
        size=item.size,
        parameters=len(parameters),
        required_parameters=max(required, default=0),
        name=item.name,
    )
