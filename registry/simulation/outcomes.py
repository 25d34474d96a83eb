"""The outcomes of a run: gathered as probabilities while they are few, and then as shots."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_UP, Context
from itertools import compress
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from registry.errors import OverLimit
from registry.model.matrices import FLOAT_ERROR, ROUNDING
from registry.settings import Setting

OUTCOMES = Setting("QISREG_MAX_OUTCOMES", 1 << 18, "Outcomes of an exact distribution")
RESULT_BITS = Setting("QISREG_MAX_RESULT_BITS", 1 << 26, "Bits in all the outcomes of one run")
DEFAULT_SHOTS = Setting("QISREG_DEFAULT_SHOTS", 4096, "Shots of a run that cannot be exact")
RUN_SECONDS = Setting("QISREG_MAX_RUN_SECONDS", 600, "Time for one simulation")

# The largest error of a run that is called exact, and how much of it any one shortcut may take.
EXACT_ERROR = 1e-9
NEGLIGIBLE = EXACT_ERROR / 10

Rows = NDArray[np.uint8]
Weights = NDArray[np.float64]


@dataclass(frozen=True)
class Distribution:
    """A run's outcomes, sorted: frequencies over `shots` or, if that is None, probabilities.

    `error` bounds the total variation distance from the true distribution, and so the error in the
    probability of any set of outcomes. It leaves out floating-point error and the noise of
    sampling. `exact` says that these are probabilities, with an error of at most EXACT_ERROR.
    `warnings` has the reasons for any larger error.
    """

    outcomes: dict[str, float]
    exact: bool
    engine: str
    shots: int | None = None
    error: float = 0.0
    warnings: tuple[str, ...] = ()


class BeyondEngine(OverLimit):
    """An engine has found, part of the way through, that a run passes one of its own limits."""


class BranchOutcomes(Protocol):
    """The outcomes that one branch of a run can end in, as rows of 0 and 1. Rows may repeat."""

    def count(self) -> int:
        """How many rows `listed` would give."""

    def listed(self) -> tuple[Rows, Weights]:
        """The outcomes with their probabilities. What those lack of 1 counts as error."""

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
        self.room = min(OUTCOMES.value, RESULT_BITS.value // max(1, digits))
        self._errors: dict[str, float] = {}
        self._unlisted = 0.0
        self._deadline = time.monotonic() + RUN_SECONDS.number

    def check_time(self) -> None:
        if time.monotonic() >= self._deadline:
            advice = "the run is out of time (if it measures in mid-circuit, try fewer shots)"
            raise OverLimit(RUN_SECONDS.exceeded(advice))

    def admit(self, reason: str, error: float) -> None:
        """Records all of a branch's error for one reason. The worst branch bounds the run."""
        self._errors[reason] = max(error, self._errors.get(reason, 0))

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
        if self.exact and max(ending.count(), len(self._totals)) > self.room:
            self.start_sampling()
        share = self.deal(share, last)
        if self.exact:
            rows, weights = ending.listed()
            self._record(rows, (weights * share.amount).tolist())
            self._unlisted += max(0, 1 - float(weights.sum())) * share.amount
            if len(self._totals) > self.room:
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
            return Distribution(frequencies, False, engine, self._shots, *self._error(0))
        weights = np.array([weight for _, weight in totals])
        is_kept = weights > probability_floor(weights)
        error, warnings = self._error(float(weights.sum(where=~is_kept)))
        kept, weights = compress(totals, is_kept.tolist()), weights[is_kept]
        # Distinct values are often few, and rounding in decimal is slow.
        values, places = np.unique(weights / weights.sum(), return_inverse=True)
        rounded = np.array([float(f"{value:.12g}") for value in values.tolist()])[places].tolist()
        outcomes = {outcome: value for (outcome, _), value in zip(kept, rounded, strict=True)}
        return Distribution(outcomes, error <= EXACT_ERROR, engine, None, error, warnings)

    def _error(self, left_out: float) -> tuple[float, tuple[str, ...]]:
        errors = {
            **self._errors,
            "the least likely outcomes are left out": left_out + self._unlisted,
        }
        total = min(1.0, sum(errors.values()))
        if total <= EXACT_ERROR:
            return total if total > FLOAT_ERROR else 0.0, ()
        reasons = "; ".join(reason for reason, error in errors.items() if error > NEGLIGIBLE)
        return total, (error_warning(total, reasons),)

    def _record(self, rows: Rows, weights: Sequence[float]) -> None:
        text, digits = (rows + ord("0")).tobytes().decode(), self._digits
        for index, weight in enumerate(weights):
            self._totals[text[index * digits : (index + 1) * digits]] += weight


def error_warning(error: float, reasons: str) -> str:
    shown = Context(2, ROUND_UP).create_decimal(f"{error:.9g}")
    return f"probabilities may be off by up to {float(shown):g} in all: {reasons}"


def probability_floor(probabilities: Weights) -> float:
    """The probability up to which outcomes can be left out, with a negligible sum."""
    if probabilities.sum(where=probabilities <= ROUNDING) <= NEGLIGIBLE:
        return ROUNDING
    return NEGLIGIBLE / len(probabilities)


def binary_rows(numbers: NDArray[np.intp], digits: int) -> Rows:
    """Each number as a row of its binary digits, the most significant first."""
    octets = numbers.astype(">u8").view(np.uint8).reshape(-1, 8)
    return np.unpackbits(octets, axis=1)[:, 64 - digits :]
