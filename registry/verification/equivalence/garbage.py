"""Compares circuits that declare garbage, as Boolean functions from inputs to kept outputs.

Inputs are the qubits that are no declared ancillas. Circuits that are no Boolean functions are
equivalent only if they do the same to every state, with their garbage thrown away.
"""

import contextlib
from dataclasses import replace

import numpy as np

from registry.errors import Refused
from registry.model.claims.functions import Function
from registry.model.schedule import Apply, Schedule
from registry.verification.checks import functions
from registry.verification.equivalence import dense
from registry.verification.equivalence.alignment import layout_notes, start_at
from registry.verification.equivalence.channels import Channel, relabelled
from registry.verification.equivalence.deferral import CONTROLLED_NOT, DeferredCircuit
from registry.verification.equivalence.methods import decide
from registry.verification.equivalence.pairing import Pairing, Reliance
from registry.verification.equivalence.pairs import Pair
from registry.verification.equivalence.product_states import ProductState, TooEntangled, WorkBudget
from registry.verification.equivalence.reversible import by_bits
from registry.verification.equivalence.witnesses import as_bits, sum_of, told_apart
from registry.verification.messages import counted, input_count
from registry.verification.rounding import allowance
from registry.verification.verdicts import Check, failed, unverified

_WITNESS_WORK = 400_000
# The amplitude of wrong outputs that arithmetic alone leaves.
_NOISE = 1e-12


def compare_functions(left: DeferredCircuit, right: DeferredCircuit) -> Check:
    """The verdict on two circuits, of which at least one declares garbage."""
    notes = layout_notes(left, right) + _lend_declarations(left, right)
    has_bits, pairing = _both_report_bits(left, right), _pairing(left, right)
    first, second = (_channel(circuit, has_bits) for circuit in (left, right))
    if (len(first.inputs), first.size) != (len(second.inputs), second.size):
        return failed("size", " but ".join(map(_shape, (first, second))))
    if not first.size:
        raise Refused("every output is garbage, so there is nothing to compare")
    template = "?" * len(first.inputs)
    if (left.size, left.ancillas) == (right.size, right.ancillas) or not template:
        marks = {qubit: str(int(value)) for qubit, value in left.ancillas.items()}
        template = "".join(marks.get(qubit, "?") for qubit in range(left.size))
    bits = frozenset(range(len(left.bits) if has_bits else 0))
    pair = Pair(first, second, allowance(left.roundings, right.roundings), template, bits)
    check, how = _decide(pair)
    ends = f"{counted(len(first.inputs), 'input')} to {counted(first.size, 'kept output')}"
    notes.append(f"compared {how} from {ends}, with garbage left aside")
    detail = "; ".join([check.detail, *notes])
    return pairing.added_to(replace(check, detail=detail, data={**check.data, "garbage": True}))


def _pairing(*circuits: DeferredCircuit) -> Pairing:
    inputs = [[q for q in range(c.size) if q not in c.ancillas] for c in circuits]
    kept = [[q for q in range(c.size) if q not in c.garbage] for c in circuits]
    rests_on: list[Reliance] = ["garbage"]
    if any(circuit.bits for circuit in circuits):
        rests_on.append("irregular")
    fixed = [circuit.ancillas for circuit in circuits]
    return Pairing.of(zip(*inputs, strict=False), zip(*kept, strict=False), fixed, rests_on)


def _lend_declarations(left: DeferredCircuit, right: DeferredCircuit) -> list[str]:
    """A circuit of the same width that declares no garbage is held to the other's declarations."""
    plain, declaring = sorted((left, right), key=lambda circuit: bool(circuit.garbage))
    if plain.garbage or plain.size != declaring.size:
        return []
    if not plain.ancillas.items() <= declaring.ancillas.items():
        return []
    plain.ancillas, plain.garbage = declaring.ancillas, declaring.garbage
    return [f"what {declaring.name} declares is taken to hold for {plain.name} too"]


def _both_report_bits(left: DeferredCircuit, right: DeferredCircuit) -> bool:
    """Whether measured bits are outputs. Those of one circuit alone must tell nothing more."""
    if left.bits and len(left.bits) == len(right.bits):
        return True
    for circuit in (left, right):
        ends = {None, *circuit.outputs}
        if any(w not in ends and n not in circuit.steering for n, w in enumerate(circuit.bits)):
            raise Refused(f"{circuit.name} reports bits that the other has no counterpart for")
        place_of = {wire: place for place, wire in enumerate(circuit.outputs)}
        places = [place_of[wire] for wire in circuit.bits if wire in place_of]
        if places != sorted(places):
            raise Refused(f"{circuit.name} reports its qubits out of order; give it a layout")
    if left.bits and right.bits:
        raise Refused("they report different numbers of bits")
    return False


def _channel(circuit: DeferredCircuit, has_bits: bool) -> Channel:
    inputs = []
    for qubit, wire in enumerate(circuit.inputs):
        if qubit in circuit.ancillas:
            start_at(circuit, qubit, circuit.ancillas[qubit])
        else:
            inputs.append(circuit.new_wire() if wire is None else wire)
    kept = [wire for qubit, wire in enumerate(circuit.outputs) if qubit not in circuit.garbage]
    for wire in sorted(circuit.collapsed.intersection(kept)):
        circuit.copy_of(wire)
    bits = circuit.bits if has_bits else []
    reported = [circuit.new_wire() if wire is None else circuit.copy_of(wire) for wire in bits]
    return Channel.of(circuit.name, inputs, reported + kept, circuit.gates)


def _shape(channel: Channel) -> str:
    inputs, outputs = counted(len(channel.inputs), "input"), counted(channel.size, "kept output")
    return f"{channel.name} has {inputs} and {outputs}"


def _decide(pair: Pair) -> tuple[Check, str]:
    """The verdict, and what the circuits were compared as."""
    as_functions, as_channels = "as Boolean functions", "as quantum operations"
    if check := by_bits(pair, as_functions=True):
        return check, as_functions
    is_small = dense.cell_bits(pair) <= dense.MAX_CELL_BITS
    check = _by_every_input(pair) if is_small else _side_by_side(pair)
    if check and check.verdict != "unverified":
        return check, as_functions
    on_states = decide(pair)
    # Boolean functions that are equal may still differ on superpositions.
    if check and on_states.verdict != "passed":
        return check, as_functions
    return on_states, as_channels


def _by_every_input(pair: Pair) -> Check | None:
    """Decides by dense states. Gives None unless both circuits are Boolean functions."""
    inputs = np.eye(1 << pair.input_count, dtype=np.complex128)
    images, stray = [], 0.0
    for side in pair.sides:
        chances = (np.abs(side.evolved(inputs)) ** 2).sum(axis=1)
        images.append(chances.argmax(axis=0))
        chances[images[-1], np.arange(len(inputs))] = 0
        stray += float(np.sqrt(chances.sum(axis=0).max()))
    if stray > pair.allowance:
        return None
    for index in np.flatnonzero(images[0] != images[1])[:1]:
        given = f"{index:0{pair.input_count}b}" if pair.input_count else ""
        actual, expected = (f"{image[index]:0{pair.left.size}b}" for image in images)
        return _differ(dense.MATRIX, pair, given, actual, expected)
    return _agree(dense.MATRIX, pair, stray if stray > _NOISE else 0)


def _side_by_side(pair: Pair) -> Check | None:
    """Runs both on copies of one input, and claims that the sum of their outputs is 0.

    Two independent runs always agree only if each has one result. Gives None if one has not.
    """
    left, right = pair.sides
    moved = range(left.width, left.width + right.width)
    copies = zip(left.inputs, right.inputs, strict=True)
    gates = (
        *(Apply(CONTROLLED_NOT, (source, moved[target])) for source, target in copies),
        *left.gates,
        *relabelled(right.gates, moved),
        *(Apply(CONTROLLED_NOT, (wire, moved[wire])) for wire in range(left.size)),
    )
    rest = frozenset(range(moved.stop)).difference(moved[: right.size])
    registers = {left.inputs: "input"} if left.inputs else {}
    claim = Function(moved.stop, registers, (), rest, (), 0, {})
    check = functions.check_function(claim, Schedule(moved.stop, moved.stop, 0, gates))
    if check.verdict == "passed":
        return _agree(check.method, pair, check.data["bound"])
    if check.verdict == "unverified":
        return check
    given = "".join(check.data["counterexample"]["input"][wire] for wire in left.inputs)
    with contextlib.suppress(TooEntangled):
        actual, expected = (_certain_output(side, given, pair.allowance) for side in pair.sides)
        if actual and expected and actual != expected:
            return _differ(check.method, pair, given, actual, expected)
    return None


def _certain_output(side: Channel, given: str, slack: float) -> str | None:
    budget = WorkBudget(_WITNESS_WORK)
    end = ProductState(side.width, side.inputs, sum_of(given), slack / 20, budget).apply(side.gates)
    chances = np.array([end.chance_of_one(wire) for wire in range(side.size)])
    is_certain = np.minimum(chances, 1 - chances).max() + end.error <= slack
    return "".join("01"[int(chance > 0.5)] for chance in chances) if is_certain else None


def _agree(method: str, pair: Pair, stray: float) -> Check:
    # The input is classical, so the largest error on any one is the error in operator norm.
    check = pair.proved(method, stray, f"proved for all {input_count(pair.input_count)}")
    return check or unverified(method, "their distance is too near the allowance for rounding")


def _differ(method: str, pair: Pair, given: str, actual: str, expected: str) -> Check:
    return as_bits(told_apart(method, pair, sum_of(given), 2**0.5, (actual, expected)))
