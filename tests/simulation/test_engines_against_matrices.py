"""Each engine, on random circuits, against plain matrix arithmetic."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from registry.model.expansion import expand
from registry.simulation import evolve, run, unitary
from tests import oracle
from tests.circuits import CLIFFORD, CORE, REVERSIBLE, circuits
from tests.simulation.schedules import expected as expected_of
from tests.simulation.schedules import rotation, tangled

MONOMIAL = (*REVERSIBLE, "Y", "Z", "S", "T", "C-Z", "C-T", "SHIFT")
KINDS = {
    "bits": {"gates": MONOMIAL},
    "stim": {"gates": CLIFFORD},
    "qulacs": {"gates": CORE, "custom": True},
    "mps": {"gates": CORE, "custom": True},
}


@pytest.mark.parametrize("dynamic", [False, True])
@pytest.mark.parametrize("engine", KINDS)
@given(data=st.data())
def test_exact_distribution(engine, dynamic, data):
    item = data.draw(circuits(dynamic=dynamic, **KINDS[engine]))
    result = run(expand(item), engine=engine)
    assert (result.exact, result.engine, result.shots) == (True, engine, None)
    assert oracle.same_distribution(result.outcomes, oracle.distribution(item), 1e-10)
    assert list(result.outcomes) == sorted(result.outcomes)
    assert min(result.outcomes.values()) > 0


@pytest.mark.parametrize("engine", KINDS)
@settings(max_examples=15)
@given(data=st.data())
def test_samples_follow_the_distribution(engine, data):
    item, shots = data.draw(circuits(dynamic=True, **KINDS[engine])), 4000
    result, expected = run(expand(item), shots, seed=1, engine=engine), oracle.distribution(item)
    assert (result.exact, result.shots) == (False, shots)
    assert math.isclose(sum(result.outcomes.values()), 1)
    assert result.outcomes.keys() <= expected.keys()
    assert oracle.same_distribution(result.outcomes, expected, 2.5 / math.sqrt(shots))
    assert result == run(expand(item), shots, seed=1, engine=engine)


@given(circuits(custom=True))
def test_unitary_and_evolve(item):
    schedule, expected = expand(item), oracle.unitary(item)
    state = np.arange(len(expected)) * (1 + 2j) - 3
    assert np.allclose(unitary(schedule), expected)
    assert np.allclose(evolve(schedule), expected[:, 0])
    assert np.allclose(evolve(schedule, state), expected @ state)


@pytest.mark.parametrize(
    ("engine", "names", "first"),
    [
        ("bits", (*REVERSIBLE, "Y", "T"), "X"),
        ("ensemble", (*REVERSIBLE, "Y", "T"), rotation(0.3)),
        ("stim", CLIFFORD, "H"),
        ("qulacs", (*CLIFFORD, "T", "TOFFOLI", "FREDKIN"), rotation(0.3)),
        ("mps", (*CLIFFORD, "T", "TOFFOLI", "FREDKIN"), rotation(0.3)),
    ],
)
@settings(max_examples=70)
@given(data=st.data())
def test_feedback(engine, names, first, data):
    schedule = data.draw(tangled(names, first))
    result, expected = run(schedule, engine=engine), expected_of(schedule)
    assert result.exact
    assert oracle.same_distribution(result.outcomes, expected, 1e-10)
    sampled = run(schedule, 2500, seed=2, engine=engine).outcomes
    assert sampled.keys() <= expected.keys()
    assert oracle.same_distribution(sampled, expected, 0.05)
