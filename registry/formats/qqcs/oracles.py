"""The four oracles. Each is fixed by a number, which is given or drawn at random."""

from collections.abc import Sequence
from random import Random

import numpy as np

from registry.errors import Refused
from registry.formats.qqcs.statements import Placed
from registry.model.matrices import Matrix

ORACLES = ("Od", "Ob", "Os", "Og")


def xor_oracle(values: Sequence[int], outputs: int) -> Matrix:
    """Takes |x>|y> to |x>|y xor values[x]>, where y has `outputs` qubits."""
    states = np.arange(len(values) << outputs)
    matrix = np.zeros((len(states), len(states)), np.complex128)
    matrix[states ^ np.asarray(values)[states >> outputs], states] = 1
    return matrix


def is_drawn(gate: Placed) -> bool:
    """Whether QQCS leaves this gate to chance. A number above 1 only makes Od balanced."""
    if gate.name not in ORACLES:
        return False
    return not gate.arguments or (gate.name == "Od" and gate.arguments[0] > 1)


def oracle_matrix(gate: Placed, random: Random | None) -> Matrix:
    name, qubits = gate.name, len(gate.lines)
    if name != "Og" and qubits < 2:
        raise Refused(f"{name} needs 2 qubits or more, counting its ancilla")
    if name == "Os" and qubits % 2:
        raise Refused("Os needs an even number of qubits, since half are ancillas")
    states = 1 << {"Og": qubits, "Os": qubits // 2}.get(name, qubits - 1)
    if gate.arguments:
        number = _given(name, gate.arguments[0], states)
    elif random is None:
        advice = f"give it a number, as in {name}(1){qubits}"
        raise Refused(f"{name}{qubits} is drawn at random, so it is no fixed circuit; {advice}")
    else:
        # Of Od's four numbers, two are constant and two balanced. A period is never 0.
        number = random.randrange(name == "Os", 4 if name == "Od" else states)
    if name == "Og":
        return np.diag(np.where(np.arange(states) == number, -1, 1).astype(np.complex128))
    if name == "Os":
        values = list(reversed(range(states)))
        if random and not gate.arguments:
            random.shuffle(values)
        return _simon_oracle(number, values)
    if name == "Ob":
        return xor_oracle(_parities(number, states), 1)
    if number < 2:
        return xor_oracle([number] * states, 1)
    if random is None:
        return xor_oracle(_parities((number - 2) % (states - 1) + 1, states), 1)
    return xor_oracle(random.sample([0, 1] * (states // 2), states), 1)


def _given(name: str, number: float, states: int) -> int:
    if not number.is_integer() or number < 0:
        raise Refused(f"{name} takes a whole number, 0 or more, not {number:g}")
    if name != "Od" and number >= states:
        raise Refused(f"at this size {name} takes a number from 0 to {states - 1}, not {number:g}")
    return int(number)


def _parities(hidden: int, states: int) -> list[int]:
    return [(x & hidden).bit_count() % 2 for x in range(states)]


def _simon_oracle(period: int, values: Sequence[int]) -> Matrix:
    """Each new pair {x, x xor period} takes the next value as its f(x).

    QQCS exchanges |x>|0> with |x>|f(x)> and leaves every other state alone, which is no xor.
    """
    states = len(values)
    pairs: dict[int, int] = {}
    order = np.arange(states * states)
    for x in range(states):
        zero = x * states
        image = zero + values[pairs.setdefault(min(x, x ^ period), len(pairs))]
        order[[zero, image]] = image, zero
    return np.eye(len(order), dtype=np.complex128)[order]
