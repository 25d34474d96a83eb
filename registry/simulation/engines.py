"""The engines, listed in ENGINES, and the choice of the cheapest that suits a schedule."""

import math
from dataclasses import dataclass
from pkgutil import resolve_name

from registry.errors import OverLimit, Refused
from registry.model.schedule import Apply, Schedule
from registry.settings import DENSE_QUBITS, QUBITS, Setting
from registry.simulation.gates import renormalisation_error, renormalised
from registry.simulation.outcomes import NEGLIGIBLE, Distribution, Tally
from registry.simulation.plan import RunPlan, plan_of

SHOTS = Setting("QISREG_MAX_SHOTS", 10_000_000, "Shots of one run")

# An engine takes each gate for the nearest one of its kind, and small differences add up. So one
# that changes nothing comes first; failing that, one that changes no more than rounding would.
_ALLOWED_DRIFTS = (NEGLIGIBLE, 1e-3)


@dataclass(frozen=True)
class Engine:
    """A simulator. Its functions are given by name, so that its library loads only when needed.

    `drift(plan)` is the total by which the engine would alter the gates, in operator norm: infinite
    if it cannot run them. `simulate(plan, tally)` adds the outcomes to the tally.
    """

    name: str
    drift: str
    simulate: str


ENGINES = {
    engine.name: engine
    for engine in (
        Engine("bits", "bits:drift", "bits:simulate"),
        Engine("stim", "clifford:drift", "clifford:simulate"),
        Engine("qulacs", "dense:drift", "dense:simulate"),
        Engine("ensemble", "bits:ensemble_drift", "bits:simulate"),
    )
}


def run(
    schedule: Schedule, shots: int | None = None, seed: int | None = None, engine: str | None = None
) -> Distribution:
    """The outcomes: exact if feasible and no shots are asked for. `engine` overrides the choice."""
    if shots is not None:
        if shots < 1:
            raise Refused(f"the number of shots is {shots}; it must be 1 or more")
        SHOTS.check(shots, f"the run has {shots:,} shots")
    QUBITS.check(schedule.width, f"the item has {schedule.width:,} qubits")
    for gate in dict.fromkeys(s.gate for s in schedule.instructions if isinstance(s, Apply)):
        renormalised(gate)  # Refuses one that is not unitary, even if the plan leaves it out.
    plan = plan_of(schedule)
    chosen, drift = _choose(plan, engine)
    tally = Tally(len(plan.readout), shots, seed)
    rounding = sum(renormalisation_error(gate) * count for gate, count in plan.uses.items())
    # Matrices that are not unitary can stretch each other's errors, so those compound.
    tally.admit("rounded matrices are taken as the nearest unitaries", math.expm1(min(rounding, 1)))
    tally.admit(f"gates are taken as the nearest that the engine {chosen.name} can run", drift)
    resolve_name(f"{__package__}.{chosen.simulate}")(plan, tally)
    return tally.distribution(chosen.name)


def _choose(plan: RunPlan, name: str | None) -> tuple[Engine, float]:
    if name is not None and name not in ENGINES:
        raise Refused(f"there is no engine {name!r}; use one of {', '.join(ENGINES)}")
    for allowed in _ALLOWED_DRIFTS:
        for engine in ENGINES.values():
            if name in (None, engine.name):
                drift = resolve_name(f"{__package__}.{engine.drift}")(plan)
                if drift <= allowed:
                    return engine, drift
    if name in (None, "qulacs"):
        kind = "" if name else "is neither reversible nor Clifford, and "
        raise OverLimit(
            DENSE_QUBITS.exceeded(f"the circuit {kind}needs a dense state of {plan.width:,} qubits")
        )
    raise Refused(f"the engine {name} cannot run these gates")
