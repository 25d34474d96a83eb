"""Follows all branches of a QCL run, one measurement at a time, and joins those that meet again."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from registry.formats.qcl.calls import QclSession
from registry.formats.qcl.interpreter import UserExit
from registry.simulation.branching import BRANCHES
from registry.simulation.machines.qcl.branches import NeedsShots, QclBranch, StateCache
from registry.simulation.outcomes import DEFAULT_SHOTS, RESULT_BITS

# A retry loop is followed until the chance that it is still going is lost in rounding.
_LEAST_FOLLOWED = 1e-14
# If it has too many branches for that, this much may be left over, which is less than shots blur.
_MOST_LEFT_OVER = 1e-3
# A branch this unlikely comes from the rounding of an angle.
_LEAST_BRANCH = 1e-20
# So many times the limit on branches at once may be followed in all.
_ROUNDS = 8
# A run that was not given a number of shots makes about so many choices in all, at most.
_DEFAULT_CHOICES = 200_000

_Share = tuple[QclBranch, float]


@dataclass
class QclEndings:
    """The probabilities of each outcome with each output or, if there are `shots`, their counts."""

    shots: int | None
    amounts: dict[tuple[str, str | None], float] = field(default_factory=lambda: defaultdict(float))
    # How much of that stopped at each `exit` with a message.
    complaints: dict[str, tuple[UserExit, float]] = field(default_factory=dict)
    # The probability of the branches that were not followed to their end.
    left_over: float = 0.0
    # The most measurements and random numbers on one branch.
    choices: int = 0
    characters: int = 0

    def add(self, branch: QclBranch, amount: float) -> None:
        key = (branch.outcome, branch.text)
        if key not in self.amounts:
            self.characters += len(key[0]) + len(key[1] or "")
            RESULT_BITS.check(self.characters, "the outcomes and what is printed are too long")
        self.amounts[key] += amount
        self.choices = max(self.choices, branch.choices)
        if error := branch.complaint:
            before = self.complaints.get(error.detail, (error, 0.0))[1]
            self.complaints[error.detail] = (error, before + amount)


def explore_program(
    session: QclSession, states: StateCache, shots: int | None, seed: int | None
) -> QclEndings:
    """Exact if no shots are asked for and the branches are few enough."""
    if shots is None:
        try:
            return _Exploration(session, states, None, 0).endings()
        except NeedsShots:
            # Nobody asked for chance, so the answer stays the same though it has to be sampled.
            seed = seed or 0
    # One shot goes first, so that an endless loop reaches its limit once and not in every shot.
    first = _Exploration(session, states, 1, seed).endings()
    if shots == 1:
        return first
    shots = shots or max(1, min(DEFAULT_SHOTS.value, _DEFAULT_CHOICES // (first.choices + 1)))
    return _Exploration(session, states, shots, seed).endings()


class _Exploration:
    """One pass. Without shots it raises `NeedsShots` if it cannot be exact."""

    def __init__(
        self, session: QclSession, states: StateCache, shots: int | None, seed: int | None
    ) -> None:
        self._start, self._shots = QclBranch(session, states), shots
        self._rng = np.random.default_rng(seed if seed is None or seed >= 0 else [-seed, 1])
        self._endings = QclEndings(shots)

    def endings(self) -> QclEndings:
        paused = self._advanced(iter([(self._start, self._shots or 1.0)]))
        followed = 0
        while paused:
            if self._shots is None:
                count = sum(len(b.measurement.results) for b, _ in paused if b.measurement)
                followed += count
                left = sum(amount for _, amount in paused)
                is_too_wide = count > BRANCHES.value or followed > _ROUNDS * BRANCHES.value
                if is_too_wide and left > _MOST_LEFT_OVER:
                    raise NeedsShots
                if is_too_wide or left < _LEAST_FOLLOWED:
                    self._endings.left_over += left
                    break
            paused = self._advanced(share for each in paused for share in self._results(*each))
        return self._endings

    def _results(self, branch: QclBranch, amount: float) -> Iterator[_Share]:
        assert branch.measurement
        probabilities = branch.measurement.probabilities
        if self._shots is None:
            amounts = probabilities * amount
            self._endings.left_over += float(amounts.sum(where=amounts <= _LEAST_BRANCH))
        else:
            amounts = self._rng.multinomial(int(amount), probabilities).astype(float)
        indices = np.flatnonzero(amounts > _LEAST_BRANCH).tolist()
        for index in indices:
            twin = branch if index == indices[-1] else branch.copy()
            twin.choose(index)
            yield twin, float(amounts[index])

    def _advanced(self, shares: Iterator[_Share]) -> list[_Share]:
        """The branches at their next measurements. Those that end are counted."""
        paused: dict[tuple[object, ...], _Share] = {}
        for branch, amount in (after for share in shares for after in self._advance(*share)):
            if branch.measurement is None:
                self._endings.add(branch, amount)
            else:
                first, before = paused.get(key := branch.key(), (branch, 0.0))
                paused[key] = (first, before + amount)
        return list(paused.values())

    def _advance(self, branch: QclBranch, amount: float) -> Iterator[_Share]:
        """The branch further on; or, if it draws a random number, one for each of its shots."""
        spare = branch.copy() if self._shots and amount > 1 else None
        try:
            branch.advance(self._rng if self._shots and not spare else None)
        except NeedsShots:
            if spare is None:
                raise
            for _ in range(int(amount)):
                yield from self._advance(spare.copy(), 1)
        else:
            yield branch, amount
