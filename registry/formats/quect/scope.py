"""What the names in a drawing stand for."""

from dataclasses import dataclass, field, replace

import numpy as np

from registry.errors import Refused
from registry.formats.quect.expressions import number_text
from registry.formats.quect.labels import CIRCUIT, GATE, BoxLabel
from registry.gates import builtin
from registry.model.circuits import Circuit
from registry.model.gates import Gate, Parameter
from registry.model.identity import Reference, builtin_gate
from registry.model.matrices import gate_of
from registry.model.names import Urn
from registry.settings import NESTING, Setting

INVERSION_QUBITS = Setting(
    "QISREG_MAX_INVERSION_QUBITS", 9, "Qubits of QuECT's IM, whose matrix has no zeros"
)
INVERSION = "IM"
# The paper's names, with how many arguments each takes there.
_PAPER_NAMES = {("HADAMARD", 0): "H", ("R", 1): "P"}


@dataclass(frozen=True, slots=True)
class Target:
    """What a box calls. Where `size` is None, it is checked when the reference is pinned."""

    reference: Reference
    size: int | None = None
    parameters: tuple[Parameter, ...] = ()

    @classmethod
    def of(cls, reference: Reference, item: Gate | Circuit) -> "Target":
        return cls(reference, item.size, item.parameters)


@dataclass
class Scope:
    """`made` gathers the gates that are generated for the width at which they are drawn."""

    numbers: dict[str, complex] = field(default_factory=dict)
    aliases: dict[str, BoxLabel] = field(default_factory=dict)
    targets: dict[str, Target] = field(default_factory=dict)
    made: dict[Reference, Gate] = field(default_factory=dict)

    def spellings(self, parameters: tuple[Parameter, ...]) -> dict[str, str]:
        """For the names in an expression: numbers are filled in, and parameters stay."""
        numbers = {name: number_text(value) for name, value in self.numbers.items()}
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

    def target(self, label: BoxLabel, qubits: int) -> Target:
        """`qubits` is how many the box is drawn over."""
        if label.name in self.targets:
            return self.targets[label.name]
        if label.name == INVERSION:
            return self._inversion(qubits)
        name = builtin_meant(label.name, len(label.arguments))
        if name is None:
            return self.elsewhere(label.name)
        gate = builtin.gates()[name]
        if name != label.name or not _is_core(name):
            return Target.of(builtin_gate(name), gate)
        # The search order finds a core gate by itself, after any of that ID in the same batch.
        # That one is as wide if it is a C-NOT or the like, but an S or a T may be anything.
        target = self.elsewhere(name)
        return (
            replace(target, size=gate.size, parameters=gate.parameters) if gate.size > 1 else target
        )

    def elsewhere(self, name: str) -> Target:
        """A name that only the registry knows."""
        if name.startswith(CIRCUIT):
            return Target(Reference.parse("circuit", name.removeprefix(CIRCUIT)))
        if name.startswith(GATE) or (name in builtin.gates() and _is_core(name)):
            return Target(Reference.parse("gate", name.removeprefix(GATE)))
        return Target(Reference.parse("gate-or-circuit", name))

    def _inversion(self, qubits: int) -> Target:
        INVERSION_QUBITS.check(qubits, f"{INVERSION} is drawn over {qubits} qubits")
        reference = Reference("gate", f"{INVERSION}.{qubits}")
        if reference not in self.made:
            side = 1 << qubits
            matrix = 2 / side - np.eye(side, dtype=np.complex128)
            gate = gate_of(matrix, reference.id or "")
            self.made[reference] = replace(gate, name="Inversion about the mean")
        return Target.of(reference, self.made[reference])


def builtin_meant(name: str, arguments: int) -> str | None:
    """A bare `U` or `P` is left for an agency's own gate, since the built-in ones need angles."""
    name = _PAPER_NAMES.get((name, arguments), name)
    gate = builtin.gates().get(name)
    return name if gate is not None and bool(gate.parameters) == bool(arguments) else None


def _is_core(name: str) -> bool:
    return Urn.parse(builtin.items()[name].urn).library == builtin.CORE
