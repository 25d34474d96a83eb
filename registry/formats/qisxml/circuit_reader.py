"""The reader of circuits and equivalences, with the extensions that they carry."""

import re
from dataclasses import replace
from typing import cast, get_args

from registry.errors import RegistryError
from registry.formats.qisxml.context import ChildElements, ReadContext, local_name
from registry.formats.qisxml.fast_path import FastPath
from registry.formats.qisxml.gate_reader import read_labels, read_parameter
from registry.formats.qisxml.identity_reader import read_identification, read_reference
from registry.formats.qisxml.outside_claims import as_outside_claim
from registry.formats.qisxml.proprietary_data import (
    CLAIM_ABOUT,
    PLACEMENT_ELEMENTS,
    PROGRAM_PART,
    TIMING_ELEMENTS,
    is_extension,
    read_proprietary_data,
)
from registry.formats.qisxml.xml_parser import Element, line_of
from registry.model.circuits import (
    Action,
    Ancilla,
    Barrier,
    BitRegister,
    Circuit,
    Claim,
    ClaimKind,
    Condition,
    Equivalence,
    Layout,
    Map,
    Measurement,
    Operation,
    Reset,
    Step,
    on,
)
from registry.model.gates import ProprietaryData
from registry.model.identity import Reference
from registry.model.timing import UNITS, TimeSpan, Timing, TimingKind

_CIRCUIT = ("Identification", "Name", "Description", "Input", "Output", "Step", "ProprietaryData")
_ACTIONS = ("GateRef", "CircuitRef", "Measurement")
# The prototype dialect wraps a reference in the element for the thing that it points at.
_WRAPPERS = ("Gate", "Circuit")
_OPERATION = ("Map", *_ACTIONS, *_WRAPPERS, "ProprietaryData")
_NUMBER_LIST = re.compile(r"\s*[1-9][0-9]{0,8}(\s+[1-9][0-9]{0,8})*\s*")


class CircuitReader:
    """Reads the circuits of one document, sharing a `FastPath` among them."""

    def __init__(self, context: ReadContext) -> None:
        self._context = context
        self._fast_path = FastPath()

    def circuit(self, element: Element, *other_attributes: str) -> Circuit:
        context = self._context
        children = context.children(element, _CIRCUIT, ("size", *other_attributes))
        steps = children.all("Step")
        if not steps:
            context.fault(element, "<Circuit> needs at least one <Step>")
        names = ("Parameter", "BitRegister", "Claim", PROGRAM_PART, *PLACEMENT_ELEMENTS)
        data, extensions = self._proprietary_data(children, names)
        circuit = Circuit(
            size=context.positive(element, "size") or 0,
            steps=tuple(self._fast_path.step(child) or self._step(child) for child in steps),
            identification=read_identification(context, children),
            name=children.text("Name"),
            description=children.text("Description"),
            inputs=read_labels(context, children.all("Input")),
            outputs=read_labels(context, children.all("Output")),
            parameters=tuple(read_parameter(context, e) for e in extensions["Parameter"]),
            bit_registers=self._bit_registers(extensions["BitRegister"], extensions["Scratch"]),
            claims=tuple(claim for e in extensions["Claim"] if (claim := self._claim(e))),
            data=data,
            line=line_of(element),
            layout=self._layout(extensions["Layout"]),
            ancillas=tuple(sorted(filter(None, map(self._ancilla, extensions["Ancilla"])))),
            garbage=tuple(sorted(q for e in extensions["Garbage"] for q in self._garbage(e))),
            is_program_part=bool(extensions[PROGRAM_PART]),
        )
        for marker in extensions[PROGRAM_PART]:
            context.children(marker, ())
        for holder in children.all("ProprietaryData"):
            for child in holder.iterchildren(CLAIM_ABOUT):
                circuit = as_outside_claim(context, child, circuit)
        return circuit

    def equivalence(self, element: Element, gate: Reference | None = None) -> Equivalence | None:
        """An equivalence. `gate` is given for the prototype dialect, which nests it in its gate."""
        context = self._context
        model, line = context.attribute(element, "Model"), line_of(element)
        if gate and element.get("size") is not None:
            return Equivalence(gate, self.circuit(element, "Model"), (), model, line)
        references = () if gate else ("GateReference", "GateRef")
        children = context.children(element, (*references, "Map", "Circuit"), ("Model",))
        if not gate and (named := children.required(*references)) is not None:
            gate = read_reference(context, named, "gate")
        maps = tuple(m for child in children.all("Map") if (m := self._map(child)))
        inner = children.required("Circuit")
        circuit = None if inner is None else self.circuit(inner)
        return Equivalence(gate, circuit, maps, model, line) if gate and circuit else None

    def _step(self, element: Element) -> Step:
        children = self._context.children(element, ("Description", "Operation", "ProprietaryData"))
        operations = [
            self._fast_path.operation(child) or self._operation(child)
            for child in children.at_least_one("Operation")
        ]
        data = tuple(
            read_proprietary_data(self._context, e) for e in children.all("ProprietaryData")
        )
        return Step(tuple(filter(None, operations)), children.text("Description"), data)

    def _operation(self, element: Element) -> Operation | None:
        context = self._context
        problems_before = len(context.problems)
        children = context.children(element, _OPERATION, ("reverse",))
        maps = tuple(m for child in children.at_least_one("Map") if (m := self._map(child)))
        lines = tuple(line_of(child) for child in children.all("Map"))
        action = self._action(children)
        names = ("Argument", "Condition", "Bits", "Reset", "Barrier", "GateOrCircuit")
        data, extensions = self._proprietary_data(children, names + TIMING_ELEMENTS)
        if extensions["GateOrCircuit"] and isinstance(action, Reference):
            action = replace(action, kind="gate-or-circuit")
        for marker in extensions["Reset"] + extensions["GateOrCircuit"]:
            context.children(marker, ())
        for bits in extensions["Bits"]:
            if action != Measurement():
                context.fault(bits, "<Bits> goes once, in an operation that measures")
            action = Measurement(self._numbers(bits, context.text(bits)))
        for marker in extensions["Reset"] + extensions["Barrier"]:
            if not (isinstance(action, Reference) and action.id == "I" and len(maps) == 1):
                context.fault(marker, "a reset or barrier goes once, on one qubit's gate I")
            elif maps[0].value or (maps[0].value is not None and local_name(marker) == "Barrier"):
                context.fault(marker, f"<{local_name(marker)}> would drop the value of its <Map>")
            elif local_name(marker) == "Reset":
                action, maps = Reset(), (Map(1, maps[0].qubit),)
            else:
                action, maps, lines = Barrier(), on(self._numbers(marker, context.text(marker))), ()
        if timed := extensions["Timing"] + extensions["Duration"]:
            if isinstance(action, Barrier) and len(extensions["Timing"]) == 1:
                action = Barrier(self._timing(*timed))
            else:
                context.fault(timed[0], "one <Timing> and its <Duration>s go in a barrier")
        reverse = bool(context.boolean(element, "reverse"))
        arguments = tuple(context.text(child) for child in extensions["Argument"])
        conditions = tuple(self._condition(child) for child in extensions["Condition"])
        if action is None or len(context.problems) > problems_before:
            return None
        line = line_of(element)
        return Operation(action, maps, reverse, arguments, conditions, data, line, lines)

    def _action(self, children: ChildElements) -> Action | None:
        context = self._context
        wrapped = children.all(*_WRAPPERS)
        element = children.required(*_ACTIONS, *(_WRAPPERS if wrapped else ()))
        if element is not None and (name := local_name(element)) in _WRAPPERS:
            element = context.children(element, (f"{name}Ref",)).required(f"{name}Ref")
        if element is None:
            return None
        name = local_name(element)
        if name == "Measurement":
            context.children(element, ())
            return Measurement()
        reference = read_reference(context, element, "gate" if name == "GateRef" else "circuit")
        if reference:
            self._fast_path.remember(element, reference)
        return reference

    def _map(self, element: Element) -> Map | None:
        context = self._context
        context.children(element, (), ("qubit", "input", "value"))
        number = context.positive(element, "input")
        qubit = context.optional_positive(element, "qubit")
        value = context.boolean(element, "value")
        if element.get("qubit") is None and value is None:
            context.fault(element, "<Map> needs a qubit, or a value to make it a fresh ancilla")
        return Map(number, qubit, value) if number else None

    def _proprietary_data(
        self, children: ChildElements, names: tuple[str, ...]
    ) -> tuple[tuple[ProprietaryData, ...], dict[str, list[Element]]]:
        """Other tools' data as it stands, and the elements of our extensions by name."""
        foreign = []
        extensions: dict[str, list[Element]] = {name: [] for name in names}
        for element in children.all("ProprietaryData"):
            if is_extension(element):
                for name in sorted(set(element.keys()) - {"type"}):
                    self._context.warn(element, f"{name} of <ProprietaryData> is left out")
                for name, child in self._context.each_child(element, names):
                    extensions[name].append(child)
            else:
                foreign.append(read_proprietary_data(self._context, element))
        return tuple(foreign), extensions

    def _numbers(self, element: Element, text: str | None) -> tuple[int, ...]:
        if text and _NUMBER_LIST.fullmatch(text):
            return tuple(map(int, text.split()))
        tag = local_name(element)
        self._context.fault(element, f"<{tag}> needs a list of numbers from 1 up, such as 1 2 3")
        return ()

    def _condition(self, element: Element) -> Condition:
        context = self._context
        context.children(element, (), ("bits", "value", "negated"))
        value = context.attribute(element, "value") or ""
        if not re.fullmatch(r"[0-9]{1,4000}", value):
            context.fault(element, "value of <Condition> must be a whole number, 0 or more")
            value = "0"
        bits = self._numbers(element, element.get("bits"))
        return Condition(bits, int(value), bool(context.boolean(element, "negated")))

    def _timing(self, element: Element, *spans: Element) -> Timing:
        context = self._context
        context.children(element, (), ("kind",))
        kind = context.attribute(element, "kind")
        if kind not in ("box", "delay" if spans else "end"):
            rule = "delay, with a <Duration>; box; or end, with none"
            context.fault(element, f"kind of <Timing> must be {rule}")
        return Timing(cast(TimingKind, kind), tuple(map(self._time_span, spans)))

    def _time_span(self, element: Element) -> TimeSpan:
        context = self._context
        context.children(element, (), ("amount", "unit", "stretch"))
        amount = context.real(element, "amount")
        unit, stretch = (context.attribute(element, name) for name in ("unit", "stretch"))
        if amount is None or (unit is not None if stretch else unit not in UNITS):
            units = ", ".join(UNITS)
            context.fault(
                element, f"<Duration> needs an amount, and a stretch or a unit of {units}"
            )
        return TimeSpan(amount or 0.0, stretch or unit or "", bool(stretch))

    def _bit_registers(
        self, declared: list[Element], marks: list[Element]
    ) -> tuple[BitRegister, ...]:
        registers = [self._bit_register(element) for element in declared]
        names, scratch = {register.name for register in registers}, set()
        for mark in marks:
            self._context.children(mark, (), ("register",))
            scratch.add(name := self._context.attribute(mark, "register"))
            if name not in names:
                self._context.fault(mark, "register of <Scratch> must name a <BitRegister>")
        return tuple(replace(register, scratch=register.name in scratch) for register in registers)

    def _bit_register(self, element: Element) -> BitRegister:
        self._context.children(element, (), ("name", "size"))
        name = self._context.attribute(element, "name") or "c"
        return BitRegister(name, self._context.positive(element, "size") or 0)

    def _layout(self, elements: list[Element]) -> Layout | None:
        if not elements:
            return None
        element, *extras = elements
        for extra in extras:
            self._context.fault(extra, "<Circuit> takes only one <Layout>")
        self._context.children(element, (), ("start", "end"))
        start, end = (self._numbers(element, element.get(side)) for side in ("start", "end"))
        return Layout(start, end, line_of(element)) if start and end else None

    def _ancilla(self, element: Element) -> Ancilla | None:
        context = self._context
        context.children(element, (), ("qubit", "value"))
        qubit, value = context.positive(element, "qubit"), context.boolean(element, "value")
        return Ancilla(qubit, bool(value), line_of(element)) if qubit else None

    def _garbage(self, element: Element) -> tuple[int, ...]:
        self._context.children(element, (), ("qubits",))
        return self._numbers(element, element.get("qubits"))

    def _claim(self, element: Element) -> Claim | None:
        context = self._context
        text, kind = context.text(element, ("kind",)), context.attribute(element, "kind")
        if kind not in get_args(ClaimKind):
            kinds = ", ".join(get_args(ClaimKind))
            context.fault(element, f"kind of <Claim> is {kind!r}; it must be one of {kinds}")
            return None
        try:
            if kind == "equivalence":
                Reference.parse("item", text)
        except RegistryError as error:
            context.fault(element, error.detail)
            return None
        return Claim(cast(ClaimKind, kind), text, line_of(element))
