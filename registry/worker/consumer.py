"""The worker: runs jobs, retries those of dead workers, renews verdicts, and outlives outages."""

import asyncio
import contextlib
import logging
import signal
import threading
from collections.abc import Callable, Sequence
from typing import Any

import procrastinate
import psycopg

from registry.catalog import discovery, verdicts
from registry.errors import Unavailable
from registry.settings import Setting
from registry.store import jobs
from registry.store.database import Database
from registry.verification import VERSION
from registry.verification.runner import VerificationRunner
from registry.worker.tasks import verify_release

STALLED_SECONDS = Setting(
    "QISREG_STALLED_SECONDS", 10, "Silence after which a worker's job is given to another"
)
_TICK_SECONDS = 1.0
_DRAIN_TICK_SECONDS = 0.1
# A job that keeps failing is logged and dropped, and `qisreg reverify` queues it again.
_ATTEMPTS = 15
_OUTAGES = (Unavailable, procrastinate.exceptions.ConnectorException, psycopg.OperationalError)

IsDone = Callable[[], bool]
PeriodicTask = Callable[[Database, threading.Event], None]
_log = logging.getLogger(__name__)


class Worker:
    """A consumer of the job queue, which verifies one release at a time.

    Each `periodic` task is called every second in its own thread, with an event that says to stop.
    """

    def __init__(self, database: Database, periodic: Sequence[PeriodicTask] = ()) -> None:
        self._database = database
        self._periodic = periodic
        self._stop = threading.Event()
        self._runner = VerificationRunner()
        # Releases whose job raised here. Queueing them for renewal again and again would never end.
        self._failing: set[int] = set()

    def run(self) -> None:
        """Works until the process gets SIGTERM or SIGINT."""
        threads = [
            threading.Thread(target=self._repeat, args=(task,), daemon=True)
            for task in self._periodic
        ]
        for thread in threads:
            thread.start()
        self._run(None)
        for thread in threads:
            thread.join(timeout=5)

    def drain(
        self, progress: Callable[[int], None] = lambda left: None, until: IsDone = lambda: False
    ) -> None:
        """Works until no job is left, or `until` holds. `progress` is told how many are left."""

        def is_done() -> bool:
            left = self._replenish()
            progress(left)
            return left == 0 or until()

        if not is_done():
            self._run(is_done)

    def _run(self, is_done: IsDone | None) -> None:
        try:
            asyncio.run(self._supervise(is_done))
        finally:
            self._stop.set()
            self._runner.close()

    def _repeat(self, task: PeriodicTask) -> None:
        while not self._stop.wait(_TICK_SECONDS):
            try:
                task(self._database, self._stop)
            except Unavailable as error:
                _log.warning("%s", error)
            except Exception:
                _log.exception("a periodic task failed")

    async def _supervise(self, is_done: IsDone | None) -> None:
        if is_done is None:
            for number in (signal.SIGTERM, signal.SIGINT):
                asyncio.get_running_loop().add_signal_handler(number, self._stop.set)
        while not self._stop.is_set():
            try:
                # Unlike the queue's own connections, this starts an embedded server that is down.
                await asyncio.to_thread(self._replenish)
                await self._work(is_done)
            except _OUTAGES as error:
                if is_done is not None and isinstance(error, Unavailable):
                    raise
                _log.warning("the worker lost the database, and will try again: %s", error)
                await asyncio.sleep(_TICK_SECONDS)

    def _replenish(self) -> int:
        """If no job waits, queues renewals or else the search. Gives the number of jobs left."""
        with self._database.writing() as connection:
            failing = list(self._failing)
            left = verdicts.queue_outdated(connection, VERSION, failing)
            return left or discovery.queue_due(connection, failing)

    async def _work(self, is_done: IsDone | None) -> None:
        """Runs procrastinate's worker until it is stopped, is done or loses the database."""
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
                    self._runner.interrupt()
                worker.cancel()
                with contextlib.suppress(asyncio.CancelledError):
                    await worker

    async def _watch(
        self, app: procrastinate.App, worker: asyncio.Task[None], is_done: IsDone | None
    ) -> None:
        """Puts stalled jobs back on the queue, until `worker` ends or should be ended."""
        # If procrastinate cannot record that a job ended, the job stays "doing" while its worker
        # lives, and the only sign is an unhandled exception. A restart lets the job be retried.
        unhandled: list[dict[str, Any]] = []
        asyncio.get_running_loop().set_exception_handler(lambda _, error: unhandled.append(error))
        while not self._stop.is_set() and not worker.done():
            if unhandled:
                _log.warning("the worker starts over: %s", unhandled[0].get("exception"))
                return
            silence = STALLED_SECONDS.number
            for job in await app.job_manager.get_stalled_jobs(seconds_since_heartbeat=silence):
                # Another worker may be putting the same job back.
                with contextlib.suppress(procrastinate.exceptions.ConnectorException):
                    await app.job_manager.retry_job(job)
            if is_done is None:
                await asyncio.to_thread(self._replenish)
            elif await asyncio.to_thread(is_done):
                self._stop.set()
                return
            await asyncio.sleep(_DRAIN_TICK_SECONDS if is_done else _TICK_SECONDS / 2)

    def _verify(self, release_id: int) -> None:
        try:
            verify_release(self._database, self._runner, release_id)
        except _OUTAGES:
            raise
        except Exception:
            self._failing.add(release_id)
            raise
        self._failing.discard(release_id)
