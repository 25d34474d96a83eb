"""Gathers the faults of a file, so that they can all be mended at once."""

from registry.errors import OverLimit, Problem, Refused, RegistryError

_MOST = 50
# Repeats are not listed, but wording each of them takes time.
_MOST_WITH_REPEATS = 1000


class Unknown(Refused):
    """A name that means nothing. It is reported once, however often it is used."""


class StopReading(Exception):
    """Nothing more can be learnt from the file. The reason is among the faults."""


class Faults:
    def __init__(self) -> None:
        self._problems: dict[tuple[int, str], Problem] = {}
        self._met = 0
        self._kind: type[RegistryError] = Refused

    def add(self, error: RegistryError, line: int, fatal: bool = False) -> None:
        problem = error.problems[0] if error.problems else Problem(error.detail, line)
        # A loop may make a new message for one line in every round.
        key = (0, problem.message) if isinstance(error, Unknown) else (problem.line, "")
        if isinstance(error, OverLimit):
            self._kind, key, fatal = OverLimit, (problem.line, problem.message), True
        self._problems.setdefault(key, problem)
        self._met += 1
        if fatal or len(self._problems) >= _MOST or self._met >= _MOST_WITH_REPEATS:
            raise StopReading

    def raise_any(self) -> None:
        if self._problems:
            raise self._kind.of(sorted(self._problems.values(), key=lambda p: p.line))
