import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from registry import formats
from registry.errors import OverLimit, Refused
from registry.formats.source import Source
from registry.gates import builtin
from registry.linking.assembly import load
from registry.model.circuits import Circuit, Operation, on, pack_steps
from registry.model.expansion import expand
from registry.model.identity import Identification, Reference, builtin_gate
from registry.model.linked import Selection
from registry.model.matrices import gate_matrix, gate_of
from registry.simulation import evolve
from tests import oracle
from tests.circuits import circuit, circuits, linked
from tests.corpus import corpus_source


def loaded(text, name="statement.qqcs"):
    return load(Source(name, text.encode()))


def exported(item):
    return formats.write(Selection.of(item), "qqcs")


def warnings(text):
    return [str(w) for w in formats.read(Source("a.qqcs", text.encode())).warnings]


def test_a_statement_is_one_circuit():
    (only,) = loaded(":Cx:Cr:Cx").items
    assert (only.id, only.item.kind) == ("statement", "circuit")
    assert np.array_equal(oracle.unitary(only), gate_matrix(builtin.gates()["SWAP"]))


@pytest.mark.parametrize(
    ("text", "outcomes"),
    [
        ("|10>:Cx", {"11": 1}),
        ("|101>:X", {"001": 1}),
        ("|0110>:_X12  # $kdisp", {"0111": 1}),
        ("|00100>:XSw12", {"10010": 1}),
        ("|00110>:_Tf123", {"00111": 1}),
        ("(|1>)(0.6|0>-0.8i|1>):Cx", {"11": 0.36, "10": 0.64}),
        ("0.707|00>+0.707|11>:Cx:H_", {"00": 1}),
        ("0.6i|01>+0.8|10>", {"01": 0.36, "10": 0.64}),
        ("(0.707|0>+0.707i|1>)(|1>):Sa:H", {"01": 1}),
        ("|100>:__M:M__", {"01": 1}),
        (":X_H:M_M", {"10": 0.5, "11": 0.5}),
        (":XM", {"0": 1}),
        ("|0>:H:M:H:M", {"0": 1}),
    ],
)
def test_kets_and_final_measurements_are_honoured(text, outcomes):
    assert oracle.same_distribution(oracle.distribution(loaded(text).main()), outcomes)


def test_named_gates_are_a_library():
    text = "bell:H_:Cx\nsn:Rx(.5)/.707-.707i\nx:X\ny:x\nx:Z\n:bell\n:_bell:sn\n"
    selection = loaded(text, "bell.qqcs")
    ids = [item.id for item in selection.items if item.item.kind == "circuit"]
    assert ids == ["bell", "sn", "x.line3", "y", "x", "bell.main"]
    root = oracle.unitary(selection.choose("sn").main())
    assert np.allclose(root, gate_matrix(builtin.gates()["SQRT-NOT"]), 0, 1e-12)
    assert np.allclose(oracle.unitary(selection.choose("y").main()), [[0, 1], [1, 0]])


def test_whatever_is_left_out_or_rounded_is_said():
    assert warnings(":H\n:X")[0].startswith("1: 1 statement(s) from here on have no name")
    assert warnings(":H:M:H")[0].startswith("1:4: this M only displays")
    assert "taken as 1" in warnings("s:S/.707+.707i")[0]
    assert "taken as 1" in warnings(".707|0>+.707|1>")[0]
    assert warnings("#$ualt\nb:H_:Cx\n|00>:b:M2") == []


def test_a_switch_in_a_comment_changes_the_gates_after_it():
    assert np.allclose(oracle.unitary(loaded("#$ualt\n:U(1)").main()), np.diag([1, -1]))
    assert np.allclose(oracle.unitary(loaded(":U(1)").main()), np.diag([-1j, 1j]))


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        (":H:Q", 4, "there is no gate Q"),
        (":H::X", 4, "expected a gate"),
        ("HH:X", 1, "reads as standard gates"),
        (":Rx", 2, "takes 1 argument"),
        (":Rx(1", 6, "expected ')'"),
        (":C00", 2, "names a line twice"),
        (":Cx2", 2, "takes no digits"),
        (":Fr01", 2, "takes 3 line digits"),
        (":M01", 2, "takes one digit"),
        (":H0", 2, "0 times"),
        (":Od(1)", 2, "followed by its qubits"),
        (":_P(0.1)1", 3, "column 0 has no 1"),
        (":P(0.4,4.0)2", 2, "out of range"),
        (":Os(1)3", 2, "even number"),
        (":Ob(4)3", 2, "from 0 to 3"),
        (":Od3", 2, "drawn at random"),
        ("|0>:HH", 5, "the initial value has 1"),
        ("|2>", 1, "expected a ket"),
        ("|0>+|1>:H", 1, "length 1.414"),
        (":H/0", 4, "zero cannot"),
        (":Rx(" + "9" * 400 + ")", 5, "too large"),
    ],
)
def test_errors_have_line_and_column(text, column, message):
    with pytest.raises(Refused) as raised:
        loaded(f"# first\n{text}")
    (problem,) = raised.value.problems
    assert (problem.line, problem.column) == (2, column) and message in problem.message


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        ("a:X\n" + "a:a:a\n" * 40, "QISREG_MAX_OPERATIONS"),
        ("a:X\n" + "a:a\n" * 2000, "QISREG_MAX_NESTING"),
        ("a:X\n" + "a:aa\n" * 40, "QISREG_MAX_QUBITS"),
        ("".join(f":Og({n})10" for n in range(900)), "QISREG_MAX_QQCS_MATRIX_ENTRIES"),
    ],
    ids=["operations", "nesting", "qubits", "entries"],
)
def test_limits_are_named(text, setting, monkeypatch):
    monkeypatch.setenv("QISREG_MAX_QQCS_MATRIX_ENTRIES", "3000000")
    with pytest.raises(OverLimit, match=setting):
        loaded(text)


def test_export_uses_the_notation_s_own_names():
    item = linked(circuit("H 1; T' 3; C-NOT 1 2; C-NOT 3 2; TOFFOLI 3 1 2; SWAP 1 3; C-S 1 2"))
    assert exported(item) == "# main\n:H_Ta:Cx_:_Cr:Tf201:Sw02:S01_\n"


@given(circuits(custom=True))
def test_circuits_go_out_and_in(item):
    back = loaded(exported(item)).main()
    assert oracle.same_up_to_phase(oracle.unitary(back), oracle.unitary(item))


@pytest.mark.parametrize("name", builtin.gates())
def test_every_builtin_gate_goes_out_and_in(name):
    gate = builtin.gates()[name]
    arguments = ("0.3", "-1.1", "2.9", "4")[: len(gate.parameters)]
    operation = Operation(builtin_gate(name), on(range(gate.size, 0, -1)), True, arguments)
    item = linked(Circuit(gate.size, pack_steps([operation]), Identification("main")))
    back = loaded(exported(item)).main()
    assert oracle.same_up_to_phase(oracle.unitary(back), oracle.unitary(item))


@given(circuits(dynamic=True, max_qubits=3))
def test_dynamic_circuits_are_refused_or_right(item):
    try:
        text = exported(item)
    except Refused as error:
        assert "QQCS cannot express" in str(error)
    else:
        back = loaded(text).main()
        assert oracle.same_distribution(oracle.distribution(back), oracle.distribution(item))


@pytest.mark.parametrize("text", ["|10>:H_:Cx:_M:M_", ":H__:C02:M_M", "0.6|01>+0.8|10>:Cx"])
def test_programs_and_measurements_go_out_and_in(text):
    item = loaded(text).main()
    back = loaded(exported(item)).main()
    assert oracle.same_distribution(oracle.distribution(back), oracle.distribution(item))


@pytest.mark.parametrize(
    ("ending", "statement"),
    [
        ("measure q -> c;", "|00>:X_:Cx:MM"),
        ("measure q[1] -> c[0]; measure q[0] -> c[1];", "|00>:X_:Cx:_M:M_"),
    ],
)
def test_a_statement_that_measures_starts_with_a_ket(ending, statement):
    text = (
        f'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg c[2]; x q[0]; cx q[0],q[1]; {ending}'
    )
    assert exported(loaded(text, "m.qasm").main()) == f"# m\n{statement}\n"


def test_distant_qubits_are_brought_within_reach():
    item = linked(circuit("H 1; H 13; T 13; TOFFOLI 13 1 7; C-NOT 7 12; FREDKIN 12 13 2"))
    back = loaded(exported(item)).main()
    assert oracle.same_up_to_phase(evolve(expand(back)), evolve(expand(item)))


def test_a_matrix_that_is_not_unitary_is_refused():
    gate = gate_of(np.diag([1, 0.5 + 0j]), "lossy")
    steps = pack_steps([Operation(Reference("gate", "lossy"), on([1]))])
    with pytest.raises(Refused, match="lossy is not unitary"):
        exported(linked(gate, Circuit(1, steps, Identification("main"))))


def test_a_real_circuit_goes_out_and_in():
    item = load(corpus_source("papers/adder2.xml")).main()
    assert np.allclose(oracle.unitary(loaded(exported(item)).main()), oracle.unitary(item))


SAMPLE = "b:H_:Cx/1i\n(0.6|0>-.8i|1>)(|01>):_b:U(.5,1)20:P(0.1,1.0)1Og(1)2:Tf210:M_M # $ualt"
PIECES = [*":_|<>()01239.,+-/i#$ \nHCMPUb", "Rx", "Os", "Qf", "Tf", "|0>", "é", "٣"]


@settings(max_examples=300)
@given(
    st.sampled_from([SAMPLE, ""]),
    st.lists(st.tuples(st.integers(0, 90), st.integers(0, 3), st.sampled_from(PIECES))),
)
def test_mutated_text_reads_or_is_refused_with_its_place(text, edits):
    for at, removed, piece in edits[: 3 if text else None]:
        text = text[:at] + piece + text[at + removed :]
    try:
        selection = loaded(text)
    except (Refused, OverLimit) as error:
        assert error.problems and all(p.line and p.column for p in error.problems)
    else:
        assert all(expand(item).size >= 1 for item in selection.items)
