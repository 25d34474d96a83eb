"""What there is to draw of an item: its wires, and the elements on them in order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from registry.model.circuits import (
    Barrier,
    Circuit,
    Condition,
    Equivalence,
    Measurement,
    Operation,
    pack_steps,
)
from registry.model.gates import Gate, Label
from registry.model.identity import Reference
from registry.model.libraries import parts_of
from registry.model.linked import Linked
from registry.model.matrices import TOLERANCE
from registry.model.programs import Execute, Measure, Prepare, Program, Register, RegisterLayout
from registry.model.timing import Timing
from registry.model.values import value_of
from registry.render.svg.formulas import formula, number, variable
from registry.render.svg.lettering import Run, Text, indexed, legible, plain
from registry.render.svg.symbols import Symbol, duration_of, gate_symbol, named_box, timing_symbol
from registry.settings import NESTING, OPERATIONS

_METER, _KET, _BARRIER = Symbol("meter"), Symbol("ket"), Symbol("barrier")
_BASIS = (plain("|0⟩"), plain("|1⟩"))
_GARBAGE = Run("garbage", italic=True)
_TIMING_NAMES = {"delay": "Delay", "box": "Start of a box", "end": "End of a box"}
_MAX_LISTED_QUBITS = 12


@dataclass(slots=True)
class FigureElement:
    """One symbol on `wires`, which count from 0 and come in order of input.

    `kets` are the states that wires are set to first. An element never shares a column with one of
    another `step`. `writes` and `conditions` name classical bits, and `tag` spells the conditions
    out, unless `taps` show them as dots on measured wires. A `final` meter ends its qubit.
    """

    symbol: Symbol
    wires: tuple[int, ...]
    title: str
    step: int = 0
    target: Linked | None = None
    kets: tuple[tuple[int, Text], ...] = ()
    writes: tuple[int, ...] = ()
    bit_name: str = ""
    conditions: tuple[Condition, ...] = ()
    tag: str = ""
    taps: tuple[tuple[int, int], ...] = ()
    final: bool = False

    @property
    def reach(self) -> tuple[int, ...]:
        return (*self.wires, *(wire for wire, _ in self.taps))

    @property
    def uses(self) -> tuple[int, ...]:
        """The wires that must be drawn for it. A barrier needs none."""
        return () if self.symbol.is_boundary else self.reach


@dataclass(slots=True)
class Figure:
    """The wires and elements of one diagram.

    Wires from `size` on are ancillas. `keeps_steps` says that an author chose the steps.
    """

    size: int
    inputs: dict[int, Text] = field(default_factory=dict)
    outputs: dict[int, Text] = field(default_factory=dict)
    starts: dict[int, Text] = field(default_factory=dict)
    elements: list[FigureElement] = field(default_factory=list)
    keeps_steps: bool = True

    def name_of(self, wire: int) -> Text:
        if wire >= self.size:
            return ()
        return self.inputs.get(wire) or indexed("q", wire + 1)


def figures_of(linked: Linked) -> list[Figure]:
    """One figure; for an equivalence, the gate's and then the circuit's."""
    item = linked.item
    if isinstance(item, Equivalence):
        (circuit,) = figures_of(linked.runnable)
        fixed = {qubit - 1: _BASIS[value] for qubit, value in item.fixed.items()}
        circuit.starts = fixed | circuit.starts
        gate = Figure(item.size, circuit.inputs, starts=fixed)
        wires = tuple(qubit - 1 for qubit in item.wiring)
        _FigureBuilder(gate).call(linked.target(item.gate), wires)
        return [gate, circuit]
    figure, wires = Figure(item.size), tuple(range(item.size))
    builder = _FigureBuilder(figure)
    if isinstance(item, Program):
        figure.starts = dict.fromkeys(wires, _BASIS[0])
        builder.program(linked, item, wires)
        if not _measures(linked):
            builder.measure(wires)
        return [figure]
    figure.inputs, figure.outputs = _labels(item.inputs), _labels(item.outputs)
    if isinstance(item, Gate):
        builder.call(linked, wires).target = None
    else:
        figure.starts = {ancilla.qubit - 1: _BASIS[ancilla.value] for ancilla in item.ancillas}
        for wire in (qubit - 1 for qubit in item.garbage):
            label = figure.outputs.get(wire)
            figure.outputs[wire] = (*label, Run(": "), _GARBAGE) if label else (_GARBAGE,)
        builder.circuit(linked, item, wires)
        packed = [len(step.operations) for step in pack_steps(item.operations())]
        figure.keeps_steps = packed != [len(step.operations) for step in item.steps]
    return [figure]


def _labels(labels: Sequence[Label]) -> dict[int, Text]:
    return {(label.qubit or n) - 1: plain(label.name) for n, label in enumerate(labels, 1)}


def timing_name(timing: Timing) -> str:
    name, duration = _TIMING_NAMES[timing.kind], duration_of(timing)
    return f"{name} of {duration}" if duration else name


def _measures(linked: Linked) -> bool:
    parts = (part for used in linked.closure() for part in parts_of(used.item))
    programs = (part for part in parts if isinstance(part, Program))
    return any(isinstance(s, Measure) for program in programs for s in program.statements)


def _ket(zero: complex, one: complex) -> Text:
    half = math.sqrt(0.5)
    known = {"0": (1, 0), "1": (0, 1), "+": (half, half), "−": (half, -half)}
    for name, (first, second) in known.items():
        if abs(zero * first + one * second) > 1 - TOLERANCE / 10:
            return plain(f"|{name}⟩")
    return Run("("), *number(zero), Run(")|0⟩ + ("), *number(one), Run(")|1⟩")


class _BitNames:
    """Names a circuit's classical bits."""

    def __init__(self, circuit: Circuit) -> None:
        self.names: list[str] = [""]
        self._registers: dict[tuple[int, ...], str] = {}
        for register in circuit.bit_registers:
            name, first = legible(register.name, 16), len(self.names)
            self.names += [f"{name}[{n}]" for n in range(register.size)]
            self._registers[tuple(range(first, len(self.names)))] = name

    def tag(self, conditions: Sequence[Condition]) -> str:
        tests = []
        for condition in conditions:
            bits = condition.bits
            name = self._registers.get(bits) or "".join(self.names[bit] for bit in bits[::-1])
            value = condition.value if condition.value < 1 << 64 else hex(condition.value)
            tests.append(f"{legible(name, 24)} {'≠' if condition.negated else '='} {value}")
        return legible(f"if {' and '.join(tests)}", 48) if tests else ""


class _FigureBuilder:
    def __init__(self, figure: Figure) -> None:
        self._figure = figure
        self._step = 0
        self._bits = 0
        self._used: set[int] = set()
        self._symbols: dict[tuple[Linked, bool, bool], Symbol] = {}

    def _add(self, symbol: Symbol, wires: tuple[int, ...], name: str) -> FigureElement:
        listed = [str(w + 1) if w < self._figure.size else "an ancilla" for w in wires]
        where = ", ".join(listed) if len(wires) <= _MAX_LISTED_QUBITS else f"{len(wires):,} qubits"
        element = FigureElement(symbol, wires, f"{name} on {where}", self._step)
        self._figure.elements.append(element)
        self._used.update(wires)
        return element

    def _symbol(self, target: Linked, reverse: bool, split: bool) -> Symbol:
        if not isinstance(target.item, Gate):
            return named_box(target.id, reverse)
        if (key := (target, reverse, split)) not in self._symbols:
            self._symbols[key] = gate_symbol(target.item, reverse, split)
        return self._symbols[key]

    def call(
        self,
        target: Linked,
        wires: tuple[int, ...],
        operation: Operation | None = None,
        parameters: tuple[str, ...] = (),
    ) -> FigureElement:
        """Adds a gate or a box. With no operation, its parameters are shown as its arguments."""
        reverse, given = (operation.reverse, operation.arguments) if operation else (False, ())
        item = target.item
        own = item.parameters if isinstance(item, Gate | Circuit) else ()
        arguments = [formula(text, parameters) for text in given] + [
            number(value_of(p.default)) if operation and p.default else variable(p.name)
            for p in own[len(given) :]
        ]
        name = f"{target.id}({', '.join(given)})" if given else target.id
        name = f"{name}, reversed," if reverse else name
        symbol = self._symbol(target, reverse, split=True)
        controls = {wires[position] for position, _ in symbol.controls}
        rest = [wire for wire in wires if wire not in controls]
        if symbol.shape == "box" and any(min(rest) < wire < max(rest) for wire in controls):
            # A dot inside the box could not be read, so the gate goes by its name.
            symbol = self._symbol(target, reverse, split=False)
        element = self._add(symbol.with_arguments(arguments), wires, name)
        element.target = target
        return element

    def circuit(self, linked: Linked, circuit: Circuit, wires: Sequence[int]) -> None:
        bits, offset = _BitNames(circuit), self._bits
        self._bits += circuit.bits
        parameters = tuple(parameter.name for parameter in circuit.parameters)
        for position, step in enumerate(circuit.steps, 1):
            self._step += 1
            remark = f". {legible(step.description, 160)}" if step.description else ""
            for operation in step.operations:
                elements = self._operation(linked, operation, wires, parameters)
                written = operation.action.bits if isinstance(operation.action, Measurement) else ()
                for element, bit in zip(elements, written, strict=False):
                    element.writes, element.bit_name = (offset + bit,), bits.names[bit]
                conditions = tuple(
                    Condition(tuple(offset + bit for bit in c.bits), c.value, c.negated)
                    for c in operation.conditions
                )
                for element in elements:
                    element.conditions, element.tag = conditions, bits.tag(operation.conditions)
                    title = f"Step {position}: {element.title} {element.tag}".rstrip()
                    element.title = title + remark

    def _operation(
        self, linked: Linked, operation: Operation, own: Sequence[int], parameters: tuple[str, ...]
    ) -> list[FigureElement]:
        wires, ancilla = [], self._figure.size
        kets: dict[int, Text] = {}
        for mapping in sorted(operation.maps, key=lambda mapping: mapping.input):
            wires.append(ancilla if mapping.qubit is None else own[mapping.qubit - 1])
            ancilla += mapping.qubit is None
            if mapping.value is not None:
                # A qubit that is set before its first use is drawn as starting in that state.
                is_first = mapping.qubit and wires[-1] not in self._used
                states = self._figure.starts if is_first and not operation.conditions else kets
                states[wires[-1]] = _BASIS[mapping.value]
        action = operation.action
        if isinstance(action, Reference):
            elements = [self.call(linked.target(action), tuple(wires), operation, parameters)]
        elif isinstance(action, Barrier) and action.timing:
            symbol, name = timing_symbol(action.timing), timing_name(action.timing)
            elements = [self._add(symbol, tuple(wires), name)]
        elif isinstance(action, Barrier):
            elements = [self._add(_BARRIER, tuple(wires), "Barrier")]
        elif isinstance(action, Measurement):
            elements = [self._add(_METER, (wire,), "Measurement") for wire in wires]
        else:
            kets = dict.fromkeys(wires, _BASIS[0])
            elements = [self._add(_KET, (wire,), "Reset") for wire in wires]
        for element in elements if kets else ():
            element.kets = tuple((wire, kets[wire]) for wire in element.wires if wire in kets)
        return elements

    def measure(self, wires: Sequence[int]) -> None:
        self._step += 1
        for wire in wires:
            self._add(_METER, (wire,), "Measurement")

    def program(self, linked: Linked, program: Program, memory: Sequence[int]) -> None:
        layout = RegisterLayout(program, NESTING.value)

        def enter(register: Register | Reference | None) -> tuple[int, ...]:
            wires = tuple(memory[index - 1] for index in layout.qubits(register))
            if isinstance(register, Register):
                self._prepare(register.prepare, wires)
            return wires

        self._prepare(program.memory.prepare, memory)
        for stored in program.memory.qubits:
            self._set(memory[stored.index - 1], _ket(value_of(stored.zero), value_of(stored.one)))
        for register in program.registers:
            enter(register)
        for statement in program.statements:
            self._step += 1
            wires = enter(statement.register)
            self._step += 1
            if not isinstance(statement, Execute):
                self.measure(wires)
            elif isinstance(statement.target, Reference):
                called = linked.target(statement.target)
                self.call(called, wires[: called.item.size])
            elif isinstance(statement.target, Program):
                self.program(linked, statement.target, wires)
            else:
                self.circuit(linked, statement.target, wires)
            OPERATIONS.check(len(self._figure.elements), f"{linked.id} has too many operations")

    def _prepare(self, prepare: Prepare | None, wires: Sequence[int]) -> None:
        if prepare is None:
            return
        states = dict.fromkeys(wires if prepare.reset else (), _BASIS[0])
        for chosen in prepare.sets:
            one = value_of(chosen.value)
            ket = _ket(math.sqrt(max(0, 1 - abs(one) ** 2)), one)
            states |= {wires[index - 1]: ket for part in chosen.qubits for index in part.indices}
        for wire, ket in states.items():
            self._set(wire, ket)

    def _set(self, wire: int, ket: Text) -> None:
        if wire in self._used:
            self._add(_KET, (wire,), "Preparation").kets = ((wire, ket),)
        else:
            self._figure.starts[wire] = ket
