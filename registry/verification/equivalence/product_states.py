"""A state as a product of sparse factors, which follows many wide circuits at little cost.

Arithmetic spreads a basis state over few others, and a Fourier transform keeps it a product.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from registry.model.schedule import Apply, BoundGate
from registry.simulation.gates import per_gate

MAX_TERMS = 1 << 10

# Amplitudes by basis state. Bit k of a key is wire k.
Terms = dict[int, complex]


class TooEntangled(Exception):
    """A factor would have too many terms, or the work that was allowed is spent."""


@dataclass
class WorkBudget:
    """Terms that may still be worked on. It is counted, not timed, so that answers repeat."""

    left: float

    def spend(self, terms: int) -> None:
        self.left -= terms + 4
        if self.left < 0 or terms > MAX_TERMS:
            raise TooEntangled


@dataclass(eq=False, slots=True)
class StateFactor:
    wires: set[int]
    terms: Terms


class ProductState:
    """`error` bounds the distance from the true state, as amplitudes under `cutoff` are dropped."""

    def __init__(
        self,
        width: int,
        wires: Sequence[int],
        state: Mapping[str, complex],
        cutoff: float,
        budget: WorkBudget,
    ) -> None:
        """Starts with `state` on the `wires`, and 0 on the others."""
        self.error, self._cutoff, self._budget = 0.0, cutoff, budget
        self.gates_applied = 0
        self.factor_of = [StateFactor({wire}, {0: 1}) for wire in range(width)]
        terms = {
            sum(1 << wire for wire, bit in zip(wires, bits, strict=True) if bit == "1"): amplitude
            for bits, amplitude in state.items()
        }
        factor = StateFactor(set(wires), terms)
        for wire in wires:
            self.factor_of[wire] = factor
        for wire in wires:
            self._split(factor, wire)

    def apply(self, gates: Iterable[Apply]) -> "ProductState":
        for step in gates:
            factor = self._joined(step.qubits)
            self._budget.spend(len(factor.terms) * len(step.gate.matrix) // 4)
            self._multiply(factor, step)
            if len(step.qubits) > 1:
                for wire in step.qubits:
                    self._split(factor, wire)
            self.gates_applied += 1
        return self

    def chance_of_one(self, wire: int) -> float:
        terms = self.factor_of[wire].terms
        weights = [(abs(value) ** 2, key >> wire & 1) for key, value in terms.items()]
        return sum(w for w, bit in weights if bit) / sum(w for w, _ in weights)

    def collapse(self, wire: int, value: int) -> None:
        """Keeps the part of the state in which a wire has this value. There must be one."""
        factor = self.factor_of[wire]
        kept = {key: cell for key, cell in factor.terms.items() if key >> wire & 1 == value}
        norm = math.hypot(*map(abs, kept.values()))
        factor.terms = {key: cell / norm for key, cell in kept.items()}
        for other in sorted(factor.wires):
            self._budget.spend(len(factor.terms) // 4)
            self._split(factor, other)

    def _joined(self, wires: Sequence[int]) -> StateFactor:
        factors = dict.fromkeys([self.factor_of[wire] for wire in wires])
        largest = max(factors, key=lambda factor: len(factor.wires))
        if len(factors) > 1:
            largest.terms = product_of(factors)
            for factor in factors:
                if factor is not largest:
                    largest.wires |= factor.wires
                    for wire in factor.wires:
                        self.factor_of[wire] = largest
        return largest

    def _multiply(self, factor: StateFactor, step: Apply) -> None:
        columns, masks = _columns(step.gate), [0]
        for wire in reversed(step.qubits):
            masks += [mask | 1 << wire for mask in masks]
        index, after = {mask: column for column, mask in enumerate(masks)}, Terms()
        for key, amplitude in factor.terms.items():
            own = key & masks[-1]
            for row, cell in columns[index[own]]:
                target = key ^ own | masks[row]
                after[target] = after.get(target, 0) + cell * amplitude
        factor.terms = {key: value for key, value in after.items() if abs(value) > self._cutoff}
        if len(factor.terms) < len(after):
            self.error += math.hypot(
                *(abs(after[key]) for key in after.keys() - factor.terms.keys())
            )
        if len(factor.terms) > MAX_TERMS:
            raise TooEntangled

    def _split(self, factor: StateFactor, wire: int) -> None:
        if len(factor.wires) == 1:
            return
        terms, mask = factor.terms, 1 << wire
        pivot = max(terms, key=lambda key: abs(terms[key]))
        zero, one = terms.get(pivot & ~mask, 0j), terms.get(pivot | mask, 0j)
        norm = math.hypot(abs(zero), abs(one))
        zero, one = zero / norm, one / norm
        rest, lost = Terms(), 0.0
        for key in terms:
            if (base := key & ~mask) not in rest:
                low, high = terms.get(base, 0j), terms.get(base | mask, 0j)
                if (miss := abs(high * zero - low * one)) > self._cutoff:
                    return
                rest[base], lost = zero.conjugate() * low + one.conjugate() * high, lost + miss**2
        self.error += math.sqrt(lost)
        factor.terms = rest
        factor.wires.remove(wire)
        own = {key: value for key, value in ((0, zero), (mask, one)) if value}
        self.factor_of[wire] = StateFactor({wire}, own)


def product_of(factors: Iterable[StateFactor]) -> Terms:
    terms: Terms = {0: 1}
    for factor in factors:
        if len(terms) * len(factor.terms) > 4 * MAX_TERMS:
            raise TooEntangled
        terms = {a | b: x * y for a, x in terms.items() for b, y in factor.terms.items()}
    return terms


@per_gate
def _columns(gate: BoundGate) -> list[list[tuple[int, complex]]]:
    """The cells of each column that are more than floating-point error."""
    rows = np.abs(gate.matrix.T) > 1e-15
    return [
        [
            (row, cell)
            for row, (cell, is_filled) in enumerate(zip(cells, filled, strict=True))
            if is_filled
        ]
        for cells, filled in zip(gate.matrix.T.tolist(), rows.tolist(), strict=True)
    ]
