"""The statements about time: `delay`, `box` and `nop`. None changes an ideal outcome."""

import re
from collections.abc import Sequence

from lark import Token

from registry.builder.budget import WIRES_PER_OPERATION, Budget
from registry.errors import Refused
from registry.formats.openqasm.control_flow import ControlFlow
from registry.formats.openqasm.evaluation import Evaluator
from registry.formats.openqasm.gate_calls import GateCalls
from registry.formats.openqasm.parser import Node
from registry.formats.openqasm.values import Duration, describe
from registry.model.timing import TimeSpan, Timing

# Qiskit declares a delay of each further length under a name of its own.
_RENAMED_DELAY = re.compile(r"delay_[0-9]+")


class Barriers:
    """Reads `barrier`, and the statements that become barriers with a timing."""

    def __init__(
        self, values: Evaluator, flow: ControlFlow, calls: GateCalls, budget: Budget
    ) -> None:
        self._values, self._flow, self._calls, self._spend = values, flow, calls, budget.spend
        self._boxes: list[set[int]] = []

    def qubits(self, operands: Node) -> Sequence[int]:
        """Each qubit named, once; or all of them, if none is."""
        if not operands.children:
            return range(1, self._calls.circuit.size + 1)
        qubits: dict[int, None] = {}
        for wires in self._calls.operands(operands):
            self._spend(len(wires.numbers) // WIRES_PER_OPERATION)
            qubits.update(dict.fromkeys(wires.numbers))
        return list(qubits)

    def barrier(self, _: Token, operands: Node) -> None:
        self._calls.circuit.barrier(self.qubits(operands))

    def delay(self, _: Token, length: Node, operands: Node) -> None:
        self._wait(self._spans(length), [self.qubits(operands)])

    def is_opaque_delay(self, name: str) -> bool:
        is_renamed = name in self._calls.opaque and _RENAMED_DELAY.fullmatch(name) is not None
        return (name == "delay" or is_renamed) and name not in self._calls.defined

    def opaque_delay(self, arguments: Node | None, operands: Node) -> None:
        """Version 2's `delay(n)`, as Qiskit writes it: `n` counts `dt`, and qubits wait apart."""
        given = [self._values.real(node) for node in arguments.children] if arguments else []
        if len(given) != 1 or len(operands.children) != 1:
            raise Refused("delay takes one argument and one qubit or register")
        qubits = self.qubits(operands)
        self._spend(len(qubits))
        if isinstance(given[0], float):
            self._wait((TimeSpan(given[0], "dt"),), [[qubit] for qubit in qubits])
        else:
            self._is_kept("delay")
            self._calls.circuit.barrier(qubits)

    def nop(self, _: Token, operands: Node) -> None:
        qubits = self.qubits(operands) if operands.children else ()
        if self._boxes:
            self._boxes[-1].update(qubits)

    def box(self, _: Token, length: Node | None, block: Node) -> None:
        spans = () if length is None else self._spans(length)
        if not self._is_kept("box"):
            self._flow.block(block)
            return
        with self._calls.circuit.box(spans) as qubits:
            self._boxes.append(qubits)
            try:
                self._flow.block(block)
            finally:
                self._boxes.pop()

    def _spans(self, node: Node) -> tuple[TimeSpan, ...]:
        value = self._values.value(node)
        if not isinstance(value, Duration):
            raise Refused(f"a duration such as 100ns or 160dt is needed, not {describe(value)}")
        return value.spans

    def _wait(self, spans: tuple[TimeSpan, ...], groups: Sequence[Sequence[int]]) -> None:
        if all(span.amount < 0 and not span.is_stretch for span in spans):
            raise Refused("a `delay` cannot be negative")
        timing = Timing("delay", spans) if self._is_kept("delay") else None
        for qubits in groups:
            self._calls.circuit.barrier(qubits, timing)

    def _is_kept(self, word: str) -> bool:
        splitter = self._values.splitter
        if splitter.in_gate or splitter.assumed.parent is not None:
            where = "in a gate" if splitter.in_gate else "that depends on measured bits"
            self._calls.warn_once(f"the timing of a `{word}` {where} is not kept")
            return False
        return True
