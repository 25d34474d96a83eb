"""Refutes a pair by sampling its measurements, so that their results need not be kept entangled.

Each run is scored so that the mean score is at most the square of the distance. By Markov's
inequality, a pair within the allowance is then refuted with a chance below 1e-18.
"""

import math
import random
from collections.abc import Callable, Collection

import numpy as np

from registry.model.schedule import Apply, BoundGate
from registry.verification.equivalence.channels import Channel, relabelled
from registry.verification.equivalence.deferral import kept_inputs
from registry.verification.equivalence.pairs import Pair
from registry.verification.equivalence.product_states import ProductState, TooEntangled, WorkBudget
from registry.verification.equivalence.sparse import overlap_of
from registry.verification.equivalence.witnesses import sum_of, told_apart
from registry.verification.verdicts import Check

_METHOD = "sampled runs"
_RUNS, _TELLING_RUNS, _TELLING_SCORE = 12, 4, 0.02
# How many of the inputs are put in superposition, in each trial.
_SUPERPOSED = (math.inf, 2, 0, 4, 2, 4)
_WORK = 400_000
_CUTOFF = 1e-9


class _ImpossibleOutcome(Exception):
    """A side cannot give the measured values that the other gave."""


def by_trajectories(pair: Pair) -> Check | None:
    """It needs one side to discard nothing, so that its state is known for each outcome."""
    for sampled, exact in () if pair.keeps_phases else (pair.sides, pair.sides[::-1]):
        if not exact.has_environment and (check := _refuted(pair, sampled, exact)):
            return check
    return None


def _refuted(pair: Pair, sampled: Channel, exact: Channel) -> Check | None:
    rng, budget, count = random.Random(0), WorkBudget(_WORK), pair.input_count
    for superposed in _SUPERPOSED:
        state = sum_of("".join(rng.choices("01", k=count)))
        chosen = rng.sample(range(count), int(min(superposed, count)))
        turns = [Apply(_random_turn(rng), (index,)) for index in sorted(chosen)]
        scores: list[float] = []
        try:
            while len(scores) < _RUNS and (len(scores) < 3 or max(scores) > _TELLING_SCORE):
                first, second = (
                    ProductState(side.width, side.inputs, state, _CUTOFF, budget).apply(
                        relabelled(turns, side.inputs)
                    )
                    for side in (sampled, exact)
                )
                scores.append(_score(pair, sampled, exact, first, second, rng))
        except TooEntangled:
            continue
        if sum(score > _TELLING_SCORE for score in scores) >= _TELLING_RUNS:
            distance = math.sqrt(sum(scores) / len(scores))
            return told_apart(
                _METHOD, pair.reduced(*pair.sides, preparation=turns), state, distance
            )
    return None


def _random_turn(rng: random.Random) -> BoundGate:
    cos, sin = math.cos(angle := rng.uniform(0.5, 1)), math.sin(angle)
    turn = np.exp(1j * rng.uniform(0, math.tau))
    return BoundGate(np.array([[cos, -sin], [sin * turn, cos * turn]], np.complex128))


def _score(
    pair: Pair,
    sampled: Channel,
    exact: Channel,
    first: ProductState,
    second: ProductState,
    rng: random.Random,
) -> float:
    """How unlike one side's run is to the other's with the same outcome, from 0 to 1."""
    values: dict[int, int] = {}

    def draw(wire: int, chance_of_one: float) -> int:
        return values.setdefault(wire, int(rng.random() < chance_of_one))

    observed = {*pair.measured, *range(sampled.size, sampled.width)}
    own = _run(first, sampled, observed, draw)
    try:
        other = _run(second, exact, pair.measured, lambda wire, _: values[wire])
    except _ImpossibleOutcome:
        return 1
    score = 1 - abs(overlap_of(first, second, pair)[0]) ** 2
    if not sampled.has_environment:
        # Then both chances of the outcome are known as well.
        score = max(score, (1 - math.exp(min(other - own, 0) / 2)) ** 2)
    return score


def _run(
    state: ProductState,
    channel: Channel,
    observed: Collection[int],
    choose: Callable[[int, float], int],
) -> float:
    """Applies the gates, and measures each observed wire once no later gate changes its value.

    Gives the logarithm of the chance of the values chosen.
    """
    ends = dict.fromkeys(sorted(observed), 0)
    for position, step in enumerate(channel.gates, 1):
        for wire, is_kept in zip(step.qubits, kept_inputs(step.gate), strict=True):
            if wire in ends and not is_kept:
                ends[wire] = position
    done, logarithm = 0, 0.0
    for wire in sorted(ends, key=ends.__getitem__):
        state.apply(channel.gates[done : ends[wire]])
        done = ends[wire]
        chance = state.chance_of_one(wire)
        value = choose(wire, chance)
        if (chance := chance if value else 1 - chance) < 1e-14:
            raise _ImpossibleOutcome
        state.collapse(wire, value)
        logarithm += math.log(chance)
    state.apply(channel.gates[done:])
    return logarithm
