import pytest

from registry.errors import Refused
from registry.formats.source import Source
from registry.linking.assembly import load
from tests.corpus import corpus_source
from tests.documents import call, circuit, gate, library, program, step


def problems(text):
    try:
        load(Source("t.xml", text.encode()))
    except Refused as error:
        return [f"{problem.line}: {problem.message}" for problem in error.problems]
    return []


def within_program(body, memory=""):
    return f'<Program><Identification id="p"/><Memory size="2">{memory}</Memory>{body}</Program>'


def measure(register, size=1):
    return within_program(f'<Measure><Register size="{size}">{register}</Register></Measure>')


def test_the_thesiss_faulty_circuit():
    with pytest.raises(Refused) as refusal:
        load(corpus_source("qis-xml/qis.circuit.core.xml"))
    assert str(refusal.value) == (
        "qis.circuit.core.xml:137: circuit nine_qbit_shor, step 1: input 3 is out of range; "
        "C-NOT has inputs 1 to 2"
    )


def test_every_problem_is_reported_at_once():
    text = library(
        "l",
        circuit("a", step("H", 3), step("C-NOT", 1), step("C-NOT", 1, 1), step("NONE"), size=2),
        circuit("a", "<Step/>"),
    )
    found = problems(text)
    assert [message.split(";")[0][:70] for message in found] == [
        "3: circuit a, step 1: qubit 3 is out of range",
        "4: circuit a, step 2: input 2 of C-NOT is not mapped",
        "5: circuit a, step 3: qubit 1 is mapped twice",
        "6: circuit a: gate NONE is not found in this library, this batch, the ",
        "7: duplicate ID a",
        "8: <Step> needs at least one <Operation>",
    ]


PREPARE = '<Prepare><QubitSet><QubitIndex>{}</QubitIndex><Value r="{}"/></QubitSet></Prepare>'
LOOP = '<Register size="1"><Identification id="r"/><RegisterReference id="r"/></Register><Measure/>'
MEASURES = '<Step><Operation><Map qubit="1" input="1"/><Measurement/></Operation></Step>'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (gate("G", '<Cell row="3" col="1" r="1"/>'), "cell (3, 1) is out of range"),
        (gate("G", '<Cell row="1" col="1" r="1"/>' * 2), "cell (1, 1) is given twice"),
        (gate("G", '<Cell row="1" col="1"><Symbolic>e^(i</Symbolic></Cell>'), "not closed"),
        (
            circuit("c", step("SWAP", 1, 2).replace('input="2"', 'input="1"'), size=2),
            "input 1 is mapped twice",
        ),
        (circuit("c", step("H").replace("</Step>", step("X")[6:])), "qubit 1 is mapped twice"),
        (circuit("c", step("c")), "is a circuit"),
        (circuit("c", step("cnot")), "The built-in gate is urn:qis:qisreg:core:1.0.0:C-NOT"),
        (
            program("p", "swap-from-c-not", size=3),
            "the register has 3 qubits, but swap-from-c-not needs 2",
        ),
        (measure("<QubitIndex>3</QubitIndex>"), "qubit 3 is outside the memory"),
        (measure("<QubitIndex>1</QubitIndex>", 2), "has size 2 but lists 1"),
        (measure("<QubitIndex>1</QubitIndex>" * 2, 2), "holds qubit 1 twice"),
        (measure("", 3), "qubit 3 is outside the memory"),
        (measure(PREPARE.format(2, 1)), "the register has qubits 1 to 1"),
        (measure(PREPARE.format(1, 1.1)), "not normalised"),
        (
            within_program("<Measure/>", '<Qubit index="1"><Zero r="1"/><One r="1"/></Qubit>'),
            "sum to 2",
        ),
        (within_program(LOOP), "registers include each other: r -> r"),
        (within_program('<Measure><RegisterRef id="x"/></Measure>'), "there is no register x"),
        (library("l", circuit("a", call("b")), circuit("b", call("a"))), "cycle: a -> b -> a"),
        (
            library(
                "l",
                circuit("a", MEASURES),
                circuit("b", call("a").replace("<Operation>", '<Operation reverse="1">')),
            ),
            "a cannot be reversed",
        ),
    ],
)
def test_each_kind_of_problem(text, message):
    assert any(message in found for found in problems(text)), problems(text)


def chain(levels, calls=1):
    inner = [circuit(f"c{n}", *[call(f"c{n - 1}")] * calls) for n in range(2, levels + 1)]
    return library("l", circuit("c1", *[step("H")] * calls), *inner)


@pytest.mark.parametrize(
    ("under", "over", "setting"),
    [
        (chain(64), chain(65), "NESTING"),
        (
            chain(7, 10),
            chain(7, 10).replace("</Circuit></Circuit", step("H") + "</Circuit></Circuit"),
            "OPERATIONS",
        ),
        (circuit("c", step("H"), size=16_384), circuit("c", step("H"), size=16_385), "QUBITS"),
    ],
    ids=["nesting", "operations", "qubits"],
)
def test_limits_just_under_and_over(under, over, setting):
    assert problems(under) == []
    (problem,) = problems(over)
    assert f"QISREG_MAX_{setting}" in problem


def test_a_chain_longer_than_the_stack_is_refused_like_any_other():
    assert "QISREG_MAX_NESTING" in problems(chain(3000))[0]
