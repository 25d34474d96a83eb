from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oxidd.bdd import BDDManager

from registry.errors import Refused
from registry.simulation.reversible import (
    is_reversible,
    permutation_of,
    permutation_up_to_phases,
    propagate,
)
from tests.simulation.schedules import GATES, gate, schedule


@given(st.integers(1, 4).flatmap(lambda size: st.permutations(range(2**size))))
def test_any_permutation_on_all_inputs_at_once(images):
    lanes, size = len(images), len(images).bit_length() - 1
    step = gate(np.eye(lanes)[:, images], *range(size))

    def columns(values):
        places = reversed(range(size))
        return [sum((v >> place & 1) << lane for lane, v in enumerate(values)) for place in places]

    assert permutation_of(step.gate) == tuple(images)
    assert propagate(schedule(size, step), columns(range(lanes)), 0, 2**lanes - 1) == columns(
        images
    )


def test_phases():
    assert permutation_of(GATES["Y"]) is None
    assert permutation_up_to_phases(GATES["Y"]) == (1, 0)
    assert permutation_of(gate([[0, 1j], [1j, 0]], 0).gate) == (1, 0)
    item = schedule(1, gate("T", 0))
    assert (is_reversible(item), is_reversible(item, phases=True)) == (False, True)


@pytest.mark.parametrize("cells", [GATES["H"].matrix, [[1, 1], [0, 0]], [[2, 0], [0, 1]]])
def test_what_is_no_permutation(cells):
    item = schedule(1, gate(cells, 0))
    assert not is_reversible(item, phases=True)
    with pytest.raises(Refused, match="basis states"):
        propagate(item, [0], 0, 1)


def test_decision_diagrams():
    manager = BDDManager(1024, 1024, 1)
    a, b = map(manager.var, manager.add_vars(2))
    half_adder = schedule(3, gate("TOFFOLI", 0, 1, 2), gate("C-NOT", 0, 1))
    assert propagate(half_adder, [a, b], manager.false(), manager.true()) == [a, a ^ b, a & b]


@pytest.mark.parametrize(
    ("cells", "ands", "xors"),
    [
        (GATES["TOFFOLI"].matrix, 1, 1),
        (GATES["FREDKIN"].matrix, 1, 3),
        (GATES["T"].matrix, 0, 0),
        (np.eye(64)[[1, 0, *range(2, 64)]], 4, 6),
    ],
)
def test_forms_are_small(cells, ands, xors):
    used = Counter()

    class Wire:
        def __and__(self, other):
            used["and"] += 1
            return self

        def __xor__(self, other):
            used["xor"] += 1
            return self

    size = len(cells).bit_length() - 1
    propagate(schedule(size, gate(cells, *range(size))), [], Wire(), Wire())
    assert (used["and"], used["xor"]) == (ands, xors)
