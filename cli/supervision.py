"""Keeps the web server and a worker running, and ends them both when told to stop."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable

from registry.errors import RegistryError, Unavailable

_RESTART_SECONDS = 1.0
_STOP_SECONDS = 15
_ENDING_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


def listening(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, UnicodeError, TypeError) as error:
        raise RegistryError(f"cannot listen on {host}:{port}: {error}") from None


def supervise(listener: socket.socket, with_worker: bool, announce: Callable[[str], None]) -> None:
    descriptor, pid = listener.fileno(), str(os.getpid())
    commands = [(["registry.web.server", pid, str(descriptor)], [descriptor])]
    if with_worker:
        commands.append((["cli", "worker", "--supervisor", pid], []))
    stop = threading.Event()
    for number in _ENDING_SIGNALS:
        signal.signal(number, lambda *_: stop.set())
    children = [_start(*command) for command in commands]
    try:
        host, port = listener.getsockname()[:2]
        announce(f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}")
        while not stop.wait(_RESTART_SECONDS):
            if children[0].poll() is not None and children[0].returncode > 0:
                raise Unavailable("the web server could not start; the cause is above")
            for position, child in enumerate(children):
                if child.poll() is not None:
                    children[position] = _start(*commands[position])
    finally:
        _end(children)


def _start(arguments: list[str], descriptors: list[int]) -> subprocess.Popen[bytes]:
    # The child finds modules just where this process does, so none of a user's hides ours.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", *arguments],
        stdin=subprocess.DEVNULL, stdout=sys.stderr, pass_fds=descriptors, env=environment,
    )  # fmt: skip


def _end(children: list[subprocess.Popen[bytes]]) -> None:
    for child in children:
        child.terminate()
    deadline = time.monotonic() + _STOP_SECONDS
    for child in children:
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(max(deadline - time.monotonic(), 0))
        child.kill()
        child.wait()
