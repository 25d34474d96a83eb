import cmath
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from registry.errors import OverLimit, Refused, RegistryError
from registry.model.symbolic import evaluate

THETA = 0.3


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("i sin(θ)", 1j * math.sin(THETA)),
        ("e^{i %PI/4 }", cmath.exp(1j * math.pi / 4)),
        ("e^(2πiθ)", cmath.exp(2j * math.pi * THETA)),
        ("e<sup>i&pi;/4</sup>", cmath.exp(1j * math.pi / 4)),
        (r"\frac{1}{\sqrt{2}}", math.sqrt(0.5)),
        ("1 over sqrt{2}", math.sqrt(0.5)),
        ("1/√2", math.sqrt(0.5)),
        ("math:cos(math:pi() div 3)", 0.5),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("cos(Theta)^2", math.cos(THETA) ** 2),
        ("sqrt(-1)", 1j),
        ("1e-3 - 2e", 0.001 - 2 * math.e),
    ],
)
def test_spellings(text, expected):
    assert evaluate(text, {"theta": THETA}) == pytest.approx(expected)


def test_a_greek_parameter_answers_to_its_name():
    assert evaluate("lambda + λ", {"λ": 2}) == 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("e^(2πi", "not closed"),
        ("snot()", "snot is unknown"),
        ("__import__('os')", "unknown"),
        ("1/0", "no finite value"),
        ("9^9^9^9", "no finite value"),
        ("1 +", "missing"),
    ],
)
def test_faults(text, cause):
    with pytest.raises(Refused, match=cause):
        evaluate(text)


def test_nesting_is_limited():
    assert evaluate("(" * 64 + "1" + ")" * 64) == 1
    with pytest.raises(OverLimit, match="QISREG_MAX_NESTING"):
        evaluate("(" * 65 + "1" + ")" * 65)


@given(st.lists(st.sampled_from([*"()^*/+-1.e{}πθ ", "sin", "frac", "sqrt", "1e999"]), max_size=30))
def test_any_text_has_a_finite_value_or_a_clear_error(pieces):
    try:
        assert cmath.isfinite(evaluate("".join(pieces), {"theta": 1}))
    except RegistryError as error:
        assert "expression" in str(error)
