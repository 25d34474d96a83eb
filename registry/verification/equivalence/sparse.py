"""Refutation by sparse states, for wide circuits that spread a basis state over few others.

That is how arithmetic written with H and T behaves, so one wrong T gets a witness at any width.
"""

import random
from collections import defaultdict

import numpy as np

from registry.model.matrices import ROUNDING
from registry.model.schedule import BoundGate
from registry.simulation.gates import per_gate
from registry.verification.equivalence.channels import Channel, tolerance_of
from registry.verification.equivalence.dense import RANDOM_STATES
from registry.verification.equivalence.witnesses import counterexample
from registry.verification.messages import ket
from registry.verification.verdicts import Check

_TRIALS, _TRIALS_ALONE = 24, 4
_MAX_TERMS = 256
# Gates times trials: about a second's work.
_MAX_WORK = 200_000

# Bit k of a key is wire k.
_SparseState = dict[int, complex]


def by_sparse_states(left: Channel, right: Channel) -> Check | None:
    """Looks for a counterexample among a few random basis states. It never proves."""
    if not (left.is_unitary and right.is_unitary):
        return None
    trials = min(_TRIALS, _MAX_WORK // (len(left.gates) + len(right.gates) + 1))
    rng = random.Random(0)
    for trial in range(trials):
        # A relative phase shows only in a sum, and a long carry only where most bits are 1.
        bits, more = rng.getrandbits(left.size), rng.getrandbits(left.size)
        other = (bits | more if trial % 2 else bits) or 1
        alone, in_sum = {other: 1 + 0j}, {0: 0.5**0.5 + 0j, other: 0.5**0.5 + 0j}
        for start in (alone, in_sum) if trial < _TRIALS_ALONE else (in_sum,):
            actual = _evolved(left, start)
            if actual is None or (expected := _evolved(right, start)) is None:
                return None
            if _distance(actual, expected) > 2 * tolerance_of(left, right):
                given = " + ".join(f"|{_bits(key, left.size)}>" for key in start)
                ends = (_describe_state(end, left.size) for end in (actual, expected))
                return counterexample(RANDOM_STATES, left, right, given, *ends)
    return None


@per_gate
def _columns(gate: BoundGate) -> list[list[tuple[int, complex]]]:
    return [
        [(int(row), complex(column[row])) for row in np.flatnonzero(np.abs(column) > ROUNDING)]
        for column in gate.matrix.T
    ]


def _evolved(channel: Channel, state: _SparseState) -> _SparseState | None:
    for step in channel.gates:
        columns, wires = _columns(step.gate), step.qubits[::-1]
        after: _SparseState = defaultdict(complex)
        for key, amplitude in state.items():
            column = sum((key >> wire & 1) << place for place, wire in enumerate(wires))
            for row, cell in columns[column]:
                flips = sum(((row ^ column) >> place & 1) << w for place, w in enumerate(wires))
                after[key ^ flips] += cell * amplitude
        state = {key: amplitude for key, amplitude in after.items() if abs(amplitude) > ROUNDING}
        if len(state) > _MAX_TERMS:
            return None
    return state


def _distance(left: _SparseState, right: _SparseState) -> float:
    overlap = sum(amplitude * right.get(key, 0).conjugate() for key, amplitude in left.items())
    phase = overlap / abs(overlap) if overlap else 1
    gaps = [left.get(key, 0) - phase * right.get(key, 0) for key in left.keys() | right.keys()]
    return float(np.linalg.norm(gaps))


def _bits(key: int, size: int) -> str:
    return f"{key:0{size}b}"[::-1]


def _describe_state(state: _SparseState, size: int) -> str:
    terms = sorted((_bits(key, size), amplitude) for key, amplitude in state.items())
    amplitudes = np.array([amplitude for _, amplitude in terms])
    lead = amplitudes[np.abs(amplitudes).round(6).argmax()]
    return ket(amplitudes * abs(lead) / lead, [bits for bits, _ in terms])
