import re
import subprocess
import sys

import pytest

from tests.corpus import corpus_path
from tests.documents import DEMO, circuit, gate, library, step
from tests.servers import drain, environment

TOFFOLI = """OPENQASM 2.0; include "qelib1.inc"; qreg q[3];
h q[2]; cx q[1],q[2]; tdg q[2]; cx q[0],q[2]; t q[2]; cx q[1],q[2]; tdg q[2]; cx q[0],q[2];
t q[1]; t q[2]; h q[2]; cx q[0],q[1]; t q[0]; tdg q[1]; cx q[0],q[1];"""


def test_help_loads_no_heavy_library():
    script = "import sys, cli.main as m; m.run(['-h']); m.run(['get', '-h']); print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", script], env=environment(), text=True)
    heavy = {"numpy", "sqlalchemy", "flask", "lxml", "httpx", "rich", "lark", "qiskit", "psycopg"}
    assert "Examples:" in output
    assert heavy.isdisjoint(output.splitlines()[-1].split())


def test_the_demo_runs_twice(qisreg):
    first = qisreg("demo").text
    for expected in (
        "2+1=3",
        "6+7=13",
        "49 of 49 adders",
        "urn:qis:demo:genadder:1.0.0:adder5",
        "adder50",
        "refuted  urn:qis:demo:four_t:1.0.0:four_t",
    ):
        assert expected in first
    ranked = re.findall(r"^urn:qis:demo:(\w+):\S+ +(\d+) ", first, re.MULTILINE)
    assert ranked == [("seven_t", "7"), ("half_adder", "9")]
    assert qisreg("demo").text == first.replace("published  ", "unchanged  ")


@pytest.mark.slow
def test_every_command_gives_the_same_result_locally_and_over_http(
    qisreg, server, database, tmp_path
):
    secret = qisreg("token", "create", "local").text.strip()
    (tmp_path / "toffoli.qasm").write_text(TOFFOLI)
    (tmp_path / "bad.xml").write_text(circuit("c", step("H", 2)))
    qisreg("harvest", "genadder", "--bits", "2")
    qisreg("harvest", "genadder", "--bits", "5")
    qisreg("publish", DEMO / "sums.xml")
    drain(database)
    commands = [
        ("list",), ("show", "local:sums"), ("show", "local:genadder:1.*:adder2"),
        ("versions", "local:genadder"), ("diff", "local:genadder:1.0", "local:genadder"),
        ("deps", "local:sums"), ("deps", "qisreg:core:latest:TOFFOLI", "--reverse"),
        ("get", "local:sums"), ("get", "local:sums", "--bundle"),
        ("get", "local:sums:1:two_plus_one", "--as", "qasm3"),
        ("convert", f"{DEMO}/sums.xml#two_plus_one", "--as", "qcl"),
        ("validate", DEMO / "sums.xml"), ("validate", "local:sums"), ("validate", "bad.xml"),
        ("publish", DEMO / "sums.xml"), ("publish", "bad.xml"),
        ("publish", "toffoli.qasm", "--dry-run"), ("harvest", "genadder", "--bits", "2"),
        ("query", "count(//Circuit)"), ("search", "adder"), ("agency", "list"),
        ("run", "local:sums:latest:six_plus_seven"), ("verify", "local:sums"),
        ("equiv", "toffoli.qasm", "qisreg:core:latest:FREDKIN"), ("find", "toffoli.qasm"),
        ("show", "no:such"), ("mirror", "status"),
    ]  # fmt: skip
    for command in commands:
        here = qisreg(*command, "--json", status=None)
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("QISREG_TOKEN", secret)
            patch.setenv("QISREG_DATABASE_URL", "nothing")
            there = qisreg("--registry", server, *command, "--json", status=here.status)
            plain = qisreg(*command, "--registry", server, status=here.status)
        assert here.json == there.json, command
        assert plain.raw or plain.errors, command


def test_find(qisreg, database, tmp_path):
    (tmp_path / "right.qasm").write_text(TOFFOLI)
    (tmp_path / "wrong.qasm").write_text(TOFFOLI.replace("t q[0]", "tdg q[0]"))

    def found(source):
        return [
            entry["urn"].split(":")[-1] for entry in qisreg("find", source, "--json").json["items"]
        ]

    for _ in ("before the worker has run", "and after"):
        assert found(":Cx:Cr:Cx") == ["SWAP", "swap-from-c-not"]
        assert found("right.qasm") == ["TOFFOLI", "toffoli-from-clifford-t"]
        assert found("wrong.qasm") == []
        drain(database)


def test_the_report_is_like_the_thesiss(qisreg):
    result = qisreg("validate", corpus_path("qis-xml/qis.circuit.core.xml"), status=1)
    expected = """
Circuit nine_qbit_shor, Size 9, 5 step(s)
  9-qubit Shor quibit code
  Encoding circuit for the Shor nine qubit code.
  Step 1, 1 operation(s)
    Note: not all qubits have been mapped; idle: 2, 3, 5, 6, 7, 8, 9
    1: Controlled-NOT (C-NOT) [1=1,4=3]
      ERROR: line 137: circuit nine_qbit_shor, step 1: input 3 is out of range"""
    assert expected in result.text


def test_the_mended_reference_circuits(qisreg, tmp_path):
    lines = corpus_path("qis-xml/qis.circuit.core.xml").read_bytes().split(b"\n")
    lines[136] = lines[136].replace(b'input="3"', b'input="2"')
    (tmp_path / "mended.xml").write_bytes(data := b"\n".join(lines))
    assert "so it is called circuit-4" in qisreg("publish", "mended.xml").errors
    assert qisreg("get", "IEEE:CoreGateLibrary").raw == data
    adder = corpus_path("papers/adder2.xml")
    assert (
        "not equivalent"
        in qisreg("equiv", "IEEE:CoreGateLibrary:1:circuit-4", adder, status=1).text
    )


def test_a_self_contained_file_needs_no_database(qisreg, monkeypatch, tmp_path):
    monkeypatch.setenv("QISREG_DATABASE_URL", f"postgresql:///none?host={tmp_path}")
    (tmp_path / "t.qasm").write_text(TOFFOLI)
    for command in (("validate",), ("run",), ("convert", "--as", "svg"), ("equiv", "t.qasm")):
        assert qisreg(*command, "t.qasm").raw
    assert "proved" in qisreg("verify", "t.qasm", "--claim", "TOFFOLI").text
    wrong = "input a = [1], b = [2], c = [3]; c = c ^ a"
    (item,) = qisreg("verify", "t.qasm", "--claim", wrong, "--json", status=1).json["items"]
    assert item["checks"][-1]["data"]["counterexample"].keys() >= {"input", "expected", "actual"}
    assert qisreg("list", "--json", status=3).json["status"] == 503


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (("publish", "none.xml"), 1, "cannot read none.xml"),
        (("run", "none.xml"), 1, "there is no file none.xml"),
        (("run", "."), 1, "cannot read ."),
        (("run", "qisreg:core:latest:NONE"), 1, "has no item NONE"),
        (("publish", DEMO / "simon.xml", "--version", "one"), 1, "version: 'one' is not valid"),
        (("yank", "a:b"), 2, "give a --reason"),
        (("get", "a:b", "--as", "pdf"), 2, "pdf"),
        (("list", "--registry", "http://127.0.0.1:9"), 3, "cannot reach the registry"),
        (("token", "create", "a", "--registry", "http://127.0.0.1:9"), 1, "only the operator"),
    ],
)
def test_exit_statuses_and_errors_as_json(qisreg, arguments, status, message):
    result = qisreg(*arguments, "--json", status=status)
    assert message in result.errors
    assert message in result.json["detail"]


def test_users_text_never_reaches_the_terminal_as_a_control_code(qisreg, tmp_path):
    hostile = "[red]x&#x9b;2J&#x202e;"
    (tmp_path / "l.xml").write_text(library("a:l:1", gate("G").replace("A gate", hostile)))
    qisreg("publish", "l.xml")
    for command in (
        ("show", "a:l"),
        ("show", "a:l:1:G"),
        ("validate", "l.xml"),
        ("query", "//Gate/Name"),
    ):
        text = qisreg(*command).text
        assert "[red]x" in text, command
        assert not re.search("[\x1b\x9b\u202e]", text)
