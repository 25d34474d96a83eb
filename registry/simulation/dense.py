"""The `qulacs` engine, which runs any circuit on a dense state vector."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from registry.model.circuits import Condition
from registry.model.matrices import ROUNDING
from registry.model.schedule import Apply, MeasureQubit, SetQubit
from registry.settings import DENSE_QUBITS
from registry.simulation.branching import UNLIKELY_RESULTS, explore
from registry.simulation.fusion import Factor
from registry.simulation.gates import renormalised
from registry.simulation.kernels import apply_to_qubit, compiled, weights_of, zero_state
from registry.simulation.outcomes import Rows, Tally, Weights, binary_rows, probability_floor
from registry.simulation.plan import RunPlan, all_hold


def drift(plan: RunPlan) -> float:
    return 0 if plan.width <= DENSE_QUBITS.value else math.inf


def simulate(plan: RunPlan, tally: Tally) -> None:
    stages = _stages(plan)
    explore(lambda: _DenseRun(plan, stages, tally), tally)


@dataclass(frozen=True, slots=True)
class _CompiledGates:
    kernels: list[Any]
    conditions: tuple[Condition, ...]


_DenseStage = _CompiledGates | MeasureQubit | SetQubit


def _stages(plan: RunPlan) -> list[_DenseStage]:
    """Gates are compiled once for all branches, in runs that share their conditions."""
    stages: list[_DenseStage] = []
    for conditions, steps in groupby(plan.steps, lambda s: isinstance(s, Apply) and s.conditions):
        factors = []
        for step in steps:
            if isinstance(step, Apply):
                factors.append(Factor(renormalised(step.gate), step.qubits))
            else:
                stages.append(step)
        if factors:
            kernels = compiled(factors, plan.width, from_zero=not stages)
            stages.append(_CompiledGates(kernels, conditions or ()))
    return stages


class _DenseRun:
    def __init__(self, plan: RunPlan, stages: Sequence[_DenseStage], tally: Tally) -> None:
        self.spare_copies = 1 << min(DENSE_QUBITS.value - plan.width, 16)
        self._plan = plan
        self._stages = stages
        self._tally = tally
        self._position = 0
        self._state = zero_state(plan.width)
        self._bits = [0] * plan.bits
        self._weights: tuple[float, float] | None = None
        self._neglected = 0.0

    def advance(self) -> float | None:
        while self._position < len(self._stages):
            stage = self._stages[self._position]
            if not all_hold(stage.conditions, self._bits):
                self._position += 1
            elif isinstance(stage, _CompiledGates):
                for kernel in stage.kernels:
                    self._tally.check_time()
                    kernel.update_quantum_state(self._state)
                self._position += 1
            else:
                zero, one = self._weights = self._weights or weights_of(self._state, stage.qubit)
                if min(zero, one) > ROUNDING:
                    return one / (zero + one)
                self._neglected += min(zero, one)
                self.choose(int(one > zero))
        return None

    def choose(self, value: int) -> None:
        stage = self._stages[self._position]
        assert self._weights is not None and not isinstance(stage, _CompiledGates)
        if isinstance(stage, MeasureQubit):
            self._bits[stage.bit] = value
        # One pass projects, renormalises and, for a reset, moves the qubit to its value.
        after = int(stage.value) if isinstance(stage, SetQubit) else value
        matrix = np.zeros((2, 2), np.complex128)
        matrix[after, value] = self._weights[value] ** -0.5
        apply_to_qubit(self._state, stage.qubit, matrix)
        self._weights = None
        self._position += 1

    def copy(self) -> "_DenseRun":
        clone = copy(self)
        clone._state, clone._bits = self._state.copy(), self._bits.copy()
        return clone

    def ending(self) -> "_Marginal":
        self._tally.admit(UNLIKELY_RESULTS, self._neglected)
        return _Marginal(self._plan, self._state, self._bits, self._tally.room)


@dataclass(frozen=True)
class _Marginal:
    """The distribution of the measured qubits, which the plan has made the most significant."""

    plan: RunPlan
    state: Any
    bits: list[int]
    room: int

    @cached_property
    def _probabilities(self) -> Weights:
        parts = self.state.get_vector().view(np.float64).reshape(1 << self.plan.measured, -1)
        probabilities: Weights = np.einsum("ij,ij->i", parts, parts)
        return probabilities

    @cached_property
    def _is_listed(self) -> NDArray[np.bool_]:
        likely = self._probabilities > ROUNDING
        if np.count_nonzero(likely) > self.room:
            return likely
        # If there is no room for the unlikely ones, a list with a small error still beats samples.
        nearly_all = self._probabilities > probability_floor(self._probabilities)
        return nearly_all if np.count_nonzero(nearly_all) <= self.room else likely

    def count(self) -> int:
        return int(np.count_nonzero(self._is_listed))

    def listed(self) -> tuple[Rows, Weights]:
        results = np.flatnonzero(self._is_listed)
        return self._rows(results), self._probabilities[results] / self._probabilities.sum()

    def sampled(self, shots: int, rng: np.random.Generator) -> tuple[Rows, Weights]:
        states = np.array(self.state.sampling(shots, int(rng.integers(1 << 31))), np.intp)
        unmeasured = self.state.get_qubit_count() - self.plan.measured
        results, counts = np.unique(states >> unmeasured, return_counts=True)
        return self._rows(results), counts.astype(np.float64)

    def _rows(self, results: NDArray[np.intp]) -> Rows:
        return self.plan.outcome_rows(binary_rows(results, self.plan.measured), self.bits)
