"""Reads OpenQASM 2 or 3 as a library: the main circuit, and a subcircuit for each gate defined."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from functools import partial
from typing import Literal

from lark import Token

from registry.errors import Problem, Refused, RegistryError
from registry.formats.openqasm import formulas
from registry.formats.openqasm.building import (
    UNROLLED,
    Body,
    Definitions,
    Target,
    Use,
    parameter_text,
    standard,
)
from registry.formats.openqasm.evaluation import (
    Evaluator,
    Scope,
    Value,
    Wires,
    as_wires,
    simple_angle,
)
from registry.formats.openqasm.parser import Node, PlainCall, leading_comment, parse, version_of
from registry.formats.openqasm.vocabulary import GATES, INCLUDE_FILES, NO_PLACE, REVERSED
from registry.formats.source import Source
from registry.model.circuits import BitRegister, Map, on
from registry.model.libraries import Document
from registry.model.symbolic import FUNCTIONS, Variable
from registry.settings import NESTING, QUBITS

_TOP_LEVEL_ONLY = ("header", "include", "old_register", "qubits", "bits", "definition")
_NOT_IN_GATES = {"measure": "measure", "assignment": "measure or assign", "reset": "reset"}


def read(source: Source) -> Document:
    version = version_of(source.text)
    reading = _Reading(source.stem, version, len(source.text))
    try:
        for statement in parse(source.text, version).children:
            reading.statement(statement)
    except RegistryError as error:
        raise (error if error.problems else error.at(reading.body.line, error.detail)) from None
    library = reading.definitions.library(
        reading.body, reading.labels, reading.registers, leading_comment(source.text)
    )
    if not library.items or (reading.body.operations and not reading.labels):
        raise Refused.at(1, "the file declares no qubits, so it holds no circuit")
    return Document((library,), warnings=tuple(reading.warnings.values()))


class _Reading:
    """Runs the statements in order. An error without a line belongs to `body.line`."""

    def __init__(self, main_id: str, version: int, length: int) -> None:
        self.definitions = Definitions(main_id, allowance=length // 4)
        self.body = self._main = Body(self.definitions)
        self.labels: list[str] = []
        self.registers: list[BitRegister] = []
        self.warnings: dict[str, Problem] = {}
        self._version = version
        self._values = Evaluator(version, self._physical, self.definitions.spend)
        self._bit_count = 0
        self._gates: dict[str, Target] = {}
        # The part of the top level that a gate's body can see.
        self._constants: Scope = {}
        self._opaque: set[str] = set()
        self._parameters: tuple[str, ...] = ()
        self._gate_size = 0
        self._depth = 0
        self._deepest = NESTING.value
        self._rounds = 1
        # What the texts of plain calls mean. Emptied whenever a name may change its meaning.
        self._known_maps: dict[str, tuple[Map, ...]] = {}
        self._known_arguments: dict[str, tuple[str, ...]] = {}

    def statement(self, node: Node) -> None:
        self.body.line = node.line or self.body.line
        self.definitions.spend(1)
        if self._depth and node.data in _TOP_LEVEL_ONLY:
            raise Refused("this can only be declared at the top level, outside any block")
        if self.body is not self._main and node.data in _NOT_IN_GATES:
            raise Refused(f"a gate cannot {_NOT_IN_GATES[node.data]}")
        getattr(self, f"_{node.data}")(*node.children)

    @contextmanager
    def _inside(self, scope: Scope) -> Iterator[None]:
        self._depth += 1
        if self._depth > self._deepest:
            NESTING.check(self._depth, "blocks nest too deeply")
        self._values.scopes.append(scope)
        self._forget()
        yield
        self._values.scopes.pop()
        self._forget()
        self._depth -= 1

    def _forget(self) -> None:
        self._known_maps.clear()
        self._known_arguments.clear()

    def _nested(self, node: Node | None, scope: Scope | None = None) -> None:
        if node is not None:
            with self._inside(scope or {}):
                for statement in node.children[1:] if node.data == "block" else [node]:
                    self.statement(statement)

    def _declare(self, name: Token, value: Value) -> None:
        if name in self._values.scopes[-1]:
            raise Refused(f"{name[:80]} is declared twice")
        if name in ("pi", "π"):
            raise Refused(f"{name} is a constant, and cannot be declared")
        self._values.scopes[-1][name.value] = value
        if not self._depth and isinstance(value, int | float):
            self._constants[name.value] = value
        self._forget()

    def _nothing(self) -> None:
        """A stray semicolon."""

    def _block(self, *parts: Node) -> None:
        self._nested(Node("block", list(parts)))

    def _header(self, _: Token, number: Token) -> None:
        if number.partition(".")[0] not in ("2", "3"):
            raise Refused(f"OpenQASM {number[:20]} is unknown; versions 2 and 3 can be read")
        if int(number[0]) != self._version:
            raise Refused("the OPENQASM line must come first, and only once")

    def _include(self, _: Token, quoted: Token) -> None:
        if quoted[1:-1].replace("\\", "/").rpartition("/")[2] not in INCLUDE_FILES.values():
            raise Refused(
                f"`include` {quoted[:200]} is never opened; only qelib1.inc and stdgates.inc are "
                "known, so paste its gates into this file"
            )

    def _old_register(self, keyword: Token, name: Token, size: Node | None) -> None:
        self._register("qubit" if keyword == "qreg" else "bit", name, size)

    def _qubits(self, _: Token, size: Node | None, name: Token) -> None:
        self._register("qubit", name, size)

    def _bits(self, _: Token, size: Node | None, name: Token, start: Node | None) -> None:
        self._register("bit", name, size)
        if start is not None and start.data == "measurement":
            self._measure(start, Node("name", [name]))
        elif start is not None and self._values.value(start) != 0:
            raise Refused("an initial value has no place in a circuit: its bits start at 0")

    def _register(self, kind: Literal["qubit", "bit"], name: Token, size: Node | None) -> None:
        count = 1 if size is None else self._values.integer(size, "a size")
        before = len(self.labels) if kind == "qubit" else self._bit_count
        if count < 0:
            raise Refused(f"{name[:80]} cannot have a negative size")
        QUBITS.check(before + count, f"{name[:80]} brings the {kind}s to {before + count:,}")
        self._declare(name, Wires(kind, range(before + 1, before + count + 1), size is None))
        if kind == "bit":
            self._bit_count += count
            self.registers += [BitRegister(name.value, count)] if count else []
        elif self.labels[:1] == ["$0"]:
            raise Refused("declared qubits cannot be mixed with physical ones such as $0")
        else:
            self.definitions.spend(len(name) // 64 * count)
            self.labels += [f"{name}[{n}]" if size else name.value for n in range(count)]

    def _physical(self, index: int) -> Wires:
        if self.body is not self._main or self.labels[:1] not in ([], ["$0"]):
            raise Refused(f"${index} is a physical qubit, and cannot be mixed with declared ones")
        QUBITS.check(index + 1, f"${index} brings the qubits to {index + 1:,}")
        self.labels += [f"${n}" for n in range(len(self.labels), index + 1)]
        return Wires("qubit", (index + 1,), True)

    def _constant(self, kind: Token, size: Node | None, name: Token, start: Node | None) -> None:
        value = None if start is None else self._values.value(start)
        if not isinstance(value, int | float):
            raise Refused(
                f"the variable `{kind} {name[:80]}` has no place in a circuit: its only classical "
                "data are bits and constants"
            )
        self._declare(name, self._values.cast(kind, size, value))

    def _alias(self, name: Token, joined: Node) -> None:
        self._declare(name, self._values.joined(joined.children))

    def _opaque_gate(self, name: Token, *_: Node) -> None:
        self._opaque.add(name.value)

    def _definition(self, name: Token, parameters: Node | None, qubits: Node, block: Node) -> None:
        if name in self._gates:
            raise Refused(f"gate {name[:80]} is defined twice")
        if not qubits.children:
            raise Refused(f"gate {name[:80]} needs at least one qubit")
        QUBITS.check(len(qubits.children), f"gate {name[:80]} has too many qubits")
        outer = self._values.scopes
        self._values.scopes, self._gate_size = [self._constants], len(qubits.children)
        self.body = body = Body(self.definitions, self.body.line)
        with self._inside({}):
            for parameter in parameters.children if parameters else ():
                if parameter in FUNCTIONS:
                    raise Refused(f"{parameter} is a function, and cannot be a parameter")
                self._declare(parameter, Variable(parameter.value))
            self._parameters = tuple(self._values.scopes[-1])
            for number, qubit in enumerate(qubits.children, 1):
                self._declare(qubit, Wires("qubit", (number,), True))
            for statement in block.children[1:]:
                self.statement(statement)
        labels = [qubit.value for qubit in qubits.children]
        self._gates[name.value] = self.definitions.circuit(
            name.value, body, len(labels), self._parameters, labels, name.line or 0
        )
        self.body, self._values.scopes = self._main, outer
        self._parameters, self._gate_size = (), 0

    def _gate(self, name: str, arguments: tuple[str, ...]) -> Use:
        """A file's own definition wins over a standard gate of that name."""
        if name in self._gates:
            target, reverse = self._gates[name], False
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
            return Refused(f"`delay` has no place in a circuit: {NO_PLACE['delay']}")
        if name in self._opaque:
            return Refused(f"the `opaque` gate {name[:80]} has no place in a circuit: no matrix")
        near = get_close_matches(name[:80].lower(), [*list(self._gates)[:500], *GATES], 1, 0.7)
        advice = f"; did you mean {near[0]}?" if near else ""
        return Refused(f"gate {name[:80]} is not defined before this use{advice}")

    def _arguments(self, node: Node | None) -> tuple[str, ...]:
        values = [self._real(part) for part in node.children] if node else []
        return tuple(parameter_text(value, self._parameters) for value in values)

    def _real(self, node: Node) -> float | formulas.Formula:
        before = self._values.truncations
        value = self._values.real(node)
        if self._values.truncations > before:
            message = "in OpenQASM 3, dividing integers drops the remainder; write 1.0/2 for a half"
            self.warnings.setdefault(message, Problem(message, self.body.line))
        return value

    def _run(self, run: Token) -> None:
        calls: list[PlainCall] = run.value
        self.definitions.spend(len(calls) - 1)
        body, known_maps, known_arguments = self.body, self._known_maps, self._known_arguments
        for body.line, name, argument_text, operand_text in calls:
            arguments = known_arguments.get(argument_text)
            if arguments is None:
                arguments = known_arguments[argument_text] = self._plain_arguments(argument_text)
            use = self._gate(name, arguments)
            maps = known_maps.get(operand_text)
            if maps is not None and len(maps) == use.target.item.size:
                body.call(use, maps)
                continue
            operands = [self._plain_operand(text) for text in operand_text.split(",")]
            self._apply(name, use, operands)
            if name != "gphase" and all(operand.single for operand in operands):
                known_maps[operand_text] = body.operations[-1].maps

    def _plain_arguments(self, text: str) -> tuple[str, ...]:
        angles = [simple_angle(part) for part in text.split(",")] if text else []
        if None in angles:
            self.definitions.spend(len(text) // 8)
            return self._arguments(parse(text, self._version, "arguments", self.body.line))
        return tuple(formulas.text(angle or 0.0) for angle in angles)

    def _plain_operand(self, text: str) -> Wires:
        name, _, index = text.strip(" ]").partition("[")
        value = self._values.named(name)
        return as_wires(
            name, self._values.element(name, value, int(index)) if index else value, "qubit"
        )

    def _operands(self, node: Node) -> list[Wires]:
        return [self._values.wires(operand, "qubit") for operand in node.children]

    def _call(self, name: Token, arguments: Node | None, operands: Node) -> None:
        use = self._gate(name.value, self._arguments(arguments))
        self._apply(name.value, use, self._operands(operands))

    def _modified_call(
        self, modifiers: Node, name: Token, arguments: Node | None, operands: Node
    ) -> None:
        use = self._gate(name.value, self._arguments(arguments))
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
        if controls and use.target.builtin_id == "GPHASE":
            use, controls = use._replace(target=standard("P")), controls - 1
        use, times = self.definitions.power(use, exponents, self.body.line)
        use = use._replace(target=self.definitions.controlled(use.target, controls))
        negated = [place for place, value in enumerate(awaited) if not value]
        self._apply(name.value, use, self._operands(operands), times, negated)

    def _apply(
        self,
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
                self.body.call(*call)

    def _broadcast(self, operands: list[Wires], cost: int = 1) -> list[Sequence[int]]:
        sizes = {len(operand.numbers) for operand in operands if not operand.single}
        if len(sizes) > 1:
            listed = " and ".join(map(str, sorted(sizes)))
            raise Refused(f"registers used together must have one size, not {listed}")
        count = sizes.pop() if sizes else 1
        if count != 1 or cost != 1:
            self.definitions.spend(count * (max(cost, 1) + len(operands) // 8))
        return [[o.numbers[0 if o.single else n] for o in operands] for n in range(count)]

    def _assignment(self, target: Node, *rest: Node) -> None:
        if len(rest) > 1 or rest[0].data != "measurement":
            raise Refused("assignment has no place in a circuit: only `measure` sets a bit")
        self._measure(rest[0], target)

    def _measure(self, measurement: Node, target: Node | None) -> None:
        qubits = self._values.wires(measurement.children[1], "qubit").numbers
        bits = self._values.wires(target, "bit").numbers if target else [None] * len(qubits)
        if len(bits) != len(qubits):
            raise Refused(f"cannot measure {len(qubits)} qubit(s) into {len(bits)} bit(s)")
        self.definitions.spend(len(qubits))
        for qubit, bit in zip(qubits, bits, strict=True):
            self.body.measure(qubit, bit)

    def _each_qubit(self, operands: Node) -> Sequence[int]:
        qubits: dict[int, None] = {}
        for wires in self._operands(operands):
            self.definitions.spend(len(wires.numbers) // 8)
            qubits.update(dict.fromkeys(wires.numbers))
        return list(qubits)

    def _reset(self, _: Token, operands: Node) -> None:
        if not operands.children:
            raise Refused("reset needs a qubit")
        qubits = self._each_qubit(operands)
        self.definitions.spend(len(qubits))
        for qubit in qubits:
            self.body.reset(qubit)

    def _barrier(self, _: Token, operands: Node) -> None:
        everything = range(1, (self._gate_size or len(self.labels)) + 1)
        self.body.barrier(self._each_qubit(operands) if operands.children else everything)

    def _branch(self, _: Token, test: Node, then: Node, otherwise: Node | None) -> None:
        guard = self._values.guard(test)
        self.body.branch(guard, partial(self._nested, then), partial(self._nested, otherwise))

    def _loop(
        self, _: Token, kind: Token | None, size: Node | None, name: Token, over: Node, block: Node
    ) -> None:
        values: Sequence[Value]
        if over.data == "set":
            values = [self._values.value(member) for member in over.children[1].children]
        else:
            values = self._values.integers(over)
        outer, self._rounds = self._rounds, self._rounds * len(values)
        UNROLLED.check(self._rounds, f"these loops go round {self._rounds:,} times")
        self.definitions.spend(len(values) // 4)
        for value in values:
            self._nested(block, {name.value: self._values.cast(kind or "int", size, value)})
        self._rounds = outer
