"""Proves a pair by the window, or reduces it to what the window could not match."""

from dataclasses import replace

import numpy as np

from registry.model.matrices import Matrix, norm_bound, phase_between
from registry.model.schedule import Apply, BoundGate
from registry.verification.equivalence import peephole
from registry.verification.equivalence.channels import Channel, inverted, relabelled
from registry.verification.equivalence.distance import arranged, operator_distance
from registry.verification.equivalence.pairs import Pair
from registry.verification.equivalence.window import Window, WindowBlock, unfolded
from registry.verification.verdicts import Check

WINDOW = "window"
# Axes of a block. Most circuits need no more than the first, which is far quicker to give up on.
NARROW, WIDE = 12, 20
_ROUNDS = 2
_MAX_EIGENBASIS_QUBITS = 3


def merged(pair: Pair) -> Pair:
    (left, left_error), (right, right_error) = map(peephole.merged, pair.sides)
    return pair.reduced(left, right, left_error + right_error)


def by_window(pair: Pair, limit: int) -> tuple[Check | None, Pair]:
    """A proof, if there is one; and the pair without what was matched, if it is unitary."""
    for _ in range(_ROUNDS):
        window = Window(pair, limit)
        if check := _proof(pair, window):
            return check, pair
        if not pair.is_unitary:
            return _proof(pair, Window(pair, limit, paired_ancillas=True)), pair
        pair = _remainder(pair, window)
        if window.is_finished or pair.measured:
            break
        # A fault stops the window a little past it, so what follows is matched from the end.
        backward = _inverse(pair)
        window = Window(backward, limit + 2)
        if check := _proof(backward, window):
            return check, pair
        rest = _remainder(backward, window)
        pair = replace(pair, left=rest.left.inverse(), right=rest.right.inverse(), error=rest.error)
        if window.is_finished:
            break
    return None, pair


def _inverse(pair: Pair) -> Pair:
    return replace(pair, left=pair.left.inverse(), right=pair.right.inverse())


def _remainder(pair: Pair, window: Window) -> Pair:
    """A unitary pair after the gates that the right fed in. The blocks become the left's gates."""
    (_, left_rest), (right_fed, right_rest) = (window.split_gates(pair, side) for side in (0, 1))
    starts, gates, error = [0] * pair.input_count, [], window.error
    for block in window.blocks:
        rows = [wire for wire in block.wires if wire < window.offset]
        columns = [wire - window.offset for wire in block.wires if wire >= window.offset]
        for row, column in zip(rows, columns, strict=True):
            starts[column] = row
        matrix, identity = unfolded(block, rows), np.eye(1 << len(rows), dtype=np.complex128)
        deviation = norm_bound(matrix - phase_between(matrix, identity) * identity)
        if deviation <= pair.allowance / 1000 / pair.input_count:
            error += deviation
        else:
            gates.append(Apply(BoundGate(matrix), tuple(rows)))
    left = replace(pair.left, inputs=tuple(starts), gates=(*gates, *left_rest))
    right = replace(pair.right, inputs=tuple(range(pair.input_count)), gates=tuple(right_rest))
    input_at = {wire: index for index, wire in enumerate(pair.right.inputs)}
    inputs = [input_at[wire] for wire in right.inputs]
    return pair.reduced(left, right, error, inputs, relabelled(inverted(right_fed), input_at))


def _proof(pair: Pair, window: Window) -> Check | None:
    """A pass, if each block is near an identity on its outputs, whatever it does to the rest."""
    if not window.is_finished:
        return None
    error, distance = window.error, 0.0
    for block in _closed_blocks(pair, window):
        found = block and _block_distance(pair, block, window.offset)
        if not found:
            return None
        error, distance = error + found[0], distance + found[1]
        if distance > pair.allowance:
            return None
    # With ancillas the product is a projection, and its range is known only to within the error.
    total = distance + (error if pair.is_unitary else 2 * error)
    return pair.proved(WINDOW, total, "equal up to global phase")


def _closed_blocks(pair: Pair, window: Window) -> list[WindowBlock | None]:
    """The blocks, joined until each has the same outputs on both sides; None for one too large."""
    size, offset = pair.left.size, window.offset
    block_of = {wire: block for block in window.blocks for wire in block.wires}
    closed: list[WindowBlock | None] = []
    while block_of:
        group = [block_of[next(iter(block_of))]]
        for block in group:
            for wire in block.wires:
                del block_of[wire]
                twin = wire + offset if wire < size else wire - offset
                is_output = wire < size or 0 <= twin < size
                if is_output and twin in block_of and block_of[twin] not in group:
                    group.append(block_of[twin])
        wires = [wire for block in group for wire in block.wires]
        if len(wires) > WIDE:
            return [None]
        tensor = group[0].tensor
        for block in group[1:]:
            tensor = np.multiply.outer(tensor, block.tensor)
        closed.append(WindowBlock(tensor, wires))
    return closed


def _block_distance(pair: Pair, block: WindowBlock, offset: int) -> tuple[float, float] | None:
    """How far a block is from `U Q†` for isometries U and Q, and how far those are apart."""
    size = pair.left.size
    rows = sorted(wire for wire in block.wires if wire < offset)
    columns = sorted(wire for wire in block.wires if wire >= offset)
    matrix = unfolded(block, rows + columns).reshape(1 << len(rows), -1)
    outputs = [wire for wire in rows if wire < size]
    if pair.is_unitary:
        drift, ends = 0.0, [matrix, np.eye(len(matrix), dtype=np.complex128)]
    else:
        u, values, q = np.linalg.svd(matrix, full_matrices=False)
        kept = values > 0.5
        drift, ends = norm_bound(np.diag(values - kept)), [u[:, kept], q[kept].conj().T]
        is_steered = pair.left.steering or pair.right.steering
        if is_steered and kept.sum() > 1 and min(len(rows), len(columns)) > len(outputs):
            # Both environments may depend on the input here, and the steering bits with them.
            return None
    measured = {index for index, wire in enumerate(outputs) if wire in pair.measured}
    shape = 1 << len(outputs), -1, ends[0].shape[1]
    left, right = (arranged(end.reshape(shape), measured) for end in ends)
    return drift, operator_distance(left, right, pair.allowance / 100)


def in_eigenbasis(pair: Pair) -> Pair:
    """Turns a miter of small separate gates near the identity so that their phases add up.

    Each gate then has its least phase on 0...0 and its greatest on 1...1, so the sum of those two
    states shows the whole distance.
    """
    left, right = pair.sides
    wires = [wire for step in left.gates for wire in step.qubits]
    is_layer = len(wires) == len(set(wires)) and not right.gates and left.inputs == right.inputs
    if not (is_layer and pair.is_unitary and pair.keeps_phases):
        return pair
    gates, turns = [], []
    for step in left.gates:
        matrix: Matrix = step.gate.matrix
        level = matrix / phase_between(matrix, np.eye(len(matrix), dtype=np.complex128))
        if len(step.qubits) <= _MAX_EIGENBASIS_QUBITS and np.trace(level).real > len(level) - 0.01:
            basis = np.linalg.eigh((level - level.conj().T) / 2j)[1]
            matrix = basis.conj().T @ matrix @ basis
            turns.append(Apply(BoundGate(basis), step.qubits))
        gates.append(Apply(BoundGate(matrix), step.qubits))
    input_at = {wire: index for index, wire in enumerate(left.inputs)}
    turned: Channel = replace(left, gates=tuple(gates))
    return pair.reduced(turned, right, preparation=relabelled(turns, input_at))
