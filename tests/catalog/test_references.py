"""The search order, pins, yanks, bundles and diffs."""

import pytest

from registry.client import NotFound, Refused, Registry, Text
from registry.client.connection import object_path
from tests.documents import (
    I_CELLS,
    call,
    circuit,
    gate,
    instance,
    library,
    program,
    publish,
    reference,
    step,
)


def used_by(registry, ref, part="references"):
    return [
        entry["urn"].removeprefix("urn:qis:")
        for entry in registry.api.get_all(object_path(ref, part))["items"]
    ]


def pin(registry, name, target="X", *others, with_libraries=(), **narrowing):
    user = library(f"acme:{name}:1", circuit("c", step(target, **narrowing)))
    publish(registry, user, *others, with_libraries=with_libraries)
    (urn,) = used_by(registry, f"acme:{name}:1:c")
    return urn


def yank(registry, ref, **body):
    return registry.api.call("POST", object_path(ref, "yank"), json={"reason": "wrong", **body})


def test_each_level_of_the_search_order_beats_the_next(registry):
    publish(
        registry, library("acme:own:1", gate("X"), gate("MINE")), library("far:named:1", gate("X"))
    )
    assert pin(registry, "a", "MINE") == "acme:own:1:MINE"
    assert pin(registry, "b") == "qisreg:core:1.0.0:X"
    named = ["far:named"]
    assert pin(registry, "c", with_libraries=named) == "far:named:1:X"
    assert (
        pin(registry, "d", "X", library("acme:batch:1", gate("X")), with_libraries=named)
        == "acme:batch:1:X"
    )
    link = reference("GateLibraryRef", "named", AgencyID="far")
    publish(registry, instance("acme:all:1", link, library("e", circuit("c", step("X")))))
    assert used_by(registry, "acme:e:1:c") == ["far:named:1:X"]
    assert used_by(registry, "acme:all") == ["acme:e:1", "far:named:1", "far:named:1:X"]
    both = [library(f"acme:{n}:1", circuit("in", step("H")), circuit(n, call("in"))) for n in "fg"]
    publish(registry, *both)
    assert used_by(registry, "acme:g:1:g") == ["acme:g:1:in"]


def test_another_agency_is_searched_only_if_named(registry):
    publish(registry, library("far:l:1", gate("G")))
    with pytest.raises(Refused, match="gate G is not found"):
        pin(registry, "a", "G")
    assert pin(registry, "a", "G", AgencyID="far") == "far:l:1:G"
    assert pin(registry, "b", None, URN="urn:qis:far:l:1.0:G") == "far:l:1:G"
    assert pin(registry, "c", None, uri="urn:qis:far:l:latest#G") == "far:l:1:G"


def test_two_matches_are_an_error_until_narrowed(registry):
    publish(registry, library("acme:one:1", gate("G")), library("acme:two:2", gate("G")))
    with pytest.raises(Refused, match="urn:qis:acme:one:1:G and urn:qis:acme:two:2:G"):
        pin(registry, "a", "G")
    publish(registry, library("acme:one:3", gate("G")))
    assert pin(registry, "a", "G", LibraryID="one") == "acme:one:3:G"
    assert pin(registry, "b", "G", Version="1.0") == "acme:one:1:G"
    assert (
        pin(registry, "c", "G", LibraryReference="<ID>one</ID><Version>1</Version>")
        == "acme:one:1:G"
    )


def test_yanking(registry):
    for version in (1, 2):
        publish(registry, library(f"acme:g:{version}", gate("G")))
    assert pin(registry, "before", "G") == "acme:g:2:G"
    facts = yank(registry, "acme:g:2", successor="acme:g:1")
    assert facts["yank"] == {"reason": "wrong", "successor": "urn:qis:acme:g:1"}
    assert registry.get("acme:g").facts["version"] == "1"
    assert pin(registry, "after", "G") == "acme:g:1:G"
    assert registry.run("acme:before")["outcomes"] == {"1": 1}
    exact = library("acme:exact:1", circuit("c", step("G", Version="2")))
    assert "which is yanked" in registry.publish(Text(exact))["warnings"][0]
    assert used_by(registry, "acme:g:2", "dependents") == ["acme:before:1:c", "acme:exact:1:c"]
    yank(registry, "acme:g:1")
    with pytest.raises(NotFound, match=r"1 \(yanked\), 2 \(yanked\)"):
        registry.get("acme:g")
    registry.api.call("DELETE", object_path("acme:g:2", "yank"))
    assert registry.get("acme:g").facts["version"] == "2"
    actions = [entry["action"] for entry in registry.api.get_all("/changes")["items"]]
    assert [action for action in actions if action != "publish"] == ["yank", "yank", "unyank"]


def test_only_the_agency_can_yank(registry, server, token):
    publish(registry, library("acme:g:1", gate("G")))
    for secret, ref, status in (
        (None, "acme:g", 401),
        (token("b"), "acme:g", 403),
        (token("b"), "qisreg:core", 403),
    ):
        with Registry(server, secret) as remote, pytest.raises(Exception) as refusal:
            yank(remote, ref)
        assert refusal.value.status == status


def test_a_bundle_stands_alone_and_keeps_every_meaning(registry, new_database, tmp_path):
    publish(registry, library("acme:idle:1", gate("X", I_CELLS)))
    publish(registry, library("acme:a:1", circuit("a", step("X"))), with_libraries=["acme:idle"])
    publish(registry, library("acme:b:1", circuit("b", step("X"), call("a"))))
    publish(registry, library("acme:p:1", program("p", "b")))
    path = tmp_path / "bundle.xml"
    path.write_bytes(registry.get("acme:p").content(bundle=True))
    with Registry("http://127.0.0.1:9") as nowhere:
        assert nowhere.run(f"{path}#p")["outcomes"] == {"1": 1}
    with new_database() as url, Registry(database_url=url) as elsewhere:
        elsewhere.publish(path)
        assert elsewhere.run("acme:p")["outcomes"] == {"1": 1}
        assert used_by(elsewhere, "acme:a") == ["acme:idle:1:X"]


def test_diff(registry):
    publish(registry, library("acme:g:1", gate("G")))
    kept, uses = circuit("kept", step("H")), circuit("uses", step("G"))
    publish(
        registry,
        library("acme:l:1", kept, uses, circuit("edited", step("H")), circuit("old", step("H"))),
    )
    publish(registry, library("acme:g:2", gate("G", I_CELLS)))
    publish(
        registry,
        library("acme:l:2", kept, uses, circuit("edited", step("S")), circuit("new", step("H"))),
    )
    found = registry.api.get(object_path("acme:l:1", "diff"), to="acme:l")
    assert (found["added"], found["removed"], found["unchanged"]) == (["new"], ["old"], 1)
    repinned, edited = (change["diff"].split("\n") for change in found["changed"])
    assert repinned[-2:] == [
        "-G is pinned to urn:qis:acme:g:1:G",
        "+G is pinned to urn:qis:acme:g:2:G",
    ]
    assert any(line.startswith("+<Step>") and "<ID>S</ID>" in line for line in edited)


def test_lists_page_without_gaps_while_others_publish(registry):
    publish(registry, *(library(f"m:l{n}:1", gate("G")) for n in range(5)))
    first = registry.api.get("/releases", agency="m", limit=2)
    publish(registry, library("m:a:1", gate("G")))
    rest = registry.api.get("/releases", agency="m", cursor=first["next"])
    assert [entry["library"] for entry in first["items"] + rest["items"]] == [
        f"l{n}" for n in range(5)
    ]
    assert rest["next"] is None


def test_a_version_is_the_items_own_before_it_is_a_releases(registry):
    publish(registry, library("acme:l:1.5", gate(":G:2")), library("acme:l:2", gate(":G:3")))
    assert pin(registry, "a", "G", Version="2") == "acme:l:1.5:G"
    with pytest.raises(Refused, match="is no URN"):
        pin(registry, "b", "G", URN="acme:l:2:G")
