"""Circuits for tests: written in a line, or drawn at random."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from registry.gates import builtin
from registry.linking.assembly import link
from registry.model.circuits import (
    Barrier,
    BitRegister,
    Circuit,
    Condition,
    Map,
    Measurement,
    Operation,
    Reset,
    on,
    pack_steps,
)
from registry.model.identity import Identification, Reference
from registry.model.libraries import Document, Library
from registry.model.matrices import gate_of

REVERSIBLE = ("X", "C-NOT", "SWAP", "TOFFOLI", "FREDKIN")
CLIFFORD = ("H", "X", "Y", "Z", "S", "SQRT-NOT", "C-NOT", "C-Z", "SWAP")
CORE = (*CLIFFORD, "I", "T", "SHIFT", "C-S", "C-T", "TOFFOLI", "FREDKIN", "DEUTSCH")


def circuit(text, size=None, circuit_id="main", **fields):
    """From text such as "H 1; C-NOT 1 2; T' 2", where a prime reverses a gate."""
    operations = []
    for statement in text.split(";"):
        name, *qubits = statement.split()
        maps = on([int(qubit) for qubit in qubits])
        operations.append(Operation(Reference("gate", name.rstrip("'")), maps, name.endswith("'")))
    size = size or max(qubit for operation in operations for qubit in operation.qubits)
    return Circuit(size, pack_steps(operations), Identification(circuit_id), **fields)


def select(*items):
    return link(Document((Library.of(items),)))


def linked(*items):
    """The last item, with its references resolved among the others and the built-in ones."""
    return select(*items).choose(items[-1].identification.id).main()


def random_unitary(qubits, seed):
    rng = np.random.default_rng(seed)
    side = 2**qubits
    return np.linalg.qr(rng.normal(size=(side, side)) + 1j * rng.normal(size=(side, side)))[0]


@st.composite
def circuits(draw, gates=CORE, max_qubits=4, custom=False, dynamic=False, nested=True):
    """A linked circuit with shuffled maps.

    `custom` adds gates with random matrices. `dynamic` adds measurement, reset, fixed inputs,
    barriers and conditions.
    """
    size = draw(st.integers(1, max_qubits))
    known = {name: builtin.gates()[name] for name in gates}
    items = []
    for width in range(1, min(size, 3) + 1) if custom else ():
        items.append(gate_of(random_unitary(width, draw(st.integers(0, 999))), f"u{width}"))
        known[f"u{width}"] = items[-1]

    def call(choices, qubits):
        name = draw(st.sampled_from([n for n, item in choices.items() if item.size <= qubits]))
        item = choices[name]
        maps = on(draw(st.permutations(range(1, qubits + 1)))[: item.size])
        arguments = tuple(repr(draw(st.integers(-300, 300)) / 97) for _ in item.parameters)
        maps = tuple(draw(st.permutations(maps)))
        return Operation(Reference(item.kind, name), maps, draw(st.booleans()), arguments)

    if nested and draw(st.booleans()):
        width = draw(st.integers(1, size))
        body = [call(known, width) for _ in range(draw(st.integers(1, 4)))]
        items.append(Circuit(width, pack_steps(body), Identification("inner")))
        known["inner"] = items[-1]
    operations = [call(known, size) for _ in range(draw(st.integers(1, 10)))]
    if dynamic:
        operations = [step for op in operations for step in draw(_made_dynamic(op, size))]
        operations += [Operation(Measurement((q,)), on([q])) for q in range(1, size + 1)]
    registers = (BitRegister("c", size), BitRegister("flags", 2)) if dynamic else ()
    main = Circuit(size, pack_steps(operations), Identification("main"), bit_registers=registers)
    return linked(*items, main)


@st.composite
def _made_dynamic(draw, operation, size):
    qubit, flag = draw(st.integers(1, size)), size + draw(st.integers(1, 2))
    condition = Condition((size + 1, size + 2), draw(st.integers(0, 3)))
    first, *rest = operation.maps
    fixed = Map(first.input, draw(st.sampled_from([first.qubit, None])), draw(st.booleans()))
    return draw(
        st.sampled_from(
            [
                [operation],
                [operation, Operation(Measurement((flag,)), on([qubit]))],
                [replace(operation, conditions=(condition,))],
                [operation, Operation(Reset(), on([qubit]))],
                [operation, Operation(Barrier(), on([qubit]))],
                [replace(operation, maps=(fixed, *rest))],
            ]
        )
    )
