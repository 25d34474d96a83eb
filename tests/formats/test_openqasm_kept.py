"""Timing, physical qubits, angle expressions and includes, in and out of OpenQASM."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.library import zz_feature_map

from registry import formats
from registry.errors import Refused
from registry.formats.source import Source
from registry.linking.assembly import load
from registry.model.expansion import expand
from registry.simulation import unitary
from tests import oracle
from tests.formats.qiskit_judge import matrix, outcomes, read, write
from tests.formats.test_openqasm_reader import V2, V3

TIMED = """bit[1] c;
stretch g;
box[2us] {
  x $0;
  box {
    delay[160dt] $0, $2;
  }
  delay[2 * g - 0.5ns] $1;
}
c[0] = measure $0;
"""


def test_timing_and_physical_qubits_survive_the_canonical_form():
    stored = read(write(read(V3 + TIMED), "qis-xml"), "main.xml")
    assert write(stored, "qasm3") == f"{V3}\n{TIMED}"
    assert oracle.distribution(stored) == {"1": 1}


def test_a_reader_that_knows_no_timing_runs_it_alike():
    xml = write(read(V3 + TIMED), "qis-xml").replace("urn:qisreg:extension:2", "urn:other")
    assert oracle.distribution(read(xml, "main.xml")) == {"1": 1}


def test_qiskit_reads_the_timing_that_it_wrote():
    circuit = QuantumCircuit(2)
    circuit.delay(160, 0)
    with circuit.box(duration=3, unit="us"):
        circuit.cx(0, 1)
        circuit.delay(0.5, 1, unit="us")
    assert qasm3.loads(write(read(qasm3.dumps(circuit)), "qasm3")) == circuit


def test_version_2_keeps_a_delay_as_qiskit_writes_it():
    item = read(f"{V2}opaque delay(t) a; qreg q[1]; x q[0]; delay(160) q[0];")
    assert oracle.distribution(item) == {"1": 1}
    assert "delay[160dt] q[0];" in write(item, "qasm3")
    delay = QuantumCircuit.from_qasm_str(write(item, "qasm2")).data[-1].operation
    assert (delay.name, delay.duration, delay.unit) == ("delay", 160, "dt")


@pytest.mark.parametrize(
    ("old", "new"), [('unit="dt"', 'unit="dt] q; x"'), ('kind="delay"', 'kind="wait"')]
)
def test_faulty_timing_in_qis_xml_is_refused(old, new):
    with pytest.raises(Refused, match=r"<Duration> needs|kind of <Timing>"):
        read(write(read(V3 + TIMED), "qis-xml").replace(old, new), "main.xml")


@pytest.mark.parametrize("version", ["qasm2", "qasm3"])
@pytest.mark.parametrize("angle", ["a*b", "-a**2/b", "2**(a - b)", "log(a)*arcsin(b)"])
def test_any_angle_expression_is_exported(angle, version):
    item = read(
        f"input float a; input float b; qubit q; gate g(a, b) w {{ ry({angle}) w; h w; }}"
        f"rz({angle}) q; inv @ g(b, a / 2) q;"
    )
    text, expected = write(item, version), unitary(expand(item, (0.7, 0.4)))
    if version == "qasm3":
        assert f"rz({angle}) q[0];" in text
        assert np.allclose(unitary(expand(read(text), (0.7, 0.4))), expected)
    else:
        again = QuantumCircuit.from_qasm_str(f"{text}qreg r[1]; main(0.7, 0.4) r[0];")
        assert np.allclose(matrix(again), expected)


def test_qiskit_reads_back_its_feature_map():
    circuit, values = zz_feature_map(3), [0.3, 1.1, -0.8]
    again = qasm3.loads(write(read(qasm3.dumps(circuit)), "qasm3"))
    assert np.allclose(*(matrix(c.assign_parameters(values)) for c in (circuit, again)))


def source(main, **files):
    includes = {f"{name}.inc": text.encode() for name, text in files.items()}
    return Source("main.qasm", main.encode(), includes=includes)


def test_an_included_file_is_read_in_place():
    files = {"a": 'include "b.inc"; def f(qubit w) { flip w; }', "b": "gate flip w { x w; }"}
    item = load(source('include "a.inc"; qubit[2] q; f(q[1]);', **files)).main()
    assert oracle.distribution(item) == {"01": 1}


@pytest.mark.parametrize(
    ("included", "message"),
    [
        ("\ngate g w { x v; }", "a.inc:2: v is not declared"),
        ("\n\ngate ;", "a.inc:3:6: expected"),
        ("def f() {\n x v; }", "a.inc:2: v is not declared"),
        ('\ninclude "a.inc";', "a.inc:2: a.inc includes itself"),
        ('include "b.inc";', "a.inc:1: cannot include b.inc"),
    ],
)
def test_a_fault_names_the_included_file_and_its_line(included, message):
    with pytest.raises(Refused, match=message):
        formats.read(source('qubit q;\n\n\n\ninclude "a.inc"; f();', a=included))


@pytest.mark.parametrize("line", ["pragma odd", "// qisreg ancillas 0=1"])
def test_a_warning_names_the_included_file(line):
    (warning,) = formats.read(source('qubit q; include "a.inc";', a=f"\n{line}")).warnings
    assert (warning.file, warning.line) == ("a.inc", 2)


def test_qiskits_delays_of_several_lengths_are_read_from_version_2():
    theirs = QuantumCircuit(1)
    for length in (160, 32, 48):
        theirs.delay(length, 0)
    ours = qasm3.loads(write(read(qasm2.dumps(theirs)), "qasm3"))
    assert [step.operation.duration for step in ours.data] == [160, 32, 48]


def test_physical_qubits_are_kept_beside_an_ancilla():
    text = write(read("bit[2] c; x $1; c[0] = measure $1; c[1] = 1;"), "qasm3")
    assert "x $1;" in text
    assert outcomes(qasm3.loads(text)) == {"11": 1}
