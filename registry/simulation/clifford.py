"""The `stim` engine, which runs Clifford circuits exactly.

Stim follows one possible run. Every other differs from it by Pauli operators, which are tracked as
sums over GF(2) of fair coins. So a random measurement adds a coin rather than a branch, and the
outcomes form an affine space. Only a condition on a random bit makes the run branch.

A sum is an int: bit 0 is its constant, and each higher bit stands for a coin.
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np
import stim

from registry.gates.cliffords import nearest_clifford
from registry.model.circuits import Condition
from registry.model.schedule import Apply, BoundGate, MeasureQubit
from registry.simulation.branching import explore
from registry.simulation.gates import distance, per_gate, renormalised
from registry.simulation.outcomes import Rows, Tally, Weights, binary_rows
from registry.simulation.plan import RunPlan, RunStep

_COPIED_BYTES = 1 << 29


def drift(plan: RunPlan) -> float:
    total = 0.0
    for gate, count in plan.uses.items():
        if (clifford := _as_clifford(gate)) is None:
            return math.inf
        total += clifford.drift * count
    return total


def simulate(plan: RunPlan, tally: Tally) -> None:
    explore(lambda: _CliffordRun(plan), tally)


@dataclass(frozen=True, slots=True)
class _CliffordGate:
    """A gate as H, S and CX `moves` on its inputs, or as a `pauli`: X and Z bits for each."""

    moves: tuple[tuple[str, int, int], ...]
    pauli: tuple[tuple[bool, bool], ...] | None
    drift: float


@per_gate
def _as_clifford(gate: BoundGate) -> _CliffordGate | None:
    matrix = renormalised(gate)
    if (found := nearest_clifford(matrix)) is None:
        return None
    tableau, ideal = found
    # A factor on the whole matrix changes no outcome.
    error = distance(matrix / (np.vdot(ideal, matrix) / len(matrix)), ideal)
    try:
        xs, zs = tableau.to_pauli_string().to_numpy()
    except ValueError:
        moves = tuple(
            (instruction.name, group[0].value, group[-1].value)
            for instruction in tableau.to_circuit("elimination")
            for group in instruction.target_groups()
        )
        return _CliffordGate(moves, None, error)
    return _CliffordGate((), tuple(zip(xs.tolist(), zs.tolist(), strict=True)), error)


class _CliffordRun:
    """A branch: stim's reference run, and each qubit's X and Z difference from it, as sums."""

    def __init__(self, plan: RunPlan) -> None:
        self.spare_copies = _COPIED_BYTES // (plan.width**2 // 2 + 1)
        self._plan = plan
        self._position = 0
        self._reference = stim.TableauSimulator(seed=0)
        self._reference.set_num_qubits(plan.width)
        # Z does nothing to |0>, so a coin may decide on one. That is where all randomness enters.
        self._x = [0] * plan.width
        self._z = [2 << qubit for qubit in range(plan.width)]
        self._coins = plan.width
        self._bits = [0] * plan.bits
        self._undecided = 0

    def advance(self) -> float | None:
        steps = self._plan.steps
        while self._position < len(steps):
            step = steps[self._position]
            clifford = _as_clifford(step.gate) if isinstance(step, Apply) else None
            guard, whole = self._guard(step.conditions) if step.conditions else (1, True)
            if isinstance(step, Apply) and clifford and clifford.pauli and whole:
                for qubit, (x, z) in zip(step.qubits, clifford.pauli, strict=True):
                    self._x[qubit] ^= guard * x
                    self._z[qubit] ^= guard * z
            elif guard > 1:
                self._undecided = guard
                return 0.5
            elif guard:
                self._perform(step, clifford)
            self._position += 1
        return None

    def choose(self, value: int) -> None:
        zero = self._undecided ^ value
        coin = 1 << zero.bit_length() - 1
        self._x, self._z, self._bits = (
            [total ^ zero if total & coin else total for total in sums]
            for sums in (self._x, self._z, self._bits)
        )

    def copy(self) -> "_CliffordRun":
        clone = copy(self)
        clone._reference = self._reference.copy(seed=0)
        clone._x, clone._z, clone._bits = self._x.copy(), self._z.copy(), self._bits.copy()
        return clone

    def ending(self) -> "_AffineSpace":
        results = self._reference.measure_many(*range(self._plan.measured))
        sums = [result ^ flip for result, flip in zip(results, self._x, strict=False)] + self._bits
        return _AffineSpace([sums[index] for index in self._plan.readout])

    def _guard(self, conditions: Sequence[Condition]) -> tuple[int, bool]:
        """A sum that is 1 when the conditions hold; or, if not whole, a sum to branch on first."""
        open_sums: list[int] = []
        for condition in conditions:
            matches = dict.fromkeys(
                self._bits[bit] ^ (~condition.value >> place & 1)
                for place, bit in enumerate(condition.bits)
            )
            differs = 0 in matches or bool(condition.value >> len(condition.bits))
            unknown = [] if differs else [match for match in matches if match > 1]
            if not unknown and differs != condition.negated:
                return 0, True
            open_sums += [match ^ condition.negated for match in unknown]
        return open_sums[0] if open_sums else 1, len(open_sums) <= 1

    def _perform(self, step: RunStep, clifford: _CliffordGate | None) -> None:
        x, z, reference = self._x, self._z, self._reference
        if isinstance(step, Apply):
            assert clifford is not None
            for name, first, last in clifford.moves:
                qubit, target = step.qubits[first], step.qubits[last]
                if name == "H":
                    reference.h(qubit)
                    x[qubit], z[qubit] = z[qubit], x[qubit]
                elif name == "S":
                    reference.s(qubit)
                    z[qubit] ^= x[qubit]
                else:
                    reference.cx(qubit, target)
                    x[target] ^= x[qubit]
                    z[qubit] ^= z[target]
            return
        qubit = step.qubit
        if not reference.peek_z(qubit):
            reference.postselect_z(qubit, desired_value=False)
            self._coins += 1
            z[qubit] = 1 << self._coins
        result = int(reference.peek_z(qubit) < 0)
        if isinstance(step, MeasureQubit):
            self._bits[step.bit] = result ^ x[qubit]
        else:
            x[qubit] = result ^ step.value


class _AffineSpace:
    """Equally likely outcomes: some digits are free, and each other is a sum of earlier ones."""

    def __init__(self, sums: Sequence[int]) -> None:
        # Rewriting in terms of the free digits leaves no trace of which run stim happened to take.
        known: dict[int, tuple[int, int]] = {}
        self._digits = []
        for total in sums:
            digit = 0
            while total.bit_length() in known:
                coins, free = known[total.bit_length()]
                total, digit = total ^ coins, digit ^ free
            if total > 1:
                fresh = 2 << len(known)
                known[total.bit_length()] = (total, digit ^ fresh)
                self._digits.append(fresh)
            else:
                self._digits.append(digit ^ total)
        self._rank = len(known)

    def count(self) -> int:
        return 1 << self._rank

    def listed(self) -> tuple[Rows, Weights]:
        free = binary_rows(np.arange(self.count()), self._rank)
        return self._rows(free), np.full(len(free), 1 / len(free))

    def sampled(self, shots: int, rng: np.random.Generator) -> tuple[Rows, Weights]:
        if self.count() <= shots:
            rows, probabilities = self.listed()
            counts = rng.multinomial(shots, probabilities)
            return rows[counts > 0], counts[counts > 0].astype(np.float64)
        return self._rows(rng.integers(2, size=(shots, self._rank), dtype=np.uint8)), np.ones(shots)

    def _rows(self, free: Rows) -> Rows:
        octets = (len(free) + 7) // 8
        columns = [(1 << 8 * octets) - 1]
        columns += [int.from_bytes(column.tobytes()) for column in np.packbits(free.T, axis=1)]
        packed = bytearray()
        for digit in self._digits:
            column = 0
            while digit:
                column ^= columns[digit.bit_length() - 1]
                digit ^= 1 << digit.bit_length() - 1
            packed += column.to_bytes(octets)
        table = np.frombuffer(packed, np.uint8).reshape(-1, octets)
        return np.unpackbits(table, axis=1, count=len(free)).T
