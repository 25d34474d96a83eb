"""Hands queries to confined Saxon processes, and feeds those the releases that they lack."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, select

from registry.confinement import Confined, ConfinedPool
from registry.errors import OverLimit
from registry.search.schemas import Result
from registry.search.scope import Scope
from registry.settings import MIB, QUERY_BYTES, QUERY_SECONDS, Setting
from registry.store import blobs, tables
from registry.store.database import Database

PROCESSES = Setting("QISREG_QUERY_PROCESSES", 3, "Saxon processes of one server process, at most")
WAITING = Setting("QISREG_MAX_WAITING_QUERIES", 8, "Queries that may wait for a Saxon process")

SCOPE_BYTES = Setting(
    "QISREG_MAX_SCOPE_BYTES", 256 * MIB, "XML that one Saxon process keeps parsed"
)

_CHILD = "registry.search.saxon.child"
# A parsed byte takes six, and Saxon's collector moves them all by copying.
_MEMORY_PER_BYTE = 12
_BATCH_BYTES = 8 * MIB
_LOADING_SECONDS = 300


class ScopeRelease(NamedTuple):
    """A release to be parsed. They sort into the scope's order."""

    id: int
    urn: str
    kind: str
    sha256: str
    size: int


@dataclass(frozen=True)
class QueryJob:
    """`key` is the same for every page of one answer. `scopes` has the releases for each root."""

    key: str
    text: str
    variables: dict[str, Any]
    scopes: list[list[ScopeRelease]]
    facts: str
    offset: int
    limit: int


@dataclass(frozen=True)
class _Allowance(Setting):
    """A limit on memory, with room on top for what is not the query's doing."""

    on_top: int = 0

    @property
    def value(self) -> int:
        return int(self.number) + self.on_top


class _Saxon(Confined):
    def __init__(self) -> None:
        super().__init__(QUERY_SECONDS, QUERY_BYTES, [_CHILD])

    def allow_for(self, xml_bytes: int) -> None:
        self._memory = _Allowance(**asdict(QUERY_BYTES), on_top=xml_bytes * _MEMORY_PER_BYTE)


def sources(scope: Scope, *conditions: ColumnElement[bool]) -> list[ScopeRelease]:
    releases, content = tables.releases, tables.blobs
    query = (
        select(releases.c.id, releases.c.urn, releases.c.kind, content.c.sha256, content.c.size)
        .join_from(releases, content, releases.c.canonical_sha256 == content.c.sha256)
        .where(scope.condition, *conditions)
        .order_by(releases.c.id)
    )
    return list(map(ScopeRelease._make, scope.connection.execute(query)))


class SaxonPool:
    def __init__(self, database: Database) -> None:
        self.database = database
        self._pool = ConfinedPool(PROCESSES.value, WAITING.value, _Saxon)

    def close(self) -> None:
        self._pool.close()

    def evaluate(self, job: QueryJob) -> tuple[list[Result], int] | str:
        """A page and the number of all results, or else Saxon's report of what is wrong."""
        from registry.search.saxon import child as saxon

        wanted = sorted(set().union(*job.scopes))
        size = sum(source.size for source in wanted)
        advice = "unless a predicate that the index can answer narrows it"
        SCOPE_BYTES.check(size, f"the query ranges over {size:,} bytes of XML, {advice}")
        with self._pool.borrow() as child:
            assert isinstance(child, _Saxon)
            # Loading is not the query's doing, so it has a time limit of its own.
            missing, held = child.call(saxon.prepare, wanted, seconds=_LOADING_SECONDS)
            child.allow_for(held)
            for batch in _batches(missing):
                with self.database.reading() as connection:
                    found = blobs.get_deflated(connection, [source.sha256 for source in batch])
                contents = [(source, found[source.sha256]) for source in batch]
                child.call(saxon.load, contents, seconds=_LOADING_SECONDS)
            try:
                answer: tuple[list[Result], int] | str = child.call(saxon.evaluate, job)
            except OverLimit as error:
                raise OverLimit(error.detail.replace("it ran out", "the query ran out")) from None
            return answer


def _batches(missing: Sequence[ScopeRelease]) -> Iterator[list[ScopeRelease]]:
    batch, size = [], 0
    for source in missing:
        batch.append(source)
        if (size := size + source.size) >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
