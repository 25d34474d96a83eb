"""The costly panels of an item's page. They get little time, and the page works without them."""

import contextlib
import logging
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Generic, TypeVar

from flask import url_for

from registry.catalog.log import changelog
from registry.catalog.read import closures, equivalents, release_metadata
from registry.catalog.read.lookup import Target
from registry.confinement import Arguments, ChildFailed, Result, Runner
from registry.errors import Busy, NotFound, OutOfTime, OverLimit, Refused
from registry.render import readme
from registry.render.report.item_view import ItemView
from registry.schemas import Closure, Matches
from registry.settings import Setting
from registry.store.paging import PageRequest
from registry.web.pages import item_views
from registry.web.services import services
from registry.web.throttling import admit

PAGE_SECONDS = Setting(
    "QISREG_MAX_PAGE_SECONDS", 5, "Time that an item's page waits for its diagram or equivalents"
)

_EQUIVALENTS = PageRequest(8)
# Larger items are compared only on request, on a page of their own.
_QUICK_QUBITS, _QUICK_OPERATIONS = 12, 500
_FRESH_SECONDS = 60
_log = logging.getLogger(__name__)
T = TypeVar("T")


@dataclass(frozen=True)
class Panel(Generic[T]):
    """A panel's content, or else the `problem` that is shown in its place."""

    value: T | None = None
    problem: str = ""


def make_panel(make: Callable[[], T]) -> Panel[T]:
    """A panel of what `make` gives, or of the reason why it gave nothing."""
    try:
        return Panel(make())
    except (Busy, OverLimit, Refused) as error:
        return Panel(problem=error.detail)
    except ChildFailed:
        _log.exception("a part of a page could not be made")
        return Panel(problem="the registry met a fault of its own; its log has the details")


class _DeadlineRunner:
    """A confined runner that allows PAGE_SECONDS for all its calls together."""

    def __init__(self) -> None:
        self._deadline = time.monotonic() + PAGE_SECONDS.number

    def call(self, function: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        with contextlib.suppress(OutOfTime), services().confined.borrow() as child:
            if (seconds := self._deadline - time.monotonic()) > 0:
                return child.call(function, *arguments, seconds=seconds)
        raise OutOfTime(PAGE_SECONDS.exceeded("it takes too long for this page"))


def _cached(key: Hashable, make: Callable[[], T], seconds: float) -> T:
    cache = services().cache
    found = cache.get(key)
    if found is None:
        admit()
        try:
            found = make()
        except OverLimit as error:
            # Cached for a while, so that an item too large for its page does not slow every visit.
            found, seconds = OverLimit(error.detail), _FRESH_SECONDS
        cache.put(key, found, seconds)
    if isinstance(found, OverLimit):
        raise OverLimit(found.detail)
    value: T = found
    return value


def closure_of(target: Target) -> Closure:
    with services().database.reading() as connection:
        return closures.closure(connection, target)


def view_of(target: Target, page: int = 1, with_deadline: bool = False) -> ItemView:
    """A page of an item's diagram and details, cached. The deadline is PAGE_SECONDS."""
    home = url_for("site.directory.home")

    def make() -> ItemView:
        closure = closure_of(target)
        runner: Runner = _DeadlineRunner() if with_deadline else services().runner
        return runner.call(item_views.registered, closure, home, page)

    key = (target.urn, target.release.canonical_sha256, home, page, with_deadline)
    return _cached(key, make, float("inf"))


def readme_of(target: Target) -> str | None:
    """The README of the target's release as safe HTML, cached; as plain text if that is slow."""
    try:
        with services().database.reading() as connection:
            text = release_metadata.readme(connection, target.release.id)
    except NotFound:
        return None

    def make() -> str:
        return _DeadlineRunner().call(readme.readme_html, text)

    panel = make_panel(lambda: _cached(("readme", target.release.urn), make, float("inf")))
    return panel.value or readme.as_plain_text(text)


def quick_equivalents(target: Target) -> Panel[Matches] | None:
    """The panel of equivalent items, or None for an item too large to compare in passing."""
    item, database = target.item, services().database
    if item is None or item.size > _QUICK_QUBITS or item.operations > _QUICK_OPERATIONS:
        return None
    with database.reading() as connection:
        serial = changelog.head(connection)["serial"]

    def make() -> Matches:
        return equivalents.find_equivalents(
            database, closure_of(target), _EQUIVALENTS, _DeadlineRunner()
        )

    return make_panel(lambda: _cached((target.urn, serial), make, _FRESH_SECONDS))
