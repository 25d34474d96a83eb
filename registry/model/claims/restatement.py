"""Restates a claim on one line, for a copy of its circuit that declares less or is wider.

An export may lose labels, ancillas and garbage, and may add work qubits after the circuit's own.
"""

import re
from collections.abc import Collection, Iterator, Sequence

from registry.errors import Refused
from registry.model.circuits import Circuit, Claim
from registry.model.claims.functions import read_function
from registry.model.claims.registers import Qubits, Registers, place_text
from registry.model.claims.syntax import (
    Assignment,
    ClaimFault,
    Declaration,
    Place,
    RegisterPart,
    Span,
    Statement,
    heading,
    joined,
    statements,
    without_comments,
)
from registry.model.claims.tables import read_table, split_table

_PART = re.compile(r"\w+(\s*\[[^][]*\])?")


def restated(claim: Claim, old: Circuit, new: Circuit) -> str:
    """Text that says of `new` what the claim says of `old`. Raises `Refused` if there is none."""
    if len(old.parameters) != len(new.parameters):
        raise Refused("it is about all values of the parameters")
    if claim.kind == "distribution":
        # A writer that has bits keeps the outcomes. With none, a run reports the qubits.
        is_as_long = (len(old.outcome) or old.size) == (len(new.outcome) or new.size)
        if not is_as_long or (old.outcome and not new.outcome):
            raise Refused("its outcomes have other bits there")
        return _rows(without_comments(claim.text))
    if _layout(old) != _layout(new):
        raise Refused("it depends on the layout")
    if new.size < old.size:
        raise Refused("idle qubits are left out there")
    if claim.kind == "function":
        return _function(_statements(claim.text), old, new)
    if claim.kind == "table":
        return _table(claim.text, old, new)
    if (old.ancillas, old.garbage) != (new.ancillas, new.garbage):
        raise Refused("it depends on the declared ancillas or garbage")
    if (old.size, len(old.outcome)) != (new.size, len(new.outcome)):
        raise Refused("the circuit has more qubits or bits there")
    return claim.text.strip()


def _layout(circuit: Circuit) -> object:
    return None if circuit.layout and circuit.layout.is_trivial(circuit.size) else circuit.layout


def _rows(text: str) -> str:
    return ", ".join(filter(None, (line.strip().strip(",;") for line in text.split("\n"))))


def _statements(text: str) -> str:
    lines = joined(without_comments(text)).split("\n")
    return "; ".join(filter(None, (" ".join(line.split()).strip("; ") for line in lines)))


def _function(text: str, old: Circuit, new: Circuit) -> str:
    function = read_function(text, old)
    text = _without_lost_labels(text, statements(text), old, new)
    read = {qubit for qubits in function.inputs for qubit in qubits}
    assigned = {qubit for output in function.outputs for qubit in output.qubits}
    zeros, ones = _lost_ancillas(old, new, read)
    if ones & read:
        raise Refused("it reads an ancilla that starts at 1")
    added = _garbage(function.garbage, assigned, old, new)
    if zeros & read:
        added.append(f"assume [{_listed(sorted(zeros & read))}] == 0")
    # The export sets these with X, so there they start at 0 and end at 1.
    added += (f"[{qubit + 1}] = 1" for qubit in sorted(ones - assigned - function.garbage))
    return "; ".join([text, *added])


def _table(text: str, old: Circuit, new: Circuit) -> str:
    table, (title, rows) = read_table(text, old), split_table(text)
    if _lost_ancillas(old, new, ())[1]:
        raise Refused("it depends on an ancilla that starts at 1")
    added = _garbage(table.garbage, table.outputs, old, new)
    if title := _statements(title):
        declarations, before, after = heading(title)
        columns = Assignment(after, [before])
        title = _without_lost_labels(title, (*declarations, columns), old, new)
    elif added:
        title = f"[{_listed(table.inputs)}] -> [{_listed(table.outputs)}]"
    listed = ", ".join(f"{given} -> {result}" for _, given, result in rows)
    return f"{'; '.join([*added, title])}: {listed}" if title else listed


def _lost_ancillas(old: Circuit, new: Circuit, read: Collection[int]) -> tuple[set[int], set[int]]:
    """The qubits that only `old` declares to start at 0, and those at 1."""
    before, after = Registers(old).ancillas, Registers(new).ancillas
    if any(qubit not in before and (value or qubit in read) for qubit, value in after.items()):
        raise Refused("it reads a qubit that is an ancilla there")
    lost = [qubit for qubit, value in before.items() if after.get(qubit) != value]
    return {q for q in lost if not before[q]}, {q for q in lost if before[q]}


def _garbage(
    garbage: Collection[int], assigned: Collection[int], old: Circuit, new: Circuit
) -> list[str]:
    """A declaration of the work qubits, and of the garbage that only `old` declares."""
    before, after = Registers(old), Registers(new)
    work = range(before.size, after.size)
    if after.item_garbage.difference(garbage, assigned, work):
        raise Refused("it speaks of a qubit that is garbage there")
    lost = before.item_garbage.difference(assigned).union(work) - after.item_garbage
    return [f"garbage [{_listed(sorted(lost))}]"] if lost else []


def _without_lost_labels(text: str, parsed: Sequence[Statement], old: Circuit, new: Circuit) -> str:
    """The text with qubit numbers for each label that means something else in `new`, or nothing."""
    registers, others = Registers(old), Registers(new)
    declared: set[str] = set()
    meanings: dict[int, set[Qubits]] = {}
    lost = set()
    for place, written, name in _places(parsed):
        for part in place:
            if isinstance(part, RegisterPart) and part.name not in declared:
                qubits = registers.qubits((part,), written)
                meanings.setdefault(part.at, set()).add(qubits)
                if _meaning(others, part, written) != qubits:
                    lost.add(part.at)
        declared.add(name)
    for at in sorted(lost, reverse=True):
        if len(meanings[at]) > 1:
            raise Refused("it updates a register that starts and ends on different qubits")
        numbers, match = _listed(meanings[at].pop()), _PART.match(text, at)
        assert match is not None
        is_in_list = text.count("[", 0, at) > text.count("]", 0, at)
        text = f"{text[:at]}{numbers if is_in_list else f'[{numbers}]'}{text[match.end() :]}"
    return text


def _meaning(registers: Registers, part: RegisterPart, written: bool) -> Qubits | None:
    try:
        return registers.qubits((part,), written)
    except ClaimFault:
        return None


def _places(parsed: Sequence[Statement]) -> Iterator[tuple[Place, bool, str]]:
    """Each place in order, whether it is taken at the end, and any name that it is given."""
    for statement in parsed:
        if isinstance(statement, Declaration):
            for named, place in statement.entries:
                yield place, statement.role != "input", named.name if named else ""
            continue
        if statement.target:
            yield statement.target, True, ""
        yield from ((term, False, "") for term in statement.value if isinstance(term, tuple))


def _listed(qubits: Sequence[int]) -> str:
    """Qubits from 0 as a claim lists them, with each run of three or more as a span."""
    spans, start = [], 0
    while start < len(qubits):
        end = start + 1
        step = qubits[end] - qubits[start] if end < len(qubits) else 1
        while end < len(qubits) and qubits[end] - qubits[end - 1] == step:
            end += 1
        end, step = (end, step) if end - start > 2 else (start + 1, 1)
        spans.append(Span(0, range(qubits[start] + 1, qubits[end - 1] + 1 + step, step)))
        start = end
    return place_text(tuple(spans))[1:-1]
