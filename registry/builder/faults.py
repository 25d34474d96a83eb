"""The faults of a file: giving each its line, and gathering them to be mended at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from registry.errors import OverLimit, Problem, Refused, RegistryError, Unavailable

_MOST = 50
# Repeats are not listed, but wording each of them takes time.
_MOST_WITH_REPEATS = 1000


class UnknownName(Refused):
    """A name that means nothing. It is reported once, however often it is used."""


class StopReading(Exception):
    """Nothing more can be learnt from the file. The reason is among the faults."""


def shown(text: str) -> str:
    """A piece of a file as a message quotes it."""
    return repr(text if len(text) <= 40 else f"{text[:40]}...")


def placed(error: RegistryError, line: int, column: int = 0) -> RegistryError:
    """The error at this line and column, unless it has a place already or is not the file's."""
    if error.problems or isinstance(error, Unavailable):
        return error
    kind = Refused if type(error) is RegistryError else type(error)
    return kind.at(line, error.detail, column)


@contextmanager
def located(line: int, column: int = 0) -> Iterator[None]:
    """Gives this line and column to any error of the block that has none."""
    try:
        yield
    except RegistryError as error:
        raise placed(error, line, column) from None


class Faults:
    """The errors that a reader has gone on past. `add` raises `StopReading` when it cannot."""

    def __init__(self) -> None:
        # The included file that is being read, if any.
        self.file = ""
        self._problems: dict[tuple[str, int, str], Problem] = {}
        self._met = 0
        self._kind: type[RegistryError] = Refused

    def add(self, error: RegistryError, line: int, fatal: bool = False) -> None:
        problem = error.problems[0] if error.problems else Problem(error.detail, line)
        problem = problem.within(self.file)
        # One fault is kept for a line, since a loop may word it anew in every round.
        key = (0, problem.message) if isinstance(error, UnknownName) else (problem.line, "")
        if isinstance(error, OverLimit):
            self._kind, key, fatal = OverLimit, (problem.line, problem.message), True
        self._problems.setdefault((problem.file, *key), problem)
        self._met += 1
        if fatal or len(self._problems) >= _MOST or self._met >= _MOST_WITH_REPEATS:
            raise StopReading

    def raise_any(self) -> None:
        if self._problems:
            raise self._kind.of(sorted(self._problems.values(), key=lambda p: (p.file, p.line)))
