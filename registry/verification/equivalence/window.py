"""A sliding window: keeps `left · right†` as a product of small blocks while gates are fed in.

Where the two circuits do the same, blocks fall apart again into single qubits. Replacing a block
by a product of factors moves the whole by the operator norm of the difference, since every other
block has norm 1. So the sum of those norms bounds the error of the result.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from registry.model.matrices import FLOAT_ERROR, Matrix, norm_bound
from registry.model.schedule import Apply
from registry.verification.equivalence.pairs import Pair
from registry.verification.equivalence.peephole import nonlocality

# What a split may cost in a block that only one side has fed, where the other may yet undo it.
_TIGHT = 1e-11
# Blocks and their factors have norm 1 only to within the errors so far.
_SAFETY = 1.001
# The share of the allowance below which a gate that has no twin is taken to have been dropped.
_FAINT = 0.2
# With more blocks open than this, the gates that hold them up are sought out.
_MAX_OPEN_BLOCKS = 6
_PAIRED = np.eye(2, dtype=np.complex128)
_ZERO = np.array([1, 0], np.complex128)


@dataclass(eq=False, slots=True)
class WindowBlock:
    """A tensor with an axis for each of `wires`. `fed` counts the gates that each side gave it."""

    tensor: Matrix
    wires: list[int]
    fed: tuple[int, int] = (0, 0)


class _Cost(NamedTuple):
    """What orders the gates that would join blocks.

    First come those that barely entangle, which a compiler may have dropped from the other side.
    Then the smallest block, the side that is behind in it, and the gate that is earliest.
    """

    nonlocality: float
    size: int
    lead: int
    progress: float
    gate: int


class Window:
    """Feeds in as many gates as fit in blocks of `limit` axes: two axes to a qubit.

    The left's wires are the rows and keep their numbers. The right's are the columns, and are
    numbered on from `offset`. With `paired_ancillas`, wires that start at 0 are treated in order
    as further inputs, which asks for more than equivalence.
    """

    def __init__(self, pair: Pair, limit: int, paired_ancillas: bool = False) -> None:
        left, right = pair.sides
        self.offset = left.width
        self._limit, self._budget, self._error = limit, pair.allowance, 0.0
        self._gates = [(step.gate.matrix, step.qubits) for step in left.gates] + [
            (step.gate.matrix.conj(), tuple([self.offset + wire for wire in step.qubits]))
            for step in right.gates
        ]
        self._counts = len(left.gates), len(right.gates)
        self._is_fed = [False] * len(self._gates)
        self._queues: list[deque[int]] = [deque() for _ in range(left.width + right.width)]
        for index, (_, wires) in enumerate(self._gates):
            for wire in wires:
                self._queues[wire].append(index)
        self._block_of = [WindowBlock(_ZERO, [wire]) for wire in range(len(self._queues))]
        starts = [list(side.inputs) for side in pair.sides]
        if paired_ancillas:
            for start, side in zip(starts, pair.sides, strict=True):
                start += sorted(set(range(side.width)) - set(side.inputs))
        for row, column in zip(*starts, strict=False):
            self._register(WindowBlock(_PAIRED, [row, self.offset + column]))
        self._open: dict[WindowBlock, None] = {}
        self._order = deque(range(len(self._gates)))
        self._leader = int(len(right.gates) < len(left.gates))
        if self._leader:
            self._order.rotate(len(right.gates))
        self._nonlocality: dict[int, float] = {}
        self._changed = deque(range(len(self._queues)))
        self._run()

    @property
    def error(self) -> float:
        """How far the product of the blocks may be from that of the gates fed."""
        return self._error * _SAFETY

    @property
    def blocks(self) -> list[WindowBlock]:
        return list(dict.fromkeys(self._block_of))

    @property
    def is_finished(self) -> bool:
        return all(self._is_fed)

    def split_gates(self, pair: Pair, side: int) -> tuple[list[Apply], list[Apply]]:
        """The gates of the left (0) or the right (1) that were fed, and those that were not."""
        flags = self._is_fed[self._counts[0] :] if side else self._is_fed[: self._counts[0]]
        steps = list(zip(pair.sides[side].gates, flags, strict=True))
        return [s for s, is_fed in steps if is_fed], [s for s, is_fed in steps if not is_fed]

    def _run(self) -> None:
        while True:
            while self._changed:
                index = self._front(self._changed.popleft())
                if index is not None and self._is_free(index):
                    self._feed(index)
            for candidates in self._candidates():
                if costs := [cost for index in candidates if (cost := self._cost(index))]:
                    best = min(costs)
                    self._feed(best.gate, is_faint=best.nonlocality < math.inf)
                    break
            else:
                return

    def _front(self, wire: int) -> int | None:
        """The next gate on a wire, if it is the next on all its wires."""
        queues = self._queues
        if not queues[wire]:
            return None
        index = queues[wire][0]
        return index if all(queues[w][0] == index for w in self._gates[index][1]) else None

    def _blocks_of(self, index: int) -> dict[WindowBlock, None]:
        return dict.fromkeys([self._block_of[wire] for wire in self._gates[index][1]])

    def _is_free(self, index: int) -> bool:
        """Whether a gate joins no blocks, or just those that the other side is about to join."""
        blocks = self._blocks_of(index)
        if len(blocks) == 1:
            return True
        if sum(len(block.wires) for block in blocks) > self._limit:
            return False
        is_left = index < self._counts[0]
        for wire in next(iter(blocks)).wires:
            twin = self._front(wire) if (wire < self.offset) != is_left else None
            if twin is not None and self._blocks_of(twin).keys() == blocks.keys():
                return True
        return False

    def _candidates(self) -> Iterator[list[int]]:
        """Gates that can be fed next, the most promising group first.

        The side with fewer gates leads, in its own order. The other's gates are finer, and feeding
        one early would leave its block open for long.
        """
        near = [wire for block in self._open for wire in block.wires if self._queues[wire]]
        ahead = [wire for wire in near if not self._block_of[wire].fed[1 - self._leader]]
        led = {wire for wire in ahead if (wire >= self.offset) == self._leader}
        yield self._fronts(wire for wire in near if wire not in led)
        # The leader waits in a block until the other side has reached it.
        yield [self._ancestor(wire) for wire in ahead if wire not in led]
        yield self._fronts(led)
        if len(self._open) > _MAX_OPEN_BLOCKS:
            yield [self._ancestor(wire) for wire in near]
        while self._order and self._is_fed[self._order[0]]:
            self._order.popleft()
        if self._order:
            wires = [wire for block in self._blocks_of(self._order[0]) for wire in block.wires]
            others = [self._ancestor(wire) for wire in wires if self._queues[wire]]
            yield [self._order[0], *(n for n in others if self._faintness(n) < math.inf)]
        yield self._fronts(range(len(self._queues)))

    def _fronts(self, wires: Iterable[int]) -> list[int]:
        return [index for index in dict.fromkeys(map(self._front, wires)) if index is not None]

    def _faintness(self, index: int) -> float:
        """How little a gate entangles; or infinity, if that is too much to drop."""
        if index not in self._nonlocality:
            matrix, wires = self._gates[index]
            found = nonlocality(matrix) if len(wires) == 2 else math.inf
            self._nonlocality[index] = found if found < self._budget * _FAINT else math.inf
        return self._nonlocality[index]

    def _cost(self, index: int) -> _Cost | None:
        """None if the gate does not fit."""
        blocks = self._blocks_of(index)
        size = sum(len(block.wires) for block in blocks)
        if size > self._limit:
            return None
        side = int(index >= self._counts[0])
        lead = sum(block.fed[side] - block.fed[1 - side] for block in blocks)
        progress = (index - side * self._counts[0]) / self._counts[side]
        return _Cost(self._faintness(index), size, (lead > 0) - (lead < 0), progress, index)

    def _ancestor(self, wire: int) -> int:
        """A gate that can be fed, and must be before the next on this wire can."""
        index = self._queues[wire][0]
        while (first := min(self._queues[w][0] for w in self._gates[index][1])) != index:
            index = first
        return index

    def _feed(self, index: int, is_faint: bool = False) -> None:
        matrix, wires = self._gates[index]
        self._is_fed[index] = True
        for wire in wires:
            self._queues[wire].popleft()
        block, *others = self._blocks_of(index)
        for other in others:
            self._open.pop(other, None)
            block.tensor = np.multiply.outer(block.tensor, other.tensor)
            block.wires = block.wires + other.wires
            block.fed = block.fed[0] + other.fed[0], block.fed[1] + other.fed[1]
            self._register(block)
        cells = unfolded(block, wires)
        block.tensor = (matrix @ cells).reshape(block.tensor.shape)
        block.wires = [*wires, *(wire for wire in block.wires if wire not in wires)]
        self._changed.extend(block.wires)
        if len(wires) > 1:
            is_left = index < self._counts[0]
            block.fed = block.fed[0] + is_left, block.fed[1] + (not is_left)
            self._open[block] = None
            for wire in wires:
                if self._block_of[wire] is block:
                    self._split(block, wire, is_faint or all(block.fed))

    def _register(self, block: WindowBlock) -> None:
        for wire in block.wires:
            self._block_of[wire] = block

    def _split(self, block: WindowBlock, wire: int, is_loose: bool) -> None:
        """Splits a wire off, alone or with one of the other side, if the block factors so."""
        if len(block.wires) > 1 and (found := self._candidate(block, wire)):
            wires, factor = found
            cells = unfolded(block, wires)
            rest = factor.conj() @ cells / len(wires)
            difference = cells - np.multiply.outer(factor, rest)
            others = [w for w in block.wires if w not in wires]
            most = max(self._budget - self._error, _TIGHT) if is_loose else _TIGHT
            if (error := self._norm(difference, [*wires, *others], most)) <= most:
                self._error += error if error > FLOAT_ERROR else 0
                self._register(WindowBlock(factor.reshape([2] * len(wires)), wires))
                block.tensor, block.wires = rest.reshape([2] * len(others)), others
        rows = sum(w < self.offset for w in block.wires)
        if rows <= 1 and len(block.wires) - rows <= 1:
            block.fed = 0, 0
            self._open.pop(block, None)

    def _candidate(self, block: WindowBlock, wire: int) -> tuple[list[int], Matrix] | None:
        """The factor that the wire would be in, read from the cells round the largest one."""
        flat, count = block.tensor.ravel(), len(block.wires)
        pivot = int(np.abs(flat).argmax())
        bits = {w: 1 << count - 1 - axis for axis, w in enumerate(block.wires)}
        low, high = pivot & ~bits[wire], pivot | bits[wire]
        is_alone = True
        for other, bit in bits.items():
            if other != wire:
                places = [low & ~bit, low | bit, high & ~bit, high | bit]
                a, b, c, d = cells = flat[places].tolist()
                weight = sum(abs(cell) ** 2 for cell in cells) / 2
                # It is 1 for a multiple of a unitary, and 0 for a product.
                unitarity = abs(a * d - b * c) / weight
                is_across = (other < self.offset) != (wire < self.offset)
                if unitarity > 0.999 and is_across and count > 2:
                    factor = flat[places] / weight**0.5
                    return [wire, other], factor
                is_alone &= unitarity < 0.001
        if not is_alone:
            return None
        state = flat[[low, high]]
        return [wire], state / np.linalg.norm(state)

    def _norm(self, difference: Matrix, wires: list[int], most: float) -> float:
        """A bound on the operator norm, as tight as it needs to be to compare with `most`."""
        frobenius = math.sqrt(np.vdot(difference, difference).real)
        if frobenius <= _TIGHT or frobenius > most * 2 ** (len(wires) / 4):
            return frobenius
        rows = [wire for wire in wires if wire < self.offset]
        tensor = difference.reshape([2] * len(wires))
        return norm_bound(unfolded(WindowBlock(tensor, wires), rows))


def unfolded(block: WindowBlock, wires: list[int] | tuple[int, ...]) -> Matrix:
    """A block as a matrix, with a row for each value of some of its wires."""
    first = [block.wires.index(wire) for wire in wires]
    rest = [axis for axis in range(len(block.wires)) if axis not in first]
    return block.tensor.transpose(first + rest).reshape(1 << len(first), -1)
