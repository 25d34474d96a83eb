"""The validation report: each item, step by step, with every finding at its place."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator

from registry.linking.drafts import Draft, ItemDraft
from registry.model.circuits import Circuit, Equivalence, Operation
from registry.model.gates import Gate
from registry.model.identity import Reference
from registry.model.libraries import Document, Item
from registry.model.programs import Execute, Program, Register

# A line of the source, a depth of indentation, and a text.
Line = tuple[int, int, str]
_MAX_LISTED_QUBITS = 12


def report(document: Document, draft: Draft, only: Collection[str] | None = None) -> list[str]:
    """The report's lines, for `only` these URNs. A finding follows the entry above its line."""
    entries: list[Line] = []
    for library, release in zip(document.libraries, draft.releases, strict=False):
        chosen = [
            (item, resolved)
            for item, resolved in zip(library.items, release.items, strict=True)
            if only is None or str(resolved.signature.urn) in only
        ]
        if chosen or only is None:
            entries.append(
                (library.line, 0, f"Library {release.urn}, {len(release.items)} item(s)")
            )
        entries += (line for item, resolved in chosen for line in _item(item, resolved, 0))
    findings: dict[int, list[str]] = defaultdict(list)
    starts = sorted((line, position) for position, (line, _, _) in enumerate(entries) if line)
    for label, problems in (("ERROR", draft.problems), ("Warning", draft.warnings)):
        for problem in problems:
            if problem.file not in ("", draft.name):
                findings[-1].append(f"{label}: {problem}")
                continue
            above = bisect_right(starts, (problem.line, len(entries)))
            position = starts[above - 1][1] if above else -1
            findings[position].append(f"{label}: line {problem.line}: {problem.message}")
    lines = findings[-1]
    for position, (_, depth, text) in enumerate(entries):
        lines += ["  " * depth + text] if depth or not lines else ["", text]
        lines += ["  " * (depth + 1) + finding for finding in findings.get(position, ())]
    return lines


def _item(item: Item, resolved: ItemDraft, depth: int) -> Iterator[Line]:
    heading = f"{item.kind.capitalize()} {item.identification.id}, Size {item.size}"
    if isinstance(item, Gate):
        heading += f", {len(item.cells)} cell(s)"
    elif isinstance(item, Program):
        heading += f", {len(item.statements)} statement(s)"
    else:
        circuit = item.circuit if isinstance(item, Equivalence) else item
        heading += f", {len(circuit.steps)} step(s)"
    yield item.line, depth, heading
    for text in filter(None, (item.name, item.description)):
        yield 0, depth + 1, " ".join(text.split())
    if isinstance(item, Equivalence):
        yield 0, depth + 1, f"Equivalent to {_target(item.gate, resolved)}"
        yield from _steps(item.circuit, resolved, depth + 1)
    elif isinstance(item, Circuit):
        yield from _steps(item, resolved, depth + 1)
    elif isinstance(item, Program):
        yield from _statements(item, resolved, depth + 1)


def _steps(circuit: Circuit, resolved: ItemDraft, depth: int) -> Iterator[Line]:
    for number, step in enumerate(circuit.steps, 1):
        yield 0, depth, f"Step {number}, {len(step.operations)} operation(s)"
        busy = {q for operation in step.operations for q in operation.qubits if q <= circuit.size}
        if count := circuit.size - len(busy):
            idle = (str(qubit) for qubit in range(1, circuit.size + 1) if qubit not in busy)
            which = ", ".join(idle) if count <= _MAX_LISTED_QUBITS else f"{count} qubits"
            yield 0, depth + 1, f"Note: not all qubits have been mapped; idle: {which}"
        for position, operation in enumerate(step.operations, 1):
            yield operation.line, depth + 1, f"{position}: {_operation(operation, resolved)}"


def _operation(operation: Operation, resolved: ItemDraft) -> str:
    action = operation.action
    name = _target(action, resolved) if isinstance(action, Reference) else type(action).__name__
    maps = ",".join(
        f"{m.qubit or 'ancilla'}{'' if m.value is None else f'|{m.value:d}>'}={m.input}"
        for m in operation.maps
    )
    arguments = f" with {', '.join(operation.arguments)}" if operation.arguments else ""
    reverse = ", reversed" if operation.reverse else ""
    conditional = ", conditional" if operation.conditions else ""
    return f"{name} [{maps}]{arguments}{reverse}{conditional}"


def _target(reference: Reference, resolved: ItemDraft) -> str:
    pin = resolved.pins.get(reference)
    if pin is None:
        return f"{reference} (not found)"
    return f"{pin.name} ({pin.urn.item})" if pin.name else str(pin.urn.item)


def _statements(program: Program, resolved: ItemDraft, depth: int) -> Iterator[Line]:
    for statement in program.statements:
        register = statement.register
        if isinstance(register, Register):
            where = f"a register of {register.size} qubit(s)"
        else:
            where = f"register {register}" if register else "all memory"
        if not isinstance(statement, Execute):
            yield statement.line, depth, f"Measure {where}"
        elif isinstance(statement.target, Reference):
            yield statement.line, depth, f"Execute {_target(statement.target, resolved)} on {where}"
        else:
            yield statement.line, depth, f"Execute on {where}:"
            yield from _item(statement.target, resolved, depth + 1)
