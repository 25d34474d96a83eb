"""A batch: documents that are prepared side by side and stored together."""

import os
import tempfile
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from registry.catalog.publish.ingest import PreparedDocument
from registry.confinement import Confined, ConfinedPool
from registry.errors import OverLimit, Problem, Refused, RegistryError, TooLarge
from registry.linking.drafts import Draft
from registry.settings import MIB, Setting
from registry.store.blobs import Blob

BATCH_DOCUMENTS = Setting("QISREG_MAX_BATCH_DOCUMENTS", 50_000, "Documents in one batch")
READ_SECONDS = Setting("QISREG_MAX_READ_SECONDS", 120, "Time to read one published document")
READ_BYTES = Setting("QISREG_MAX_READ_BYTES", 4096 * MIB, "Memory to read one published document")
CONFINED_PROCESSES = Setting(
    "QISREG_CONFINED_PROCESSES",
    0,
    "Processes that read documents, and as many for exports; 0 means one a core, up to 4",
)
# Below this, starting other processes costs the operator more time than they would save.
_INLINE_BYTES = 2 * MIB

Job = TypeVar("Job")


def reader_pool() -> ConfinedPool:
    size = CONFINED_PROCESSES.value or min(os.cpu_count() or 1, 4)
    return ConfinedPool(size, 0, lambda: Confined(READ_SECONDS, READ_BYTES))


class Batch:
    """Prepared documents, and their content in a temporary file."""

    def __init__(self) -> None:
        self.documents: list[PreparedDocument] = []
        self._spool = tempfile.SpooledTemporaryFile(4 * MIB)  # noqa: SIM115
        self._spooled: dict[str, tuple[int, int, int]] = {}

    def __enter__(self) -> "Batch":
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()

    @property
    def drafts(self) -> list[Draft]:
        return [document.draft for document in self.documents if not document.error]

    @property
    def unreadable(self) -> list[RegistryError]:
        return [document.error for document in self.documents if document.error]

    def add(self, prepared: PreparedDocument) -> None:
        self.documents.append(prepared)
        self.keep(prepared.blobs)
        prepared.blobs = []

    def keep(self, blobs: Iterable[Blob]) -> None:
        for blob in blobs:
            if blob.sha256 not in self._spooled:
                self._spooled[blob.sha256] = blob.size, self._spool.seek(0, 2), len(blob.deflated)
                self._spool.write(blob.deflated)

    def has(self, sha256: str) -> bool:
        return sha256 in self._spooled

    def blobs(self, digests: Collection[str]) -> Iterator[Blob]:
        for sha256 in sorted(digests):
            size, start, length = self._spooled[sha256]
            self._spool.seek(start)
            yield Blob(sha256, size, self._spool.read(length))

    def refusal(self, problems: list[Problem]) -> RegistryError:
        """One error for all that is wrong with the batch."""
        unread = [problem for error in self.unreadable for problem in error.problems]
        for kind in (TooLarge, OverLimit):
            if any(isinstance(error, kind) for error in self.unreadable):
                return kind.of(unread + problems)
        return Refused.of(unread + problems)


def prepare_each(
    function: Callable[[Job], PreparedDocument],
    jobs: Iterable[tuple[Job, int]],
    pool: ConfinedPool,
    trusted: bool,
) -> Iterator[tuple[Job, PreparedDocument | RegistryError]]:
    """Runs `function` on each job, given with its size, side by side and in order.

    Unless they are `trusted`, documents are always read in a confined process.
    """

    def attempt(job: Job, inline: bool) -> PreparedDocument | RegistryError:
        try:
            if inline:
                return function(job)
            with pool.borrow(patient=True) as child:
                return child.call_with_retry(function, job)
        except RegistryError as error:
            return error

    running: deque[tuple[Job, Future[PreparedDocument | RegistryError]]] = deque()
    total = 0
    with ThreadPoolExecutor(pool.size) as threads:
        for count, (job, size) in enumerate(jobs, 1):
            BATCH_DOCUMENTS.check(count, "the batch has too many documents")
            total += size
            if trusted and (total < _INLINE_BYTES or count == 1):
                yield job, attempt(job, inline=True)
                continue
            running.append((job, threads.submit(attempt, job, False)))
            if len(running) > 2 * pool.size:
                done, future = running.popleft()
                yield done, future.result()
        for done, future in running:
            yield done, future.result()
