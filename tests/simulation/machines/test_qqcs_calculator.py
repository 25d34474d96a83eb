import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from registry.errors import OverLimit, Refused
from registry.formats.qqcs.gates import GATES
from registry.formats.qqcs.statements import SWITCHES
from registry.simulation.machines.qqcs.calculator import Calculator
from tests.corpus import corpus_path

PAGE = Path(__file__).parents[3].joinpath("docs/formats/qqcs.md").read_text()
FOURIER = ":H__:S10_:T20:_H_:_S10:__H:Sw02"


def answer(*statements, seed=0):
    calculator = Calculator(seed=seed)
    return [calculator.answer(text) for text in statements][-1]


def matrix(*statements):
    return answer(*statements).matrix


def test_every_reference_case_gives_its_output():
    cases = json.loads(corpus_path("qqcs/cases.json").read_text())
    calculator = Calculator()
    outputs = [(c["statement"], calculator.answer(c["statement"]).output) for c in cases]
    assert outputs == [(case["statement"], case["output"]) for case in cases] != []


def test_the_session_in_the_manual():
    session = re.search(r"```qqcs\n(.*?)```", PAGE, re.DOTALL)[1]
    parts = re.split(r"^\[ \d\] (.*)\n", session, flags=re.MULTILINE)[1:]
    calculator = Calculator()
    assert [calculator.answer(text).output for text in parts[::2]] == parts[1::2] != []


def test_the_manual_and_the_help_name_every_gate_and_switch():
    assert all(re.search(rf"`{name}[`(0-9]", PAGE) for name in GATES)
    assert all(f"`${name}`" in PAGE and name in answer("#$help").output for name in SWITCHES)
    listed = [line.split()[0] for line in answer("own:H", "#$gates").output.splitlines()]
    assert listed == [*GATES, "_", "M", "own"]


def test_the_paper_s_controlled_hadamard():
    rows = answer(":_H:_Sa:Cx:_H:_T:Cx:_T:_H:_S:_X:S_").output.splitlines()[1:]
    assert [row.split() for row in rows] == [
        ["0.707+0.707i", "0", "0", "0"],
        ["0", "0.707+0.707i", "0", "0"],
        ["0", "0", "0.5+0.5i", "0.5+0.5i"],
        ["0", "0", "0.5+0.5i", "-0.5-0.5i]"],
    ]


def test_the_paper_s_fourier_transform():
    textbook = np.exp(2j * np.pi * np.outer(range(8), range(8)) / 8) / np.sqrt(8)
    assert np.allclose(matrix(FOURIER), textbook) and np.allclose(matrix(":Qf3"), textbook)
    assert np.allclose(matrix(":Qa3"), textbook.conj())
    second_row = answer(f"{FOURIER}/0.35355").output.splitlines()[2]
    assert second_row.split()[:4] == ["1", "0.707+0.707i", "1i", "-0.707+0.707i"]


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (":X12", ":_X01"),
        (":X24", ":__X02"),
        (":Fr123", ":_Fr012"),
        (":HC12", ":H_Cx"),
        (":HHHH", ":H4"),
        (":QfQaIm", ":HHX"),
        (":_2X", ":__X"),
        (":H:_X", ":HX"),
        (":P(2.3,3.2)2", ":Cx"),
        (":P(10.11,11.10,14.15,15.14)4", ":Tf023"),
        (":Z012", ":__H:Tf012:__H"),
        (":Rx(.3)", ":U(.3,-.5,.5)"),
        (":Ry(.3)", ":U(.3,0,0)"),
        (":U(.2,.7)", ":Rz(.7):Ry(.5):Rz(.2)"),
        (" : H _ : C01 ", ":H_:Cx"),
    ],
)
def test_equal_ways_of_writing(left, right):
    assert np.allclose(matrix(left), matrix(right))


def test_the_universal_set_and_the_other_convention():
    turn, cos, sin = np.exp(0.3j * np.pi), np.cos(0.3 * np.pi), np.sin(0.3 * np.pi)
    assert np.allclose(matrix(":Kp(.3)"), np.diag([turn, turn]))
    assert np.allclose(matrix(":Tp(.3)"), np.diag([turn, 1 / turn]))
    assert np.allclose(matrix(":Rp(.3)"), [[cos, sin], [-sin, cos]])
    assert np.allclose(matrix("#$ualt", ":Rz(.3)"), np.diag([1, turn]))
    assert np.allclose(matrix("#$ualt", ":U(.6,.3,1)"), [[cos, sin], [turn * sin, -turn * cos]])
    assert np.allclose(matrix("sn:Rx(.5)/.707-.707i", ":sn:sn"), [[0, 1], [1, 0]], atol=1e-3)


def test_oracles_give_their_algorithms_answers():
    (grover,) = answer("|00>:H2:Og(2)2:Im2:M2").measurements
    assert grover == pytest.approx({"10": 1})
    for number in range(2, 12):
        assert "000" not in answer(f"|0001>:H4:Od({number})4:H3:M3").measurements[0]
    assert list(answer("|000000>:H3:Os(6)6:H3:M3").measurements[0]) == ["000", "001", "110", "111"]


def test_random_oracles_keep_their_promises():
    def seen(text):
        return [answer(text, seed=seed).measurements[0] for seed in range(12)]

    assert {round(m.get("000", 0), 9) for m in seen("|0001>:H4:Od4:H3:M3")} == {0, 1}
    assert {len(m) for m in seen("|000000>:H3:Os6:H3:M3")} == {4}
    for text in ("|0001>:H4:Ob4:H3:M3", "|00>:H2:Og2:Im2:M2"):
        assert {len(m) for m in seen(text)} == {1} and len({min(m) for m in seen(text)}) > 1


def test_a_balanced_oracle_is_drawn_anew_unless_kept():
    assert len({answer(":Od(2)4", seed=seed).output for seed in range(6)}) > 1
    assert np.allclose(matrix("#$ocache", ":Od(2)4:Od(2)4"), np.eye(16))


def test_simon_s_oracle_moves_only_what_the_algorithm_needs():
    # With period 1, f is 3, 3, 2, 2.
    assert np.allclose(matrix(":Os(1)4"), matrix(":P(0.3,3.0,4.7,7.4,8.10,10.8,12.14,14.12)4"))


def test_ocache_keeps_an_oracle_until_none():
    calculator = Calculator(seed=1)

    def distinct(*statements):
        return len({[calculator.answer(s).output for s in statements][-1] for _ in range(8)})

    assert distinct(":Og4") > 1
    calculator.answer("#$ocache")
    assert distinct(":Og4") == 1
    assert distinct("#$none $ocache", ":Og4") > 1


def test_displays():
    assert answer("#$rzeroes", ":Z").output == "[] Z [\n1  .\n. -1]\n"
    assert answer("#$trace", ":X:X").output.startswith("X=\n0 1\n1 0\nX X=\n1 0\n0 1\n[] X X [")
    assert answer("#$trace", "(|0>)(|1>):X_").output.startswith("[|0>]\n[|01>]\n X_ [|11>]\n")
    assert answer(":H5").output.count("\n") == 33
    assert answer("#$trace", ":H6").output == "large 64x64 matrix display suppressed\n" * 2
    assert answer("#$kdisp", "|1>:Z").output == "[|1>]  Z -|1>\n"
    assert answer(":H4:M4").output.startswith("  M1={0000:0.063, 0001:0.063")
    assert answer(":H9H9H9").output == "large 134217728x134217728 matrix display suppressed\n"


def test_a_refused_definition_defines_nothing():
    calculator = Calculator()
    with pytest.raises(Refused, match="not a permutation"):
        calculator.answer("bad:P(0.1)1")
    with pytest.raises(Refused, match="no gate bad"):
        calculator.answer(":bad")


def test_limits():
    with pytest.raises(OverLimit, match="QISREG_MAX_QQCS_STATE_QUBITS"):
        answer(f"|{'0' * 60}>")
    with pytest.raises(OverLimit, match="QISREG_MAX_QQCS_OPERATIONS"):
        answer("a:X______", *["a:a:a"] * 20, "|0000000>:a")
    with pytest.raises(Refused, match="too large"):
        answer(f"a:X/.{'0' * 90}1", ":a:a:a:a")


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*":::_()012.,+-/iHCMUa", "|0>", "Rx", "Od", "#$trace"])))
def test_random_text_is_answered_or_refused_with_its_place(pieces):
    text = ":H" * (len(pieces) % 2) + "".join(pieces)
    try:
        result = answer("a:S", text)
    except (Refused, OverLimit) as error:
        assert error.problems and all(p.line and p.column for p in error.problems)
    else:
        assert json.dumps(result.as_json(), allow_nan=False)
