"""Object reads against an empty Flask route on the same gunicorn, then a long mix of requests.

The load comes from wrk (Debian's `wrk`), on loopback, and shares the machine with the server.
"""

import argparse
import contextlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import psutil

from cli.supervision import listening
from registry.client import Registry
from registry.web.server import site
from tests.benchmarks.libraries import CIRCUITS_EACH, write_libraries
from tests.servers import drain, environment, eventually, serve_process

SCRIPT = Path(__file__).with_name("load.lua")
READS = {
    "item": "`GET /objects/ITEM`",
    "release": "`GET /objects/RELEASE`",
    "content": "`GET /objects/RELEASE/content`",
}


def application():
    """The site, with a bare Flask application beside it that has none of its hooks."""
    from flask import Flask

    bare, app = Flask("bare"), site()
    bare.add_url_rule("/empty", view_func=lambda: "")
    inner = app.wsgi_app
    app.wsgi_app = lambda env, start: (bare if env["PATH_INFO"] == "/empty" else inner)(env, start)
    return app


@contextlib.contextmanager
def wrk(url, kind, seconds, options, token=""):
    command = ["wrk", "-t1", f"-c{options.connections}", f"-d{seconds}s", "--timeout", "60s"]
    arguments = [kind, str(options.libraries), token]
    with subprocess.Popen(
        [*command, "-s", SCRIPT, url, "--", *arguments], stdout=subprocess.PIPE
    ) as process:
        yield process


def result_of(process):
    return json.loads(process.communicate()[0].splitlines()[-1])


def reads(home, options):
    with listening("127.0.0.1", 0) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        script = (
            "from registry.web.server import serve\n"
            f"from {__spec__.name} import application\n"
            f"serve(application, {os.getpid()}, {listener.fileno()})"
        )
        server = subprocess.Popen(
            [sys.executable, "-c", script], pass_fds=[listener.fileno()],
            env=environment(QISREG_HOME=home), stderr=subprocess.DEVNULL,
        )  # fmt: skip
    rates = {kind: [] for kind in ("empty", *READS)}
    try:
        eventually(lambda: httpx.get(f"{url}/healthz", timeout=60).is_success)
        for _ in range(1 + options.rounds):
            for kind, measured in rates.items():
                with wrk(url, kind, 4, options) as process:
                    result = result_of(process)
                assert list(result["statuses"]) == ["200"], result
                measured.append(result["rate"])
    finally:
        server.terminate()
        server.wait()
    empty, *others = (statistics.median(measured[1:]) for measured in rates.values())
    print("| Request | A second | Share of the empty route's rate |\n| --- | --- | --- |")
    print(f"| An empty Flask route | {empty:,.0f} | 1 |")
    for title, rate in zip(READS.values(), others, strict=True):
        print(f"| {title} | {rate:,.0f} | {rate / empty:.2f} |")


def megabytes(process):
    total = 0
    for member in psutil.Process(process.pid).children(recursive=True):
        with contextlib.suppress(psutil.Error):
            total += member.memory_info().rss
    return total / 1e6


def mix(home, token, options):
    settings = {"QISREG_HOME": home, "QISREG_RATE_REQUESTS": 1e6, "QISREG_RATE_SECONDS": 1e6}
    with (
        serve_process(stderr=subprocess.DEVNULL, **settings) as (url, server),
        wrk(url, "mix", options.mix_seconds, options, token) as process,
    ):
        memory = []
        for _ in range(10):
            time.sleep(options.mix_seconds / 10 - 0.1)
            memory.append(f"{megabytes(server):,.0f}")
        result = result_of(process)
    statuses = ", ".join(
        f"{count:,} of {status}" for status, count in sorted(result["statuses"].items())
    )
    print(
        f"\nMix for {options.mix_seconds} s: {result['rate']:,.0f} requests a second; {statuses}."
    )
    print(f"Broken connections: {result['errors']}. 99% within {result['p99']:,.0f} ms.")
    print(f"Memory of the server's processes at each tenth of the run, in MB: {', '.join(memory)}.")
    assert not result["errors"]
    assert not any(status >= "500" for status in result["statuses"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--libraries", type=int, default=2000)
    parser.add_argument("--connections", type=int, default=32)
    parser.add_argument("--rounds", type=int, default=3, help="of reads; 0 skips them")
    parser.add_argument("--mix-seconds", type=int, default=300, help="0 skips the mix")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, Registry(home=Path(scratch, "home")) as registry:
        home, folder = Path(scratch, "home"), Path(scratch, "libraries")
        write_libraries(folder, options.libraries)
        registry.publish(folder)
        started = time.perf_counter()
        drain(registry.api.database)
        circuits, seconds = options.libraries * CIRCUITS_EACH, time.perf_counter() - started
        with registry.api.database.writing() as connection:
            size = connection.exec_driver_sql(
                "SELECT pg_database_size(current_database())"
            ).scalar()
        print(f"{circuits:,} circuits take {size / 1e6:,.0f} MB in the database.")
        print(f"One worker verified them in {seconds:.0f} s.\n")
        if options.rounds:
            reads(home, options)
        if options.mix_seconds:
            token = registry.api.call("POST", "/operator/tokens", json={"agencies": ["load"]})
            mix(home, token["token"], options)


if __name__ == "__main__":
    main()
