import itertools
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harvesters.genadder import adder
from registry.model.circuits import BitRegister, Condition, Measurement, Operation, on, pack_steps
from registry.model.claims import adder_claim
from registry.model.claims.formulas import OPERATORS
from registry.verification import run_checks
from registry.verification.proofs.bitvectors import BitVectors
from registry.verification.proofs.boolean import all_inputs
from tests import oracle
from tests.circuits import REVERSIBLE, circuits, linked
from tests.verification.items import adder_text, call, core, made, of, toffoli, tried


def by_hand(circuit, bits):
    """Every gate here flips its last qubit if all the others are 1."""
    state = [None, *map(int, bits)]
    for operation in circuit.operations():
        *controls, target = operation.qubits
        state[target] ^= all(state[control] for control in controls)
    return "".join(map(str, state[1:]))


def assert_reproduces(circuit, check):
    given, expected, actual = check.data["counterexample"].values()
    a, b = (int(given[start::3][::-1], 2) for start in (0, 1))
    assert int((expected[1::3] + expected[-1])[::-1], 2) == a + b
    assert by_hand(circuit, given) == actual != expected


@pytest.mark.parametrize("width", [*range(1, 51), 1024])
def test_adders_are_proved(width):
    _, check = run_checks(linked(adder(width)))
    assert (check.name, check.verdict, check.method) == ("adder", "passed", "decision diagram")


@pytest.mark.parametrize("claimed", [True, False])
def test_deleting_any_gate_of_an_adder_gives_a_counterexample(claimed):
    whole = adder(8) if claimed else replace(adder(8), claims=())
    operations = list(whole.operations())
    assert len(operations) == 50
    for index in range(50):
        broken = replace(whole, steps=pack_steps(operations[:index] + operations[index + 1 :]))
        _, check = run_checks(linked(broken))
        assert check.verdict == "failed"
        assert_reproduces(broken, check)


def nearly_an_adder():
    """A ladder of Toffoli gates on spare qubits flips an ancilla for one input in 2^128."""
    operands = [qubit for qubit in range(1, 193) if qubit % 3]
    chosen = {qubit for qubit in operands if qubit % 5 == 0}
    flips = [call("X", qubit) for qubit in operands if qubit not in chosen]
    rungs = [operands[0], *range(193, 320)]
    ladder = [call("TOFFOLI", rungs[n], operands[n + 1], rungs[n + 1]) for n in range(127)]
    trap = [*flips, *ladder, call("C-NOT", 319, 192), *ladder[::-1], *flips]
    circuit = of(319, *trap, *adder(64).operations(), claims=(adder_claim(64),))
    return circuit, "".join(str(int(qubit in chosen)) for qubit in range(1, 320))


def test_an_adder_that_is_wrong_for_one_input_fails_there():
    circuit, trap = nearly_an_adder()
    _, check = run_checks(linked(circuit))
    assert check.verdict == "failed"
    assert check.data["counterexample"]["input"] == trap
    assert check.data["counterexample"]["actual"] == by_hand(circuit, trap)


def test_without_room_for_diagrams_it_says_what_it_did_instead(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_DIAGRAM_NODES", "40")
    _, small = run_checks(linked(adder(9)))
    assert (small.verdict, small.method) == ("passed", "exhaustive")
    _, missed = run_checks(linked(nearly_an_adder()[0]))
    assert (missed.verdict, missed.method) == ("unverified", "sampled")
    assert "QISREG_MAX_DIAGRAM_NODES" in missed.detail
    for width, method in ((9, "exhaustive"), (40, "sampled")):
        broken = replace(adder(width), steps=adder(width).steps[:-1])
        _, check = run_checks(linked(broken))
        assert (check.verdict, check.method) == ("failed", method)
        assert_reproduces(broken, check)


def test_a_clifford_t_adder_is_proved_at_any_width():
    check = tried(made(adder_text(50, clifford_t=True)), adder_claim(50).text)
    assert (check.verdict, check.method) == ("passed", "decision diagram")


@pytest.mark.parametrize(
    ("text", "claim", "verdict", "detail"),
    [
        ("TOFFOLI 1 2 3", "[3] ^= [1] & [2]", "passed", "all 8 inputs"),
        ("TOFFOLI 1 2 3", "[3] = [1] and [2]", "passed", "all 4 inputs"),
        ("TOFFOLI 1 2 3", "[3] = [1] | [2]", "failed", "[3] is 0, not 1"),
        ("C-NOT 1 2; C-NOT 2 3", "[3] = [1]", "failed", "qubit 2 is not restored to 0"),
        ("C-NOT 1 2; C-NOT 2 3", "[3] = [1]; garbage [2]", "passed", ""),
        ("SWAP 1 2", "[2] = [1]", "failed", "qubit 1 is not kept"),
        ("C-NOT 2 1", "[1] ^= 1; assume [2]", "passed", "assumptions"),
        ("X 1", "[1] = [1]; assume [1] > 1", "unverified", "no input meets"),
        ("Y 1", "[1] = not [1]", "passed", "phases"),
        ("H 1", "[1] = [1]", "failed", "probability 0.5"),
        ("H 1; C-NOT 2 3", "garbage [1]; [3] ^= [2]", "passed", "all 4 inputs"),
        ("H 1; C-NOT 2 20", "garbage [1]; input [2..20]; [20] ^= [2]", "passed", "kept"),
        ("H 1; C-NOT 2 20", "garbage [1]; input [2..20]", "failed", "qubit 20 is not kept"),
        ("C-NOT 1 2", "00->00, 01->01, 10->11, 11->10", "passed", "4 rows"),
        ("C-NOT 1 2", "10 -> 1-", "passed", "leaves out"),
        ("C-NOT 1 2", "00 -> 00; 11 -> 11", "failed", "input 11 should give 11 but gives 10"),
        (toffoli(), "[1, 2] -> [3]: 11 -> 1, 10 -> 0", "passed", ""),
        ("H 1; X 2", "00 -> -1", "passed", ""),
        ("H 1; X 2", "00 -> 01", "failed", "gives 11"),
        ("X 1", "[2] = 1", "unverified", "out of range"),
    ],
)
def test_claims(text, claim, verdict, detail):
    check = tried(made(text), claim)
    assert check.verdict == verdict and detail in check.detail


def test_a_claim_can_be_tried_on_a_gate_by_its_labels():
    assert tried(core("C-NOT"), "target ^= control").verdict == "passed"


def test_uncomputing_by_measurement():
    correction = replace(call("X", 3), conditions=(Condition((1,), 1),))
    steps = [call("C-NOT", 1, 3), call("C-NOT", 3, 2), call("H", 3)]
    steps += [Operation(Measurement((1,)), on([3])), correction]
    for kept, verdict in ((5, "passed"), (4, "failed")):
        item = linked(of(3, *steps[:kept], bit_registers=(BitRegister("c", 1),)))
        assert tried(item, "[2] ^= [1]").verdict == verdict


@given(circuits(REVERSIBLE), st.integers(0, 3))
def test_a_constant_sum_is_proved_exactly_when_the_matrix_agrees(item, constant):
    size = item.item.size
    images = abs(oracle.unitary(item)).argmax(0)
    holds = all(image == (index + constant) % 2**size for index, image in enumerate(images))
    verdict = tried(item, f"[{size}..1] += {constant}").verdict
    assert verdict == ("passed" if holds else "failed")


@pytest.mark.parametrize("name", OPERATORS)
def test_each_operator_on_bits_is_the_operator_on_integers(name):
    known = OPERATORS[name]
    count = known.operands - (name in ("**", "<<", ">>", "gfmul"))
    lanes = 1 << 4 * count
    words, wires = BitVectors(0, (1 << lanes) - 1), next(all_inputs(4 * count, 4 * count))
    operands = [wires[4 * index : 4 * index + 4][::-1] for index in range(count)]
    values = [*range(8), *range(-8, 0)]
    cases = [(count, [])] if count == known.operands else []
    constants = (0, 1, 2, 3, 8, 11) if known.operands > 1 else ()
    for used, extra in cases + [(known.operands - 1, [constant]) for constant in constants]:
        result = words.operators[name](*operands[:used], *map(words.constant, extra))
        for lane, numbers in enumerate(itertools.product(values, repeat=count)):
            found = sum((bit >> lane & 1) << place for place, bit in enumerate(result))
            found -= (result[-1] >> lane & 1) << len(result)
            assert found == known.compute(*numbers[:used], *extra)


@given(circuits(("H", "X", "C-NOT", "T", "TOFFOLI"), max_qubits=3, nested=False), st.data())
def test_a_table_with_dashes_in_some_rows_against_the_matrix(item, data):
    size, chances = item.item.size, abs(oracle.unitary(item)) ** 2
    states = [f"{n:0{size}b}" for n in range(2**size)]
    rows = {}
    for column, given_bits in enumerate(states):
        kept = data.draw(st.lists(st.booleans(), min_size=size, max_size=size))
        likeliest = states[chances[:, column].argmax()]
        rows[given_bits] = "".join(
            b if k or not column else "-" for b, k in zip(likeliest, kept, strict=True)
        )
    holds = all(
        chances[row, column] < 1e-9
        for column, wanted in enumerate(rows.values())
        for row, bits in enumerate(states)
        if any(w not in ("-", bit) for w, bit in zip(wanted, bits, strict=True))
    )
    check = tried(item, ", ".join(f"{a} -> {b}" for a, b in rows.items()))
    assert check.verdict == ("passed" if holds else "failed")


def test_a_dash_in_one_row_excuses_no_other():
    assert tried(made("H 1"), "0 -> 0, 1 -> -").verdict == "failed"
    assert tried(made("H 1; C-NOT 1 2"), "00 -> 00, 01 -> 01, 11 -> --").verdict == "failed"
