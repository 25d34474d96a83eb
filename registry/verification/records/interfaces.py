"""Interfaces: what an item takes and gives, which is what another must match to do its job."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from registry.model.circuits import Circuit, Equivalence
from registry.model.linked import Linked
from registry.model.programs import Program
from registry.model.schedule import QubitBarrier
from registry.verification.arguments import parameters_of, schedule_of, usual_arguments
from registry.verification.equivalence.deferral import DeferredCircuit
from registry.verification.equivalence.pairing import Pairs

Product = Literal[
    # The state of its qubits. Any bits only steer.
    "state",
    # Its bits, and the state of the qubits that do not end measured.
    "bits",
    # One bit for each qubit, since it ends by measuring them all.
    "readout",
    # A program's distribution of outcomes.
    "outcomes",
]


@dataclass(frozen=True)
class Interface:
    """An item's logical qubits, counted from 1, and what it declares of them.

    `overwritten` qubits are reset unread. `rounding` is the sum of all its numbers' rounding.
    `written` says of each bit of an outcome whether a measurement sets it.
    """

    size: int
    product: Product = "state"
    ancillas: Pairs = ()
    garbage: tuple[int, ...] = ()
    overwritten: tuple[int, ...] = ()
    written: tuple[bool, ...] = ()
    has_conditions: bool = False
    has_layout: bool = False
    # It has qubits outside its layout or wiring, which must start at known values.
    has_spare_qubits: bool = False
    # Its layout leaves qubits in other places than they started in.
    permutes: bool = False
    has_parameters: bool = False
    rounding: float = 0

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Interface":
        names = "garbage", "overwritten", "written"
        tuples: dict[str, Any] = {name: tuple(data[name]) for name in names}
        tuples["ancillas"] = tuple(map(tuple, data["ancillas"]))
        return cls(**{**data, **tuples})


def interface_of(linked: Linked) -> Interface:
    item = linked.item
    if isinstance(item, Program):
        return Interface(0, "outcomes")
    arguments = usual_arguments(item)
    circuit, steps = DeferredCircuit(linked, arguments), schedule_of(linked, arguments).instructions
    layout = item.layout if isinstance(item, Circuit) else None
    is_rewired = isinstance(item, Equivalence) and item.wiring != tuple(range(1, item.size + 1))
    return Interface(
        circuit.size,
        _product(circuit),
        tuple(sorted((qubit + 1, int(value)) for qubit, value in circuit.ancillas.items())),
        tuple(sorted(qubit + 1 for qubit in circuit.garbage)),
        tuple(qubit for qubit, wire in enumerate(circuit.inputs, 1) if wire is None),
        written=tuple(wire is not None for wire in circuit.bits),
        has_conditions=any(not isinstance(s, QubitBarrier) and s.conditions for s in steps),
        has_layout=layout is not None or is_rewired,
        has_spare_qubits=circuit.device_size > circuit.size,
        permutes=layout is not None and layout.start != layout.end,
        has_parameters=bool(parameters_of(item)),
        rounding=sum(error * count for (_, error), count in circuit.roundings.items()),
    )


def _product(circuit: DeferredCircuit) -> Product:
    written = {n: wire for n, wire in enumerate(circuit.bits) if wire is not None}
    if not written:
        is_read = circuit.collapsed.issuperset(circuit.outputs) and not circuit.garbage
        return "readout" if is_read else "state"
    if sorted(written.values()) == sorted(circuit.outputs):
        return "readout"
    takes_input = any(
        w is not None and q not in circuit.ancillas for q, w in enumerate(circuit.inputs)
    )
    return "state" if takes_input and circuit.steering.issuperset(written) else "bits"
