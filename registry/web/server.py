"""Serves the site under gunicorn, on a socket that the parent process has bound."""

import os
import shutil
import signal
import sys
import tempfile
from collections.abc import Callable
from typing import Any

from gunicorn.app.base import BaseApplication

from registry import logs
from registry.confinement import end_with_parent
from registry.settings import Setting

PROCESSES = Setting("QISREG_PROCESSES", 0, "Server processes; 0 means one for each core, up to 4")
THREADS = Setting("QISREG_THREADS", 24, "Requests that one server process handles at once")


class Server(BaseApplication):  # type: ignore[misc]
    """A gunicorn server. `factory` makes the application, once in each process."""

    def __init__(self, descriptor: int, factory: Callable[[], Any]) -> None:
        self._descriptor = descriptor
        self._factory = factory
        super().__init__()

    def load_config(self) -> None:
        options = {
            "bind": f"fd://{self._descriptor}",
            "workers": PROCESSES.value or min(os.cpu_count() or 1, 4),
            "worker_class": "gthread",
            "threads": THREADS.value,
            "graceful_timeout": 5,
            "timeout": 120,
            "keepalive": 30,
            "loglevel": "warning",
            "limit_request_line": 8190,
            "control_socket_disable": True,
            # QISREG_PROXIES alone decides whose forwarding headers are believed.
            "forwarded_allow_ips": "",
            "worker_exit": _close,
        }
        for name, value in options.items():
            if name in self.cfg.settings:
                self.cfg.set(name, value)

    def load(self) -> Any:
        return self._factory()


def site() -> Any:
    from registry.catalog.bootstrap import open_registry
    from registry.web.application import create_site

    logs.install()
    return create_site(open_registry())


def _close(_: object, worker: Any) -> None:
    services = getattr(getattr(worker, "wsgi", None), "extensions", {}).get("qisreg")
    if services is not None:
        services.close()
        services.database.close()
        # A request that outlasts the grace period must not keep the process, and with it other
        # clients' connections, alive. What it had not committed is rolled back.
        os._exit(0)


def serve(factory: Callable[[], Any], parent: int, descriptor: int) -> None:
    """Serves on an inherited socket until told to stop, or until the parent process is gone."""
    end_with_parent(parent, signal.SIGTERM)
    # Where the processes add up their metrics. Only the first of them clears it away.
    folder, first = tempfile.mkdtemp(prefix="qisreg-metrics-"), os.getpid()
    os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
    try:
        Server(descriptor, factory).run()
    finally:
        if os.getpid() == first:
            shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    serve(site, *map(int, sys.argv[1:]))
