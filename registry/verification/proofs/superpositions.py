"""Whether a circuit that maps basis states as claimed also maps their superpositions so.

It does if all that it leaves behind (garbage, ancillas and what was measured) and the phase are the
same for every input as for one input, whatever the results of its random measurements.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from registry.model.matrices import norm_bound
from registry.model.schedule import Schedule
from registry.simulation import unitary
from registry.verification.proofs.angles import Angle, add_to, in_half_turns, largest_sample
from registry.verification.proofs.boolean import SAMPLED
from registry.verification.proofs.netlists import Signal
from registry.verification.proofs.specifications import Specification
from registry.verification.proofs.symbolic_runs import SymbolicRun

# In operator norm, as the widest allowance of an equivalence.
MAX_ERROR = 2e-4
_MAX_MATRIX_QUBITS = 9


@dataclass(frozen=True)
class Superpositions:
    """Their fate. If they are not kept, the sum of the two states of the `witness` shows it."""

    fate: Literal["kept", "phases", "spoilt", "unknown"]
    witness: tuple[str, ...] = ()


KEPT, UNKNOWN = Superpositions("kept"), Superpositions("unknown")


def by_path_sum(run: SymbolicRun) -> Superpositions | str:
    """Their fate; or a sample that the guesses missed. The run's exceptions must be proved."""
    state, netlist, claim = run.state, run.netlist, run.claim
    count, first = len(run.inputs), run.sample(1)
    usual = [netlist.one if bit == "1" else netlist.zero for bit in first[:count]]
    at_first = [*usual, *netlist.variables[count:]]

    def shown(fate: Literal["phases", "spoilt"], lanes: int) -> Superpositions:
        if state.unsummed:
            return UNKNOWN
        inputs = first[:count], run.sample(lanes)[:count]
        return Superpositions(fate, tuple(map(claim.state, inputs)))

    def changes(signals: list[Signal]) -> list[Signal]:
        others = netlist.evaluate(signals, at_first, netlist.zero, netlist.one)
        return [a ^ b for a, b in zip(signals, others, strict=True)]

    left = [bit for q, bit in enumerate(state.qubits) if q >= claim.size or q in claim.garbage]
    zeros = changes(state.results + [bit.signal for bit in left if not bit.paths])
    for change in zeros:
        if change.sample:
            return shown("spoilt", change.sample)
    zeros += changes([bit.signal for bit in left if bit.paths])
    angles = {product: _less(run, angle, at_first) for product, angle in state.phase.items()}
    found, visible = KEPT, MAX_ERROR + 4 * state.error
    lanes, size = largest_sample(angles.get(0, {}), netlist)
    if size > visible:
        found = shown("phases", lanes)
        angles[0] = _less(run, angles[0], [*run.inputs, *[netlist.zero] * (len(first) - count)])
        lanes, size = largest_sample(angles[0], netlist)
        if size > 2 * visible:
            # With garbage in superposition, its phases could make up for these.
            return shown("spoilt", lanes) if len(angles) == 1 else UNKNOWN
    error = state.error
    for angle in angles.values():
        if largest_sample(angle, netlist)[1] > MAX_ERROR:
            return UNKNOWN
        split = in_half_turns(angle, netlist, state.slack)
        zeros += [split.is_half, split.exception]
        error += split.error * 2 ** (state.unsummed.bit_count() / 2)
    if error > MAX_ERROR or not state.is_bounded_in_norm or any(zero.sample for zero in zeros):
        return UNKNOWN
    if zeros := [zero for zero in zeros if zero is not netlist.zero]:
        result = run.refute(zeros)
        if result.witness is not None:
            return result.witness
        if result.method == SAMPLED:
            return UNKNOWN
    return found


def _less(run: SymbolicRun, angle: Angle, variables: Sequence[Signal]) -> Angle:
    """An angle, less what it is with these in place of the variables."""
    others = run.netlist.evaluate(list(angle), variables, run.netlist.zero, run.netlist.one)
    difference: Angle = {}
    for (signal, weight), other in zip(angle.items(), others, strict=True):
        add_to(difference, signal, weight)
        add_to(difference, other, -weight)
    return difference


def by_matrix(claim: Specification, schedule: Schedule) -> Superpositions:
    """Their fate in a narrow circuit that is only gates."""
    width = schedule.width
    if width > _MAX_MATRIX_QUBITS or not schedule.is_unitary:
        return UNKNOWN
    states, outputs = list(claim.states()), [q for q in range(claim.size) if q not in claim.garbage]
    columns = unitary(schedule)[:, [int(state, 2) << width - claim.size for state in states]]
    # For each input, a matrix of amplitudes by output and by what is left behind.
    ends = np.moveaxis(
        columns.reshape([2] * width + [-1]), [width, *outputs], range(len(outputs) + 1)
    )
    ends = ends.reshape(len(states), 1 << len(outputs), -1)
    images = np.linalg.norm(ends, axis=2).argmax(1)
    rests = ends[range(len(states)), images]
    overlaps = rests @ rests[0].conj()

    def is_near(phases: np.ndarray) -> bool:
        ideal = np.zeros_like(ends)
        ideal[range(len(states)), images] = np.outer(phases, rests[0])
        return norm_bound((ends - ideal).reshape(len(states), -1)) <= MAX_ERROR

    if is_near(np.ones(len(states))):
        return KEPT
    if np.abs(overlaps).min() < 1 - MAX_ERROR / 100:
        return Superpositions("spoilt", (states[0], states[np.abs(overlaps).argmin()]))
    turned = int(np.abs(np.angle(overlaps)).argmax())
    if is_near(np.exp(1j * np.angle(overlaps))) and abs(np.angle(overlaps[turned])) > MAX_ERROR:
        return Superpositions("phases", (states[0], states[turned]))
    return UNKNOWN
