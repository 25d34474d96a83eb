"""Printed expressions keep their value, and a fraction of pi is one to the last bits."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from registry.model.formulas import substitute
from registry.model.printer import angle_text, argument_text, compact_text, pi_fraction
from registry.model.symbolic import Variable, evaluate, parse
from registry.render.svg.formulas import angle, formula


def letters(text):
    return "".join(run.text for run in text)


@pytest.mark.parametrize(
    ("value", "fraction", "text", "typeset"),
    [
        (math.pi, (1, 1), "pi", "π"),
        (-3 * math.pi / 8, (-3, 8), "-3*pi/8", "−3π/8"),
        (math.pi / 2**20, (1, 2**20), "pi/1048576", "π/1048576"),
        (0.785398, None, "0.785398", "π/4"),
        (0.7853981633974, None, "0.7853981633974", "π/4"),
        (0.7853, None, "0.7853", "0.7853"),
        (0.0, None, "0", "0"),
    ],
)
def test_fractions_of_pi_are_exact_in_text_and_may_be_rounded_in_diagrams(
    value, fraction, text, typeset
):
    assert pi_fraction(value) == fraction
    assert argument_text(value) == angle_text(value) == text
    assert letters(angle(value)) == typeset


@given(st.floats(-1e4, 1e4), st.integers(-2000, 2000), st.integers(1, 5000))
def test_an_angles_text_has_its_value(number, above, below):
    for value in (number, above * math.pi / below):
        for text in (angle_text(value), argument_text(value)):
            assert math.isclose(evaluate(text).real, value, rel_tol=5e-16)


# The first two forms are stored, so they may never change.
@pytest.mark.parametrize(
    ("text", "argument", "compact", "typeset"),
    [
        ("2a + 1", "2*a + 1.0", "2*a+1", "2a + 1"),
        ("a - (a - 1e-7)", "a - (a - 1.0e-07)", "a-(a-1e-07)", "a − (a − 1e−07)"),
        ("a * -a", "a*(-a)", "a*-a", "a(−a)"),
        ("-(a/2)", "-(a/2)", "-(a/2)", "−a/2"),
        ("--a", "-(-a)", "--a", "−−a"),
        ("a/(pi/2)", "a/(pi/2)", "a/(pi/2)", "a/(π/2)"),
        ("(a^2)^cos(a)", "(a^2)^cos(a)", "(a^2)^cos(a)", "(a2)cos(a)"),
    ],
)
def test_each_style_of_an_expression(text, argument, compact, typeset):
    assert argument_text(substitute(parse(text, ("a",)), {"a": Variable("a")})) == argument
    assert compact_text(text, {"a": "a"}) == compact
    assert letters(formula(text, ("a",))) == typeset
