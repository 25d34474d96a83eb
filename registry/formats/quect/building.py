"""Turns chunks, one after another, into a circuit."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import accumulate, pairwise

from registry.errors import Refused, RegistryError, Unavailable
from registry.formats.quect.chunks import Chunk, Element, Spot, Wire
from registry.formats.quect.expressions import number_text, respelled
from registry.formats.quect.labels import KETS, MEASUREMENT, BitTest, BoxLabel
from registry.formats.quect.scope import Scope, Target
from registry.model.circuits import (
    Barrier,
    BitRegister,
    Circuit,
    Condition,
    Map,
    Measurement,
    Operation,
    Reset,
    on,
    pack_steps,
)
from registry.model.gates import Label, Parameter
from registry.model.identity import Identification, builtin_gate
from registry.model.symbolic import evaluate
from registry.settings import OPERATIONS, QUBITS, Setting

IMPLIED = Setting(
    "QISREG_MAX_QUECT_IMPLIED",
    1_000_000,
    "Uses of qubits and bits that QuECT's bundles and registers stand for, beyond those drawn",
)
OUTCOME_REGISTER = "measured"


@contextmanager
def located(spot: Spot) -> Iterator[None]:
    """Gives a line and a column to an error that has none."""
    try:
        yield
    except RegistryError as error:
        if error.problems or isinstance(error, Unavailable):
            raise
        kind = Refused if type(error) is RegistryError else type(error)
        raise kind.at(spot.line, error.detail, spot.column) from None


class CircuitBuilder:
    """With no `size`, the first chunk decides it. `implied` counts on from the file's others."""

    def __init__(
        self,
        size: int | None = None,
        parameters: tuple[Parameter, ...] = (),
        registers: Sequence[BitRegister] = (),
        implied: int = 0,
    ) -> None:
        self.implied = implied
        self.size = size
        self.measured: list[int] = []
        self._parameters = parameters
        self._registers = tuple(registers)
        ends = pairwise(accumulate((register.size for register in registers), initial=1))
        self._bits = {r.name: range(*pair) for r, pair in zip(registers, ends, strict=True)}
        self._operations: list[Operation] = []
        self._zeros: list[int] = []
        self._is_fresh = True

    def add(self, chunk: Chunk, scope: Scope) -> None:
        """Changes nothing if the chunk is refused."""
        start = chunk.wires[0].spot
        if self.measured:
            raise start.refused("measurements come at the very end, but this chunk follows one")
        bundles = self._bundles(chunk.wires, scope)
        implied = self.implied
        for spot, amount in self._implications(chunk, bundles, scope):
            implied += amount
            with located(spot):
                IMPLIED.check(implied, "the bundles and registers so far stand for too much")
        operations: list[Operation] = []
        zeros: list[int] = []
        for wire, qubits in zip(chunk.wires, bundles, strict=True):
            # Qubits start at 0 anyway, and without a reset the circuit still has a matrix.
            if wire.ket is False and self._is_fresh:
                zeros += qubits
            elif wire.ket is not None:
                operations += [_setting(qubit, wire.ket, wire.spot.line) for qubit in qubits]
        for element in chunk.elements:
            with located(element.spot):
                operations += self._element(element, [bundles[w] for w in element.wires], scope)
        with located(start):
            count = len(self._operations) + len(operations)
            OPERATIONS.check(count, f"with this chunk the circuit has {count:,} operations")
        self.implied = implied
        self.size, self._is_fresh = bundles[-1].stop - 1, False
        self._operations += operations
        self._zeros += zeros
        marked = zip(chunk.wires, bundles, strict=True)
        self.measured = [qubit for wire, qubits in marked if wire.measured for qubit in qubits]

    def circuit(self, circuit_id: str, line: int = 0) -> Circuit:
        assert self.size is not None
        registers, operations = self._registers, self._operations
        if self.measured:
            name, first = OUTCOME_REGISTER, sum(register.size for register in registers) + 1
            while name in self._bits:
                name += "_"
            registers += (BitRegister(name, len(self.measured)),)
            bits = tuple(range(first, first + len(self.measured)))
            operations = [*operations, Operation(Measurement(bits), on(self.measured), line=line)]
        return Circuit(
            self.size,
            pack_steps(operations),
            Identification(circuit_id),
            inputs=tuple(Label(qubit, KETS[0]) for qubit in self._zeros),
            parameters=self._parameters,
            bit_registers=registers,
            line=line,
        )

    def _implications(
        self, chunk: Chunk, bundles: list[range], scope: Scope
    ) -> Iterator[tuple[Spot, int]]:
        """What each mark costs beyond its own text, known before anything is built."""
        for wire, qubits in zip(chunk.wires, bundles, strict=True):
            if wire.ket is not None and len(qubits) > 1:
                yield wire.spot, len(qubits) - 1
        for element in chunk.elements:
            width, bits = sum(len(bundles[wire]) for wire in element.wires), 0
            if self._bits and element.kind in ("single", "joint"):
                with located(element.spot):
                    tests = scope.unaliased(BoxLabel.parse(element.label)).tests
                    bits = sum(len(self._named_bits(name)) for test in tests for name in test.bits)
            if (amount := width * max(1, bits) - len(element.wires)) > 0:
                yield element.spot, amount

    def _bundles(self, wires: Sequence[Wire], scope: Scope) -> list[range]:
        bundles, total = [], 0
        for wire in wires:
            with located(wire.count_spot or wire.spot):
                count = 1 if wire.count is None else _count(wire.count, scope)
                bundles.append(range(total + 1, total + count + 1))
                total += count
                QUBITS.check(total, f"the chunk has {total:,} qubits or more")
        if total == 0:
            raise wires[0].spot.refused("this chunk has no qubits")
        if self.size not in (None, total):
            message = f"this chunk has {total} qubit(s), but the circuit has {self.size}"
            raise wires[0].spot.refused(message)
        return bundles

    def _element(self, element: Element, bundles: list[range], scope: Scope) -> list[Operation]:
        line = element.spot.line
        qubits = [qubit for bundle in bundles for qubit in bundle]
        if element.kind == "swap":
            upper, lower = bundles
            if len(upper) != len(lower):
                raise Refused(f"lines of {len(upper)} and {len(lower)} qubits cannot be swapped")
            pairs = zip(upper, lower, strict=True)
            return [Operation(builtin_gate("SWAP"), on(pair), line=line) for pair in pairs]
        if not qubits:
            return []
        if element.kind == "barrier":
            return [Operation(Barrier(), on(qubits), line=line)]
        label = scope.unaliased(BoxLabel.parse(element.label))
        conditions = tuple(map(self._condition, label.tests))
        if label.name in KETS:
            operations = [_setting(qubit, label.name == KETS[1], line) for qubit in qubits]
        elif label.name == MEASUREMENT:
            operations = [self._measurement(label, qubits, line)]
        else:
            target = scope.target(label, len(qubits))
            arguments = self._arguments(label, target, scope)
            operations = [
                Operation(target.reference, on(group), label.reverse, arguments, line=line)
                for group in _groups(element, label, target, qubits)
            ]
        return (
            [replace(op, conditions=conditions) for op in operations] if conditions else operations
        )

    def _measurement(self, label: BoxLabel, qubits: list[int], line: int) -> Operation:
        bits = tuple(bit for name in label.arguments for bit in self._named_bits(name))
        if bits and len(bits) != len(qubits):
            raise Refused(f"{len(qubits)} qubit(s) cannot be measured into {len(bits)} bit(s)")
        return Operation(Measurement(bits), on(qubits), line=line)

    def _arguments(self, label: BoxLabel, target: Target, scope: Scope) -> tuple[str, ...]:
        given = len(label.arguments)
        if target.size is not None and given > len(target.parameters):
            raise Refused(f"{label.name} takes {len(target.parameters)} argument(s), not {given}")
        if not given:
            return ()
        names = scope.spellings(self._parameters)
        arguments = tuple(respelled(argument, names) for argument in label.arguments)
        for argument in () if self._parameters else arguments:
            evaluate(argument)
        return arguments

    def _condition(self, test: BitTest) -> Condition:
        bits = tuple(bit for name in test.bits for bit in self._named_bits(name))
        if not bits or len(set(bits)) < len(bits):
            raise Refused("a condition names at least one bit, and each bit once")
        return Condition(bits, test.value, test.negated)

    def _named_bits(self, text: str) -> range:
        name, dot, index = text.partition(".")
        if name not in self._bits:
            raise Refused(f"there are no bits {name}; declare them, as in: {name} = bits 2")
        bits = self._bits[name]
        if not dot:
            return bits
        if not (index.isascii() and index.isdigit() and len(index) < 10 and int(index) < len(bits)):
            raise Refused(f"there is no bit {text}; {name} has bits 0 to {len(bits) - 1}")
        return bits[int(index) : int(index) + 1]


def _count(text: str, scope: Scope) -> int:
    value = evaluate(text, scope.numbers)
    if value.imag or value.real < 0 or not value.real.is_integer():
        raise Refused(f"a bundle has a whole number of qubits, not {number_text(value)}")
    return int(value.real)


def _groups(
    element: Element, label: BoxLabel, target: Target, qubits: list[int]
) -> list[list[int]]:
    """A box on a bundle repeats along it, unless it is known to be as wide as the bundle."""
    if element.kind == "single" and target.size in (None, 1):
        return [[qubit] for qubit in qubits]
    if target.size not in (None, len(qubits)):
        raise Refused(f"{label.name} has {target.size} input(s), but is drawn over {len(qubits)}")
    return [qubits]


def _setting(qubit: int, value: bool, line: int) -> Operation:
    if value:
        return Operation(builtin_gate("I"), (Map(1, qubit, True),), line=line)
    return Operation(Reset(), on([qubit]), line=line)
