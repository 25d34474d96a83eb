"""Compares Clifford circuits by their tableaus, which fix them up to global phase."""

from dataclasses import replace
from typing import Any

from registry.model.matrices import norm_bound, phase_between
from registry.model.schedule import Apply, BoundGate
from registry.simulation.gates import per_gate
from registry.verification.equivalence.pairs import Pair
from registry.verification.equivalence.witnesses import sum_of, told_apart
from registry.verification.rounding import MAX_ALLOWANCE
from registry.verification.verdicts import Check

_METHOD = "tableau"
_MAX_GATE_QUBITS = 5
# Two stabiliser states that differ have an overlap of at most the root of a half.
_LEAST_DISTANCE = 0.765
_X, _Z = 1, 3


def by_tableaus(pair: Pair) -> Check | None:
    if not pair.is_unitary:
        return None
    drift = 0.0
    for step in (*pair.left.gates, *pair.right.gates):
        found = _as_clifford(step.gate)
        if found is None or (drift := drift + found[1]) > pair.allowance:
            return None
    miter = pair.miter()
    miter = replace(miter, error=miter.error + drift)
    tableau, size = _tableau(miter.left.gates, miter.left.width), miter.left.size
    ends = dict(zip(miter.left.inputs, miter.right.inputs, strict=True))
    input_at = {wire: index for index, wire in enumerate(miter.right.inputs)}

    def with_ones(*wires: int) -> str:
        ones = {input_at[wire] for wire in wires}
        return "".join("1" if index in ones else "0" for index in range(size))

    for axis in (_Z, _X):
        for start, end in ends.items():
            image = tableau.z_output(start) if axis == _Z else tableau.x_output(start)
            others = [wire for wire in image.pauli_indices() if wire != end]
            is_kept = image.sign == 1 and image[end] == axis and not others
            if is_kept or (axis == _X and end in pair.measured):
                continue
            # A state that the Pauli fixes and its image does not. Any others of the image are Z,
            # and a 1 under one of them turns the sign.
            is_plain = image.sign == 1 and (image[end] == axis or (axis == _Z and not image[end]))
            flipped = others[:1] if is_plain else []
            states = [with_ones(*flipped)] + ([with_ones(*flipped, end)] if axis == _X else [])
            return told_apart(_METHOD, miter, sum_of(*states), _LEAST_DISTANCE)
    return pair.proved(_METHOD, drift, "both are Clifford circuits, with the same tableau")


@per_gate
def _as_clifford(gate: BoundGate) -> tuple[Any, float] | None:
    """The inverse tableau of the Clifford gate that this one is near, and how near."""
    from registry.gates.cliffords import nearest_clifford

    if len(gate.matrix) > 1 << _MAX_GATE_QUBITS:
        return None
    found = nearest_clifford(gate.matrix, MAX_ALLOWANCE)
    if found is None:
        return None
    tableau, exact = found
    return tableau.inverse(), norm_bound(gate.matrix - phase_between(gate.matrix, exact) * exact)


def _tableau(gates: tuple[Apply, ...], width: int) -> Any:
    import stim

    # The simulator keeps the inverse of what it has done, so it is given the inverse circuit.
    simulator = stim.TableauSimulator(seed=0)
    simulator.set_num_qubits(width)
    for step in reversed(gates):
        found = _as_clifford(step.gate)
        assert found is not None
        simulator.do_tableau(found[0], list(step.qubits))
    return simulator.current_inverse_tableau()
