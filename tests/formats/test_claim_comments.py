"""Claims in comments: read from every notation, and written back with the same meaning."""

import itertools
import random
from dataclasses import replace

import pytest

from registry import formats
from registry.errors import Refused
from registry.formats.claim_comments import ClaimText
from registry.formats.source import Source
from registry.linking.assembly import link, load
from registry.model.circuits import Claim
from registry.model.claims.functions import read_function
from registry.model.gates import Label, Number
from registry.model.libraries import Document, Library
from registry.verification.suite import run_checks
from tests.documents import call, circuit, gate, library, program, step

QASM = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
XML = library("x", circuit("x", step("X")))
# Each flips one qubit, and has `{}` where a comment goes.
FLIPS = {
    "x.qasm": ("// {}", QASM + "{}\nqreg q[1];\nx q[0];\n"),
    "block.qasm": ("/* prose\n * {}\n */", "{}\n" + QASM + "qreg q[1];\nx q[0];\n"),
    "x.qcl": ("/// {}", "qureg q[1]; {}\nNot(q);\n"),
    "x.qc": ("#{}", ".v a\nBEGIN\n{}\nX a\nEND\n"),
    "x.tfc": ("# {}", "{}\n.v a\nBEGIN\nt1 a\nEND\n"),
    "x.real": ("## {}", ".numvars 1\n.variables a\n{}\n.begin\nt1 a\n.end\n"),
    "x.quipper": ("# {}", 'Inputs: 0:Qbit\n{}\nQGate["not"](0)\nOutputs: 0:Qbit\n'),
    "x.stim": ("# {}", "X 0 {}\n"),
    "x.qqcs": ("# {}", "{}\n:X\n"),
    "x.quect": ("// {}", "{}\n--[X]--\n"),
    "x.qpl": ("# {}", "{}\nnew qbit q := 0;\nq *= X;\n"),
    "x.xml": ("<!-- {} -->", "{}" + XML),
}
COMMENTED = [n for n, entry in formats.FORMATS.items() if entry.media_type == formats.TEXT]
WRITTEN = [name for name in COMMENTED if name in formats.WRITABLE]
HALF = QASM + "qreg a[1];\nqreg b[1];\nqreg carry[1];\nccx a[0],b[0],carry[0];\ncx a[0],b[0];\n"


def flip(name, words):
    comment, text = FLIPS[name]
    return Source(name, text.replace("{}", comment.replace("{}", words)).encode())


def read(text, name="c.qasm", format_name=None):
    return load(Source(name, text.encode()), format_name=format_name)


def claimed(text, *claims):
    return read(text + "".join(f"// qisreg claim: {claim}\n" for claim in claims))


def verdicts(selection):
    kinds = ("function", "table", "distribution", "equivalence")
    return [c.verdict for c in run_checks(selection.main()) if c.name.startswith(kinds)]


@pytest.mark.parametrize("name", FLIPS)
def test_a_comment_is_a_claim_and_no_description(name):
    selection = load(flip(name, "qisreg claim: 0 -> 1"))
    assert selection.main().item.claims == (Claim("table", "0 -> 1"),)
    assert verdicts(selection) == ["passed"]
    assert not selection.document.warnings
    assert formats.write(selection, "qis-xml").count("0 -&gt; 1") == 1


@pytest.mark.parametrize("name", FLIPS)
def test_a_fault_is_placed_at_the_comments_line(name):
    source = flip(name, "qisreg claim: [9] = 1")
    with pytest.raises(Refused, match="qubit 9 is out of range") as raised:
        load(source)
    (problem,) = raised.value.problems
    assert problem.file == name
    assert "qisreg claim" in source.text.split("\n")[problem.line - 1]


@pytest.mark.parametrize(
    "words",
    [
        "qisreg claim 0 -> 1",
        "qisreg claims: 0 -> 1",
        "qisreg-claim: 0 -> 1",
        "qisreg: claim: 0 -> 1",
        "qisreg cliam: 0 -> 1",
        "qisreq claim: 0 -> 1",
        "QIS-reg claim = 0 -> 1",
        "// qisreg claim: 0 -> 1",
        "see qisreg claim: 0 -> 1",
    ],
)
def test_a_near_miss_is_named(words):
    selection = load(flip("x.qasm", words))
    assert not selection.main().item.claims
    (warning,) = selection.document.warnings
    assert (warning.line, "not read as a claim" in warning.message) == (3, True)


@pytest.mark.parametrize("words", ["qisreg convert x", "made by qisreg", "we claim: it is X"])
def test_prose_is_no_near_miss(words):
    assert not load(flip("x.qasm", words)).document.warnings


def test_the_description_around_a_claim_stays():
    body = "qreg q[1];\nx q[0];\n"
    first = read(f"// QISREG  Claim : X\n// qisreg claim: 0 -> 1\n{QASM}// A flip\n{body}")
    assert (first.main().item.description, len(first.main().item.claims)) == ("A flip", 2)
    between = read("# One\n# qisreg claim: X\n# two\nX 0\n", "c.stim")
    assert between.document.libraries[0].description == "One two"


def test_a_claim_in_an_included_file_is_named_and_not_read():
    includes = {"g.qcl": b"// qisreg claim: X\noperator f(qureg q) { H(q); }\n"}
    document = formats.read(Source("c.qcl", b'include "g";\nqureg q[1]; f(q);', includes=includes))
    assert [(w.file, w.line) for w in document.warnings] == [("g.qcl", 1)]
    assert not document.libraries[0].items[-1].claims


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (library("x", gate("G")), "its main item, G, is a gate"),
        (library("x", program("p", "c")), "its main item, p, is a program"),
        (library("x", circuit("a", step("X")), circuit("b", step("X"))), "several circuits"),
    ],
)
def test_what_cannot_carry_a_claim_is_refused_at_the_claim(text, reason):
    given = [ClaimText("X", 7, "qisreg.toml")]
    (problem,) = formats.read(Source("x.xml", text.encode()), claims=given).problems
    assert (problem.file, problem.line, reason in problem.message) == ("qisreg.toml", 7, True)


def test_a_file_named_as_a_gate_is_compared_with_the_gate_and_not_itself():
    text = QASM + "// qisreg claim: SWAP\nqreg q[2];\ncx q[0],q[1];\n"
    assert verdicts(read(text, "SWAP.qasm")) == ["failed"]
    with pytest.raises(Refused, match="mine is the item itself"):
        read(text.replace("SWAP", "mine"), "mine.qasm")


@pytest.mark.parametrize("format_name", WRITTEN)
def test_an_export_keeps_true_claims_true_and_false_ones_false(format_name):
    text = QASM + "qreg a[1];\nqreg b[2];\ncx a[0],b[1];\nx b[0];\n"
    claims = [
        "b[1] ^= a; b[0] ^= 1 # a $comment",
        "input a; output s = [b[1], b[0]]; s = a + 2",
        "b = a",
        "a -> b: 0 -> 10, 1 -> 11",
        "000 -> 000",
        "010: 1",
        "TOFFOLI",
    ]
    selection = claimed(text, *claims)
    export = formats.export(selection, format_name)
    assert not export.warnings
    again = read(export.text, "other", format_name)
    assert len(again.main().item.claims) == len(claims)
    assert verdicts(again) == verdicts(selection)
    assert verdicts(selection).count("failed") == 3


def test_a_claim_of_several_lines_is_written_on_one():
    main = read(HALF).main().item
    claims = (
        Claim("function", "input a,\n  b # both\noutput s = [b,\n carry]\ns = a +\n b\n"),
        Claim("table", "garbage b\na, b -> a, carry:\n 00 -> 0-\n 11 -> 11,\n"),
        Claim("distribution", "within 0.01\n000: 1"),
    )
    export = formats.export(link(Document((Library.of([replace(main, claims=claims)]),))), "qasm3")
    assert export.text.splitlines()[-3:] == [
        "// qisreg claim: input a, b; output s = [b, carry]; s = a + b",
        "// qisreg claim: garbage b; a, b -> a, carry: 00 -> 0-, 11 -> 11",
        "// qisreg claim: within 0.01, 000: 1",
    ]


def meaning(claim, item, size, flipped=()):
    """What a function claim demands of the first `size` qubits, for each input that it covers."""
    function = read_function(claim.text, item)
    free = sorted({q for qubits in function.inputs for q in qubits} - function.ancillas.keys())
    demands = set()
    for values in itertools.product("01", repeat=len(free)):
        start = {qubit: f"{value:d}" for qubit, value in function.ancillas.items()}
        start.update(zip(free, values, strict=True))
        bits = "".join(start.get(qubit, "0") for qubit in range(function.size))
        if function.admits(bits):
            before = "".join("1" if q in flipped else bit for q, bit in enumerate(bits[:size]))
            demands.add((before, function.expected(bits)[:size]))
    return demands


@pytest.mark.parametrize("format_name", WRITTEN)
def test_a_kept_claim_demands_the_same_whatever_declarations_are_lost(format_name):
    chance, kept = random.Random(format_name), 0
    for _ in range(12):
        roles = [chance.choice(choices) for choices in ("--01", "--01", "-g", "-g")]
        ancillas = " ".join(f"{q}={roles[q - 2]}" for q in (2, 3) if roles[q - 2] != "-")
        garbage = " ".join(str(q) for q, role in zip((1, 3), roles[2:], strict=True) if role == "g")
        text = QASM + "qreg a[2];\nqreg t[2];\ncx a[0],t[0];\ncx a[1],t[1];\n"
        text += f"// qisreg ancillas {ancillas}\n" * bool(
            ancillas
        ) + f"// qisreg garbage {garbage}\n" * bool(garbage)
        selection = claimed(text, chance.choice(["t ^= a", "t[0] = a[0]", "input a; a = a + t[0]"]))
        old, export = selection.main().item, formats.export(selection, format_name)
        assert (len(old.ancillas), len(old.garbage)) == (
            len(ancillas.split()),
            len(garbage.split()),
        )
        new = read(export.text, "other", format_name).main().item
        if new.claims:
            flipped = {a.qubit - 1 for a in old.ancillas if a.value}
            assert meaning(new.claims[0], new, 4, flipped) == meaning(old.claims[0], old, 4)
            kept += 1
        else:
            assert "reads an ancilla that starts at 1" in export.warnings[-1]
    assert kept > 5


def test_a_work_qubit_that_an_export_adds_may_end_as_anything():
    copy = step("C-NOT", 1, 9).replace('qubit="9"', 'value="0"')
    comments = "<!-- qisreg claim: [1] ^= 1\nqisreg claim: 0 -> 1 -->"
    selection = read(comments + library("c", circuit("c", step("X"), copy)), "c.xml")
    again = read(formats.write(selection, "qasm2"))
    assert [claim.text for claim in again.main().item.claims] == [
        "[1] ^= 1; garbage [2]",
        "garbage [2]; [1] -> [1]: 0 -> 1",
    ]
    assert verdicts(again) == verdicts(selection) == ["passed", "passed"]


def test_a_claim_that_cannot_be_kept_is_named_in_a_warning_and_in_the_file():
    routed = QASM + "// i 0 1\n// o 1 0\nqreg q[2];\nswap q[0],q[1];\nx q[1];\n"
    selection = claimed(routed, "[1] ^= 1")
    assert verdicts(read(formats.write(selection, "qasm3"))) == verdicts(selection) == ["passed"]
    export = formats.export(selection, "stim")
    assert "function claim `[1] ^= 1`: it depends on the layout" in export.warnings[-1]
    assert export.warnings[-1] in export.text
    assert not read(export.text, "c.stim").main().item.claims


def test_an_item_that_is_not_published_cannot_be_named_by_an_export():
    main = read(QASM + "qreg q[1];\nx q[0];\n", "x.qasm").main().item
    other = replace(main, identification=replace(main.identification, id="other"))
    items = [other, replace(main, claims=(Claim("equivalence", "other"),))]
    export = formats.export(link(Document((Library.of(items),)), "x"), "qasm2")
    assert "is not published" in export.warnings[0]
    assert not read(export.text).main().item.claims


@pytest.mark.parametrize("format_name", WRITTEN)
def test_no_description_becomes_a_claim(format_name):
    words = "qisreg claim: X\n*/ QISREG\tclaim : X"
    main = read(QASM + "qreg q[1];\nx q[0];\n").main().item
    steps = tuple(replace(each, description=words) for each in main.steps)
    item = replace(
        main, name=words, description=words, steps=steps, inputs=(Label(1, words, words),)
    )
    text = formats.write(link(Document((Library.of([item], words),))), format_name)
    again = read(text, "other", format_name)
    assert not again.main().item.claims
    assert not any("claim" in warning.message for warning in again.document.warnings)


@pytest.mark.parametrize(
    ("body", "claim"),
    [
        ("creg c[2]; x q[0];", "10: 1"),
        ("reset q[1];", "11 -> 11"),
        ("barrier q; reset q[0]; cx q[0], q[1];", "C-NOT"),
        ("creg c[1]; if (c == 1) x q[0]; reset q[0];", "[1] = [1]"),
    ],
)
def test_no_export_makes_a_false_claim_true_by_leaving_out_bits_or_resets(body, claim):
    selection = claimed(f"{QASM}qreg q[2]; {body}\n", claim)
    assert verdicts(selection) == ["failed"]
    for name in WRITTEN:
        try:
            text, warnings = formats.export(selection, name)
        except Refused:
            continue
        if not any("cannot keep the" in warning for warning in warnings):
            assert verdicts(read(text, format_name=name)) == ["failed"], name


@pytest.mark.parametrize("name", WRITTEN)
def test_a_claim_about_all_arguments_does_not_become_one_about_the_defaults(name):
    text = 'OPENQASM 3;\ninclude "stdgates.inc";\ninput float t;\nqubit q;\nrx(t) q;\n'
    turn = claimed(text, "0 -> 0").main().item
    turn = replace(turn, parameters=(replace(turn.parameters[0], default=Number(0)),))
    selection = link(Document((Library("circuit", (turn,)),)))
    assert verdicts(selection) == ["failed"]
    text, warnings = formats.export(selection, name)
    if not any("cannot keep the table claim" in warning for warning in warnings):
        assert verdicts(read(text, format_name=name)) == ["failed"]


@pytest.mark.parametrize(
    ("first", "second", "is_continued"),
    [
        ("0 -> 1,", "  1 -> 1", True),
        ("input a = [1];", "a = !a", True),
        ("[1] = [1]", "^ 1", True),
        ("0 -> 1", "It flips its qubit.", False),
        ("[1] ^= 1", "", False),
        ("[1] ^= 1", "-----", False),
        ("X", "x q[0];", False),
        ("X", "qisreg claim: 0 -> 1", False),
    ],
)
@pytest.mark.parametrize("name", ["x.qasm", "x.qc"])
def test_a_claim_that_runs_on_to_the_next_line_is_warned_of(name, first, second, is_continued):
    marker = formats.recognise(Source(name, b"")).comments.markers[0]
    document = formats.read(flip(name, f"qisreg claim: {first}\n{marker} {second}"))
    assert ["a claim ends with its line" in w.message for w in document.warnings] == (
        [True] if is_continued else []
    )


@pytest.mark.parametrize("name", ["H", "SWAP", "plain"])
def test_a_file_that_is_named_as_a_gate_that_it_uses_keeps_its_claim(name):
    gates = "gate used a, b { h a; swap a, b; }\ngate unused a, b { x a; }\n"
    text = f"{QASM}{gates}qreg q[2];\nused q[0], q[1];\n// qisreg claim: [1] ^= 1\n"
    selection = read(text, f"{name}.qasm")
    assert [linked.id for linked in selection.items if linked.item.claims] == [name]
    assert verdicts(selection) == ["failed"]


def test_a_claim_is_not_given_to_one_of_two_circuits_by_a_guess():
    items = circuit("x", step("X")), circuit("b", call("x", AgencyID="other"))
    document = formats.read(Source("x.xml", library("x", *items).encode()), claims=[ClaimText("X")])
    assert not any(item.claims for item in document.libraries[0].items)
    assert "may be x or b" in document.problems[0].message


def test_the_stars_that_close_a_block_are_no_part_of_its_claim():
    selection = read(f"{QASM}/** qisreg claim: X **/\nqreg q[1];\nx q[0];\n")
    assert verdicts(selection) == ["passed"]
