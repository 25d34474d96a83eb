"""What the names in a drawing stand for."""

from dataclasses import dataclass, field, replace

import numpy as np

from registry.builder.callees import Callee, builtin_callee
from registry.errors import Refused
from registry.formats.quect.labels import CIRCUIT, GATE, BoxLabel
from registry.gates import builtin
from registry.gates.records import meanings
from registry.model.gates import Parameter
from registry.model.identity import Reference
from registry.model.linked import Linked
from registry.model.matrices import gate_of
from registry.model.names import Urn
from registry.model.printer import complex_text
from registry.settings import NESTING, Setting

INVERSION_QUBITS = Setting(
    "QISREG_MAX_INVERSION_QUBITS", 9, "Qubits of QuECT's IM, whose matrix has no zeros"
)
INVERSION = "IM"


@dataclass
class DrawingScope:
    """The names that are bound, and the IM gate made for each width at which it is drawn."""

    numbers: dict[str, complex] = field(default_factory=dict)
    aliases: dict[str, BoxLabel] = field(default_factory=dict)
    callees: dict[str, Callee] = field(default_factory=dict)
    inversions: dict[int, Linked] = field(default_factory=dict)

    def spellings(self, parameters: tuple[Parameter, ...]) -> dict[str, str]:
        """The text for each name in an expression: a number's value, or a parameter's name."""
        numbers = {name: complex_text(value) for name, value in self.numbers.items()}
        return numbers | {parameter.name: parameter.name for parameter in parameters}

    def unaliased(self, label: BoxLabel) -> BoxLabel:
        for _ in range(NESTING.value + 1):
            alias = self.aliases.get(label.name)
            if alias is None:
                return label
            if alias.arguments and label.arguments:
                raise Refused(f"{label.name} has its arguments already")
            arguments, reverse = label.arguments or alias.arguments, label.reverse != alias.reverse
            label = BoxLabel(alias.name, arguments, reverse, alias.tests + label.tests)
        raise Refused(f"{label.name} is defined in terms of itself")

    def callee(self, label: BoxLabel, qubits: int) -> Callee:
        """What a box calls that is drawn over so many qubits."""
        if label.name in self.callees:
            return self.callees[label.name]
        if label.name == INVERSION:
            return self._inversion(qubits)
        name = builtin_meant(label.name, len(label.arguments))
        if name is None:
            return self.elsewhere(label.name)
        if name != label.name or not _is_core(name):
            return builtin_callee(name)
        # A core gate is called by its bare ID, so a gate of that ID in the same batch comes first.
        # Such a C-NOT is sure to be as wide as the core's, but an S or a T may be of any size.
        callee, gate = self.elsewhere(name), builtin.gates()[name]
        if gate.size == 1:
            return callee
        return replace(callee, size=gate.size, parameters=gate.parameters)

    def elsewhere(self, name: str) -> Callee:
        """The callee for a name that only a registry can resolve."""
        if name.startswith(CIRCUIT):
            return Callee(Reference.parse("circuit", name.removeprefix(CIRCUIT)))
        if name.startswith(GATE) or (name in builtin.gates() and _is_core(name)):
            return Callee(Reference.parse("gate", name.removeprefix(GATE)))
        return Callee(Reference.parse("gate-or-circuit", name))

    def _inversion(self, qubits: int) -> Callee:
        INVERSION_QUBITS.check(qubits, f"{INVERSION} is drawn over {qubits} qubits")
        if qubits not in self.inversions:
            side = 1 << qubits
            gate = gate_of(2 / side - np.eye(side, dtype=np.complex128), f"{INVERSION}.{qubits}")
            self.inversions[qubits] = Linked(replace(gate, name="Inversion about the mean"))
        return Callee.of(self.inversions[qubits])


def builtin_meant(name: str, arguments: int) -> str | None:
    """The ID of the built-in gate that a box names, if any.

    A bare `U` or `P` is left for an agency's own gate, since the built-in ones need angles.
    """
    # The paper's `R` takes one argument. With two it is the built-in gate of that ID.
    paper_id, _ = meanings("quect").get(name, ("", False))
    if paper_id and len(builtin.gates()[paper_id].parameters) == arguments:
        return paper_id
    gate = builtin.gates().get(name)
    return name if gate is not None and bool(gate.parameters) == bool(arguments) else None


def _is_core(name: str) -> bool:
    return Urn.parse(builtin.items()[name].urn).library == builtin.CORE
