"""The verdicts in the database of 0.1.0 assure nothing, and are renewed with no command."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from registry.catalog import verdicts
from registry.client import Registry
from registry.store import jobs
from registry.verification import VERSION
from registry.worker import consumer
from registry.worker.tasks import verify_release
from tests.compatibility import frozen
from tests.documents import gate, library, publish
from tests.servers import drain

ADDERS = "urn:qis:acme:genadder:1.0.0"
OLD_RESULTS = "SELECT item_id FROM verifications WHERE verifier = 1"
KEYS = "SELECT item_id, value FROM fingerprints"


@pytest.fixture
def upgraded(new_database):
    with new_database(empty=True) as url:
        frozen.load_dump(url)
        with frozen.opened(url) as both:
            yield both


def matches(operator):
    return [match["urn"] for match in operator.find(f"{ADDERS}:adder1")["items"]]


def test_old_verdicts_stay_readable_until_a_worker_has_renewed_them(upgraded, monkeypatch):
    operator, subject = upgraded
    releases = operator.list(all_versions=True)["items"]
    assert {release["assurance"] for release in releases} == {"pending"}
    assert {"passed", "failed"} <= {release["verdict"] for release in releases}
    (item, *_) = subject.ask(f"GET /objects/{ADDERS}/verification")["items"]
    assert {(c["verdict"], c["assurance"]) for c in item["checks"]} == {("passed", "pending")}
    assert subject.ask(f"GET /objects/{ADDERS}")["assurance"] == "pending"
    assert "older verifier" in subject.http.get(f"{subject.url}/{item['urn']}").text
    found, keys = matches(operator), subject.ask(KEYS)
    assert item["urn"] in found

    def queue(_):
        with operator.api.database.writing() as connection:
            verdicts.queue_outdated(connection, VERSION)

    subject.ask("DELETE FROM procrastinate_jobs RETURNING id")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(queue, range(4)))
    (new,) = publish(operator, library("lab:new:1", gate("X")))
    order = []

    def verify(database, runner, release_id):
        order.append(release_id)
        verify_release(database, runner, release_id)

    monkeypatch.setattr(consumer, "verify_release", verify)
    drain(operator.api.database)
    libraries = dict(subject.ask("SELECT urn, id FROM releases WHERE kind <> 'instance'"))
    assert order[0] == libraries[new] and sorted(order) == sorted(libraries.values())
    assert subject.ask(OLD_RESULTS) == []
    assert "pending" not in {r["assurance"] for r in operator.list(all_versions=True)["items"]}
    assert subject.ask(f"GET /objects/{ADDERS}")["assurance"] == "proved"
    assert operator.get("acme:references").assurance == "refuted"
    assert operator.get("partner:bell:1.0.0").assurance == "unclaimed"
    assert matches(operator) == found
    assert [claim["assurance"] for claim in operator.claims(item["urn"])["items"]] == ["proved"]
    assert len(operator.records("qisreg:core:X")["items"]) > 1
    # Old keys serve `find` until they are replaced, which only works while they mean the same.
    assert set(map(tuple, keys)) <= set(map(tuple, subject.ask(KEYS)))


def test_with_no_worker_the_operator_renews_what_is_asked_for(upgraded):
    operator, subject = upgraded
    with Registry(subject.url) as remote:
        report = remote.verify(ADDERS, timeout=0)
    assert (report["verdict"], report["assurance"]) == ("passed", "pending")
    assert "older verifier" in report["warnings"][0]
    before = subject.ask(OLD_RESULTS)
    report = operator.verify(ADDERS)
    assert {(i["assurance"], i["verifier"]) for i in report["items"]} == {("proved", VERSION)}
    assert len(subject.ask(OLD_RESULTS)) == len(before) - len(report["items"])
    subject.run(f"reverify {ADDERS} --all")
    assert operator.get(ADDERS).assurance == "pending"
    assert operator.verify(ADDERS)["assurance"] == "proved"


def test_a_renewal_that_fails_loses_nothing_and_is_not_tried_for_ever(upgraded, monkeypatch):
    operator, subject = upgraded
    stored = ["SELECT * FROM verifications ORDER BY 1", f"{KEYS} ORDER BY 1, 2"]
    before = list(map(subject.ask, stored))

    def interrupted(database, runner, release_id):
        with database.writing() as connection:
            waiting = verdicts.awaiting(connection, release_id, VERSION)
            # A result that cannot be stored, so it fails after the old one is deleted.
            verdicts.record(connection, release_id, dict.fromkeys(waiting.values()), VERSION)

    monkeypatch.setattr(consumer, "verify_release", interrupted)
    monkeypatch.setattr(consumer, "_ATTEMPTS", 1)
    drain(operator.api.database)
    assert list(map(subject.ask, stored)) == before
    with operator.api.database.writing() as connection:
        assert jobs.unfinished(connection) == 0 < verdicts.queue_outdated(connection, VERSION)
