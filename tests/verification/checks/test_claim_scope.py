"""What a passed claim covers: superpositions, arguments, layouts and the errors of engines."""

import math
from dataclasses import replace

import pytest

from registry.model.circuits import Ancilla, Claim, Layout
from registry.model.gates import Label, Number, Parameter
from registry.simulation import Distribution
from registry.verification import compare, run_checks
from registry.verification.checks import runs
from tests.circuits import linked
from tests.verification.arithmetic import read
from tests.verification.items import call, made, of, tried
from tests.verification.test_suite import hadamards, program

NO_FIXUP = (
    "ccx q[0],q[3],q[6]; cx q[6],q[1]; cx q[6],q[4]; ccx q[1],q[4],q[7]; cx q[6],q[7];"
    "cx q[7],q[5]; cx q[2],q[5]; cx q[6],q[7]; h q[7]; m[1]=measure q[7]; reset q[7];"
    "cx q[6],q[1]; cx q[1],q[4]; h q[6]; m[0]=measure q[6]; reset q[6]; cx q[0],q[3]"
)
TOFFOLI = "[3] ^= [1] & [2]"


@pytest.mark.parametrize(
    ("text", "claim", "fate"),
    [
        (NO_FIXUP, "input a=[1..3], b=[4..6]; b += a", "spoilt"),
        ("m = measure q[0:1]; ccx q[0],q[1],q[2]", TOFFOLI, "spoilt"),
        ("ccx q[0],q[1],q[2]", TOFFOLI, "kept"),
        ("ccx q[0],q[1],q[2]; m[0] = measure q[5]", TOFFOLI, "kept"),
        ("ccx q[0],q[1],q[2]; cz q[0],q[2]", TOFFOLI, "phases"),
        ("ccx q[0],q[1],q[2]; cx q[0],q[3]", f"{TOFFOLI}; garbage [4]", "spoilt"),
        ("ccx q[0],q[1],q[2]; cx q[0],q[3]; reset q[3]", TOFFOLI, "spoilt"),
        ("ccx q[0],q[1],q[2]; h q[3]; cz q[0],q[3]", f"{TOFFOLI}; garbage [4]", "spoilt"),
        ("ccx q[0],q[1],q[2]; ry(1) q[3]", f"{TOFFOLI}; garbage [4]", "kept"),
        ("cz q[0],q[1]", "input [1..2]; assume [1..2] < 3", "kept"),
        ("cz q[0],q[1]", "[1, 2] -> [2]: 00 -> 0, 01 -> 1", "kept"),
        ("cz q[0],q[1]", "[1, 2] -> [2]: 00 -> 0, 11 -> 1", "phases"),
        ("for int i in [1:100] { p(0.000009) q[0]; } x q[0]", "[1] ^= 1", "phases"),
    ],
    ids=lambda value: value[-24:],
)
def test_the_fate_of_superpositions(text, claim, fate):
    check = tried(read([text], 8, 2), claim)
    assert (check.verdict, check.data["superpositions"]) == ("passed", fate)
    assert ("basis states only" in check.detail) == ("superposition" in check.data)


def test_a_phase_on_one_input_in_a_billion_is_found():
    rungs = [0, *range(30, 59)]
    ladder = [f"ccx q[{rungs[n]}],q[{n + 1}],q[{rungs[n + 1]}]" for n in range(29)]
    flips = [f"x q[{qubit}]" for qubit in range(0, 30, 2)]
    check = tried(read([*flips, *ladder, "t q[58]", *ladder[::-1], *flips], 59), "input [1..30]")
    assert check.data["superpositions"] == "phases"
    assert check.data["superposition"][1][:30] == "01" * 15


def turned(*operations):
    return linked(of(2, *operations, parameters=(Parameter("t"),)))


@pytest.mark.parametrize("claim", ["[1] = [1]", "00 -> 00", "00: 1"])
def test_a_claim_covers_the_arguments(claim):
    rotation = call("RX", 1, arguments=("t",))
    default = Parameter("t", default=Number(0))
    check = tried(linked(of(2, rotation, parameters=(default,))), claim)
    assert check.verdict == "failed" and check.data["arguments"]["t"] % math.tau
    undone = tried(turned(rotation, call("RX", 1, arguments=("-t",))), claim)
    assert (undone.verdict, undone.is_tested) == ("passed", True)
    for operation in (call("RZ", 1, arguments=("2*t",)), call("RX", 1, arguments=("4*pi",))):
        check = tried(turned(operation), claim)
        assert (check.verdict, check.is_tested) == ("passed", False)


def test_superpositions_are_not_kept_for_all_arguments_on_the_word_of_a_few():
    item = turned(call("RZ", 1, arguments=("t",)), call("RZ", 1, arguments=("-t",)))
    assert tried(item, "[1] = [1]").data["superpositions"] == "unknown"


def test_claims_speak_of_logical_qubits():
    routed = "SWAP 1 2; C-NOT 2 3; SWAP 3 4"
    labels = {"inputs": (Label(1, "a"), Label(3, "b")), "outputs": (Label(2, "a"), Label(4, "b"))}
    item = made(routed, layout=Layout((3, 1), (4, 2)), **labels)
    for claim in ("[1] ^= [2]", "b ^= a", "01 -> 11, 10 -> 10"):
        assert tried(item, claim).data["superpositions"] == "kept"
    assert tried(item, "[2] ^= [1]").data["counterexample"]["input"] in ("01", "10", "11")
    assert tried(item, "0000: 1").verdict == "passed"


def test_declared_ancillas_start_at_their_values():
    item = made("TOFFOLI 1 2 3", ancillas=(Ancilla(2, True),))
    for claim in ("[3] ^= [1]", "[3] ^= [1] & [2]", "[1] -> [3]: 1 -> 1", "010: 1"):
        assert tried(item, claim).verdict == "passed"
    spare = made("C-NOT 2 1", layout=Layout((1,), (1,)), ancillas=(Ancilla(2, True),))
    assert tried(spare, "[1] ^= 1").verdict == "passed"


def test_small_rotations_are_not_dropped_from_a_run():
    steps = ["h q[0]", "for int i in [1:90] { ry(0.00001) q[0]; } h q[1]; cz q[0],q[1]; h q[1]"]
    steps += [f"h q[{i}]; cz q[{i - 1}],q[{i}]; h q[{i}]" for i in range(2, 40)]
    item = read([*steps, "m[0] = measure q[39]"], 40, 1)
    assert tried(item, "0: (1-sin(0.0009))/2, 1: (1+sin(0.0009))/2").verdict == "passed"
    assert tried(item, "0: 1/2, 1: 1/2").verdict == "failed"


@pytest.mark.parametrize(
    ("share", "error", "verdict"),
    [
        (0.5, 1e-7, "passed"),
        (0.5, 0.01, "unverified"),
        (0.505, 0.01, "unverified"),
        (0.6, 0.01, "failed"),
    ],
)
def test_no_verdict_goes_beyond_an_engines_error(monkeypatch, share, error, verdict):
    rough = Distribution({"0": share, "1": 1 - share}, False, "mps", None, error, ("truncated",))
    results = iter([rough, rough, Distribution({"0": 0.5, "1": 0.5}, True, "stim")])
    monkeypatch.setattr(runs, "run", lambda *_, **__: next(results))
    assert tried(made("H 1"), "0: 1/2, 1: 1/2").verdict == verdict
    assert compare(program("H 1"), program("H 1")).verdict == verdict


def test_a_wide_margin_does_not_pass_other_outcomes_altogether():
    rows = ", ".join(f"{n:09b}0: 1/512" for n in range(512))
    assert tried(made(hadamards(9), 10), f"{rows}, within 0.01").verdict == "passed"
    assert tried(made(f"{hadamards(9)}; X 10"), f"{rows}, within 0.01").verdict == "failed"


def test_a_sampled_run_is_only_tested():
    assert [check.is_tested for check in run_checks(program(hadamards(40)))] == [False, True]


def test_an_item_is_not_proved_by_equalling_itself():
    claim, item = Claim("equivalence", "main"), made("X 1")
    _, check = run_checks(replace(item, targets={**item.targets, claim.reference: item}), [claim])
    assert check.verdict == "unverified" and "itself" in check.detail
