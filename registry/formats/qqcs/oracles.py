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
    elif name == "Od":
        return xor_oracle(_constant_or_balanced(states, random), 1)
    else:
        number = random.randrange(name == "Os", states)
    if name == "Og":
        return np.diag(np.where(np.arange(states) == number, -1, 1).astype(np.complex128))
    if name == "Os":
        return xor_oracle(_periodic(number, states), qubits // 2)
    if name == "Od" and number < 2:
        return xor_oracle([number] * states, 1)
    hidden = number if name == "Ob" else (number - 2) % (states - 1) + 1
    return xor_oracle([(x & hidden).bit_count() % 2 for x in range(states)], 1)


def _given(name: str, number: float, states: int) -> int:
    if not number.is_integer() or number < 0:
        raise Refused(f"{name} takes a whole number, 0 or more, not {number:g}")
    if name != "Od" and number >= states:
        raise Refused(f"at this size {name} takes a number from 0 to {states - 1}, not {number:g}")
    return int(number)


def _constant_or_balanced(states: int, random: Random) -> list[int]:
    if random.randrange(2):
        return [random.randrange(2)] * states
    return random.sample([0, 1] * (states // 2), states)


def _periodic(period: int, states: int) -> list[int]:
    """Each new pair {x, x xor period} takes the highest value not yet taken."""
    values: dict[int, int] = {}
    return [values.setdefault(min(x, x ^ period), states - 1 - len(values)) for x in range(states)]
