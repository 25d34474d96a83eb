"""What each element means, against outcomes worked out by hand."""

import numpy as np
import pytest

from registry.formats.source import Source
from registry.linking.assembly import load
from registry.model.circuits import Condition
from registry.model.expansion import expand_keeping_calls
from registry.model.printer import argument_text
from registry.model.schedule import Apply, MeasureQubit
from registry.model.symbolic import Variable
from tests import oracle
from tests.circuits import circuit, linked
from tests.documents import step

ONE = '<Value r="1"/>'


def outcomes(text):
    return oracle.distribution(load(Source("t.xml", text.encode())).main())


def indices(*qubits):
    return "".join(f"<QubitIndex>{qubit}</QubitIndex>" for qubit in qubits)


def prepare(qubits, value=ONE, attributes=""):
    return f"<Prepare {attributes}><QubitSet>{qubits}{value}</QubitSet></Prepare>"


def test_input_one_is_the_most_significant_bit():
    assert np.argmax(np.abs(oracle.unitary(linked(circuit("C-NOT 1 2")))[:, 0b10])) == 0b11
    assert oracle.distribution(linked(circuit("X 1", size=3))) == {"100": 1}


def test_reversing_a_subcircuit_is_the_conjugate_transpose():
    text = f"""<CircuitLibrary><Circuit size="1"><Identification id="inner"/>{step("H")}{step("T")}
        </Circuit><Circuit size="1"><Step><Operation reverse="yes"><Map qubit="1" input="1"/>
        <CircuitRef id="inner"/></Operation></Step></Circuit></CircuitLibrary>"""
    expected = np.diag([1, np.exp(1j * np.pi / 4)]) @ np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    actual = oracle.unitary(load(Source("t.xml", text.encode())).main())
    assert np.allclose(actual, expected.conj().T)


def test_a_value_sets_its_qubit_first_and_makes_an_ancilla_without_one():
    maps = '<Map input="1" value="true"/><Map qubit="1" input="2" value="0"/>'
    fixed = f'<Step><Operation>{maps}<GateRef id="C-NOT"/></Operation></Step>'
    assert outcomes(f'<Circuit size="1">{step("H")}{fixed}</Circuit>') == pytest.approx({"1": 1})


def test_a_prepared_value_is_the_amplitude_of_one():
    value = '<Value i="0.6"/>'
    memory = f'<Memory size="1">{prepare(indices(1), value)}</Memory>'
    assert outcomes(f"<Program>{memory}<Measure/></Program>") == pytest.approx(
        {"0": 0.64, "1": 0.36}
    )


def test_stored_qubits_keep_their_phase():
    qubit = '<Qubit index="1"><Zero r="0.707107"/><One r="-0.707107"/></Qubit>'
    execute = f'<Execute><Circuit size="1">{step("H")}</Circuit></Execute>'
    text = f'<Program><Memory size="1">{qubit}</Memory>{execute}</Program>'
    assert outcomes(text) == pytest.approx({"1": 1})


def test_registers_ranges_and_subprograms():
    span = "<QubitRange><StartQubit>3</StartQubit><EndQubit>4</EndQubit></QubitRange>"
    reset = prepare(indices(2), attributes='reset="yes"')
    text = f"""<Program><Memory size="4"/>
      <Register size="2"><Identification id="high"/>{span}{prepare(indices(2))}</Register>
      <Execute><Register size="3"><RegisterReference id="high"/>{indices(1)}</Register>
        <Program><Memory size="3"/>
          <Execute><Circuit size="3">{step("C-NOT", 2, 3)}</Circuit></Execute>
        </Program>
      </Execute>
      <Measure><RegisterRef id="high"/></Measure>
      <Measure><Register size="2">{reset}</Register></Measure>
      <Measure/></Program>"""
    assert outcomes(text) == pytest.approx({"01" + "01" + "0101": 1})


NESTED = """OPENQASM 3.0; include "stdgates.inc"; input float t; qubit[2] q; bit c;
gate inner(a) p { rz(a/2) p; } gate outer(a) p, r { inner(a + 1) r; cx p, r; }
inv @ outer(2*t) q[1], q[0]; c = measure q[0]; if (c) h q[1];"""


def kept(text, name, *arguments, gates=True, inline_circuits=False):
    item = load(Source(name, text.encode())).main()
    schedule = expand_keeping_calls(item, arguments, gates=gates, inline_circuits=inline_circuits)
    return schedule.instructions


def test_a_circuit_of_gates_is_kept_as_one_call_with_its_formulas():
    call, measurement, last = kept(NESTED, "t.qasm", Variable("t"))
    assert (call.gate.target.id, call.gate.reverse, call.qubits) == ("outer", True, (1, 0))
    body = [(c.target.id, [*map(argument_text, c.arguments)], on) for c, on in call.gate.body()]
    assert body == [("C-NOT", [], (0, 1)), ("inner", ["2*t + 1.0"], (1,))]
    assert measurement == MeasureQubit(0, 0)
    assert (last.gate.target.id, last.conditions) == ("H", (Condition((0,), 1),))


def test_gates_are_bound_unless_they_are_kept():
    call, _, last = kept(NESTED, "t.qasm", 0.25, gates=False)
    assert call.gate.arguments == (0.5,)
    assert np.allclose(last.gate.matrix, np.array([[1, 1], [1, -1]]) / np.sqrt(2))


def test_a_circuit_inside_a_program_is_kept_only_if_asked_for_and_only_gates():
    def calls(steps, inline_circuits):
        execute = f'<Execute><Circuit size="1">{steps}</Circuit></Execute>'
        text = f'<Program><Memory size="1"/>{execute}</Program>'
        found = kept(text, "t.xml", inline_circuits=inline_circuits)
        return [entry.gate.target.id for entry in found if isinstance(entry, Apply)]

    gates = step("H") + step("T")
    measuring = '<Step><Operation><Map qubit="1" input="1"/><Measurement/></Operation></Step>'
    assert calls(gates, False) == calls(gates + measuring, True) == ["H", "T"]
    assert calls(gates, True) == ["program-1.circuit-1"]
