"""The `bits` and `ensemble` engines, which run reversible circuits on plain bits at any width.

Gates that permute basis states never make two of them interfere. So even if qubits start in
superposition, the outcomes are those of an ensemble of classical inputs, one in each bit of an int.
"""

import math
from dataclasses import dataclass

import numpy as np

from registry.model.matrices import ROUNDING, Matrix
from registry.model.schedule import Apply, BoundGate, Schedule, SetQubit
from registry.simulation.gates import distance, per_gate, renormalised
from registry.simulation.outcomes import BranchShare, Rows, Tally, Weights, binary_rows
from registry.simulation.plan import RunPlan, RunStep, qubits_of
from registry.simulation.reversible import permutation_up_to_phases, propagate_with_bits

_BATCH_BITS = 1 << 22


def drift(plan: RunPlan) -> float:
    return sum(_leak(gate) * count for gate, count in plan.uses.items())


def ensemble_drift(plan: RunPlan) -> float:
    """The drift of the gates that follow each qubit's preparation."""
    return sum(_leak(step.gate) for step in _ensemble(plan).steps if isinstance(step, Apply))


def simulate(plan: RunPlan, tally: Tally) -> None:
    ensemble = _ensemble(plan)
    tally.admit("qubits that are all but certain are taken as certain", ensemble.neglected)
    tally.add(ensemble, BranchShare(1.0), last=True)


@per_gate
def _leak(gate: BoundGate) -> float:
    """The distance from the permutation with the same phases."""
    if np.count_nonzero(gate.matrix) == len(gate.matrix):
        return 0
    images = permutation_up_to_phases(gate)
    if images is None:
        return math.inf
    matrix, cells = renormalised(gate), (images, np.arange(len(images)))
    ideal = np.zeros_like(matrix)
    ideal[cells] = matrix[cells] / np.abs(matrix[cells])
    return distance(matrix, ideal)


@dataclass(frozen=True)
class _Ensemble:
    """Random classical inputs to `steps`. `chances` has each qubit's probability of being 1.

    `neglected` is the sum of what was rounded off those that are given as 0 or 1.
    """

    plan: RunPlan
    chances: Weights
    steps: tuple[RunStep, ...]
    neglected: float

    @property
    def _random_qubits(self) -> list[int]:
        return np.flatnonzero(self.chances % 1).tolist()

    def count(self) -> int:
        return 1 << len(self._random_qubits)

    def listed(self) -> tuple[Rows, Weights]:
        chances = self.chances[self._random_qubits]
        inputs = binary_rows(np.arange(self.count()), len(chances))
        return self._outcomes(inputs), np.where(inputs, chances, 1 - chances).prod(1)

    def sampled(self, shots: int, rng: np.random.Generator) -> tuple[Rows, Weights]:
        chances = self.chances[self._random_qubits]
        if not len(chances):
            return self.listed()[0], np.array([float(shots)])
        batch = max(1, _BATCH_BITS // len(chances))
        sizes = [min(batch, shots - done) for done in range(0, shots, batch)]
        inputs = ((rng.random((size, len(chances))) < chances).view(np.uint8) for size in sizes)
        return np.concatenate([self._outcomes(part) for part in inputs]), np.ones(shots)

    def _outcomes(self, inputs: Rows) -> Rows:
        plan, lanes = self.plan, len(inputs)
        one = (1 << lanes) - 1
        wires = [one if chance == 1 else 0 for chance in self.chances.tolist()]
        for qubit, column in zip(self._random_qubits, inputs.T, strict=True):
            wires[qubit] = int.from_bytes(np.packbits(column, bitorder="little").data, "little")
        schedule = Schedule(plan.width, plan.width, plan.bits, self.steps)
        qubits, bits = propagate_with_bits(schedule, wires, 0, one)
        values, octets = qubits[: plan.measured] + bits, (lanes + 7) // 8
        packed = b"".join(values[index].to_bytes(octets, "little") for index in plan.readout)
        columns = np.frombuffer(packed, np.uint8).reshape(-1, octets)
        return np.unpackbits(columns, axis=1, count=lanes, bitorder="little").T


def _ensemble(plan: RunPlan) -> _Ensemble:
    """The ensemble of a plan. What a qubit undergoes alone, before all else, is its preparation."""
    basis = np.eye(2, dtype=np.complex128)
    states: dict[int, Matrix] = {}
    joined: set[int] = set()
    steps = []
    for step in plan.steps:
        qubit, *others = qubits_of(step)
        alone = not (others or step.conditions or qubit in joined)
        if alone and isinstance(step, Apply):
            states[qubit] = renormalised(step.gate) @ states.get(qubit, basis[0])
        elif alone and isinstance(step, SetQubit):
            states[qubit] = basis[int(step.value)]
        else:
            joined.update((qubit, *others))
            steps.append(step)
    chances, neglected = np.zeros(plan.width), 0.0
    for qubit, state in states.items():
        zero, one = np.abs(state) ** 2
        if min(zero, one) > ROUNDING:
            chances[qubit] = one / (zero + one)
        else:
            chances[qubit] = one > zero
            neglected += float(min(zero, one))
    return _Ensemble(plan, chances, tuple(steps), neglected)
