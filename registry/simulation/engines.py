"""The engines, listed in ENGINES, and the choice of the cheapest that suits a schedule."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pkgutil import resolve_name

from registry.errors import OverLimit, Refused
from registry.model.schedule import Apply, Schedule
from registry.settings import DENSE_QUBITS, QUBITS, Setting
from registry.simulation.gates import renormalisation_error, renormalised
from registry.simulation.outcomes import EXACT_ERROR, NEGLIGIBLE, BeyondEngine, Distribution, Tally
from registry.simulation.plan import RunPlan, plan_of

SHOTS = Setting("QISREG_MAX_SHOTS", 10_000_000, "Shots of one run")

# The most by which an engine may alter the gates, when no other can do better.
_MAX_DRIFT = 1e-3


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
        Engine("mps", "mps:drift", "mps:simulate"),
    )
}


def run(
    schedule: Schedule, shots: int | None = None, seed: int | None = None, engine: str | None = None
) -> Distribution:
    """The outcomes: exact if feasible and no shots are asked for. `engine` overrides the choice."""
    check_shots(shots)
    QUBITS.check(schedule.width, f"the item has {schedule.width:,} qubits")
    for gate in dict.fromkeys(s.gate for s in schedule.instructions if isinstance(s, Apply)):
        renormalised(gate)  # Refuses one that is not unitary, even if the plan leaves it out.
    plan = plan_of(schedule)
    if engine is None:
        return _run_on_best(plan, shots, seed)
    if engine not in ENGINES:
        raise Refused(f"there is no engine {engine!r}; use one of {', '.join(ENGINES)}")
    if (drift := _drift(engine, plan)) <= _MAX_DRIFT:
        return _run_on(engine, drift, plan, shots, seed)
    if engine == "qulacs":
        raise OverLimit(_too_wide(plan))
    raise Refused(f"the engine {engine} cannot run these gates")


def check_shots(shots: int | None) -> None:
    if shots is not None:
        if shots < 1:
            raise Refused(f"the number of shots is {shots}; it must be 1 or more")
        SHOTS.check(shots, f"the run has {shots:,} shots")


def suits_any(schedule: Schedule, engines: Iterable[str]) -> bool:
    """Whether one of these engines can run it without altering a gate."""
    plan = plan_of(schedule)
    return any(_drift(name, plan) <= NEGLIGIBLE for name in engines)


def _run_on_best(plan: RunPlan, shots: int | None, seed: int | None) -> Distribution:
    """The first engine that alters no gate. If that fails or truncates, another may do better."""
    drifts: dict[str, float] = {}
    for name in ENGINES:
        if (drift := _drift(name, plan)) <= NEGLIGIBLE:
            break
        drifts[name] = drift
    nearest = min(drifts, key=drifts.__getitem__, default=name)
    least = drifts.get(nearest, math.inf)
    try:
        result = _run_on(name, drift, plan, shots, seed)
    except BeyondEngine as limit:
        if least > _MAX_DRIFT:
            kind = "is neither reversible nor Clifford, and "
            raise OverLimit(f"{_too_wide(plan, kind)}. Also, {limit}") from None
        return _run_on(nearest, least, plan, shots, seed)
    if least <= _MAX_DRIFT and result.error > max(least + _rounding(plan), EXACT_ERROR):
        other = _run_on(nearest, least, plan, shots, seed)
        return other if other.error < result.error else result
    return result


def _run_on(
    name: str, drift: float, plan: RunPlan, shots: int | None, seed: int | None
) -> Distribution:
    tally = Tally(len(plan.readout), shots, seed)
    tally.admit("rounded matrices are taken as the nearest unitaries", _rounding(plan))
    tally.admit(f"gates are taken as the nearest that the engine {name} can run", drift)
    resolve_name(f"{__package__}.{ENGINES[name].simulate}")(plan, tally)
    return tally.distribution(name)


def _drift(name: str, plan: RunPlan) -> float:
    return float(resolve_name(f"{__package__}.{ENGINES[name].drift}")(plan))


def _rounding(plan: RunPlan) -> float:
    total = sum(renormalisation_error(gate) * count for gate, count in plan.uses.items())
    # Matrices that are not unitary can stretch each other's errors, so those compound.
    return math.expm1(min(total, 1))


def _too_wide(plan: RunPlan, kind: str = "") -> str:
    return DENSE_QUBITS.exceeded(f"the circuit {kind}needs a dense state of {plan.width:,} qubits")
