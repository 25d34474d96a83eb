"""Gates under too many controls for a matrix, against plain arithmetic."""

import random
from itertools import product

import numpy as np
import pytest
from lxml import etree

from registry import formats, simulation
from registry.errors import Refused
from registry.formats.source import Source
from registry.linking.assembly import load
from registry.model import conjunctions
from registry.model.expansion import expand
from registry.verification import compare
from registry.verification.metrics import metrics_of
from tests import oracle
from tests.verification.items import tried


def selection(size, body):
    text = f'OPENQASM 3; include "stdgates.inc"; qubit[{size}] q; {body}'
    return load(Source("wide.qasm", text.encode()))


def under(gate, qubits, targets=1):
    listed = [f"q[{qubit}]" for qubit in qubits]
    return f"ctrl({len(listed) - targets}) @ {gate} {', '.join(listed)};"


@pytest.mark.parametrize("count", range(3, 11))
@pytest.mark.parametrize("is_ladder", [False, True])
def test_the_two_qubits_tell_whether_all_controls_were_one(count, is_ladder):
    controls, work = range(count), range(count, 2 * count)
    if is_ladder:
        steps, pair = conjunctions.by_ladder(controls, work)
    else:
        steps, pair = conjunctions.by_one_qubit(controls, work[0])
    for given in product((0, 1), repeat=count):
        bits = [*given, *[0] * count]
        for *sources, target in steps:
            bits[target] ^= all(bits[source] for source in sources)
        assert all(bits[qubit] for qubit in pair) == all(given)


@pytest.mark.parametrize(
    ("gate", "matrix"),
    [
        ("x", [[0, 1], [1, 0]]),
        ("h", np.array([[1, 1], [1, -1]]) / np.sqrt(2)),
        ("inv @ rz(0.6)", np.diag(np.exp([0.3j, -0.3j]))),
        ("swap", np.eye(4)[[0, 2, 1, 3]]),
    ],
)
@pytest.mark.parametrize("exported_as", [None, "qasm3", "qis-xml"])
def test_it_acts_only_where_all_controls_are_one(gate, matrix, exported_as):
    side = len(matrix)
    chosen = selection(12, under(gate, range(12), side // 2))
    if exported_as:
        chosen = load(Source("again", formats.write(chosen, exported_as).encode()))
    schedule = expand(chosen.main())
    given = np.random.default_rng(1).normal(size=(4096, 2)) @ [1, 1j]
    state = np.outer(given, [1, 0]).reshape([2] * 13)
    for step in schedule.instructions:
        state = oracle.apply(step.gate.matrix, step.qubits, state)
    given[-side:] = matrix @ given[-side:]
    assert np.allclose(state.reshape(-1, 2), np.outer(given, [1, 0]))


def test_hundreds_of_controls_are_one_operation():
    chosen = selection(301, under("x", range(301)))
    item = chosen.main()
    assert metrics_of(item) | {"gates": None} == {
        "qubits": 301, "depth": 1, "operations": 1, "gates": None,
        "two_qubit": 0, "t_count": 0, "toffoli": 0,
    }  # fmt: skip
    assert formats.write(chosen, "qis-xml").count("<Cell") == 2
    assert "ctrl(300) @ x" in formats.write(chosen, "qasm3")
    assert (
        etree.fromstring(formats.write(chosen.of(item), "svg")).xpath(
            "count(//*[@class='op op-target'])"
        )
        == 1
    )
    claim = "input a = [1..300], t = [301]; t ^= a == (1 << 300) - 1"
    assert tried(item, claim).assurance == "proved"
    assert tried(item, claim.replace("- 1", "- 2")).assurance == "refuted"


@pytest.mark.parametrize(("ones", "target"), [(299, "1"), (298, "0")])
def test_hundreds_of_controls_run(ones, target):
    item = selection(301, f"x q[0:{ones}]; {under('x', range(301))}").main()
    (outcome,) = simulation.run(expand(item)).outcomes
    assert outcome == ("1" * (ones + 1)).ljust(300, "0") + target


@pytest.mark.parametrize("size", [14, 200])
def test_the_order_of_controls_is_nothing_and_a_missing_one_is_found(size):
    controls = list(range(size - 1))
    shuffled = random.Random(size).sample(controls, len(controls))
    one, other, fewer = (
        selection(size, under("x", [*qubits, size - 1])).main()
        for qubits in (controls, shuffled, shuffled[1:])
    )
    assert compare(one, other).assurance == "proved"
    assert compare(one, fewer).verdict == "failed"


@pytest.mark.parametrize("size", [22, 60])
def test_a_diffuser_is_not_the_identity(size):
    diffuser = selection(size, f"h q; x q; {under('z', range(size))} x q; h q;").main()
    assert compare(diffuser, selection(size, "id q;").main()).verdict == "failed"


def test_neighbours_share_the_gathering_of_their_controls():
    one, two = (selection(40, under("p(0.3)", range(40)) * times).main() for times in (1, 2))
    assert len(expand(two).instructions) == len(expand(one).instructions) + 1


def test_more_controls_than_inputs_are_refused():
    text = formats.write(selection(12, under("x", range(12))), "qis-xml")
    with pytest.raises(Refused, match="12 controls, but only 12 inputs"):
        load(Source("bad.xml", text.replace('count="11"', 'count="12"').encode()))


@pytest.mark.parametrize("notation", ["qasm2", "qasm3"])
@pytest.mark.parametrize("gate", ["t", "inv @ sx", "U(0.1, 0.2, 0.3)", "ry(0.4)", "swap"])
def test_openqasm_writes_any_gate_under_controls_without_its_matrix(notation, gate, monkeypatch):
    chosen = selection(11, under(gate, range(11), 2 if gate == "swap" else 1))
    monkeypatch.setenv("QISREG_MAX_MATRIX_QUBITS", "10")
    again = load(Source("again", formats.write(chosen, notation).encode()))
    given = np.random.default_rng(1).normal(size=(2048, 2)) @ [1, 1j]
    ends = []
    for schedule in (expand(chosen.main()), expand(again.main())):
        state = np.outer(given, np.eye(1 << schedule.width - 11)[0])
        ends.append(simulation.evolve(schedule, state.ravel()).reshape(2048, -1)[:, 0])
    assert np.allclose(ends[0] / ends[0][0], ends[1] / ends[1][0])


def test_sqram_does_not_report_the_work_qubit():
    chosen = selection(12, f"x q[0:10]; {under('x', range(12))}")
    again = load(Source("again.sqram", formats.write(chosen, "sqram").encode()))
    assert list(simulation.run(expand(again.main())).outcomes) == ["1" * 12]


def test_stim_says_what_it_cannot_express():
    with pytest.raises(Refused, match="a gate under many controls"):
        formats.write(selection(12, under("x", range(12))), "stim")
