import operator
from itertools import product

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from registry.builder.conditions import Guard, equal, failing
from registry.errors import OverLimit

STATES = [dict(enumerate(values, 1)) for values in product((0, 1), repeat=3)]


def spelled(bits, state):
    return sum(state[bit] << place for place, bit in enumerate(bits))


def cases_met(cases, state):
    return sum(
        all((spelled(c.bits, state) == c.value) != c.negated for c in case) for case in cases
    )


def joined(parts):
    return st.tuples(st.sampled_from([operator.and_, operator.or_, operator.xor]), parts, parts)


COMPARISONS = st.tuples(st.lists(st.integers(1, 3), unique=True), st.integers(-1, 8))
TESTS = st.recursive(COMPARISONS, joined, max_leaves=3)


def guard_of(test):
    return Guard.equal(*test) if len(test) == 2 else test[0](*map(guard_of, test[1:]))


def truth(test, state):
    if len(test) == 2:
        return spelled(test[0], state) == test[1]
    return test[0](truth(test[1], state), truth(test[2], state))


@given(TESTS)
def test_exactly_one_case_of_a_guard_is_met_and_it_is_on_the_right_side(test):
    try:
        guard = guard_of(test)
    except OverLimit:
        assume(False)
    for state in STATES:
        expected = truth(test, state)
        assert cases_met(guard.holds, state) == cases_met((~guard).fails, state) == expected
        assert cases_met(guard.fails, state) == (not expected)


def test_a_case_fails_in_exactly_one_way():
    case = equal([1], 1)[0] + equal([2, 3], 2)[0]
    for state in STATES:
        assert cases_met(failing(case), state) == (state != {1: 1, 2: 0, 3: 1})


def test_the_cases_are_limited(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_CONDITION_CASES", "3")
    pair = Guard.equal([1], 1) & Guard.equal([2], 1)
    with pytest.raises(OverLimit, match=r"4 cases.*QISREG_MAX_CONDITION_CASES"):
        pair & Guard.equal([3], 1)
