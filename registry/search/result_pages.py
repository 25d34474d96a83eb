"""Pages of query results, limited in number and in bytes."""

from collections.abc import Iterable

from registry.schemas import Result
from registry.settings import MIB, Setting

PAGE_SIZE = Setting("QISREG_MAX_RESULT_BYTES", 16 * MIB, "Size of one result, and of one page")


def fill(results: Iterable[Result], limit: int) -> list[Result]:
    """Up to `limit` results, or fewer if they are large. It reads at most one too many."""
    page: list[Result] = []
    room = PAGE_SIZE.value
    for result in results:
        size = len(result["value"].encode())
        PAGE_SIZE.check(size, "one result is too large")
        if (room := room - size) < 0:
            break
        page.append(result)
        if len(page) == limit:
            break
    return page
