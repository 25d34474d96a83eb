"""QASMBench, held to Qiskit's reading of the originals."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3

from registry.errors import Refused
from registry.linking.assembly import load
from registry.model.expansion import expand
from registry.simulation import run
from tests import oracle
from tests.corpus import corpus_source
from tests.formats.qiskit_judge import outcomes, read, write

SMALL = (
    "adder_n10 basis_change_n3 bell_n4 cc_n12 deutsch_n2 fredkin_n3 grover_n2 hhl_n7 ipea_n2 "
    "qaoa_n6 qec_sm_n5 qft_n4 simon_n6 teleportation_n3 toffoli_n3 wstate_n3"
)
WIDE = "adder_n433 bigadder_n18 bv_n280 ghz_n127 knn_n25 multiplier_n75 qft_n18 qft_n63"


def both_readings(name):
    source = corpus_source(f"qasmbench/{name}.qasm")
    return load(source).main(), QuantumCircuit.from_qasm_str(source.text)


def flattened(circuit, qubits=None, bits=None):
    """Each standard gate's matrix and each other instruction, with the wires that it acts on."""
    wires = (*(qubits or range(circuit.num_qubits)), *(bits or range(circuit.num_clbits)))
    place = dict(zip((*circuit.qubits, *circuit.clbits), wires, strict=True))
    for step in circuit.data:
        on, into = [place[q] for q in step.qubits], [place[c] for c in step.clbits]
        if step.is_standard_gate():
            yield ("gate", on), step.matrix
        elif step.name == "if_else":
            register, value = step.operation.condition
            yield ("if", [place[bit] for bit in register], value), np.ones(1)
            yield from flattened(step.operation.params[0], on, into)
        elif step.name in ("measure", "reset", "barrier"):
            yield (step.name, on, into), np.ones(1)
        else:
            yield from flattened(step.operation.definition, on, into)


def assert_same_steps(left, right):
    assert (left.qregs, left.num_clbits) == (right.qregs, right.num_clbits)
    for (step, gate), (other, other_gate) in zip(flattened(left), flattened(right), strict=True):
        assert step == other
        assert np.array_equal(gate, other_gate) or oracle.same_up_to_phase(gate, other_gate, 1e-12)


def test_the_invalid_file_is_refused_by_line():
    with pytest.raises(Refused, match=r"vqe_uccsd_n4\.qasm:225: q is not declared"):
        load(corpus_source("qasmbench/vqe_uccsd_n4.qasm"))


@pytest.mark.parametrize("name", SMALL.split())
def test_run_agrees_with_qiskit(name):
    ours, theirs = both_readings(name)
    assert oracle.same_distribution(run(expand(ours)).outcomes, outcomes(theirs))


@pytest.mark.parametrize("name", [*SMALL.split(), *WIDE.split()])
def test_exports_are_the_original_step_for_step(name):
    ours, theirs = both_readings(name)
    assert ours.id == name
    second = write(ours, "qasm2")
    assert_same_steps(QuantumCircuit.from_qasm_str(second), theirs)
    assert qasm2.loads(second).count_ops() == QuantumCircuit.from_qasm_str(second).count_ops()
    third = write(ours, "qasm3")
    # Qiskit takes milliseconds a line over version 3, so long files come back through our reader.
    if third.count("\n") < 150:
        assert_same_steps(qasm3.loads(third), theirs)
    assert write(read(third), "qasm3") == third
