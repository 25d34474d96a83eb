"""One of Stim's instructions as gates, measurements in the computational basis, and resets."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import stim

from registry.builder.callees import Invocation, builtin_callee
from registry.builder.libraries import LibraryBuilder
from registry.errors import Refused
from registry.gates.recognition import recognise
from registry.model.matrices import Matrix


class GateMove(NamedTuple):
    """A gate on qubits, which count from 1. With a `lookback`, only if that result was 1."""

    gate: Invocation
    qubits: tuple[int, ...]
    lookback: int = 0


class MeasureMove(NamedTuple):
    qubit: int


class ResetMove(NamedTuple):
    qubit: int


class PadMove(NamedTuple):
    """Adds a fixed value to the record."""

    value: bool


Move = GateMove | MeasureMove | ResetMove | PadMove

_X, _H, _S, _ROOT_X, _CNOT = (
    Invocation(builtin_callee(name)) for name in ("X", "H", "S", "SQRT-NOT", "C-NOT")
)
# The gate that turns each axis into Z, and the one that turns it back.
_TURNS = {"X": (_H, _H), "Y": (_ROOT_X, _ROOT_X._replace(reverse=True))}
# For each gate that a result may control: the places that the result may take, and the Pauli.
_FEEDBACK = {
    "CX": ((0,), "X"),
    "CY": ((0,), "Y"),
    "CZ": ((0, 1), "Z"),
    "XCZ": ((1,), "X"),
    "YCZ": ((1,), "Y"),
}
ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS", "SHIFT_COORDS")
# The axis on each qubit of a product of Paulis.
Axes = dict[int, str]


def moves_of(instruction: Any, library: LibraryBuilder, line: int) -> list[Move]:
    """What a `stim.CircuitInstruction` does. Gates that are not built in go into `library`."""
    name, data = instruction.name, stim.gate_data(instruction.name)
    if name in ANNOTATIONS or name == "TICK":
        return []
    if any(probabilities := instruction.gate_args_copy()):
        raise Refused(
            f"the noise {name}({', '.join(f'{p:g}' for p in probabilities)[:80]}) has no place in "
            "a circuit, which is ideal; stim's `without_noise()` removes it"
        )
    moves: list[Move] = []
    for group in instruction.target_groups():
        if name == "MPAD" or name.startswith("HERALDED"):
            moves.append(PadMove(name == "MPAD" and group[0].value == 1))
        elif name in ("SPP", "SPP_DAG"):
            moves += _phase(*_product(name, group), reverse=name == "SPP_DAG")
        elif data.is_unitary:
            moves += _unitary(name, group, library, line)
        elif data.produces_measurements or data.is_reset:
            moves += _collapse(*_product(name, group), data.produces_measurements, data.is_reset)
    return moves


def _unitary(name: str, group: Sequence[Any], library: LibraryBuilder, line: int) -> list[Move]:
    qubits = tuple([target.value + 1 for target in group if target.is_qubit_target])
    if len(qubits) == len(group):
        if name == "II":
            return [GateMove(Invocation(builtin_callee("I")), (qubit,)) for qubit in qubits]
        return [GateMove(_builtin(name) or library.matrix(name, _matrix(name), line), qubits)]
    if any(target.is_sweep_bit_target for target in group):
        raise Refused("a `sweep` bit has no place in a circuit: its value comes with each shot")
    places, pauli = _FEEDBACK[name]
    if any(not target.is_qubit_target and n not in places for n, target in enumerate(group)):
        raise Refused(f"{name} would change a recorded result; rec[] can only be its Z control")
    lookback = max(-target.value for target in group if not target.is_qubit_target)
    return [GateMove(Invocation(builtin_callee(pauli)), qubits, lookback)] if qubits else []


@cache
def _matrix(name: str) -> Matrix:
    """In full precision, and with the first target as the most significant bit."""
    rough = stim.gate_data(name).unitary_matrix.astype(np.complex128)
    if len(rough) == 4:
        rough = rough[np.ix_((0, 2, 1, 3), (0, 2, 1, 3))]
    parts = np.ascontiguousarray(rough).view(np.float64)
    # Each part is 0, 1/2, 1/√2 or 1 in size, so its square is a number of quarters.
    exact = np.sign(parts) * np.sqrt(np.round(4 * parts**2) / 4) + 0.0
    return np.asarray(exact.view(np.complex128), np.complex128)


@cache
def _builtin(name: str) -> Invocation | None:
    found = recognise(_matrix(name))
    if found is None or found.arguments:
        return None
    return Invocation(builtin_callee(found.id), (), found.reverse)


def _product(name: str, group: Sequence[Any]) -> tuple[Axes, bool]:
    """The product that a group of targets stands for, and whether it is negated."""
    axes: Axes = {}
    sign = 1 + 0j
    for target in group:
        qubit = target.value + 1
        axis = target.pauli_type if not target.is_qubit_target else name[-1]
        axis = axis if axis in "XY" else "Z"
        sign *= -1 if target.is_inverted_result_target else 1
        if qubit in axes:
            both = stim.PauliString(axes.pop(qubit)) * stim.PauliString(axis)
            axis, sign = "IXYZ"[both[0]], sign * both.sign
        if axis != "I":
            axes[qubit] = axis
    if sign.imag:
        raise Refused(f"a product in {name} is not Hermitian, as X0*Z0 is not")
    return axes, sign.real < 0


def _on_first_qubit(axes: Axes, negated: bool, *moves: Move) -> Iterator[Move]:
    """The moves, made while the product is turned into Z on its first qubit."""
    first, *others = axes
    turned = [(_TURNS[axis], (qubit,)) for qubit, axis in axes.items() if axis != "Z"]
    folds = [GateMove(_CNOT, (qubit, first)) for qubit in others]
    flips = [GateMove(_X, (first,))] if negated else []
    if not isinstance(moves[0], ResetMove):
        yield from (GateMove(turn, qubit) for (turn, _), qubit in turned)
    yield from (*folds, *flips, *moves)
    if not isinstance(moves[-1], ResetMove):
        yield from (*flips, *folds)
    yield from (GateMove(back, qubit) for (_, back), qubit in turned)


def _phase(axes: Axes, negated: bool, reverse: bool) -> Iterator[Move]:
    if axes:
        phase = GateMove(_S._replace(reverse=reverse), (next(iter(axes)),))
        yield from _on_first_qubit(axes, negated, phase)


def _collapse(axes: Axes, negated: bool, measures: bool, resets: bool) -> Iterator[Move]:
    if not axes:
        yield PadMove(negated)
        return
    first = next(iter(axes))
    moves: list[Move] = [MeasureMove(first)] if measures else []
    if resets:
        moves.append(ResetMove(first))
    yield from _on_first_qubit(axes, negated, *moves)
