"""The scope follows every publish and yank at once, and stands still for one who is paging."""

import httpx
import pytest

from tests import documents as d
from tests.search.queries import values
from tests.servers import drain

OURS = "/CircuitLibrary[Identification/Agency = 'acme']"
# One question for each way of answering it.
WAYS = {
    "index": f"{OURS}/Circuit/Identification/ID/text()",
    "candidates": f"{OURS}/Circuit[true()]/Identification/ID/text()",
    "scan": "/*[(*/Agency)[1] = concat('ac', 'me')]/Circuit/Identification/ID/text()",
}


def release(registry, name, *ids):
    d.publish(registry, d.library(f"acme:{name}", *(d.circuit(i, d.step("H")) for i in ids)))


def yank(registry, ref, method="POST"):
    registry.api.call(method, f"/objects/acme:{ref}/yank", json={"reason": "wrong"})


def test_a_publish_or_yank_shows_in_the_very_next_query(registry):
    def seen(**options):
        (answer,) = {"".join(values(registry, text, **options)) for text in WAYS.values()}
        return answer

    release(registry, "one:1", "a")
    release(registry, "one:2", "b")
    release(registry, "two:1", "c")
    assert seen() == "bc"
    yank(registry, "one:2")
    assert seen() == "ac"
    release(registry, "one:1.5", "d")
    assert seen() == "cd"
    yank(registry, "one:2", "DELETE")
    yank(registry, "two:1")
    assert (seen(), seen(all_versions=True)) == ("b", "abcd")
    assert values(registry, "//Circuit[reg:yanked(.)]/reg:urn(.)", all_versions=True) == [
        "urn:qis:acme:two:1:c"
    ]


@pytest.mark.parametrize("all_versions", [False, True])
def test_pages_are_of_one_moment(registry, all_versions):
    release(registry, "one:1", "a", "b")
    release(registry, "two:1", "c")
    release(registry, "two:2", "y")
    yank(registry, "two:2")
    release(registry, "three:1", "d", "e")

    def page(text, cursor=None):
        request = {"xpath": text, "limit": 1, "cursor": cursor, "all_versions": all_versions}
        return registry.api.call("POST", "/query", json=request | {"explain": True})

    def words(_, cursor=None):
        options = {"kind": "circuit", "limit": 1, "all_versions": all_versions}
        return registry.api.get("/search", q="acme", cursor=cursor, **options)

    askers = [*((page, text) for text in WAYS.values()), (words, "")]
    firsts = [ask(text) for ask, text in askers]
    assert [first["explanation"]["method"] for first in firsts[:3]] == list(WAYS)
    release(registry, "one:2", "x")
    release(registry, "four:1", "z")
    yank(registry, "two:2", "DELETE")
    yank(registry, "three:1")
    for (ask, text), current in zip(askers, firsts, strict=True):
        found = [current["items"][0]["urn"][-1]]
        while current["next"]:
            current = ask(text, current["next"])
            found.append(current["items"][0]["urn"][-1])
        assert "".join(found) == ("abcyde" if all_versions else "abcde")


def test_large_results_make_short_pages(registry, monkeypatch):
    monkeypatch.setenv("QISREG_MAX_RESULT_BYTES", "600")
    release(registry, "one:1", *"abcde")
    for text in (f"{OURS}/Circuit", f"{OURS}/Circuit[true()]"):
        assert len(registry.api.call("POST", "/query", json={"xpath": text})["items"]) == 2
        assert [result["urn"][-1] for result in registry.query(text)] == list("abcde")


def test_documents_make_room_for_others(registry, monkeypatch):
    monkeypatch.setenv("QISREG_MAX_SCOPE_BYTES", "900")
    for name in "abcd":
        release(registry, f"{name}:1", name)
    for pair in ("ab", "cd", "ad", "bc", "ab"):
        text = "//Circuit[Identification/ID = $ids]/Step/../Identification/ID/text()"
        assert values(registry, text, variables={"ids": list(pair)}) == list(pair)


def test_a_verdict_shows_as_soon_as_it_is_reached(registry, database):
    d.publish(registry, d.library("acme:g:1", d.gate("bad", '<Cell row="1" col="1" r="2"/>')))
    planned = "//Gate[Identification/ID = 'bad']/reg:verdict(.)"
    evaluated = "//Gate[Identification/ID = 'bad']/(reg:verdict(Name), reg:verdict(..))"
    assert values(registry, planned) + values(registry, evaluated) == ["pending"] * 3
    drain(database)
    assert values(registry, planned) + values(registry, evaluated) == ["failed"] * 3
    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE agencies SET origin = 'far' WHERE key = 'acme'")
    for text in ("//Gate[reg:origin(.) = 'far']", "//Gate[reg:origin(Name)]"):
        assert [result["urn"] for result in registry.query(text)] == ["urn:qis:acme:g:1:bad"]


def test_no_release_can_stop_the_scope_from_loading(registry):
    many = " ".join(f'a{n}=""' for n in range(11_000))
    foreign = f'<ProprietaryData type="t"><{"n" * 2000} {many}/></ProprietaryData>'
    named = f"<Name>{'&amp;' * 120_000}</Name>"
    d.publish(registry, d.library("acme:odd:1", d.circuit("a", named, d.step("H"), foreign)))
    assert values(registry, WAYS["scan"]) == ["a"]
    assert values(registry, f"{OURS}/Circuit/string-length(Name)") == ["120000"]


def test_the_route_takes_an_address_a_form_or_json(server):
    asked = {"xquery": "$n + count(/GateLibrary[Identification/ID = 'core'])"}
    texts = asked | {"variables": '{"n": 1}'}
    with httpx.Client(base_url=f"{server}/api/v1", timeout=120) as client:
        for response in (
            client.get("/query", params=texts),
            client.post("/query", params=texts),
            client.post("/query", data=texts),
            client.post("/query", json=asked | {"variables": {"n": 1}}),
        ):
            assert response.json() == {"items": [{"value": "2", "urn": None}], "next": None}
        cursor = client.get("/query", params={"xpath": "1, 2", "limit": 1}).json()["next"]
        as_json = {"Content-Type": "application/json"}
        for response in (
            client.get("/query"),
            client.get("/query", params={"xpath": "1", "xquery": "1"}),
            client.get("/query", params={"xpath": "1", "variables": "[1"}),
            client.get("/query", params={"xpath": "3, 4", "cursor": cursor}),
            client.post("/query", json=[1]),
            client.post("/query", json={"xpath": "1", "limit": 0}),
            client.post("/query", content=b"\xff{", headers=as_json),
            client.post("/query", content=b"[" * 100_000, headers=as_json),
            client.post("/query", content=b'{"xpath": "\\ud800"}', headers=as_json),
            client.get("/search", params={"q": "a", "cursor": cursor}),
        ):
            assert response.status_code in (400, 422), response.text
            assert response.headers["Content-Type"] == "application/problem+json"
