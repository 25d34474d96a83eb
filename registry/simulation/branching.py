"""Follows both results of every random choice in a run, for whichever engine makes them."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, Self

from registry.settings import Setting
from registry.simulation.outcomes import Ending, Share, Tally

BRANCHES = Setting("QISREG_MAX_BRANCHES", 4096, "Measurement branches of an exact distribution")
# Taking the less likely result first, a branch this deep has a probability below 2^-64.
_MAX_WAITING = 64


class Machine(Protocol):
    """One branch of a run, part of the way through."""

    @property
    def spare_copies(self) -> int:
        """How many copies there is memory for."""

    def advance(self) -> float | None:
        """Runs to the next random choice and gives the probability of 1; at the end, None."""

    def choose(self, value: int) -> None: ...

    def copy(self) -> Self: ...

    def ending(self) -> Ending: ...


class _Waiting(NamedTuple):
    choices: tuple[int, ...]
    share: Share
    # Stopped before the last choice; None if there was no memory for it, so it must be run again.
    machine: Machine | None


def explore(start: Callable[[], Machine], tally: Tally) -> None:
    waiting = [_Waiting((), Share(1.0), None)]
    branches, max_branches = 1, BRANCHES.value
    while waiting:
        tally.check_time()
        path, share, machine = waiting.pop()
        share = tally.settled(share, last=not waiting)
        if not share.amount:
            continue
        choices = list(path)
        replayed = choices[-1:] if machine else choices
        machine = machine or start()
        for value in replayed:
            machine.advance()
            machine.choose(value)
        while share.amount and (probability := machine.advance()) is not None:
            branches += 1
            if branches > max_branches or len(waiting) >= _MAX_WAITING:
                tally.start_sampling()
                share = tally.settled(share, last=not waiting)
            shares = tally.split(share, probability)
            # The smaller share goes first, which keeps the waiting branches to log2(shots).
            value = min((0, 1), key=lambda result: shares[result].amount or float("inf"))
            share, other = shares[value], shares[1 - value]
            if other.amount:
                spare = machine.copy() if len(waiting) < machine.spare_copies else None
                waiting.append(_Waiting((*choices, 1 - value), other, spare))
                del spare
            choices.append(value)
            machine.choose(value)
        if share.amount:
            tally.add(machine.ending(), share, last=not waiting)
