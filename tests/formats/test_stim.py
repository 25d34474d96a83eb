import random
from contextlib import suppress

import numpy as np
import pytest
import stim
from hypothesis import given, settings

from registry import formats
from registry.errors import OverLimit, Refused
from registry.formats.source import Source
from registry.linking.assembly import load
from registry.model.circuits import Ancilla
from tests import oracle
from tests.circuits import CLIFFORD, circuit, circuits, linked
from tests.formats import qiskit_judge
from tests.formats.qiskit_judge import write

UNITARIES = [g for g in stim.gate_data().values() if g.is_unitary and not g.takes_pauli_targets]
PAULIS = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}
TELEPORT = """# Teleports |1>.
X 0
H 1
CNOT 1 2 0 1
TICK
MX 0
M !1
X 2
REPEAT 3 {
    CX rec[-1] 2
}
CZ rec[-2] 2
MR 2
"""


def read(text):
    return qiskit_judge.read(text, "main.stim")


def document(text):
    return formats.read(Source("main.stim", text.encode()))


def faults(text):
    with pytest.raises(Refused) as caught:
        document(text)
    return [(problem.line, problem.message) for problem in caught.value.problems]


def stim_unitary(text):
    return stim.Circuit(text).to_tableau().to_unitary_matrix(endian="big")


def assert_sampled(distribution, text):
    """Stabilizer outcomes are equally likely, so it is enough that the same ones occur."""
    samples = stim.Circuit(text).compile_sampler(seed=1).sample(40 * len(distribution) + 100)
    seen = {"".join(map(str, row)) for row in samples.astype(int).tolist()}
    assert oracle.same_distribution(distribution, dict.fromkeys(seen, 1 / len(seen))), text


def random_text(chance, size=3, length=10):
    lines, results = [f"I {size - 1}"], 0
    for _ in range(length):
        a, b = chance.sample(range(size), 2)
        sign, gate = chance.choice(["", "!"]), chance.choice(UNITARIES)
        axis, other = chance.choices("XYZ", k=2)
        pair = f"{axis}{a}*{axis}{b}*{other}{a}*{other}{b}"
        product = sign + chance.choice([f"{axis}{a}*{other}{b}", pair])
        choices = [f"{gate.name} {a} {b}"] * 6 + [f"R{axis} {a}", f"SPP {product}"]
        choices += [f"SPP_DAG {product}", f"REPEAT 2 {{\n{gate.name} {a} {b}\n}}"]
        if results:
            back = f"rec[-{chance.randint(1, results)}]"
            choices += [f"C{axis} {back} {a}", f"{axis.replace('Z', '')}CZ {a} {back}"]
        if results < 5:
            choices += [f"M{axis} {sign}{a}", f"MR{axis} {sign}{a}", f"MPP {product}"]
            choices += [f"M{axis}{axis} {sign}{a} {b}", f"MPAD {a % 2}", f"MPP {sign}Z{a}*Z{a}"]
        lines.append(chance.choice(choices))
        results += lines[-1].startswith("M")
    return "\n".join([*lines, f"M{chance.choice('XYZ')} {' '.join(map(str, range(size)))}\n"])


@pytest.mark.parametrize("gate", UNITARIES, ids=lambda gate: gate.name)
def test_each_gate_has_stims_matrix_and_is_written_by_its_name(gate):
    size = 1 + gate.is_two_qubit_gate
    for alias in gate.aliases:
        # Stim's matrices have their first target as the least significant bit.
        found = oracle.unitary(read(f"{alias} {'1 0' if size == 2 else 0}"))
        assert np.allclose(found, gate.unitary_matrix, 0, 1e-6)
        assert np.allclose(found @ found.conj().T, np.eye(2**size), 0, 1e-15)
    text = f"{gate.name} {'0 1' if size == 2 else 0}\n"
    assert write(read(text), "stim") == text.replace("II", "I")


@pytest.mark.parametrize(("name", "phase"), [("SPP", 1j), ("SPP_DAG", -1j)])
@pytest.mark.parametrize("sign", ["", "!"])
def test_spp_puts_a_phase_on_the_negative_eigenspace(name, phase, sign):
    product = np.kron(np.kron(PAULIS["Y"], PAULIS["Z"]), PAULIS["X"]) * (-1 if sign else 1)
    expected = (np.eye(8) + product) / 2 + phase * (np.eye(8) - product) / 2
    assert np.allclose(oracle.unitary(read(f"{name} X2*{sign}Y0*Z1")), expected, 0, 1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_random_circuits_give_what_stim_samples_also_when_written_again(seed):
    text = random_text(random.Random(seed))
    item = read(text)
    distribution = oracle.distribution(item)
    assert_sampled(distribution, text)
    written = write(item, "stim")
    assert_sampled(distribution, written)
    assert read(written).item.size == item.item.size
    assert oracle.same_distribution(oracle.distribution(read(written)), distribution)


@settings(max_examples=30)
@given(circuits(CLIFFORD))
def test_a_clifford_circuit_keeps_its_matrix(item):
    text, expected = write(item, "stim"), oracle.unitary(item)
    assert oracle.same_up_to_phase(oracle.unitary(read(text)), expected)
    assert oracle.same_up_to_phase(stim_unitary(text), expected, 1e-6)


@pytest.mark.parametrize("body", ["ecr q[1], q[0];", "cp(pi) q[0], q[2];", "rzx(pi/2) q[2], q[0];"])
def test_a_clifford_gate_that_stim_has_no_name_for_is_decomposed(body):
    item = qiskit_judge.read(f"OPENQASM 3; qubit[3] q; {body}")
    assert oracle.same_up_to_phase(stim_unitary(write(item, "stim")), oracle.unitary(item), 1e-6)


@pytest.mark.parametrize(
    "body",
    [
        "h q[0]; x q[1]; c[1] = measure q[0]; c[0] = measure q[1];",
        "h q[0]; c[2] = measure q[0]; if (c[2]) x q[1]; h q[0]; c[0:1] = measure q;",
        "h q[0]; c[0] = measure q[0]; h q[0]; c[0] = measure q[0]; c[1] = measure q[0];",
        "h q[0]; measure q[0]; h q[0]; c[0] = measure q[0];",
        "h q[0]; c[1] = measure q[0]; if (c == 0) y q[1]; if (c == 1) h q[1]; c[2] = measure q[1];",
        "h q[0]; c[1] = measure q[0]; if (c != 2) x q[1]; reset q[0]; c[0] = measure q[1];",
    ],
)
def test_the_record_is_the_outcome_whatever_the_order_of_measurement(body):
    item = qiskit_judge.read(f"OPENQASM 3; qubit[2] q; bit[3] c; {body}")
    assert_sampled(oracle.distribution(item), write(item, "stim"))


@settings(max_examples=30)
@given(circuits(("X", "Y", "H", "C-NOT"), 3, dynamic=True))
def test_a_circuit_that_measures_and_fixes_inputs_keeps_its_outcomes_or_is_refused(item):
    try:
        text = write(item, "stim")
    except Refused as error:
        assert "condition" in str(error)
    else:
        assert_sampled(oracle.distribution(item), text)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("t q[0];", "T: it is not a Clifford gate"),
        ("rz(1.5708) q[0];", "close to one"),
        ("rz(1e-9) q[0];", "close to one"),
        ("c = measure q; if (c[0]) h q[0];", "H under a condition"),
        ("c = measure q; if (c == 3) x q[0];", "several measured bits"),
        ("c = measure q; if (c[0]) reset q[0];", "reset under a condition"),
    ],
)
def test_what_stim_cannot_express_is_refused(body, reason):
    with pytest.raises(Refused, match=reason):
        write(qiskit_judge.read(f"OPENQASM 3; qubit[2] q; bit[2] c; {body}"), "stim")


def test_idle_qubits_and_ancillas_are_written_and_a_description_stays_a_comment():
    item = circuit("H 1", 3, description="one\nX 0\rX 0", ancillas=(Ancilla(2, True),))
    text = write(linked(item), "stim")
    assert stim.Circuit(text) == stim.Circuit("X 1\nH 0\nI 2")
    assert "Stim cannot declare ancillas" in text


def test_a_generated_code_is_read_and_what_is_passed_over_is_named():
    code = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=4)
    text = f"QUBIT_COORDS(1, 2) 6\nX[leak] 0\nX_ERROR(0) 1\nHERALDED_ERASE(0) 0\n{code}"
    assert_sampled(oracle.distribution(read(text)), text)
    assert read(text).item.size == 7
    warned = " ".join(problem.message for problem in document(text).warnings)
    for name in ("QUBIT_COORDS", "'leak'", "DETECTOR", "SHIFT_COORDS", "OBSERVABLE_INCLUDE"):
        assert warned.count(name) == 1


@pytest.mark.parametrize(
    "gate", [g for g in stim.gate_data().values() if g.is_noisy_gate], ids=lambda gate: gate.name
)
def test_all_noise_is_refused_by_name(gate):
    probabilities = ",".join(["0.01"] * max(1, gate.num_parens_arguments_range.start))
    targets = "X0" if gate.takes_pauli_targets else "0 1"
    ((line, message),) = faults(f"H 0\n{gate.name}({probabilities}) {targets}")
    assert (line, message.partition("(")[0]) == (2, f"the noise {gate.name}")


def test_faults_are_listed_with_their_lines():
    expected = {
        "CX rec[-2] 0": "looks back too far",
        "T 0": "not found: 'T'",
        "CX 0": "even number",
        "CX sweep[0] 1": "`sweep` bit",
        "CX 0 rec[-1]": "would change a recorded result",
        "CX rec[-0] 0": "names no result",
        "MPP X0*Z0": "not Hermitian",
        "H[open 0": "wasn't closed",
        "H é": "beyond ASCII",
        "}": "closes no REPEAT",
        "REPEAT 0 { }": "1 or more",
        "REPEAT 2": "a count and a brace",
    }
    found = faults("\n".join(["M 0", *expected]))
    assert [line for line, _ in found] == list(range(2, len(expected) + 2))
    for (_, message), part in zip(found, expected.values(), strict=True):
        assert part in message
    assert faults("H 0\nREPEAT 2 {\nH 0") == [(2, "this REPEAT block is never closed")]
    assert "no qubit" in faults("# nothing\nTICK")[0][1]


@pytest.mark.parametrize(
    ("text", "setting"),
    [
        ("REPEAT 1000000000000 {\nH 0\n}", "UNROLLED_OPERATIONS"),
        ("H 0\n" + "REPEAT 1000 {\n" * 4 + "}" * 4, "UNROLLED_OPERATIONS"),
        ("REPEAT 20000 {\nM 0\n}", "QUBITS"),
        ("H 16000000", "QUBITS"),
        ("REPEAT 1 {" * 100, "NESTING"),
    ],
)
def test_limits_are_met_before_anything_is_unrolled(text, setting):
    with pytest.raises(OverLimit, match=f"QISREG_MAX_{setting}"):
        document(text)


@pytest.mark.parametrize(
    "data",
    [
        TELEPORT.encode("utf-8-sig"),
        TELEPORT.encode("utf-16"),
        TELEPORT.replace("\n", "\r\n").encode(),
        TELEPORT.replace(" ", "\t").encode(),
        TELEPORT.replace("\n", " \xa0\n\n  ").encode(),
    ],
)
def test_a_file_as_people_save_it_is_recognised_and_reads_alike(data):
    item = load(Source("main.txt", data)).main()
    assert item.item == read(TELEPORT).item
    assert {outcome[-1] for outcome in oracle.distribution(item)} == {"1"}


def test_damaged_files_are_read_or_refused():
    chance, accepted = random.Random(1), 0
    for _ in range(300):
        text = list(TELEPORT)
        for _ in range(2):
            text[chance.randrange(len(text))] = chance.choice([*"{}[]()!*#-\n 09é", "", "rec[-1]"])
        with suppress(Refused):
            distribution = oracle.distribution(read("".join(text)))
            assert sum(distribution.values()) == pytest.approx(1)
            accepted += 1
    assert 0 < accepted < 300
