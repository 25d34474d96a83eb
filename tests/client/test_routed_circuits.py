"""Routed circuits are proved, and refuted with a gate more, in every form that a user holds."""

import pytest
from qiskit import transpile
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap

from registry.client import Registry, Text
from registry.verification import runner
from tests.corpus import corpus_path

EXPORTS = {"qis-xml": "xml", "qasm2": "qasm", "qasm3": "qasm"}


@pytest.fixture(autouse=True)
def _compare_in_this_process(monkeypatch):
    """Starting a child for each comparison would take most of the time."""
    monkeypatch.setattr(runner, "compare_confined", runner._compare)


@pytest.fixture
def client(tmp_path):
    with Registry(home=tmp_path) as registry:
        yield registry


def assert_proved(report):
    assert report["verdict"] == "passed" and not report.get("is_tested"), report
    # An exact method may state no bound.
    assert report["data"].get("bound", 0) < 1e-5, report


def assert_refuted(report):
    assert report["verdict"] == "failed" and report["data"]["counterexample"], report


def routed_pair(qubits, width, level, measured=False):
    source = random_circuit(qubits, 4, max_operands=2, seed=width + level)
    if measured:
        source.measure_all()
    routed = transpile(
        source,
        coupling_map=CouplingMap.from_line(width),
        basis_gates=["rz", "sx", "x", "cx"],
        optimization_level=level,
        seed_transpiler=level,
    )
    return source, routed


def with_a_gate_more(routed):
    """The gate goes half way through, on a qubit that is in use there."""
    changed = routed.copy()
    pairs = [n for n, entry in enumerate(routed.data) if entry.name == "cx"]
    place = pairs[len(pairs) // 2]
    changed.sx(routed.data[place].qubits[0])
    changed.data.insert(place, changed.data.pop())
    return changed


def forms(registry, name, source):
    """A circuit as published, and as each export gives it back."""
    registry.publish(source, agency="lab", library=name)
    entry = registry.get(f"lab:{name}")
    texts = [Text(entry.content(form), f"{name}.{suffix}") for form, suffix in EXPORTS.items()]
    return [f"lab:{name}", *texts, entry.to_qiskit()]


@pytest.mark.parametrize("name", ["alu1_198", "dk27_225", "rd73_312", "sym9_317"])
def test_the_corpus(client, name):
    source, routed = (corpus_path(f"routed/{name}{end}.qasm") for end in ("", "_transpiled"))
    report = client.equivalent(source, routed)
    assert_proved(report)
    assert [warning for warning in report["warnings"] if "no bit is ever" not in warning] == []
    text = routed.read_text()
    first_output = text.split("// o ")[1].split()[0]
    assert_refuted(client.equivalent(source, Text(f"{text}t q[{first_output}];", "more.qasm")))


@pytest.mark.parametrize(("width", "measured"), [(20, False), (27, False), (23, True)])
@pytest.mark.parametrize("level", range(4))
def test_twenty_qubits_on_a_line(client, level, width, measured):
    source, routed = routed_pair(20, width, level, measured)
    assert_proved(client.equivalent(source, routed))
    assert_refuted(client.equivalent(source, with_a_gate_more(routed)))


@pytest.mark.parametrize("level", range(4))
def test_small_ones_agree_with_qiskits_operator(client, level):
    source, routed = routed_pair(5, 5, level)
    for candidate, expected in ((routed, True), (with_a_gate_more(routed), False)):
        assert Operator.from_circuit(candidate).equiv(Operator(source)) == expected
        assert client.equivalent(source, candidate)["equivalent"] is expected


def test_verdicts_survive_publishing_and_each_export(registry):
    source, routed = routed_pair(20, 23, 2)
    for form in forms(registry, "right", routed):
        assert_proved(registry.equivalent(source, form))
    for form in forms(registry, "wrong", with_a_gate_more(routed)):
        assert_refuted(registry.equivalent(source, form))


def test_layout_comments_survive_publishing_and_each_export(registry):
    source, routed = (corpus_path(f"routed/rd73_312{end}.qasm") for end in ("", "_transpiled"))
    for form in forms(registry, "routed", routed):
        assert_proved(registry.equivalent(source, form))
