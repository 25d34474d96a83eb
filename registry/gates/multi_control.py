"""A NOT or a phase under any number of controls, from small gates and with no extra qubit.

The constructions are those of Barenco and others, "Elementary gates for quantum computation",
section 7. They are exact, global phase included, and quadratic in the number of controls.
"""

import math
from collections.abc import Iterator, Sequence

from registry.gates.records import controlled_form
from registry.model.formulas import Argument, combine

# A built-in gate's ID, its arguments and its qubits.
Piece = tuple[str, tuple[Argument, ...], tuple[int, ...]]


def size_bound(qubits: int) -> int:
    """No construction here has more pieces than this."""
    return 8 * qubits**2


def controlled_not(qubits: Sequence[int]) -> Iterator[Piece]:
    """A NOT on the last qubit, controlled by all the others."""
    yield "H", (), (qubits[-1],)
    yield from controlled_phase(math.pi, qubits)
    yield "H", (), (qubits[-1],)


def controlled_phase(angle: Argument, qubits: Sequence[int]) -> Iterator[Piece]:
    """Turns the phase of the state in which all the qubits, at least two, are 1."""
    *controls, target = qubits
    for halvings in range(1, len(controls)):
        part = combine("*", angle, 0.5**halvings)
        last = controls.pop()
        flip = list(_not_borrowing(controls, last, [target]))
        yield "C-P", (part,), (last, target)
        yield from flip
        yield "C-P", (combine("neg", part),), (last, target)
        yield from flip
    yield "C-P", (combine("*", angle, 0.5 ** (len(qubits) - 2)),), (controls[0], target)


def _not_borrowing(controls: list[int], target: int, spare: list[int]) -> Iterator[Piece]:
    """A controlled NOT that borrows spare qubits in any state, and leaves them in it."""
    if len(controls) <= 2 and (gate_id := controlled_form("X", len(controls))):
        yield gate_id, (), (*controls, target)
    elif len(spare) < len(controls) - 2:
        half = (len(controls) + 1) // 2
        first, second = controls[:half], controls[half:]
        for _ in range(2):
            yield from _not_borrowing(first, spare[0], [*second, target])
            yield from _not_borrowing([*second, spare[0]], target, first)
    else:
        chain = [*spare[: len(controls) - 2], target]
        rungs = list(zip(controls[2:], chain, chain[1:], strict=False))
        for ladder in (rungs, rungs[:-1]):
            for qubits in (*ladder[::-1], (controls[0], controls[1], chain[0]), *ladder):
                yield "TOFFOLI", (), qubits
