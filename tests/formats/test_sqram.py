from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from registry import formats
from registry.errors import Refused
from registry.formats.source import Source
from registry.formats.sqram.assembler import assemble
from registry.formats.sqram.instructions import listing
from registry.linking.assembly import load
from registry.model.circuits import (
    BitRegister,
    Circuit,
    Condition,
    Measurement,
    Operation,
    Reset,
    on,
    pack_steps,
)
from registry.model.identity import Identification, builtin_gate
from registry.model.linked import Selection
from registry.model.matrices import gate_of
from registry.simulation.machines.sqram import execute
from tests import oracle
from tests.circuits import circuit, circuits, linked, random_unitary
from tests.corpus import corpus_source


def read(text):
    return load(Source("p.sqram", text.encode())).main()


def written(item):
    return formats.write(Selection.of(item), "sqram")


def matrix_of(text):
    """Multiplies out gate instructions from the text alone, by the paper's table."""
    rows = [line.split() for line in text.splitlines() if not line.startswith(";")]
    size = rows.count(["AQBIT"])
    fixed = {
        "HDMD": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
        "PHASE": np.diag([1, 1j]),
        "PI": np.diag([1, np.exp(1j * np.pi / 4)]),
    }
    tensor = np.eye(2**size, dtype=complex).reshape([2] * size + [-1])
    for name, target, *rest in rows[size:]:
        qubits = [int(target, 16)]
        if name == "CNOT":
            qubits[:0] = map(int, rest[1::2])
            at = 2 * sum((flag == "0") << n for n, flag in enumerate(reversed(rest[2::2])))
            gate = np.eye(2 ** len(qubits))
            gate[[at, at + 1]] = gate[[at + 1, at]]
        else:
            gate = np.array(rest, float).view(complex) if name == "GATE" else fixed[name]
        tensor = oracle.apply(gate, qubits, tensor)
    return tensor.reshape(2**size, -1)


@pytest.mark.parametrize("qubits", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
def test_a_random_unitary_compiles_to_itself(qubits, seed):
    matrix = random_unitary(qubits, seed)
    assert oracle.same_up_to_phase(matrix_of(written(linked(gate_of(matrix, "u")))), matrix)


@given(circuits(custom=True, max_qubits=3))
def test_circuits_go_out_and_come_back(item):
    assert oracle.same_up_to_phase(oracle.unitary(read(written(item))), oracle.unitary(item))


@given(circuits(dynamic=True, max_qubits=3))
def test_dynamic_circuits_keep_their_outcomes(item):
    found = execute(assemble(written(item)))
    assert oracle.same_distribution(found.outcomes, oracle.distribution(item))


@st.composite
def tangles(draw):
    """Measurements, resets and gates under any conditions, on bits written in any order."""
    bits = st.lists(st.integers(1, 3), min_size=1, max_size=2).map(tuple)
    conditions = st.lists(st.builds(Condition, bits, st.integers(0, 2), st.booleans()), max_size=2)
    actions = [builtin_gate("H"), builtin_gate("SQRT-NOT"), Reset()]
    actions += [Measurement(bit) for bit in [(), (1,), (2,), (3,)]]
    operations = list(circuit("H 1; H 2; T 2; H 2; C-NOT 1 2").operations())
    for action in draw(st.lists(st.sampled_from(actions), min_size=3, max_size=7)):
        qubit = on([draw(st.integers(1, 2))])
        operations.append(Operation(action, qubit, conditions=tuple(draw(conditions))))
    operations += [Operation(Measurement((3 + qubit,)), on([qubit])) for qubit in (2, 1)]
    registers = (BitRegister("c", 5),)
    return linked(Circuit(2, pack_steps(operations), Identification("c"), bit_registers=registers))


@given(tangles())
@pytest.mark.parametrize("notation", ["sqram", "qcl"])
def test_any_conditions_keep_their_outcomes(notation, item):
    text = formats.write(Selection.of(item), notation)
    if notation == "sqram":
        found = execute(assemble(text)).outcomes
    else:
        found = oracle.distribution(load(Source("p.qcl", text.encode())).main())
    assert oracle.same_distribution(found, oracle.distribution(item))


def test_a_measured_bit_is_tested_by_a_jump_and_costs_no_qubit():
    operations = [
        *circuit("H 1").operations(),
        Operation(Measurement((1,)), on([1])),
        Operation(Reset(), on([1])),
        Operation(builtin_gate("X"), on([2]), conditions=(Condition((1,), 1),)),
        Operation(Measurement((2, 3)), on([1, 2])),
    ]
    main = replace(circuit("I 2"), steps=pack_steps(operations))
    text = written(linked(replace(main, bit_registers=(BitRegister("c", 3),))))
    assert (text.count("AQBIT"), text.count("JUMPZ")) == (2, 2)
    assert execute(assemble(text)).outcomes == {"000": 0.5, "101": 0.5}


def test_gates_that_have_an_instruction_use_it():
    lines = written(linked(circuit("H 1; S 2; T 3; X 1; TOFFOLI 3 1 2"))).splitlines()
    assert lines[4:] == ["HDMD 0x00", "PHASE 0x01", "PI 0x02", "CNOT 0x00 0", "CNOT 0x01 2 2 0 0 0"]


def test_a_gate_that_is_not_unitary_is_refused():
    with pytest.raises(Refused, match="gate bad is not unitary"):
        written(linked(gate_of(np.diag([1, 2 + 0j]), "bad")))


def test_deutsch_reads_as_a_circuit():
    item = load(corpus_source("papers/deutsch.sqram")).main()
    assert item.id == "deutsch"
    assert oracle.distribution(item) == pytest.approx({"1": 1})


def test_loose_spelling_and_listing():
    code = assemble(
        "top :\taqbit ; x\n loadl\u00a0-0x10\nJumpZ end\ngate 0, .707 .707 .707 -.707\nend:"
    )
    assert np.allclose(code[3].matrix, np.array([[1, 1], [1, -1]]) / np.sqrt(2), 0, 1e-12)
    assert [(step.name, step.operand) for step in assemble(listing(code))] == [
        ("AQBIT", 0), ("LOADL", -16), ("JUMPZ", 4), ("GATE", 0),
    ]  # fmt: skip


def test_a_counted_loop_is_unrolled():
    loop = "AQBIT LOADL 4 top: PI 0 LOADL 1 SUBTRACT LOAD 0 JUMPZ end LOADL 0 JUMPZ top end:"
    assert np.allclose(oracle.unitary(read(loop)), np.diag([1, -1]))


@pytest.mark.parametrize(
    ("text", "place", "message"),
    [
        ("AQBIT\nHADAMARD 0", (2, 1), "not an instruction"),
        ("AQBIT\n HDMD", (2, 2), "takes one operand"),
        ("AQBIT 1", (1, 7), "takes no operand"),
        ("AQBIT\nHDMD q", (2, 6), "neither a number"),
        ("AQBIT\nHDMD -1", (2, 6), "negative"),
        ("AQBIT\nHDMD 1", (2, 1), "qubit 1 is not allocated"),
        ("AQBIT\nCNOT 0 1 0 0", (2, 10), "twice"),
        ("AQBIT\nCNOT 0 1 1 2", (2, 12), "inverted"),
        ("AQBIT\nCNOT 0 99999999999 1", (2, 1), "pair"),
        ("AQBIT\nGATE 0 1 0 0 0\n 0 0 2 0", (2, 1), "not unitary"),
        ("AQBIT\nGATE 0 1e999 0 0 1", (2, 8), "not a real number"),
        ("AQBIT\nGATE 0 1e300 0 0 1", (2, 1), "not unitary"),
        ("LOADL 0\nJUMPZ away", (2, 7), "no label"),
        ("a:\na: HALT", (2, 1), "already on line 1"),
        ("LOADL 1\nADD", (2, 1), "stack is empty"),
        ("LOADL 1\na: LOAD 0\nADD LOADL 0 JUMPZ a", (3, 1), "64 bits"),
        ("; nothing", (1, 1), "no instruction"),
        ("HALT", (1, 1), "no qubit"),
        ("AQBIT HDMD 0 MSRE 0\nJUMPZ a PI 0 a: MSRE 0", (2, 1), "branches on .* straight-line"),
        ("AQBIT a: HDMD 0 MSRE 0\nJUMPZ a", (2, 1), "loops on .* straight-line"),
        ("AQBIT MSRE 0 a: LOAD 0\nJUMPZ a", (2, 1), "loops on .* straight-line"),
    ],
)
def test_errors_give_the_place_and_cause(text, place, message):
    with pytest.raises(Refused, match=message) as caught:
        read(text)
    (problem,) = caught.value.problems
    assert (problem.file, problem.line, problem.column) == ("p.sqram", *place)


def test_a_cnot_too_wide_for_a_matrix_is_one_operation():
    controls = " ".join(f"{qubit} 0" for qubit in range(1, 30))
    source = Source("p.sqram", ("AQBIT\n" * 30 + f"CNOT 0 29 {controls}").encode())
    (operation,) = formats.read(source).libraries[0].items[-1].operations()
    assert operation.qubits == (*range(2, 31), 1)
