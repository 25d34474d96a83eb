"""The pages, as HTML. What needs a browser is in test_browser.py."""

import io
import re
import shlex
from urllib.parse import urlsplit

import pytest
from lxml import html

from registry import formats
from registry.errors import Busy
from registry.web.cache import LruCache
from registry.web.pages.console import EXAMPLES
from registry.web.pages.paste import EXAMPLE
from tests import documents
from tests.servers import ROOT
from tests.web.contest import MARKUP
from tests.web.html_pages import links, parsed, text
from tests.web.showcase import ADDER, opened_showcase

TOFFOLI = "urn:qis:qisreg:core:1.0.0:TOFFOLI"


@pytest.fixture(scope="module")
def showcase(new_database):
    with opened_showcase(new_database) as opened:
        yield opened


@pytest.fixture
def client(showcase):
    return showcase.app.test_client()


def test_every_link_leads_to_a_guarded_page_under_the_prefix_and_markup_stays_text(client):
    waiting, visited = ["/registry/"], set()
    while waiting:
        address = waiting.pop()
        assert address.startswith("/registry/") and not urlsplit(address).netloc
        # One of each kind of page of the many built-in items is enough.
        is_dull = "qisreg:" in address and TOFFOLI not in address
        is_dull |= "rival:" in address and "few_t" not in address
        is_dull |= "?by=" in address and "?by=depth" not in address
        if address in visited or is_dull or "/download/" in address or "/query?" in address:
            continue
        visited.add(address)
        response = client.get(
            address.removeprefix("/registry"), base_url="http://localhost/registry"
        )
        assert response.status_code == 200, address
        if response.mimetype == "text/html":
            page = html.fromstring(response.text)
            policy = response.headers["Content-Security-Policy"]
            assert policy.startswith("default-src 'none'") and "unsafe" not in policy
            assert not page.xpath("//style | //@style | //@onerror | //main//img[not(@height)]")
            assert not page.xpath("//script[not(@src or @type='application/ld+json')]")
            assert len(page.xpath("//h1")) == 1
            inside = page.xpath("//*[not(contains(@rel, 'ugc'))]/@href | //@src")
            waiting += [a.partition("#")[0] for a in inside if not a.startswith("#")]
            assert all(a.startswith(("/registry/", "#")) for a in page.xpath("//@action"))
    assert f"/registry/{ADDER}" in visited and any("/diff?" in address for address in visited)
    marked = parsed(client.get("/evil:marked:G"))
    assert text(marked, "//h1").startswith(MARKUP)
    assert "https://example.invalid/" in text(marked)


def test_an_items_page(client):
    page = parsed(client.get(f"/{ADDER}"))
    assert len(page.xpath("//svg//g[@class='op op-target']")) == 15
    assert "proved for all 64 inputs" in text(page, "//*[@id='claims']")
    assert "Toffoli gates8" in text(page, "//aside")
    assert f"/{TOFFOLI}" in links(page, "//*[@id='references']")
    assert "title = {{3-bit adder}}" in text(page, "//*[@id='cite']")


def test_dependents_equivalents_and_links_in_the_diagram(client):
    program = "/urn:qis:local:sums:1.0.0:two_plus_one"
    adder = ADDER.replace("adder3", "adder2")
    assert links(parsed(client.get(f"/{adder}")), "//*[@id='dependents']") == [program]
    assert links(parsed(client.get(program)), "//svg") == [f"/{adder}"]
    flip = "/urn:qis:lab:tricks:1.0.0:flip"
    for address in ("/qisreg:core:X", "/qisreg:core:X/equivalents"):
        assert flip in links(
            parsed(client.get(address)), "//ul[@class='entries'][../h2='Does the same']"
        )


def test_a_failed_check_shows_its_counterexample_and_a_program_its_outcomes(client):
    rows = parsed(client.get("/lab:broken:adder2")).xpath("//table[@class='counterexample']/tr")
    shown = {row[0].text: row[1].text_content() for row in rows}
    assert list(shown) == ["Input", "Expected", "Actual"] and shown["Expected"] != shown["Actual"]
    assert "010110 100%" in text(
        parsed(client.get("/local:sums:two_plus_one")), "//*[@id='outcomes']"
    )
    coin = parsed(client.get("/lab:coins:coin"))
    assert text(coin, "//*[@id='outcomes']").endswith("0 50% 1 50%")
    assert coin.xpath("//table[@class='chart']//rect/@width") == ["100.00%"] * 2


def test_yanked_mirrored_and_superseded_releases_are_marked(client):
    yanked = parsed(client.get("/local:genadder:1.0.0:adder2"))
    assert f"This release is yanked: {MARKUP}" in text(yanked)
    assert "/urn:qis:local:genadder:1.1.0" in links(yanked, "//*[@class='notice bad']")
    assert "a later release" in text(parsed(client.get("/lab:coins:1.0.0")))
    for address in ("/far:away", "/agencies/far", "/agencies", "/"):
        assert parsed(client.get(address)).xpath("//*[@class='badge mirrored']")


def test_history_leads_to_diffs(client):
    (change,) = [a for a in links(parsed(client.get("/lab:coins/versions"))) if "/diff" in a]
    page = parsed(client.get(change))
    assert "<ID>I</ID>" in text(page, "//del") and "<ID>H</ID>" in text(page, "//ins")
    added = parsed(client.get("/diff?from=local:genadder:1.0.0&to=local:genadder"))
    assert links(added, "//ul")[0] == f"/{ADDER}"


def test_long_lists_and_diagrams_are_paged(client, monkeypatch):
    monkeypatch.setattr("registry.web.pages.objects._ITEMS", 3)
    first = parsed(client.get("/local:genadder?endpoint=x&_anchor=y"))
    second = parsed(client.get(first.xpath("//a[@rel='next']/@href")[0]))
    assert [len(page.xpath("//table[@class='items']/tr")) for page in (first, second)] == [3, 1]
    assert "/urn:qis:lab:tricks:1.0.0:long/diagram" in links(parsed(client.get("/lab:tricks:long")))
    assert "201 to 251 of 251" in text(parsed(client.get("/lab:tricks:long/diagram?page=2")))


@pytest.mark.parametrize(
    ("accept", "answer"),
    [
        (None, "text/html"),
        ("*/*", "text/html"),
        ("text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", "text/html"),
        ("application/xml", "application/xml"),
        ("text/xml", "text/xml"),
        ("application/json; charset=utf-8", "application/json"),
        ("application/json, text/plain, */*", "application/json"),
        ("text/html;q=0.1, application/xml", "application/xml"),
    ],
)
def test_an_address_answers_by_accept(client, accept, answer):
    response = client.get(f"/{ADDER}", headers={"Accept": accept} if accept else {})
    assert (response.status_code, response.mimetype, list(response.vary)) == (
        200,
        answer,
        ["Accept"],
    )
    if answer.endswith("json"):
        assert response.json == client.get(f"/api/v1/objects/{ADDER}").json
    if answer.endswith("xml"):
        assert "<ID>adder3</ID>" in response.text
        assert response.headers["Content-Security-Policy"].startswith("sandbox")


@pytest.mark.parametrize(
    ("address", "status", "cause"),
    [
        ("/nowhere", 404, "not found"),
        ("/no:thing", 404, "no:thing is not published here"),
        ("/a:<b>", 400, "'a:<b>' is not a reference"),
        ("/agencies/nobody", 404, "there is no agency nobody"),
        ("/agencies?cursor=x", 400, "cursor"),
        ("/search?q=a&kind=x", 400, "kind"),
        ("/search?q=%00", 400, "NUL"),
        ("/diff", 400, "name two releases"),
        ("/static/other.css", 404, "no such file"),
        ("/local:genadder/diagram", 404, "is a release"),
        (f"/{ADDER}/diagram?page=2", 404, "pages 1 to 1"),
        (f"/{ADDER}/diagram?page=x", 400, "whole number"),
        (f"/{ADDER}/download/pdf", 400, "cannot write 'pdf'"),
        ("/local:genadder/download/qasm2", 422, "several circuits"),
    ],
)
def test_errors_are_pages_unless_json_is_asked_for(client, address, status, cause):
    response = client.get(address)
    assert cause in text(parsed(response, status))
    assert "Content-Security-Policy" in response.headers
    problem = client.get(address, headers={"Accept": "application/json"})
    assert (problem.mimetype, problem.json["status"]) == ("application/problem+json", status)


def test_errors_of_the_api_stay_problem_documents(client):
    for address in ("/api/v1/nowhere", "/api/v1/objects/no:thing"):
        response = client.get(address, headers={"Accept": "text/html"})
        assert (response.status_code, response.mimetype) == (404, "application/problem+json")
    assert client.get(f"/{ADDER}", headers={"Accept": "image/png"}).status_code == 406


def test_every_download_of_an_item_is_a_file(client):
    downloads = links(parsed(client.get(f"/{ADDER}")), "//ul[@class='downloads']")
    names = {address.rpartition("/")[2] for address in downloads}
    assert names == {*formats.WRITABLE, "bundle", "original"}
    for address in downloads:
        response = client.get(address)
        if address.endswith("/stim"):
            assert "Clifford" in text(parsed(response, 422))
        else:
            assert response.headers["Content-Disposition"].startswith("attachment"), address
    offered = parsed(client.get("/paste")).xpath("//select[@name='format']/option/@value")
    assert {"qc", "tfc", "real", "quipper", "stim"} <= names.intersection(offered)


def test_the_lines_to_copy_work(client, registry, qisreg, server):
    page = parsed(client.get(f"/{TOFFOLI}", base_url=server))
    xml, command, python = page.xpath("//*[@id='use']//pre/text()")
    step = documents.step("X", 1, 2, 3).replace("<GateRef><ID>X</ID></GateRef>", xml)
    (urn,) = documents.publish(
        registry, documents.library("a:b", documents.circuit("c", step, size=3))
    )
    assert registry.get(f"{urn}:c").linked.targets.popitem()[1].urn == TOFFOLI
    assert "<ID>TOFFOLI</ID>" in qisreg(*shlex.split(command)[1:]).text
    assert python.endswith(f"Registry({server!r}).get({TOFFOLI!r})")


def test_a_page_comes_up_without_its_costly_parts_and_remembers_them(client, showcase, monkeypatch):
    drawn = client.get("/qisreg:core:Y").text

    def busy():
        raise Busy("the registry is busy")

    monkeypatch.setattr(showcase.app.extensions["qisreg"].confined, "borrow", busy)
    assert "<svg" in drawn and "<svg" in client.get("/qisreg:core:Y").text
    shown = text(parsed(client.get("/qisreg:core:Z")))
    assert "The diagram is not shown: the registry is busy" in shown
    assert "Equivalent items are not shown: the registry is busy" in shown
    monkeypatch.undo()
    assert "<svg" in client.get("/qisreg:core:Z").text


def test_a_diagram_that_takes_too_long_is_left_to_its_own_page(client, monkeypatch):
    monkeypatch.setenv("QISREG_MAX_PAGE_SECONDS", "0")
    assert "QISREG_MAX_PAGE_SECONDS" in text(parsed(client.get("/qisreg:core:S")))
    assert "<svg" in client.get("/qisreg:core:S/diagram").text


def test_memory_is_bounded(monkeypatch):
    monkeypatch.setenv("QISREG_CACHE_BYTES", "6000")
    memory = LruCache()
    for key in "abac":
        memory.put(key, key * 1000, 60)
    assert [bool(memory.get(key)) for key in "abc"] == [True, False, True]
    memory.put("stale", "x", -1)
    assert memory.get("stale") is None


def test_search(client):
    assert f"/{ADDER}" in links(parsed(client.get("/search?q=adder&verdict=passed&kind=")))
    assert f"/{ADDER}" not in links(parsed(client.get("/search?q=adder&verdict=failed")))
    assert client.get(f"/search?q={ADDER}").location == f"/{ADDER}"
    page = parsed(client.get("/search", query_string={"q": MARKUP}))
    assert page.xpath("//input[@name='q']/@value") == [MARKUP]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.title)
def test_every_example_of_the_console_has_results(client, example):
    page = parsed(
        client.get("/query", query_string={"q": example.query, "language": example.language})
    )
    assert page.xpath("//ol[@class='results']/li")


def test_the_console_marks_an_error_and_keeps_markup_as_text(client):
    page = parsed(client.get("/query", query_string={"q": "//Circuit\r\n[@size = = 3]"}), 422)
    assert "Line 2, column 10" in text(page)
    assert (page.xpath("//pre[mark]/text()"), text(page, "//mark")) == (["[@size = ", " 3]"], "=")
    query = f"'</textarea>{MARKUP}'"
    page = parsed(client.get("/query", query_string={"q": query}))
    assert text(page, "//ol//pre") == query.strip("'") and not page.xpath("//main//script")


def paste(client, status=200, **form):
    return parsed(client.post("/paste", data=form, content_type="multipart/form-data"), status)


def test_a_pasted_circuit_is_drawn_validated_and_matched_but_not_stored(client):
    before = client.get("/api/v1/changes").json["head"]
    page = paste(client, text=EXAMPLE)
    assert len(page.xpath("//svg//g[@class='op op-target']")) == 3
    assert "Step 3, 1 operation(s)" in text(page)
    assert "/urn:qis:qisreg:core:1.0.0:SWAP" in links(page, "//*[@id='equivalents']")
    assert client.get("/api/v1/changes").json["head"] == before


def test_a_pasted_library_links_only_to_what_is_registered(client):
    calls = documents.call("inner"), documents.call("flip", AgencyID="lab")
    inner, outer = (
        documents.circuit("inner", documents.step("H")),
        documents.circuit("outer", *calls),
    )
    library = documents.library("mine", inner, outer)
    assert links(paste(client, text=library), "//svg") == ["/urn:qis:lab:tricks:1.0.0:flip"]
    assert "/urn:qis:qisreg:core:1.0.0:H" in links(paste(client, text=library, item="inner"))


def test_a_file_may_be_sent_instead(client):
    page = paste(client, text="ignored", file=(io.BytesIO(EXAMPLE.encode("utf-16")), "swap.qasm"))
    assert "qreg q[2];" in text(page, "//textarea") and page.xpath("//svg")


def test_faults_in_pasted_text_are_shown_at_their_lines(client, monkeypatch):
    library = documents.library("mine", documents.circuit("c", documents.step("missing")))
    page = paste(client, 422, text=library)
    assert "Line 3" in text(page, "//*[@role='alert']")
    assert "missing (not found)" in text(page)
    assert "empty" in text(paste(client, 422, text=""))
    assert not paste(client, 422, text=f"</textarea>{MARKUP}").xpath("//main//script")
    monkeypatch.setenv("QISREG_MAX_INSPECTED_BYTES", "2000")
    for size in (3000, 200_000):
        assert "QISREG_MAX_INSPECTED_BYTES" in text(paste(client, 413, text="x" * size))


def test_the_reference_has_every_route_and_type(client):
    spec, page = client.get("/api/v1/openapi.json").json, parsed(client.get("/reference"))
    routes = {(method.upper(), path) for path, entry in spec["paths"].items() for method in entry}
    assert {(entry[0].text, entry[1].text) for entry in page.xpath("//summary")} == routes
    assert all(path.startswith("/api/v1/") for _, path in routes)
    assert {a[1:] for a in links(page) if a.startswith("#")} <= set(page.xpath("//@id"))


def test_assets_are_cached_for_ever_only_at_the_address_of_their_content(client):
    (address,) = parsed(client.get("/")).xpath("//link[@rel='stylesheet']/@href")
    assert client.get(address).cache_control.immutable
    assert not client.get("/static/site.css?v=old").cache_control.immutable


def test_a_notebook_draws_an_entry(showcase):
    assert showcase.registry.get(ADDER)._repr_svg_().count("op-target") == 15
    assert "adder2: 2-bit adder" in showcase.registry.get("local:genadder")._repr_svg_()


def test_the_addresses_and_commands_in_the_manual_work(client, qisreg):
    manual = (ROOT / "docs/site.md").read_text(encoding="utf-8")
    addresses = re.findall(r"^\| `(/\S*)`", manual, re.MULTILINE)
    assert addresses and all(client.get(address).status_code == 200 for address in addresses)
    commands = re.findall(r"^qisreg (.*) >", manual, re.MULTILINE)
    assert ["</svg>" in qisreg(*command.split()).text for command in commands] == [True, True]
