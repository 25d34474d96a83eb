"""Path sums: sums of roots of unity over Boolean variables, simplified by exact rules.

The rules are those of Amy, "Towards large-scale functional verification of universal quantum
circuits" (arXiv:1805.06908). Only the size of a sum is kept track of, not its global phase.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence

from registry.verification.equivalence.dyadic import HALF, QUARTER, TURN, DyadicGate

# A product of variables. The empty one is 1.
Monomial = frozenset[int]
# A Boolean function, as the XOR of its monomials.
Polynomial = frozenset[Monomial]

_EMPTY = Monomial()
ZERO, ONE = Polynomial(), Polynomial([_EMPTY])


class OutOfWork(Exception):
    """The work that was allowed is spent."""


class PathSum:
    """sqrt(2)^`scale` times the sum, over the `summed` variables, of e^(i phase).

    The phase is the sum of the angles of those monomials that are 1. It is a function of the
    other variables too, which are free. `work` is how many more terms may be read or changed.
    """

    def __init__(self, work: float) -> None:
        self.work, self.scale = work, 0
        self.summed: set[int] = set()
        self._free: set[int] = set()
        self._count = 0
        self._angles: dict[Monomial, int] = {}
        self._terms_of: dict[int, set[Monomial]] = defaultdict(set)
        # For each variable, how many of its terms keep every rule from removing it.
        self._obstacles: dict[int, int] = defaultdict(int)
        self._changed: set[int] = set()

    def variable(self, is_summed: bool = True) -> Polynomial:
        (self.summed if is_summed else self._free).add(self._count)
        self._count += 1
        return Polynomial([Monomial([self._count - 1])])

    def apply(self, gates: Iterable[DyadicGate], values: list[Polynomial], sign: int) -> None:
        """Takes the wires' values through gates, or through their conjugates if `sign` is -1."""
        for kind, wires, angle in gates:
            target = wires[-1]
            if kind == "phase":
                self._add_xor(sign * angle, list(self._product([values[wire] for wire in wires])))
            elif kind == "h":
                values[target] = self._hadamard(values[target])
            elif len(wires) <= 2:
                values[target] ^= values[wires[0]] if len(wires) == 2 else ONE
            else:
                # Values stay linear, since those of an adder would have exponentially many terms.
                values[target] = self._hadamard(values[target])
                self._add_xor(HALF, list(self._product([values[wire] for wire in wires])))
                values[target] = self._hadamard(values[target])

    def equate(self, first: Polynomial, second: Polynomial) -> None:
        """Keeps only the paths on which two values are equal."""
        self._hadamard(first ^ second)
        self.scale -= 1

    def square(self) -> None:
        """Becomes the sum, over the free variables, of its own size squared."""
        copy = {variable: variable + self._count for variable in self.summed}
        for monomial, angle in list(self._angles.items()):
            self._add(Monomial([copy.get(variable, variable) for variable in monomial]), -angle)
        self.summed |= {*copy.values(), *self._free}
        self.scale, self._count = 2 * self.scale, 2 * self._count

    def reduce(self) -> None:
        """Removes summed variables for as long as a rule applies, the cheapest first."""
        queue: list[tuple[tuple[int, int], int]] = []
        self._changed = set(self.summed)
        while True:
            for variable in self._changed & self.summed:
                if not self._obstacles[variable]:
                    heapq.heappush(queue, ((0, len(self._terms_of[variable])), variable))
            self._changed.clear()
            if not queue:
                return
            cost, variable = heapq.heappop(queue)
            if variable not in self.summed or self._obstacles[variable]:
                continue
            terms = self._terms_of[variable]
            self._spend(len(terms) / 8)
            actual = max(0, max(map(len, terms), default=0) - 2), len(terms)
            if actual > cost:
                heapq.heappush(queue, (actual, variable))
            else:
                self._remove(variable)

    def _remove(self, variable: int) -> None:
        """Sums over a variable y, whose terms are y (pi Q) or y (pi/2 + pi Q), if it can."""
        alone = Monomial([variable])
        angle = self._angles.get(alone, 0)
        rest = [term - alone for term in self._terms_of[variable] if term != alone]
        if angle >= HALF:
            rest.append(_EMPTY)
        if angle % HALF:
            # 1 + i (-1)^Q is sqrt(2) e^(-i Q pi/2), times a global phase.
            self._take(variable)
            self._add_xor(-QUARTER, rest)
            self.scale += 1
            return
        # 1 + (-1)^Q is 2 where Q is 0, and else 0. So a variable that Q fixes can be replaced.
        if rest:
            fixed = {v for term in rest if len(term) == 1 for v in term} & self.summed
            fixed = fixed.difference(*(term for term in rest if len(term) > 1))
            if not fixed:
                return
            other = min(fixed, key=lambda v: (self._obstacles[v], len(self._terms_of[v]), v))
            rest.remove(Monomial([other]))
            self._take(variable)
            for factor, angle in self._take(other):
                self._add_xor(angle, rest, factor)
        else:
            self._take(variable)
        self.scale += 2

    def _take(self, variable: int) -> list[tuple[Monomial, int]]:
        """Drops a variable. Gives what it was multiplied by in each term, and the term's angle."""
        self.summed.remove(variable)
        terms = [(term, self._angles[term]) for term in self._terms_of[variable]]
        for term, angle in terms:
            self._add(term, -angle)
        return [(term - {variable}, angle) for term, angle in terms]

    def _hadamard(self, value: Polynomial) -> Polynomial:
        result = self.variable()
        (factor,) = result
        self._add_xor(HALF, list(value), factor)
        self.scale -= 1
        return result

    def _product(self, values: Sequence[Polynomial]) -> Polynomial:
        product = values[0]
        for value in values[1:]:
            self._spend(len(product) * len(value))
            terms: set[Monomial] = set()
            for first in product:
                for second in value:
                    terms ^= {first | second}
            product = Polynomial(terms)
        return product

    def _add_xor(self, angle: int, terms: list[Monomial], factor: Monomial = _EMPTY) -> None:
        """Adds an angle where `factor` and the XOR of `terms` are 1, as a ^ b is a + b - 2ab."""
        for index, term in enumerate(terms):
            self._add(term | factor, angle)
            if angle % HALF and index:
                self._add_xor(-2 * angle, terms[:index], term | factor)

    def _add(self, term: Monomial, angle: int) -> None:
        self._spend(1)
        if not term:
            return
        before = self._angles.pop(term, 0)
        if after := (before + angle) % TURN:
            self._angles[term] = after
        unit = QUARTER if len(term) == 1 else HALF
        more = bool(after % unit) - bool(before % unit)
        self._changed |= term
        for variable in term:
            if not after:
                self._terms_of[variable].discard(term)
            elif not before:
                self._terms_of[variable].add(term)
            if more:
                self._obstacles[variable] += more

    def _spend(self, work: float) -> None:
        self.work -= work
        if self.work < 0:
            raise OutOfWork
