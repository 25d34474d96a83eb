"""No circuit holds a record by a metric that leaves some of its work uncounted."""

from dataclasses import replace

import numpy as np
import pytest

from registry.gates import builtin
from registry.model.circuits import Layout, Operation, on, pack_steps
from registry.model.identity import builtin_gate
from registry.model.matrices import gate_of
from registry.verification.records.eligibility import eligible_for, eligible_metrics
from registry.verification.records.interfaces import Interface, interface_of
from tests import oracle
from tests.circuits import circuit, linked, random_unitary

SIZES = ["depth", "operations", "qubits"]


def turns(*angles):
    steps = (Operation(builtin_gate("RZ"), on([1]), arguments=(angle,)) for angle in angles)
    return linked(replace(circuit("I 1"), steps=pack_steps(steps)))


def as_one_gate(matrix):
    qubits = " ".join(map(str, range(1, len(matrix).bit_length())))
    return linked(gate_of(matrix, "custom"), circuit(f"custom {qubits}"))


@pytest.mark.parametrize(
    ("make", "metrics"),
    [
        (lambda: linked(circuit("H 1; C-NOT 1 2")), ["t_count", "two_qubit", "toffoli", *SIZES]),
        (lambda: linked(circuit("H 1; T' 1; C-Z 1 2")), ["t_count", "two_qubit", *SIZES]),
        (lambda: linked(circuit("TOFFOLI 1 2 3; H 1")), ["toffoli", *SIZES]),
        (lambda: linked(circuit("TOFFOLI 1 2 3; T 1")), SIZES),
        (lambda: linked(circuit("FREDKIN 1 2 3")), SIZES),
        (lambda: linked(circuit("C-S 1 2")), ["two_qubit", *SIZES]),
        (lambda: turns("3*pi/4", "0.785398"), ["t_count", "two_qubit", *SIZES]),
        (lambda: turns("pi/8", "pi/8"), ["two_qubit", *SIZES]),
        (lambda: turns(*["8e-6"] * 100), ["two_qubit", *SIZES]),
        (lambda: as_one_gate(oracle.unitary(linked(circuit("T 1; H 1")))), ["two_qubit", *SIZES]),
        (lambda: as_one_gate(np.eye(8)[[1, 2, 3, 4, 5, 6, 7, 0]]), []),
        (lambda: as_one_gate(random_unitary(2, 0)), []),
        (lambda: builtin.items()["T"], []),
    ],
)
def test_gates_are_judged_by_their_matrices(make, metrics):
    assert eligible_metrics(make()) == metrics


def test_work_that_is_left_to_the_user_saves_nothing():
    every = ["t_count", "two_qubit", *SIZES]
    renaming = interface_of(linked(circuit("I 1", 2, layout=Layout((1, 2), (2, 1)))))
    assert eligible_for(Interface(2), renaming, every) == ["t_count", "qubits"]
    assert eligible_for(renaming, renaming, every) == every
    unmeasured = eligible_for(Interface(2, "readout"), Interface(2), every)
    assert unmeasured == ["t_count", "two_qubit", "qubits"]
