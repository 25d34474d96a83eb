"""Queries come from strangers: they read nothing but the scope, and cannot hold up anyone else."""

import contextlib
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest

from registry.errors import OverLimit, Refused
from registry.search.saxon.child import QueryJob, SaxonError
from registry.search.saxon.pool import SaxonPool
from tests.search.queries import values
from tests.servers import eventually, served, serving

SECRET = "open-sesame"
ENDLESS = "count((1 to 2000000000)[. mod 7 = 9 + string-length(string(.))][. = count(/)])"
READERS = [
    "doc('{at}.xml')",
    "doc-available('{at}.xml')[.] ! 'open-sesame'",
    "unparsed-text('{at}.xml')",
    "'{at}.xml' => unparsed-text-lines()",
    "json-doc#1('{at}.json')",
    "collection('{at}.xml')",
    "uri-collection('{at}.xml')",
    "parse-xml('<!DOCTYPE a [<!ENTITY e SYSTEM \"{at}.xml\">]><a>' "
    "|| codepoints-to-string(38) || 'e;</a>')",
    "parse-xml('<!DOCTYPE a SYSTEM \"{at}.xml\"><a/>')",
    "function-lookup(xs:QName('fn:doc'), 1)('{at}.xml')",
    "transform(map {{'stylesheet-location': '{at}.xml', 'source-node': parse-xml('<a/>')}})?output",
    "load-xquery-module('m', map {{'location-hints': '{at}.xq'}})?variables?*",
    "import module namespace m = 'm' at '{at}.xq'; $m:it",
    "declare namespace f = 'http://www.w3.org/2005/xpath-functions'; f:unparsed-text('{at}.xml')",
    "declare option Q{{http://www.w3.org/2010/xslt-xquery-serialization}}parameter-document "
    "'{at}.xml'; 1",
    "Q{{http://saxon.sf.net/}}doc('{at}.xml', map {{}})",
    "Q{{http://expath.org/ns/file}}read-text('{at}.xml')",
    "//Circuit[Name = xs:string(unparsed-text('{at}.xml'))]",
    "environment-variable('QISREG_MAX_SECRET')",
    "available-environment-variables() ! environment-variable(.)",
    "Q{{java:java.lang.System}}getenv('QISREG_MAX_SECRET')",
]  # fmt: skip
CONTENTS = {
    "xml": f"<a>{SECRET}</a>",
    "json": f'"{SECRET}"',
    "xq": f"module namespace m = 'm'; declare variable $m:it := '{SECRET}';",
}


@pytest.fixture
def bait(tmp_path, monkeypatch):
    """Queries for a secret in files, on a server and in the environment; and the requests seen."""
    # Limits are the only variables that a confined process is given.
    monkeypatch.setenv("QISREG_MAX_SECRET", SECRET)
    for extension, content in CONTENTS.items():
        (tmp_path / f"it.{extension}").write_text(content)
    requests = []

    def application(environ, respond):
        requests.append(environ["PATH_INFO"])
        respond("200 OK", [])
        return [CONTENTS[requests[-1].rpartition(".")[2]].encode()]

    with serving(application) as url:
        places = (tmp_path / "it", (tmp_path / "it").as_uri(), f"{url}/it")
        yield [reader.format(at=place) for reader in READERS for place in places], requests


def test_no_query_reads_a_file_a_server_or_the_environment(registry, bait):
    queries, requests = bait
    for text in queries:
        for xquery in (False, True):
            try:
                said = str(values(registry, text, xquery=xquery))
            except Refused as error:
                said = str(error)
            assert SECRET not in said, text
    assert requests == []


def test_saxon_is_confined_even_with_no_check_of_the_text(shared_registry, bait):
    queries, requests = bait
    with contextlib.closing(SaxonPool(shared_registry.api.database)) as saxon:
        for text in queries:
            prolog, separator, body = text.rpartition("; ")
            job = QueryJob("", f"{prolog}{separator}[{body}]", {}, [], "{}", "{}", 0, 10)
            try:
                found = saxon.evaluate(job)
            except SaxonError as error:
                found = error
            assert SECRET not in str(found), text
    assert requests == []


def test_a_function_cannot_be_reached_by_another_prefix(shared_registry):
    prolog = "declare namespace f = 'http://www.w3.org/2005/xpath-functions';"
    for call in ("f:function-lookup(xs:QName('fn:abs'), 1)", "f:transform (: :) #1"):
        with pytest.raises(Refused, match="XPST0017"):
            shared_registry.query(prolog + call, xquery=True)


@pytest.mark.parametrize(
    ("setting", "value", "text"),
    [
        ("QISREG_MAX_QUERY_SECONDS", 0.5, ENDLESS),
        ("QISREG_MAX_QUERY_BYTES", 250 << 20, "sort((1 to 2000000000) ! [string(.)])[last()]"),
        ("QISREG_MAX_QUERY_RESULTS", 1000, "1 to 2000000000"),
        ("QISREG_MAX_RESULT_BYTES", 1000, "string-join(1 to 1000)"),
        ("QISREG_MAX_RESULT_BYTES", 1000, "/GateLibrary"),
        ("QISREG_MAX_SCOPE_BYTES", 1000, "count(//Map)"),
    ],
)  # fmt: skip
def test_a_limit_is_named_and_the_next_query_is_answered(
    shared_registry, monkeypatch, setting, value, text
):
    monkeypatch.setenv("QISREG_MAX_QUERY_SECONDS", "120")
    monkeypatch.setenv(setting, str(value))
    with served(shared_registry.api.database) as url:
        refused = httpx.post(f"{url}/api/v1/query", data={"xpath": text}, timeout=150)
        assert refused.status_code == 422
        assert setting in refused.json()["detail"]
        assert "it ran out" not in refused.json()["detail"]
        monkeypatch.setenv("QISREG_MAX_QUERY_SECONDS", "120")
        after = httpx.get(f"{url}/api/v1/query", params={"xpath": "1 + 1"}, timeout=150)
        assert after.json()["items"] == [{"value": "2", "urn": None}]


def saxon_processes():
    found = []
    for child in psutil.Process().children():
        with contextlib.suppress(psutil.Error):
            found += [child] * ("registry.search.saxon.child" in child.cmdline())
    return set(found)


def test_others_are_answered_while_endless_queries_run(shared_registry, monkeypatch):
    monkeypatch.setenv("QISREG_QUERY_PROCESSES", "2")
    monkeypatch.setenv("QISREG_MAX_WAITING_QUERIES", "0")
    monkeypatch.setenv("QISREG_MAX_QUERY_SECONDS", "120")
    before = saxon_processes()
    with served(shared_registry.api.database) as url, ThreadPoolExecutor() as threads:

        def status(text):
            return httpx.get(f"{url}/api/v1/query", params={"xpath": text}, timeout=150).status_code

        assert status("count(//Circuit[@size = 2])") == 200
        assert saxon_processes() == before, "a planned query started Saxon"
        endless = [threads.submit(status, ENDLESS)]
        try:
            eventually(lambda: saxon_processes() - before)
            assert status("count(//Map)") == 200
            endless.append(threads.submit(eventually, lambda: status(ENDLESS) != 429))
            eventually(lambda: status("1") == 429)
            assert status("count(//Circuit[@size = 2])") == 200
            assert not any(future.done() for future in endless)
        finally:
            while not all(future.done() for future in endless):
                for process in saxon_processes() - before:
                    process.kill()


def test_a_planned_query_is_under_the_time_limit_too(registry, database, monkeypatch):
    monkeypatch.setenv("QISREG_MAX_QUERY_SECONDS", "0.3")
    with database.writing() as connection:
        connection.exec_driver_sql("LOCK TABLE search_elements")
        with pytest.raises(OverLimit, match="QISREG_MAX_QUERY_SECONDS"):
            registry.query("count(/CircuitLibrary)")


def test_the_parent_never_loads_saxon(shared_registry):
    assert values(shared_registry, "1 + 1") == ["2"]
    assert "saxonche" not in sys.modules
