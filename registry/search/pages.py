"""Cuts results into pages, by their number and by their size."""

from collections.abc import Iterable

from registry.search.schemas import Result
from registry.settings import MIB, Setting

PAGE_SIZE = Setting("QISREG_MAX_RESULT_BYTES", 16 * MIB, "Size of one result, and of one page")


def check_size(size: int) -> None:
    PAGE_SIZE.check(size, "one result is too large")


def fill(results: Iterable[Result], limit: int) -> list[Result]:
    """Up to `limit` results, or fewer if they are large. It takes no more than it looks at."""
    page: list[Result] = []
    room = PAGE_SIZE.value
    for result in results:
        size = len(result["value"].encode())
        check_size(size)
        if (room := room - size) < 0:
            break
        page.append(result)
        if len(page) == limit:
            break
    return page
