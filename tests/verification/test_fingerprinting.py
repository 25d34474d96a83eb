import pytest
from hypothesis import given

from harvesters.genadder import adder
from registry.gates import builtin
from registry.model.circuits import Measurement, Operation, on
from registry.model.matrices import gate_of
from registry.verification import cost, fingerprints, matches, metrics_of, probes
from tests import oracle
from tests.circuits import circuit, circuits, linked, random_unitary
from tests.verification.items import adder_text, call, core, made, of, toffoli


def meet(left, right):
    there = not set(probes(left)).isdisjoint(fingerprints(right))
    return there and not set(probes(right)).isdisjoint(fingerprints(left))


def find(source):
    found = [item for item in builtin.items().values() if meet(source, item)]
    found.sort(key=lambda item: cost(metrics_of(item)))
    return [item.id for item in found if matches(source, item).verdict == "passed"]


def test_finding_core_gates():
    assert find(made("C-NOT 1 2; C-NOT 2 1; C-NOT 1 2")) == ["SWAP", "swap-from-c-not"]
    assert find(made(toffoli())) == ["TOFFOLI", "toffoli-from-clifford-t"]
    assert find(made(toffoli().replace("T 1", "T' 1"))) == []
    assert sorted(find(core("P"))) == ["P", "RZ"]


@given(circuits(custom=True))
def test_phase_and_rounding_do_not_split(item):
    assert meet(item, linked(gate_of((oracle.unitary(item) * 1j**0.3).round(6), "G")))


def test_an_item_at_the_edge_of_a_cell_is_still_found():
    def turned(angle):
        return linked(of(1, call("RY", 1, arguments=(repr(angle),))))

    low, high = 0.0, 1.0
    while high - low > 1e-7:
        middle = (low + high) / 2
        same = fingerprints(turned(middle)) == fingerprints(turned(low))
        low, high = (middle, high) if same else (low, middle)
    assert fingerprints(turned(low)) != fingerprints(turned(high))
    assert meet(turned(low), turned(high))


def test_unlike_items_seldom_share_a_key():
    gates = [linked(gate_of(random_unitary(2, seed), "G")) for seed in range(60)]
    assert len({key for gate in gates for key in fingerprints(gate)}) >= 58


@pytest.mark.parametrize(("width", "size"), [(2, 6), (4, 14), (5, 15), (100, 300)])
def test_a_reversible_circuit_meets_its_clifford_t_form(width, size):
    plain, quantum = (made(adder_text(width, form), size) for form in (False, True))
    assert meet(plain, quantum) and matches(plain, quantum).verdict == "passed"
    assert not meet(plain, made(f"{adder_text(width)}; C-NOT 1 2", size))


def test_ancillas_and_final_measurements_are_left_aside():
    assert meet(linked(of(2, call("TOFFOLI", True, 1, 2))), core("C-NOT"))
    many = [call("TOFFOLI", True, 1, 2)] * 25 + [call("X", 1)]
    assert meet(linked(of(2, *many)), made("C-NOT 1 2; X 1"))
    assert meet(linked(of(1, call("H", 1), Operation(Measurement(), on([1])))), core("H"))


def test_what_cannot_be_found_has_no_keys():
    assert fingerprints(made("H 15")) == fingerprints(linked(of(1, call("SHIFT", 1)))) == []


def test_keys_stay_the_same_because_they_are_stored():
    assert fingerprints(core("SWAP")) == ["u2:37.1.18"]
    assert fingerprints(linked(adder(5))) == ["r15:a16e641deccf22a70f8cbbc2"]


def test_metrics():
    assert metrics_of(made(toffoli())) == {
        "qubits": 3,
        "depth": 11,
        "operations": 15,
        "gates": {"C-NOT": 6, "H": 2, "T": 7},
        "two_qubit": 6,
        "t_count": 7,
        "toffoli": 0,
    }


def test_metrics_go_by_the_matrix_after_expanding_subcircuits():
    false_t = gate_of(oracle.unitary(core("S")), "T")
    other_toffoli = gate_of(1j * oracle.unitary(made("TOFFOLI 3 1 2")), "G")
    inner = circuit("T 1; G 1 2 3; FREDKIN 1 2 3", circuit_id="inner")
    main = of(3, *[call("inner", 1, 2, 3)] * 2, call("RZ", 1, arguments=("-0.785398",)))
    found = metrics_of(linked(false_t, other_toffoli, inner, main))
    assert (found["t_count"], found["toffoli"], found["gates"]["T"]) == (1, 2, 2)


def test_a_circuit_that_lacks_an_argument_still_has_metrics():
    assert metrics_of(linked(of(1, call("SHIFT", 1))))["gates"] == {"SHIFT": 1}
