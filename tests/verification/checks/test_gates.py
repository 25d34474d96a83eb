import json
import math
from dataclasses import asdict, replace

import numpy as np
import pytest

from harvesters.genadder import adder
from registry.formats.source import Source
from registry.gates import builtin
from registry.linking.assembly import load
from registry.model.circuits import Claim, Equivalence
from registry.model.gates import Cell, Gate, Number, Parameter, Symbolic
from registry.model.identity import Identification, Reference
from registry.model.matrices import gate_matrix, gate_of
from registry.verification import check_names, compare, failed_gates, run_checks
from tests.circuits import circuit, linked, random_unitary, select
from tests.corpus import corpus_source
from tests.verification.items import call, core, of, verdict_of

BROKEN = gate_of(np.array([[1, 0], [0, 2]]), "BROKEN")


def results(item):
    found = {check.name: check for check in run_checks(item)}
    assert list(found) == check_names(item)
    json.dumps([asdict(check) for check in found.values()], allow_nan=False)
    return found


def failures(selection):
    return {i.id for i in selection.items if verdict_of(results(i).values()) != "passed"}


def diagonal(name, text, numeric=None, parameters=("t",)):
    cells = (Cell(1, 1, Number(1)), Cell(2, 2, Number(numeric, None, (Symbolic(text),))))
    declared = tuple(map(Parameter, parameters))
    return Gate(1, cells, identification=Identification(name), parameters=declared)


def test_every_built_in_item_passes():
    assert {verdict_of(run_checks(item)) for item in builtin.items().values()} == {"passed"}


def test_the_faults_of_the_reference_gates():
    gates = load(corpus_source("qis-xml/qis.gate.core.xml"))
    assert failures(gates) == {"T", "C-T", "SQRT-NOT", "TOFFOLI"}
    for name in ("T", "C-T", "SQRT-NOT"):
        assert results(gates.choose(name).main())["unitarity"].verdict == "failed"
    toffoli = results(gates.choose("TOFFOLI").main())
    assert toffoli["unitarity"].verdict == "passed"
    assert toffoli["standard"].data["cells"] == [[2, 2], [2, 3], [3, 2], [3, 3]]


def test_the_faults_of_the_reference_instance():
    instance = load(corpus_source("qis-xml/qis.instance1.xml"))
    assert {i.id for i in instance.items} - failures(instance) == {
        *("C-NOT", "C-S", "C-Z", "DEUTSCH", "FREDKIN", "SHIFT", "SWAP", *"HIXYZST"),
        *("three_qb_phase_flip", "nine_qbit_shor", "equivalence-1", "equivalence-2"),
    }
    program = instance.choose("two_plus_one").main()
    assert results(program)["run"].data == {"outcomes": {"010101": 1.0}, "exact": True}
    assert [warning.split()[1] for warning in failed_gates(program)] == ["TOFFOLI"]


def test_the_reference_instance_with_standard_gates():
    instance = load(corpus_source("qis-xml/qis.instance1.xml"))

    def standard(name):
        item = instance.choose(name).main()
        return replace(item, targets={reference: core(reference.id) for reference in item.targets})

    assert verdict_of(run_checks(standard("equivalence-3"))) == "passed"
    assert verdict_of(run_checks(standard("adder5"))) == "passed"
    overlap = results(standard("equivalence-4"))["equivalence"].data["overlap"]
    assert overlap == pytest.approx(0.707, abs=1e-3)
    fourier = np.exp(2j * np.pi * np.outer(range(8), range(8)) / 8) / math.sqrt(8)
    assert compare(standard("qft3"), linked(gate_of(fourier, "F"))).verdict == "passed"


def test_the_unnamed_reference_adder_is_not_adder2():
    source = corpus_source("qis-xml/qis.circuit.core.xml")
    lines = source.data.split(b"\n")
    lines[136] = lines[136].replace(b'input="3"', b'input="2"')
    circuits = load(Source(source.name, b"\n".join(lines)))
    (unnamed,) = [i for i in circuits.items if i.id.startswith("circuit-") and i.item.size == 6]
    adder2 = load(corpus_source("qis-xml/qis.instance1.xml")).choose("adder2").main()
    adder2 = replace(adder2, targets={used: core(used.id) for used in adder2.targets})
    assert compare(adder2, linked(adder(2))).verdict == "passed"
    assert compare(unnamed, adder2).verdict == "failed"


@pytest.mark.parametrize("qubits", [1, 2, 5])
def test_six_digits_are_enough(qubits):
    gate = linked(gate_of(random_unitary(qubits, 1).round(6), "G"))
    assert verdict_of(run_checks(gate)) == "passed"


@pytest.mark.parametrize(
    ("gate", "verdict"),
    [
        (gate_of(1j * gate_matrix(core("H").item).round(6), "H"), "passed"),
        (gate_of(np.array([[1, -1], [1, 1]]) / math.sqrt(2), "SQRT-NOT"), "passed"),
        (gate_of(gate_matrix(core("H").item), "SQRT-NOT"), "failed"),
        (diagonal("SHIFT", "e^(i t)"), "passed"),
        (diagonal("SHIFT", "e^(2 pi i / 2^t)"), "passed"),
        (diagonal("SHIFT", "e^(3 i t)"), "failed"),
        (gate_of(np.diag([1, 1j]), "SHIFT"), "passed"),
        (gate_of(np.diag([1, -1j]), "S"), "failed"),
        (gate_of(np.eye(4), "S"), "failed"),
        (gate_of(np.full((2, 2), 1e308 + 1e308j), "SHIFT"), "failed"),
    ],
)
def test_agreement_with_the_core_gate(gate, verdict):
    assert results(linked(gate))["standard"].verdict == verdict


def test_deutschs_own_form_of_his_gate_is_accepted():
    texts = {(7, 7): "i cos(theta)", (7, 8): "sin(theta)"}
    texts |= {(15 - row, 15 - col): text for (row, col), text in texts.items()}
    gate = core("DEUTSCH").item
    cells = [Cell(*at, Number(symbolic=(Symbolic(text),))) for at, text in texts.items()]
    check = results(linked(replace(gate, cells=(*gate.cells[:6], *cells))))["standard"]
    assert check.verdict == "passed" and "variant" in check.detail
    assert check.assurance == "unclaimed"


def test_a_parameterised_gate_is_tried_at_many_arguments():
    assert "at t = " in results(linked(diagonal("G", "cos(t)")))["unitarity"].detail
    check = results(linked(diagonal("G", "e^(i / t)")))["unitarity"]
    assert (check.verdict, check.method) == ("passed", "matrix, sampled arguments")


def test_a_number_must_agree_with_its_symbolic_form():
    found = results(linked(diagonal("G", "e^(i pi)", 1, ())))
    assert found["unitarity"].verdict == "passed"
    assert found["symbolic"].detail == "cell (2,2) is 1 but e^(i pi) = -1"


def test_a_failed_gate_fails_its_users_at_any_depth():
    inner = circuit("BROKEN 1", circuit_id="inner")
    check = results(linked(BROKEN, inner, of(1, call("inner", 1))))["gates"]
    assert check.verdict == "failed" and "gate BROKEN" in check.detail


def test_what_an_item_is_only_compared_with_is_not_used():
    claimant = circuit("X 1", claims=(Claim("equivalence", "BROKEN"),))
    assert failed_gates(linked(BROKEN, claimant)) == []
    stand_in = Equivalence(Reference("gate", "BROKEN"), circuit("Z 1", circuit_id="inner"))
    items = select(BROKEN, stand_in, of(1, call("inner", 1)))
    assert failures(items) == {"BROKEN", "inner"}


def test_arguments_that_are_missing_or_not_real():
    assert results(linked(of(1, call("SHIFT", 1))))["gates"].verdict == "unverified"
    assert results(linked(of(1, call("SHIFT", 1, arguments=("i",)))))["gates"].verdict == "failed"


def test_small_errors_in_many_cells_add_up():
    stretched = results(linked(gate_of(np.eye(64) + 4e-6, "G")))["unitarity"]
    assert stretched.verdict == "failed" and "add up" in stretched.detail
    mixer = np.eye(8) + 9e-6j * (1 - np.eye(8))
    found = results(linked(gate_of(mixer @ gate_matrix(core("TOFFOLI").item), "TOFFOLI")))
    assert [found[name].verdict for name in ("unitarity", "standard")] == ["passed", "failed"]


def test_sampled_arguments_are_only_a_test():
    assert all(check.is_tested for check in results(linked(diagonal("SHIFT", "e^(i t)"))).values())
    assert not any(results(core(name))["standard"].is_tested for name in ("SHIFT", "H"))
