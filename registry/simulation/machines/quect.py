"""QuECT with Python as the host language."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from random import Random
from typing import Protocol, Self

import numpy as np

from registry.builder.callees import Callee
from registry.errors import OverLimit, Refused
from registry.formats.qqcs.oracles import xor_oracle
from registry.formats.quect.drawn_circuit import DrawnCircuit
from registry.formats.quect.labels import CIRCUIT, GATE, BoxLabel
from registry.formats.quect.scope import DrawingScope
from registry.formats.quect.sections import chunks_of, rows_of
from registry.gates import builtin
from registry.model.circuits import Equivalence
from registry.model.expansion import expand
from registry.model.gates import Gate
from registry.model.identity import Identification, Reference
from registry.model.libraries import Document, Library
from registry.model.linked import Linked
from registry.model.matrices import gate_of, is_unitary
from registry.model.names import NAME_RULE, Urn, as_name, is_name
from registry.model.programs import Program
from registry.settings import MATRIX_QUBITS, QUBITS
from registry.simulation import run


class _ItemSource(Protocol):
    def get(self, ref: str, /) -> object: ...


class Machine:
    """Builds a circuit from chunks of QuECT, and runs it.

    A name in a chunk is one that is bound, or a built-in gate, or else is asked of `registry`.
    `name` is the ID of the circuit in `document()`, and `seed` makes `sample()` repeatable.
    """

    def __init__(
        self,
        qubits: int,
        *,
        name: str = "circuit",
        registry: _ItemSource | None = None,
        seed: int | None = None,
    ) -> None:
        if not isinstance(qubits, int | np.integer) or qubits < 1:
            raise Refused(f"a machine has a whole number of qubits, 1 or more, not {qubits!r}")
        QUBITS.check(qubits, f"the machine has {qubits:,} qubits")
        if not is_name(name):
            raise Refused(f"{name!r} cannot be the circuit's name; {NAME_RULE}")
        self._name = name
        self._builder = DrawnCircuit(int(qubits))
        self._scope = _MachineScope(registry=registry, ids={name})
        self._random = Random(seed)

    @staticmethod
    def oracle(function: Callable[[int], int], inputs: int, outputs: int = 1) -> Linked:
        """The gate that takes |x>|y> to |x>|y xor function(x)>, for binding to a name."""
        if min(inputs, outputs) < 1:
            raise Refused("an oracle has at least one input qubit and one output qubit")
        MATRIX_QUBITS.check(inputs + outputs, f"the oracle is on {inputs + outputs} qubits")
        values = [function(x) for x in range(1 << inputs)]
        for x, value in enumerate(values):
            if not isinstance(value, int | np.integer | np.bool_) or not 0 <= value < 1 << outputs:
                accepted = f"a whole number from 0 to {(1 << outputs) - 1}"
                raise Refused(f"the function gives {value!r} for {x}; it must give {accepted}")
        return Linked(gate_of(xor_oracle([int(value) for value in values], outputs), "oracle"))

    def bind(self, /, **names: object) -> Self:
        """Gives names to numbers, oracles, matrices, registered items, or text such as "P(pi)"."""
        for name, value in names.items():
            self._scope.bind(name, value)
        return self

    def apply(self, chunk: str, /, **names: object) -> Self:
        """Binds any names, then adds the chunk. With a ket on every line, it starts afresh."""
        self.bind(**names)
        drawn = list(chunks_of(rows_of(chunk)))
        if not drawn:
            raise Refused.at(1, "nothing is drawn; a line of a circuit looks like --[H]--", 1)
        for each in drawn:
            is_new = all(wire.ket is not None for wire in each.wires)
            builder = DrawnCircuit(self._builder.size) if is_new else self._builder
            builder.add_chunk(each, self._scope)
            self._builder = builder
        return self

    def distribution(self) -> dict[str, float]:
        """The probability of each outcome of the lines marked `>`, or with none, of all lines."""
        result = run(expand(self._linked()))
        if result.shots is not None:
            raise OverLimit("the distribution is too large to give; measure fewer lines, or sample")
        return result.outcomes

    def sample(self) -> str:
        """One outcome, with the top line's bit first."""
        (outcome,) = run(expand(self._linked()), 1, self._random.getrandbits(32)).outcomes
        return outcome

    def document(self) -> Document:
        """The circuit and its own gates, for publishing. Registered items are referred to."""
        linked = self._linked()
        own = [target.item for target in linked.targets.values() if not target.urn]
        library = Library.of([*own, linked.item])
        return Document((replace(library, identification=Identification(self._name)),))

    def _linked(self) -> Linked:
        return Linked(self._builder.build(self._name), targets=self._builder.targets)


@dataclass
class _MachineScope(DrawingScope):
    """Names that are bound from Python. Others are looked up in `registry` at once."""

    registry: _ItemSource | None = None
    ids: set[str] = field(default_factory=set)
    _own: dict[object, Callee] = field(default_factory=dict)

    def bind(self, name: str, value: object) -> None:
        if isinstance(value, numbers.Complex):
            if not np.isfinite(complex(value)):
                raise Refused(f"{name} is {value}, which is not a finite number")
            self.numbers[name] = complex(value)
        elif isinstance(value, str):
            self.aliases[name] = BoxLabel.parse(value.strip())
        else:
            self.callees[name] = self._callee_of(name, value)
            self.aliases.pop(name, None)

    def elsewhere(self, name: str) -> Callee:
        ref = name.removeprefix(GATE).removeprefix(CIRCUIT)
        if ref in builtin.gates():
            found: object = builtin.items()[ref]
        elif self.registry is not None:
            found = self.registry.get(ref)
        else:
            raise Refused(f"{name} is not bound, and no built-in gate has that ID")
        self.callees[name] = self._callee_of(name, found)
        return self.callees[name]

    def _callee_of(self, name: str, value: object) -> Callee:
        linked = getattr(value, "linked", value)
        if not isinstance(linked, Linked):
            return self._own_gate(name, _gate_from(name, value))
        item = linked.item.circuit if isinstance(linked.item, Equivalence) else linked.item
        if isinstance(item, Gate) and not linked.urn:
            return self._own_gate(name, item)
        if isinstance(item, Program) or not linked.urn:
            raise Refused(f"{name} must be a gate or a published circuit, and {linked.id} is not")
        reference = Reference.to(item.kind, Urn.parse(linked.urn))
        return Callee(reference, item.size, item.parameters, linked)

    def _own_gate(self, name: str, gate: Gate) -> Callee:
        """A name may be bound anew in each turn of a loop, so each matrix gets an ID of its own."""
        if gate not in self._own:
            gate_id = as_name(name)[:180]
            while gate_id in self.ids:
                gate_id += f"-{len(self.ids)}"
            self.ids.add(gate_id)
            named = replace(gate, identification=Identification(gate_id), name=gate_id)
            self._own[gate] = Callee.of(Linked(named))
        return self._own[gate]


def _gate_from(name: str, value: object) -> Gate:
    if callable(value):
        raise Refused(
            f"{name} is a function; wrap it with Machine.oracle(function, inputs, outputs)"
        )
    try:
        matrix = np.asarray(value, np.complex128)
    except (TypeError, ValueError):
        matrix = np.zeros(0, np.complex128)
    size = len(matrix).bit_length() - 1 if matrix.ndim == 2 else 0
    if size < 1 or matrix.shape != (1 << size, 1 << size):
        accepted = "a number, text, an oracle, a registered item or a matrix of side 2, 4, 8..."
        raise Refused(f"{name} must be {accepted}, but is a {type(value).__name__}")
    MATRIX_QUBITS.check(size, f"{name} is a matrix on {size} qubits")
    if not is_unitary(matrix):
        raise Refused(f"{name} is not unitary")
    return gate_of(matrix, name)
