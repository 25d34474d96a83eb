"""The `mps` engine, which runs barely entangled circuits of any width on a matrix product state."""

from collections.abc import Sequence
from copy import copy
from itertools import groupby

import numpy as np
from threadpoolctl import threadpool_limits

from registry.model.matrices import FLOAT_ERROR, ROUNDING, Matrix
from registry.model.schedule import Apply, BoundGate, MeasureQubit
from registry.settings import Setting
from registry.simulation.branching import UNLIKELY_RESULTS, explore
from registry.simulation.chain import Chain
from registry.simulation.chain_outcomes import ChainOutcomes
from registry.simulation.fusion import Factor, blocks
from registry.simulation.gates import GATE_NOISE, renormalised
from registry.simulation.outcomes import BeyondEngine, Tally
from registry.simulation.plan import RunPlan, RunStep, all_hold, qubits_of
from registry.simulation.routing import depth_first, gather, next_partners, starting_order

BOND = Setting("QISREG_MAX_MPS_BOND", 128, "Bond dimension of a matrix product state")
ERROR = Setting("QISREG_MAX_MPS_ERROR", 0.01, "Error from truncating a matrix product state")
WORK = Setting("QISREG_MAX_MPS_WORK", 60, "Billions of multiplications on a matrix product state")

_BLOCK_QUBITS = 3
# The work of fusing one gate, and of a step on qubits that are not entangled.
_FUSION_WORK, _STEP_WORK = 80_000, 400_000
_COPIED_BYTES = 1 << 29
_BASIS = np.eye(2, dtype=np.complex128)
_SWAP = np.eye(4, dtype=np.complex128)[[0, 2, 1, 3]]


def drift(plan: RunPlan) -> float:
    """It runs every gate as it is. What truncation costs is known only from running them."""
    return 0


def simulate(plan: RunPlan, tally: Tally) -> None:
    budget = _WorkBudget(tally)
    budget.spend(len(plan.steps) * _FUSION_WORK)
    steps = _fused(plan.steps)
    qubits = [qubits_of(step) for step in steps]
    order, partners = starting_order(max(1, plan.width), qubits), next_partners(qubits)
    # On matrices this small, threads of BLAS mostly wait for each other: on a busy machine, ten
    # times as long as the work takes. Their number would also change the last bits of the result.
    with threadpool_limits(1, "blas"):
        explore(lambda: _MpsRun(plan, steps, partners, order.copy(), budget), tally)


def _fused(steps: Sequence[RunStep]) -> list[RunStep]:
    fused: list[RunStep] = []
    for conditions, run in groupby(steps, lambda s: isinstance(s, Apply) and s.conditions):
        factors = []
        for step in run:
            if isinstance(step, Apply):
                factors.append(Factor(renormalised(step.gate), step.qubits))
            else:
                fused.append(step)
        ordered = (factors[index] for index in depth_first([each.qubits for each in factors]))
        for matrix, qubits in blocks(ordered, _BLOCK_QUBITS):
            fused.append(Apply(BoundGate(matrix), qubits, conditions or ()))
    return fused


class _WorkBudget:
    """The work of all branches. Unlike time, it ends the same runs on every machine."""

    def __init__(self, tally: Tally) -> None:
        self.tally = tally
        self._left = WORK.number * 1e9

    def spend(self, work: float) -> None:
        self.tally.check_time()
        self._left -= work
        if self._left < 0:
            advice = "(if it measures in mid-circuit, try fewer shots)"
            raise BeyondEngine(WORK.exceeded(f"a matrix product state is too much work {advice}"))


class _MpsRun:
    """A branch. A qubit that is known not to be entangled has a vector, and its site holds |0>."""

    def __init__(
        self,
        plan: RunPlan,
        steps: Sequence[RunStep],
        partners: Sequence[dict[int, int]],
        order: list[int],
        budget: _WorkBudget,
    ) -> None:
        self._plan = plan
        self._steps = steps
        self._partners = partners
        self._order = order
        self._budget = budget
        self._chain = Chain(len(order), max(1, BOND.value), budget.spend)
        self._vectors = dict.fromkeys(order, _BASIS[0])
        self._bits = [0] * plan.bits
        self._position = 0
        self._weights: tuple[float, float] | None = None
        self._truncations_at_branch: int | None = None
        self._neglected = self._separation_error = 0.0

    @property
    def spare_copies(self) -> int:
        return _COPIED_BYTES // self._chain.size

    def advance(self) -> float | None:
        while self._position < len(self._steps):
            step = self._steps[self._position]
            self._budget.spend(_STEP_WORK)
            if not all_hold(step.conditions, self._bits):
                self._position += 1
            elif isinstance(step, Apply):
                self._apply(step.gate.matrix, step.qubits)
                self._position += 1
            else:
                zero, one = self._weights = self._weights or self._weights_of(step.qubit)
                if min(zero, one) > ROUNDING:
                    self._truncations_at_branch = self._chain.truncations
                    return one / (zero + one)
                self._neglected += min(zero, one)
                self.choose(int(one > zero))
        return None

    def choose(self, value: int) -> None:
        step = self._steps[self._position]
        assert self._weights is not None and not isinstance(step, Apply)
        if step.qubit not in self._vectors:
            to_zero = np.outer(_BASIS[0], _BASIS[value]) * self._weights[value] ** -0.5
            self._chain.apply(to_zero, [self._order.index(step.qubit)], end_right=True)
        if isinstance(step, MeasureQubit):
            self._bits[step.bit] = value
        self._vectors[step.qubit] = _BASIS[
            value if isinstance(step, MeasureQubit) else int(step.value)
        ]
        self._weights = None
        self._position += 1

    def copy(self) -> "_MpsRun":
        clone = copy(self)
        clone._chain, clone._vectors = self._chain.copy(), self._vectors.copy()
        clone._order, clone._bits = self._order.copy(), self._bits.copy()
        return clone

    def ending(self) -> ChainOutcomes:
        tally, chain, order = self._budget.tally, self._chain, self._order
        tally.admit(UNLIKELY_RESULTS, self._neglected)
        tally.admit("the faintest entanglement is dropped", self._separation_error)
        tally.admit(BOND.exceeded("the matrix product state is truncated"), chain.error)
        sites = [site for site, qubit in enumerate(order) if qubit < self._plan.measured] or [0]
        chain.centre_on(sites[0])
        qubits, tensors = order[sites[0] : sites[-1] + 1], []
        for site, qubit in enumerate(qubits, sites[0]):
            tensor = chain.tensor(site)
            if qubit in self._vectors:
                tensor = tensor[:, :1] * self._vectors[qubit][:, None]
            tensors.append(tensor)
        return ChainOutcomes(
            self._plan, self._bits, tensors, qubits, tally.room, self._budget.spend
        )

    def _weights_of(self, qubit: int) -> tuple[float, float]:
        if qubit not in self._vectors:
            return self._chain.weights(self._order.index(qubit))
        zero, one = (np.abs(self._vectors[qubit]) ** 2).tolist()
        return zero, one

    def _apply(self, matrix: Matrix, qubits: tuple[int, ...]) -> None:
        matrix, qubits = self._without_bystanders(matrix, qubits)
        if not qubits:
            return
        for start, end in gather(self._order, qubits, self._partners[self._position]):
            step = 1 if start < end else -1
            for site in range(start, end, step):
                self._chain.apply(_SWAP, [site, site + step], end_right=start < end)
                self._check_truncation()
        # Qubits that join the chain are taken from the |0> on their sites to their own states.
        tensor = matrix.reshape(len(matrix), *[2] * len(qubits))
        for axis, qubit in enumerate(qubits, 1):
            if qubit in self._vectors:
                lift = np.outer(self._vectors.pop(qubit), _BASIS[0])
                tensor = np.moveaxis(np.moveaxis(tensor, axis, -1) @ lift, -1, axis)
        sites = [self._order.index(qubit) for qubit in qubits]
        following = self._steps[min(self._position + 1, len(self._steps) - 1)]
        end_right = self._order.index(qubits_of(following)[0]) > min(sites)
        self._chain.apply(tensor.reshape(matrix.shape), sites, end_right)
        self._check_truncation()

    def _without_bystanders(self, matrix: Matrix, qubits: tuple[int, ...]) -> Factor:
        """Updates the qubits that a gate does not entangle, and gives what it does to the others.

        A control at |0> or |1> is one. So a Fourier transform of a basis state moves no qubit.
        """
        for place, qubit in enumerate(qubits):
            if qubit not in self._vectors:
                continue
            self._budget.spend(20 * matrix.size)
            shape = (1 << place, 2, len(matrix) >> place + 1)
            fed = np.einsum("aibcjd,j->iabcd", matrix.reshape(shape * 2), self._vectors[qubit])
            fed = fed.reshape(2, -1)
            vector = fed[:, np.abs(fed).sum(0).argmax()]
            vector = vector / np.linalg.norm(vector)
            rest = vector.conj() @ fed
            residue = float(np.linalg.norm(fed - np.outer(vector, rest)))
            if residue <= FLOAT_ERROR:
                self._separation_error += residue if residue > GATE_NOISE else 0
                self._vectors[qubit] = vector
                others = qubits[:place] + qubits[place + 1 :]
                return self._without_bystanders(rest.reshape(len(matrix) // 2, -1), others)
        return Factor(matrix, qubits)

    def _check_truncation(self) -> None:
        if self._truncations_at_branch not in (None, self._chain.truncations):
            # Shots take only some of the branches, and what the others would lose is not known.
            reason = "a matrix product state of a circuit that branches needs a larger bond"
            raise BeyondEngine(BOND.exceeded(reason))
        if self._chain.error > ERROR.number:
            reason = BOND.exceeded("a matrix product state needs a larger bond")
            raise BeyondEngine(ERROR.exceeded(f"{reason}, and truncating it loses too much"))
