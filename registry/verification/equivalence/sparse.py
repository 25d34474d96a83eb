"""Refutes a pair by following a few simple states through it, at any width. It proves nothing."""

import cmath
import math
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from registry.verification.equivalence.deferral import kept_inputs
from registry.verification.equivalence.pairs import Pair
from registry.verification.equivalence.product_states import (
    ProductState,
    StateFactor,
    Terms,
    TooEntangled,
    WorkBudget,
    product_of,
)
from registry.verification.equivalence.witnesses import SAMPLED_STATES, sum_of, told_apart
from registry.verification.verdicts import Check

_TRIALS = 32
# About two seconds' work.
_WORK = 800_000
# What rounding alone adds to a distance that is worked out from a fidelity.
_NOISE = 1e-6


class _Trial(NamedTuple):
    """The distance on one state, give or take `error`, and the phase between its two outputs."""

    distance: float
    error: float
    phase: float | None


def by_sparse_states(pair: Pair) -> Check | None:
    budget, count = WorkBudget(_WORK), pair.input_count
    phases: list[tuple[str, _Trial]] = []
    failures = 0
    for bits in _basis_states(count):
        states = [sum_of(bits)]
        if phases and not pair.keeps_phases and bits != phases[-1][0]:
            states.append(sum_of(phases[-1][0], bits))
        for state in states:
            try:
                trial = _tried(pair, state, budget)
            except TooEntangled:
                failures += len(state) == 1
                if budget.left < 0 or failures > 2:
                    return None
                continue
            if pair.is_refuted_by(trial.distance - trial.error):
                return told_apart(SAMPLED_STATES, pair, state, trial.distance)
            if len(state) == 1:
                for other, before in phases:
                    distance, error = _on_their_sum(trial, before)
                    if pair.is_refuted_by(distance - error):
                        return told_apart(SAMPLED_STATES, pair, sum_of(other, bits), distance)
                phases.append((bits, trial))
    return None


def _basis_states(count: int) -> Iterator[str]:
    """Some are mostly 1, since a long carry or a gate with many controls shows only there."""
    rng = random.Random(0)
    chances = [0, 1, *[0.5, 0.9, 0.5, 0.1, 0.75] * _TRIALS][:_TRIALS]
    states = ("".join("01"[rng.random() < chance] for _ in range(count)) for chance in chances)
    return iter(dict.fromkeys(states))


def _on_their_sum(first: _Trial, second: _Trial) -> tuple[float, float]:
    """The distance on the sum of two basis states on which the outputs agree, and its error."""
    if first.phase is None or second.phase is None:
        return 0, 0
    turn = abs(math.remainder(first.phase - second.phase, math.tau))
    return 2 * math.sin(turn / 4), first.distance + first.error + second.distance + second.error


def _tried(pair: Pair, state: Mapping[str, complex], budget: WorkBudget) -> _Trial:
    left, right = (
        ProductState(side.width, side.inputs, state, pair.allowance / 20, budget)
        for side in pair.sides
    )
    right.apply(pair.right.gates)
    try:
        left.apply(pair.left.gates)
    except TooEntangled:
        trial = _on_settled_wires(pair, left, right)
        if pair.is_refuted_by(trial.distance - trial.error):
            return trial
        raise
    overlap, is_whole = overlap_of(left, right, pair)
    distance = math.sqrt(max(2 - 2 * abs(overlap), 0))
    error = 2 * (left.error + right.error) + _NOISE * math.sqrt(pair.left.size / 1000)
    return _Trial(distance, error, cmath.phase(overlap) if is_whole and pair.keeps_phases else None)


def _on_settled_wires(pair: Pair, left: ProductState, right: ProductState) -> _Trial:
    """A distance from the outputs whose values the left's remaining gates would not change."""
    settled = set(range(pair.left.size))
    for step in pair.left.gates[left.gates_applied :]:
        kept = zip(step.qubits, kept_inputs(step.gate), strict=True)
        settled -= {wire for wire, is_kept in kept if not is_kept}
    # One side's chance of a result exceeds the other's by at most their distance, in amplitude.
    gaps = [math.sqrt(left.chance_of_one(w)) - math.sqrt(right.chance_of_one(w)) for w in settled]
    return _Trial(max(map(abs, gaps), default=0), 2 * (left.error + right.error) + _NOISE, None)


def overlap_of(left: ProductState, right: ProductState, pair: Pair) -> tuple[complex, bool]:
    """The overlap of two states' outputs, and whether every part could be compared.

    Leaving out a part that is too large can only make them seem closer.
    """
    size = pair.left.size
    measured, outputs = sum(1 << wire for wire in pair.measured), (1 << size) - 1
    overlap, is_whole = 1 + 0j, True
    for first, second in _components(left, right, size):
        try:
            overlap *= _overlap(product_of(first), product_of(second), measured, outputs)
        except TooEntangled:
            is_whole = False
    return overlap, is_whole


def _components(
    left: ProductState, right: ProductState, size: int
) -> Iterator[tuple[list[StateFactor], list[StateFactor]]]:
    """The factors of both states, in the smallest groups that cover the same outputs."""
    unseen = dict.fromkeys(range(size))
    while unseen:
        wires = [unseen.popitem()[0]]
        groups: tuple[dict[StateFactor, None], ...] = {}, {}
        for wire in wires:
            for state, group in zip((left, right), groups, strict=True):
                if (factor := state.factor_of[wire]) not in group:
                    group[factor] = None
                    wires += [w for w in factor.wires if unseen.pop(w, True) is None]
        yield list(groups[0]), list(groups[1])


def _overlap(left: Terms, right: Terms, measured: int, outputs: int) -> complex:
    """The root of the fidelity of two states' outputs, with its phase if they are pure."""
    by_output: dict[int, list[tuple[int, complex]]] = defaultdict(list)
    for key, amplitude in right.items():
        by_output[key & outputs].append((key & ~outputs, amplitude.conjugate()))
    # For each measured value, the overlaps between the states that go with each environment.
    overlaps: dict[int, dict[tuple[int, int], complex]] = defaultdict(lambda: defaultdict(complex))
    for key, amplitude in left.items():
        for environment, conjugate in by_output.get(key & outputs, ()):
            overlaps[key & measured][key & ~outputs, environment] += conjugate * amplitude
    norm = math.prod(math.hypot(*map(abs, terms.values())) for terms in (left, right))
    sums = [_trace_norm(cells) for cells in overlaps.values()]
    return (sums[0] if len(sums) == 1 else sum(map(abs, sums))) / norm


def _trace_norm(cells: dict[tuple[int, int], complex]) -> complex:
    if len(cells) == 1:
        return next(iter(cells.values()))
    rows, columns = (
        {key: n for n, key in enumerate(set(keys))} for keys in zip(*cells, strict=True)
    )
    if len(rows) * len(columns) > 1 << 16:
        raise TooEntangled
    matrix = np.zeros((len(rows), len(columns)), np.complex128)
    for (row, column), value in cells.items():
        matrix[rows[row], columns[column]] = value
    return complex(np.linalg.svd(matrix, compute_uv=False).sum())
