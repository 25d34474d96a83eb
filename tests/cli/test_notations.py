"""The papers' notations, and the pages about them, through the commands."""

import io
import json
import re
import shlex
from pathlib import Path

import pytest

from tests.corpus import corpus_path

DOCS = Path(__file__).parents[2] / "docs" / "formats"
BELL = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; h q[0]; cx q[0], q[1];'
HALVES = pytest.approx({"00": 0.5, "11": 0.5})


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def write(files):
    for name, text in files.items():
        Path(name).write_text(text)


def outcomes(qisreg, *arguments):
    return qisreg("run", *arguments, "--json").json["outcomes"]


def test_the_commands_in_the_manual(qisreg, monkeypatch):
    write(
        {
            "bell.qasm": BELL,
            "lesson.qqcs": "|00>:H_:Cx:M2",
            "gates.qqcs": "bell:H_:Cx",
            "coin.sqram": blocks("sqram.md", "sqram")[0],
            "teleport.qpl": blocks("sqram.md", "qpl")[0],
            "pair.qpl": "new qbit a := 0; new qbit b := 0; a *= H; a, b *= CNOT",
            "adder1.txt": blocks("genadder.md", "genadder")[0],
        }
    )
    monkeypatch.setenv("QISREG_HOME", str(Path.cwd()))
    pages = ("qqcs.md", "quect.md", "qcl.md", "genadder.md")
    lines = [line for page in pages for block in blocks(page, "sh") for line in block.splitlines()]
    lines += re.findall(r"`(qisreg [^`]+)`", (DOCS / "sqram.md").read_text())
    for line in lines:
        commands, _, target = line.partition(" > ")
        output = b""
        for command in commands.split(" | "):
            monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(output)))
            output = qisreg(*shlex.split(command, comments=True)[1:]).raw
        if target:
            Path(target).write_bytes(output)
    assert outcomes(qisreg, "bell.qcl") == outcomes(qisreg, "local:pair") == HALVES
    assert qisreg("find", ":Cx:Cr:Cx", "--json").json["items"][0]["urn"].endswith(":SWAP")


def test_every_form_of_an_adder_in_the_manual_is_the_generated_one(qisreg):
    grid, listing = blocks("genadder.md", "genadder")
    write({"grid.txt": grid, "listing.txt": listing, "both.txt": grid + listing})
    qisreg("harvest", "genadder", "--bits", "1")
    for name in ("grid.txt", "listing.txt", "both.txt"):
        assert not qisreg("harvest", "genadder", name, "--json").json["releases"][0]["created"]


def test_the_calculator_gives_every_reference_case(qisreg):
    cases = json.loads(corpus_path("qqcs/cases.json").read_text())
    write({"cases.qqcs": "\n".join(case["statement"] for case in cases)})
    assert qisreg("qqcs", "cases.qqcs").text == "".join(case["output"] for case in cases)


def test_a_drawing_reaches_the_agency_s_gates_and_circuits(qisreg):
    write(
        {
            "root.quect": "GATE V\n.5+.5i, .5-.5i\n.5-.5i, .5+.5i\nEND",
            "pairs.qqcs": "# Entangled pairs $kdisp\nbell:H_:Cx",
            "user.quect": "// Uses both.\n-|bell|--[V]--[V]-\n-|bell|--[X]-",
        }
    )
    qisreg("publish", "root.quect", "pairs.qqcs", "--agency", "acme")
    qisreg("publish", "user.quect", "--agency", "acme")
    assert outcomes(qisreg, "acme:user") == HALVES
    assert "gate or circuit V is not found" in qisreg("run", "user.quect", status=1).errors
    described = [qisreg("show", f"acme:{name}", "--json").json for name in ("pairs", "user")]
    assert [facts["description"] for facts in described] == ["Entangled pairs", "Uses both."]


def test_all_that_show_prints_reads_back(qisreg):
    teleport = """// Teleports; like qureg q[3], or new qbit.
        OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; creg a[1]; creg b[1]; creg r[1];
        ry(0.3) q[0]; h q[1]; cx q[1],q[2]; cx q[0],q[1]; h q[0]; measure q[0] -> a[0];
        measure q[1] -> b[0]; if(b==1) x q[2]; if(a==1) z q[2]; measure q[2] -> r[0];"""
    write({"teleport.qasm": teleport, "fourier.qqcs": ":H__:S10_:T20:_H_:_S10:__H:Sw02"})
    qisreg("publish", "teleport.qasm", "fourier.qqcs")
    write({name: qisreg("show", f"local:{name}:1:{name}").text for name in ("teleport", "fourier")})
    assert outcomes(qisreg, "./teleport") == pytest.approx(outcomes(qisreg, "teleport.qasm"))
    assert qisreg("equiv", "./fourier", ":Qf3").text.startswith("equivalent")


def test_a_qpl_branch_may_be_a_sequence(qisreg):
    program = """new qbit a := 0; new qbit b := 0; a *= H;
        measure a then b *= X; a *= X else skip; measure b then skip else skip"""
    write({"branch.qpl": program})
    assert outcomes(qisreg, "branch.qpl") == HALVES


def test_an_empty_program_is_refused(qisreg):
    write({"empty.qpl": "// Nothing yet.\n"})
    assert "empty.qpl:1:1: the program does nothing" in qisreg("run", "empty.qpl", status=1).errors


def test_a_qcl_procedure_that_nothing_calls_is_the_circuit(qisreg):
    write({"pair.qcl": "\nprocedure pair() { qureg q[2]; H(q[0]); CNot(q[1], q[0]); }"})
    result = qisreg("run", "pair.qcl", "--json").json
    assert result["outcomes"] == HALVES
    assert result["warnings"][0].startswith("pair.qcl:2: ") and "pair()" in result["warnings"][0]


def test_a_qcl_program_that_steers_prints_and_its_operators_are_published(qisreg):
    write(
        {
            "parts.qcl": "operator spread(qureg r) { H(r); }",
            "draw.qcl": 'include "parts"; qureg r[1]; int k;\n'
            '{ reset; spread(r); measure r, k; } until k != 0; print "got", k;',
            "sums.qcl": "int twice(int n) { return 2 * n; }",
        }
    )
    result = qisreg("run", "draw.qcl", "--json").json
    assert (result["printed"], result["outcomes"], result["exact"]) == (
        {"got 1": 1},
        {"1": 1},
        True,
    )
    assert b"Prints, with probability 1:\n  got 1\n" in qisreg("run", "draw.qcl").raw
    assert "the program is left out" in qisreg("publish", "draw.qcl").errors
    assert outcomes(qisreg, "local:draw:latest:spread") == {"0": 0.5, "1": 0.5}
    assert qisreg("equiv", "draw.qcl#spread", ":H", "--json").json["equivalent"]
    for command in (["equiv", "draw.qcl", ":H"], ["convert", "draw.qcl", "--as", "qasm3"]):
        assert "name it as FILE#ID" in qisreg(*command, status=None).errors
    assert qisreg("validate", "sums.qcl", "--json").json["valid"]
    assert "only defines routines" in qisreg("run", "sums.qcl", status=1).errors


DRAW = {
    "parts.qcl": "operator spread(qureg r) { H(r); }",
    "draw.qcl": 'include "parts"; qureg r[1]; int k;\n'
    '{ reset; spread(r); measure r, k; } until k != 0; print "got", k;',
}


def test_a_published_qcl_program_runs_and_prints_as_its_file_does(qisreg):
    write({**DRAW, "toss.qcl": "qureg r[1]; int k; H(r); measure r, k; print k;"})
    qisreg("publish", "draw.qcl", "toss.qcl")
    drawn = qisreg("run", "local:draw", "--json").json
    assert (drawn["outcomes"], drawn["printed"]) == ({"1": 1}, {"got 1": 1})
    assert qisreg("run", "local:toss", "--json").json["printed"] == {"0": 0.5, "1": 0.5}


def test_a_stored_qcl_circuit_runs_though_its_source_is_refused_now(qisreg, monkeypatch):
    write({"long.qcl": "qureg r[1]; int i; for i = 1 to 999 { } Not(r);"})
    qisreg("publish", "long.qcl")
    monkeypatch.setenv("QISREG_MAX_QCL_STEPS", "10")
    result = qisreg("run", "local:long", "--json").json
    assert result["outcomes"] == {"1": 1} and "the stored circuit is run" in result["warnings"][0]


def test_an_operator_never_passes_for_the_program_that_steers(qisreg):
    write({**DRAW, "claimed.qcl": "// qisreg claim: qisreg:core:1:H\n" + DRAW["draw.qcl"]})
    qisreg("publish", "draw.qcl")
    write({"draw.xml": qisreg("convert", "draw.qcl", "--as", "qis-xml").raw.decode()})
    for command in (
        ["equiv", "local:draw", ":H"],
        ["equiv", ":H", "draw.xml"],
        ["run", "draw.xml"],
        ["find", "draw.qcl"],
        ["get", "local:draw", "--as", "qasm3"],
        ["verify", "local:draw", "--claim", "qisreg:core:1:H"],
        ["verify", "claimed.qcl"],
        ["claim", "local:draw", "qisreg:core:1:H"],
        ["claim", "qisreg:core:1:H", "local:draw"],
    ):
        assert "only the operators" in qisreg(*command, status=None).errors, command
    assert qisreg("equiv", "local:draw:1:spread", ":H", "--json").json["equivalent"]


def test_the_scratch_space_of_a_qufunct_starts_at_0_in_a_comparison(qisreg):
    both = """qufunct both(quconst a, quconst b, quvoid y) {
      quscratch s[2]; CNot(s[0], a); CNot(s[1], b); CNot(y, s); }"""
    write({"alone.qcl": both, "called.qcl": both + "qureg q[3]; both(q[0], q[1], q[2]);"})
    for name in ("alone.qcl", "called.qcl"):
        assert qisreg("equiv", name, "qisreg:core:1:TOFFOLI", "--json").json["equivalent"]
