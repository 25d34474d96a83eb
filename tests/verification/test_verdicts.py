import math

import pytest

from registry.schemas import worst_assurance
from registry.verification import Check

CLAIMS = ["function", "table 2", "distribution", "adder", "equivalence 10", "standard"]
NO_CLAIMS = ["gates", "run", "unitarity", "symbolic"]


def assurance(name, verdict, is_tested=False, **data):
    return Check(name, verdict, "method", "detail", data, is_tested).assurance


@pytest.mark.parametrize("name", CLAIMS)
def test_a_claim_is_proved_only_by_a_pass_with_a_bound(name):
    assert assurance(name, "passed", bound=0) == assurance(name, "passed", bound=1e-9) == "proved"
    assert assurance(name, "passed") == "tested"
    assert assurance(name, "passed", bound=math.nan) == "tested"
    assert assurance(name, "passed", is_tested=True, bound=0) == "tested"
    assert assurance(name, "unverified", is_tested=True) == "tested"
    assert assurance(name, "unverified", bound=0) == "undecided"
    assert assurance(name, "failed", is_tested=True) == "refuted"


@pytest.mark.parametrize("name", NO_CLAIMS)
def test_other_checks_can_only_refute(name):
    assert assurance(name, "passed", bound=0) == "unclaimed"
    assert assurance(name, "passed", is_tested=True) == assurance(name, "unverified") == "unclaimed"
    assert assurance(name, "failed") == "refuted"


def test_a_check_of_unknown_name_proves_nothing():
    assert assurance("novel", "passed", bound=0) == "undecided"
    assert assurance("verification", "unverified") == "undecided"


@pytest.mark.parametrize(
    ("parts", "whole"),
    [
        ("", "unclaimed"),
        ("unclaimed proved", "proved"),
        ("proved tested unclaimed", "tested"),
        ("tested undecided", "undecided"),
        ("proved refuted undecided", "refuted"),
        ("proved pending", "pending"),
    ],
)
def test_a_whole_has_the_worst_of_what_claims_something(parts, whole):
    assert worst_assurance(parts.split()) == whole
