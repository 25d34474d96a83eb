"""A circuit's path sum on all the inputs of a claim, and the proof of what that leaves to prove."""

import random
from collections.abc import Sequence
from itertools import compress
from typing import Any

from registry.model.schedule import Schedule
from registry.verification.proofs.boolean import SAMPLED, ProofResult, refute
from registry.verification.proofs.lowering import Lowered
from registry.verification.proofs.netlists import Irreducible, Netlist, Signal
from registry.verification.proofs.paths import SignalPathSum
from registry.verification.proofs.specifications import Specification

_MIN_LANES = 64


class SymbolicRun:
    """A path sum whose guesses rest on the claim's samples, and on any that earlier ones `missed`.

    A sample has a bit for each input, and may go on with results for random measurements.
    """

    def __init__(
        self, claim: Specification, schedule: Schedule, circuit: Lowered, missed: Sequence[str]
    ) -> None:
        self.claim, self._schedule = claim, schedule
        samples = [*claim.samples(), *missed]
        # Repeats give a few inputs many different results of measurement.
        self._samples = samples * -(-_MIN_LANES // len(samples))
        self._rng = random.Random(0)
        self.netlist = netlist = Netlist(len(self._samples))
        self.inputs = [netlist.variable(self._next_sample()) for _ in claim.free]
        start = claim.start(self.inputs, netlist.zero, netlist.one)
        start += [netlist.zero] * (schedule.width - claim.size)
        self.state = SignalPathSum(netlist, start, 1 + len(missed) ** 2 / 2, self._next_sample)
        self.state.follow(circuit)

    def _next_sample(self) -> int:
        at = len(self.netlist.variables)
        bits = (s[at] if at < len(s) else self._rng.choice("01") for s in reversed(self._samples))
        return int("".join(bits), 2)

    def sample(self, lanes: int) -> str:
        """The values of all variables in the first of these lanes."""
        lane = (lanes & -lanes).bit_length() - 1
        return "".join(str(signal.sample >> lane & 1) for signal in self.netlist.variables)

    def results(self, sample: str) -> list[int]:
        """What each measurement or reset finds, if the variables have these values."""
        found, made = (
            self.netlist.evaluate(signals, list(map(int, sample)), 0, 1)
            for signals in (self.state.results, self.state.guards)
        )
        return list(compress(found, made))

    def refute_claim(self) -> ProofResult:
        """Searches for a sample at which an output is wrong, or the path sum does not hold."""
        outputs = self.state.qubits[: self.claim.size]
        if any(bit.paths for q, bit in enumerate(outputs) if q not in self.claim.unspecified):
            raise Irreducible("its path sum leaves an output in superposition")
        one = self.netlist.one.sample
        start = self.claim.start([signal.sample for signal in self.inputs], 0, one)
        for wrong in self.claim.faults(start, [bit.signal.sample for bit in outputs], 0, one):
            if wrong:
                return ProofResult(SAMPLED, self.sample(wrong))
        return self.refute(self.state.exceptions, [bit.signal for bit in outputs])

    def refute(self, zeros: Sequence[Signal], outputs: Sequence[Signal] = ()) -> ProofResult:
        """Searches for a sample at which one of the `zeros` is 1, or an output is wrong."""
        claim, count = self.claim, len(self.inputs)

        def holds(variables: list[Any], zero: Any, one: Any) -> tuple[Any, Any]:
            start = claim.start(variables[:count], zero, one)
            applies = claim.applies(start, zero, one)
            values = self.netlist.evaluate([*zeros, *outputs], variables, zero, one)
            faults = values[: len(zeros)]
            if outputs:
                faults += claim.faults(start, values[len(zeros) :], zero, one)
            met = (fault & applies for fault in faults)
            return applies, next((fault for fault in met if fault != zero), zero)

        coins = range(count, len(self.netlist.variables))
        orders = [[*coins, *order] for order in claim.orders(self._schedule)]
        # What is asked beside the claim must not use up the job's time.
        return refute(holds, orders, len(self.netlist) + claim.operations, thorough=bool(outputs))
