"""Runs jobs from the queue, takes up those of dead workers, and outlives database outages."""

import asyncio
import contextlib
import logging
import signal
import threading
from collections.abc import Callable, Sequence
from typing import Any

import procrastinate
import psycopg

from registry.errors import Unavailable
from registry.settings import Setting
from registry.store import jobs
from registry.store.database import Database
from registry.verification.runner import VerificationRunner
from registry.worker.verifying import verify_release

STALLED_SECONDS = Setting(
    "QISREG_STALLED_SECONDS", 10, "Silence after which a worker's job is given to another"
)
_TICK_SECONDS = 1.0
_DRAIN_TICK_SECONDS = 0.1
# A job that keeps failing is logged and dropped, and `qisreg reverify` queues it again.
_ATTEMPTS = 15
_OUTAGES = (Unavailable, procrastinate.exceptions.ConnectorException, psycopg.OperationalError)

Progress = Callable[[int], None]
IsDone = Callable[[], bool]
Chore = Callable[[Database, threading.Event], None]
_log = logging.getLogger(__name__)


class Worker:
    """`chores` are called every second, each in its own thread, with an event that says to stop."""

    def __init__(self, database: Database, chores: Sequence[Chore] = ()) -> None:
        self._database = database
        self._chores = chores
        self._stop = threading.Event()
        self._examiner = VerificationRunner()

    def run(self) -> None:
        """Until the process is told to end."""
        threads = [
            threading.Thread(target=self._repeat, args=(c,), daemon=True) for c in self._chores
        ]
        for thread in threads:
            thread.start()
        self._run(None)
        for thread in threads:
            thread.join(timeout=5)

    def drain(
        self, progress: Progress = lambda left: None, until: Callable[[], bool] = lambda: False
    ) -> None:
        """Until no job is left, or `until` holds. `progress` is told how many are left."""

        def is_done() -> bool:
            left = self._unfinished()
            progress(left)
            return left == 0 or until()

        if not is_done():
            self._run(is_done)

    def _run(self, is_done: IsDone | None) -> None:
        try:
            asyncio.run(self._supervise(is_done))
        finally:
            self._stop.set()
            self._examiner.close()

    def _repeat(self, chore: Chore) -> None:
        while not self._stop.wait(_TICK_SECONDS):
            try:
                chore(self._database, self._stop)
            except Unavailable as error:
                _log.warning("%s", error)
            except Exception:
                _log.exception("a chore failed")

    async def _supervise(self, is_done: IsDone | None) -> None:
        if is_done is None:
            for number in (signal.SIGTERM, signal.SIGINT):
                asyncio.get_running_loop().add_signal_handler(number, self._stop.set)
        while not self._stop.is_set():
            try:
                await asyncio.to_thread(self._unfinished)
                await self._work(is_done)
            except _OUTAGES as error:
                if is_done is not None and isinstance(error, Unavailable):
                    raise
                _log.warning("the worker lost the database, and will try again: %s", error)
                await asyncio.sleep(_TICK_SECONDS)

    def _unfinished(self) -> int:
        with self._database.writing() as connection:
            return jobs.unfinished(connection)

    async def _work(self, is_done: IsDone | None) -> None:
        """One connection's worth of work: until told to stop, drained, or cut off."""
        connector = procrastinate.PsycopgConnector(
            conninfo=self._database.conninfo, min_size=1, max_size=3, timeout=5
        )
        app = procrastinate.App(connector=connector)
        retry = procrastinate.RetryStrategy(max_attempts=_ATTEMPTS, linear_wait=1)
        app.task(name=jobs.VERIFY, retry=retry)(self._verify)
        async with app.open_async():
            worker = asyncio.create_task(
                app.run_worker_async(
                    install_signal_handlers=False,
                    delete_jobs="always",
                    fetch_job_polling_interval=_TICK_SECONDS,
                    update_heartbeat_interval=STALLED_SECONDS.number / 5,
                    stalled_worker_timeout=STALLED_SECONDS.number * 6,
                )
            )
            try:
                await self._watch(app, worker, is_done)
            except asyncio.CancelledError:
                self._stop.set()
                raise
            finally:
                if self._stop.is_set():
                    self._examiner.interrupt()
                worker.cancel()
                with contextlib.suppress(asyncio.CancelledError):
                    await worker

    async def _watch(
        self, app: procrastinate.App, worker: asyncio.Task[None], is_done: IsDone | None
    ) -> None:
        # A job whose end could not be written stays "doing" for as long as its worker lives, and
        # shows only as a task's lost exception. Starting over makes it a dead worker's job.
        lost: list[dict[str, Any]] = []
        asyncio.get_running_loop().set_exception_handler(lambda _, context: lost.append(context))
        while not self._stop.is_set() and not worker.done():
            if lost:
                _log.warning("the worker starts over: %s", lost[0].get("exception"))
                return
            silence = STALLED_SECONDS.number
            for job in await app.job_manager.get_stalled_jobs(seconds_since_heartbeat=silence):
                # Another worker may be putting the same job back.
                with contextlib.suppress(procrastinate.exceptions.ConnectorException):
                    await app.job_manager.retry_job(job)
            if is_done is not None and await asyncio.to_thread(is_done):
                self._stop.set()
                return
            await asyncio.sleep(_DRAIN_TICK_SECONDS if is_done else _TICK_SECONDS / 2)

    def _verify(self, release_id: int) -> None:
        verify_release(self._database, self._examiner, release_id)
