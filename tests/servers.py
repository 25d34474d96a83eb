"""Runs the product for tests: commands, a server in a thread, and `serve` as its own process."""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import httpx
from werkzeug.serving import WSGIRequestHandler, make_server

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "cli"]


@dataclass
class Result:
    status: int
    raw: bytes
    errors: str

    @property
    def text(self):
        return self.raw.decode()

    @property
    def json(self):
        return json.loads(self.raw)


def cli_runner(capfdbinary):
    from cli.main import run

    def command(*arguments, status=0):
        capfdbinary.readouterr()
        code = run([str(argument) for argument in arguments])
        output, errors = capfdbinary.readouterr()
        assert status is None or code == status, errors.decode()
        return Result(code, output, errors.decode())

    return command


class _Quiet(WSGIRequestHandler):
    def log(self, *_):
        pass


@contextlib.contextmanager
def serving(wsgi_app):
    """The URL of any WSGI application, served on loopback from a thread."""
    server = make_server("127.0.0.1", 0, wsgi_app, threaded=True, request_handler=_Quiet)
    thread = threading.Thread(target=server.serve_forever, args=(0.01,))
    thread.start()
    try:
        yield f"http://127.0.0.1:{server.port}"
    finally:
        server.shutdown()
        thread.join()
        server.server_close()


@contextlib.contextmanager
def served(database, wrap=lambda app: app):
    """The URL of the whole site, with no worker. `wrap` may put WSGI middleware round it."""
    from registry.web.application import create_site

    app = create_site(database)
    with contextlib.closing(app.extensions["qisreg"]), serving(wrap(app)) as url:
        yield url


def environment(**settings):
    return {**os.environ, "PYTHONPATH": str(ROOT), **{k: str(v) for k, v in settings.items()}}


def start(*arguments, stderr=None, **settings):
    """A command in its own process, with these environment variables."""
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.Popen(
        command, env=environment(**settings), stdout=subprocess.PIPE, stderr=stderr
    )


@contextlib.contextmanager
def running(*arguments, **options):
    with start(*arguments, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def serve_process(*arguments, port=0, **options):
    """`qisreg serve` under gunicorn: its URL and its process."""
    with running("serve", "--port", port, *arguments, **options) as process:
        url = process.stdout.readline().decode().split()[-1]
        httpx.get(f"{url}/api/v1/agencies", timeout=120).raise_for_status()
        yield url, process


def eventually(condition, seconds=120):
    """Waits for a condition's first true value. The bound only turns a hang into a failure."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.05)
    return value


def drain(database):
    from registry.worker.consumer import Worker

    Worker(database).drain()
