import pytest
from hypothesis import given
from hypothesis import strategies as st

from registry.errors import OverLimit, Refused
from registry.formats.source import Source
from registry.formats.sqram.assembler import assemble
from registry.linking.assembly import load
from registry.simulation.machines.sqram import execute, run_source
from tests import oracle
from tests.corpus import corpus_source

UNTIL_ONE = "AQBIT again: HDMD 0 MSRE 0 JUMPZ again"


def run(text, **options):
    return run_source(Source("p.sqram", text.encode()), "sqram", **options)


def test_deutsch_measures_1():
    source = corpus_source("papers/deutsch.sqram")
    for found in (run_source(source, "sqram"), execute(assemble(source.text))):
        assert (found.outcomes, found.exact) == ({"1": 1}, True)


@pytest.mark.parametrize(
    ("classical", "is_zero"),
    [
        ("LOADL 5 LOADL 0", True),
        ("LOADL 0 LOADL 5", False),
        ("LOADL 7 LOADL 3 SUBTRACT LOADL -4 ADD", True),
        ("LOADL 3 SAVE 9 LOAD 9", False),
        ("LOAD 9", True),
    ],
)
def test_jumpz_tests_the_value_that_it_pops(classical, is_zero):
    found = run(f"AQBIT {classical} JUMPZ end CNOT 0 0 end: MSRE 0 HALT MSRE 0")
    assert found.outcomes == {"0" if is_zero else "1": 1}


STEPS = ["HDMD 0", "HDMD 2", "PI 0", "PHASE 2", "CNOT 1 1 0 0", "CNOT 0 2 1 1 2 0", "MSRE 0"]


@given(st.lists(st.sampled_from([*STEPS, "MSRE 1", "GATE 1 .6 0 0 .8 0 .8 .6 0"]), max_size=14))
def test_the_machine_agrees_with_the_published_circuit(steps):
    text = "\n".join(["AQBIT"] * 3 + steps)
    expected = oracle.distribution(load(Source("p.sqram", text.encode())).main())
    assert oracle.same_distribution(execute(assemble(text)).outcomes, expected)
    assert oracle.same_distribution(run(text).outcomes, expected)


def test_a_wide_straight_line_program_runs():
    chain = " ".join(f"CNOT {qubit + 1} 1 {qubit} 0" for qubit in range(99))
    assert run("AQBIT " * 100 + f"HDMD 0 {chain} MSRE 0 MSRE 99").outcomes == {"00": 0.5, "11": 0.5}


def test_many_controls_need_no_matrix():
    controls = " ".join(f"{qubit} 1" for qubit in range(1, 15))
    assert run("AQBIT " * 15 + f"CNOT 0 14 {controls} MSRE 0").outcomes == {"1": 1}


def test_branches_are_exact_and_may_differ_in_length():
    found = run("AQBIT HDMD 0 MSRE 0 JUMPZ end HDMD 0 MSRE 0 end:")
    assert (found.outcomes, found.exact) == ({"0": 0.5, "10": 0.25, "11": 0.25}, True)


@pytest.mark.parametrize("text", [UNTIL_ONE, "AQBIT a: HDMD 0 MSRE 0 LOADL 1 SUBTRACT JUMPZ a"])
def test_a_loop_without_bound_is_sampled(text):
    found = run(text, seed=1)
    assert not found.exact
    assert sum(found.outcomes.values()) == pytest.approx(1)
    lengths = {len(outcome): share for outcome, share in found.outcomes.items()}
    assert [lengths[n] for n in (1, 2, 3)] == pytest.approx([1 / 2, 1 / 4, 1 / 8], abs=0.03)


def test_shots_follow_the_seed():
    first, again, other = (run(UNTIL_ONE, shots=200, seed=seed) for seed in (1, 1, 2))
    assert first == again != other
    with pytest.raises(Refused, match="shots"):
        run(UNTIL_ONE, shots=0)


@pytest.mark.parametrize(
    "loop", ["LOADL 0", "HDMD 0 LOADL 0", "MSRE 0", "HDMD 0 MSRE 0 JUMPZ a LOADL 0"]
)
def test_an_endless_program_meets_the_step_limit(loop, monkeypatch):
    monkeypatch.setenv("QISREG_MAX_STEPS", "9000")
    with pytest.raises(OverLimit, match=r"p\.sqram:2:\d+: .*step limit.*QISREG_MAX_STEPS"):
        run(f"AQBIT\na: {loop} JUMPZ a")


def test_other_limits_are_named(monkeypatch):
    with pytest.raises(OverLimit, match="QISREG_MAX_DENSE_QUBITS"):
        run("AQBIT " * 40 + UNTIL_ONE)
    monkeypatch.setenv("QISREG_MAX_MACHINE_SECONDS", "0")
    with pytest.raises(OverLimit, match="QISREG_MAX_MACHINE_SECONDS"):
        run(UNTIL_ONE)


def test_the_trace_shows_each_step():
    lines = []
    found = run("AQBIT\nHDMD 0\nPHASE 0\nMSRE 0\nLOADL 2\nADD", shots=1, trace=lines.append)
    (bit,) = found.outcomes
    assert [" ".join(line.split()) for line in lines] == [
        "1 AQBIT [] 1|0>",
        "2 HDMD 0x00 [] 0.7071|0> + 0.7071|1>",
        "3 PHASE 0x00 [] 0.7071|0> + 0.7071i|1>",
        f"4 MSRE 0x00 [{bit}] measured {bit} with probability 0.5",
        f"5 LOADL 2 [{bit} 2]",
        f"6 ADD [{int(bit) + 2}]",
    ]
