"""The statements that set classical data: declarations, assignments, measurements and `return`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from lark import Token

from registry.builder.budget import Budget
from registry.errors import Refused
from registry.formats.openqasm.bit_memory import BitMemory
from registry.formats.openqasm.control_flow import ControlFlow
from registry.formats.openqasm.evaluation import Evaluator, Place, root
from registry.formats.openqasm.gate_calls import LOST_REMAINDER, GateCalls
from registry.formats.openqasm.parser import Node
from registry.formats.openqasm.values import (
    ClassicalArray,
    MeasuredWord,
    ScalarType,
    Value,
    Wires,
    Word,
    describe,
    word_of,
)
from registry.formats.openqasm.variables import Variables
from registry.model.circuits import Map
from registry.model.formulas import Formula


class Assignments:
    """Runs them. `in_each_case` does a piece of work in every case that has reached it."""

    def __init__(
        self,
        values: Evaluator,
        variables: Variables,
        flow: ControlFlow,
        calls: GateCalls,
        budget: Budget,
        version: int,
        in_each_case: Callable[[Callable[[], None]], None],
    ) -> None:
        self.memory = BitMemory(calls.circuit, values.splitter, budget)
        values.bits = self.memory.slots
        self._values, self._variables, self._flow = values, variables, flow
        self._splitter, self._warn, self._spend = values.splitter, calls.warn_once, budget.spend
        self._version, self._in_each_case = version, in_each_case
        self._outputs: set[bool] = set()

    def bit_register(self, name: Token, size: Node | None, start: Node | None = None) -> None:
        """Bits of the top level, which are those of the outcome."""
        count = 1 if size is None else self._values.integer(size, "a size")
        if count < 0:
            raise Refused(f"{name[:80]} cannot have a negative size")
        bits = Wires("bit", self.memory.declare(name.value, count), size is None)
        if start is not None and not _is_zero(start):
            self._in_each_case(partial(self._set, name[:80], bits, start))
        self._variables.declare(name, bits)

    def variable(
        self, output: Token | None, kind: Node, name: Token, size: Node | None, start: Node | None
    ) -> None:
        keyword = kind.children[0]
        if size is not None:
            if keyword != "bit" or kind.children[1] is not None:
                raise Refused(f"the size goes after the type, as in {keyword}[4] {name[:80]}")
            kind = Node("type", [keyword, size])
        if keyword == "bit" and not self._variables.depth:
            self._outputs.add(output is not None)
            if len(self._outputs) > 1:
                self._warn("`output` was passed over: an outcome lists every register of bits")
            self.bit_register(name, kind.children[1], start)
            return
        if output is not None:
            self._warn(
                f"`output {keyword} {name[:80]}` is not reported: an outcome lists only bits"
            )
        if keyword == "stretch" and start is None:
            self._variables.declare(name, self._values.stretch(name.value))
            return
        new = (
            self._variables.new_array(kind)
            if kind.data == "array_type"
            else self._variables.new(self._values.type(kind))
        )
        if start is not None:
            self._in_each_case(partial(self._set, name[:80], new, start))
        self._variables.declare(name, new)

    def constant(self, _: Token, kind: Node | None, name: Token, start: Node) -> None:
        value: Value
        if kind is not None and kind.data == "array_type":
            value = self._variables.new_array(kind)
            self._variables.fill(value, start)
            value = replace(value, writable=False)
        elif start.data == "measurement":
            raise Refused(f"a measurement cannot be the value of the `const` {name[:80]}")
        elif kind is None:
            value = self._scalar(start, ScalarType("int"))
        else:
            declared = self._values.type(kind)
            value = self._variables.converted(declared, self._scalar(start, declared))
        if isinstance(value, MeasuredWord | Wires) or (kind is None and isinstance(value, Formula)):
            raise Refused(
                f"{describe(value)} that is not constant cannot be the `const` {name[:80]}"
            )
        self._variables.declare(name, value)

    def assignment(self, target: Node, mark: Token | None, source: Node) -> None:
        name, place = root(target), self._values.place(target)
        if mark is None:
            self._set(name, place, source)
            return
        kind = self._variables.type_of(name, place)
        left, right = self._values.load(place, name), self._scalar(source, kind)
        self._store(name, place, self._values.arithmetic.binary(mark.value, left, right))

    def measure(self, measurement: Node, target: Node | None) -> None:
        if target is None:
            self._measured(measurement)
        else:
            # A fault in the qubits is told first, since they are written first.
            self._values.wires(measurement.children[1], "qubit")
            self._set(root(target), self._values.place(target), measurement)

    def returning(self, keyword: Token, source: Node | None) -> None:
        frame = self._flow.frame
        if not frame.name:
            raise Refused("`return` is outside any subroutine")
        if (source is None) != (frame.result is None):
            raise Refused(f"{frame.name} returns {'a' if frame.result else 'no'} value")
        if source is not None and frame.result is not None:
            self._set(f"the result of {frame.name}", frame.result, source)
        self._flow.jump(keyword)

    def _set(self, name: str, place: Place, source: Node) -> None:
        if isinstance(place, ClassicalArray):
            self._variables.fill(place, source)
            return
        kind = self._variables.type_of(name, place)
        if source.data == "measurement" and isinstance(place, Wires):
            self._measure_into(self._qubits(source, len(place.numbers)), place)
        elif source.data == "measurement":
            count = kind.width if kind.kind == "bit" else None
            self._variables.store(name, place, self._measured(source, count))
        else:
            self._store(name, place, self._scalar(source, kind))

    def _store(self, name: str, place: Place, value: Value) -> None:
        # pytket's extension of version 2 takes a register for an unsigned integer.
        if self._version == 2 and isinstance(place, Wires) and place.numbers:
            value = self._values.casts.convert(ScalarType("uint", _room(value, place)), value)
            value = word_of("bit", self._values.bits_of(value)[: len(place.numbers)])
        self._variables.store(name, place, value)

    def _scalar(self, source: Node, kind: ScalarType) -> Value:
        if source.data == "measurement":
            return self._measured(source)
        if source.data == "members":
            raise Refused("only an array takes elements in braces")
        if source.data == "concatenation":
            words = [self._values.value(part) for part in source.children]
            if not all(isinstance(w, Word | MeasuredWord) and w.kind == "bit" for w in words):
                raise Refused("++ joins arrays, or bits")
            return word_of("bit", [bit for word in words for bit in self._values.bits_of(word)])
        truncations = self._values.truncations
        arithmetic = self._values.arithmetic
        before, arithmetic.divides_integers = arithmetic.divides_integers, True
        try:
            value = self._values.value(source)
        finally:
            arithmetic.divides_integers = before
        if self._values.truncations > truncations and kind.kind in ("float", "angle", "complex"):
            self._warn(LOST_REMAINDER)
        return value

    def _qubits(self, measurement: Node, count: int | None) -> list[Map]:
        if self._splitter.in_gate:
            raise Refused("a gate cannot measure")
        qubits = self._values.wires(measurement.children[1], "qubit").numbers
        if count not in (None, len(qubits)):
            raise Refused(f"cannot measure {len(qubits)} qubit(s) into {count} bit(s)")
        self._spend(len(qubits))
        return [Map(1, qubit) for qubit in qubits]

    def _measured(self, measurement: Node, count: int | None = None) -> Value:
        def readings() -> list[int]:
            qubits = self._qubits(measurement, count)
            return [self.memory.measure(qubit) for qubit in qubits]

        bits = self._splitter.once(measurement, readings)
        return word_of("bit", bits) if bits else 0

    def _measure_into(self, qubits: list[Map], bits: Wires) -> None:
        overwritten = False
        for qubit, bit in zip(qubits, bits.numbers, strict=True):
            if self._version == 3:
                self.memory.apply_assumptions()
            elif overwritten:
                # Version 2 does not say when the test is made. This is how Qiskit takes it.
                self._warn("this `if` is tested anew for each qubit that it measures")
            overwritten |= self.memory.is_tested(bit)
            self.memory.measure(qubit, bit)


def _is_zero(node: Node) -> bool:
    return node.data in ("number", "bit_string") and not node.children[0].strip("\"'0_.")


def _room(value: Value, bits: Wires) -> int:
    return max(len(bits.numbers), value.width if isinstance(value, Word | MeasuredWord) else 0)
