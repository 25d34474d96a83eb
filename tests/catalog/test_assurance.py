"""Each assurance, wherever it is given: routes, Python, search, queries, commands and pages."""

import re

import httpx
import pytest
from lxml import html

from registry.client import Registry, Text
from registry.schemas import ASSURANCE_MEANINGS
from tests.assurances import CIRCUITS, LOW_LIMITS, VERDICTS, publish_each_assurance
from tests.documents import circuit, gate, instance, library, publish, slow_program, step
from tests.servers import cli_runner, served

HEADER = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
NO_ADDER = f"// Adds two 2-bit numbers.\n{HEADER}qubit[2] a;\nqubit[2] b;\nh b;\n"
# How a page says it of a single claim, or of none.
SENTENCES = {
    "proved": "that is proved.",
    "tested": "that held wherever it was tried, which is no proof.",
    "undecided": "that could not be decided.",
    "refuted": "that is false.",
    "unclaimed": "it claims nothing",
    "pending": "that has yet to be checked.",
}
CHECKS = "//*[@id='claims' or @id='verification']"
each_assurance = pytest.mark.parametrize("value", VERDICTS)


@pytest.fixture(scope="module")
def filled_url(new_database):
    with new_database() as url:
        with Registry(database_url=url) as registry:
            publish_each_assurance(registry)
        yield url


@pytest.fixture(scope="module")
def filled(filled_url):
    with Registry(database_url=filled_url) as registry:
        yield registry


@pytest.fixture(scope="module")
def site(filled):
    with served(filled.api.database) as url, httpx.Client(base_url=url, timeout=120) as client:
        yield client


@pytest.fixture
def command(filled_url, monkeypatch, tmp_path, capfdbinary):
    monkeypatch.setenv("QISREG_DATABASE_URL", filled_url)
    monkeypatch.chdir(tmp_path)
    return cli_runner(capfdbinary)


def with_verdicts(answer):
    """Every object in an answer that has a verdict."""
    if isinstance(answer, dict):
        if "verdict" in answer:
            yield answer
        answer = list(answer.values())
    for part in answer if isinstance(answer, list) else ():
        yield from with_verdicts(part)


@each_assurance
def test_the_assurance_stands_beside_every_verdict(filled, value):
    release, item = f"urn:qis:lab:{value}:1", f"urn:qis:lab:{value}:1:c"
    routes = [f"/objects/{release}{end}" for end in ("", "/items", "/versions", "/verification")]
    routes += [f"/objects/{item}", "/releases", "/search", "/objects/qisreg:core/dependents"]
    entries = list(with_verdicts([filled.api.get(route) for route in routes]))
    assert all("assurance" in entry and "is_tested" not in entry for entry in entries)
    own = {(e["assurance"], e["verdict"]) for e in entries if e.get("urn") in (release, item)}
    assert own == {(value, VERDICTS[value])}
    assert filled.get(release).assurance == filled.get(item).assurance == value


@each_assurance
def test_search_and_queries_select_by_assurance(filled, site, value):
    release, item = f"urn:qis:lab:{value}:1", f"urn:qis:lab:{value}:1:c"
    assert {hit["urn"] for hit in filled.search(agency="lab", assurance=value)} == {release, item}
    page = html.fromstring(site.get(f"/search?agency=lab&assurance={value}").text)
    # A library's only match stands for it.
    assert page.xpath("//ul[@class='entries hits']//a/@href") == [f"/{item}"]
    for tag, urn in (("Circuit", item), ("CircuitLibrary", release)):
        found = filled.query(f"//{tag}[reg:assurance(.) = '{value}']/reg:urn(.)", explain=True)
        assert found.page["explanation"]["method"] == "index"
        assert [r["value"] for r in found if ":lab:" in r["value"]] == [urn]


def test_saxon_knows_assurances_and_the_other_facts(filled):
    facts = "reg:assurance(Step[1]), reg:assurance(..), reg:verdict(.), reg:yanked(.)"
    found = filled.query(f"//Circuit[Identification/ID = 'c']/string-join(({facts}), ' ')")
    assert {r["value"] for r in found} == {f"{a} {a} {v} false" for a, v in VERDICTS.items()}


@each_assurance
def test_pages_and_reports_show_it_and_only_a_proof_looks_like_success(site, value):
    for address in (f"/lab:{value}", f"/lab:{value}:1:c", f"/lab:{value}:1:c/download/html"):
        page = html.fromstring(site.get(address).text)
        badge = page.xpath("//span[contains(@class, 'badge')]")[0]
        assert badge.get("class") == f"badge {value}"
        words = page.xpath("string(//main)").lower()
        assert ASSURANCE_MEANINGS[value] in words or SENTENCES[value] in words
        assert not re.search(r"\b(passed|failed|unverified)\b", words)
        checks = page.xpath(f"{CHECKS}//*[contains(@class, 'proved')]")
        assert not checks or value == "proved"


def test_pages_show_the_bound_and_the_witness(site):
    assert "Bound on the error" in site.get("/lab:proved:1:c").text
    page = html.fromstring(site.get("/lab:refuted:1:c").text)
    assert page.xpath("//*[@id='claims']//table[@class='counterexample']")
    assert page.xpath("//*[@id='claims']//pre[starts-with(., 'OPENQASM 3')]")


def test_metrics_count_libraries_by_assurance(site):
    series = r'qisreg_libraries_by_assurance\{assurance="(\w+)"\} (\d+)'
    # The two built-in libraries are pending too.
    expected = dict.fromkeys(VERDICTS, "1") | {"pending": "3"}
    assert dict(re.findall(series, site.get("/metrics").text)) == expected


@pytest.mark.parametrize("value", [value for value in VERDICTS if value != "pending"])
def test_commands_show_the_assurance_and_exit_by_the_verdict(command, value):
    shown = command("verify", f"lab:{value}", status=int(value == "refuted")).text
    assert shown.startswith(f"{value}  circuit c")
    shown += command("show", f"lab:{value}").text
    assert f"{value} ({ASSURANCE_MEANINGS[value]})" in shown
    for line in ("list --agency lab", f"search --assurance {value}", f"versions lab:{value}"):
        listed = command(*line.split()).text
        assert re.search(rf"^urn:qis:lab:{value}:1 .* {value}\b", listed, re.MULTILINE)
        shown += listed
    assert not re.search(r"\b(passed|failed|unverified)\b", shown)


def test_a_circuit_that_only_says_it_adds_is_unclaimed(command, tmp_path):
    (tmp_path / "no_adder.qasm").write_text(NO_ADDER)
    report = command("verify", "no_adder.qasm", "--json").json
    assert (report["verdict"], report["assurance"]) == ("passed", "unclaimed")
    shown = command("verify", "no_adder.qasm").text
    assert shown.startswith("unclaimed") and "nothing is claimed" in shown


def test_find_tells_an_items_assurance_from_that_of_the_match(filled, command):
    found = {m["urn"]: (m["assurance"], m["match_assurance"]) for m in filled.find(":X")["items"]}
    assert found["urn:qis:lab:proved:1:c"] == ("proved", "proved")
    assert found["urn:qis:lab:unclaimed:1:c"] == ("unclaimed", "proved")
    result = command("find", "lab:tested:1:c")
    assert re.search(r"SHIFT .* pending +tested", result.text) and "no proof" in result.errors


def test_equiv_saves_a_witness_that_tells_the_two_apart(command, tmp_path):
    from qiskit import qasm3
    from qiskit.quantum_info import Statevector

    circuits = []
    for name, body in (("left", "cz q[0], q[1];"), ("right", "z q[0];")):
        (tmp_path / f"{name}.qasm").write_text(text := f"{HEADER}qubit[2] q;\n{body}\n")
        circuits.append(qasm3.loads(text))
    same = command("equiv", "left.qasm", "left.qasm", "--witness", "w.qasm", "--json")
    assert same.json["assurance"] == "proved" and "not written" in same.errors
    assert not (tmp_path / "w.qasm").exists()
    command("equiv", "left.qasm", "right.qasm", "--witness", "w.qasm", status=1)
    state = Statevector(qasm3.loads((tmp_path / "w.qasm").read_text()))
    assert not state.evolve(circuits[0]).equiv(state.evolve(circuits[1]))
    refused = command("equiv", "left.qasm", "right.qasm", "--witness", "no/w.qasm", status=1)
    assert "cannot write no/w.qasm" in refused.errors


def test_releases_and_instances_have_the_worst_that_is_claimed(registry):
    plain, wrong = circuit("plain", step("H")), gate("H")
    parts = library("a:one:1", gate("X"), gate("G")), library("a:two:1", plain)
    publish(registry, instance("a:good:1", *parts))
    publish(registry, instance("a:bad:1", library("a:three:1", gate("X"), wrong)))
    assert registry.get("a:good").assurance == "pending"
    for ref, value in {"good": "proved", "bad": "refuted", "two": "unclaimed"}.items():
        assert (
            registry.verify(f"a:{ref}")["assurance"] == registry.get(f"a:{ref}").assurance == value
        )


def test_a_limit_leaves_a_claim_undecided_and_changes_nothing_else(monkeypatch):
    with Registry() as client, monkeypatch.context() as patch:
        for name, value in LOW_LIMITS.items():
            patch.setenv(name, value)
        report = client.verify(Text(library("l", slow_program(qubits=18, layers=4))))
    assert (report["verdict"], report["assurance"]) == ("unverified", "unclaimed")
    monkeypatch.setenv("QISREG_MAX_JOB_SECONDS", "2")
    with Registry() as client:
        report = client.verify(Text(library("l", slow_program())), claims=f"{'0' * 26}: 1")
    assert (report["verdict"], report["assurance"]) == ("unverified", "undecided")


def test_a_report_follows_the_assurance_and_that_of_a_file_has_none(registry, server):
    document = library("lab:l:1", CIRCUITS["proved"])
    publish(registry, document)
    address = f"{server}/api/v1/objects/lab:l:1.0.0/content?format=html"
    before = httpx.get(address, timeout=120)
    known = {"If-None-Match": before.headers["ETag"]}
    assert "badge pending" in before.text and "no-cache" in before.headers["Cache-Control"]
    assert httpx.get(address, headers=known).status_code == 304
    registry.verify("lab:l")
    after = httpx.get(address, headers=known, timeout=120).text
    assert after.count("badge proved") == 2 and "badge pending" not in after
    assert registry.convert("lab:l", "html")["content"] == after
    of_file = registry.convert(Text(document), "html")["content"]
    assert "Not verified" in of_file and 'class="badge' not in of_file
