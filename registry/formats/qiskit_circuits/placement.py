"""Qiskit's `TranspileLayout` and `AncillaRegister`, to and from layouts and declared ancillas.

Qiskit has no garbage, so that goes in a circuit's metadata.
"""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qiskit import transpiler
from qiskit.circuit import AncillaQubit, QuantumCircuit, QuantumRegister
from qiskit.exceptions import QiskitError

from registry.errors import Refused
from registry.model.circuits import Ancilla, Circuit, Layout

# Qiskit's ancillas have no value, so the name of their register carries it.
AT_ONE = "_starts_at_1"
NAMED_AT_ONE = re.compile(rf"{AT_ONE}(_[0-9]+)?\Z")
# It lists logical qubits, from 0, so that it stays true when a circuit is transpiled.
_GARBAGE = "qisreg_garbage"


def with_placement(built: Circuit, circuit: QuantumCircuit) -> Circuit:
    """`built` with the layout and the ancillas of the Qiskit circuit that it was made from."""
    layout, places = None, list(enumerate(circuit.qubits, 1))
    if circuit.layout is not None:
        layout = _layout(circuit)
        # Once it is laid out, only a circuit's virtual qubits still know that they are ancillas.
        places += [(qubit, circuit.layout.initial_layout[qubit - 1]) for qubit in layout.start]
    values = {number: _value(qubit) for number, qubit in places if isinstance(qubit, AncillaQubit)}
    return replace(
        built,
        layout=None if layout is None or layout.is_trivial(built.size) else layout,
        ancillas=tuple(Ancilla(*entry) for entry in sorted(values.items())),
        garbage=_garbage(circuit, layout.end if layout else range(1, built.size + 1)),
    )


def _garbage(circuit: QuantumCircuit, ends: Sequence[int]) -> tuple[int, ...]:
    listed = (circuit.metadata or {}).get(_GARBAGE, [])
    if not isinstance(listed, list | tuple) or not all(
        isinstance(index, int) and 0 <= index < len(ends) for index in listed
    ):
        raise Refused(f'metadata["{_GARBAGE}"] must list qubits from 0 to {len(ends) - 1}')
    return tuple(sorted({ends[index] for index in listed}))


def garbage_metadata(item: Circuit) -> dict[str, list[int]]:
    ends, garbage = item.layout.end if item.layout else range(1, item.size + 1), set(item.garbage)
    listed = [index for index, qubit in enumerate(ends) if qubit in garbage]
    if len(listed) < len(garbage):
        warnings.warn("garbage outside the layout is not declared to Qiskit", stacklevel=2)
    return {_GARBAGE: listed} if listed else {}


def _value(ancilla: Any) -> bool:
    register = ancilla._register
    return register is not None and NAMED_AT_ONE.search(register.name) is not None


def _layout(circuit: QuantumCircuit) -> Layout:
    given = circuit.layout
    misfit = Refused(f"the circuit's layout does not fit its {circuit.num_qubits} qubits")
    try:
        # Qiskit's methods need these two, which a layout that was made by hand lacks.
        whole = replace(
            given,
            _input_qubit_count=given._input_qubit_count or len(given.input_qubit_mapping),
            _output_qubit_list=given._output_qubit_list or circuit.qubits,
        )
        sides = whole.initial_index_layout(filter_ancillas=True), whole.final_index_layout()
    except (QiskitError, LookupError, TypeError):
        raise misfit from None
    if not all(side and set(side) <= set(range(circuit.num_qubits)) for side in sides):
        raise misfit
    start, end = (tuple(index + 1 for index in side) for side in sides)
    return Layout(start, end)


def transpile_layout(layout: Layout, qubits: Sequence[Any]) -> Any:
    """The layout as the transpiler would leave it on a circuit with these qubits."""
    count, device = len(layout.start), set(range(1, len(qubits) + 1))
    start, end = ([*side, *sorted(device.difference(side))] for side in (layout.start, layout.end))
    registers = [QuantumRegister(count, "q"), QuantumRegister(len(qubits) - count, "ancilla")]
    virtual = [qubit for register in registers for qubit in register]
    initial = transpiler.Layout({v: place - 1 for v, place in zip(virtual, start, strict=True)})
    for register in filter(len, registers):
        initial.add_register(register)
    final = transpiler.Layout({qubits[s - 1]: e - 1 for s, e in zip(start, end, strict=True)})
    positions = {qubit: position for position, qubit in enumerate(virtual)}
    return transpiler.TranspileLayout(initial, positions, final, count, list(qubits))
