"""What .qc, .tfc, .real and Quipper share: round trips, saved forms, recognition and fuzzing."""

import random
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from registry import formats
from registry.errors import Refused, RegistryError
from registry.formats.source import Source
from registry.gates import builtin
from registry.linking.assembly import load
from registry.model.circuits import (
    Ancilla,
    BitRegister,
    Condition,
    Layout,
    Measurement,
    Operation,
    Step,
    on,
)
from registry.model.gates import Label
from registry.model.identity import Reference, builtin_gate
from registry.model.linked import Selection
from registry.model.matrices import gate_of
from tests import oracle
from tests.circuits import REVERSIBLE, circuit, circuits, linked
from tests.formats.plain_gates import comments, labels
from tests.formats.qiskit_judge import read, write
from tests.formats.test_line_formats import MAJORITY
from tests.reference import DOCS

FORMS = ("qc", "tfc", "real", "quipper")
SAMPLES = {
    "qc": "# Ünï\n.v a b c\n.i a b\n.o c\nBEGIN f (x, y)\nT* x; tof x' y\nEND f\n"
    "BEGIN\nH a\nf^2 a c\nRz(pi/2^3) b\nEND\n",
    "tfc": MAJORITY,
    "real": ".version 2.0\n.numvars 3\n.variables a b c\n.inputs a b 0\n.constants --0\n"
    ".garbage 1--\n.module m\n.variables x y\n.begin\nv+ x y\n.end\n"
    ".begin\np a b c\nq2:4 -a b # Ünï\nm c a\n.end\n",
    "quipper": 'Inputs: 0:Qbit, 1:Qbit\nComment["Ünï"](0:"a")\nQInit0(2)\n'
    'Subroutine(x2)["f", shape "s"]* (0,2) -> (0,2) with controls=[-1]\nQTerm0(2)\nQMeas(1)\n'
    'QRot["exp(-i%Z)",0.25](0) with controls=[+1]\nCGate["not"](3,1)\nCDiscard(3)\n'
    'Outputs: 0:Qbit, 1:Cbit\n\nSubroutine: "f"\nShape: "s"\nControllable: yes\n'
    'Inputs: 0:Qbit, 1:Qbit\nQGate["W"](0,1) with nocontrol\nOutputs: 0:Qbit, 1:Qbit\n',
}


def again(item, form):
    return read(write(item, form), f"main.{form}")


@pytest.mark.parametrize("form", ["qc", "real", "quipper"])
@settings(max_examples=20)
@given(circuits(custom=True))
def test_random_circuits_come_back(form, item):
    before, after = oracle.unitary(item), oracle.unitary(again(item, form))
    assert oracle.same_up_to_phase(after, before, 1e-10)
    assert form != "quipper" or np.allclose(after, before, 0, 1e-10)


@pytest.mark.parametrize("gate_id", builtin.gates())
def test_every_built_in_gate_comes_back(gate_id):
    gate = builtin.gates()[gate_id]
    angles = ("0.7", "-1.9", "2.3", "pi/3")[: len(gate.parameters)]
    use = Operation(builtin_gate(gate_id), on(range(gate.size, 0, -1)), True, angles)
    item = linked(replace(circuit("I 1", gate.size), steps=(Step((use,)),)))
    before = oracle.unitary(item)
    assert np.allclose(oracle.unitary(again(item, "quipper")), before, 0, 1e-12)
    for form in ("qc", "real"):
        assert oracle.same_up_to_phase(oracle.unitary(again(item, form)), before, 1e-12)


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=15)
@given(circuits(REVERSIBLE, 5))
def test_random_reversible_circuits_come_back(form, item):
    assert np.array_equal(oracle.unitary(again(item, form)), oracle.unitary(item))


@settings(max_examples=25)
@given(circuits(max_qubits=3, dynamic=True))
def test_circuits_that_measure_come_back_from_quipper(item):
    back = again(item, "quipper")
    assert oracle.same_distribution(oracle.distribution(back), oracle.distribution(item))


def test_conditions_on_measurements_and_resets_come_back_from_quipper():
    item = read("""OPENQASM 3; qubit[3] q; bit[2] c; bit d;
        ry(1) q[0]; ry(2) q[1]; ry(0.7) q[2]; c[0] = measure q[0]; c[1] = measure q[1];
        if (c != 2) reset q[2];
        d = measure q[0];
        if (c[1]) d = measure q[2];""")
    back = again(item, "quipper")
    assert oracle.same_distribution(oracle.distribution(back), oracle.distribution(item))


def test_any_permutation_is_written_as_toffoli_gates():
    matrix = np.eye(8, dtype=complex)[random.Random(1).sample(range(8), 8)]
    assert np.array_equal(oracle.unitary(again(linked(gate_of(matrix, "f")), "tfc")), matrix)


@pytest.mark.parametrize("form", FORMS)
def test_a_wide_toffoli_is_written_on_one_row(form):
    names = ",".join(f"x{n}" for n in range(200))
    item = read(f".v {names}\nBEGIN\nt200 {names}\nEND", "main.tfc")
    assert again(item, form).item.steps == item.item.steps


@pytest.mark.parametrize(
    ("form", "row"),
    [("tfc", "t4 a',b,c,d"), ("real", "t4 -a b c d"), ("quipper", "controls=[-0,+1,+2]")],
)
def test_declarations_and_negative_controls_come_back(form, row):
    item = read(MAJORITY, "main.tfc")
    back = again(item, form).item
    assert row in write(item, form) and not formats.export_warnings(Selection.of(item), form)
    assert (back.ancillas, back.garbage) == ((Ancilla(4, True),), (1, 2, 3))
    assert back.inputs == item.item.inputs and labels(back.outputs)[4] == "minority"
    assert list(back.operations()) == list(item.item.operations())


def test_what_a_notation_cannot_declare_is_a_warning():
    item = read(MAJORITY, "main.tfc")
    ones, garbage = formats.export_warnings(Selection.of(item), "qc")
    assert "ancillas at 1" in ones and "garbage" in garbage
    assert again(item, "qc").item.ancillas == (Ancilla(4),)
    assert oracle.distribution(again(item, "qc")) == {"0001": 1}
    placed = linked(circuit("X 1", 2, layout=Layout((1, 2), (2, 1)), ancillas=(Ancilla(2, True),)))
    for form in ("tfc", "real", "quipper"):
        (sentence,) = formats.export_warnings(Selection.of(placed), form)
        assert "layout" in sentence and again(placed, form).item.ancillas == (Ancilla(2, True),)


@pytest.mark.parametrize(
    ("form", "row", "word"),
    [
        ("qc", "rz(-3*pi/1024) q[0];", "Rz(-3pi/2^10) q0"),
        ("qc", "rz(pi/4) q[0];", "T q0"),
        ("qc", "rx(0.3) q[0];", "Rx(0.3) q0"),
        ("real", "cp(pi/2**50) q[0], q[1];", f"q2:{2**50} q0 q1"),
        ("quipper", "cp(-pi/8) q[0], q[1];", '"R(2pi/%)",16.0]*(1) with controls=[+0]'),
        ("quipper", "rz(2e-20) q[0];", '"exp(-i%Z)",1.0e-20](0)'),
    ],
)
def test_angles_are_written_as_they_were_given(form, row, word):
    assert word in write(read(f"OPENQASM 3; qubit[2] q; {row}"), form)


@pytest.mark.parametrize(
    ("form", "row", "cause"),
    [
        ("tfc", "h q;", "gate H cannot be written"),
        ("qc", "bit c = measure q;", "measures qubit 1"),
        ("real", "reset q;", "resets qubit 1"),
        ("real", "bit c; if (c) x q;", "tests a classical bit"),
    ],
)
def test_the_rest_is_refused_by_name(form, row, cause):
    with pytest.raises(Refused, match=cause):
        write(read(f"OPENQASM 3; qubit q; {row}"), form)


@pytest.mark.parametrize("form", FORMS)
def test_hostile_names_and_comments_stay_text(form):
    hostile = 'x"\\]()\nEND\r.end\u2028t1 a;X a\x85Outputs: none #'
    names = [hostile, "-a", "a'", "a b", "a,b", "q5"]
    item = circuit("C-NOT 1 2; TOFFOLI 2 3 4; FREDKIN 5 6 7", description=hostile)
    steps = tuple(replace(step, description=hostile) for step in item.steps)
    named = tuple(map(Label, range(1, 7), names))
    item = linked(replace(item, steps=steps, inputs=named, outputs=named))
    back = again(item, form)
    assert np.array_equal(oracle.unitary(back), oracle.unitary(item))
    assert comments(back.item)[-1].split() == hostile.split()


@pytest.mark.parametrize("form", FORMS)
def test_a_file_reads_alike_however_it_is_saved(form):
    text = SAMPLES[form]
    padded = "\n \n" + "".join(f"\t {row}  \n\n" for row in text.splitlines())
    tabbed = "\n".join(row if "#" in row else row.replace(" ", "\t ") for row in text.split("\n"))
    clean = formats.read(Source(f"main.{form}", text.encode())).libraries
    for data in (
        text.encode("utf-8-sig"),
        text.encode("utf-16"),
        text.encode("cp1252"),
        text.replace("\n", "\r\n").encode() + b"\x1a",
        padded.encode(),
        tabbed.encode(),
    ):
        assert formats.recognise(Source("main", data)).name == form
        assert formats.read(Source("main", data)).libraries == clean


@pytest.mark.parametrize("page", ["line-formats.md", "quipper.md"])
def test_the_examples_in_the_docs_are_read(page):
    examples = re.findall(
        r"```(qc|tfc|real|quipper)\n(.*?)```", (DOCS / "formats" / page).read_text(), re.DOTALL
    )
    assert examples
    for form, text in examples:
        source = Source("example", text.encode())
        assert formats.recognise(source).name == form and not formats.read(source).warnings


def test_commas_alone_do_not_make_a_tfc_file():
    assert formats.recognise(Source("-", b".v a,b\nBEGIN\nH a\nEND")).name == "qc"


@pytest.mark.parametrize("form", FORMS)
def test_a_damaged_file_is_read_or_refused_with_a_line(form):
    rng, text, kept = random.Random(form), SAMPLES[form], 0
    for _ in range(250):
        start, other = rng.randrange(len(text)), rng.randrange(len(text))
        piece = rng.choice(["", "9" * 5000, text[other : other + rng.randint(1, 30)]])
        damaged = text[:start] + piece + text[start + rng.randint(0, 6) :]
        try:
            item = load(Source(f"main.{form}", damaged.encode())).main()
        except RegistryError as error:
            assert error.problems and all(problem.line for problem in error.problems), damaged
        else:
            kept += 1
            assert again(item, form).item.size >= item.item.size
    assert kept


def test_comments_do_not_make_the_uses_of_a_subcircuit_share_its_bits():
    fields = {"bit_registers": (BitRegister("c", 1),)}
    flip = Operation(builtin_gate("X"), on([1]))
    # Its bit is 0 when it is tested, so each use flips the qubit once.
    body = replace(flip, conditions=(Condition((1,), 0),)), Operation(Measurement((1,)), on([1]))
    inner = replace(circuit("X 1", 1, "inner", **fields), steps=tuple(Step((op,)) for op in body))
    use = Step((Operation(Reference("circuit", "inner"), on([1])),), description="once")
    item = linked(inner, replace(circuit("X 1"), steps=(use, use)))
    (outcome,) = oracle.distribution(again(item, "quipper"))
    assert outcome[0] == "0"
