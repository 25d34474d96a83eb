"""Reads the statements that apply a gate: its name, arguments, modifiers and broadcast."""

from collections.abc import Sequence
from difflib import get_close_matches

from registry.errors import Problem, Refused
from registry.formats.openqasm import formulas
from registry.formats.openqasm.body import Body, Target, Use, standard
from registry.formats.openqasm.building import Definitions, parameter_text
from registry.formats.openqasm.evaluation import Evaluator, Wires, as_wires
from registry.formats.openqasm.faults import Faults, Unknown
from registry.formats.openqasm.parser import Node, PlainCall, parse
from registry.formats.openqasm.quick_angles import quick_angle
from registry.formats.openqasm.vocabulary import GATES, REVERSED, no_place
from registry.model.circuits import Map, on


class GateCalls:
    """`parameters` are those of the gate being defined, or else the file's inputs."""

    def __init__(self, definitions: Definitions, values: Evaluator, version: int) -> None:
        self.defined: dict[str, Target] = {}
        self.opaque: set[str] = set()
        self.parameters: tuple[str, ...] = ()
        self.warnings: dict[str, Problem] = {}
        self._definitions = definitions
        self._values = values
        self._version = version
        self._known_maps: dict[str, tuple[Map, ...]] = {}
        self._known_arguments: dict[str, tuple[str, ...]] = {}

    def forget(self) -> None:
        """Drops what the texts of plain calls meant, for when a name may have changed."""
        self._known_maps.clear()
        self._known_arguments.clear()

    def _gate(self, name: str, arguments: tuple[str, ...]) -> Use:
        """A file's own definition wins over a standard gate of that name."""
        if name in self.defined:
            target, reverse = self.defined[name], False
        elif name in GATES or name in REVERSED:
            target, reverse = standard(GATES.get(name) or REVERSED[name]), name in REVERSED
        elif name == "gphase":
            target, reverse = standard("GPHASE"), False
        elif name == "u0" and len(arguments) == 1:
            return Use(standard("I"))
        else:
            raise self._unknown_gate(name)
        if len(arguments) != len(target.item.parameters):
            wanted = len(target.item.parameters)
            raise Refused(f"{name[:80]} takes {wanted} argument(s), not {len(arguments)}")
        return Use(target, arguments, reverse)

    def _unknown_gate(self, name: str) -> Refused:
        if name == "delay":
            return Refused(no_place(name))
        if name in self.opaque:
            return Refused(f"the `opaque` gate {name[:80]} has no matrix, so no place in a circuit")
        near = get_close_matches(name[:80].lower(), [*list(self.defined)[:500], *GATES], 1, 0.7)
        advice = f"; did you mean {near[0]}?" if near else ""
        return Unknown(f"gate {name[:80]} is not defined before this use{advice}")

    def _arguments(self, node: Node | None, line: int) -> tuple[str, ...]:
        values = [self._real(part, line) for part in node.children] if node else []
        return tuple(parameter_text(value, self.parameters) for value in values)

    def _real(self, node: Node, line: int) -> float | formulas.Formula:
        before = self._values.truncations
        value = self._values.real(node)
        if self._values.truncations > before:
            message = "in OpenQASM 3, dividing integers drops the remainder; write 1.0/2 for a half"
            self.warnings.setdefault(message, Problem(message, line))
        return value

    def plain(self, body: Body, calls: list[PlainCall], faults: Faults) -> None:
        self._definitions.spend(len(calls) - 1)
        for body.line, name, argument_text, operand_text in calls:
            try:
                self._plain_call(body, name, argument_text, operand_text)
            except Refused as error:
                faults.add(error, body.line)

    def _plain_call(self, body: Body, name: str, argument_text: str, operand_text: str) -> None:
        arguments = self._known_arguments.get(argument_text)
        if arguments is None:
            arguments = self._plain_arguments(argument_text, body.line)
            self._known_arguments[argument_text] = arguments
        use = self._gate(name, arguments)
        maps = self._known_maps.get(operand_text)
        if maps is not None and len(maps) == use.target.item.size:
            body.call(use, maps)
            return
        operands = [self._plain_operand(text) for text in operand_text.split(",")]
        self._apply(body, name, use, operands)
        if name != "gphase" and all(operand.single for operand in operands):
            self._known_maps[operand_text] = body.operations[-1].maps

    def _plain_arguments(self, text: str, line: int) -> tuple[str, ...]:
        angles = [quick_angle(part, self._version) for part in text.split(",")] if text else []
        if None in angles:
            self._definitions.spend(len(text) // 8)
            return self._arguments(parse(text, self._version, "arguments", line), line)
        return tuple(formulas.text(angle or 0.0) for angle in angles)

    def _plain_operand(self, text: str) -> Wires:
        name, _, index = text.strip(" ]").partition("[")
        value = self._values.named(name)
        return as_wires(
            name, self._values.element(name, value, int(index)) if index else value, "qubit"
        )

    def operands(self, node: Node) -> list[Wires]:
        return [self._values.wires(operand, "qubit") for operand in node.children]

    def call(self, body: Body, name: str, arguments: Node | None, operands: Node) -> None:
        use = self._gate(name, self._arguments(arguments, body.line))
        self._apply(body, name, use, self.operands(operands))

    def modified(
        self, body: Body, modifiers: Node, name: str, arguments: Node | None, operands: Node
    ) -> None:
        use = self._gate(name, self._arguments(arguments, body.line))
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
            elif isinstance(exponent := self._real(amount, body.line) if amount else -1.0, float):
                exponents.insert(0, exponent)
            else:
                raise Refused("pow needs a constant exponent, not a parameter")
        controls = len(awaited)
        if controls and use.target.builtin_id == "GPHASE":
            use, controls = use._replace(target=standard("P")), controls - 1
        use, times = self._definitions.power(use, exponents, body.line)
        use = use._replace(target=self._definitions.controlled(use.target, controls))
        negated = [place for place, value in enumerate(awaited) if not value]
        self._apply(body, name, use, self.operands(operands), times, negated)

    def _apply(
        self,
        body: Body,
        name: str,
        use: Use,
        operands: list[Wires],
        times: int = 1,
        negated: Sequence[int] = (),
    ) -> None:
        if name == "gphase" and use.target.item.size == 1 and not operands:
            operands = [Wires("qubit", (1,), True)]
        if len(operands) != use.target.item.size:
            raise Refused(
                f"{name[:80]} acts on {use.target.item.size} qubit(s), not {len(operands)}"
            )
        for qubits in self._broadcast(operands, times + 2 * len(negated)):
            if len(set(qubits)) < len(qubits):
                raise Refused(f"{name[:80]} is given the same qubit twice")
            flips = [(Use(standard("X")), on([qubits[place]])) for place in negated]
            for call in (*flips, *[(use, on(qubits))] * times, *flips):
                body.call(*call)

    def _broadcast(self, operands: list[Wires], cost: int = 1) -> list[Sequence[int]]:
        sizes = {len(operand.numbers) for operand in operands if not operand.single}
        if len(sizes) > 1:
            listed = " and ".join(map(str, sorted(sizes)))
            raise Refused(f"registers used together must have one size, not {listed}")
        count = sizes.pop() if sizes else 1
        if count != 1 or cost != 1:
            self._definitions.spend(count * (max(cost, 1) + len(operands) // 8))
        return [[o.numbers[0 if o.single else n] for o in operands] for n in range(count)]
