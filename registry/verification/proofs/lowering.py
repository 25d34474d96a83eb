"""Rewrites a schedule in the gates that a path sum follows: H, and permutations with phases."""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from registry.gates.synthesis import OneQubit, decompose
from registry.model.matrices import FLOAT_ERROR, TOLERANCE, Matrix, norm_bound, phase_between
from registry.model.schedule import (
    Apply,
    BoundGate,
    Instruction,
    MeasureQubit,
    QubitBarrier,
    Schedule,
)
from registry.simulation import unitary
from registry.simulation.gates import per_gate
from registry.simulation.plan import RunStep
from registry.simulation.reversible import permutation_up_to_phases
from registry.verification.proofs.netlists import Irreducible

HADAMARD = BoundGate(np.array([[1, 1], [1, -1]], np.complex128) / math.sqrt(2))
_MAX_DECOMPOSED_QUBITS = 3


class Lowered(NamedTuple):
    """Steps that are within `drift` of the real ones in operator norm, up to global phases."""

    steps: list[RunStep]
    drift: float


def lowered(instructions: Iterable[Instruction]) -> Lowered:
    steps: list[RunStep] = []
    drift = 0.0
    for step in fused(instructions):
        if isinstance(step, Apply) and permutation_up_to_phases(step.gate) is None:
            parts = _parts(step.gate)
            drift += parts.drift
            for part in parts.steps:
                assert isinstance(part, Apply)
                qubits = tuple([step.qubits[index] for index in part.qubits])
                steps.append(Apply(part.gate, qubits, step.conditions))
        else:
            steps.append(step)
    return Lowered(fused(steps), drift)


def fused(instructions: Iterable[Instruction]) -> list[RunStep]:
    """Multiplies out runs of permutations on two qubits: C-NOT, phase, C-NOT is diagonal."""
    steps: list[RunStep] = []
    # For each qubit, the place of its last step, if that may grow.
    growing: dict[int, int | None] = {}
    for step in instructions:
        if isinstance(step, QubitBarrier):
            continue
        place = None
        if (
            isinstance(step, Apply)
            and len(step.qubits) <= 2
            and not step.conditions
            and permutation_up_to_phases(step.gate)
        ):
            place = growing.get(step.qubits[0])
            if place is not None and place == growing.get(step.qubits[-1]):
                block = steps[place]
                assert isinstance(block, Apply)
                gate = _followed_by(
                    block.gate, step.gate, tuple(map(block.qubits.index, step.qubits))
                )
                if permutation_up_to_phases(gate):
                    steps[place] = Apply(gate, block.qubits)
                    continue
            place = len(steps)
        growing.update(dict.fromkeys(step.qubits, place))
        steps.append(step)
    return steps


def final_qubits(steps: Sequence[RunStep], width: int) -> dict[int, list[tuple[int, int]]]:
    """After each step, the qubits whose values are only moved from then on, and where they end.

    Measuring such a qubit there changes no output. Step -1 stands for the start.
    """
    ends = {qubit: qubit for qubit in range(width)}
    found: dict[int, list[tuple[int, int]]] = {}
    for index in reversed(range(len(steps))):
        step = steps[index]
        if isinstance(step, MeasureQubit):
            continue
        sources = _sources(step.gate) if isinstance(step, Apply) else (None,)
        after = [ends.pop(qubit, None) for qubit in step.qubits]
        for place, (source, end) in enumerate(zip(sources, after, strict=True)):
            if end is None:
                continue
            if source is None or (step.conditions and source != place):
                found.setdefault(index, []).append((step.qubits[place], end))
            else:
                ends[step.qubits[source]] = end
    found[-1] = sorted(ends.items())
    return found


@per_gate
def _sources(gate: BoundGate) -> tuple[int | None, ...]:
    """For each output of a gate, the input whose value it always has, if there is one."""
    rows, columns = np.nonzero(np.abs(gate.matrix) > FLOAT_ERROR / len(gate.matrix))
    shifts = range(len(gate.matrix).bit_length() - 1)[::-1]
    inputs = {(columns >> shift & 1).tobytes(): place for place, shift in enumerate(shifts)}
    return tuple(inputs.get((rows >> shift & 1).tobytes()) for shift in shifts)


@lru_cache(maxsize=1 << 13)
def _followed_by(block: BoundGate, gate: BoundGate, qubits: tuple[int, ...]) -> BoundGate:
    width = len(block.matrix).bit_length() - 1
    return BoundGate(_matrix(width, [Apply(block, tuple(range(width))), Apply(gate, qubits)]))


def _matrix(width: int, steps: Sequence[RunStep]) -> Matrix:
    return unitary(Schedule(width, width, 0, tuple(steps)))


@per_gate
def _parts(gate: BoundGate) -> Lowered:
    width = len(gate.matrix).bit_length() - 1
    if width > _MAX_DECOMPOSED_QUBITS:
        raise Irreducible(f"a gate on {width} qubits makes superpositions")
    steps: list[RunStep] = []
    for part in decompose(gate.matrix) if width > 1 else [OneQubit(gate.matrix, 0)]:
        if isinstance(part, OneQubit):
            steps += [Apply(each, (part.target,)) for each in _one_qubit_parts(part.matrix)]
        else:
            order = list(range(2 << len(part.controls)))
            row = 2 * int("0" + "".join(str(value) for _, value in part.controls), 2)
            order[row : row + 2] = row + 1, row
            flip = BoundGate(np.eye(len(order), dtype=np.complex128)[order])
            steps.append(Apply(flip, (*(qubit for qubit, _ in part.controls), part.target)))
    product = _matrix(width, steps)
    return Lowered(steps, norm_bound(gate.matrix - product * phase_between(gate.matrix, product)))


def _one_qubit_parts(matrix: Matrix) -> Iterator[BoundGate]:
    """Phase shifts with at most two H gates between them."""
    if permutation_up_to_phases(whole := BoundGate(matrix)):
        yield whole
        return
    (stay, down), (up, _) = matrix.tolist()
    before, after = cmath.phase(down / stay), cmath.phase(up / stay)
    if abs(abs(stay) - abs(up)) <= TOLERANCE:
        shifts = [before, after]
    else:
        shifts = [before + math.pi / 2, 2 * math.atan2(abs(up), abs(stay)), after + math.pi / 2]
    for index, shift in enumerate(shifts):
        if index:
            yield HADAMARD
        if shift:
            yield BoundGate(np.diag([1, cmath.exp(1j * shift)]))
