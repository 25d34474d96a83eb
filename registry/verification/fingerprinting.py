"""Fingerprints: index keys that equivalent items share, so that `find` compares only a few.

A narrow item is measured by three overlaps between fixed vectors, which no global phase changes
and rounding changes only a little. It is stored under the grid cell that they fall in, and sought
in every cell that rounding could have put it in. A wide reversible item is exact, so its key is a
digest of its outputs for fixed inputs. Items that share a key may still differ.
"""

import math
from functools import cache, lru_cache
from hashlib import sha256, shake_256
from itertools import product

import numpy as np

from registry.errors import RegistryError
from registry.model.linked import Linked
from registry.model.matrices import Matrix
from registry.model.programs import Program
from registry.verification.arguments import (
    ArgumentValues,
    parameters_of,
    random_arguments,
    trial_arguments,
)
from registry.verification.equivalence.channels import Channel
from registry.verification.equivalence.deferral import DeferredCircuit
from registry.verification.proofs.boolean import all_inputs

MAX_DENSE_SIZE = 14
_MAX_DENSE_WIDTH = 20
_OVERLAPS = 3
_CELL = 0.03
# Ten times the most by which two items may differ and still be called equivalent.
_MARGIN = 0.002
_LANES = 64


def fingerprints(linked: Linked) -> list[str]:
    """The keys to store an item under. There are none for an item that cannot be found."""
    return _keys(linked, 0)


def probes(linked: Linked) -> list[str]:
    """The keys to look an item up by. They include a fingerprint of any equivalent that has one."""
    return _keys(linked, _MARGIN)


def _keys(linked: Linked, margin: float) -> list[str]:
    if isinstance(linked.item, Program):
        return []
    parameters = parameters_of(linked.item)
    # An item with defaults is indexed both as a family and as the gate that its defaults make.
    trials = dict.fromkeys((random_arguments(len(parameters)), *trial_arguments(parameters, 1)))
    return sorted({key for arguments in trials for key in _keys_at(linked, arguments, margin)})


def _keys_at(linked: Linked, arguments: ArgumentValues, margin: float) -> list[str]:
    size, digests, overlaps = _measured(linked, arguments)
    if not overlaps:
        return digests
    cells = [{int((value + shift) // _CELL) for shift in (-margin, margin)} for value in overlaps]
    return [f"u{size}:{'.'.join(map(str, cell))}" for cell in product(*cells)]


# The worker asks for an item's fingerprints and then for its probes.
@lru_cache(maxsize=1)
def _measured(linked: Linked, arguments: ArgumentValues) -> tuple[int, list[str], list[float]]:
    """An item's logical size, with its digest if it is wide, and else its overlaps."""
    try:
        circuit = DeferredCircuit(linked, arguments)
        inputs = [circuit.new_wire() if wire is None else wire for wire in circuit.inputs]
        channel = Channel.of(circuit.name, inputs, circuit.outputs, circuit.gates)
        if channel.size > MAX_DENSE_SIZE:
            return channel.size, _digest(channel), []
        return channel.size, [], _overlaps(channel)
    except RegistryError:
        return 0, [], []


@cache
def _vectors(size: int) -> Matrix:
    # From a hash rather than a generator, because stored keys must outlive library versions.
    octets = shake_256(b"vectors %d" % size).digest((1 + _OVERLAPS) * 4 << size)
    parts = (np.frombuffer(octets, "<u2") / 2**15 - 1) * math.sqrt(1.5)
    vectors: Matrix = parts.view(np.complex128).reshape(1 + _OVERLAPS, -1)
    return vectors


def _overlaps(channel: Channel) -> list[float]:
    start, references = _vectors(channel.size)[0], _vectors(channel.size)[1:]
    if channel.width <= _MAX_DENSE_WIDTH:
        end = channel.evolved(start[:, None])[:, :, 0]
    elif reversible := channel.reversible(phases=False):
        # Too many ancillas for a vector, but where each basis state goes is all that matters.
        lanes = len(start)
        inputs = next(all_inputs(channel.size, channel.size))
        images = np.zeros(lanes, np.int64)
        for wire in reversible[0].propagated(inputs, 0, (1 << lanes) - 1)[: channel.size]:
            images = 2 * images + np.array(list(f"{wire:0{lanes}b}"[::-1]), np.int64)
        end = np.zeros((lanes, 1), np.complex128)
        end[images, 0] = start
    else:
        return []
    # The length over all states of the ancillas does not depend on what is left in them.
    lengths = np.linalg.norm(np.einsum("ro,oa->ra", references, end), axis=1)
    return [float(length) / math.sqrt(len(start)) for length in lengths]


@cache
def _test_inputs(qubit: int) -> int:
    """Lanes of fair bits, then of bits that are more and more often 1, then more often 0."""
    octets = shake_256(b"stimulus %d" % qubit).digest(4 * _LANES // 8)
    a, b, c, d = (int.from_bytes(octets[at::4]) for at in range(4))
    blocks = (a, b | c, a | c | d, a | b | c | d, b & d, a & b & c)
    return sum(block << _LANES * place for place, block in enumerate(blocks))


def _digest(channel: Channel) -> list[str]:
    # Phases are left to the comparison: those of relative-phase Toffoli gates cancel in pairs.
    reversible = channel.reversible(phases=True)
    if reversible is None:
        return []
    lanes = 6 * _LANES
    inputs = [_test_inputs(qubit) for qubit in range(channel.size)]
    outputs = reversible[0].propagated(inputs, 0, (1 << lanes) - 1)[: channel.size]
    digest = sha256(b"".join(wire.to_bytes(lanes // 8) for wire in outputs))
    return [f"r{channel.size}:{digest.hexdigest()[:24]}"]
