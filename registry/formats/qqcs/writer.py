"""Writes an item as one statement, equal to it up to global phase."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from registry.errors import Refused
from registry.formats.qqcs.gates import MAX_GATE_QUBITS
from registry.formats.qqcs.statements import MEASURE, decimal
from registry.gates.recognition import BuiltinMatch, recognise
from registry.gates.records import usual_names
from registry.gates.synthesis import OneQubit, decompose, euler_angles, exact_unitary
from registry.model.expansion import expand
from registry.model.linked import Linked, Selection
from registry.model.matrices import ROUNDING, Matrix, split_controls
from registry.model.programs import Program
from registry.model.schedule import Apply, BoundGate, MeasureQubit, QubitBarrier, Schedule
from registry.settings import DOCUMENT_BYTES

_SHORT_FORMS = {"C01": "Cx", "C10": "Cr"}


class _GateToken(NamedTuple):
    name: str
    lines: tuple[int, ...]


class _StatementParts(NamedTuple):
    """All that a statement can say: qubits that start fixed, gates, then measurements."""

    initial: dict[int, bool]
    gates: list[Apply]
    measured: list[int]


def write(selection: Selection) -> str:
    linked = selection.main()
    schedule = expand(linked)
    parts = _statement_parts(linked, schedule)
    tokens_of = cache(_tokens)
    steps = _StepPacker(schedule.width)
    for step in parts.gates:
        for name, inputs in tokens_of(step.gate):
            for token in _within_reach(name, [step.qubits[number] for number in inputs]):
                steps.add(token)
    for group in _rising(parts.measured):
        steps.add_step([_GateToken(MEASURE, (qubit,)) for qubit in group])
    ket = ""
    # QQCS can measure only a state, and with no ket it has a matrix.
    if parts.initial or parts.measured or isinstance(linked.item, Program):
        ket = f"|{''.join(str(int(parts.initial.get(q, 0))) for q in range(schedule.width))}>"
    return f"# {linked.id}\n{ket}{steps}\n"


def _statement_parts(linked: Linked, schedule: Schedule) -> _StatementParts:
    def refusal(reason: str) -> Refused:
        return Refused(f"QQCS cannot express {linked.id}, because it {reason}")

    parts = _StatementParts({}, [], [])
    used: set[int] = set()
    measured: set[int] = set()
    sources: dict[int, int] = {}
    for step in schedule.instructions:
        if isinstance(step, QubitBarrier):
            continue
        if step.conditions:
            raise refusal("has an operation that depends on a measurement")
        if isinstance(step, Apply):
            if not measured.isdisjoint(step.qubits):
                raise refusal("goes on after measuring a qubit, and M collapses nothing")
            parts.gates.append(step)
            used.update(step.qubits)
        elif isinstance(step, MeasureQubit):
            measured.add(step.qubit)
            sources[step.bit] = step.qubit
        elif step.qubit in used or step.qubit in measured:
            raise refusal("resets a qubit that is in use")
        else:
            parts.initial[step.qubit] = step.value
    if schedule.outcome is not None:
        if not sources.keys() >= set(schedule.outcome):
            raise refusal("reports a classical bit that no measurement writes")
        parts.measured.extend(sources[bit] for bit in schedule.outcome)
    elif 0 < len(parts.initial) < schedule.width and not isinstance(linked.item, Program):
        raise refusal("fixes only some of its inputs, and a ket fixes all")
    elif measured or schedule.width > schedule.size:
        parts.measured.extend(range(schedule.size))
    return parts


def _rising(qubits: Sequence[int]) -> list[list[int]]:
    """The qubits in rising runs. A step measures from the top down, so each run takes one."""
    groups: list[list[int]] = []
    for qubit in qubits:
        if not groups or qubit <= groups[-1][-1]:
            groups.append([])
        groups[-1].append(qubit)
    return groups


def _tokens(gate: BoundGate) -> list[_GateToken]:
    """The QQCS gates that make up a gate, on its own inputs."""
    matrix = exact_unitary(gate.matrix, f"gate {gate.name}")
    controls, targets, inner = split_controls(matrix)
    kind, lines = recognise(inner), (*controls, *targets)
    if kind == BuiltinMatch("X"):
        return _negated(controls, [_not(lines)])
    if len(controls) <= 1 and kind == BuiltinMatch("SWAP"):
        return _negated(controls, [_GateToken("Fr" if controls else "Sw", lines)])
    if len(controls) <= 1 and len(targets) == 1:
        return _negated(controls, _one_qubit(inner, lines))
    tokens = []
    for part in decompose(matrix, f"gate {gate.name}"):
        if isinstance(part, OneQubit):
            tokens += _one_qubit(part.matrix, (part.target,))
        else:
            controls = dict(part.controls)
            tokens += _negated(controls, [_not((*controls, part.target))])
    return tokens


def _not(lines: tuple[int, ...]) -> _GateToken:
    return _GateToken({1: "X", 2: "C"}.get(len(lines), "Tf"), lines)


def _negated(controls: dict[int, int], tokens: list[_GateToken]) -> list[_GateToken]:
    flips = [_GateToken("X", (line,)) for line, value in controls.items() if not value]
    return [*flips, *tokens, *flips]


def _one_qubit(matrix: Matrix, lines: tuple[int, ...]) -> list[_GateToken]:
    """A one-qubit gate under at most one control. Under one, its phase is written too."""
    standard = recognise(matrix)
    name = usual_names("qqcs").get((standard.id, standard.reverse)) if standard else None
    # U here differs from the built-in gate by a phase, and Kp is needed only under a control.
    if standard and name and name not in ("U", "Kp"):
        return [_GateToken(_with_angles(name, *standard.arguments), lines)]
    theta, phi, lam, phase = euler_angles(matrix)
    turn = _with_angles("U", theta, phi, lam) if theta > ROUNDING else _with_angles("Rz", phi + lam)
    shifts = [_with_angles("Kp", phase)] if len(lines) > 1 and abs(phase) > ROUNDING else []
    return [_GateToken(name, lines) for name in (turn, *shifts)]


def _with_angles(name: str, *angles: float) -> str:
    listed = ",".join(decimal(round(float(angle) / math.pi, 14)) for angle in angles)
    return f"{name}({listed})" if angles else name


def _within_reach(name: str, lines: list[int]) -> Iterator[_GateToken]:
    """A gate on any lines. Digits span only ten, so far qubits are swapped near and back."""
    if len(lines) > MAX_GATE_QUBITS:
        raise Refused(f"QQCS cannot express a gate on more than {MAX_GATE_QUBITS} lines")
    swaps = []
    if max(lines) - min(lines) >= MAX_GATE_QUBITS:
        places = {line: min(lines) + rank for rank, line in enumerate(sorted(lines))}
        for line, place in places.items():
            for lower in range(line, place, 1 - MAX_GATE_QUBITS):
                swaps.append(_GateToken("Sw", (max(place, lower + 1 - MAX_GATE_QUBITS), lower)))
        lines = [places[line] for line in lines]
    yield from (*swaps, _GateToken(name, tuple(lines)), *reversed(swaps))


class _StepPacker:
    """Puts each gate in the first step where all the lines that it spans are free."""

    def __init__(self, width: int) -> None:
        self._free = [0] * width
        self._steps: list[list[_GateToken]] = []
        self._characters = 0
        self._max_characters = DOCUMENT_BYTES.value

    def add(self, token: _GateToken) -> None:
        span = slice(min(token.lines), max(token.lines) + 1)
        index = max(self._free[span])
        self._free[span] = [index + 1] * (span.stop - span.start)
        self._characters += len(token.name)
        if index < len(self._steps):
            self._steps[index].append(token)
        else:
            self.add_step([token])

    def add_step(self, tokens: list[_GateToken]) -> None:
        self._steps.append(tokens)
        self._characters += len(self._free)
        if self._characters > self._max_characters:
            DOCUMENT_BYTES.check(self._characters, "the statement would be too long")

    def __str__(self) -> str:
        return "".join(f":{self._text(tokens)}" for tokens in self._steps or [[]])

    def _text(self, tokens: list[_GateToken]) -> str:
        parts, free = [], 0
        for name, lines in sorted(tokens, key=lambda token: min(token.lines)):
            top = min(lines)
            text = name + "".join(str(line - top) for line in lines if len(lines) > 1)
            parts += ["_" * (top - free), _SHORT_FORMS.get(text, text)]
            free = max(lines) + 1
        return "".join(parts) + "_" * (len(self._free) - free)
