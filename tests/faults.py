"""Publishes to a registry that another mirrors, while killing the processes of both."""

import contextlib
import hashlib
import itertools
import queue
import random
import socket
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil

from harvesters.mirror import synchronisation
from registry.catalog.log.audit import audit
from registry.client import Registry
from tests.documents import circuit, gate, instance, library, step
from tests.servers import eventually, start

VICTIMS = ("postgres", "worker", "web process", "serve", "backend", "gunicorn", "confined process")


def is_alive(process):
    with contextlib.suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Host:
    """One `qisreg serve` with its embedded database. Only `serve` itself is restarted from here."""

    def __init__(self, home):
        self.home = home
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{self._port}"
        self._start()

    def _start(self):
        settings = {"QISREG_HOME": self.home, "QISREG_PROCESSES": 1, "QISREG_RATE_REQUESTS": 0}
        settings |= {"QISREG_MIRROR_INTERVAL_SECONDS": 0.05, "QISREG_STALLED_SECONDS": 4}
        with self.home.with_suffix(".log").open("ab") as log:
            self._serve = start("serve", "--port", self._port, stderr=log, **settings)

    def close(self):
        with self._serve:
            self._serve.terminate()

    def get(self, path, **params):
        """The JSON of a GET, or None while the host cannot give it."""
        with contextlib.suppress(httpx.HTTPError):
            response = httpx.get(self.url + path, params=params, timeout=60)
            return response.json() if response.is_success else None
        return None

    def _processes(self, kind):
        serve = psutil.Process(self._serve.pid)
        if kind in ("postgres", "backend"):
            pid_file = self.home / "database" / "data" / "postmaster.pid"
            server = psutil.Process(int(pid_file.read_text().split()[0]))
            assert str(pid_file.parent) in server.cmdline()
            return [server] if kind == "postgres" else server.children()
        named = {"worker" if "worker" in p.cmdline() else "gunicorn": p for p in serve.children()}
        web = named["gunicorn"].children()
        confined = [child for parent in (*web, named["worker"]) for child in parent.children()]
        return {"serve": [serve], "web process": web, "confined process": confined}.get(
            kind, [named.get(kind)]
        )

    def kill(self, kind, chance):
        """Kills one process of a kind in VICTIMS, and says whether there was one."""
        try:
            chance.choice([p for p in self._processes(kind) if is_alive(p)]).kill()
        except (psutil.Error, OSError, LookupError, AssertionError):
            return False
        if kind == "serve":
            self.close()
            eventually(self._port_is_free)
            self._start()
        return True

    def _port_is_free(self):
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", self._port)):
            return True
        return False


def document(number):
    """A gate library; every tenth is an instance, whose three releases must arrive together."""
    gates = library(f"a:g{number}:1", gate(f"G{number}"))
    if number % 10:
        return gates
    user = library(f"c{number}", circuit("c", step(f"G{number}"), step("H")))
    return instance(f"a:all{number}:1", gates, user)


def _publisher(origin, token, waiting, acknowledged, statuses):
    with httpx.Client(headers={"Authorization": f"Bearer {token}"}, timeout=120) as client:
        for text in iter(waiting.get, None):

            def attempt(text=text):
                with contextlib.suppress(httpx.TransportError):
                    response = client.post(f"{origin.url}/api/v1/releases", content=text)
                    statuses[response.status_code] += 1
                    return response.is_success and response.json()["releases"]
                return None

            releases = eventually(attempt)
            assert len({release["created"] for release in releases}) == 1, "a batch was partial"
            digest = hashlib.sha256(text.encode()).hexdigest()
            acknowledged.update({release["urn"]: digest for release in releases})


def _verdicts(host):
    with Registry(host.url) as remote:
        listed = remote.api.get_all("/releases", agency="a")["items"]
    return {release["urn"]: release["verdict"] for release in listed}


def run(folder, publishes, kills, seed=1):
    """Runs the trial, raising if anything is lost or wrong. Counts the kills and HTTP statuses."""
    chance, killed, statuses, acknowledged = random.Random(seed), Counter(), Counter(), {}
    with contextlib.ExitStack() as stack:
        origin, mirror = (
            stack.enter_context(contextlib.closing(Host(folder / name))) for name in ("a", "b")
        )
        eventually(lambda: origin.get("/healthz") and mirror.get("/healthz"))
        with Registry(home=origin.home) as operator:
            token = operator.api.call("POST", "/operator/tokens", json={"agencies": ["a"]})["token"]
        with Registry(home=mirror.home) as operator:
            synchronisation.add(operator.api.database, "origin", origin.url, (), None)
        waiting, numbers = queue.Queue(), iter(range(publishes))
        with ThreadPoolExecutor(4) as pool:
            shared = origin, token, waiting, acknowledged, statuses
            clients = [pool.submit(_publisher, *shared) for _ in range(4)]
            try:
                for turn, kind in zip(range(kills), itertools.cycle(VICTIMS)):
                    share = (turn + 1) * publishes // kills - turn * publishes // kills
                    for number in itertools.islice(numbers, share):
                        waiting.put(document(number))
                    # Each kill falls while publishes are still waiting, and so under way.
                    left = chance.randint(1, max(share // 2, 1))
                    eventually(lambda left=left: waiting.qsize() <= left)
                    host = mirror if turn % 3 == 2 else origin
                    eventually(lambda host=host, kind=kind: host.kill(kind, chance))
                    killed[kind] += 1
            finally:
                for _ in clients:
                    waiting.put(None)
        for client in clients:
            client.result()
        for host in (origin, mirror):
            _check(host, acknowledged)
    return killed, statuses


def _check(host, acknowledged):
    def settled():
        time.sleep(0.5)
        held = host.get("/healthz") and _verdicts(host)
        return (
            held and held.keys() >= acknowledged.keys() and "pending" not in held.values() and held
        )

    assert eventually(settled, 900) == dict.fromkeys(acknowledged, "passed")
    with Registry(home=host.home) as operator:
        logged = operator.api.get_all("/changes")["items"]
        ours = [(entry["urn"], entry["sha256"]) for entry in logged if entry["signature"]]
        assert sorted(ours) == sorted(acknowledged.items())
        with operator.api.database.snapshot() as connection:
            assert audit(connection, lambda done, total: None)["problems"] == []
