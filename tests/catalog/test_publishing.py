import hashlib
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from sqlalchemy import event, func, select

from registry.client import Conflict, Forbidden, NotFound, Refused, Registry, Text
from registry.store import tables
from tests.documents import I_CELLS, call, circuit, gate, instance, library, publish, step

GATES = library("acme:gates:1.0", gate("G"))


def row_counts(database):
    with database.reading() as connection:
        counts = {
            name: connection.scalar(select(func.count()).select_from(table))
            for name, table in tables.metadata.tables.items()
            if table is not tables.allowances
        }
        return counts | {
            "jobs": connection.exec_driver_sql("SELECT count(*) FROM procrastinate_jobs").scalar()
        }


@pytest.fixture
def post(server):
    def send(text, token=None, **params):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return httpx.post(
            f"{server}/api/v1/releases", content=text, headers=headers, params=params, timeout=60
        )

    return send


def test_statuses_over_http(post, token):
    acme, other = token("acme"), token("other")
    assert post(GATES).status_code == post(GATES, "qisreg_wrong").status_code == 401
    assert post(GATES, other).status_code == 403
    assert post(library("other:l:1", gate("acme:G")), other).status_code == 403
    created = post(GATES, acme)
    digest = hashlib.sha256(GATES.encode()).hexdigest()
    assert (created.status_code, created.json()) == (
        201,
        {
            "releases": [{"urn": "urn:qis:acme:gates:1.0", "sha256": digest, "created": True}],
            "warnings": [],
        },
    )
    assert post(GATES, acme).status_code == 200
    assert post(GATES, other).status_code == 403
    changed = post(library("acme:gates:1.0", gate("G", I_CELLS)), acme)
    assert (changed.status_code, changed.headers["Content-Type"]) == (
        409,
        "application/problem+json",
    )
    refused = post(library("acme:bad:1", circuit("c", step("H", 2))), acme, filename="bad.xml")
    assert refused.status_code == 422
    assert [(p["file"], p["line"]) for p in refused.json()["problems"]] == [("bad.xml", 3)]


def test_of_racing_publishers_exactly_one_wins(post, token, registry):
    secret = token("acme")
    texts = [library("acme:race:1", gate(f"G{n}")) for n in range(12)]
    with ThreadPoolExecutor(12) as pool:
        statuses = [response.status_code for response in pool.map(lambda t: post(t, secret), texts)]
    assert sorted(statuses) == [201] + [409] * 11
    assert registry.get("acme:race").content().decode() == texts[statuses.index(201)]


def test_no_request_can_claim_to_be_the_operator(server):
    for host in ("operator", "localhost"):
        headers = {"Host": host, "X-Forwarded-For": "127.0.0.1"}
        assert (
            httpx.post(f"{server}/api/v1/releases", content=GATES, headers=headers).status_code
            == 401
        )
        made = httpx.post(
            f"{server}/api/v1/operator/tokens", json={"agencies": ["a"]}, headers=headers
        )
        assert made.status_code == 404


def test_tokens_expire_and_can_be_revoked(post, token, registry, database):
    expired, revoked = token("acme", seconds=0.001), token("acme")
    registry.api.call("POST", "/operator/revocations", json={"token": revoked})
    assert "expired" in post(GATES, expired).json()["detail"]
    assert "revoked" in post(GATES, revoked).json()["detail"]
    with database.reading() as connection:
        assert revoked[7:] not in str(connection.execute(select(tables.tokens)).all())


def test_defaults(post, token):
    bare = gate("G")
    assert post(bare, token("acme")).json()["releases"][0]["urn"] == "urn:qis:acme:G:1.0.0"
    both = token("acme", "other")
    assert "choose one with --agency" in post(bare, both).json()["detail"]
    filled = post(bare, both, agency="other", library="l", version="2.5")
    assert filled.json()["releases"][0]["urn"] == "urn:qis:other:l:2.5"
    assert (
        post(GATES, both, agency="other", version="9")
        .json()["releases"][0]["urn"]
        .endswith("acme:gates:1.0")
    )


def test_a_plain_multipart_batch_resolves_relative_addresses_by_file_name(server, token):
    user = library("acme:user:1", circuit("c", step("G", uri="../gates/g.xml")))
    files = [("file", ("src/user.xml", user)), ("file", ("gates/g.xml", GATES))]
    headers = {"Authorization": f"Bearer {token('acme')}"}
    response = httpx.post(f"{server}/api/v1/releases", files=files, headers=headers, timeout=60)
    assert [release["created"] for release in response.json()["releases"]] == [True, True]


def test_the_same_content_in_another_spelling_changes_nothing(registry, database):
    publish(registry, GATES)
    before = row_counts(database)
    respelt = (
        GATES.replace("1.0<", "1<").replace('r="1"', 'r=" 1.0"').replace("><", ">\r\n<!-- -->\t<")
    )
    (release,) = registry.publish(Text(respelt.encode("utf-16"), "other.xml"))["releases"]
    assert (release["urn"], release["created"]) == ("urn:qis:acme:gates:1.0", False)
    assert row_counts(database) == before
    assert registry.get("acme:gates:1.0.0").content() == GATES.encode()


@pytest.mark.parametrize(
    ("bad", "error"),
    [
        (library("new:l:1", circuit("c", step("NONE"))), Refused),
        (GATES[:-5], Refused),
        (library("acme:gates:1", gate("OTHER")), Conflict),
        (library("ACME:more:1", gate("G")), Conflict),
        (library("acme:Gates:2", gate("G")), Conflict),
        (library("fresh:good:1", gate("DIFFERENT")), Conflict),
        (library("QisReg:mine:1", gate("G")), Forbidden),
    ],
    ids=["unresolved", "truncated", "changed", "agency case", "library case", "twice", "built-in"],
)
def test_a_refused_batch_leaves_nothing(registry, database, bad, error):
    publish(registry, GATES)
    before = row_counts(database)
    with pytest.raises(error):
        publish(registry, library("fresh:good:1", gate("G2")), bad)
    assert row_counts(database) == before


def test_a_dry_run_stores_nothing(registry, database):
    before = row_counts(database)
    assert publish(registry, GATES, dry_run=True) == ["urn:qis:acme:gates:1.0"]
    assert row_counts(database) == before


def test_an_item_cannot_change_under_its_own_version(registry):
    publish(registry, library("acme:l:1", gate(":G:5"), gate("FREE")))
    publish(registry, library("acme:l:2", gate(":G:5.0"), gate("FREE", I_CELLS)))
    with pytest.raises(Conflict, match="gate G has version 5, as in urn:qis:acme:l:"):
        publish(registry, library("acme:l:3", gate(":G:5", I_CELLS)))


def test_an_instance_publishes_its_libraries_and_itself(registry):
    inner = library("inner::", gate("G")).replace("<Agency>inner</Agency>", "<ID>inner</ID>")
    user = library("other:user:3", circuit("c", step("G")))
    assert publish(registry, instance("acme:all:2", inner, user)) == [
        "urn:qis:acme:inner:2",
        "urn:qis:other:user:3",
        "urn:qis:acme:all:2",
    ]
    assert registry.get("acme:all:2:c").urn == "urn:qis:other:user:3:c"
    again = registry.publish(
        Text(instance("acme:all:3", user, library("acme:inner:2.0", gate("G"))))
    )
    assert [release["created"] for release in again["releases"]] == [False, False, True]


def test_latest_and_prefixes_go_by_number(registry):
    for version in ("1.9", "2", "1.10"):
        publish(registry, library(f"acme:l:{version}", gate("G")))
    assert registry.get("acme:l").facts["version"] == "2"
    assert registry.get("acme:l:1.*").facts["version"] == "1.10"
    with pytest.raises(NotFound, match=r"it has 1.9, 1.10, 2"):
        registry.get("acme:l:3")


def test_the_number_of_statements_does_not_grow_with_the_batch(registry, database):
    def statements(names):
        seen = []
        listener = lambda *arguments: seen.append(arguments[2])  # noqa: E731
        event.listen(database._primary, "before_cursor_execute", listener)
        publish(registry, *(library(name, circuit("c", step("H"))) for name in names))
        event.remove(database._primary, "before_cursor_execute", listener)
        return len(seen)

    assert statements(["a:one:1"]) == statements([f"b{n}:l{n}:1" for n in range(30)])


def test_an_oversized_body_is_refused_by_name(post, token, server, monkeypatch):
    secret = token("acme")
    monkeypatch.setenv("QISREG_MAX_DOCUMENT_BYTES", str(len(GATES)))
    assert post(GATES, secret).status_code == 201
    for body in (GATES + " ", iter([GATES.encode(), b" "])):
        response = post(body, secret)
        assert (response.status_code, "QISREG_MAX_DOCUMENT_BYTES" in response.text) == (413, True)
    with Registry(server, secret) as remote, pytest.raises(Exception, match="too large"):
        remote.publish(Text(GATES + " "))


def test_what_an_item_uses_cannot_change_under_its_version_either(registry):
    def release(version, innermost):
        parts = circuit("low", step(innermost)), circuit("mid", call("low"))
        return library(f"acme:l:{version}", *parts, circuit(":top:1", call("mid")))

    publish(registry, release(1, "X"))
    publish(registry, release(2, "X"))
    for dry_run in (True, False):
        with pytest.raises(Conflict, match="but urn:qis:acme:l:3:low in it differs"):
            publish(registry, release(3, "I"), dry_run=dry_run)


def test_a_very_long_word_is_published_like_any_other(registry):
    publish(registry, library("a:l:1", gate("G").replace("A gate", "x" * 500_000)))
    assert len(registry.get("a:l:G").name) == 500_000
