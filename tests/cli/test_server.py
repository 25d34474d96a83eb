"""Real `serve` processes: faults, outages, several hosts and a replica."""

import contextlib
import subprocess

import httpx
import psutil
import pytest
from qisreg import NotFound, Registry, Unavailable

from registry.store import embedded
from registry.store.database import Database
from tests import faults
from tests.documents import gate, library, publish
from tests.servers import eventually, serve_process, served


@pytest.mark.slow
def test_nothing_is_lost_when_each_kind_of_process_is_killed(tmp_path):
    killed, statuses = faults.run(tmp_path, publishes=70, kills=len(faults.VICTIMS))
    assert killed.keys() == set(faults.VICTIMS)
    assert statuses.keys() <= {200, 201, 503}


@pytest.mark.slow
def test_stopping_serve_leaves_no_process_behind(tmp_path):
    with serve_process(QISREG_HOME=tmp_path) as (url, process), Registry(url) as remote:
        assert remote.verify("qisreg:core")["verdict"] == "passed"
        assert remote.query("count(collection())", xquery=True)
        assert remote.get("qisreg:core:H").content("svg")
        database = psutil.Process(
            int((tmp_path / "database/data/postmaster.pid").read_text().split()[0])
        )
        family = [database, *database.children(), *psutil.Process(process.pid).children(True)]
    assert process.returncode == 0
    assert [member.cmdline() for member in family if faults.is_alive(member)] == []


@pytest.mark.slow
def test_two_servers_and_two_workers_share_a_database_with_a_replica(tmp_path):
    def url_of(server):
        return server.url.render_as_string()

    with contextlib.ExitStack() as stack:
        primary = stack.enter_context(contextlib.closing(Database.open(home=tmp_path / "primary")))
        with Registry(database_url=url_of(primary)) as operator:
            token = operator.api.call("POST", "/operator/tokens", json={"agencies": ["a"]})["token"]
        copy = [
            "-d",
            primary.conninfo,
            "-D",
            tmp_path / "replica/database/data",
            "-R",
            "-N",
            "-c",
            "fast",
        ]
        subprocess.run([embedded._program("16", "pg_basebackup"), *copy], check=True)
        replica = stack.enter_context(contextlib.closing(Database.open(home=tmp_path / "replica")))
        settings = {"QISREG_DATABASE_URL": url_of(primary), "QISREG_REPLICA_URL": url_of(replica)}
        urls = [stack.enter_context(serve_process(QISREG_PROCESSES=1, **settings))[0] for _ in "12"]
        one, two = (stack.enter_context(Registry(url, token)) for url in urls)
        reader = stack.enter_context(Registry(urls[1]))

        def replay(action):
            with replica.reading() as connection:
                connection.exec_driver_sql(f"SELECT pg_wal_replay_{action}()")

        replay("pause")
        for number, publisher in enumerate([one, two] * 3):
            publish(publisher, library(f"a:l{number}:1", gate("G")))
        assert {two.verify(f"a:l{number}")["verdict"] for number in range(6)} == {"passed"}
        with pytest.raises(NotFound):
            reader.get("a:l0")
        replay("resume")
        counted = "count(//Gate[Identification/Agency = 'a'])"
        eventually(lambda: reader.query(counted)[0]["value"] == "6")

        primary.close()
        assert reader.get("a:l5").content() == library("a:l5:1", gate("G")).encode()
        with pytest.raises(Unavailable, match="the database is unavailable"):
            publish(one, library("a:late:1", gate("G")))
        health = httpx.get(f"{urls[0]}/healthz")
        assert (health.status_code, str(tmp_path) in health.text) == (503, False)
        assert "Retry-After" in health.headers
        stack.enter_context(contextlib.closing(Database.open(home=tmp_path / "primary")))
        assert one.verify(*publish(one, library("a:late:1", gate("G"))))["verdict"] == "passed"


def test_a_full_database_answers_503_and_stores_nothing(registry, database, token):
    secret = token("a")
    with database.writing() as connection:
        connection.exec_driver_sql("""
            CREATE FUNCTION no_space() RETURNS trigger LANGUAGE plpgsql
            AS $$ BEGIN RAISE disk_full; END $$;
            CREATE TRIGGER no_space BEFORE INSERT ON changes EXECUTE FUNCTION no_space()""")
    with served(database) as url, Registry(url, secret) as remote:
        with pytest.raises(Unavailable, match="the database is full, so nothing was stored"):
            publish(remote, library("a:l:1", gate("G")))
        assert remote.api.get("/releases", agency="a")["items"] == []
