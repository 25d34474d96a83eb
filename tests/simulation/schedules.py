"""Schedules written directly, for shapes that would be slow or awkward to link."""

import numpy as np
from hypothesis import strategies as st

from registry.gates import builtin
from registry.model.circuits import Condition
from registry.model.matrices import gate_matrix
from registry.model.schedule import Apply, BoundGate, MeasureQubit, Schedule, SetQubit
from tests import oracle

GATES = {
    name: BoundGate(gate_matrix(gate), builtin.items()[name])
    for name, gate in builtin.gates().items()
    if not gate.parameters
}


def gate(name_or_matrix, *qubits, when=()):
    if isinstance(name_or_matrix, str):
        return Apply(GATES[name_or_matrix], qubits, when)
    return Apply(BoundGate(np.asarray(name_or_matrix, complex)), qubits, when)


def rotation(probability):
    """Takes |0> to a state that is 1 with this probability."""
    zero, one = np.sqrt([1 - probability, probability])
    return [[zero, -one], [one, zero]]


def schedule(width, *steps, bits=0):
    return Schedule(width, width, bits, steps, tuple(range(bits)) or None)


def expected(item):
    """The oracle's distribution for a schedule."""
    item = item.measured()
    branches = [(np.eye(1, 2**item.width).reshape([2] * item.width), (0,) * item.bits)]
    for step in item.instructions:
        branches = [after for branch in branches for after in oracle._step(step, *branch)]
    outcomes = {}
    for state, bits in branches:
        key = "".join(str(bits[bit]) for bit in item.outcome)
        outcomes[key] = outcomes.get(key, 0) + np.vdot(state, state).real
    return outcomes


@st.composite
def tangled(draw, names, first):
    """Dense in feedback: bits overwritten, and any step under negated or several conditions.

    `first` is applied to some of the qubits at the start.
    """
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    width, bits = 4, 3
    steps = [gate(first, qubit) for qubit in range(width) if rng.random() < 0.8]

    def condition():
        read = rng.permutation(bits)[: rng.integers(1, 3)].tolist()
        return Condition(tuple(read), int(rng.integers(2 ** len(read) + 1)), rng.random() < 0.4)

    for _ in range(rng.integers(5, 22)):
        when = tuple(condition() for _ in range(rng.choice([0, 0, 0, 1, 1, 2])))
        qubits, roll, name = rng.permutation(width).tolist(), rng.random(), str(rng.choice(names))
        if roll < 0.3:
            steps.append(MeasureQubit(qubits[0], int(rng.integers(bits)), when))
        elif roll < 0.4:
            steps.append(SetQubit(qubits[0], rng.random() < 0.5, when))
        else:
            size = len(GATES[name].matrix).bit_length() - 1
            steps.append(gate(name, *qubits[:size], when=when))
    outcome = tuple(range(bits)) if rng.random() < 0.5 else None
    return Schedule(width, width, bits, tuple(steps), outcome)


def total_variation(left, right):
    return sum(abs(left.get(bits, 0) - right.get(bits, 0)) for bits in {*left, *right}) / 2
