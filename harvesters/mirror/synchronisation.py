"""Adds a mirror, syncs it, and says when it is next due."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from typing import Any

from sqlalchemy import Row, func

from harvesters.mirror.log import Diverged, follow
from harvesters.mirror.upstream import Upstream, UpstreamFailed, checked_url
from registry.catalog.log import changelog
from registry.catalog.publish.batch import reader_pool
from registry.confinement import Interrupted
from registry.errors import NotFound, Refused, RegistryError, Unavailable
from registry.federation import mirrors
from registry.federation.backlog import apply_backlog
from registry.federation.readmes import fetch_missing_readmes
from registry.schemas import MirrorStatus
from registry.settings import Setting
from registry.store.database import Database, try_lock_mirror

INTERVAL = Setting(
    "QISREG_MIRROR_INTERVAL_SECONDS", 60, "Time between a worker's syncs of a mirror"
)
_LONGEST_BACKOFF_SECONDS = 3600
_log = logging.getLogger(__name__)


class SyncResult(MirrorStatus):
    """A mirror's status after a sync, and the number of changes that the sync made."""

    applied: int


def add(
    database: Database, name: str, url: str, agencies: Sequence[str], key: str | None
) -> MirrorStatus:
    """Adds a mirror, pinned to the upstream's present key. That must be `key`, if one is given."""
    url = checked_url(url)
    with contextlib.closing(Upstream(url)) as upstream:
        head = upstream.changes(0, limit=1)["head"]
    if not changelog.is_signed_head(head):
        raise Refused(f"{url}: the signature on its log is not valid")
    if key not in (None, head["registry"]):
        raise Refused(f"{url} has the key {head['registry']}, not {key}")
    with database.writing() as connection:
        mirrors.add(connection, name, url, head["registry"], agencies)
        return mirrors.status(connection, name)


@contextlib.contextmanager
def exclusively(database: Database, name: str, wait: bool = True) -> Iterator[Row[Any] | None]:
    """Locks a mirror against other syncs and gives its row; or None, if locked and not `wait`."""
    with database.writing() as connection:
        mirror_id = mirrors.get(connection, name).id
        while not (is_ours := try_lock_mirror(connection, mirror_id)) and wait:
            time.sleep(0.1)
        yield mirrors.get(connection, name) if is_ours else None


def sync(
    database: Database,
    name: str,
    progress: Callable[[int, int], None] = lambda done, total: None,
    stop: threading.Event | None = None,
) -> SyncResult:
    """Syncs one mirror. An upstream's failure is recorded, not raised.

    A worker gives `stop`, and then does not wait for a sync that is already under way.
    """
    applied = 0
    with exclusively(database, name, wait=stop is None) as mirror:
        if mirror is not None and not mirror.stopped:
            applied = _attempt(database, mirror, progress, stop)
    with database.writing() as connection:
        return {**mirrors.status(connection, name), "applied": applied}


def _attempt(
    database: Database,
    mirror: Row[Any],
    progress: Callable[[int, int], None],
    stop: threading.Event | None,
) -> int:
    applied, wait = 0, INTERVAL.number
    try:
        with (
            contextlib.closing(Upstream(mirror.url, stop)) as upstream,
            contextlib.closing(reader_pool()) as readers,
        ):
            follow(database, upstream, mirror.name)
            applied = apply_backlog(database, upstream.blobs, mirror, readers, progress)
            fetch_missing_readmes(database, upstream.blobs)
        outcome: dict[str, Any] = {"error": None, "failures": 0, "synced_at": func.now()}
    except RegistryError as error:
        if isinstance(error, Unavailable) and not isinstance(error, UpstreamFailed):
            raise
        backoff = min(wait * 2 ** min(mirror.failures, 20), _LONGEST_BACKOFF_SECONDS)
        asked_for = error.wait if isinstance(error, UpstreamFailed) else None
        wait = max(backoff, asked_for or 0)
        outcome = {
            "error": error.detail,
            "failures": mirror.failures + 1,
            "stopped": isinstance(error, Diverged),
        }
    with database.writing() as connection:
        mirrors.change(connection, mirror, due_at=func.now() + timedelta(seconds=wait), **outcome)
    return applied


def sync_due(database: Database, stop: threading.Event) -> None:
    """Syncs each mirror whose turn has come. Workers call this between jobs."""
    with database.writing() as connection:
        due = mirrors.names(connection, only_due=True)
    for name in due:
        with contextlib.suppress(Interrupted, NotFound):
            result = sync(database, name, stop=stop)
            if result["applied"] or result["error"]:
                outcome = result["error"] or f"{result['applied']} change(s) applied"
                _log.info("mirror %s is %s: %s", name, result["state"], outcome)
