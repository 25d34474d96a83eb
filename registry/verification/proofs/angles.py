"""Angles that depend on the input, and the proof that one is always near a multiple of π.

An angle is a sum of signals with whole weights, counted in units of 2^-44 of a turn.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from registry.verification.proofs.netlists import Netlist, Signal

BITS = 44
TURN = 1 << BITS
HALF_TURN, QUARTER_TURN = TURN >> 1, TURN >> 2
RADIANS = math.tau / TURN

Angle = dict[Signal, int]

# Diagrams of a sum stay small only if nearly all its weights have few binary digits. So weights are
# rounded, by the first of these that achieves that: none, floats, and 8, 6 or 5 decimal places.
_ROUNDINGS = (0, 1 << 4, 1 << 15, 1 << 22, 1 << 25)
_FEW_DIGITS, _FEW_WEIGHTS = 3, 8
_LEADING_DIGITS = 8


class HalfTurns(NamedTuple):
    """Wherever `exception` is 0, the angle is within `error` radians of π times `is_half`."""

    is_half: Signal
    error: float
    exception: Signal


def add_to(angle: Angle, signal: Signal, weight: int) -> None:
    if weight := (angle.get(signal, 0) + weight) % TURN:
        angle[signal] = weight
    else:
        angle.pop(signal, None)


def signed(weight: int, period: int = TURN) -> int:
    """The number nearest 0 that differs from this one by whole periods."""
    return (weight + period // 2) % period - period // 2


def first_sample(angle: Angle) -> int:
    return sum(weight for signal, weight in angle.items() if signal.sample & 1) % TURN


def largest_sample(angle: Angle, netlist: Netlist, period: int = TURN) -> tuple[int, float]:
    """The lane, as a mask, in which an angle is farthest from whole periods, and how far."""
    lanes = netlist.one.sample.bit_length()
    totals = np.zeros(lanes, np.int64)
    for signal, weight in angle.items():
        octets = np.frombuffer(signal.sample.to_bytes(lanes // 8 + 1, "little"), np.uint8)
        totals += np.unpackbits(octets, count=lanes, bitorder="little") * np.int64(weight)
    # Any overflow was by whole turns.
    totals %= period
    sizes = np.minimum(totals, period - totals)
    return 1 << int(sizes.argmax()), float(sizes.max()) * RADIANS


def in_half_turns(angle: Angle, netlist: Netlist, slack: float) -> HalfTurns:
    """Splits an angle into half turns and a rest, guessed as `slack` times the largest sample."""
    lanes = netlist.one.sample
    rounded, error = _with_few_digits(angle)
    *rest, sign, top = _word(rounded, netlist)
    if not any(bit.sample & lanes for bit in (*rest, sign)):
        exception = sign
        for bit in rest:
            exception |= bit
        return HalfTurns(top, error * RADIANS, exception)
    # Inverting the digits of a negative rest gives its size, less one unit.
    size = [bit ^ sign for bit in rest]
    largest = 0
    for place in reversed(range(len(size))):
        if size[place].sample & lanes:
            lanes &= size[place].sample
            largest |= 1 << place
    largest = int(largest * slack)
    limit = largest | (1 << max(largest.bit_length() - _LEADING_DIGITS, 0)) - 1
    limit = min(limit, QUARTER_TURN - 1)
    exceeds = netlist.zero
    for place, bit in enumerate(size):
        exceeds = bit & exceeds if limit >> place & 1 else bit | exceeds
    return HalfTurns(top ^ sign, (error + limit + 1) * RADIANS, exceeds)


def _with_few_digits(angle: Angle) -> tuple[Angle, int]:
    """The angle with rounded weights, and by how much they were moved in all."""
    for most in _ROUNDINGS:
        rounded = {signal: _roundest(weight, most) for signal, weight in angle.items()}
        counts = (abs(signed(weight)).bit_count() for weight in rounded.values())
        if sum(count > _FEW_DIGITS for count in counts) <= _FEW_WEIGHTS:
            return rounded, sum(abs(rounded[signal] - angle[signal]) for signal in angle)
    return angle, 0


def _roundest(weight: int, most: int) -> int:
    """The number with most trailing zeros among those within `most` of the weight."""
    low, high = weight - most - 1, weight + most
    if low < 0:
        return 0
    place = (low ^ high).bit_length() - 1
    return high >> place << place


def _word(angle: Angle, netlist: Netlist) -> list[Signal]:
    """The angle's binary digits, least significant first, by adding up one column at a time."""
    zero, one = netlist.zero, netlist.one
    columns: list[deque[Signal]] = [deque() for _ in range(BITS + 1)]

    def enter(signal: Signal, weight: int) -> None:
        while weight:
            columns[(weight & -weight).bit_length() - 1].append(signal)
            weight &= weight - 1

    constant = angle.get(one, 0)
    for signal, weight in angle.items():
        if signal is one or signal is zero:
            continue
        if signed(weight) < 0 and weight % TURN != HALF_TURN:
            # -w·s is w·(not s) - w, and w has far fewer digits than -w.
            enter(signal ^ one, -signed(weight))
            constant += weight
        else:
            enter(signal, weight % TURN)
    enter(one, constant % TURN)
    word = []
    for place, column in enumerate(columns[:BITS]):
        digit = column.popleft() if column else zero
        while column:
            a, b = column.popleft(), column.popleft() if column else zero
            if place < BITS - 1:
                columns[place + 1].append(digit ^ ((digit ^ a) & (digit ^ b)))
            digit ^= a ^ b
        word.append(digit)
    return word
