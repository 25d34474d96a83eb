"""The pool of confined Saxon processes. It hands them queries, and the releases that they lack."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass

from sqlalchemy import ColumnElement, select

from registry.confinement import Confined, ConfinedPool
from registry.errors import OutOfMemory, OutOfTime
from registry.schemas import Result
from registry.search.saxon import child
from registry.search.saxon.child import QueryJob, ScopeRelease
from registry.search.scope import QueryScope, out_of_time
from registry.settings import MIB, QUERY_BYTES, QUERY_SECONDS, Setting
from registry.store import blobs, tables
from registry.store.database import Database

PROCESSES = Setting("QISREG_QUERY_PROCESSES", 3, "Saxon processes of one server process, at most")
WAITING = Setting("QISREG_MAX_WAITING_QUERIES", 8, "Queries that may wait for a Saxon process")
SCOPE_BYTES = Setting(
    "QISREG_MAX_SCOPE_BYTES", 256 * MIB, "XML that one Saxon process keeps parsed"
)

# A byte of XML takes six once parsed, and Saxon's garbage collector needs room to copy them.
_MEMORY_PER_BYTE = 12
_BATCH_BYTES = 8 * MIB
_LOADING_SECONDS = 300


@dataclass(frozen=True)
class _MemoryLimit(Setting):
    """A query's memory limit, plus `extra` bytes for the documents that are kept parsed."""

    extra: int = 0

    @property
    def value(self) -> int:
        return int(self.number) + self.extra


class _SaxonProcess(Confined):
    def __init__(self) -> None:
        super().__init__(QUERY_SECONDS, QUERY_BYTES, ["saxonche", child.__name__])

    def make_room_for(self, xml_bytes: int) -> None:
        self._memory = _MemoryLimit(**asdict(QUERY_BYTES), extra=xml_bytes * _MEMORY_PER_BYTE)


def releases_in(scope: QueryScope, *conditions: ColumnElement[bool]) -> list[ScopeRelease]:
    """The releases in a scope that meet the conditions, in the scope's order."""
    releases, content = tables.releases, tables.blobs
    query = (
        select(releases.c.id, releases.c.urn, releases.c.kind, content.c.sha256, content.c.size)
        .join_from(releases, content, releases.c.canonical_sha256 == content.c.sha256)
        .where(scope.condition, *conditions)
        .order_by(releases.c.id)
    )
    return list(map(ScopeRelease._make, scope.connection.execute(query)))


class SaxonPool:
    """The Saxon processes of one server process, started when first needed."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self._pool = ConfinedPool(PROCESSES.value, WAITING.value, _SaxonProcess)

    def close(self) -> None:
        self._pool.close()

    def evaluate(self, job: QueryJob) -> tuple[list[Result], int]:
        """One page of results, and the number of them all. A wrong query raises `SaxonError`."""
        wanted = sorted(set().union(*job.scopes))
        size = sum(release.size for release in wanted)
        advice = "unless a predicate that the index can answer narrows it"
        SCOPE_BYTES.check(size, f"the query ranges over {size:,} bytes of XML, {advice}")
        with self._pool.borrow() as process:
            assert isinstance(process, _SaxonProcess)
            # Loading does not count against the query's time limit.
            room = SCOPE_BYTES.value
            missing, in_memory = process.call(child.prepare, wanted, room, seconds=_LOADING_SECONDS)
            process.make_room_for(in_memory)
            for batch in _batches(missing):
                with self.database.reading() as connection:
                    found = blobs.get_deflated(connection, [release.sha256 for release in batch])
                contents = [(release, found[release.sha256]) for release in batch]
                process.call(child.load, contents, seconds=_LOADING_SECONDS)
            try:
                return process.call(child.evaluate, job)
            except OutOfTime:
                raise out_of_time() from None
            except OutOfMemory:
                raise OutOfMemory(QUERY_BYTES.exceeded("the query ran out of memory")) from None


def _batches(missing: Sequence[ScopeRelease]) -> Iterator[list[ScopeRelease]]:
    batch, size = [], 0
    for release in missing:
        batch.append(release)
        if (size := size + release.size) >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
