"""Queries and bulk publishing against BaseX (Debian's `basex`), and against a tenth of the data.

All servers run at once, on loopback, and take turns at each query. Ours is asked over HTTP and
BaseX over its own protocol, each on a connection that stays open. Every round has other constants,
the first rounds only warm up, and the median counts. Every answer must equal BaseX's.
"""

import argparse
import contextlib
import hashlib
import os
import random
import socket
import statistics
import subprocess
import tempfile
import threading
import time
from collections import defaultdict
from pathlib import Path

import httpx
import psutil

from tests.benchmarks.libraries import CIRCUITS_EACH, write_libraries
from tests.servers import eventually, serve_process, start

ID = "/Identification/ID/string()"
# Each `{text}` is left out as people type it, and is `/text()` as BaseX's index likes it.
LOOKUPS = {
    "by ID": "//Circuit[Identification/ID{text} = 'c{library}_{position}']/Name/string()",
    "by gate used": "//Circuit[.//GateRef/ID{text} = 'FREDKIN'][@size != {size}]" + ID,
    "by size and step count": "//Circuit[@size = {size} and count(Step) > {steps}]" + ID,
    "by part of a name": "//Circuit[contains(Name{text}, 'it {library} ')]" + ID,
}
SCANS = {
    "unplannable, by circuit": (
        "count(//Circuit[Step[{position} + 1]/Operation/GateRef/ID = "
        "Step[last() - {position}]/Operation/GateRef/ID][@size mod {size} != 0])"
    ),
    "unplannable, by operation": "count(//Operation[Map[1]/@qubit = Map[2]/@qubit + {size}])",
    "XQuery, gate use grouped": (
        "for $use in //GateRef/ID group by $gate := string($use) "
        "order by $gate return concat($gate, ' ', count($use) + {steps})"
    ),
}
WARM_UP = 3


class BaseX:
    """A client of its server protocol."""

    def __init__(self, connection):
        self._stream = connection.makefile("rwb")
        realm, _, nonce = self._receive().partition(":")
        secret = hashlib.md5(f"admin:{realm}:admin".encode()).hexdigest()
        self._send("admin", hashlib.md5((secret + nonce).encode()).hexdigest())
        assert self._stream.read(1) == b"\0", "BaseX refused the login"

    def _send(self, *texts):
        self._stream.write(b"".join(text.encode() + b"\0" for text in texts))
        self._stream.flush()

    def _receive(self):
        return b"".join(iter(lambda: self._stream.read(1) or b"\0", b"\0")).decode()

    def execute(self, command):
        self._send(command)
        result, information = self._receive(), self._receive()
        assert self._stream.read(1) == b"\0", information
        return result

    def query(self, text):
        prolog = "declare default element namespace 'qis:1_1';"
        return self.execute(f"XQUERY {prolog} {text}").splitlines()


@contextlib.contextmanager
def basex_server(home):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    environment = os.environ | {"HOME": str(home), "JAVA_ARGS": f"-Dorg.basex.path={home}/"}
    command = ["basexserver", "-z", f"-n{address[0]}", f"-p{address[1]}"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}

    def connected():
        with contextlib.suppress(ConnectionRefusedError):
            return socket.create_connection(address)

    with subprocess.Popen(command, env=environment, cwd=home.parent, **quiet) as process:
        try:
            with eventually(connected) as connection:
                yield BaseX(connection), process
        finally:
            for member in family(process):
                member.terminate()


def family(process):
    parent = psutil.Process(process.pid)
    return [parent, *parent.children(recursive=True)]


class PeakMemory:
    """The most that a process and its descendants held at once, in MB, sampled until the end."""

    def __init__(self, process):
        self.megabytes, self._process, self._ended = 0, process, threading.Event()
        self._watcher = threading.Thread(target=self._watch)

    def __enter__(self):
        self._watcher.start()
        return self

    def __exit__(self, *_):
        self._ended.set()
        self._watcher.join()

    def _watch(self):
        while not self._ended.wait(0.2):
            with contextlib.suppress(psutil.Error):
                held = sum(member.memory_info().rss for member in family(self._process))
                self.megabytes = max(self.megabytes, held / 1e6)


class Ours:
    def __init__(self, stack, home):
        self._home = home
        server = serve_process("--no-worker", stderr=subprocess.DEVNULL, QISREG_HOME=home)
        url, self.process = stack.enter_context(server)
        self._client = stack.enter_context(httpx.Client(base_url=url, timeout=600))

    def publish(self, folder):
        """`qisreg publish DIR`, from its start to its end: seconds and peak memory."""
        began = time.perf_counter()
        with (
            start("publish", folder, QISREG_HOME=self._home) as process,
            PeakMemory(process) as peak,
        ):
            process.communicate()
            seconds = time.perf_counter() - began
        assert process.returncode == 0
        return seconds, peak.megabytes

    def query(self, text):
        request, values = {"xquery" if text.startswith("for") else "xpath": text, "limit": 1000}, []
        while True:
            page = self._client.post("/api/v1/query", json=request).raise_for_status().json()
            values += [result["value"] for result in page["items"]]
            if page["next"] is None:
                return values
            request["cursor"] = page["next"]


def timed(function, *arguments):
    began = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - began, result


def medians(template, rounds, libraries, basex, large, small):
    """Milliseconds for each contender. The constants name what both of our registries have."""
    rng, times = random.Random(template), defaultdict(list)
    for _ in range(WARM_UP + rounds):
        constants = {
            "library": rng.randrange(libraries),
            "position": rng.randrange(CIRCUITS_EACH),
            "size": rng.randint(3, 60),
            "steps": rng.randint(150, 185),
        }
        plain = template.format(text="", **constants)
        turns = {"basex": (basex, plain), "ours": (large, plain), "small": (small, plain)}
        if "{text}" in template:
            turns["text"] = basex, template.format(text="/text()", **constants)
        answers = {}
        for name, (server, text) in turns.items():
            # A scan has just emptied the processor's caches, which a busy server's would not be.
            server.query("count(/GateLibrary)")
            seconds, answers[name] = timed(server.query, text)
            times[name].append(seconds * 1000)
        # BaseX keeps documents in the order that the folder lists them.
        assert sorted(answers["ours"]) == sorted(answers["basex"]), plain
    return {name: statistics.median(spent[WARM_UP:]) for name, spent in times.items()}


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def figures(name, unit, found):
    ours, basex = found["ours"], found["basex"]
    ratio = f"{basex / ours:.1f}× faster" if ours < basex else f"{ours / basex:.1f}× slower"
    times = [
        f"{found[k]:,.1f} {unit}" if k in found else "" for k in ("ours", "basex", "text", "small")
    ]
    row(name, *times[:3], ratio, times[3], f"{ours / found['small']:.1f}×")


def run(scratch, count, rounds, stack):
    tenth = max(count // 10, 1)
    write_libraries(scratch / "all", count)
    write_libraries(scratch / "tenth", tenth)
    basex, basex_process = stack.enter_context(basex_server(scratch / "basex"))
    large, small = Ours(stack, scratch / "large"), Ours(stack, scratch / "small")
    with PeakMemory(basex_process) as creating:
        created, _ = timed(basex.execute, f"CREATE DB libraries {scratch / 'all'}")
    published, memory = large.publish(scratch / "all")
    less, less_memory = small.publish(scratch / "tenth")
    # Our built-in libraries are in every scope, so BaseX gets them too.
    built_in = "(/GateLibrary, /CircuitLibrary)[Identification/Agency = 'qisreg']"
    for number, text in enumerate(small.query(built_in)):
        (path := scratch / f"built-in-{number}.xml").write_text(text)
        basex.execute(f"ADD {path}")
    basex.execute("OPTIMIZE ALL")

    circuits = [f"{n * CIRCUITS_EACH:,} circuits" for n in (count, tenth)]
    row(
        circuits[0],
        "qisreg",
        "BaseX",
        "BaseX, `text()`",
        "qisreg is",
        f"qisreg, {circuits[1]}",
        "growth",
    )
    row(*["---"] * 7)
    figures("publishing", "s", {"ours": published, "basex": created, "small": less})
    for name, template in LOOKUPS.items():
        figures(name, "ms", medians(template, rounds, tenth, basex, large, small))
    with PeakMemory(large.process) as serving, PeakMemory(basex_process) as scanning:
        loading, _ = timed(large.query, "count(/*/*[1])")
        for name, template in SCANS.items():
            figures(name, "ms", medians(template, rounds // 3 + 1, tenth, basex, large, small))
    print(
        f"\nEvery answer equals BaseX's. The first scan took {loading:.1f} s, to load the scope.\n"
    )
    row("Peak memory, without PostgreSQL", "qisreg", "BaseX", f"qisreg, {circuits[1]}")
    row(*["---"] * 4)
    row("publishing", *(f"{mb:,.0f} MB" for mb in (memory, creating.megabytes, less_memory)))
    row("serving scans", *(f"{peak.megabytes:,.0f} MB" for peak in (serving, scanning)), "")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--libraries", type=int, default=2000)
    parser.add_argument("--rounds", type=int, default=15)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as stack:
        run(Path(scratch), options.libraries, options.rounds, stack)


if __name__ == "__main__":
    main()
