"""Makes one instance out of several releases, in which every reference keeps its meaning."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from registry.linking import canonical
from registry.linking.assembly import link
from registry.linking.completion import Defaults
from registry.linking.drafts import make_draft
from registry.linking.resolution import resolve
from registry.linking.signatures import EmptyIndex
from registry.model.circuits import Circuit, Claim, Equivalence, Operation
from registry.model.identity import Identification, Reference
from registry.model.libraries import Document, Instance, Item
from registry.model.linked import Selection
from registry.model.names import MAX_NAME_LENGTH, Urn
from registry.model.programs import Execute, Program
from registry.schemas import Closure

Rewrite = Callable[[Reference], Reference]
_SUFFIX = ".bundle"


def bundle(subject: Urn, closures: Sequence[Closure]) -> Selection:
    """The bundle of some libraries. Only references that would resolve otherwise are rewritten."""
    libraries = tuple(canonical.read(c["document"] or "").libraries[0] for c in closures)
    name = subject.library[: MAX_NAME_LENGTH - len(_SUFFIX)] + _SUFFIX
    document = Document(libraries, Instance(Identification(name, subject.agency, subject.version)))
    _, draft = make_draft(document, name, name, Defaults())
    resolve([draft], EmptyIndex())
    rewritten = []
    for library, release, closure in zip(libraries, draft.releases, closures, strict=False):
        items = []
        for item, resolved, urn in zip(library.items, release.items, closure["items"], strict=True):
            pins = closure["pins"].get(urn, {})
            misdirected = {
                reference: Reference.to(reference.kind, Urn.parse(pins[reference.key]))
                for reference in resolved.uses
                if reference not in resolved.pins
                or str(resolved.pins[reference].urn) != pins[reference.key]
            }
            items.append(_item(item, _through(misdirected)) if misdirected else item)
        rewritten.append(replace(library, items=tuple(items)))
    return link(replace(document, libraries=tuple(rewritten)), name)


def _through(replacements: dict[Reference, Reference]) -> Rewrite:
    return lambda reference: replacements.get(reference, reference)


def _item(item: Item, rewrite: Rewrite) -> Item:
    if isinstance(item, Equivalence):
        return replace(item, gate=rewrite(item.gate), circuit=_circuit(item.circuit, rewrite))
    if isinstance(item, Program):
        return _program(item, rewrite)
    return _circuit(item, rewrite) if isinstance(item, Circuit) else item


def _circuit(circuit: Circuit, rewrite: Rewrite) -> Circuit:
    def operation(entry: Operation) -> Operation:
        action = entry.action
        return replace(entry, action=rewrite(action)) if isinstance(action, Reference) else entry

    def claim(entry: Claim) -> Claim:
        urn = entry.reference and rewrite(entry.reference).urn
        return replace(entry, text=urn) if urn else entry

    steps = (replace(s, operations=tuple(map(operation, s.operations))) for s in circuit.steps)
    return replace(circuit, steps=tuple(steps), claims=tuple(map(claim, circuit.claims)))


def _program(program: Program, rewrite: Rewrite) -> Program:
    def execute(entry: Execute) -> Execute:
        target = entry.target
        if isinstance(target, Reference):
            return replace(entry, target=rewrite(target))
        if isinstance(target, Program):
            return replace(entry, target=_program(target, rewrite))
        return replace(entry, target=_circuit(target, rewrite))

    statements = (execute(s) if isinstance(s, Execute) else s for s in program.statements)
    return replace(program, statements=tuple(statements))
