"""A user's program, written against 0.1.0. Run it in an empty folder:

    QISREG_REGISTRY=URL QISREG_TOKEN=TOKEN python script.py qisreg

The arguments are the command to run for `qisreg`. The token is for one agency, which has published
nothing, and the registry has a worker. With QISREG_DATABASE_URL too, it also acts as the operator.
"""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import httpx
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from registry.client import (
    Conflict,
    Entry,
    Forbidden,
    Machine,
    NotFound,
    OverLimit,
    Problem,
    Refused,
    Registry,
    RegistryError,
    Text,
    Unauthorized,
    Unavailable,
)

URL, TOKEN = os.environ["QISREG_REGISTRY"], os.environ["QISREG_TOKEN"]
HTTP = httpx.Client(base_url=f"{URL}/api/v1", timeout=120)
AUTHORIZED = {"Authorization": f"Bearer {TOKEN}"}
(AGENCY,) = HTTP.get("/whoami", headers=AUTHORIZED).json()["agencies"]
SWAP = Text("qreg q[2]; cx q[0], q[1]; cx q[1], q[0]; cx q[0], q[1];", "exchange.qasm")
EXCHANGE = f"urn:qis:{AGENCY}:exchange:1.0.0"
BELL = "OPENQASM 2.0; qreg q[2]; h q[0]; cx q[0], q[1];"


def qisreg(*arguments, status=0):
    result = subprocess.run([*sys.argv[1:], *arguments], capture_output=True, text=True)
    assert result.returncode == status, result.stderr
    return result.stdout


def error_of(kind, function, /, *arguments, **options):
    try:
        function(*arguments, **options)
    except kind as error:
        assert isinstance(error, RegistryError) and error.detail
        return error
    raise AssertionError(f"no {kind.__name__} was raised")


def publishing(registry):
    assert registry.publish(SWAP, dry_run=True)["releases"][0]["created"]
    error_of(NotFound, registry.get, EXCHANGE)
    steps = []
    answer = registry.publish(SWAP, agency=AGENCY, progress=lambda *step: steps.append(step))
    (release,) = answer["releases"]
    assert (release["urn"], release["created"], len(release["sha256"])) == (EXCHANGE, True, 64)
    assert (answer["warnings"], steps) == ([], [(1, 1)])
    assert not registry.publish(SWAP)["releases"][0]["created"]

    Path("folder").mkdir()
    Path("folder/bell.qasm").write_text(BELL)
    assert registry.publish("folder")["releases"][0]["urn"] == f"urn:qis:{AGENCY}:bell:1.0.0"
    drawing = Text(content=b"--|exchange|--\n--|exchange|--")
    options = {"library": "user", "version": "1.2", "format": "quect", "with_libraries": [EXCHANGE]}
    assert registry.publish(drawing, **options)["releases"][0]["urn"].endswith(":user:1.2")


def checking(registry):
    check = registry.equivalent(SWAP, "qisreg:core:latest:SWAP")
    assert check and {"verdict", "method", "detail", "data"} <= set(check)
    assert not registry.equivalent("folder/bell.qasm#bell", registry.get(EXCHANGE))
    assert registry.verify(SWAP, claims=["[1] = [2]; [2] = [1]"])["verdict"] == "passed"
    assert registry.verify(SWAP, claims=["[1] ^= [2]"])["verdict"] == "failed"
    (item,) = registry.verify(EXCHANGE, timeout=300)["items"]
    assert (item["id"], item["verdict"], bool(item["checks"])) == ("exchange", "passed", True)

    found = registry.find(SWAP, limit=1)
    (match,) = found["items"]
    assert match["urn"] == "urn:qis:qisreg:core:1.0.0:SWAP"
    assert {"name", "method", "metrics"} <= set(match) and found["unchecked"] >= 0

    exact = registry.run(Path("folder/bell.qasm"))
    assert {bits: round(p, 9) for bits, p in exact["outcomes"].items()} == {"00": 0.5, "11": 0.5}
    assert exact["exact"] and exact["engine"] and (exact["shots"], exact["warnings"]) == (None, [])
    sampled = registry.run(f"{AGENCY}:bell", shots=50, seed=1)
    assert (sampled["exact"], sampled["shots"]) == (False, 50)
    assert sampled == registry.run(f"{AGENCY}:bell", shots=50, seed=1)


def looking_up(registry):
    entry = registry.get(f"{AGENCY}:exchange:latest:exchange")
    assert isinstance(entry, Entry) and entry.urn == f"{EXCHANGE}:exchange"
    assert (entry.kind, entry.name, entry.verdict) == ("circuit", "exchange", "passed")
    assert entry.facts == HTTP.get(f"/objects/{entry.urn}").json()
    assert registry.get(EXCHANGE).content() == SWAP.content.encode()
    assert b"cx q[1], q[0];" in entry.content("qasm3")
    assert b"<ID>exchange</ID>" in registry.get(f"{AGENCY}:user").content("qis-xml", bundle=True)
    assert "<svg" in entry._repr_svg_()

    path = "//Circuit[Identification/Agency = $agency][Name = 'exchange']/Name/text()"
    rows = registry.query(path, variables={"agency": AGENCY}, all_versions=True, limit=5)
    assert [(row["value"], row["urn"]) for row in rows] == [("exchange", entry.urn)]
    rows = registry.query("for $n in 1 to 3 order by -$n return $n", xquery=True)
    assert [row["value"] for row in rows] == ["3", "2", "1"]

    filters = {"kind": "circuit", "agency": AGENCY, "verdict": "passed", "all_versions": True}
    (hit,) = registry.search("exchange", limit=5, size=2, min_size=1, max_size=2, **filters)
    assert (hit["urn"], hit["name"]) == (entry.urn, "exchange")
    assert registry.search("exchange", min_size=3, **filters) == []


def qiskit_and_quect(registry):
    circuit = QuantumCircuit(3)
    circuit.x(0)
    circuit.cx(0, 1)
    assert registry.run(circuit)["outcomes"] == {"110": 1.0}
    registry.publish(circuit, library="pair")
    assert Operator(registry.get(f"{AGENCY}:pair").to_qiskit()) == Operator(circuit)

    machine = Machine(2, name="deutsch", seed=1).bind(Uf=Machine.oracle(lambda x: 1 - x, 1, 1))
    machine.apply("|0>--[H]--|Uf|--[H]-->\n|1>--[H]--|Uf|--------")
    assert machine.sample() == "1" and machine.document()
    assert registry.publish(machine)["releases"][0]["urn"].endswith(":deutsch:1.0.0")
    machine = Machine(2, registry=registry).bind(E=registry.get(f"{EXCHANGE}:exchange"))
    machine.apply("|0>--[F]--|E|--\n|0>-------|E|--", F=[[0, 1], [1, 0]])
    assert {bits: round(p, 9) for bits, p in machine.distribution().items()} == {"01": 1}


def failing(registry):
    slips = Text("qreg q[2];\nx q[2];\ncx q[0];", "slips.qasm")
    problems = error_of(Refused, registry.publish, slips).problems
    assert [(problem.file, problem.line) for problem in problems] == [
        ("slips.qasm", 2),
        ("slips.qasm", 3),
    ]
    assert all(isinstance(p, Problem) and p.message and p.column >= 0 for p in problems)
    error_of(Conflict, registry.publish, Text(BELL, "exchange.qasm"))
    error_of(Forbidden, registry.publish, SWAP, agency="someone.else")
    error_of(OverLimit, Machine, 10**9)
    error_of(RegistryError, registry.search, "exchange", kind="no such kind")
    with Registry(URL, "wrong") as stranger:
        error_of(Unauthorized, stranger.publish, SWAP, agency=AGENCY)
    # A port that is ours, and on which nothing listens.
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with Registry(f"http://127.0.0.1:{silent.getsockname()[1]}") as nowhere:
            error_of(Unavailable, nowhere.get, EXCHANGE)


def routes_and_commands():
    arguments = {"library": "bell", "version": "1.1"}
    created = HTTP.post("/releases", params=arguments, content=BELL, headers=AUTHORIZED)
    assert created.status_code == 201
    assert HTTP.post("/releases", params=arguments, content=BELL).status_code == 401
    content = HTTP.get(f"/objects/{AGENCY}:bell:1.1/content")
    assert content.text == BELL
    cached = HTTP.get(content.url, headers={"If-None-Match": content.headers["ETag"]})
    assert cached.status_code == 304
    assert HTTP.get(f"/objects/{AGENCY}:absent").json()["type"] == "urn:qisreg:error:not-found"

    assert qisreg("yank", f"{AGENCY}:bell:1.1", "--reason", "Too soon").startswith("yanked")
    versions = json.loads(qisreg("versions", f"{AGENCY}:bell", "--json"))["items"]
    assert [(v["version"], v["yanked"]) for v in versions] == [("1.1", True), ("1.0.0", False)]
    assert json.loads(qisreg("get", f"{AGENCY}:absent", "--json", status=1))["status"] == 404


def operating(database_url):
    with Registry(database_url=database_url) as operator:
        (release,) = operator.publish(SWAP, agency=f"{AGENCY}.operator")["releases"]
        assert HTTP.get(f"/objects/{release['urn']}").json()["sha256"] == release["sha256"]
    with Registry(home="home") as own:
        assert own.publish(SWAP)["releases"][0]["urn"] == "urn:qis:local:exchange:1.0.0"


def main():
    registry = Registry()
    for part in (publishing, checking, looking_up, qiskit_and_quect, failing):
        part(registry)
    registry.close()
    routes_and_commands()
    if "QISREG_DATABASE_URL" in os.environ:
        operating(os.environ["QISREG_DATABASE_URL"])
    print("All is as it was.")


if __name__ == "__main__":
    main()
