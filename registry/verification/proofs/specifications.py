"""Function and table claims in one form: what they demand of the outputs, over any algebra."""

import random
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, reduce
from itertools import islice, product
from operator import and_
from typing import Any

from registry.model.claims.formulas import Formula, fold
from registry.model.claims.functions import Function
from registry.model.claims.tables import Table
from registry.model.schedule import Schedule
from registry.verification.proofs.bitvectors import BitVectors
from registry.verification.proofs.boolean import ProofResult, by_first_use, random_inputs, refute

_LANES = 64


class Specification(ABC):
    """A claim about basis states. An input has a bit for each `free` qubit, and a state for all.

    The other qubits start at 0, or at 1 if they are among `ones`.
    """

    def __init__(
        self, size: int, free: Sequence[int], ones: Iterable[int], garbage: Iterable[int], work: int
    ) -> None:
        self.size, self.free, self.operations = size, free, work
        self.ones, self.garbage = frozenset(ones), frozenset(garbage)
        # The qubits of which nothing is claimed for any input.
        self.unspecified = self.garbage

    @abstractmethod
    def applies(self, start: list[Any], zero: Any, one: Any) -> Any:
        """Where anything is claimed."""

    @abstractmethod
    def faults(self, start: list[Any], end: Sequence[Any], zero: Any, one: Any) -> Iterator[Any]:
        """For each output that matters, where it is wrong."""

    @abstractmethod
    def expected(self, state: str) -> str:
        """The output for one state, with `-` where any value will do."""

    @abstractmethod
    def states(self) -> Iterator[str]:
        """Every state of which something is claimed."""

    @abstractmethod
    def samples(self) -> list[str]:
        """A few hundred inputs of which something is claimed, if such are easy to find."""

    def orders(self, schedule: Schedule) -> list[Sequence[int]]:
        """Orders of the inputs to try in a decision diagram."""
        return [by_first_use(schedule, self.free), range(len(self.free))]

    def start(self, inputs: Sequence[Any], zero: Any, one: Any) -> list[Any]:
        start = [one if qubit in self.ones else zero for qubit in range(self.size)]
        for qubit, value in zip(self.free, inputs, strict=True):
            start[qubit] = value
        return start

    def state(self, bits: str) -> str:
        return "".join(self.start(bits, "0", "1"))


class FunctionSpecification(Specification):
    def __init__(self, function: Function) -> None:
        read = {qubit for register in function.inputs for qubit in register}
        ones = (qubit for qubit, value in function.ancillas.items() if value)
        free, work = sorted(read.difference(function.ancillas)), function.operations + function.size
        super().__init__(function.size, free, ones, function.garbage, work)
        self.function = function

    def applies(self, start: list[Any], zero: Any, one: Any) -> Any:
        words = BitVectors(zero, one)
        values = (_value(assumption, start, words) for assumption in self.function.assumptions)
        return reduce(and_, map(words.truth, values), one)

    def faults(self, start: list[Any], end: Sequence[Any], zero: Any, one: Any) -> Iterator[Any]:
        words, expected = BitVectors(zero, one), start.copy()
        for output in self.function.outputs:
            bits = words.resized(_value(output.value, start, words), len(output.qubits))
            for qubit, bit in zip(output.qubits, bits, strict=True):
                expected[qubit] = bit
        return (bit ^ end[qubit] for qubit, bit in enumerate(expected) if qubit not in self.garbage)

    def expected(self, state: str) -> str:
        return self.function.expected(state)

    def states(self) -> Iterator[str]:
        inputs = map("".join, product("01", repeat=len(self.free)))
        return filter(self.function.admits, map(self.state, inputs))

    def samples(self) -> list[str]:
        return self._samples

    @cached_property
    def _samples(self) -> list[str]:
        one, found = (1 << _LANES) - 1, []
        for inputs in islice(random_inputs(len(self.free), _LANES), 6):
            applies = self.applies(self.start(inputs, 0, one), 0, one)
            lanes = (lane for lane in range(_LANES) if applies >> lane & 1)
            found += ["".join("01"[wire >> lane & 1] for wire in inputs) for lane in lanes]
        if not found and (witness := self.admitted.witness) is not None:
            found.append(witness)
        return list(dict.fromkeys(found))

    @cached_property
    def admitted(self) -> ProofResult:
        """The search for an input that meets the assumptions."""

        def meets(inputs: list[Any], zero: Any, one: Any) -> tuple[Any, Any]:
            return one, self.applies(self.start(inputs, zero, one), zero, one)

        return refute(meets, [self._interleaved(), range(len(self.free))], self.operations)

    def orders(self, schedule: Schedule) -> list[Sequence[int]]:
        return [self._interleaved(), *super().orders(schedule)]

    def _interleaved(self) -> list[int]:
        """An order that keeps sums small: bits of equal weight side by side, the highest on top."""
        weights: dict[int, int] = {}
        for register in sorted(self.function.inputs, key=len):
            # A lone qubit beside wider registers is most often a control, which does best on top.
            lone = len(register) == 1
            for place, qubit in enumerate(register):
                if weights.get(qubit, self.size) == self.size:
                    weights[qubit] = self.size if lone else place
        return sorted(range(len(self.free)), key=lambda index: (-weights[self.free[index]], -index))


def _value(formula: Formula, start: list[Any], words: BitVectors[Any]) -> list[Any]:
    def register(qubits: tuple[int, ...]) -> list[Any]:
        return words.unsigned([start[qubit] for qubit in qubits])

    return fold(formula, words.constant, register, words.operators)


class TableSpecification(Specification):
    """Its garbage is each qubit that some row leaves open."""

    def __init__(self, table: Table) -> None:
        self.table, self.rows = table, dict(map(table.whole_row, table.rows))
        columns = enumerate(zip(*self.rows.values(), strict=True))
        garbage = (qubit for qubit, column in columns if "-" in column)
        ones = (qubit for qubit, value in table.ancillas.items() if value)
        super().__init__(table.size, table.inputs, ones, garbage, 3 * len(self.rows) * table.size)
        self.unspecified = frozenset(
            qubit for qubit in self.garbage if all(row[qubit] == "-" for row in self.rows.values())
        )

    def _matches(self, start: list[Any], one: Any) -> Iterator[Any]:
        """For each row, where the input is that row's."""
        literals = [{"0": start[qubit] ^ one, "1": start[qubit]} for qubit in self.free]
        for bits in self.table.rows:
            yield reduce(and_, (pair[bit] for pair, bit in zip(literals, bits, strict=True)))

    def applies(self, start: list[Any], zero: Any, one: Any) -> Any:
        applies = zero
        for match in self._matches(start, one):
            applies ^= match
        return applies

    def faults(self, start: list[Any], end: Sequence[Any], zero: Any, one: Any) -> Iterator[Any]:
        matches = list(self._matches(start, one))
        for qubit, column in enumerate(zip(*self.rows.values(), strict=True)):
            where = dict.fromkeys("01-", zero)
            for match, bit in zip(matches, column, strict=True):
                where[bit] ^= match
            yield (where["0"] & end[qubit]) ^ (where["1"] & (end[qubit] ^ one))

    def expected(self, state: str) -> str:
        return self.rows[state]

    def states(self) -> Iterator[str]:
        return iter(self.rows)

    def samples(self) -> list[str]:
        rows = list(self.table.rows)
        return rows if len(rows) <= 6 * _LANES else random.Random(0).sample(rows, 6 * _LANES)
