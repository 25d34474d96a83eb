"""Makes one instance out of several releases, in which every reference keeps its meaning."""

from collections.abc import Sequence
from dataclasses import replace

from registry.linking import canonical
from registry.linking.assembly import link
from registry.linking.drafts import make_draft
from registry.linking.resolution import resolve
from registry.linking.signatures import ReleaseIndex
from registry.model.circuits import Circuit, Claim, Equivalence, Operation
from registry.model.identity import Identification, Reference
from registry.model.libraries import Document, Instance, Item
from registry.model.linked import Selection
from registry.model.names import MAX_NAME_LENGTH, Urn
from registry.model.programs import Execute, Program
from registry.schemas import Closure

# The references that must be rewritten, each with what it becomes.
Rewrites = dict[Reference, Reference]
_SUFFIX = ".bundle"


def bundle(subject: Urn, closures: Sequence[Closure]) -> Selection:
    """The bundle of some libraries. Only references that would resolve otherwise are rewritten."""
    libraries = tuple(canonical.read(c["document"] or "").libraries[0] for c in closures)
    name = subject.library[: MAX_NAME_LENGTH - len(_SUFFIX)] + _SUFFIX
    document = Document(libraries, Instance(Identification(name, subject.agency, subject.version)))
    _, draft = make_draft(document, name, name)
    resolve([draft], ReleaseIndex())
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
            items.append(_item(item, misdirected) if misdirected else item)
        rewritten.append(replace(library, items=tuple(items)))
    return link(replace(document, libraries=tuple(rewritten)), name)


def _item(item: Item, rewrites: Rewrites) -> Item:
    if isinstance(item, Equivalence):
        gate = rewrites.get(item.gate, item.gate)
        return replace(item, gate=gate, circuit=_circuit(item.circuit, rewrites))
    if isinstance(item, Program):
        return _program(item, rewrites)
    return _circuit(item, rewrites) if isinstance(item, Circuit) else item


def _circuit(circuit: Circuit, rewrites: Rewrites) -> Circuit:
    def operation(entry: Operation) -> Operation:
        action = entry.action
        return replace(entry, action=rewrites[action]) if action in rewrites else entry

    def claim(entry: Claim) -> Claim:
        urn = entry.reference and rewrites.get(entry.reference, entry.reference).urn
        return replace(entry, text=urn) if urn else entry

    steps = (replace(s, operations=tuple(map(operation, s.operations))) for s in circuit.steps)
    return replace(circuit, steps=tuple(steps), claims=tuple(map(claim, circuit.claims)))


def _program(program: Program, rewrites: Rewrites) -> Program:
    def execute(entry: Execute) -> Execute:
        target = entry.target
        if isinstance(target, Reference):
            return replace(entry, target=rewrites.get(target, target))
        if isinstance(target, Program):
            return replace(entry, target=_program(target, rewrites))
        return replace(entry, target=_circuit(target, rewrites))

    statements = (execute(s) if isinstance(s, Execute) else s for s in program.statements)
    return replace(program, statements=tuple(statements))
