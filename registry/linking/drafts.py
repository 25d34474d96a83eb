"""A draft is a document read and checked on its own, reduced to what resolving needs."""

from dataclasses import dataclass, field

from registry import formats
from registry.errors import Problem
from registry.formats.source import Source
from registry.linking.completion import Completion, Defaults, urn_of
from registry.linking.constraints import Constraint
from registry.linking.signatures import ItemSignature, ReleaseSignature
from registry.linking.validation import Validation
from registry.model.circuits import Circuit, Equivalence
from registry.model.gates import Gate
from registry.model.identity import Reference
from registry.model.libraries import Document, Item, Library, LibraryReference
from registry.model.names import Urn, folded, version_key
from registry.model.uses import Use, uses_of


@dataclass(eq=False, slots=True)
class ItemDraft:
    """`pins` is filled in by resolving."""

    outline: ItemSignature
    line: int
    uses: dict[Reference, Use]
    demands: list[Constraint]
    pins: dict[Reference, ItemSignature] = field(default_factory=dict)


@dataclass(eq=False, slots=True)
class ReleaseDraft:
    """An instance has no items. Its `pins` are the libraries that it refers to, once resolved."""

    outline: ReleaseSignature
    line: int
    items: list[ItemDraft] = field(default_factory=list)
    references: tuple[LibraryReference, ...] = ()
    agencies: dict[str, int] = field(default_factory=dict)
    pins: dict[Reference, Urn] = field(default_factory=dict)
    # For a release that is published already: where its references would lead today.
    would_pin: dict[Reference, Urn] = field(default_factory=dict)

    @property
    def urn(self) -> Urn:
        return self.outline.urn


@dataclass(eq=False, slots=True)
class Draft:
    """`links` gives, for each path or address in the document, the file or URN it led to."""

    name: str
    releases: list[ReleaseDraft]
    problems: list[Problem]
    warnings: list[Problem]
    links: dict[str, str] = field(default_factory=dict)
    broken_links: dict[str, str] = field(default_factory=dict)


ReleaseKey = tuple[str, str, tuple[int, ...]]


def release_key(urn: Urn) -> ReleaseKey:
    """What makes two releases the same one."""
    return folded(urn.agency), folded(urn.library), version_key(urn.version)


def read_draft(
    source: Source, defaults: Defaults, format_name: str | None = None
) -> tuple[Document, Draft]:
    """The completed document and its draft, which lists the libraries, then the instance."""
    return make_draft(formats.read(source, format_name), source.name, source.stem, defaults)


def make_draft(
    document: Document, name: str, stem: str, defaults: Defaults
) -> tuple[Document, Draft]:
    completion = Completion()
    document = completion.document(document, stem, defaults)
    problems = list(document.problems)
    releases = [_library(library, problems) for library in document.libraries]
    if (instance := document.instance) is not None:
        members = tuple(release.urn for release in releases)
        outline = ReleaseSignature(urn_of(instance.identification), "instance", members)
        releases.append(ReleaseDraft(outline, instance.line, references=instance.references))
    first: dict[object, ReleaseDraft] = {}
    for release, agencies in zip(releases, completion.agencies, strict=False):
        release.agencies = agencies
        if (other := first.setdefault(release_key(release.urn), release)) is not release:
            message = f"{release.urn} is identified twice; the other is on line {other.line}"
            problems.append(Problem(f"{message}. Give each an ID of its own", release.line))
    return document, Draft(name, releases, problems, list(document.warnings))


def _library(library: Library, problems: list[Problem]) -> ReleaseDraft:
    urn = urn_of(library.identification)
    release = ReleaseDraft(ReleaseSignature(urn, library.kind, (urn,)), library.line)
    first: dict[str | None, Item] = {}
    for item in library.items:
        if (other := first.setdefault(item.identification.id, item)) is not item:
            message = (
                f"duplicate ID {item.identification.id}; it is first used on line {other.line}"
            )
            problems.append(Problem(f"{message}. Give each an ID of its own", item.line))
        validation = Validation(item)
        problems += validation.problems
        outline = outline_of(item, urn)
        outline.operations, outline.invertible = validation.operations, validation.invertible
        release.items.append(ItemDraft(outline, item.line, uses_of(item), validation.demands))
    return release


def outline_of(item: Item, release: Urn) -> ItemSignature:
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
