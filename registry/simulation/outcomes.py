"""The outcomes of a run: gathered as probabilities while they are few, and then as shots."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from registry.errors import OverLimit
from registry.model.matrices import ROUNDING
from registry.settings import Setting

OUTCOMES = Setting("QISREG_MAX_OUTCOMES", 1 << 18, "Outcomes of an exact distribution")
RESULT_BITS = Setting("QISREG_MAX_RESULT_BITS", 1 << 26, "Bits in all the outcomes of one run")
DEFAULT_SHOTS = Setting("QISREG_DEFAULT_SHOTS", 4096, "Shots of a run that cannot be exact")
RUN_SECONDS = Setting("QISREG_MAX_RUN_SECONDS", 600, "Time for one simulation")

Rows = NDArray[np.uint8]
Weights = NDArray[np.float64]


@dataclass(frozen=True)
class Distribution:
    """A run's outcomes, sorted: probabilities if `exact`, otherwise frequencies over `shots`."""

    outcomes: dict[str, float]
    exact: bool
    engine: str
    shots: int | None = None


class BranchOutcomes(Protocol):
    """The outcomes that one branch of a run can end in, as rows of 0 and 1. Rows may repeat."""

    def count(self) -> int:
        """How many rows `listed` would give."""

    def listed(self) -> tuple[Rows, Weights]:
        """Every outcome, with its probability."""

    def sampled(self, shots: int, rng: np.random.Generator) -> tuple[Rows, Weights]:
        """Some outcomes, with how many of the shots gave each."""


@dataclass(frozen=True, slots=True)
class BranchShare:
    """A branch's part of a run: its probability, or the shots that have been dealt to it."""

    amount: float
    dealt: bool = False


class Tally:
    """The running total of a run's branches. It can turn from exact to sampled at any point."""

    def __init__(self, digits: int, shots: int | None, seed: int | None) -> None:
        self.exact = shots is None
        self._digits = digits
        self._shots = self._undealt_shots = shots or max(1, DEFAULT_SHOTS.value)
        self._undealt_probability = 1.0
        if shots is None and seed is None:
            # Nobody asked for chance, so the answer stays the same even if it has to be sampled.
            seed = 0
        self._rng = np.random.default_rng(seed if seed is None or seed >= 0 else [-seed, 1])
        self._totals: defaultdict[str, float] = defaultdict(float)
        self._room = min(OUTCOMES.value, RESULT_BITS.value // max(1, digits))
        self._deadline = time.monotonic() + RUN_SECONDS.number

    def check_time(self) -> None:
        if time.monotonic() >= self._deadline:
            advice = "the run is out of time (if it measures in mid-circuit, try fewer shots)"
            raise OverLimit(RUN_SECONDS.exceeded(advice))

    def start_sampling(self, finished: bool = False) -> None:
        """Deals shots to the outcomes found so far: all of them if no branch is left."""
        if not self.exact:
            return
        self.exact = False
        found, self._totals = self._totals, defaultdict(float)
        if found:
            weights = np.array(list(found.values()))
            shots = self.deal(BranchShare(weights.sum()), finished).amount
            counts = self._rng.multinomial(int(shots), weights / weights.sum()).tolist()
            self._totals.update((key, n) for key, n in zip(found, counts, strict=True) if n)

    def deal(self, share: BranchShare, last: bool = False) -> BranchShare:
        """Once sampling, deals a branch its shots. The last branch takes all that are left."""
        if self.exact or share.dealt:
            return share
        rest = self._undealt_probability
        chance = 1 if last or share.amount >= rest else share.amount / rest
        shots = int(self._rng.binomial(self._undealt_shots, chance))
        self._undealt_shots -= shots
        self._undealt_probability -= share.amount
        return BranchShare(shots, dealt=True)

    def split(self, share: BranchShare, probability: float) -> tuple[BranchShare, BranchShare]:
        """The shares of results 0 and 1, given the probability of 1."""
        if share.dealt:
            ones = float(self._rng.binomial(int(share.amount), probability))
            return BranchShare(share.amount - ones, True), BranchShare(ones, True)
        zero, one = share.amount * (1 - probability), share.amount * probability
        return BranchShare(zero), BranchShare(one)

    def add(self, ending: BranchOutcomes, share: BranchShare, last: bool) -> None:
        if self.exact and max(ending.count(), len(self._totals)) > self._room:
            self.start_sampling()
        share = self.deal(share, last)
        if self.exact:
            rows, weights = ending.listed()
            self._record(rows, (weights * share.amount).tolist())
            if len(self._totals) > self._room:
                self.start_sampling(finished=last)
            return
        # In batches, so that many shots of a wide circuit with few outcomes take little memory.
        batch = max(1, (1 << 24) // max(1, self._digits))
        for done in range(0, int(share.amount), batch):
            rows, counts = ending.sampled(min(batch, int(share.amount) - done), self._rng)
            self._record(rows, counts.tolist())
            bits = len(self._totals) * self._digits
            RESULT_BITS.check(bits, f"the outcomes of {self._shots:,} shots have too many bits")

    def distribution(self, engine: str) -> Distribution:
        totals = sorted(self._totals.items())
        if not self.exact:
            frequencies = {outcome: count / self._shots for outcome, count in totals}
            return Distribution(frequencies, False, engine, self._shots)
        kept = [entry for entry in totals if entry[1] > ROUNDING]
        weights = np.array([weight for _, weight in kept])
        # Distinct values are often few, and rounding in decimal is slow.
        values, places = np.unique(weights / weights.sum(), return_inverse=True)
        rounded = np.array([float(f"{value:.12g}") for value in values.tolist()])[places].tolist()
        outcomes = {outcome: value for (outcome, _), value in zip(kept, rounded, strict=True)}
        return Distribution(outcomes, True, engine)

    def _record(self, rows: Rows, weights: Sequence[float]) -> None:
        text, digits = (rows + ord("0")).tobytes().decode(), self._digits
        for index, weight in enumerate(weights):
            self._totals[text[index * digits : (index + 1) * digits]] += weight


def binary_rows(numbers: NDArray[np.intp], digits: int) -> Rows:
    """Each number as a row of its binary digits, the most significant first."""
    octets = numbers.astype(">u8").view(np.uint8).reshape(-1, 8)
    return np.unpackbits(octets, axis=1)[:, 64 - digits :]
