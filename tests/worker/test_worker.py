import contextlib
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from harvesters.adders import harvest_adders
from registry.client import Text
from registry.store import jobs
from registry.verification.runner import VerificationRunner
from registry.worker import tasks
from tests.corpus import corpus_path
from tests.documents import DEMO, circuit, gate, library, publish, slow_program, step
from tests.faults import is_alive
from tests.servers import drain, eventually, running


def verdicts(registry, ref):
    return {
        item["id"]: item["verdict"]
        for item in registry.api.get(f"/objects/{ref}/verification")["items"]
    }


def scalar(database, query):
    with database.writing() as connection:
        return connection.exec_driver_sql(query).scalar()


def test_the_job_is_queued_with_the_release_and_records_outcomes(registry, database):
    harvest_adders(registry, "2,5", (), None)
    registry.publish(DEMO / "sums.xml")
    assert registry.get("local:sums").verdict == "pending"
    drain(database)
    report = registry.api.get("/objects/local:sums/verification")
    runs = {item["id"]: item["checks"][-1]["data"]["outcomes"] for item in report["items"]}
    assert runs == {"two_plus_one": {"010110": 1}, "six_plus_seven": {"101100": 1}}
    assert {entry["verdict"] for entry in registry.api.get("/releases")["items"]} == {"passed"}
    assert registry.get("local:genadder:adder5").facts["metrics"]["operations"] == 7 * 5 - 6


def test_the_reference_files_get_their_known_verdicts(registry):
    def failed(ref):
        return {item["id"] for item in registry.verify(ref)["items"] if item["verdict"] != "passed"}

    registry.publish(corpus_path("qis-xml/qis.gate.core.xml"))
    assert failed("PLGAH:CoreGateLibrary") == {"T", "C-T", "SQRT-NOT", "TOFFOLI"}
    registry.publish(corpus_path("qis-xml/qis.instance1.xml"))
    assert failed("qisxml.org:ExampleInstance") == {
        *("C-T", "SQRT-NOT", "TOFFOLI", "qft3", "adder2", "adder5", "equivalence-3"),
        *("equivalence-4", "one_plus_one", "two_plus_one", "six_plus_seven"),
    }
    assert registry.get("qisxml.org:ExampleInstance").verdict == "failed"
    result = registry.run("qisxml.org:ExampleInstance:1:two_plus_one")
    assert (result["outcomes"], "TOFFOLI" in result["warnings"][0]) == ({"010101": 1}, True)


@pytest.mark.parametrize(("setting", "value"), [("SECONDS", "2"), ("BYTES", "300000000")])
def test_a_job_over_its_caps_is_unverified_and_spares_the_rest(
    registry, monkeypatch, setting, value
):
    monkeypatch.setenv(f"QISREG_MAX_JOB_{setting}", value)
    quick = '<Program><Identification id="quick"/><Memory size="1"/><Measure/></Program>'
    publish(registry, library("a:l:1", slow_program(), quick))
    slow, after = registry.verify("a:l")["items"]
    assert (slow["verdict"], after["verdict"]) == ("unverified", "passed")
    assert f"QISREG_MAX_JOB_{setting}" in slow["checks"][-1]["detail"]


def test_a_killed_workers_job_is_taken_up_again(registry, database, database_url, monkeypatch):
    drain(database)
    publish(registry, library("a:l:1", slow_program()))
    status = "SELECT status::text FROM procrastinate_jobs"
    with running("worker", QISREG_DATABASE_URL=database_url) as worker:
        # A child alone is no sign of the job: importing procrastinate briefly runs `file`.
        eventually(lambda: scalar(database, status) == "doing")
        children = eventually(lambda: psutil.Process(worker.pid).children())
        worker.kill()
    eventually(lambda: not any(map(is_alive, children)))
    assert scalar(database, status) == "doing"
    monkeypatch.setenv("QISREG_STALLED_SECONDS", "1")
    monkeypatch.setenv("QISREG_MAX_DENSE_QUBITS", "10")
    monkeypatch.setenv("QISREG_MAX_MPS_WORK", "0")
    drain(database)
    assert verdicts(registry, "a:l") == {"slow": "unverified"}


def test_several_workers_never_record_twice(registry, database):
    publish(registry, *(library(f"a:l{n}:1", gate("G"), gate("F")) for n in range(4)))
    with database.writing() as connection:
        ids = connection.exec_driver_sql("SELECT id FROM releases").scalars().all()
        jobs.enqueue_verification(connection, sorted(ids * 2))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(drain, [database] * 2))
    assert scalar(database, "SELECT count(*) FROM verifications") == scalar(
        database, "SELECT count(*) FROM items"
    )


def test_verdicts_of_an_older_verifier_are_renewed(registry, database):
    registry.publish(Text(library("a:l:1", gate("G"), gate("F"))))
    registry.verify("a:l")
    with database.writing() as connection:
        stale = "UPDATE verifications SET verifier = 0, verdict = 'failed'"
        connection.exec_driver_sql(
            f"{stale} WHERE item_id = (SELECT id FROM items WHERE key = 'G')"
        )
    assert registry.api.call("POST", "/operator/renewals", json={"ref": "a:l"}) == {"queued": 1}
    assert verdicts(registry, "a:l") == {"G": "pending", "F": "passed"}
    assert registry.verify("a:l")["verdict"] == "passed"


def make_outdated(database):
    """Leaves every result as the migration leaves one of verifier 1."""
    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE verifications SET verifier = 1, assurance = NULL")
        connection.exec_driver_sql("UPDATE releases SET verifier = 0, assurance = 'pending'")


def test_a_running_worker_finds_older_verdicts_by_itself(registry, database, database_url):
    publish(registry, library("a:l:1", gate("X")))
    with running("worker", QISREG_DATABASE_URL=database_url):
        eventually(lambda: scalar(database, "SELECT count(*) FROM procrastinate_jobs") == 0)
        make_outdated(database)
        assert eventually(lambda: registry.get("a:l").assurance == "proved")


def test_a_renewal_gives_way_to_new_work_and_keeps_what_it_has_done(
    registry, database, monkeypatch
):
    publish(registry, library("a:l:1", gate("X"), gate("G")))
    registry.verify("a:l")
    make_outdated(database)
    monkeypatch.setattr(tasks, "_RECORD_EVERY_SECONDS", 0)
    release_id = scalar(database, "SELECT id FROM releases WHERE urn = 'urn:qis:a:l:1'")
    # The jobs of the built-in libraries are waiting.
    with contextlib.closing(VerificationRunner()) as runner:
        tasks.verify_release(database, runner, release_id)
    release = registry.get("a:l")
    assert (release.verdict, release.assurance) == ("passed", "pending")
    assert [item["assurance"] for item in release.facts["items"]] == ["proved", "pending"]


def test_numbers_that_overflow_still_get_a_verdict(registry):
    huge = '<Multiplier r="1e308"/><Cell row="1" col="1" r="1e308" i="-1e308"/>'
    publish(registry, library("a:l:1", gate("H", huge)), library("a:c:1", circuit("c", step("H"))))
    assert registry.verify("a:l")["verdict"] == registry.verify("a:c")["verdict"] == "failed"


def test_a_verifier_that_is_killed_gets_a_second_try(registry):
    publish(registry, library("a:l:1", slow_program(qubits=21, layers=12)))
    before = set(psutil.Process().children())
    with ThreadPoolExecutor(1) as pool:
        report = pool.submit(registry.verify, "a:l")
        eventually(lambda: set(psutil.Process().children()) - before).pop().kill()
    assert report.result()["verdict"] == "passed"
