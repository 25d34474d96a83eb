"""Compares a pair by dense states: a whole basis of them to decide, or a few to refute."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from registry.model.matrices import Matrix, phase_between
from registry.model.schedule import Apply, BoundGate
from registry.settings import DENSE_QUBITS, Setting
from registry.verification.equivalence.channels import relabelled
from registry.verification.equivalence.distance import (
    arranged,
    eigenphases,
    operator_distance,
    residue,
    state_distances,
)
from registry.verification.equivalence.pairs import Pair
from registry.verification.equivalence.witnesses import SAMPLED_STATES, sum_of, told_apart
from registry.verification.messages import ket
from registry.verification.verdicts import Check, failed, tested, unverified

DENSE_WORK = Setting(
    "QISREG_MAX_DENSE_WORK", 1 << 35, "Matrix cells times gates of an exhaustive comparison"
)

MATRIX = "matrix"
MAX_CELL_BITS = 20

_MAX_STATE_QUBITS = 24
_RANDOM_STATES = 2


def cell_bits(pair: Pair) -> int:
    """The logarithm of the number of cells in a side's matrix."""
    return pair.width + pair.input_count


def by_matrix(pair: Pair) -> Check | None:
    """Works the distance out. It is exact for unitaries, and otherwise a bound."""
    if cell_bits(pair) > min(MAX_CELL_BITS, DENSE_QUBITS.value):
        return None
    side = 1 << pair.input_count
    plain = [each.evolved(np.eye(side, dtype=np.complex128)) for each in pair.sides]
    left, right = ends = [arranged(end, pair.measured) for end in plain]
    if np.linalg.norm(residue(left, right), axis=0).max() <= 4 * pair.allowance:
        distance = operator_distance(left, right, pair.allowance / 100)
        if check := pair.proved(MATRIX, distance, "equal up to global phase"):
            return _leaking_steering(pair, plain) or check
    if check := _witness(pair, list(range(side)), ends):
        return _with_overlap(check, pair, left, right)
    for states in _telling_states(pair, left, right):
        distances = state_distances(left @ states, right @ states)
        if pair.is_refuted_by(distances.max()):
            vector = states[:, distances.argmax()].tolist()
            state = {_bits(pair, n): cell for n, cell in enumerate(vector) if abs(cell) > 1e-9}
            return told_apart(MATRIX, pair, state, float(distances.max()))
    return unverified(MATRIX, "their distance is too near the allowance for rounding to tell")


def _bits(pair: Pair, index: int) -> str:
    return f"{index:0{pair.input_count}b}" if pair.input_count else ""


def _leaking_steering(pair: Pair, ends: list[Matrix]) -> Check | None:
    """A failure, if the input can move the chance of some value of a side's steering bits."""
    for channel, end in zip(pair.sides, ends, strict=True):
        if channel.steering:
            by_value = end.reshape(len(end), 1 << channel.steering, -1, end.shape[2]).swapaxes(0, 1)
            parts = by_value.reshape(len(by_value), -1, end.shape[2])
            chances = np.linalg.eigvalsh(parts.conj().mT @ parts)
            if (chances[:, -1] - chances[:, 0]).sum() > pair.allowance:
                detail = f"the bits that steer {channel.name} depend on the input, and are a result"
                return failed("measurements", detail)
    return None


def _with_overlap(check: Check, pair: Pair, left: Matrix, right: Matrix) -> Check:
    if pair.original:
        return check
    squares = float(np.linalg.norm(residue(left, right))) ** 2
    overlap = round(1 - squares / 2 / left.shape[3], 9) + 0.0
    detail = f"{check.detail} (overlap {overlap:.{3 if overlap < 0.999 else 9}g})"
    return replace(check, detail=detail, data={**check.data, "overlap": overlap})


def _telling_states(pair: Pair, left: Matrix, right: Matrix) -> Iterator[Matrix]:
    """Columns of states that show a difference which no basis state, or sum of two, does."""
    if pair.is_unitary and pair.keeps_phases:
        vectors = eigenphases(left[0, :, 0], right[0, :, 0])[1]
        yield (vectors[:, :1] + vectors[:, -1:]) / math.sqrt(2)
    difference = residue(left, right)
    worst = np.linalg.eigh(difference.conj().T @ difference)[1][:, ::-1][:, :8]
    rng = np.random.default_rng(0)
    others = rng.normal(size=(len(worst), 16)).view(np.complex128) / math.sqrt(2 * len(worst))
    mixed = [worst[:, :1] + turn * part for part in (worst[:, 1:], others) for turn in (1, 1j)]
    states = np.hstack([worst, others, *mixed])
    yield states / np.linalg.norm(states, axis=0)


def _witness(pair: Pair, inputs: list[int], ends: list[Matrix]) -> Check | None:
    """One of these basis states, or else its sum with the first, on which the outputs differ."""
    for is_paired in (False, True):
        states = [(end + end[..., :1]) / math.sqrt(2) for end in ends] if is_paired else ends
        distances = state_distances(*states)
        if is_paired:
            distances[np.array(inputs) == inputs[0]] = 0
        worst = int(distances.round(6).argmax())
        if pair.is_refuted_by(distances[worst]):
            chosen = [inputs[0], inputs[worst]] if is_paired else [inputs[worst]]
            outputs = _outputs(*(state[..., worst] for state in states))
            given = sum_of(*(_bits(pair, index) for index in chosen))
            return told_apart(MATRIX, pair, given, float(distances[worst]), outputs)
    return None


def _outputs(left: Matrix, right: Matrix) -> tuple[str, str]:
    """Two states in words. Measured outputs come first in a pair, so the order is as it was."""
    left, right = (state.reshape(-1, state.shape[2]) for state in (left, right))
    actual, expected = _described(left), _described(right)
    if actual == expected and left.shape[1] == right.shape[1] == 1:
        return _unlike_terms(left[:, 0], right[:, 0])
    return actual, expected


def _described(state: Matrix) -> str:
    vectors, weights, _ = np.linalg.svd(state, full_matrices=False)
    parts = []
    for vector, weight in zip(vectors.T[:2], weights**2, strict=False):
        if weight > 1e-9:
            lead = vector[np.flatnonzero(np.abs(vector) > np.abs(vector).max() / 2)[0]]
            parts.append(ket(vector * abs(lead) / lead))
    more = " and others" if np.count_nonzero(weights**2 > 1e-9) > 2 else ""
    return parts[0] if len(parts) == 1 else f"a mixture of {parts[0]} and {parts[1]}{more}"


def _unlike_terms(left: Matrix, right: Matrix) -> tuple[str, str]:
    """For states whose largest terms are the same: those in which they differ most."""
    right = right * phase_between(left, right)
    places = np.sort(np.argsort(-np.abs(left - right).round(12), kind="stable")[:2])
    basis = [f"{at:0{len(left).bit_length() - 1}b}" for at in places]
    return f"{ket(left[places], basis)} + ...", f"{ket(right[places], basis)} + ..."


def _on_basis(pair: Pair, inputs: list[int]) -> list[Matrix]:
    columns = np.zeros((1 << pair.input_count, len(inputs)), np.complex128)
    columns[inputs, range(len(inputs))] = 1
    return [arranged(side.evolved(columns), pair.measured) for side in pair.sides]


def by_random_states(pair: Pair) -> Check | None:
    """Nearly any difference shows on a random product state. Agreement is still no proof."""
    environment = pair.width - pair.left.size
    if pair.width > min(_MAX_STATE_QUBITS, DENSE_QUBITS.value) or environment > 10:
        return None
    rng = np.random.default_rng(0)
    for _ in range(_RANDOM_STATES):
        cells = rng.normal(size=(pair.input_count, 2, 4)).view(np.complex128)
        turns = [Apply(BoundGate(np.linalg.qr(m)[0]), (n,)) for n, m in enumerate(cells)]
        left, right = (
            replace(side, gates=relabelled(turns, side.inputs) + side.gates) for side in pair.sides
        )
        turned = pair.reduced(left, right, preparation=turns)
        (distance,) = state_distances(*_on_basis(turned, [0])).tolist()
        if pair.is_refuted_by(distance):
            return told_apart(SAMPLED_STATES, turned, sum_of(_bits(pair, 0)), distance)
    return tested(unverified(SAMPLED_STATES, "they agree on random states, which is no proof"))


def by_columns(pair: Pair) -> Check | None:
    """The whole matrix, a few columns at a time. Its Frobenius norm bounds the operator norm."""
    count, gates = pair.input_count, len(pair.left.gates) + len(pair.right.gates)
    if not pair.keeps_phases or gates + 8 << cell_bits(pair) > DENSE_WORK.value:
        return None
    batch = 1 << min(count, max(min(MAX_CELL_BITS, DENSE_QUBITS.value) - pair.width, 0))
    phase, squares = None, 0.0
    for start in range(0, 1 << count, batch):
        first, second = _on_basis(pair, list(range(start, start + batch)))
        phase = phase or phase_between(first, second)
        distances = np.linalg.norm((first - phase * second).reshape(-1, batch), axis=0)
        squares += float((distances**2).sum())
        if distances.max() > pair.allowance:
            inputs = [0, start + int(distances.argmax())]
            return _witness(pair, inputs, _on_basis(pair, inputs))
    return pair.proved(MATRIX, math.sqrt(squares), "equal up to global phase")
