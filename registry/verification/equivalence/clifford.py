"""Equivalence of Clifford circuits by their tableaus, which fix them up to global phase."""

from typing import Any

from registry.model.schedule import BoundGate
from registry.simulation.plan import RunPlan
from registry.verification.equivalence.channels import Channel, tolerance_of
from registry.verification.equivalence.witnesses import counterexample
from registry.verification.verdicts import Check, passed

_METHOD = "tableau"


def by_tableaus(left: Channel, right: Channel) -> Check | None:
    from registry.simulation.clifford import drift

    if not (left.is_unitary and right.is_unitary):
        return None
    if drift(RunPlan(left.width, 0, left.gates + right.gates, 0, ())) > tolerance_of(left, right):
        return None
    first, second = _tableau(left), _tableau(right)
    for qubit in range(left.size):
        for axis, actual, expected in (
            ("X", first.x_output(qubit), second.x_output(qubit)),
            ("Z", first.z_output(qubit), second.z_output(qubit)),
        ):
            if actual != expected:
                given = f"the stabiliser +{axis}{qubit + 1}"
                return counterexample(_METHOD, left, right, given, _pauli(actual), _pauli(expected))
    return passed(_METHOD, "both are Clifford circuits, with the same tableau")


def _tableau(channel: Channel) -> Any:
    import stim

    # The simulator keeps the inverse of what it has done, so it is given the inverse circuit.
    simulator = stim.TableauSimulator(seed=0)
    simulator.set_num_qubits(channel.width)
    inverses: dict[BoundGate, Any] = {}
    for step in reversed(channel.gates):
        if step.gate not in inverses:
            tableau = stim.Tableau.from_unitary_matrix(step.gate.matrix, endian="big")
            inverses[step.gate] = tableau.inverse()
        simulator.do_tableau(inverses[step.gate], list(step.qubits))
    return simulator.current_inverse_tableau()


def _pauli(string: Any) -> str:
    sign, letters = str(string)[0], str(string)[1:]
    return sign + " ".join(f"{axis}{qubit}" for qubit, axis in enumerate(letters, 1) if axis != "_")
