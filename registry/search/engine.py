"""Hands queries to confined Saxon processes, and feeds those the releases that they lack."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, select

from registry.confinement import Confined, ConfinedPool
from registry.errors import OverLimit
from registry.search.answers import Result
from registry.search.scope import Scope
from registry.settings import MIB, QUERY_BYTES, QUERY_SECONDS, Setting
from registry.store import blobs, tables
from registry.store.database import Database

PROCESSES = Setting("QISREG_QUERY_PROCESSES", 3, "Saxon processes of one server process, at most")
WAITING = Setting("QISREG_MAX_WAITING_QUERIES", 8, "Queries that may wait for a Saxon process")

_CHILD = "registry.search.evaluation"
_MEMORY_PER_BYTE = 6
_BATCH_BYTES = 8 * MIB
_LOADING_SECONDS = 300


class Source(NamedTuple):
    """A release to be parsed. They sort into the scope's order."""

    id: int
    urn: str
    kind: str
    sha256: str
    size: int


@dataclass(frozen=True)
class Job:
    """`key` is the same for every page of one answer. `scopes` has the releases for each root."""

    key: str
    text: str
    variables: dict[str, Any]
    scopes: list[list[Source]]
    facts: str
    offset: int
    limit: int


def capacity() -> int:
    """The bytes of XML that one process can hold, and still have memory to query them."""
    return QUERY_BYTES.value // _MEMORY_PER_BYTE


def sources(scope: Scope, *conditions: ColumnElement[bool]) -> list[Source]:
    releases, content = tables.releases, tables.blobs
    query = (
        select(releases.c.id, releases.c.urn, releases.c.kind, content.c.sha256, content.c.size)
        .join_from(releases, content, releases.c.canonical_sha256 == content.c.sha256)
        .where(scope.condition, *conditions)
        .order_by(releases.c.id)
    )
    return list(map(Source._make, scope.connection.execute(query)))


class Engine:
    def __init__(self, database: Database) -> None:
        self.database = database
        self._pool = ConfinedPool(
            PROCESSES.value, WAITING.value, lambda: Confined(QUERY_SECONDS, QUERY_BYTES, [_CHILD])
        )

    def close(self) -> None:
        self._pool.close()

    def evaluate(self, job: Job) -> tuple[list[Result], int] | str:
        """A page and the number of all results, or else Saxon's report of what is wrong."""
        wanted = sorted(set().union(*job.scopes))
        if (size := sum(source.size for source in wanted)) > capacity():
            advice = "narrow it with a predicate that the index can answer"
            raise OverLimit(
                QUERY_BYTES.exceeded(f"the query needs {size:,} bytes of XML in memory; {advice}")
            )
        with self._pool.borrow() as child:
            # Loading is not the query's doing, so it has a time limit of its own.
            missing = child.call(f"{_CHILD}:prepare", wanted, seconds=_LOADING_SECONDS)
            for batch in _batches(missing):
                with self.database.reading() as connection:
                    found = blobs.get_deflated(connection, [source.sha256 for source in batch])
                contents = [(source, found[source.sha256]) for source in batch]
                child.call(f"{_CHILD}:load", contents, seconds=_LOADING_SECONDS)
            try:
                answer: tuple[list[Result], int] | str = child.call(f"{_CHILD}:evaluate", job)
            except OverLimit as error:
                raise OverLimit(error.detail.replace("it ran out", "the query ran out")) from None
            return answer


def _batches(missing: Sequence[Source]) -> Iterator[list[Source]]:
    batch, size = [], 0
    for source in missing:
        batch.append(source)
        if (size := size + source.size) >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
