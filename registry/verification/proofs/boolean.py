"""The search for an input at which a Boolean property fails, by the strongest method that fits.

A property is written once over `&`, `|` and `^`. It then runs on decision diagrams or XOR
polynomials, which cover every input, or on integers that hold one input in each bit.
"""

import os
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from registry.model.schedule import Apply, Schedule
from registry.settings import MIB, Setting
from registry.verification.messages import input_count
from registry.verification.proofs.polynomials import PolynomialRing, TooManyTerms
from registry.verification.verdicts import Check, passed, tested, unverified

DIAGRAM_NODES = Setting("QISREG_MAX_DIAGRAM_NODES", 1 << 22, "Nodes of a decision diagram")
EXHAUSTIVE_WORK = Setting(
    "QISREG_MAX_EXHAUSTIVE_WORK", 1 << 36, "Inputs times operations of an exhaustive run on bits"
)
POLYNOMIAL_WORK = Setting(
    "QISREG_MAX_POLYNOMIAL_WORK", 1 << 23, "Products of terms of XOR polynomials"
)

DIAGRAMS, POLYNOMIALS = "decision diagram", "XOR polynomials"
EXHAUSTIVE, SAMPLED = "exhaustive", "sampled"

_BATCH_BITS = 16
_BATCH_MEMORY_BITS = 1 << 28
_SAMPLE_BATCHES = 15

# Given the inputs, false and true: where the property applies, and where it then fails.
Property = Callable[[list[Any], Any, Any], tuple[Any, Any]]


@dataclass(frozen=True)
class ProofResult:
    """A search's result: a `witness` with a bit for each input, or `vacuous` if none applied."""

    method: str
    witness: str | None = None
    vacuous: bool = False
    samples: int = 0

    def without_witness(self, inputs: int, where: str = "") -> Check:
        """The verdict when nothing was found against the property."""
        if self.method == SAMPLED:
            limit = DIAGRAM_NODES.exceeded("the decision diagrams grew too large")
            tried = f"no counterexample in {self.samples:,} random trials, which is no proof"
            return tested(unverified(SAMPLED, f"{tried}: {limit}"))
        if self.vacuous:
            return unverified(self.method, "no input meets the assumptions, so nothing is claimed")
        return passed(self.method, f"proved for all {input_count(inputs)}{where}")


def refute(
    claim: Property, orders: Sequence[Sequence[int]], operations: int, thorough: bool = True
) -> ProofResult:
    """Searches for a witness. Each of `orders` lists all inputs, from the top of a diagram down.

    Only a `thorough` search goes on to the largest diagrams.
    """
    count, most = len(orders[0]), DIAGRAM_NODES.value
    # Diagrams tend to stay near the circuit's size or else explode, so small tries come first.
    modest = min(most, max(1 << 16, 32 * operations))
    for order in dict.fromkeys(map(tuple, orders)):
        if result := _with_diagrams(claim, order, modest):
            return result
    lane_bits = min(_BATCH_BITS, (_BATCH_MEMORY_BITS // max(count, 1)).bit_length() - 1)
    if operations << count <= EXHAUSTIVE_WORK.value:
        lane_bits = min(lane_bits, count)
        return _with_bits(claim, EXHAUSTIVE, all_inputs(count, lane_bits), 1 << lane_bits)
    lanes = min(1 << lane_bits, max(256, (1 << 28) // operations))
    sampled = _with_bits(claim, SAMPLED, random_inputs(count, lanes), lanes)
    if sampled.witness is not None:
        return sampled
    if result := _with_polynomials(claim, count, operations):
        return result
    if thorough and most > modest:
        return _with_diagrams(claim, orders[0], most) or sampled
    return sampled


def by_first_use(schedule: Schedule, wires: Sequence[int]) -> list[int]:
    """An order of the inputs on `wires`, the last used on top: where a ripple carry ends."""
    steps = (step for step in schedule.instructions if isinstance(step, Apply))
    used = dict.fromkeys(qubit for step in steps for qubit in step.qubits)
    rank = {qubit: position for position, qubit in enumerate(used)}
    return sorted(range(len(wires)), key=lambda index: -rank.get(wires[index], -1))


def _with_diagrams(claim: Property, order: Sequence[int], nodes: int) -> ProofResult | None:
    # Unless told otherwise, each manager reserves a gibibyte of stack, which counts as memory.
    os.environ.setdefault("OXIDD_STACK_SIZE", str(64 * MIB))
    from oxidd.bcdd import BCDDManager
    from oxidd.util import DDMemoryError

    if nodes <= len(order):
        return None
    manager = BCDDManager(nodes, max(nodes // 4, 16), 1)
    manager.add_vars(len(order))
    levels = sorted(range(len(order)), key=order.__getitem__)
    try:
        inputs = [manager.var(level) for level in levels]
        applies, fails = claim(inputs, manager.false(), manager.true())
    except DDMemoryError:
        return None
    cube = fails.pick_cube()
    witness = None if cube is None else "".join("1" if cube[at] else "0" for at in levels)
    return ProofResult(DIAGRAMS, witness, not applies.satisfiable())


def _with_polynomials(claim: Property, count: int, operations: int) -> ProofResult | None:
    # Polynomials that outgrow the circuit by this much have exploded.
    work = min(POLYNOMIAL_WORK.value, max(1 << 18, 512 * operations))
    # A term has a bit for each input, so a wide one is more work and more memory.
    ring = PolynomialRing(work // (1 + count // 512))
    try:
        applies, fails = claim([ring.variable(n) for n in range(count)], ring.zero, ring.one)
    except TooManyTerms:
        return None
    return ProofResult(POLYNOMIALS, fails.satisfying(count), applies == ring.zero)


def _with_bits(
    claim: Property, method: str, batches: Iterable[list[int]], lanes: int
) -> ProofResult:
    samples = 0
    for inputs in batches:
        applies, fails = claim(inputs, 0, (1 << lanes) - 1)
        if fails:
            lane = (fails & -fails).bit_length() - 1
            return ProofResult(method, "".join(str(wire >> lane & 1) for wire in inputs))
        samples += applies.bit_count()
    return ProofResult(method, None, not samples, samples)


def all_inputs(count: int, lane_bits: int) -> Iterator[list[int]]:
    """Batches that count through every input, with the first as the most significant bit."""
    lanes = 1 << lane_bits
    one = (1 << lanes) - 1
    stripes = [
        int(("1" * run + "0" * run) * (lanes // run // 2), 2)
        for run in (lanes >> place for place in range(1, lane_bits + 1))
    ]
    for batch in range(1 << count - lane_bits):
        yield [one * (batch >> place & 1) for place in reversed(range(count - lane_bits))] + stripes


def random_inputs(count: int, lanes: int) -> Iterator[list[int]]:
    """Batches of random inputs. Most are biased, since fair bits never reach a long carry."""
    rng, one = random.Random(0), (1 << lanes) - 1
    for batch in range(_SAMPLE_BATCHES):
        inputs = []
        for _ in range(count):
            wire = one
            for _ in range(1 if batch % 3 == 0 else 2 + batch // 3 * 3 // 2):
                wire &= rng.getrandbits(lanes)
            # The first lane is all zeros, or all ones once it is inverted.
            wire &= ~1
            inputs.append(wire ^ one if batch % 3 == 2 else wire)
        yield inputs
