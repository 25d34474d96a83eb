"""Runs a wide circuit that measures all along, as arithmetic with measured uncomputation does.

Engines follow each branch in turn. A path sum follows thousands at once, one in each sample.
"""

import random
from collections import Counter
from collections.abc import Iterator
from itertools import chain, count

from registry.model.schedule import Apply, Schedule
from registry.simulation import Distribution
from registry.simulation.outcomes import EXACT_ERROR, RESULT_BITS
from registry.simulation.plan import plan_of
from registry.verification.proofs.boolean import all_inputs
from registry.verification.proofs.lowering import Lowered, lowered
from registry.verification.proofs.netlists import Irreducible, Netlist
from registry.verification.proofs.paths import SignalPathSum

_COINS = 12
_LANES = 1 << _COINS
# Up to these, engines are quick.
_NARROW, _FEW_MEASUREMENTS = 16, 4


def run_by_paths(schedule: Schedule) -> Distribution | None:
    """The outcomes; or None if an engine suits the circuit better, or a path sum does not."""
    if schedule.width <= _NARROW or schedule.is_unitary or _suits_an_engine(schedule):
        return None
    schedule, rng = schedule.measured(), random.Random(0)
    fair = (rng.getrandbits(_LANES) for _ in count())
    try:
        circuit = lowered(schedule.instructions)
        state = _followed(schedule, circuit, chain(next(all_inputs(_COINS, _COINS)), fair))
        is_exact = len(state.netlist.variables) <= _COINS
        state = state if is_exact else _followed(schedule, circuit, fair)
    except Irreducible:
        return None
    # With nothing left to sum, every sequence of random results is as likely as any other.
    if state.unsummed or state.error > EXACT_ERROR:
        return None
    samples = (state.bits.get(bit, state.netlist.zero).sample for bit in schedule.outcome or ())
    counts = Counter(map("".join, zip(*(f"{s:0{_LANES}b}" for s in samples), strict=True)))
    outcomes = {bits: counts[bits] / _LANES for bits in sorted(counts)}
    return Distribution(outcomes, is_exact, "path sum", None if is_exact else _LANES, state.error)


def _suits_an_engine(schedule: Schedule) -> bool:
    from registry.simulation import bits, clifford

    plan = plan_of(schedule)
    return (
        plan.width <= _NARROW
        or not 0 < len(plan.readout) * _LANES <= RESULT_BITS.value
        or sum(not isinstance(step, Apply) for step in plan.steps) <= _FEW_MEASUREMENTS
        or min(clifford.drift(plan), bits.ensemble_drift(plan)) <= EXACT_ERROR
    )


def _followed(schedule: Schedule, circuit: Lowered, tosses: Iterator[int]) -> SignalPathSum:
    netlist = Netlist(_LANES)
    state = SignalPathSum(netlist, [netlist.zero] * schedule.width, 1, tosses.__next__)
    state.follow(circuit)
    return state
