"""Runs untrusted work in a child process that has a memory cap and can be killed."""

import contextlib
import gc
import os
import pickle
import queue
import resource
import signal
import socket
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any, Protocol, TypeVar, TypeVarTuple

import psutil

from registry.errors import Busy, OutOfMemory, OutOfTime, RegistryError
from registry.settings import Setting

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")

_POLL_SECONDS = 0.05
_STARTUP_SECONDS = 120
# Only limits cross into the child, so that no secret is there to be read.
_PASSED_ON = ("QISREG_MAX_", "QISREG_DEFAULT_", "OPENBLAS_", "OMP_", "LD_LIBRARY_PATH")


class ChildFailed(Exception):
    """The child crashed or raised something unforeseen: our fault, not its input's."""


class ChildDied(ChildFailed):
    """The child ended with no answer. It may have been killed, so one more try is worthwhile."""


class Interrupted(Exception):
    """The work was called off from another thread, and has no result."""


class Confined:
    """One child process, started when first needed and again after it is killed.

    Functions are pickled, so each must stand at the top of a module, and they run one at a time.
    State that they keep in their modules lasts until the child ends. A `RegistryError` comes back
    as itself. The `preload` modules are imported before any time limit starts.
    """

    def __init__(self, seconds: Setting, memory: Setting, preload: Sequence[str] = ()) -> None:
        self._seconds = seconds
        self._memory = memory
        self._preload = preload
        self._child: tuple[subprocess.Popen[bytes], Connection] | None = None
        self._interrupted = False

    def interrupt(self) -> None:
        self._interrupted = True

    def call(
        self,
        function: Callable[[*Arguments], Result],
        *arguments: *Arguments,
        seconds: float | None = None,
    ) -> Result:
        """Runs a function in the child. `seconds` replaces the time limit."""
        result: Result
        (result,) = self._exchange(function, arguments, False, seconds)
        return result

    def call_with_retry(
        self, function: Callable[[*Arguments], Result], *arguments: *Arguments
    ) -> Result:
        """Like `call`, but tries once more in a new child if this one dies."""
        with contextlib.suppress(ChildDied):
            return self.call(function, *arguments)
        return self.call(function, *arguments)

    def stream(
        self,
        function: Callable[[*Arguments], Iterator[Result]],
        *arguments: *Arguments,
        seconds: float | None = None,
    ) -> Iterator[Result]:
        """Runs a generator in the child. What it yields before a limit is hit still arrives."""
        return self._exchange(function, arguments, True, seconds)

    def close(self) -> None:
        if self._child is not None:
            (process, connection), self._child = self._child, None
            process.kill()
            process.wait()
            connection.close()

    def __enter__(self) -> "Confined":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def is_running(self) -> bool:
        return self._child is not None and self._child[0].poll() is None

    def _exchange(
        self,
        function: Callable[..., Any],
        arguments: tuple[Any, ...],
        streams: bool,
        seconds: float | None,
    ) -> Iterator[Any]:
        if self._interrupted:
            raise Interrupted
        settled = False
        try:
            connection = self._connection()
            with contextlib.suppress(OSError):  # A child that died is noticed on receiving.
                connection.send((function, arguments, streams))
            deadline = time.monotonic() + (self._seconds.number if seconds is None else seconds)
            while not settled:
                kind, value = self._receive(deadline)
                if kind == "memory":
                    raise self._out_of_memory()
                if kind == "crash":
                    raise ChildFailed(value)
                settled = kind != "value"
                if kind == "error":
                    raise value
                if kind == "value":
                    yield value
        finally:
            if not settled:
                self.close()

    def _connection(self) -> Connection:
        if self._child is not None and self.is_running:
            return self._child[1]
        self.close()
        ours, theirs = socket.socketpair()
        environment = {k: v for k, v in os.environ.items() if k.startswith(_PASSED_ON)}
        environment |= {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "PYTHONUTF8": "1"}
        command = [sys.executable, "-P", "-m", __name__, str(os.getpid()), str(theirs.fileno())]
        with theirs:
            process = subprocess.Popen(
                [*command, str(self._memory.value), *self._preload],
                stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()], env=environment, cwd="/", start_new_session=True,
            )  # fmt: skip
        self._child = process, Connection(ours.detach())
        self._receive(time.monotonic() + _STARTUP_SECONDS)
        return self._child[1]

    def _receive(self, deadline: float) -> tuple[str, Any]:
        assert self._child is not None
        process, connection = self._child
        while not connection.poll(_POLL_SECONDS):
            if self._interrupted:
                raise Interrupted
            # Watched from outside, since native engines reserve far more than they ever touch.
            with contextlib.suppress(psutil.Error):
                if psutil.Process(process.pid).memory_info().rss > self._memory.value:
                    raise self._out_of_memory()
            if time.monotonic() > deadline:
                raise OutOfTime(self._seconds.exceeded("it ran out of time"))
        try:
            message: tuple[str, Any] = connection.recv()
        except (EOFError, OSError):
            raise ChildDied(f"the process ended with status {process.wait()}") from None
        return message

    def _out_of_memory(self) -> OutOfMemory:
        return OutOfMemory(self._memory.exceeded("it ran out of memory"))


class Runner(Protocol):
    """Anything that runs functions, confined or not."""

    def call(self, function: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result: ...


class Unconfined:
    """Runs functions in this process: for the operator's own work, which needs no guard."""

    def call(self, function: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        return function(*arguments)


class ConfinedPool:
    """Lends children to threads. Past `waiting` callers in line, more are turned away."""

    def __init__(self, size: int, waiting: int, make: Callable[[], Confined]) -> None:
        self.size = max(size, 1)
        self._all = [make() for _ in range(self.size)]
        # Last in, first out: a warm child is used again before another is started.
        self._idle: queue.LifoQueue[Confined] = queue.LifoQueue()
        self._places = threading.BoundedSemaphore(self.size + waiting)
        for child in self._all:
            self._idle.put(child)

    @contextlib.contextmanager
    def borrow(self, patient: bool = False) -> Iterator[Confined]:
        """Lends a child. A `patient` caller, whose work is under way, is never turned away."""
        if not self._places.acquire(blocking=patient):
            raise Busy("the registry is busy with requests of this kind; try again shortly")
        child = self._idle.get()
        try:
            yield child
        finally:
            self._idle.put(child)
            self._places.release()

    def call(self, function: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        with self.borrow() as child:
            return child.call_with_retry(function, *arguments)

    def close(self) -> None:
        for child in self._all:
            child.close()


def _serve(connection: Connection) -> None:
    while True:
        function, arguments, streams = connection.recv()
        try:
            for value in function(*arguments) if streams else [function(*arguments)]:
                connection.send_bytes(pickle.dumps(("value", value), pickle.HIGHEST_PROTOCOL))
            connection.send(("done", None))
        except RegistryError as error:
            connection.send(("error", error))
        except MemoryError:
            connection.send(("memory", None))
        except Exception:
            connection.send(("crash", traceback.format_exc()))
        del arguments


def end_with_parent(parent: int, how: signal.Signals) -> None:
    """Have this process sent a signal once its parent is gone, even if that was killed.

    The parent says who it is, since it may be gone before this process gets to ask.
    """

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os.kill(os.getpid(), how)

    threading.Thread(target=watch, daemon=True).start()


def _main(parent: str, descriptor: str, memory: str, *preload: str) -> None:
    end_with_parent(int(parent), signal.SIGKILL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # A backstop for one huge allocation that is filled between two looks from outside.
    with contextlib.suppress(ValueError, OSError):
        backstop = 2 * int(memory) + (2 << 30)
        resource.setrlimit(resource.RLIMIT_DATA, (backstop, backstop))
    for module in preload:
        import_module(module)
    # The work makes millions of small objects, which the collector would keep scanning.
    gc.set_threshold(200_000)
    connection = Connection(int(descriptor))
    connection.send(("ready", None))
    with contextlib.suppress(EOFError, OSError):
        _serve(connection)


if __name__ == "__main__":
    _main(*sys.argv[1:])
