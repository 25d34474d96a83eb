"""No circuit holds a record by a metric that leaves some of its work uncounted."""

from dataclasses import replace

import numpy as np
import pytest

from registry.gates import builtin
from registry.model.circuits import (
    Ancilla,
    BitRegister,
    Condition,
    Layout,
    Measurement,
    Operation,
    on,
    pack_steps,
)
from registry.model.identity import builtin_gate
from registry.model.matrices import gate_of
from registry.verification import compare
from registry.verification.records.eligibility import eligible_for, eligible_metrics, provisos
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


def test_conditions_stand_in_for_no_gate_unless_superpositions_must_survive():
    every = ["t_count", "two_qubit", "toffoli", *SIZES]
    reads = [Operation(Measurement((qubit,)), on([qubit])) for qubit in (1, 2)]
    flip = Operation(builtin_gate("X"), on([3]), conditions=(Condition((1, 2), 3),))
    bits = (BitRegister("m", 2, scratch=True),)
    classical = linked(
        replace(circuit("I 3"), steps=pack_steps([*reads, flip]), bit_registers=bits)
    )
    conjunction = linked(circuit("TOFFOLI 1 2 3", ancillas=(Ancilla(3),), garbage=(1, 2)))
    assert compare(classical, conjunction).assurance == "proved"
    assert eligible_metrics(classical) == every
    own = interface_of(classical)
    for wanted in (interface_of(conjunction), Interface(3, "readout"), Interface(3, "bits")):
        assert not {"t_count", "two_qubit", "toffoli"} & set(eligible_for(wanted, own, every))
    assert eligible_for(Interface(3), own, every) == every
    assert eligible_for(replace(own, product="bits"), own, every) == every


def test_qubits_outside_a_layout_are_marked_as_ancillas():
    borrowing = circuit("C-NOT 1 2; S 2; C-NOT 1 2", layout=Layout((1,), (1,)))
    assert provisos(Interface(1), interface_of(linked(borrowing))) == ["ancillas", "layout"]
    routed = circuit("C-NOT 1 2", layout=Layout((2, 1), (2, 1)))
    assert provisos(Interface(2), interface_of(linked(routed))) == ["layout"]
