"""Reading Quipper's text: its gates, subroutines, and wires that begin and end."""

import random

import numpy as np
import pytest

from registry.builder.ancillas import with_ancillas_set
from registry.errors import OverLimit
from registry.model.circuits import Ancilla, Layout
from registry.model.expansion import expand
from registry.verification import compare
from tests import oracle
from tests.formats.plain_gates import (
    SWAP,
    H,
    S,
    T,
    V,
    X,
    Y,
    Z,
    comments,
    document,
    faults,
    labels,
    phase,
    product,
    turn,
    warnings,
)
from tests.formats.qiskit_judge import read

OMEGA = np.exp(0.25j * np.pi) * np.eye(2)
W = np.eye(4)
W[1:3, 1:3] = H


def wires(listed):
    """From "0 1c" to "0:Qbit, 1:Cbit"."""
    typed = (f"{w[:-1]}:Cbit" if w[-1] == "c" else f"{w}:Qbit" for w in listed.split())
    return ", ".join(typed) or "none"


def text(inputs, *rows, outputs=None):
    """Its first gate is on line 2."""
    ends = inputs if outputs is None else outputs
    return "\n".join([f"Inputs: {wires(inputs)}", *rows, f"Outputs: {wires(ends)}", ""])


def box(name, inputs, *rows, outputs=None, controllable="yes"):
    heading = f'\nSubroutine: "{name}"\nShape: "s"\nControllable: {controllable}\n'
    return heading + text(inputs, *rows, outputs=outputs)


def call(name, takes, gives=None, mark="", times=""):
    repeat = f"(x{times})" if times != "" else ""
    return f'Subroutine{repeat}["{name}", shape "s"]{mark} ({takes}) -> ({gives or takes})'


def gate(name, target, controls=""):
    return f'QGate["{name}"]({target})' + (f" with controls=[{controls}]" if controls else "")


def loaded(source):
    return read(source, "main")


def outcomes(source):
    return oracle.distribution(with_ancillas_set(loaded(source)))


def verdict(left, right):
    return compare(loaded(left), loaded(right)).verdict


@pytest.mark.parametrize(
    ("row", "gates"),
    [
        ('QGate["not"](2) with controls=[+0,-1] with nocontrol', [(X, 1, -2, 3)]),
        ('QGate["multinot"](0,2) with controls=[-1]', [(X, -2, 1), (X, -2, 3)]),
        ('QGate["Y"]*(0) with controls=[+2]', [(Y, 3, 1)]),
        ('QGate["S"]*(0)', [(S.conj(), 1)]),
        ('QGate["V"](1) with controls=[+0]', [(H @ S.conj() @ H, 1, 2)]),
        ('QGate["V"]*(1)', [(V, 2)]),
        ('QGate["E"](1) with controls=[+0]', [(H @ S @ Z @ OMEGA @ OMEGA @ OMEGA, 1, 2)]),
        ('QGate["W"](2,0) with controls=[+1]', [(W, 2, 3, 1)]),
        ('QGate["iX"]*(2) with controls=[+0,+1]', [(-1j * X, 1, 2, 3)]),
        ('QGate["YY"](0)', [((np.eye(2) + 1j * X) / np.sqrt(2), 1)]),
        ('QGate["omega"](0) with controls=[-1]', [(OMEGA, -2, 1)]),
        ('QGate["swap"](0,2) with controls=[+1]', [(SWAP, 2, 1, 3)]),
        ("QHad(1) with controls=[+0]", [(H, 1, 2)]),
        ('QRot["exp(-i%Z)",1.5e-1]*(0) with controls=[+1]', [(turn(Z, -0.3), 2, 1)]),
        ('QRot["exp(-i%X)",-0.25](0)', [(turn(X, -0.5), 1)]),
        ('QRot["R(2pi/%)",8.0](2) with controls=[+1]', [(T, 2, 3)]),
        ('QRot["T(%)",0.5](2)', [(phase(-0.5), 3)]),
        ("GPhase() with t=0.25 with anchors=[0, 1]", [(OMEGA, 1)]),
        ("GPhase() with t=0.25 with controls=[+0,-2] with nocontrol", [(OMEGA, 1, -3, 2)]),
    ],
)
def test_gates(row, gates):
    assert np.allclose(oracle.unitary(loaded(text("0 1 2", row))), product(3, *gates), 0, 1e-12)


def test_angles_that_are_fractions_of_pi_become_expressions():
    rows = 'QRot["R(2pi/%)",4096.0](0)', 'QRot["exp(-i%Z)",0.39269908169872414](0)'
    operations = loaded(text("0", *rows)).item.operations()
    assert [operation.arguments for operation in operations] == [("pi/2048",), ("pi/4",)]


def test_qubits_are_in_the_order_of_their_wires_with_their_names():
    source = text(
        "3 9",
        'Comment["ENTER: \\955\\&1 \\"f\\""](3:"a[0]", 9:"a[1]")',
        "QInit1(5)",
        'Comment[""](5:"carry")',
        gate("not", 5, "+9"),
        "# half way",
        'Comment["sum"](5:"s")',
        gate("H", 3),
        'Comment[""](5:"out")',
        outputs="3 5 9",
    )
    linked = loaded(source)
    assert np.allclose(oracle.unitary(linked), product(3, (X, 3, 2), (H, 1)))
    assert linked.item.ancillas == (Ancilla(2, True),) and not warnings(source, "main")
    assert labels(linked.item.inputs) == {1: "a[0]", 2: "carry", 3: "a[1]"}
    assert labels(linked.item.outputs) == {2: "out"}
    assert comments(linked.item) == ['ENTER: λ1 "f"', "half way\nsum (5: s)"]


def test_outputs_in_another_order_are_swapped():
    source = text("0 1", gate("H", 0), outputs="1 0")
    assert np.allclose(oracle.unitary(loaded(source)), product(2, (H, 1), (SWAP, 1, 2)))
    assert "SWAP" in warnings(source, "main")[0][1]
    renamed = text("0 1", call("f", "0,1")) + box("f", "0 1", outputs="1 0")
    assert np.allclose(oracle.unitary(loaded(renamed)), SWAP)


def test_a_subroutine_is_repeated_inverted_and_controlled_but_for_its_nocontrol_gates():
    inner = box("f", "4 7", gate("H", 4) + " with nocontrol", gate("T", 7, "+4"), gate("S", 4))
    source = text("0 1 2", call("f", "2,0", mark="*", times=2) + " with controls=[-1]") + inner
    once = product(3, (H, 3), (T, -2, 3, 1), (S, -2, 3)).conj().T
    assert np.allclose(oracle.unitary(loaded(source)), once @ once)
    assert len(list(loaded(source).item.operations())) == 4


def test_the_inverse_of_a_subroutine_ends_the_wires_that_it_starts():
    both = box("and", "0 1", "QInit0(2)", gate("not", 2, "+0,+1"), outputs="0 1 2")
    rows = call("and", "0,1", "0,1,5"), gate("Z", 5), call("and", "0,1,5", "0,1", "*")
    source = text("0 1", *rows, *rows, *rows) + both
    assert loaded(source).item.size == 3 and expand(loaded(source)).is_unitary
    assert not warnings(source, "main")
    assert verdict(source, text("0 1", gate("Z", 1, "+0"))) == "passed"


def test_a_false_assertion_never_gives_a_proof():
    dirty = "QInit0(1)", gate("not", 1, "+0"), "QTerm0(1)"
    # If the wire were used again as it stood, the second round would undo the first.
    source = text("0", *dirty, *dirty)
    assert verdict(source, text("0")) == "failed"
    assert warnings(source, "main")[0][0] == 4
    assert faults(text("0", "QInit0(1)", gate("not", 1), "QTerm0(1)"), "main") == [
        (4, "the wire is asserted to end at 0, but it is always 1")
    ]


def test_an_assertion_that_passes_without_a_warning_is_true():
    rng, proved = random.Random(1), 0
    for _ in range(150):
        rows = []
        for _ in range(rng.randint(1, 3)):
            name, order = (
                rng.choice(["not", "not", "not", "H", "T", "swap"]),
                rng.sample(range(4), 4),
            )
            target = ",".join(str(order.pop()) for _ in range(2 if name == "swap" else 1))
            signed = [f"{rng.choice('+-')}{wire}" for wire in order[: rng.randint(0, 2)]]
            rows.append(gate(name, target, ",".join(signed)))
        rows += rng.sample(rows, len(rows))
        source = text("0 1 2", "QInit0(3)", *rows, "QTerm0(3)")
        leaked = np.abs(oracle.unitary(loaded(text("0 1 2 3", *rows)))[:, ::2]) > 1e-9
        if faults(source, "main"):
            assert not leaked[::2].any(), source
        elif not warnings(source, "main"):
            assert not leaked[1::2].any(), source
            proved += 1
    assert proved > 75


def test_a_discarded_wire_is_not_garbage():
    assert (
        verdict(text("0", "QInit0(1)", gate("not", 1, "+0"), "QDiscard(1)"), text("0")) == "failed"
    )
    assert verdict(text("0", "QInit0(1)", gate("Z", 0), "QDiscard(1)"), text("0")) == "failed"
    assert verdict(text("0", "QInit0(1)", gate("H", 1), "QDiscard(1)"), text("0")) == "passed"


@pytest.mark.parametrize(("last", "expected"), [("Z", "passed"), ("S", "failed")])
def test_teleportation_moves_its_qubit(last, expected):
    pair = "QInit0(1)", "QInit0(2)", gate("H", 1), gate("not", 2, "+1")
    send = gate("not", 1, "+0"), gate("H", 0), "QMeas(0)", "QMeas(1)"
    mend = gate("not", 2, "+1c"), gate(last, 2, "+0"), "CDiscard(0)", "CDiscard(1)"
    source = text("0", *pair, *send, *mend, outputs="2")
    assert loaded(source).item.layout == Layout((1,), (3,))
    assert verdict(source, text("0")) == expected


def test_classical_wires_are_reported_in_the_order_of_the_outputs():
    coins = [row for w in (0, 1) for row in (f"QInit0({w})", gate("H", w), f"QMeas({w})")]
    rest = (
        'CGate["and"](2,0,1)',
        'CGate["or"](3,0,1)',
        "CInit1(4)",
        "CNot(4) with controls=[-0c]",
        'CGate["if"](5,4,1,3)',
        'CGate["xor"](6,0,1)',
        'CGate["xor"]*(6,0,1)',
        "QPrep(5)",
        gate("not", 5),
        "QMeas(5)",
    )
    found = outcomes(text("", *coins, *rest, outputs="1c 0c 2c 3c 4c 5c"))
    expected = [f"{b}{a}{a & b}{a | b}{a}{1 - b}" for a in (0, 1) for b in (0, 1)]
    assert oracle.same_distribution(found, dict.fromkeys(expected, 0.25))


@pytest.mark.parametrize(
    ("source", "line", "cause"),
    [
        (text("0", gate("oracle", 0)), 2, "'oracle' has no known meaning"),
        (text("0", 'QRot["U(%)",1.0](0)'), 2, "'U(%)' has no known meaning"),
        (text("0", 'QRot["R(2pi/%)",0.0](0)'), 2, "no finite angle"),
        (text("0 1", gate("H", "0,1")), 2, "takes 1 wire(s), not 2"),
        (text("0 1", 'QGate["Z"](0); [1]'), 2, "generalised controls"),
        (text("0 11", gate("H", "1 1")), 2, "cannot read"),
        (text("0", gate("not", 0, "+0")), 2, "wire 0 twice"),
        (text("0", gate("H", 1)), 2, "wire 1 is not an input"),
        (text("0c", gate("H", 0)), 2, "is a Cbit, not a Qbit"),
        (text("0", "QInit0(0)"), 2, "while it is in use"),
        (text("0", "QInit0(1)"), 3, "never ended"),
        (text("0 1", "QMeas(0) with controls=[+1]"), 2, "not how Quipper writes QMeas"),
        (text("0c 1", "CNot(0) with controls=[+1]"), 2, "only classical controls"),
        (text("0c", "DTerm0(0)"), 2, "dynamic lifting"),
        (text("0", 'Comment["open]()'), 2, "not closed"),
        (text("0", call("f", "0")), 2, "no subroutine 'f'"),
        (text("0", call("f", "0")) + box("f", "0", call("f", "0")), 2, "calls itself"),
        (
            text("0 1", call("f", "0") + " with controls=[+1]") + box("f", "0", controllable="no"),
            2,
            "not to be controllable",
        ),
        (
            text("0", call("f", "0", mark="*")) + box("f", "0", "QMeas(0)", "QPrep(0)"),
            9,
            "cannot be undone",
        ),
        ("Inputs: 0:Qbit\n" + gate("H", 0), 2, "cut short"),
        (text(""), 1, "no wires"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_faults(source, line, cause):
    assert cause in dict(faults(source, "main"))[line]


def test_all_the_faults_of_a_file_are_listed():
    source = text("0", gate("odd", 0), gate("H", 0), "QGate[", gate("H", 4), outputs="0 1")
    assert [line for line, _ in faults(source, "main")] == [2, 4, 5, 6]


def test_what_is_passed_over_is_named():
    found = warnings(text("0", gate("trace", 0)) + box("spare", "0", gate("H", 0)), "main")
    assert [(line, message.split(" is ")[0]) for line, message in found] == [
        (2, "trace"),
        (5, "the subroutine 'spare'"),
    ]


@pytest.mark.parametrize("rows", [(gate("H", 0),), ("QInit0(1)", "QTerm0(1)")])
def test_a_short_file_cannot_ask_for_endless_work(rows, monkeypatch):
    monkeypatch.setenv("QISREG_MAX_UNROLLED_OPERATIONS", "1000")
    with pytest.raises(OverLimit, match=r"main:\d+"):
        document(text("0", call("f", "0", times=10**20)) + box("f", "0", *rows), "main")


@pytest.mark.parametrize(("value", "expected"), [(0, "passed"), (1, "failed")])
@pytest.mark.parametrize(
    "before",
    [
        ("QInit0(1)", "QTerm0(1)"),
        ("QInit0(1)", gate("H", 1), "QDiscard(1)"),
        ("CInit0(1)", "CTerm0(1)"),
    ],
)
def test_an_output_is_compared_whichever_wires_have_ended_before_it(before, value, expected):
    rest = "QInit0(2)", *[gate("not", 2)] * value
    plain = text("0", "QInit0(1)", outputs="0 1")
    assert verdict(text("0", *before, *rest, outputs="0 2"), plain) == expected


@pytest.mark.parametrize(("value", "expected"), [(0, "passed"), (1, "failed")])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_outputs_may_take_the_place_of_inputs_that_have_ended(count, value, expected):
    def made(first, flips):
        numbers = range(first, first + count)
        rows = [f"QInit0({number})" for number in numbers] + [gate("not", numbers[-1])] * flips
        return text("0 1", "QDiscard(0)", "QDiscard(1)", *rows, outputs=" ".join(map(str, numbers)))

    assert verdict(made(2, value), made(0, 0)) == expected


def test_an_input_that_is_discarded_unread_is_still_an_input():
    first = text("0 1", "QInit0(2)", "QTerm0(2)", "QDiscard(1)", outputs="0")
    assert verdict(first, text("0 1", "QDiscard(0)", outputs="1")) == "failed"
    assert verdict(first, text("0 1", gate("H", 1), "QDiscard(1)", outputs="0")) == "passed"


def test_a_measured_qubit_that_is_prepared_again_has_lost_its_phase():
    measured = text("0", "QMeas(0)", "QPrep(0)")
    assert verdict(measured, text("0")) == "failed"
    copied = text("0", "QInit0(1)", gate("not", 1, "+0"), "QDiscard(1)")
    assert verdict(measured, copied) == "passed"


def test_wires_may_lack_their_colon():
    source = text("0 1", gate("S", 1)).replace(":Qbit", "Qbit")
    assert np.allclose(oracle.unitary(loaded(source)), product(2, (S, 2)))
