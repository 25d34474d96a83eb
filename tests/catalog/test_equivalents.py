import pytest

from registry.client import Registry, Text
from tests.servers import cli_runner

WIDE = 16


def qasm(name, size, body):
    return Text(f"qreg q[{size}]; creg c[1]; {body}", f"{name}.qasm")


def ladder(gate):
    """Computes a chain of ANDs, copies the last, and undoes the chain."""
    steps = [f"{gate} q[{n}], q[{n + 1}], q[{n + 2}];" for n in range(0, WIDE - 2, 2)]
    return "".join([*steps, f"cx q[{WIDE - 2}], q[{WIDE - 1}];", *steps[::-1]])


def entangler(size, hadamard="h {0};"):
    return "".join(
        hadamard.format(f"q[{n}]") + f"t q[{n}]; cx q[{n}], q[{(n + 1) % size}];"
        for n in range(size)
    )


RESPELT = "s {0}; sx {0}; s {0};"
FEEDBACK = "h q[0]; measure q[0] -> c[0]; if (c == 1) {} q[1];"


@pytest.fixture(scope="module")
def url(new_database):
    documents = [
        qasm("ladder", WIDE, ladder("ccx")),
        qasm("wide", WIDE, entangler(WIDE)),
        qasm("narrow", 12, entangler(12)),
        qasm("feedback", 7, FEEDBACK.format("x")),
    ]
    with new_database() as url, Registry(database_url=url) as client:
        for release in client.publish(*documents)["releases"]:
            client.verify(release["urn"])
        yield url


@pytest.mark.parametrize(
    ("size", "body", "expected", "unchecked"),
    [
        (WIDE, ladder("rccx"), ["ladder"], 0),
        (WIDE, ladder("ccx") + "t q[3];", [], 0),
        (WIDE, entangler(WIDE, RESPELT), ["wide"], 0),
        (WIDE, entangler(WIDE) + "t q[3];", [], 0),
        (7, FEEDBACK.format("x"), ["feedback"], 0),
        (7, FEEDBACK.format("y"), [], 0),
    ],
    ids=[
        "phases cancel",
        "phase left",
        "not reversible",
        "one more T",
        "dynamic",
        "other gate",
    ],
)
def test_what_has_no_exact_fingerprint_is_compared_or_counted(url, size, body, expected, unchecked):
    with Registry(database_url=url) as client:
        found = client.find(qasm("wanted", size, body))
    assert ([m["name"] for m in found["items"]], found["unchecked"]) == (expected, unchecked)


def test_a_match_is_proved_or_is_not_shown_as_proof(url, tmp_path, monkeypatch, capfdbinary):
    monkeypatch.setenv("QISREG_DATABASE_URL", url)
    (path := tmp_path / "mine.qasm").write_text(qasm("", 12, entangler(12, RESPELT)).content)
    result = cli_runner(capfdbinary)("find", path)
    assert "narrow" in result.text and "window" in result.text
    assert [line for line in result.errors.splitlines() if "no bit is ever" not in line] == []
    path.write_text("OPENQASM 3; input float a; qubit q; h q; rz(a) q; h q;")
    result = cli_runner(capfdbinary)("find", path)
    assert "RX" in result.text and "sampled arguments" in result.text
    assert "no proof" in result.errors


def test_gates_that_need_an_argument_leave_no_doubt_about_a_fixed_one(url):
    with Registry(database_url=url) as client:
        found = client.find(":Cx:Cr:Cx")
    assert (found["items"][0]["name"], found["unchecked"]) == ("Swap", 0)
