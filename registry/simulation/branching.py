"""The exploration of a run's branches: both results of every random choice, for any engine."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, Self

from registry.settings import Setting
from registry.simulation.outcomes import BranchOutcomes, BranchShare, Tally

BRANCHES = Setting("QISREG_MAX_BRANCHES", 4096, "Measurement branches of an exact distribution")
# Taking the less likely result first, a branch this deep has a probability below 2^-64.
_MAX_WAITING = 64
# The reason for the error of an engine that follows only the likelier result of a measurement.
UNLIKELY_RESULTS = "the least likely results of measurements are not followed"


class BranchRun(Protocol):
    """One branch of a run, part of the way through."""

    @property
    def spare_copies(self) -> int:
        """How many copies there is memory for."""

    def advance(self) -> float | None:
        """Runs to the next random choice and gives the probability of 1; at the end, None."""

    def choose(self, value: int) -> None: ...

    def copy(self) -> Self: ...

    def ending(self) -> BranchOutcomes: ...


class _PendingBranch(NamedTuple):
    choices: tuple[int, ...]
    share: BranchShare
    # Paused before the last choice. If there was no memory for it, None: the choices are replayed.
    run: BranchRun | None


def explore(start: Callable[[], BranchRun], tally: Tally) -> None:
    """Adds every branch's outcomes to the tally. `start` makes a run that has not begun."""
    waiting = [_PendingBranch((), BranchShare(1.0), None)]
    branches, max_branches = 1, BRANCHES.value
    while waiting:
        tally.check_time()
        path, share, run = waiting.pop()
        share = tally.deal(share, last=not waiting)
        if not share.amount:
            continue
        choices = list(path)
        replayed = choices[-1:] if run else choices
        run = run or start()
        for value in replayed:
            run.advance()
            run.choose(value)
        while share.amount and (probability := run.advance()) is not None:
            branches += 1
            if branches > max_branches or len(waiting) >= _MAX_WAITING:
                tally.start_sampling()
                share = tally.deal(share, last=not waiting)
            shares = tally.split(share, probability)
            # The smaller share goes first, which keeps the waiting branches to log2(shots).
            value = min((0, 1), key=lambda result: shares[result].amount or float("inf"))
            share, other = shares[value], shares[1 - value]
            if other.amount:
                spare = run.copy() if len(waiting) < run.spare_copies else None
                waiting.append(_PendingBranch((*choices, 1 - value), other, spare))
                del spare
            choices.append(value)
            run.choose(value)
        if share.amount:
            tally.add(run.ending(), share, last=not waiting)
