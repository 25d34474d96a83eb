import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from registry import formats
from registry.errors import OverLimit, Refused
from registry.formats.quect.writer import draw
from registry.formats.source import Source
from registry.gates import builtin
from registry.linking.assembly import load
from registry.model.circuits import Circuit, Operation, on, pack_steps
from registry.model.expansion import expand
from registry.model.gates import Label, Parameter
from registry.model.identity import Identification, Reference, builtin_gate
from registry.model.linked import Selection
from registry.model.matrices import gate_of
from registry.model.printer import compact_text
from registry.model.programs import Execute, Measure, Memory, Program
from registry.model.schedule import Apply
from registry.model.symbolic import evaluate
from tests import oracle
from tests.circuits import circuit, circuits, linked, random_unitary
from tests.corpus import corpus_source

PAGE = Path(__file__).parents[2].joinpath("docs/formats/quect.md").read_text()
BELL, FULL = re.findall(r"```quect\n(.*?)```", PAGE, re.DOTALL)


def read(*lines, others=()):
    return load(Source("drawn.quect", "\n".join(lines).encode()), *others).main()


def exported(item):
    return formats.write(Selection.of(item), "quect")


def test_the_files_in_the_manual():
    assert oracle.same_distribution(oracle.distribution(read(BELL)), {"00": 0.5, "11": 0.5})
    quarters = dict.fromkeys(["000", "011", "100", "111"], 0.25)
    assert oracle.same_distribution(oracle.distribution(read(FULL)), quarters)
    assert (read(BELL).id, exported(read(BELL))) == ("drawn", BELL)


@pytest.mark.parametrize(
    ("lines", "meaning"),
    [
        (["--/2/-[H]--", "-[T']-"], "H 1; H 2; T' 3"),
        (["--|C-NOT|--", "---[H]---", "--|C-NOT|"], "C-NOT 1 3; H 2"),
        (["--|C-NOT 2|--", "--|C-NOT 1|--"], "C-NOT 2 1"),
        (["-/2/-|TOFFOLI 2|", "-----|TOFFOLI 1|"], "TOFFOLI 3 1 2"),
        (["A = C-NOT", "B = A", "-/2/-|A|-", "-/2/-|B|-"], "C-NOT 1 2; C-NOT 3 4"),
        (["-/2/-X-", "-------", "-/2/-X-"], "SWAP 1 4; SWAP 2 5"),
        (["n = 1", "-/n-1/-[X]-", "-/n+1/-[Z]-"], "Z 1; Z 2"),
        (["-[H]-", "-----", "", "", "-----", "# note", "-[S]-"], "H 1; S 2"),
        (["QBEGIN(qm)", "-[H]-", "", "-[Y]-", "QEND", "QBEGIN", "-/2/-[S]", "QEND"],
         "H 1; Y 2; S 1; S 2"),
        (["\t−−|C-Z|−− ", "        --|C-Z|\u00a0"], "C-Z 1 2"),
        (["|0>--[HADAMARD]--[R(pi/2)]--[P(pi/4)]"], "H 1; S 1; T 1"),
        (["a = pi/8", "W = P(2a)'", "--[W']--[W]--[W]"], "T' 1"),
        (["-/2/-[C-NOT]-"], "C-NOT 1 2"),
        (["--[H]--|C-NOT|--", "", "-------|C-NOT|--"], "H 1; C-NOT 1 2"),
        (["// note", "int n = 2;", "|0> --/n/--[H]-- // note"], "H 1; H 2"),
        (["-|circuit swap-from-c-not|-"] * 2, "SWAP 1 2"),
        (["-/2/-[IM]-"], "H 1; H 2; Z 1; Z 2; C-Z 1 2; H 1; H 2"),
    ],
)  # fmt: skip
def test_what_drawings_mean(lines, meaning):
    assert np.allclose(oracle.unitary(read(*lines)), oracle.unitary(linked(circuit(meaning))))


@pytest.mark.parametrize(
    ("lines", "outcomes"),
    [
        (["|1>--/2/-->", "|0>-------", "|0>-->"], {"110": 1}),
        (["|1>--[X]", "|1>"], {"01": 1}),
        (["|1> -- >", "|0> --"], {"1": 1}),
        (["-[H]-", "-[X]-", "", "|0>--", "-----"], {"01": 1}),
        (["--[H]--[>]--[H]--"], {"0": 0.5, "1": 0.5}),
    ],
)
def test_kets_and_measurement(lines, outcomes):
    assert oracle.same_distribution(oracle.distribution(read(*lines)), outcomes)


def test_names_are_references():
    other = Source("own.quect", b"GATE U\n0, i\n1, 0\nEND\nCIRCUIT twice\n-[U]-[U]-\nEND")
    item = read("t = circuit twice", "--[U]--[t]--[qisreg:core:1:Z]--", others=[other])
    assert np.allclose(oracle.unitary(item), [[0, -1], [-1j, 0]])
    with pytest.raises(Refused, match=r"drawn\.quect:2: .*gate or circuit missing is not found"):
        read("-----", "--[missing]--")


@pytest.mark.parametrize(
    ("lines", "place", "message"),
    [
        (["--|A|--", "---|A|-"], (2, 4), "not aligned with the |A| on line 1"),
        (["-|A|------", "------|A|-"], (1, 2), "aligned with no |A|"),
        (["--X--", "---X-"], (1, 3), "this column has 1"),
        (["--X--", "--X--", "--X--"], (3, 3), "this column has 3"),
        (["-/2/-X-", "-----X-"], (1, 6), "2 and 1 qubits cannot be swapped"),
        (["-->--[H]"], (1, 3), "must end its line"),
        (["-->", "-->", "", "-/2/-[H]"], (4, 1), "at the very end"),
        (["--[H--"], (1, 3), "not closed"),
        (["-- [H]"], (1, 3), "gap"),
        (["|2>--"], (1, 1), "neither a ket"),
        (["--/n/--"], (1, 3), "n is unknown"),
        (["--/-1/--"], (1, 3), "whole number"),
        (["--/2/--/3/"], (1, 8), "bundle of 2 already"),
        (["---", "", "---", "---"], (3, 1), "the circuit has 1"),
        (["-|A 1|-", "-|A 1|-"], (1, 2), "each once"),
        (["--[C-H]--"], (1, 3), "has 2 input(s), but is drawn over 1"),
        (["--[C-NOT]--"], (1, 3), "has 2 input(s), but is drawn over 1"),
        (["--[RX(1,2)]--"], (1, 3), "takes 1 argument"),
        (["--[RX(1/0)]--"], (1, 3), "no finite value"),
        (["--[X if c=1]--"], (1, 3), "no bits c"),
        (["A = B", "B = A", "--[A]--"], (3, 3), "in terms of itself"),
        (["QBEGIN", "--[H]--"], (1, 1), "not closed by QEND"),
        (["GATE g", "1, 0", " 0", "END"], (3, 2), "has 1 entries"),
        (["CIRCUIT c", "--[H]--"], (1, 1), "not closed by END"),
        (["# nothing"], (1, 1), "nothing is drawn"),
    ],
)
def test_errors_have_line_and_column(lines, place, message):
    with pytest.raises(Refused) as raised:
        read(*lines)
    (problem,) = raised.value.problems
    assert (problem.line, problem.column) == place and message in problem.message


def test_limits_come_before_the_work():
    with pytest.raises(OverLimit, match=r"1:3: .*QISREG_MAX_QUBITS"):
        read("--/99999999999/--[H]--")
    with pytest.raises(OverLimit, match="QISREG_MAX_QUECT_NUMBERS"):
        read(*(f"n{number} = 1" for number in range(300)))
    with pytest.raises(OverLimit, match="QISREG_MAX_INVERSION_QUBITS"):
        read("--/30/--|IM|--")


@pytest.mark.parametrize(
    "text",
    [
        *("--/16000/" + f"-{mark}" * 70 for mark in ("[H]", "|A|-", ":", "[>]")),
        "c = bits 16000\n" + "-[X if c=1]" * 70,
        "QBEGIN\n|1>-/16000/\nQEND\n" * 70,
        "".join(f"CIRCUIT c{n}\n-/16000/-:\nEND\n" for n in range(70)),
    ],
    ids=range(7),
)
def test_a_short_text_cannot_stand_for_a_huge_circuit(text, monkeypatch):
    monkeypatch.setenv("QISREG_MAX_QUECT_IMPLIED", "20000")
    with pytest.raises(OverLimit, match=r":\d+:\d+: .*QISREG_MAX_QUECT_IMPLIED"):
        read(text)


def test_operations_are_limited(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_OPERATIONS", "5")
    with pytest.raises(OverLimit, match="QISREG_MAX_OPERATIONS"):
        read("--/3/-[H]-[H]")


def test_fixed_ancillas_stand_in_the_first_column():
    text = draw(read("--|C-NOT|---------", "-----------|0>----", "--|C-NOT|---------"), 80)
    assert text.splitlines() == ["-------|C-NOT|--", "--|0>-----------", "-------|C-NOT|--"]


def test_how_a_drawing_looks():
    item = circuit("H 1; T' 3; C-NOT 3 1; SWAP 1 2; S 3", inputs=(Label(2, "carry\nin"),))
    assert draw(linked(item), 80).splitlines() == [
        "--[H]---|C-NOT 2|---X---",
        "--------------------X---  # carry in",
        "--[T']--|C-NOT 1|--[S]--",
    ]


@given(circuits(max_qubits=5, custom=True), st.integers(1, 120))
def test_circuits_go_out_and_in_exactly(item, width):
    assert np.allclose(oracle.unitary(read(draw(item, width))), oracle.unitary(item), 0, 1e-12)


@settings(max_examples=80)
@given(circuits(dynamic=True, max_qubits=3))
def test_dynamic_circuits_go_out_and_in(item):
    back = read(exported(item))
    assert oracle.same_distribution(oracle.distribution(back), oracle.distribution(item))


@pytest.mark.parametrize("name", builtin.items())
def test_every_builtin_item_goes_out_and_in(name):
    item = builtin.items()[name]
    parameters = getattr(getattr(item.item, "circuit", item.item), "parameters", ())
    arguments = [0.3 * number for number in range(1, len(parameters) + 1)]
    back = read(draw(item, 80))
    assert np.allclose(oracle.unitary(back, arguments), oracle.unitary(item, arguments))


def test_own_gates_keep_their_matrices_whatever_they_are_called():
    symbolic = replace(builtin.gates()["U"], identification=Identification("H"))
    sparse = gate_of(np.kron(np.eye(8)[::-1], random_unitary(1, 0)), "IM")
    operations = [
        Operation(Reference("gate", "H"), on([1]), True, ("a b", "-a^2", "1/(a-3)")),
        Operation(builtin_gate("C-H"), on([1, 2])),
        Operation(Reference("gate", "IM"), on([2, 4, 1, 3])),
    ]
    parameters = (Parameter("a"), Parameter("b"))
    main = Circuit(4, pack_steps(operations), Identification("C-H"), parameters=parameters)
    item = linked(symbolic, sparse, main)
    assert np.allclose(oracle.unitary(read(exported(item)), [1, 2]), oracle.unitary(item, [1, 2]))


@pytest.mark.parametrize(
    "text", ["-a^2", "(-a)^2", "a-(a-1)", "2^-a", "(2^a)^3", "2^a^2", "1/(2a)", "e^{i a}", "--a"]
)
def test_respelling_keeps_the_value(text):
    assert evaluate(compact_text(text, {"a": "-1.5"})) == pytest.approx(evaluate(text, {"a": -1.5}))


def test_a_program_is_drawn_as_its_expansion():
    item = load(Source("p.qqcs", b"(|1>)(0.6|0>+0.8i|1>):Cx:_M:M_")).main()
    assert draw(item, 80).count("|1>--") == 1
    back = read(draw(item, 80))
    assert oracle.same_distribution(oracle.distribution(back), {"11": 0.36, "01": 0.64})


def test_a_real_instance_goes_out_and_in():
    def applied(item):
        steps = [step for step in expand(item).instructions if isinstance(step, Apply)]
        acting = [step for step in steps if step.gate.name != "I"]
        return sorted((step.qubits, (step.gate.matrix.round(12) + 0).tobytes()) for step in acting)

    items = load(corpus_source("qis-xml/qis.instance1.xml")).items
    for item in items:
        back = read(exported(item))
        if not getattr(item.item, "parameters", ()):
            assert applied(back) == applied(item)
    assert len(items) > 17


def test_a_bit_tested_but_not_reported_is_refused_yet_shown():
    inner = read("c = bits 1", "--[H]--[>c.0]--[X if c=1]--").item
    program = Program(Memory(1), (Execute(inner), Measure()), identification=Identification("p"))
    with pytest.raises(Refused, match="does not report"):
        exported(linked(program))
    assert re.search(r"if c\.0=1.*does not report\n$", draw(linked(program), 80), re.DOTALL)


def test_long_and_tall_circuits_wrap_and_read_back():
    item = linked(circuit("; ".join(f"C-NOT {q + 1} {q}" for q in range(1, 200))))
    text = draw(item, 60)
    assert max(map(len, text.splitlines())) <= 60 and len(text.splitlines()) < 700
    assert [op.qubits for op in read(text).item.operations()] == [(q + 1, q) for q in range(1, 200)]


@pytest.mark.parametrize("setting", ["QISREG_MAX_DRAWN_LINES", "QISREG_MAX_DRAWN_OPERATIONS"])
def test_a_huge_drawing_is_cut_short_and_says_so(setting, monkeypatch):
    monkeypatch.setenv(setting, "10")
    item = linked(circuit("; ".join(["H 1"] * 300)))
    text = draw(item, 40)
    assert "[H]" in text and setting in text.splitlines()[-1]
    with pytest.raises(Refused, match="cut short"):
        read(text)
    assert exported(item).count("[H]") == 300


PIECES = [*"-|[]/X>:()',.=&#01 \n\tHn", "|0>", "QBEGIN\n", "QEND\n", "END\n", " if ", "é", "²"]


@settings(max_examples=400)
@given(
    st.sampled_from([FULL, BELL, ""]),
    st.lists(st.tuples(st.integers(0, len(FULL)), st.integers(0, 3), st.sampled_from(PIECES))),
)
def test_mutated_text_reads_or_is_refused_with_its_place(text, edits):
    for at, removed, piece in edits[: 2 if text else None]:
        text = text[:at] + piece + text[at + removed :]
    try:
        document = formats.read(Source("a.quect", text.encode()))
    except (Refused, OverLimit) as error:
        assert error.problems and all(p.line and p.column for p in error.problems)
    else:
        assert document.libraries[0].items
