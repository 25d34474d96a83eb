"""The costly parts of an item's page. They get little time, and the page comes up without them."""

import logging
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Generic, TypeVar

from flask import url_for

from registry.catalog.log import changelog
from registry.catalog.read import closures, equivalents
from registry.catalog.read.lookup import Target
from registry.confinement import Arguments, ChildFailed, Result, Runner
from registry.errors import Busy, OverLimit, Refused
from registry.render.report.item_view import ItemView
from registry.schemas import Closure, Matches
from registry.settings import Setting
from registry.store.paging import PageRequest
from registry.web.pages import drawing
from registry.web.services import services
from registry.web.throttling import admit

PAGE_SECONDS = Setting(
    "QISREG_MAX_PAGE_SECONDS", 5, "Time that an item's page waits for its diagram or equivalents"
)

_SHOWN_EQUIVALENTS = 8
# Larger items are compared only on request, on a page of their own.
_QUICK_QUBITS, _QUICK_OPERATIONS = 12, 500
_FRESH_SECONDS = 60
_log = logging.getLogger(__name__)
T = TypeVar("T")


@dataclass(frozen=True)
class Attempt(Generic[T]):
    """A value, or else why there is none."""

    value: T | None = None
    trouble: str = ""


def attempt(make: Callable[[], T]) -> Attempt[T]:
    try:
        return Attempt(make())
    except (Busy, OverLimit, Refused) as error:
        return Attempt(trouble=error.detail)
    except ChildFailed:
        _log.exception("a part of a page could not be made")
        return Attempt(trouble="the registry met a fault of its own; its log has the details")


class _Hurried:
    """The application's confined runner, with PAGE_SECONDS for all calls together."""

    def __init__(self) -> None:
        self._deadline = time.monotonic() + PAGE_SECONDS.number

    def call(self, function: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        try:
            with services().confined.borrow() as child:
                if (seconds := self._deadline - time.monotonic()) > 0:
                    return child.call(function, *arguments, seconds=seconds)
        except OverLimit:
            if time.monotonic() < self._deadline:
                raise
        raise OverLimit(PAGE_SECONDS.exceeded("it takes too long for this page"))


def _remembered(key: Hashable, make: Callable[[], T], seconds: float) -> T:
    memory = services().cache
    found = memory.get(key)
    if found is None:
        admit()
        try:
            found = make()
        except OverLimit as error:
            # For a while, so that an item too large for its page does not slow every visit.
            found, seconds = OverLimit(error.detail), _FRESH_SECONDS
        memory.put(key, found, seconds)
    if isinstance(found, OverLimit):
        raise OverLimit(found.detail)
    value: T = found
    return value


def closure_of(target: Target) -> Closure:
    with services().database.reading() as connection:
        return closures.closure(connection, target)


def portrait(target: Target, page: int = 1, hurried: bool = False) -> ItemView:
    home = url_for("site.browsing.home")

    def make() -> ItemView:
        closure = closure_of(target)
        runner: Runner = _Hurried() if hurried else services().runner
        made: ItemView = runner.call(drawing.registered, closure, home, page)
        return made

    key = (target.urn, target.release.canonical_sha256, home, page, hurried)
    return _remembered(key, make, float("inf"))


def quick_equivalents(target: Target) -> Attempt[Matches] | None:
    """None for an item that is too large to compare in passing."""
    item, database = target.item, services().database
    if item is None or item.size > _QUICK_QUBITS or item.operations > _QUICK_OPERATIONS:
        return None
    with database.reading() as connection:
        serial = changelog.head(connection)["serial"]

    def make() -> Matches:
        window = PageRequest(_SHOWN_EQUIVALENTS)
        return equivalents.find_equivalents(database, closure_of(target), window, _Hurried())

    return attempt(lambda: _remembered((target.urn, serial), make, _FRESH_SECONDS))
