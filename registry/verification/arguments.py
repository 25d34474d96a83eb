"""The arguments at which parameterised items are tried, and the schedules that result."""

import math
from collections.abc import Sequence
from functools import lru_cache
from hashlib import shake_256

from registry.model.circuits import Equivalence
from registry.model.expansion import expand
from registry.model.gates import Parameter
from registry.model.libraries import Item
from registry.model.linked import Linked
from registry.model.programs import Program
from registry.model.schedule import Schedule
from registry.model.values import value_of
from registry.verification.messages import complex_number

ArgumentValues = tuple[complex, ...]

_ROUND_VALUES = (0, 1, math.pi, 0.5, math.pi / 2, -1, 2)


def parameters_of(item: Item) -> tuple[Parameter, ...]:
    if isinstance(item, Program):
        return ()
    return item.circuit.parameters if isinstance(item, Equivalence) else item.parameters


def random_arguments(count: int, trial: int = 0) -> ArgumentValues:
    """Pseudo-random reals between -2π and 2π, the same on every machine."""
    octets = shake_256(b"arguments %d" % trial).digest(4 * count)
    shares = (int.from_bytes(octets[at : at + 4]) / 2**32 for at in range(0, len(octets), 4))
    return tuple(round((2 * share - 1) * math.tau, 4) for share in shares)


def trial_arguments(parameters: Sequence[Parameter], trials: int) -> list[ArgumentValues]:
    """The defaults, random values, and some round ones. With no parameters, one empty trial."""
    count = len(parameters)
    defaults = tuple(value_of(p.default) for p in parameters if p.default is not None)
    chosen = [defaults] if len(defaults) == count else []
    round_values = _ROUND_VALUES[: trials // 4]
    random_trials = range(trials - len(chosen) - len(round_values))
    chosen += [random_arguments(count, trial) for trial in random_trials]
    return list(dict.fromkeys(chosen + [(value,) * count for value in round_values]))


def usual_arguments(item: Item) -> ArgumentValues:
    """The defaults if every parameter has one, and otherwise random values."""
    return trial_arguments(parameters_of(item), 1)[0]


def arguments_prefix(parameters: Sequence[Parameter], arguments: ArgumentValues) -> str:
    """The words `at x = 1: ` that open a detail which holds for these arguments."""
    pairs = [f"{p.name} = {complex_number(a)}" for p, a in zip(parameters, arguments, strict=False)]
    return f"at {', '.join(pairs[:8])}: " if pairs else ""


def schedule_of(linked: Linked, arguments: ArgumentValues = ()) -> Schedule:
    return _expanded(linked, arguments)


# Checks, metrics and fingerprints of an item come one after another, and schedules can be large.
_expanded = lru_cache(maxsize=2)(expand)
