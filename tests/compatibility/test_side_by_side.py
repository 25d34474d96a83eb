"""A program written against 0.1.0 runs today, and 0.1.0's own code works with today's."""

import contextlib
import io
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from registry.catalog import verdicts
from registry.client import Registry, RegistryError, Text
from registry.verification import VERSION
from tests.assurances import VERDICTS, publish_each_assurance
from tests.catalog.test_metadata import METADATA, bell
from tests.compatibility import frozen
from tests.compatibility.questions import Subject
from tests.documents import circuit, gate, library, publish, step
from tests.servers import COMMAND, ROOT, drain, environment, serve_process

pytestmark = pytest.mark.slow

COMMIT = "4314af7"
PACKAGES = ["registry", "migrations", "harvesters", "cli"]
OLD_COMMAND = [sys.executable, "-P", "-m", "cli"]
# Starting Python is most of a command's time, so one process runs several.
RUN_ALL = "import sys, cli.main as m; sys.exit(any(m.run(l.split()) for l in sys.argv[1:]))"
OLD_READS = ("show", "verify", "versions", "deps")
# A worker that opened the database before it was migrated, and so was not refused.
OLD_WORKER = """
import sys
from registry.store.database import Database
from registry.worker.running import Worker
Worker(Database.open(sys.argv[1], None)).drain()
"""


def output(command, folder, **settings):
    result = subprocess.run(
        command, cwd=folder, env=environment(**settings), capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def run_old(old_code, lines, folder, database_url):
    command = [sys.executable, "-P", "-c", RUN_ALL, *lines]
    return output(command, folder, PYTHONPATH=old_code, QISREG_DATABASE_URL=database_url)


def run_script(command, folder, url, token, **settings):
    settings |= {"QISREG_REGISTRY": url, "QISREG_TOKEN": token}
    script = [sys.executable, "-P", frozen.FOLDER / "script.py", *command]
    assert output(script, folder, **settings) == "All is as it was.\n"


@pytest.fixture(scope="module")
def old_code(tmp_path_factory):
    """The folder of 0.1.0's packages, to be put first on a path with today's dependencies."""
    git = ["git", "-C", ROOT]
    if not shutil.which("git") or subprocess.run([*git, "cat-file", "-e", COMMIT]).returncode:
        pytest.skip(f"this checkout's history lacks {COMMIT}")
    folder = tmp_path_factory.mktemp("old")
    archive = subprocess.check_output([*git, "archive", "--format=zip", COMMIT, *PACKAGES])
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    places = "; ".join(f"import {name}; print({name}.__file__)" for name in PACKAGES)
    found = output([sys.executable, "-P", "-c", places], folder.parent, PYTHONPATH=folder)
    assert found.splitlines() == [str(folder / name / "__init__.py") for name in PACKAGES]
    return folder


@pytest.fixture(scope="module")
def new_server(new_database):
    with (
        new_database() as database_url,
        serve_process(QISREG_DATABASE_URL=database_url) as (url, _),
        contextlib.closing(Subject(database_url, url)) as subject,
    ):
        yield subject


def new_token(subject, agency):
    return subject.run(f"token create {agency}")["token"]


@pytest.fixture(scope="module")
def old_server(old_code, new_database):
    """0.1.0's `serve` on the frozen database. Today's code must not open that, or it migrates."""
    with new_database(empty=True) as database_url:
        frozen.load_dump(database_url)
        # The worker would otherwise call the port that the frozen upstream had.
        lines = ["mirror remove upstream", "token create lab"]
        printed = run_old(old_code, lines, old_code.parent, database_url)
        with subprocess.Popen(
            [*OLD_COMMAND, "serve", "--port", "0"],
            env=environment(PYTHONPATH=old_code, QISREG_DATABASE_URL=database_url),
            stdout=subprocess.PIPE,
        ) as process:
            try:
                yield process.stdout.readline().decode().split()[-1], printed.split()[-1]
            finally:
                process.terminate()


def test_the_script_runs_on_todays_code(new_server, tmp_path):
    token = new_token(new_server, "lab")
    run_script(
        COMMAND, tmp_path, new_server.url, token, QISREG_DATABASE_URL=new_server.database_url
    )


def test_the_old_client_works_with_todays_server(old_code, new_server, tmp_path):
    token = new_token(new_server, "old.lab")
    run_script(OLD_COMMAND, tmp_path, new_server.url, token, PYTHONPATH=old_code)


def test_todays_client_works_with_the_old_server(old_server, tmp_path):
    run_script(COMMAND, tmp_path, *old_server)


def test_the_old_mirror_follows_todays_server(old_code, republished, new_database, tmp_path):
    """`mirror sync` fails if it sets anything aside, and `audit` if a digest or a pin is wrong."""
    lines = [f"mirror add new {republished.url}", "mirror sync", "audit", "export old.zip"]
    with new_database(empty=True) as url:
        run_old(old_code, lines, tmp_path, url)
    mirrored = frozen.signed(frozen.log(tmp_path / "old.zip"))
    assert sorted(mirrored) == sorted(frozen.signed(republished.log()))


def test_the_old_mirror_holds_layouts_and_ancillas(old_code, database_url, new_database, tmp_path):
    """They lie between the first extension and another tool's data, whose order must not change."""
    data = """
        <ProprietaryData type="other"><Note>first</Note></ProprietaryData>
        <ProprietaryData xmlns:y="urn:qisreg:extension:2">
          <y:Ancilla value="yes" qubit="3"/>
          <y:Layout start="3 1" end="1 2"/> <y:Ancilla qubit="2"/>
        </ProprietaryData>
        <ProprietaryData xmlns:x="urn:qisreg:extension:1">
          <x:BitRegister name="c" size="1"/>
        </ProprietaryData>"""
    document = library("routed", circuit("routed", step("H", 1), data, size=3))
    with frozen.opened(database_url) as (operator, origin), new_database(empty=True) as url:
        publish(operator, document, agency="lab")
        lines = [f"mirror add new {origin.url}", "mirror sync", "audit"]
        run_old(old_code, [*lines, "get lab:routed --as qis-xml -o held.xml"], tmp_path, url)
        held = (tmp_path / "held.xml").read_bytes()
        assert held == operator.get("lab:routed").content("qis-xml")
    assert b'end="1 2" start="3 1"' in held and b'qubit="3" value="1"' in held


def test_the_old_mirror_holds_claims_and_passes_none(
    old_code, database_url, new_database, tmp_path
):
    with frozen.opened(database_url) as (operator, origin), new_database(empty=True) as url:
        publish(operator, library("lab:idle:1", circuit("idle", step("I"))))
        texts = ["0 -> 1 # <a>\t&\n1 -> 0", "0 -> 0", "X", "I"]
        made = [operator.claim("lab:idle", text)["releases"][0]["urn"] for text in texts]
        run_old(old_code, [f"mirror add new {origin.url}", "mirror sync", "audit"], tmp_path, url)
        printed = run_old(old_code, [f"verify {urn}" for urn in made], tmp_path, url)
    assert re.findall(r"^(\w+) +circuit claim", printed, re.MULTILINE) == ["unverified"] * 4


def test_the_old_mirror_holds_a_release_with_includes(
    old_code, database_url, new_database, tmp_path
):
    (tmp_path / "flip.inc").write_text("gate flip a { U(pi, 0, pi) a; }")
    (tmp_path / "main.qasm").write_text('OPENQASM 2.0; include "flip.inc"; qreg q[1]; flip q;')
    with frozen.opened(database_url) as (operator, origin), new_database(empty=True) as url:
        operator.publish(tmp_path / "main.qasm", agency="lab")
        lines = [f"mirror add new {origin.url}", "mirror sync", "audit"]
        run_old(old_code, lines, tmp_path, url)
        with frozen.opened(url) as (upgraded, mirror):
            assert mirror.run("audit")["ok"]
            assert upgraded.run("lab:main:1:main")["outcomes"] == {"1": 1}


def test_an_old_mirror_shows_the_metadata_that_it_logged_once_it_upgrades(
    old_code, database_url, new_database, tmp_path
):
    with frozen.opened(database_url) as (operator, origin), new_database(empty=True) as url:
        operator.publish(bell(), agency="lab", claims="00: 1/2, 11: 1/2")
        run_old(old_code, [f"mirror add new {origin.url}", "mirror sync", "audit"], tmp_path, url)
        with frozen.opened(url) as (upgraded, mirror):
            held = {key: value for key, value in METADATA.items() if key != "readme"}
            assert upgraded.get("lab:bell").metadata == held
            assert [hit["urn"] for hit in upgraded.search(keyword="entanglement")]
            assert mirror.run("audit")["ok"]
            mirror.run("mirror sync")
            assert upgraded.get("lab:bell").metadata == METADATA
            assert upgraded.verify("lab:bell")["assurance"] == "proved"


def test_the_old_server_refuses_metadata_and_claims_that_it_would_lose(old_server):
    with Registry(*old_server) as client:
        for key, value in (("license", "MIT"), ("claims", "X")):
            with pytest.raises(RegistryError, match="older qisreg"):
                client.publish(Text("qreg q[1]; U(pi,0,pi) q;", "x.qasm"), **{key: value})
        claimed = Text("// qisreg claim: X\nqreg q[1]; U(pi,0,pi) q;", "x.qasm")
        (warning,) = client.publish(claimed, dry_run=True)["warnings"]
        assert re.search("x.qasm: .* older qisreg, which reads no claim in a comment", warning)


def test_the_old_client_reads_every_assurance(old_code, database_url, tmp_path):
    with frozen.opened(database_url) as (operator, origin):
        publish_each_assurance(operator)
        lines = [
            f"{command} lab:{name}" for name in ("tested", "unclaimed") for command in OLD_READS
        ]
        lines += ["list", "search --agency lab", "show lab:refuted", "find :X"]
        command = [sys.executable, "-P", "-c", RUN_ALL, *lines]
        printed = output(command, tmp_path, PYTHONPATH=old_code, QISREG_REGISTRY=origin.url)
    listed = dict(re.findall(r"^urn:qis:lab:(\w+):1 +1 +(\w+)", printed, re.MULTILINE))
    assert listed == VERDICTS


def test_renewal_outlasts_a_worker_of_the_old_version(old_code, new_database, tmp_path):
    """That one ends the renewal jobs with nothing done, and gives new work its own verdicts."""
    with new_database(empty=True) as url:
        run_old(old_code, ["verify qisreg:core"], tmp_path, url)
        with frozen.opened(url) as (operator, _):
            database = operator.api.database
            with database.writing() as connection:
                connection.exec_driver_sql("DELETE FROM procrastinate_jobs")
                assert verdicts.queue_outdated(connection, VERSION) == 2
            publish(operator, library("lab:new:1", gate("X")))
            output([sys.executable, "-P", "-c", OLD_WORKER, url], tmp_path, PYTHONPATH=old_code)
            entries = [operator.get(ref) for ref in ("qisreg:core:X", "lab:new", "lab:new:X")]
            assert {(entry.verdict, entry.assurance) for entry in entries} == {
                ("passed", "pending")
            }
            drain(database)
            assert {operator.get(entry.urn).assurance for entry in entries} == {"proved"}


def test_todays_client_takes_no_assurance_from_the_old_server(old_server):
    with Registry(old_server[0]) as client:
        assert client.verify("acme:genadder")["verdict"] == "passed"
        assert client.get("acme:genadder").assurance == "pending"
        with pytest.raises(RegistryError):
            client.search(assurance="proved")


def test_todays_mirror_follows_the_old_server(old_server, database_url):
    with frozen.opened(database_url) as (operator, mirror):
        mirror.run(f"mirror add old {old_server[0]}")
        mirror.run("mirror sync")
        assert set(frozen.signed(frozen.log())) <= set(frozen.signed(mirror.log()))
        assert mirror.run("audit")["ok"]
        assert operator.verify("acme:references")["verdict"] == "failed"
