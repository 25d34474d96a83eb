"""Reads the statements that apply a gate: its name, arguments, modifiers and broadcast."""

from collections.abc import Sequence
from difflib import get_close_matches

from lark import Token

from registry.builder.budget import WIRES_PER_OPERATION, Budget
from registry.builder.callees import Callee, Invocation, builtin_callee, checked_text
from registry.builder.circuits import CircuitBuilder
from registry.builder.faults import Faults, UnknownName
from registry.builder.libraries import LibraryBuilder
from registry.builder.modifiers import Modifiers
from registry.errors import Problem, Refused
from registry.formats.openqasm.evaluation import Evaluator, Wires, as_wires
from registry.formats.openqasm.keywords import no_place
from registry.formats.openqasm.parser import Node, PlainCall, parse
from registry.formats.openqasm.quick_angles import quick_angle
from registry.formats.openqasm.vocabulary import INCLUDE_FILES
from registry.gates.records import meanings
from registry.model.formulas import Formula
from registry.model.printer import argument_text

_STANDARD = meanings("qasm")
_SUGGESTED = [name for name, (_, reverse) in _STANDARD.items() if not reverse and name != "gphase"]


class GateCalls:
    """Applies gates to `circuit`: the gate being defined, or else the main circuit.

    `parameters` are that gate's, or else the file's inputs.
    """

    def __init__(
        self, library: LibraryBuilder, budget: Budget, values: Evaluator, version: int
    ) -> None:
        self.circuit = CircuitBuilder(budget=budget)
        self.defined: dict[str, Callee] = {}
        self.opaque: set[str] = set()
        self.parameters: tuple[str, ...] = ()
        self.warnings: dict[str, Problem] = {}
        self._modifiers = Modifiers(library, budget)
        self._budget, self._values, self._version = budget, values, version
        self._known_gates: dict[str, Invocation] = {}
        self._known_qubits: dict[str, tuple[int, ...]] = {}
        self._known_arguments: dict[str, tuple[str, ...]] = {}

    def forget(self) -> None:
        """Drops what the texts of plain calls meant, for when a name may have changed."""
        self._known_gates.clear()
        self._known_qubits.clear()
        self._known_arguments.clear()

    def warn_once(self, message: str) -> None:
        self.warnings.setdefault(message, Problem(message, self.circuit.line))

    def include(self, file_name: str) -> bool:
        """Takes in the gates of a well-known include file. False for any other file."""
        return file_name in INCLUDE_FILES.values()

    def _gate(self, name: str, arguments: tuple[str, ...]) -> Invocation:
        """A file's own definition wins over a standard gate of that name."""
        if name in self.defined:
            callee, reverse = self.defined[name], False
        elif name in _STANDARD:
            gate_id, reverse = _STANDARD[name]
            callee = builtin_callee(gate_id)
        elif name == "u0" and len(arguments) == 1:
            return Invocation(builtin_callee("I"))
        else:
            raise self._unknown_gate(name)
        if len(arguments) != len(callee.parameters):
            wanted = len(callee.parameters)
            raise Refused(f"{name[:80]} takes {wanted} argument(s), not {len(arguments)}")
        return Invocation(callee, arguments, reverse)

    def _unknown_gate(self, name: str) -> Refused:
        if name == "delay":
            return Refused(no_place(name))
        if name in self.opaque:
            return Refused(f"the `opaque` gate {name[:80]} has no matrix, so no place in a circuit")
        known = [*list(self.defined)[:500], *_SUGGESTED]
        near = get_close_matches(name[:80].lower(), known, 1, 0.7)
        advice = f"; did you mean {near[0]}?" if near else ""
        return UnknownName(f"gate {name[:80]} is not defined before this use{advice}")

    def _arguments(self, node: Node | None) -> tuple[str, ...]:
        values = [self._real(part) for part in node.children] if node else []
        return tuple(checked_text(value, self.parameters) for value in values)

    def _real(self, node: Node) -> float | Formula:
        before = self._values.truncations
        value = self._values.real(node)
        if self._values.truncations > before:
            self.warn_once(
                "in OpenQASM 3, dividing integers drops the remainder; write 1.0/2 for a half"
            )
        return value

    def plain(self, calls: list[PlainCall], faults: Faults) -> None:
        self._budget.spend(len(calls) - 1)
        for self.circuit.line, name, arguments, operands in calls:
            try:
                self._plain_call(name, arguments, operands)
            except Refused as error:
                faults.add(error, self.circuit.line)

    def _plain_call(self, name: str, arguments_text: str, operands_text: str) -> None:
        if not arguments_text:
            gate = self._known_gates.get(name)
            if gate is None:
                gate = self._known_gates[name] = self._gate(name, ())
        else:
            arguments = self._known_arguments.get(arguments_text)
            if arguments is None:
                arguments = self._plain_arguments(arguments_text)
                self._known_arguments[arguments_text] = arguments
            gate = self._gate(name, arguments)
        qubits = self._known_qubits.get(operands_text)
        if qubits is not None and len(qubits) == gate.callee.size:
            self.circuit.apply(gate, qubits)
            return
        operands = [self._plain_operand(text) for text in operands_text.split(",")]
        qubits = tuple([operand.numbers[0] for operand in operands if operand.single])
        if len(set(qubits)) == len(operands) == gate.callee.size:
            self._known_qubits[operands_text] = qubits
            self.circuit.apply(gate, qubits)
        else:
            self._apply(name, gate, operands)

    def _plain_arguments(self, text: str) -> tuple[str, ...]:
        angles = [quick_angle(part, self._version) for part in text.split(",")]
        if None in angles:
            self._budget.spend(len(text) // 8)
            return self._arguments(parse(text, self._version, "arguments", self.circuit.line))
        return tuple([argument_text(angle or 0.0) for angle in angles])

    def _plain_operand(self, text: str) -> Wires:
        name, _, index = text.strip(" ]").partition("[")
        value = self._values.named(name)
        return as_wires(
            name, self._values.element(name, value, int(index)) if index else value, "qubit"
        )

    def operands(self, node: Node) -> list[Wires]:
        return [self._values.wires(operand, "qubit") for operand in node.children]

    def call(self, name: Token, arguments: Node | None, operands: Node) -> None:
        gate = self._gate(name.value, self._arguments(arguments))
        self._apply(name.value, gate, self.operands(operands))

    def modified(
        self, modifiers: Node, name: Token, arguments: Node | None, operands: Node
    ) -> None:
        gate = self._gate(name.value, self._arguments(arguments))
        awaited: list[bool] = []
        exponents: list[float] = []
        for keyword, amount in (modifier.children for modifier in modifiers.children):
            if keyword in ("ctrl", "negctrl"):
                count = 1 if amount is None else self._values.integer(amount, "a count of controls")
                if not 0 < count <= len(operands.children) - len(awaited):
                    raise Refused(
                        f"{keyword}({count}) needs from 1 control to as many as there are"
                    )
                awaited += [keyword == "ctrl"] * count
            elif (keyword == "inv") != (amount is None):
                raise Refused("pow takes one exponent, and inv none")
            elif isinstance(exponent := self._real(amount) if amount else -1.0, float):
                exponents.insert(0, exponent)
            else:
                raise Refused("pow needs a constant exponent, not a parameter")
        controls = len(awaited)
        if controls and gate.callee.builtin_id == "GPHASE":
            gate, controls = gate._replace(callee=builtin_callee("P")), controls - 1
        gate, times = self._modifiers.power(gate, exponents, self.circuit.line)
        gate = self._modifiers.controlled(gate, controls)
        negated = [place for place, value in enumerate(awaited) if not value]
        self._apply(name.value, gate, self.operands(operands), times, negated)

    def _apply(
        self,
        name: str,
        gate: Invocation,
        operands: list[Wires],
        times: int = 1,
        negated: Sequence[int] = (),
    ) -> None:
        if name == "gphase" and gate.callee.size == 1 and not operands:
            operands = [Wires("qubit", (1,), True)]
        if len(operands) != gate.callee.size:
            raise Refused(f"{name[:80]} acts on {gate.callee.size} qubit(s), not {len(operands)}")
        for qubits in self._broadcast(operands, times + 2 * len(negated)):
            if len(set(qubits)) < len(qubits):
                raise Refused(f"{name[:80]} is given the same qubit twice")
            self.circuit.apply(gate, qubits, [qubits[place] for place in negated], times)

    def _broadcast(self, operands: list[Wires], cost: int) -> list[Sequence[int]]:
        sizes = {len(operand.numbers) for operand in operands if not operand.single}
        if len(sizes) > 1:
            listed = " and ".join(map(str, sorted(sizes)))
            raise Refused(f"registers used together must have one size, not {listed}")
        count = sizes.pop() if sizes else 1
        if count != 1 or cost != 1:
            self._budget.spend(count * (max(cost, 1) + len(operands) // WIRES_PER_OPERATION))
        return [[o.numbers[0 if o.single else n] for o in operands] for n in range(count)]
