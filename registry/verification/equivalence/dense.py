"""Equivalence by dense state vectors: whole matrices, random states, or columns."""

import math
from dataclasses import replace

import numpy as np

from registry.model.matrices import ROUNDING, Matrix, phase_between
from registry.settings import DENSE_QUBITS, Setting
from registry.verification.equivalence.channels import Channel, tolerance_of
from registry.verification.equivalence.witnesses import counterexample
from registry.verification.messages import ket
from registry.verification.verdicts import Check, failed, passed, unverified

DENSE_WORK = Setting(
    "QISREG_MAX_DENSE_WORK", 1 << 35, "Matrix cells times gates of an exhaustive comparison"
)

MATRIX, RANDOM_STATES = "matrix", "sampled states"

_MAX_CELL_BITS = 20
_MAX_STATE_QUBITS = 22
# A Gaussian amplitude exceeds five standard deviations with a chance of about 1e-11.
_DEVIATIONS = 5


def is_small(left: Channel, right: Channel) -> bool:
    """Whether both whole matrices fit in memory at once."""
    cell_bits = max(left.width, right.width) + len(left.wires)
    return cell_bits <= min(_MAX_CELL_BITS, DENSE_QUBITS.value)


def by_matrix(left: Channel, right: Channel) -> Check | None:
    """Compares the whole matrices at once, if they are small."""
    if not is_small(left, right):
        return None
    side = 1 << len(left.wires)
    ends = [each.evolved(np.eye(side, dtype=np.complex128)) for each in (left, right)]
    residue, overlap = _residue(*ends)
    distance = float(np.linalg.norm(residue, axis=(0, 2)).max())
    if distance <= tolerance_of(left, right):
        return _equal(left, right)
    overlap = round(overlap / side, 9)
    check = _witness(left, right, list(range(side)), ends) or failed(MATRIX, "they differ")
    detail = f"{check.detail} (overlap {overlap:.{3 if overlap < 0.999 else 9}g})"
    return replace(check, detail=detail, data={**check.data, "overlap": overlap})


def _equal(left: Channel, right: Channel) -> Check:
    return passed(MATRIX, f"equal up to global phase, to within {tolerance_of(left, right):.2g}")


def _residue(left: Matrix, right: Matrix) -> tuple[Matrix, float]:
    """What differs, by output, state and ancilla, once the ancillas are best lined up.

    Equal channels differ by a unitary on what they leave behind. With nothing left behind, that
    is a global phase. The overlap is summed over the states.
    """
    outputs, _, states = left.shape
    sides = [end.transpose(0, 2, 1).reshape(outputs * states, -1) for end in (left, right)]
    sides = [_compressed(side) for side in sides]
    columns = max(side.shape[1] for side in sides)
    first, second = (np.pad(side, ((0, 0), (0, columns - side.shape[1]))) for side in sides)
    u, overlaps, v = np.linalg.svd(second.conj().T @ first)
    return (first - second @ (u @ v)).reshape(outputs, states, columns), float(overlaps.sum())


def _compressed(side: Matrix) -> Matrix:
    """The same outputs, with no more columns for the ancillas' states than are needed."""
    side = side[:, np.abs(side).max(axis=0) > ROUNDING]
    if side.shape[1] <= len(side):
        return side
    triangle: Matrix = np.linalg.qr(side.conj().T)[1]
    return triangle.conj().T


def _witness(left: Channel, right: Channel, inputs: list[int], ends: list[Matrix]) -> Check | None:
    """A counterexample: one of these basis states, or else its sum with the first."""
    kets = [f"|{left.input_bits(f'{index:0{len(left.wires)}b}')}>" for index in inputs]
    for paired in (False, True):
        states = [(end + end[:, :, :1]) / math.sqrt(2) for end in ends] if paired else ends
        distances = _distances(*states)
        if paired:
            distances[0] = 0
        worst = int(distances.round(6).argmax())
        if distances[worst] > tolerance_of(left, right) / 2:
            given = f"{kets[0]} + {kets[worst]}" if paired else kets[worst]
            actual, expected = (_describe_state(state[:, :, worst]) for state in states)
            if actual == expected and {state.shape[1] for state in states} == {1}:
                actual, expected = _differing_terms(*(state[:, 0, worst] for state in states))
            return counterexample(MATRIX, left, right, given, actual, expected)
    return None


def _distances(left: Matrix, right: Matrix) -> Matrix:
    """The distance between the density matrices of the outputs, for each state."""
    first, second = left.transpose(2, 0, 1), right.transpose(2, 0, 1)
    if max(first.shape[2], second.shape[2]) > first.shape[1]:
        difference = first @ first.conj().mT - second @ second.conj().mT
        squares = (np.abs(difference) ** 2).sum(axis=(1, 2))
    else:
        squares = sum(
            weight * (np.abs(a.conj().mT @ b) ** 2).sum(axis=(1, 2))
            for weight, a, b in ((1, first, first), (1, second, second), (-2, first, second))
        )
    distances: Matrix = np.sqrt(np.abs(squares))
    return distances


def _describe_state(state: Matrix) -> str:
    vectors, weights, _ = np.linalg.svd(_compressed(state), full_matrices=False)
    parts = []
    for vector, weight in zip(vectors.T[:2], weights**2, strict=False):
        if weight > 1e-9:
            lead = vector[np.flatnonzero(np.abs(vector) > np.abs(vector).max() / 2)[0]]
            parts.append(ket(vector * abs(lead) / lead))
    more = " and others" if np.count_nonzero(weights**2 > 1e-9) > 2 else ""
    return parts[0] if len(parts) == 1 else f"a mixture of {parts[0]} and {parts[1]}{more}"


def _differing_terms(left: Matrix, right: Matrix) -> tuple[str, str]:
    """The terms in which two states differ most, for when their largest terms look the same."""
    right = right * phase_between(left, right)
    places = np.sort(np.argsort(-np.abs(left - right).round(12), kind="stable")[:2])
    basis = [f"{at:0{len(left).bit_length() - 1}b}" for at in places]
    return f"{ket(left[places], basis)} + ...", f"{ket(right[places], basis)} + ..."


def _on_basis(channel: Channel, inputs: list[int]) -> Matrix:
    columns = np.zeros((1 << len(channel.wires), len(inputs)), np.complex128)
    columns[inputs, range(len(inputs))] = 1
    return channel.evolved(columns)


def by_random_states(left: Channel, right: Channel) -> Check | None:
    """Refutes only: any difference almost surely shows, but agreement is no proof."""
    width = max(left.width, right.width)
    if width > min(_MAX_STATE_QUBITS, DENSE_QUBITS.value - 1) or width - left.size > 10:
        return None
    rng, side = np.random.default_rng(0), 1 << len(left.wires)
    columns = (rng.normal(size=(side, 4)) / math.sqrt(2)).view(np.complex128)
    residue, _ = _residue(left.evolved(columns), right.evolved(columns))
    if np.abs(residue).max() <= _DEVIATIONS * tolerance_of(left, right):
        return unverified(RANDOM_STATES, "they agree on random states, which is no proof")
    suspect = int(np.linalg.norm(residue, axis=(1, 2)).argmax()) % side
    for inputs in ([0, side - 1], [0, suspect], rng.integers(side, size=2).tolist()):
        ends = [_on_basis(each, inputs) for each in (left, right)]
        if check := _witness(left, right, inputs, ends):
            return replace(check, method=RANDOM_STATES)
    return failed(RANDOM_STATES, "they take a random superposition of all inputs to unlike states")


def by_columns(left: Channel, right: Channel) -> Check | None:
    """Compares the whole matrices, a few columns at a time."""
    size, work = left.size, (len(left.gates) + len(right.gates) + 8) << 2 * left.size
    if not (left.is_unitary and right.is_unitary) or work > DENSE_WORK.value:
        return None
    batch, phase = 1 << min(size, max(min(_MAX_CELL_BITS, DENSE_QUBITS.value) - size, 0)), None
    for start in range(0, 1 << size, batch):
        first, second = (_on_basis(e, list(range(start, start + batch))) for e in (left, right))
        phase = phase or phase_between(first, second)
        distances = np.linalg.norm(first - phase * second, axis=(0, 1))
        if distances.max() > tolerance_of(left, right):
            inputs = [0, start + int(distances.argmax())]
            ends = [_on_basis(each, inputs) for each in (left, right)]
            return _witness(left, right, inputs, ends) or failed(MATRIX, "the matrices differ")
    return _equal(left, right)
