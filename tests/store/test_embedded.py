import json
import stat

import psutil
import pytest

from registry.client import Registry, Unavailable
from tests.documents import gate, library, publish
from tests.servers import eventually, start


def servers_in(home):
    running = psutil.process_iter(["cmdline"])
    return [p for p in running if str(home / "database" / "data") in (p.info["cmdline"] or ())]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Behind a private folder, and too long for a socket's path."""
    private = tmp_path_factory.mktemp("private")
    private.chmod(0o700)
    return private / ("a folder, " + "x" * 100)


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
        eventually(lambda: not any(p.is_running() and p.status() != "zombie" for p in backends))
        assert registry.get("a:l").urn == "urn:qis:a:l:1"
    assert servers_in(home) == []


def test_a_home_that_cannot_be_used_says_so(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(Unavailable, match="QISREG_HOME"):
        Registry(home=tmp_path / "file").get("qisreg:core")
