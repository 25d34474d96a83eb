import json
import re
import time
import zlib
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from werkzeug.wrappers import Response

from harvesters.mirror import synchronisation
from registry.client import Forbidden, Refused, Registry
from registry.federation import archives, mirrors
from tests.documents import (
    circuit,
    gate,
    library,
    program,
    publish,
    step,
)
from tests.harvesters.mirrors import stock
from tests.servers import eventually, running


def test_a_mirror_keeps_everything_and_works_without_its_origin(site, monkeypatch):
    monkeypatch.setenv("QISREG_MIRROR_BATCH", "7")
    origin, copy = site(), site()
    stock(origin)
    copy.follow(origin)
    assert (copy.sync()["state"], copy.holdings()) == ("ok", origin.holdings())
    origin.yank("base:g:1", None)
    origin.yank("acme:q")
    assert (copy.sync()["applied"], copy.holdings()) == (2, origin.holdings())
    origin.requests.clear()
    assert (copy.sync()["applied"], origin.requests) == (0, ["/api/v1/changes"])

    origin.fault = lambda *_: Response(status=503)
    mine = library("here:mine:1", program("p", None, uri=f"{origin.url}/urn:qis:acme:c:1:c"))
    publish(copy.registry, mine)
    assert (
        copy.registry.run("here:mine")["outcomes"]
        == copy.registry.run("acme:p")["outcomes"]
        == {"1": 1}
    )
    assert [r["value"] for r in copy.registry.query("count(//Program)")] == ["2"]
    assert copy.registry.get("acme:p").verdict == "pending"
    assert copy.registry.verify("acme:p")["verdict"] == "passed"
    for write in (
        lambda: publish(copy.registry, library("acme:new:1", gate("G"))),
        lambda: copy.yank("acme:p"),
    ):
        with pytest.raises(Forbidden, match="read-only here"):
            write()


def test_chosen_agencies_bring_what_they_depend_on_and_no_more(site):
    origin, copy = site(), site()
    stock(origin)
    for each in (origin, copy):
        publish(each.registry, library("local:same:1", gate("G")))
    copy.follow(origin, agencies=["acme"])
    copy.sync()
    assert origin.urns() - copy.urns() == {"base:unused:1", "base:g:2"}
    assert copy.registry.get("base:g:1").facts["yanked"]
    publish(origin.registry, library("acme:later:1", circuit("c", step("U", AgencyID="base"))))
    origin.yank("base:g:1", None)
    assert copy.sync()["state"] == "ok"
    assert origin.urns() - copy.urns() == {"base:g:2"}
    assert not copy.registry.get("base:g:1").facts["yanked"]


@pytest.mark.slow
def test_a_mirror_that_syncs_all_the_time_misses_nothing(site):
    origin, copy = site(), site()
    secret = origin.registry.api.call("POST", "/operator/tokens", json={"agencies": ["a"]})["token"]
    copy.follow(origin)

    def client(number):
        with Registry(origin.url, secret) as remote:
            for version in range(1, 6):
                publish(remote, library(f"a:g{number}:{version}", gate(f"G{number}")))
                publish(remote, library(f"a:c{number}:{version}", circuit("c", step(f"G{number}"))))

    with ThreadPoolExecutor(8) as pool:
        clients = [pool.submit(client, number) for number in range(8)]
        while not all(future.done() for future in clients):
            assert copy.sync()["set_aside"] == []
    assert [future.result() for future in clients] == [None] * 8
    copy.sync()
    assert (len(copy.urns()), copy.holdings()) == (80, origin.holdings())


def test_a_chain_and_a_mutual_pair_converge(site):
    a, b, c = site(), site(), site()
    for name, each in zip("abc", (a, b, c), strict=True):
        publish(each.registry, library(f"{name}:l:1", gate("G")))
    a.follow(b), b.follow(a), c.follow(b)
    a.sync(), b.sync(), a.yank("a:l")
    assert [each.sync()["applied"] for each in (b, a, b, a)] == [1, 0, 0, 0]
    c.sync()
    assert a.holdings() == b.holdings() == c.holdings()[:2]
    assert (
        c.registry.get("a:l:1").facts["origin"]
        == a.registry.api.get("/changes")["head"]["registry"]
    )


def test_a_relay_cannot_alter_what_an_origin_signed(site):
    from registry.catalog.log.changelog import link

    origin, relay, copy = site(), site(), site()
    publish(origin.registry, library("a:l:1", gate("G")))
    relay.follow(origin), relay.sync()
    with relay.database.writing() as connection:
        before, last = connection.exec_driver_sql("SELECT * FROM changes ORDER BY serial").all()[
            -2:
        ]
        forged = last.statement.replace("file1.xml", "other.xml")
        chained = link(before.hash, last.serial, forged, last.signature)
        change = "UPDATE changes SET statement = %s, hash = %s WHERE serial = %s"
        connection.exec_driver_sql(change, (forged, chained, last.serial))
    copy.follow(relay)
    assert "origin's signature" in copy.sync()["set_aside"][0]["reason"]
    assert copy.urns() == set()


def test_an_agency_claimed_twice_is_reported_and_never_merged(site):
    one, two, copy = site(), site(), site()
    publish(one.registry, library("shared:one:1", gate("G")), library("mine:theirs:1", gate("G")))
    user = library("free:user:1", circuit("c", step("G", AgencyID="shared")))
    publish(
        two.registry, library("shared:two:1", gate("G")), user, library("free:fine:1", gate("F"))
    )
    publish(copy.registry, library("mine:l:1", gate("G")))
    copy.follow(one, "one"), copy.follow(two, "two")
    reasons = {
        e["urn"][8:]: e["reason"] for name in ("one", "two") for e in copy.sync(name)["set_aside"]
    }
    assert copy.urns() == {"shared:one:1", "mine:l:1", "free:fine:1"}
    assert "claimed by both this registry and" in reasons["mine:theirs:1"]
    assert "claimed by both registry" in reasons["shared:two:1"]
    assert "depends on urn:qis:shared:two:1" in reasons["free:user:1"]


def on(path, change):
    return lambda request, response: change(response) if request.path.endswith(path) else None


def altered(response):
    head, _, rest = response.data.partition(b"\n")
    digest, length = head.split()
    other = zlib.compress(zlib.decompress(rest[: int(length)]).replace(b'r="1"', b'r="2"'))
    return Response(b"%s %d\n%s%s" % (digest, len(other), other, rest[int(length) :]))


def cut(response):
    return Response(
        [response.data[:-20]], headers={"Content-Length": len(response.data), "Connection": "close"}
    )


def without_last_entry(response):
    page = response.json
    return Response(json.dumps(page | {"items": page["items"][:-1]}))


FAULTS = {
    "altered bytes": (on("blobs", altered), "does not match its digest"),
    "missing content": (on("blobs", lambda r: Response(b"")), "did not send its content"),
    "truncated content": (on("blobs", lambda r: Response(r.data[:-5])), "cut short"),
    "truncated answer": (on("changes", cut), "cut its answer short|stalled"),
    "truncated JSON": (on("changes", lambda r: Response(r.data[:-9])), "cut short"),
    "dropped entry": (on("changes", without_last_entry), "altered or cut short"),
    "altered entry": (
        on("changes", lambda r: Response(r.data.replace(b"file1", b"file7"))),
        "chain breaks",
    ),
    "stall": (on("changes", lambda r: time.sleep(1.5)), "stalled"),
    "429": (on("blobs", lambda r: Response(status=429)), "answered 429"),
    "500": (on("blobs", lambda r: Response(status=500)), "answered 500"),
}


@pytest.mark.slow
def test_a_misbehaving_upstream_stores_nothing_wrong_and_is_named(site, monkeypatch):
    origin, copy = site(), site()
    copy.follow(origin)
    for number, (name, (fault, cause)) in enumerate(FAULTS.items()):
        before = copy.holdings()
        publish(origin.registry, library(f"a:l{number}:1", gate("G")))
        origin.fault = fault
        with monkeypatch.context() as patch:
            if name in ("stall", "truncated answer"):
                patch.setenv("QISREG_MIRROR_TIMEOUT_SECONDS", "0.3")
            copy.sync()
        (status,) = httpx.get(f"{copy.url}/api/v1/mirrors").json()["items"]
        assert re.search(cause, json.dumps(status)), (name, status)
        assert (status["state"] in ("failing", "incomplete"), copy.holdings()) == (True, before)
        origin.fault = None
        assert (copy.sync()["state"], copy.holdings()) == ("ok", origin.holdings()), name


def test_one_bad_release_does_not_stop_the_rest(site):
    origin, copy = site(), site()
    publish(origin.registry, *(library(f"a:l{n}:1", gate(f"G{n}")) for n in range(3)))
    bad = origin.registry.get("a:l1").facts["sha256"]
    origin.fault = lambda request, _: Response(status=500) if bad in request.url else None
    copy.follow(origin)
    assert [entry["urn"] for entry in copy.sync()["set_aside"]] == ["urn:qis:a:l1:1"]
    assert copy.urns() == {"a:l0:1", "a:l2:1"}


def test_retry_after_is_honoured(site):
    origin, copy = site(), site()
    copy.follow(origin)
    asked = []

    def busy(request, response):
        asked.append(time.monotonic())
        return Response(status=429, headers={"Retry-After": "1" if len(asked) == 1 else "7200"})

    origin.fault = busy
    status = copy.sync()
    assert (len(asked), asked[1] - asked[0] >= 1) == (2, True)
    assert datetime.fromisoformat(status["due_at"]) > datetime.now(UTC) + timedelta(minutes=110)


@pytest.mark.slow
def test_a_restored_forked_or_rekeyed_upstream_stops_the_mirror_until_reset(site, tmp_path):
    origin, restored, other, copy = site(), site(), site(), site()
    publish(origin.registry, library("a:first:1", gate("G")))
    archives.export(origin.database, tmp_path / "backup", False, lambda *_: None)
    archives.import_archive(restored.database, tmp_path / "backup", lambda *_: None)
    publish(origin.registry, library("a:lost:1", gate("G")))
    copy.follow(origin), copy.sync()

    def answered_by(stand_in):
        origin.fault = lambda request, _: Response(
            httpx.get(stand_in.url + request.full_path).content
        )
        return copy.sync()

    def go_on(key=None, **cursor):
        with copy.database.writing() as connection:
            mirror = mirrors.get(connection, "up")
            mirrors.change(connection, mirror, **cursor) if cursor else mirrors.reset(
                connection, "up", key
            )

    status = answered_by(restored)
    assert (status["state"], "restored from a backup" in status["error"]) == ("stopped", True)
    publish(restored.registry, library("a:lost:1", gate("OTHER")), library("a:new:1", gate("G")))
    assert copy.sync()["applied"] == 0
    go_on(stopped=False)
    assert "forked or rewritten its log" in copy.sync()["error"]
    assert copy.urns() == {"a:first:1", "a:lost:1"}
    go_on()
    assert "held already, with other content" in copy.sync()["set_aside"][0]["reason"]
    assert copy.urns() == {"a:first:1", "a:lost:1", "a:new:1"}
    publish(other.registry, library("a:rekeyed:1", gate("G")))
    status = answered_by(other)
    assert (status["state"], "re-keyed" in status["error"]) == ("stopped", True)
    go_on(status["error"].split()[-1])
    assert (copy.sync()["state"], "a:rekeyed:1" in copy.urns()) == ("ok", True)


@pytest.mark.slow
def test_a_sync_killed_again_and_again_ends_with_nothing_lost_or_doubled(site):
    origin, copy = site(), site()
    publish(origin.registry, *(library(f"a:l{n}:1", gate(f"G{n}")) for n in range(12)))
    copy.follow(origin)
    for requests, pause in ((1, 0), (2, 0), (2, 0.01), (2, 0.03)):
        origin.requests.clear()
        settings = {"QISREG_DATABASE_URL": copy.database_url, "QISREG_MIRROR_BATCH": 1}
        with running("mirror", "sync", **settings) as process:
            eventually(
                lambda n=requests: len(origin.requests) >= n + 1 or process.poll() is not None
            )
            time.sleep(pause)
            process.kill()
        assert all(release in origin.holdings() for release in copy.holdings())
    assert (copy.sync()["state"], copy.holdings()) == ("ok", origin.holdings())
    assert len(copy.registry.api.get("/changes")["items"]) == len(
        origin.registry.api.get("/changes")["items"]
    )


@pytest.mark.slow
def test_the_worker_syncs_on_a_schedule_and_verifies(site):
    origin, copy = site(), site()
    copy.follow(origin)
    with running(
        "worker", QISREG_DATABASE_URL=copy.database_url, QISREG_MIRROR_INTERVAL_SECONDS=0.1
    ):
        eventually(lambda: copy.registry.api.get("/mirrors")["items"][0]["state"] == "ok")
        publish(origin.registry, library("a:l:1", gate("G")))
        listed = lambda: copy.registry.api.get("/releases", agency="a")["items"]  # noqa: E731
        eventually(lambda: [release["verdict"] for release in listed()] == ["passed"])


def test_a_key_that_is_not_the_expected_one_is_refused(site):
    origin, copy = site(), site()
    with pytest.raises(Refused, match="has the key"):
        synchronisation.add(copy.database, "up", origin.url, (), "0" * 64)
    with pytest.raises(Refused, match="is this registry"):
        copy.follow(copy)
