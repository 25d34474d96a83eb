"""Turns chunks, one after another, into a circuit."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from registry.builder.callees import Callee, Invocation, builtin_callee
from registry.builder.circuits import CircuitBuilder
from registry.builder.faults import located
from registry.errors import Problem, Refused
from registry.formats.quect.chunks import Chunk, DrawnElement, Spot, Wire
from registry.formats.quect.labels import KETS, MEASUREMENT, BitTest, BoxLabel
from registry.formats.quect.scope import DrawingScope
from registry.model.circuits import BitRegister, Condition
from registry.model.printer import compact_text, complex_text
from registry.model.symbolic import evaluate
from registry.settings import OPERATIONS, QUBITS, Setting

IMPLIED = Setting(
    "QISREG_MAX_QUECT_IMPLIED",
    1_000_000,
    "Uses of qubits and bits that QuECT's bundles and registers stand for, beyond those drawn",
)
OUTCOME_REGISTER = "measured"


class DrawnCircuit(CircuitBuilder):
    """A circuit built from chunks. With no `size`, the first chunk decides it.

    `implied` is what the file's earlier circuits have counted towards IMPLIED.
    """

    def __init__(self, size: int = 0, implied: int = 0) -> None:
        super().__init__(size, limited=False)
        self.implied = implied
        # The bits of each declared register.
        self.registers: dict[str, range] = {}
        self.start: Spot | None = None
        self._is_measured = False

    def add_chunk(self, chunk: Chunk, scope: DrawingScope) -> None:
        """Adds all of the chunk, or if it is refused, nothing."""
        start = chunk.wires[0].spot
        if self._is_measured:
            raise start.refused("measurements come at the very end, but this chunk follows one")
        bundles = self._bundles(chunk.wires, scope)
        implied = self.implied
        for spot, amount in self._implications(chunk, bundles, scope):
            implied += amount
            with located(*spot):
                IMPLIED.check(implied, "the bundles and registers so far stand for too much")
        wires = [
            (wire, q) for wire, qubits in zip(chunk.wires, bundles, strict=True) for q in qubits
        ]
        zeros = []
        with located(*start), self.all_or_nothing():
            for wire, qubit in wires:
                # Qubits start at 0 anyway, and without a reset the circuit still has a matrix.
                if wire.ket is False and self.start is None:
                    zeros.append(qubit)
                elif wire.ket is not None:
                    self.line = wire.spot.line
                    self.reset(qubit, to_one=wire.ket)
            for element in chunk.elements:
                with located(*element.spot):
                    self._element(element, [bundles[wire] for wire in element.wires], scope)
            count = len(self.operations)
            OPERATIONS.check(count, f"with this chunk the circuit has {count:,} operations")
        self.implied, self.size, self.start = implied, len(wires), self.start or start
        self.label_inputs(zeros, [KETS[0]] * len(zeros))
        if measured := [qubit for wire, qubit in wires if wire.measured]:
            name = OUTCOME_REGISTER
            while name in self.registers:
                name += "_"
            self.bit_registers.append(BitRegister(name, len(measured)))
            self.line, self._is_measured = self.start.line, True
            self.measure(measured, range(self.bits + 1, self.bits + len(measured) + 1))

    def unordered(self, chunk: Chunk, scope: DrawingScope) -> Iterator[Problem]:
        """A warning for each box that uses a bit which another in its column writes."""
        boxes = (e for e in chunk.elements if self.registers and e.kind in ("single", "joint"))
        for _, column in groupby(boxes, lambda element: element.spot.column):
            written: set[int] = set()
            used: set[int] = set()
            for element in column:
                label = scope.unaliased(BoxLabel.parse(element.label))
                targets = label.arguments if label.name == MEASUREMENT else ()
                with located(*element.spot):
                    writes = {bit for name in targets for bit in self._named_bits(name)}
                    tests = {bit for test in label.tests for bit in self._condition(test).bits}
                if writes & used or tests & written:
                    message = "this box shares a bit with one above it, which is taken to act first"
                    yield Problem(message, *element.spot)
                written |= writes
                used |= writes | tests

    def _implications(
        self, chunk: Chunk, bundles: list[range], scope: DrawingScope
    ) -> Iterator[tuple[Spot, int]]:
        """The uses of qubits and bits that each mark stands for, beyond those drawn."""
        for wire, qubits in zip(chunk.wires, bundles, strict=True):
            if wire.ket is not None and len(qubits) > 1:
                yield wire.spot, len(qubits) - 1
        for element in chunk.elements:
            width, bits = sum(len(bundles[wire]) for wire in element.wires), 0
            if self.registers and element.kind in ("single", "joint"):
                with located(*element.spot):
                    tests = scope.unaliased(BoxLabel.parse(element.label)).tests
                    bits = sum(len(self._named_bits(name)) for test in tests for name in test.bits)
            if (amount := width * max(1, bits) - len(element.wires)) > 0:
                yield element.spot, amount

    def _bundles(self, wires: Sequence[Wire], scope: DrawingScope) -> list[range]:
        bundles, total = [], 0
        for wire in wires:
            with located(*(wire.count_spot or wire.spot)):
                count = 1 if wire.count is None else _count(wire.count, scope)
                bundles.append(range(total + 1, total + count + 1))
                total += count
                QUBITS.check(total, f"the chunk has {total:,} qubits or more")
        if total == 0:
            raise wires[0].spot.refused("this chunk has no qubits")
        if self.size not in (0, total):
            message = f"this chunk has {total} qubit(s), but the circuit has {self.size}"
            raise wires[0].spot.refused(message)
        return bundles

    def _element(self, element: DrawnElement, bundles: list[range], scope: DrawingScope) -> None:
        self.line = element.spot.line
        qubits = [qubit for bundle in bundles for qubit in bundle]
        if element.kind == "swap":
            upper, lower = bundles
            if len(upper) != len(lower):
                raise Refused(f"lines of {len(upper)} and {len(lower)} qubits cannot be swapped")
            for pair in zip(upper, lower, strict=True):
                self.apply(Invocation(builtin_callee("SWAP")), pair)
        elif element.kind == "barrier":
            self.barrier(qubits)
        elif qubits:
            label = scope.unaliased(BoxLabel.parse(element.label))
            with self.when((tuple(map(self._condition, label.tests)),)):
                self._box(element, label, qubits, scope)

    def _box(
        self, element: DrawnElement, label: BoxLabel, qubits: list[int], scope: DrawingScope
    ) -> None:
        if label.name in KETS:
            for qubit in qubits:
                self.reset(qubit, to_one=label.name == KETS[1])
        elif label.name == MEASUREMENT:
            bits = [bit for name in label.arguments for bit in self._named_bits(name)]
            if bits and len(bits) != len(qubits):
                raise Refused(f"{len(qubits)} qubit(s) cannot be measured into {len(bits)} bit(s)")
            self.measure(qubits, bits)
        else:
            callee = scope.callee(label, len(qubits))
            gate = Invocation(callee, self._arguments(label, callee, scope), label.reverse)
            # A box on a bundle repeats along it, unless it is known to be as wide as the bundle.
            if element.kind == "single" and callee.size in (None, 1):
                for qubit in qubits:
                    self.apply(gate, [qubit])
            elif callee.size in (None, len(qubits)):
                self.apply(gate, qubits)
            else:
                drawn = f"is drawn over {len(qubits)}"
                raise Refused(f"{label.name} has {callee.size} input(s), but {drawn}")

    def _arguments(self, label: BoxLabel, callee: Callee, scope: DrawingScope) -> tuple[str, ...]:
        given = len(label.arguments)
        if callee.size is not None and given > len(callee.parameters):
            raise Refused(f"{label.name} takes {len(callee.parameters)} argument(s), not {given}")
        if not given:
            return ()
        names = scope.spellings(self.parameters)
        arguments = tuple(compact_text(argument, names) for argument in label.arguments)
        if not self.parameters:
            for argument in arguments:
                evaluate(argument)
        return arguments

    def _condition(self, test: BitTest) -> Condition:
        bits = tuple(bit for name in test.bits for bit in self._named_bits(name))
        if not bits or len(set(bits)) < len(bits):
            raise Refused("a condition names at least one bit, and each bit once")
        return Condition(bits, test.value, test.negated)

    def _named_bits(self, text: str) -> range:
        name, dot, index = text.partition(".")
        if name not in self.registers:
            raise Refused(f"there are no bits {name}; declare them, as in: {name} = bits 2")
        bits = self.registers[name]
        if not dot:
            return bits
        if not (index.isascii() and index.isdigit() and len(index) < 10 and int(index) < len(bits)):
            raise Refused(f"there is no bit {text}; {name} has bits 0 to {len(bits) - 1}")
        return bits[int(index) : int(index) + 1]


def _count(text: str, scope: DrawingScope) -> int:
    value = evaluate(text, scope.numbers)
    if value.imag or value.real < 0 or not value.real.is_integer():
        raise Refused(f"a bundle has a whole number of qubits, not {complex_text(value)}")
    return int(value.real)
