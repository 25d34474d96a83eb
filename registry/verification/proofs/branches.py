"""Refutes a claim at one input by following one branch of a run, at any width. It proves nothing.

Each qubit is measured as soon as its value is final, which keeps a Fourier transform a product.
"""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from registry.model.matrices import FLOAT_ERROR
from registry.model.schedule import Apply, BoundGate, MeasureQubit, Schedule
from registry.verification.equivalence.product_states import ProductState, TooEntangled, WorkBudget
from registry.verification.proofs.lowering import final_qubits, fused

_NOT = BoundGate(np.array([[0, 1], [1, 0]], np.complex128))
_CUTOFF = 1e-9


class WrongOutput(NamedTuple):
    """An output, with `-` for what was not worked out, and the least chance of a wrong one.

    If `is_conditional`, that is the chance once some random measurements have had their results.
    """

    actual: str
    chance: float
    is_conditional: bool


class BranchFollower:
    """Follows branches of one schedule. An output is wrong if its amplitude passes `stray`."""

    def __init__(self, schedule: Schedule, stray: float, work: int) -> None:
        self._width, self._steps = schedule.width, fused(schedule.instructions)
        self._finals = final_qubits(self._steps, schedule.width)
        self._stray, self._rng = stray, random.Random(0)
        self.budget = WorkBudget(work)

    def wrong_output(
        self, given: str, expected: str, results: Sequence[int] = ()
    ) -> WrongOutput | None:
        """Raises TooEntangled if it cannot tell. Measurements have these results if they may."""
        self._state = ProductState(self._width, range(len(given)), {given: 1}, _CUTOFF, self.budget)
        self._expected, self._actual = expected, ["-"] * len(expected)
        self._right, self._wrong = 1.0, 0.0
        self._is_wrong = self._is_conditional = False
        try:
            self._follow(list(reversed(results)))
        except TooEntangled:
            if not self._is_wrong:
                raise
        if not self._is_wrong:
            return None
        return WrongOutput("".join(self._actual), self._wrong, self._is_conditional)

    def _follow(self, results: list[int]) -> None:
        state, bits = self._state, dict[int, int]()
        self._read_finals(-1)
        for index, step in enumerate(self._steps):
            holds = all(
                (sum(bits.get(bit, 0) << n for n, bit in enumerate(c.bits)) == c.value) != c.negated
                for c in step.conditions
            )
            if holds and isinstance(step, Apply):
                error = state.error
                state.apply([step])
                # Each fair coin scales the error up, and must not make much of floating point's.
                if state.error - error <= FLOAT_ERROR:
                    state.error = error
            elif holds and not isinstance(step, Apply):
                value = self._measure(step.qubit, results.pop() if results else None)
                if isinstance(step, MeasureQubit):
                    bits[step.bit] = value
                elif value != step.value:
                    state.apply([Apply(_NOT, step.qubits)])
            self._read_finals(index)

    def _read_finals(self, index: int) -> None:
        for qubit, end in self._finals.get(index, ()):
            wanted = self._expected[end] if end < len(self._expected) else "-"
            if wanted == "-" or self._is_wrong:
                value = self._measure(qubit, None)
            else:
                value = self._check(qubit, int(wanted))
            if end < len(self._actual):
                self._actual[end] = str(value)

    def _check(self, qubit: int, wanted: int) -> int:
        """Takes the wrong value once the chances of wrong values so far add up to enough."""
        chance = abs(wanted - self._state.chance_of_one(qubit))
        least = max(math.sqrt(chance) - 2 * self._state.error, 0) ** 2
        self._wrong += self._right * least
        self._right *= 1 - chance
        self._is_wrong = self._wrong > self._stray**2
        if not self._is_wrong and chance > 0.5:
            raise TooEntangled
        value = wanted ^ self._is_wrong
        self._collapse(qubit, value, chance if self._is_wrong else 1 - chance)
        return value

    def _measure(self, qubit: int, wanted: int | None) -> int:
        one = self._state.chance_of_one(qubit)
        value = self._rng.getrandbits(1) if wanted is None else wanted
        if abs(1 - value - one) < 0.25:
            value ^= 1
        chance = abs(1 - value - one)
        self._is_conditional |= chance < 1 - self._stray and not self._is_wrong
        self._collapse(qubit, value, chance)
        return value

    def _collapse(self, qubit: int, value: int, chance: float) -> None:
        error = self._state.error / math.sqrt(chance)
        self._state.error = 0
        self._state.collapse(qubit, value)
        self._state.error = error + (self._state.error if self._state.error > FLOAT_ERROR else 0)
