"""Reads circuits and equivalences, with the extensions that they carry."""

import re
from dataclasses import replace
from typing import cast, get_args

from registry.errors import RegistryError
from registry.formats.qisxml.context import Children, ReadContext, local_name
from registry.formats.qisxml.fast_path import FastPath
from registry.formats.qisxml.foreign import is_extension, read_foreign
from registry.formats.qisxml.parsing import Element, line_of
from registry.formats.qisxml.read_gates import read_labels, read_parameter
from registry.formats.qisxml.read_identity import read_identification, read_reference
from registry.model.circuits import (
    Action,
    Barrier,
    BitRegister,
    Circuit,
    Claim,
    ClaimKind,
    Condition,
    Equivalence,
    Map,
    Measurement,
    Operation,
    Reset,
    Step,
    on,
)
from registry.model.gates import ProprietaryData
from registry.model.identity import Reference

_CIRCUIT = ("Identification", "Name", "Description", "Input", "Output", "Step", "ProprietaryData")
_ACTIONS = ("GateRef", "CircuitRef", "Measurement")
# The prototype wraps a reference in the element for the thing that it points at.
_WRAPPERS = ("Gate", "Circuit")
_OPERATION = ("Map", *_ACTIONS, *_WRAPPERS, "ProprietaryData")
_NUMBER_LIST = re.compile(r"\s*[1-9][0-9]{0,8}(\s+[1-9][0-9]{0,8})*\s*")


class CircuitReader:
    def __init__(self, reading: ReadContext) -> None:
        self._reading = reading
        self._shortcut = FastPath()

    def circuit(self, element: Element, *other_attributes: str) -> Circuit:
        reading = self._reading
        children = reading.children(element, _CIRCUIT, ("size", *other_attributes))
        steps = children.all("Step")
        if not steps:
            reading.fault(element, "<Circuit> needs at least one <Step>")
        data, extensions = self._data(children, ("Parameter", "BitRegister", "Claim"))
        return Circuit(
            size=reading.positive(element, "size") or 0,
            steps=tuple(self._shortcut.step(child) or self._step(child) for child in steps),
            identification=read_identification(reading, children),
            name=children.text("Name"),
            description=children.text("Description"),
            inputs=read_labels(reading, children.all("Input")),
            outputs=read_labels(reading, children.all("Output")),
            parameters=tuple(read_parameter(reading, e) for e in extensions["Parameter"]),
            bit_registers=tuple(self._bit_register(e) for e in extensions["BitRegister"]),
            claims=tuple(claim for e in extensions["Claim"] if (claim := self._claim(e))),
            data=data,
            line=line_of(element),
        )

    def equivalence(self, element: Element, gate: Reference | None = None) -> Equivalence | None:
        """`gate` is given for the prototype, which writes an equivalence inside its gate."""
        reading = self._reading
        model, line = reading.attribute(element, "Model"), line_of(element)
        if gate and element.get("size") is not None:
            return Equivalence(gate, self.circuit(element, "Model"), (), model, line)
        references = () if gate else ("GateReference", "GateRef")
        children = reading.children(element, (*references, "Map", "Circuit"), ("Model",))
        if not gate and (named := children.required(*references)) is not None:
            gate = read_reference(reading, named, "gate")
        maps = tuple(m for child in children.all("Map") if (m := self._map(child)))
        inner = children.required("Circuit")
        circuit = None if inner is None else self.circuit(inner)
        return Equivalence(gate, circuit, maps, model, line) if gate and circuit else None

    def _step(self, element: Element) -> Step:
        reading = self._reading
        children = reading.children(element, ("Description", "Operation", "ProprietaryData"))
        if not children.all("Operation"):
            reading.fault(element, "<Step> needs at least one <Operation>")
        operations = [
            self._shortcut.operation(child) or self._operation(child)
            for child in children.all("Operation")
        ]
        data = tuple(read_foreign(child) for child in children.all("ProprietaryData"))
        return Step(tuple(filter(None, operations)), children.text("Description"), data)

    def _operation(self, element: Element) -> Operation | None:
        reading = self._reading
        faults = len(reading.problems)
        children = reading.children(element, _OPERATION, ("reverse",))
        if not children.all("Map"):
            reading.fault(element, "<Operation> needs at least one <Map>")
        maps = tuple(m for child in children.all("Map") if (m := self._map(child)))
        lines = tuple(line_of(child) for child in children.all("Map"))
        action = self._action(children)
        names = ("Argument", "Condition", "Bits", "Reset", "Barrier", "GateOrCircuit")
        data, extensions = self._data(children, names)
        if extensions["GateOrCircuit"] and isinstance(action, Reference):
            action = replace(action, kind="gate-or-circuit")
        for bits in extensions["Bits"]:
            if action != Measurement():
                reading.fault(bits, "<Bits> goes once, in an operation that measures")
            action = Measurement(self._numbers(bits, reading.text(bits)))
        for marker in extensions["Reset"] + extensions["Barrier"]:
            if not (isinstance(action, Reference) and action.id == "I" and len(maps) == 1):
                reading.fault(marker, "a reset or barrier goes once, on one qubit's gate I")
            elif local_name(marker) == "Reset":
                action, maps = Reset(), (Map(1, maps[0].qubit),)
            else:
                action, maps, lines = Barrier(), on(self._numbers(marker, reading.text(marker))), ()
        reverse = bool(reading.boolean(element, "reverse"))
        arguments = tuple(reading.text(child) for child in extensions["Argument"])
        conditions = tuple(self._condition(child) for child in extensions["Condition"])
        if action is None or len(reading.problems) > faults:
            return None
        line = line_of(element)
        return Operation(action, maps, reverse, arguments, conditions, data, line, lines)

    def _action(self, children: Children) -> Action | None:
        reading = self._reading
        wrapped = children.all(*_WRAPPERS)
        element = children.required(*_ACTIONS, *(_WRAPPERS if wrapped else ()))
        if element is not None and (name := local_name(element)) in _WRAPPERS:
            element = reading.children(element, (f"{name}Ref",)).required(f"{name}Ref")
        if element is None:
            return None
        name = local_name(element)
        if name == "Measurement":
            reading.children(element, ())
            return Measurement()
        warnings = len(reading.warnings)
        reference = read_reference(reading, element, "gate" if name == "GateRef" else "circuit")
        if reference and len(reading.warnings) == warnings:
            self._shortcut.learn(element, reference)
        return reference

    def _map(self, element: Element) -> Map | None:
        reading = self._reading
        reading.children(element, (), ("qubit", "input", "value"))
        number = reading.positive(element, "input")
        qubit, value = (
            reading.optional_positive(element, "qubit"),
            reading.boolean(element, "value"),
        )
        if element.get("qubit") is None and value is None:
            reading.fault(element, "<Map> needs a qubit, or a value to make it a fresh ancilla")
        return Map(number, qubit, value) if number else None

    def _data(
        self, children: Children, names: tuple[str, ...]
    ) -> tuple[tuple[ProprietaryData, ...], dict[str, list[Element]]]:
        """Other tools' data as it stands, and our extensions by name."""
        foreign = []
        extensions: dict[str, list[Element]] = {name: [] for name in names}
        for element in children.all("ProprietaryData"):
            if is_extension(element):
                for name, child in self._reading.each_child(element, names):
                    extensions[name].append(child)
            else:
                foreign.append(read_foreign(element))
        return tuple(foreign), extensions

    def _numbers(self, element: Element, text: str | None) -> tuple[int, ...]:
        if text and _NUMBER_LIST.fullmatch(text):
            return tuple(map(int, text.split()))
        tag = local_name(element)
        self._reading.fault(element, f"<{tag}> needs a list of numbers from 1 up, such as 1 2 3")
        return ()

    def _condition(self, element: Element) -> Condition:
        reading = self._reading
        reading.children(element, (), ("bits", "value", "negated"))
        value = reading.attribute(element, "value") or ""
        if not re.fullmatch(r"[0-9]{1,4000}", value):
            reading.fault(element, "value of <Condition> must be a whole number, 0 or more")
            value = "0"
        bits = self._numbers(element, element.get("bits"))
        return Condition(bits, int(value), bool(reading.boolean(element, "negated")))

    def _bit_register(self, element: Element) -> BitRegister:
        reading = self._reading
        reading.children(element, (), ("name", "size"))
        name = reading.attribute(element, "name") or "c"
        return BitRegister(name, reading.positive(element, "size") or 0)

    def _claim(self, element: Element) -> Claim | None:
        reading = self._reading
        text, kind = reading.text(element, ("kind",)), reading.attribute(element, "kind")
        if kind not in get_args(ClaimKind):
            kinds = ", ".join(get_args(ClaimKind))
            reading.fault(element, f"kind of <Claim> is {kind!r}; it must be one of {kinds}")
            return None
        try:
            if kind == "equivalence":
                Reference.parse("item", text)
        except RegistryError as error:
            reading.fault(element, error.detail)
            return None
        return Claim(cast(ClaimKind, kind), text, line_of(element))
