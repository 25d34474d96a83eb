"""Real circuits, against Aer on the same files or against what they are built to do."""

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator

from registry.linking.assembly import load
from registry.model.expansion import expand
from registry.simulation import run
from tests import oracle
from tests.corpus import corpus_path, corpus_source


def result_of(name):
    return run(expand(load(corpus_source(f"qasmbench/{name}.qasm")).main()))


@pytest.mark.parametrize(
    ("name", "engine"),
    [
        ("adder_n10", "bits"),
        ("cc_n12", "stim"),
        ("qec_sm_n5", "bits"),
        ("ipea_n2", "qulacs"),
        ("hhl_n7", "qulacs"),
        ("wstate_n3", "qulacs"),
    ],
)
def test_agrees_with_aer(name, engine):
    simulator, shots = AerSimulator(max_parallel_threads=1), 2000
    theirs = QuantumCircuit.from_qasm_file(corpus_path(f"qasmbench/{name}.qasm"))
    job = simulator.run(
        transpile(theirs, simulator, optimization_level=0), shots=shots, seed_simulator=1
    )
    counts = job.result().get_counts()
    expected = {bits.replace(" ", "")[::-1]: count / shots for bits, count in counts.items()}
    result = result_of(name)
    assert (result.engine, result.exact) == (engine, True)
    assert expected.keys() <= result.outcomes.keys()
    assert oracle.same_distribution(result.outcomes, expected, 0.04)


def test_wide_bernstein_vazirani_finds_its_secret():
    text = corpus_source("qasmbench/bv_n280.qasm").text
    secret = "".join("01"[f"cx q0[{qubit}]," in text] for qubit in range(280))
    assert "1" in secret
    assert result_of("bv_n280").outcomes == {secret: 1}


def test_wide_fourier_transform_of_zero_is_uniform():
    result = result_of("qft_n63")
    assert (result.engine, result.shots, len(result.outcomes)) == ("mps", 4096, 4096)
    assert result.error < 1e-9
    ones = [sum(bits[place] == "1" for bits in result.outcomes) / 4096 for place in range(-63, 0)]
    assert ones == pytest.approx([0.5] * 63, abs=0.04)
