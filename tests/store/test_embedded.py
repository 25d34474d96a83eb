"""The embedded server's life: among containers, through kills, and beside release 0.1.0."""

import contextlib
import hashlib
import json
import os
import shlex
import shutil
import signal
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import psycopg
import pytest

from registry.client import Registry, Unavailable
from registry.store import embedded, launcher
from registry.store.database import Database
from tests.documents import gate, library, publish
from tests.faults import is_alive
from tests.servers import COMMAND, environment, eventually, serve_process, start

LONG_NAME = "a folder, " + "x" * 100
STARTED = "SELECT pg_postmaster_start_time()::text"
# Says when its server started, and holds on to it until its input ends.
USER = f"""
import contextlib, pathlib, sys
from registry.store.database import Database
with contextlib.closing(Database.open(home=pathlib.Path(sys.argv[1]))) as database:
    with database.reading() as connection:
        print(connection.exec_driver_sql("{STARTED}").scalar(), flush=True)
    sys.stdin.read()
"""


def servers_in(home):
    running = psutil.process_iter(["cmdline", "ppid"])
    found = [p for p in running if str(home / "database" / "data") in (p.info["cmdline"] or ())]
    # For its first moment, a backend has its server's command line.
    return [p for p in found if p.info["ppid"] not in {other.pid for other in found}]


def opened(home):
    return contextlib.closing(Database.open(home=home))


def scalar(database, query):
    with database.reading() as connection:
        return connection.exec_driver_sql(query).scalar()


def user_process(home, *prefix):
    command = [*prefix, sys.executable, "-c", USER, home]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, env=environment(), **pipes)


def start_time_seen_by(user):
    return user.stdout.readline().strip()


def after_mount(*arguments):
    """A prefix for a command in a container."""
    return ["sh", "-c", f'mount {shlex.join(map(str, arguments))} && exec "$@"', "sh"]


def sockets_of_first_release(home):
    folder = home / "database"
    if home.name != LONG_NAME:
        return folder
    return Path(f"/tmp/qisreg-{os.geteuid()}-{hashlib.sha256(bytes(folder)).hexdigest()[:20]}")


@contextlib.contextmanager
def server_of_first_release(home):
    """A server as 0.1.0 starts it, holding no lock."""
    data, sockets = home / "database" / "data", sockets_of_first_release(home)
    sockets.mkdir(mode=0o700, exist_ok=True)
    embedded._hand_over(data)
    flags = ["-D", data, "--listen_addresses=", f"--unix_socket_directories={sockets}"]
    command = [sys.executable, "-I", launcher.__file__, embedded._program("16", "postgres"), *flags]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as server:
        try:
            pid_file = data / "postmaster.pid"
            eventually(lambda: pid_file.exists() and "\nready" in pid_file.read_text())
            yield server
        finally:
            server.send_signal(signal.SIGINT)


@pytest.fixture(scope="module")
def container():
    """A prefix that runs a command with process numbers, shared memory and mounts of its own."""
    unshare = ["unshare", "--pid", "--ipc", "--fork", "--mount-proc"]
    for prefix in (unshare, [*unshare, "--user", "--map-current-user", "--keep-caps"]):
        with contextlib.suppress(FileNotFoundError, subprocess.CalledProcessError):
            subprocess.run([*prefix, "true"], capture_output=True, check=True)
            return prefix
    pytest.skip("namespaces are not to be had here")


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    home = tmp_path_factory.mktemp("template")
    with opened(home) as database, database.writing() as connection:
        connection.exec_driver_sql("CREATE TABLE kept AS SELECT 1 AS n")
    return home


@pytest.fixture
def used_home(request, template, tmp_path_factory):
    """A home whose server is stopped, with one row in the table `kept`."""
    home = tmp_path_factory.mktemp("h") / getattr(request, "param", "h")
    shutil.copytree(template, home)
    yield home
    assert servers_in(home) == []
    shutil.rmtree(home)


long_home = pytest.mark.parametrize("used_home", [LONG_NAME], ids=["long"], indirect=True)
either_home = pytest.mark.parametrize(
    "used_home", ["h", LONG_NAME], ids=["short", "long"], indirect=True
)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Behind a private folder, and too long for a socket's path."""
    private = tmp_path_factory.mktemp("private")
    private.chmod(0o700)
    return private / LONG_NAME


def test_commands_may_start_at_once_on_nothing_and_the_last_stops_the_server(home):
    commands = [start("agency", "create", f"a{n}", "--json", QISREG_HOME=home) for n in range(4)]
    assert [json.loads(c.communicate()[0])["name"] for c in commands] == ["a0", "a1", "a2", "a3"]
    assert servers_in(home) == []
    for folder in (home.parent, home / "database"):
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700


def test_a_killed_server_is_started_again_with_nothing_lost(home):
    with Registry(home=home) as registry:
        publish(registry, library("a:l:1", gate("G")))
        (server,) = servers_in(home)
        assert server.net_connections("inet") == []
        backends = server.children()
        server.kill()
        eventually(lambda: not any(map(is_alive, backends)))
        assert registry.get("a:l").urn == "urn:qis:a:l:1"
    assert servers_in(home) == []


def test_a_home_that_cannot_be_used_says_so(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(Unavailable, match="QISREG_HOME"):
        Registry(home=tmp_path / "file").get("qisreg:core")


def test_a_command_in_another_container_leaves_one_server_and_a_clean_audit(container, tmp_path):
    def command(*arguments, prefix=()):
        line = [*prefix, *COMMAND, *arguments, "--json"]
        return json.loads(subprocess.check_output(line, env=environment(QISREG_HOME=tmp_path)))

    with serve_process(QISREG_HOME=tmp_path, QISREG_PROCESSES=1):
        (server,) = servers_in(tmp_path)
        assert "urn:qis:qisreg:core:1.0.0" in str(command("list", prefix=container))
        with Registry(home=tmp_path) as registry:
            publish(registry, library("a:l:1", gate("G")))
        assert servers_in(tmp_path) == [server]
        assert (tmp_path / "database/server.log").read_text().count("starting PostgreSQL") == 1
    assert servers_in(tmp_path) == []
    with Registry(home=tmp_path) as registry:
        assert registry.get("a:l").urn == "urn:qis:a:l:1"
        assert command("audit")["problems"] == []


def test_first_starts_at_once_in_several_containers_share_one_server(container, tmp_path):
    with contextlib.ExitStack() as stack:
        users = [stack.enter_context(user_process(tmp_path, *container)) for _ in range(3)]
        assert len({start_time_seen_by(user) for user in users}) == 1
        assert len(servers_in(tmp_path)) == 1
    assert [user.returncode for user in users] == [0, 0, 0]
    assert servers_in(tmp_path) == []
    assert [path.name for path in tmp_path.glob("database/data*")] == ["data"]


def test_the_last_user_stops_a_server_that_it_cannot_see(container, used_home):
    with opened(used_home) as database, user_process(used_home, *container) as user:
        assert start_time_seen_by(user) == scalar(database, STARTED)
        database.close()
        assert len(servers_in(used_home)) == 1
    assert servers_in(used_home) == []
    assert not (used_home / "database/data/postmaster.pid").exists(), "it was not a clean stop"


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_process_with_the_servers_number_is_never_signalled(used_home, is_killed):
    pid_file = used_home / "database/data/postmaster.pid"
    # As the server's own user, so that the server could signal it too.
    user = launcher.UNPRIVILEGED_USER if os.geteuid() == 0 else None
    bystander = subprocess.Popen(["cat"], stdin=subprocess.PIPE, user=user)
    with bystander, opened(used_home):
        number, rest = pid_file.read_text().split("\n", 1)
        pid_file.write_text(f"{bystander.pid}\n{rest}")
        if is_killed:
            os.kill(int(number), signal.SIGKILL)
    assert bystander.returncode == 0


def test_a_server_that_ends_with_its_container_is_started_again(container, used_home):
    with user_process(used_home, *container) as user:
        first = start_time_seen_by(user)
        with opened(used_home) as database:
            assert scalar(database, STARTED) == first
            with database.writing() as connection:
                connection.exec_driver_sql("INSERT INTO kept VALUES (2)")
            user.communicate()
            assert servers_in(used_home) == []
            assert scalar(database, "SELECT sum(n) FROM kept") == 3


@long_home
@pytest.mark.parametrize("view", ["private /tmp", "short path", "long path"])
def test_a_long_homes_server_is_reached_from_any_container(
    container, used_home, tmp_path_factory, view
):
    if view == "private /tmp":
        # All of /tmp would hide the home too.
        home = used_home
        mount = after_mount("-t", "tmpfs", "none", sockets_of_first_release(home))
    else:
        home = tmp_path_factory.mktemp("h") / (LONG_NAME if view == "long path" else "h")
        home.mkdir()
        mount = after_mount("--bind", used_home, home)
    with opened(used_home) as database, user_process(home, *container, *mount) as user:
        assert start_time_seen_by(user) == scalar(database, STARTED)
        database.close()
    assert user.returncode == 0


def test_no_server_starts_while_a_killed_ones_backend_is_left(used_home, monkeypatch):
    with opened(used_home) as database:
        (server,) = servers_in(used_home)
        with psycopg.connect(database.conninfo) as connection:
            backend = psutil.Process(connection.info.backend_pid)
            backend.suspend()
        try:
            server.kill()
            eventually(lambda: not is_alive(server))
            with monkeypatch.context() as patch:
                patch.setattr(embedded, "_WAIT_SECONDS", 0.2)
                with pytest.raises(Unavailable, match=r"a PostgreSQL process is using .* end it"):
                    Database.open(home=used_home)
        finally:
            backend.resume()
        assert scalar(database, "SELECT n FROM kept") == 1


@either_home
def test_a_server_of_the_first_release_is_used_and_stopped(container, used_home):
    with server_of_first_release(used_home) as server:
        with user_process(used_home, *container) as user:
            assert start_time_seen_by(user)
            assert [process.pid for process in servers_in(used_home)] == [server.pid]
        assert server.wait(120) == 0


@either_home
def test_a_killed_server_of_the_first_release_is_replaced(used_home):
    with server_of_first_release(used_home) as server:
        backends = psutil.Process(server.pid).children()
        server.kill()
    eventually(lambda: not any(map(is_alive, backends)))
    with opened(used_home) as database:
        assert scalar(database, "SELECT n FROM kept") == 1


@long_home
def test_a_server_of_the_first_release_that_is_out_of_reach_is_left_alone(used_home):
    sockets = sockets_of_first_release(used_home)
    with server_of_first_release(used_home) as server:
        hidden = sockets.rename(f"{sockets}-hidden")
        try:
            with pytest.raises(Unavailable, match=f"0.1.0 may be running .* socket in {sockets}"):
                Database.open(home=used_home)
        finally:
            hidden.rename(sockets)
        assert [process.pid for process in servers_in(used_home)] == [server.pid]
        assert (used_home / "database/data/postmaster.pid").read_text().split()[0] == str(
            server.pid
        )
    sockets.rmdir()


@either_home
def test_the_first_release_finds_the_server_where_it_looks(used_home):
    with opened(used_home) as database:
        data = used_home / "database" / "data"
        lines = (data / "postmaster.pid").read_text().split("\n")
        assert str(data) in psutil.Process(int(lines[0])).cmdline()
        assert lines[7].strip() == "ready"
        sockets = sockets_of_first_release(used_home)
        assert stat.S_ISDIR(sockets.lstat().st_mode)
        with psycopg.connect("user=qisreg dbname=postgres port=5432", host=str(sockets)) as old:
            assert old.execute(STARTED).fetchone() == (scalar(database, STARTED),)


@pytest.mark.parametrize(
    ("damaged", "words"),
    [
        ("pg_wal/0*", "could not locate a valid checkpoint record"),
        ("global/pg_control", "database files are incompatible with server"),
        ("postgresql.conf", "contains errors"),
    ],
)
def test_a_server_that_cannot_recover_is_tried_once_and_quoted(used_home, damaged, words):
    for path in (used_home / "database" / "data").glob(damaged):
        path.write_bytes(b"?" * 8192)
        if path.parent.name == "pg_wal":
            os.truncate(path, 16 << 20)
    log = used_home / "database" / "server.log"
    earlier = log.read_text()
    with pytest.raises(Unavailable, match=words) as failure:
        Database.open(home=used_home)
    attempt = log.read_text().removeprefix(earlier)
    assert attempt.count(words) == 1
    assert str(failure.value).endswith(f"{log} ends:\n{attempt.rstrip()}")


def test_a_long_recovery_is_waited_for(used_home, monkeypatch):
    folder = used_home / "database"
    (folder / "data/recovery.signal").touch()
    # The recovery lasts until the file `go` exists.
    (folder / "data/postgresql.auto.conf").write_text(
        "hot_standby = off\n"
        "restore_command = 'touch ../held; until [ -e ../go ]; do sleep 0.05; done; false'\n"
    )
    with user_process(used_home) as starter:
        eventually((folder / "held").exists)
        starter.kill()
    monkeypatch.setattr(embedded, "_WAIT_SECONDS", 0)
    with ThreadPoolExecutor(1) as pool:
        opening = pool.submit(Database.open, home=used_home)
        try:
            log = folder / "server.log"
            eventually(lambda: opening.done() or log.read_text().count("FATAL") > 3)
        finally:
            (folder / "go").touch()
    monkeypatch.undo()
    with contextlib.closing(opening.result()) as database:
        assert scalar(database, "SELECT n FROM kept") == 1


@pytest.mark.parametrize("content", [None, b"", b"\xff"], ids=["missing", "empty", "garbled"])
def test_a_damaged_version_file_is_named_and_nothing_is_made_anew(used_home, content):
    path = used_home / "database" / "data" / "PG_VERSION"
    path.unlink() if content is None else path.write_bytes(content)
    with pytest.raises(Unavailable, match="PG_VERSION is missing or damaged"):
        Database.open(home=used_home)
    assert [folder.name for folder in used_home.glob("database/data*")] == ["data"]
