"""Claims, records and metadata on the pages of items and releases, and on the home page."""

import contextlib
import json
from types import SimpleNamespace

import pytest
from sqlalchemy import event

from registry.catalog.log import statements
from registry.client import Registry
from registry.schemas import PROVISO_MEANINGS
from registry.web.application import create_site
from tests import documents
from tests.harvesters.mirrors import site  # noqa: F401
from tests.records import claim, settle  # noqa: F401
from tests.web.contest import MARKUP, METADATA, PLAIN, fill_contest, send
from tests.web.html_pages import links, parsed, text

OWN, OTHERS = "//*[@id='claims']", "//*[@id='claims-by-others']"


@contextlib.contextmanager
def visitor(database):
    app = create_site(database)
    with contextlib.closing(app.extensions["qisreg"]), pytest.MonkeyPatch.context() as patch:
        patch.setenv("QISREG_MAX_PAGE_SECONDS", "300")
        patch.setenv("QISREG_RATE_REQUESTS", "0")
        client = app.test_client()
        yield lambda address, status=200: parsed(client.get(address), status)


@pytest.fixture(scope="module")
def contest(new_database, settle):  # noqa: F811
    with new_database() as url, Registry(database_url=url) as registry:
        fill_contest(registry)
        settle(registry)
        with visitor(registry.api.database) as get:
            yield SimpleNamespace(registry=registry, get=get)


@pytest.fixture
def get(contest):
    return contest.get


def ranked(page):
    return [
        urn.split(":")[-1] for urn in page.xpath("//table[@class='records']//th/a[1]/@href")[6:]
    ]


@pytest.mark.parametrize("address", [f"/{PLAIN}", "/acme:plain"])
def test_a_page_leads_with_its_own_claims_and_then_those_of_others(get, address):
    page = get(address)
    assert page.xpath("//section/@id")[:4] == ["claims", "claims-by-others", "diagram", "records"]
    assert "It claims to compute the function below. That is proved." in text(page, OWN)
    assert text(page, f"{OWN}//pre") == "[3] ^= [1] & [2]; [1] ^= 1"
    assert "1 proved, 1 refuted." in text(page, OTHERS)
    rows = [text(row, ".") for row in page.xpath(f"{OTHERS}//li")]
    assert [(row.split()[0], row.split()[-1]) for row in rows] == [
        ("student", "proved"),
        ("critic", "refuted"),
    ]
    assert MARKUP in rows[1] and text(page, "//h1").endswith("proved")
    assert not [link for link in links(page, "//*[@id='dependents']") if ":claim-" in link]


def test_a_refuted_item_shows_its_witness_and_no_success(get):
    page = get("/rival:cheat:cheat")
    assert "It claims to do the same as acme:plain 1.0.0. That is false." in text(page, OWN)
    shown = [text(cell, ".") for cell in page.xpath(f"{OWN}//table//td")]
    a, b, c = map(int, shown[0].strip("|>"))
    assert [bits.strip("|>") for bits in shown[1:]] == [
        f"{1 - a}{b}{c ^ a & b}",
        f"{1 - a}{b}{c ^ a}",
    ]
    assert not page.xpath(f"(//h1 | {OWN})//*[contains(@class, 'proved')]")


def test_a_claims_own_page_shows_what_it_is_about_and_no_circuit(contest, get):
    (false,) = [c for c in contest.registry.claims(PLAIN)["items"] if c["agency"] == "critic"]
    for urn in (false["urn"], false["urn"].removesuffix(":claim")):
        page = get(f"/{urn}")
        assert text(page, "//h1") == "A claim about acme:plain ✗ refuted"
        assert links(page, "//*[@id='subject']") == [f"/{PLAIN}"]
        assert text(page, "//*[@id='subject']//*[@class='marks']") == "✓ proved"
        expected, actual = (
            page.xpath(f"//tr[th='{row}']//code")[0] for row in ("Expected", "Actual")
        )
        wrong = [a for e, a in zip(expected.text, text(actual, "."), strict=True) if e != a]
        assert [*"".join(actual.xpath("mark/text()"))] == wrong != []
        assert not page.xpath("//svg") and "qubit" not in text(page, "//*[@class='banner']")
    assert "no circuit" in text(get(f"/{false['urn']}/records", 422))
    assert not get(f"/{false['urn']}/diagram").xpath("//svg//g[@class]")
    assert not [link for link in links(get("/"), "//ul[@class='cards']") if ":claim-" in link]


@pytest.mark.parametrize("count", [30, pytest.param(1000, marks=pytest.mark.slow)])
def test_a_crowd_of_claims_costs_no_statement_and_hides_nothing(
    registry,
    database,
    settle,  # noqa: F811
    count,
):
    send(registry, "lab:wrong", "x a;", "[2] ^= 1", "[1] ^= 1", qubits="ab")
    true = registry.get(claim(registry, "lab:wrong", "[1] ^= 1 # 0")).content().decode()
    copies = [true.replace("# 0", f"# {n}").replace(">claim-", f">c{n}-") for n in range(1, count)]

    def visit():
        settle(registry)
        get("/lab:wrong:wrong")
        seen = []
        listener = lambda *arguments: seen.append(arguments[2])  # noqa: E731
        event.listen(database._reader, "before_cursor_execute", listener)
        page = get("/lab:wrong:wrong")
        event.remove(database._reader, "before_cursor_execute", listener)
        return page, len(seen)

    with visitor(database) as get:
        _, few = visit()
        documents.publish(registry, *copies)
        page, many = visit()
        assert few == many == 12
        assert page.xpath(f"{OWN}/div/@class") == ["check claim refuted", "check claim proved"]
        assert text(page, "//h1") == "wrong ✗ refuted" and f"{count:,} proved" in text(page, OTHERS)
        assert len(page.xpath(f"{OTHERS}//li")) == 4
        listed = get(links(page, OTHERS)[-1])
        assert len(listed.xpath("//main//li")) == 25 and listed.xpath("//a[@rel='next']")


def test_a_claim_that_waits_is_not_shown_as_known(registry, database):
    send(registry, "lab:new", "x a;", "[1] ^= 1", qubits="a")
    with visitor(database) as get:
        assert "That has yet to be checked." in text(get("/lab:new"), OWN)


def test_records_are_sorted_by_their_headings_and_mark_provisos(get):
    page = get(f"/{PLAIN}")
    assert ranked(page) == ["few_t", "first", "few_cx", "wide", "plain"]
    assert text(page, "//th[@aria-sort]") == "T count"
    rows = page.xpath("//table[@class='records']/tbody/tr")
    assert [text(row, "td[2]") for row in rows] == ["7, the record", "9", "9", "11", "(0)"]
    assert [text(row, "th/a[@class='proviso']") for row in rows] == ["", "", "", "width", ""]
    assert PROVISO_MEANINGS["width"].capitalize() in text(page, "//*[@id='proviso-width']")
    (address,) = page.xpath("//thead//a[.='Two-qubit']/@href")
    assert ranked(get(address.partition("#")[0])) == ["few_cx", "wide", "first", "few_t", "plain"]
    assert "by: " in text(get(f"/{PLAIN}?by=speed", 400))
    assert not get("/lab:ladder").xpath("//*[@id='records']")


def test_records_are_paged_and_an_item_always_sees_its_own_row(get, monkeypatch):
    monkeypatch.setattr("registry.web.pages.listings._RECORDS", 2)
    first = get("/rival:few_t/records?by=two_qubit&y=depth")
    assert ranked(first) == ["few_cx", "wide", "few_t"]
    assert text(first, "//tr[contains(@class, 'own')]/td") == "4"
    second = get(first.xpath("//a[@rel='next']/@href")[0])
    assert ranked(second) == ["first", "few_t"]
    assert second.xpath("//select[@name='y']/option[@selected]/@value") == ["depth"]


def test_the_plot_marks_the_best_trade_offs_of_the_chosen_metrics(get):
    def marked(query):
        page = get(f"/rival:first/records?{query}")
        return {
            kind: sorted(text(a, "title") for a in page.xpath(f"//svg/a[*[@class='{kind}']]"))
            for kind in ("best", "subject")
        }

    assert marked("") == {
        "best": [
            "rival:few_cx: T count 9, two-qubit gates 6",
            "rival:few_t: T count 7, two-qubit gates 8",
        ],
        "subject": ["rival:first: T count 9, two-qubit gates 8"],
    }
    assert marked("x=qubits&y=operations")["best"] == ["acme:plain: qubits 3, operations 2"]
    assert "Nothing here is ranked by both" in text(get(f"/{PLAIN}?x=toffoli&y=t_count"))


def test_the_home_page_counts_claims_as_releases_but_not_as_libraries(get):
    _, libraries, releases, _ = (int(li.text.split()[0]) for li in get("/").find_class("totals")[0])
    assert releases - libraries == 2


def test_the_home_page_has_the_newest_records_and_refutations(get):
    page = get("/")
    newest = text(page, "//*[@id='newest-records']//li")
    assert newest.startswith("rival:few_t Beats rival:first") and newest.endswith("7 T count")
    assert [
        text(row, ".").split()[0] for row in page.xpath("//*[@id='newest-refutations']//li")
    ] == [
        "critic",
        "rival:cheat",
    ]


@pytest.mark.parametrize("address", [f"/{PLAIN}", "/acme:plain"])
def test_metadata_is_shown_and_linked(get, address):
    page = get(address)
    assert "An AND gate By Example Lab and Second Lab" in text(page, "//*[@class='banner']")
    assert text(page, "//*[contains(@class, 'lede')]") == METADATA["description"]
    assert [link for link in links(page, "//*[@id='metadata']") if link.startswith("http")] == [
        "https://spdx.org/licenses/Apache-2.0.html", "https://spdx.org/licenses/MIT.html",
        "https://orcid.org/0000-0002-1825-0097", "https://arxiv.org/abs/quant-ph/0410184",
        "https://doi.org/10.1000/example", "https://example.org/and",
    ]  # fmt: skip
    searches = page.xpath("//*[@id='metadata']//@href[starts-with(., '/search')]")
    assert len(searches) == 4
    assert all(
        links(get(search), "//ul[@class='entries hits']") == [f"/{PLAIN}"] for search in searches
    )
    assert (text(page, "//*[@id='readme']//h3"), text(page, "//*[@id='readme']//strong")) == (
        "Usage",
        "the",
    )
    assert json.loads(page.xpath("//script[@type='application/ld+json']")[0].text)["keywords"]
    assert [link.rpartition("=")[2] for link in links(page, "//*[@id='cite']")] == [
        "bibtex",
        "datacite",
        "cff",
    ]
    (badge,) = page.xpath("//*[@id='badge']//img/@src")
    assert f"](http://localhost{badge})](http://localhost/urn:" in text(
        page, "//*[@id='badge']//pre"
    )
    assert "None is stated" in text(get("/rival:first"), "//*[@id='metadata']")


def assert_inert(page):
    assert len(page.xpath("//script")) == 2 and not page.xpath("//@onerror | //@onclick | //b")
    assert len(page.xpath("//main//img")) == 1
    assert all(a.startswith(("/", "#", "https://")) for a in page.xpath("//@href | //@src"))
    assert not set(page.text_content()) & {"\x1b", "\u202e"}
    return json.loads(page.xpath("//script[@type]")[0].text)


def test_markup_and_control_characters_in_metadata_stay_text(get):
    for address in ("/evil:described", "/evil:described:described"):
        page = get(address)
        assert MARKUP in assert_inert(page)["name"]
        for part in ("subtitle", "byline", "prose lede", "bare keywords", "readme"):
            assert f"{MARKUP}</script><!--\\end{{x}}$␛[2J" in text(page, f"//*[@class='{part}']")
    found = get("/search?agency=evil")
    assert MARKUP in text(found) and not found.xpath("//main//script | //main//img")


def test_a_hostile_origins_addresses_never_become_links(site, monkeypatch):  # noqa: F811
    script = "javascript://example.org/%0Aalert(1)"
    signed = {
        "authors": [{"name": MARKUP, "orcid": script}],
        "license": f"MIT OR ({MARKUP} {script}",
        "references": [script, "data:text/html,x", "https://example.org/paper"],
        "repository": script,
    }
    honest = statements.of_publishing
    monkeypatch.setattr(
        statements,
        "of_publishing",
        lambda *given: {r: made | {"metadata": signed} for r, made in honest(*given).items()},
    )
    origin, mirror = site(), site()
    send(origin.registry, "far:away", "x a;", qubits="a", title="Honest")
    mirror.follow(origin), mirror.sync()
    with visitor(mirror.database) as get:
        page = get("/far:away")
    assert_inert(page)
    assert signed["license"] in text(page, "//*[@id='metadata']")
    assert "https://example.org/paper" in links(page)


def test_search_filters_by_assurance_licence_and_width(get):
    def found(query):
        return [link.split(":")[-1] for link in links(get(f"/search?{query}"), "//main/div/ul")]

    assert found("assurance=refuted&license=&min_size=") == ["cheat"]
    assert found("license=MIT") == ["plain"]
    assert found("agency=rival&min_size=4&max_size=5") == ["wide"]
    assert found("kind=claim") == ["claim", "claim"]
    page = get("/search?q=plain&min_size=many", 400)
    assert "min_size" in text(page, "//*[@role='alert']")
    assert page.xpath("//input[@name='q']/@value") == ["plain"]


def test_search_says_when_it_forgives_a_slip(get):
    page = get("/search?q=tofoli")
    assert "results for toffoli" in text(page, "//*[@role='status']")
    assert "/urn:qis:qisreg:core:1.0.0:TOFFOLI" in links(page)
    assert "Nothing matches" in text(get(links(page, "//*[@role='status']")[0]))
    assert not get("/search?q=toffoli").xpath("//*[@role='status']")


def test_search_groups_the_items_of_a_library(contest, get):
    circuits = (documents.circuit(f"ripple{n}", documents.step("H")) for n in range(49))
    documents.publish(contest.registry, documents.library("lab:many", *circuits))
    (group,) = get("/search?q=ripple").xpath("//ul[@class='entries hits']/li")
    *shown, rest = links(group, "ul")
    assert len(shown) == 5 and "49 items match" in text(group, ".")
    assert len(get(rest).xpath("//ul[@class='entries']/li")) == 49
