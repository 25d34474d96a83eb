"""Witnesses: an input that tells two items apart, in words and as a circuit that prepares it."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from registry.errors import OverLimit
from registry.gates.synthesis import OneQubit, decompose, euler_angles
from registry.model.schedule import Apply, BoundGate
from registry.verification.equivalence.channels import Channel, relabelled
from registry.verification.equivalence.pairs import Pair
from registry.verification.equivalence.product_states import (
    ProductState,
    TooEntangled,
    WorkBudget,
    product_of,
)
from registry.verification.messages import clipped, ket
from registry.verification.verdicts import Check, failed

SAMPLED_STATES = "sampled states"

_UNSPELT = "the state that the counterexample prepares"
_WORK = 100_000
_CUTOFF = 1e-9
_MAX_PREPARATION_GATES = 20_000
_HALF = math.sqrt(0.5)
_SYMBOLS = {"0": (1, 0), "1": (0, 1), "+": (_HALF, _HALF), "-": (_HALF, -_HALF)}

# Amplitudes by the values of a pair's inputs.
InputState = Mapping[str, complex]


def sum_of(*basis_states: str) -> InputState:
    return dict.fromkeys(basis_states, len(basis_states) ** -0.5)


def told_apart(
    method: str,
    pair: Pair,
    state: InputState,
    distance: float,
    outputs: tuple[str, str] | None = None,
    **data: Any,
) -> Check:
    """The failure that a state shows. `outputs` describes what the pair's sides make of it."""
    original = pair.original or pair
    if pair.original:
        outputs, blank = None, dict.fromkeys(range(original.input_count), "0")
        state = {
            "".join((blank | dict(zip(pair.lift, bits, strict=True))).values()): amplitude
            for bits, amplitude in state.items()
        }
    state, gates = _simplified(original, state, pair.preparation)
    actual, expected = outputs or (_output(side, state, gates) for side in original.sides)
    spelled = {_spelled(original.template, bits): amplitude for bits, amplitude in state.items()}
    gates = relabelled(gates, [n for n, mark in enumerate(original.template) if mark == "?"])
    given = _input(spelled, gates) or _UNSPELT
    first, second = original.left.name, original.right.name
    if first == second:
        first, second = "the first", "the second"
    if actual and expected and actual != expected:
        detail = f"{first} gives {clipped(actual)} but {second} gives {clipped(expected)}"
    else:
        actual, expected = f"a state {distance:.3g} from that", f"what {second} gives"
        detail = f"the states that {first} and {second} give are {distance:.3g} apart"
    witness = {"input": given, "expected": expected, "actual": actual}
    if program := _program(spelled, gates):
        data["preparation"] = program
    detail = f"on {clipped(given)}, {detail}"
    return failed(method, detail, counterexample=witness, distance=distance, **data)


def has_long_input(check: Check) -> bool:
    """Whether a failure's input is cut short, or is only given as a circuit."""
    given: str = check.data.get("counterexample", {}).get("input", "")
    return given == _UNSPELT or given.endswith("...")


def as_bits(check: Check) -> Check:
    """A failure on a basis state, with plain bits in place of its ket."""
    witness = check.data["counterexample"]
    bits = witness["input"].strip("|>")
    if not bits.isdecimal():
        return check
    detail = check.detail.replace(clipped(witness["input"]), clipped(bits), 1)
    return replace(
        check, detail=detail, data=check.data | {"counterexample": witness | {"input": bits}}
    )


def _spelled(template: str, bits: str) -> str:
    values = iter(bits)
    return "".join(next(values) if mark == "?" else mark for mark in template)


def _followed(
    width: int, wires: Sequence[int], state: InputState, gates: Sequence[Apply]
) -> ProductState | None:
    try:
        return ProductState(width, wires, state, _CUTOFF, WorkBudget(_WORK)).apply(gates)
    except TooEntangled:
        return None


def _simplified(
    pair: Pair, state: InputState, gates: Sequence[Apply]
) -> tuple[InputState, Sequence[Apply]]:
    """The same input with fewer gates to prepare it: a few terms, or a product of qubits."""
    count = pair.input_count
    end = _followed(count, range(count), state, gates) if gates else None
    if end is None:
        return state, gates
    factors = dict.fromkeys(end.factor_of)
    entangled = [factor for factor in factors if len(factor.wires) > 1]
    if math.prod(len(factor.terms) for factor in entangled) > 64:
        return state, gates
    turns = []
    for wire, factor in enumerate(end.factor_of):
        if len(factor.wires) == len(factor.terms) == 1:
            entangled.append(factor)
        elif len(factor.wires) == 1:
            zero, one = factor.terms[0], factor.terms[1 << wire]
            matrix = np.array([[zero, -one.conjugate()], [one, zero.conjugate()]], np.complex128)
            turns.append(Apply(BoundGate(matrix / math.hypot(abs(zero), abs(one))), (wire,)))
    terms = product_of(entangled)
    return {_bits(key, count): amplitude for key, amplitude in terms.items()}, turns


def _bits(key: int, size: int) -> str:
    return f"{key:0{size}b}"[::-1][:size]


def _input(state: InputState, gates: Sequence[Apply]) -> str | None:
    values = list(state.values())
    if not gates and len(values) <= 4 and np.allclose(values, values[0], atol=1e-9):
        return " + ".join(f"|{bits}>" for bits in sorted(state))
    size = len(next(iter(state)))
    return _described(_followed(size, range(size), state, gates), size)


def _output(channel: Channel, state: InputState, preparation: Sequence[Apply]) -> str | None:
    gates = relabelled(preparation, channel.inputs) + channel.gates
    return _described(_followed(channel.width, channel.inputs, state, gates), channel.size)


def _described(state: ProductState | None, size: int) -> str | None:
    """The first wires as a ket, if they are in a pure state that is short to write."""
    factors = dict.fromkeys(state.factor_of[:size]) if state else {}
    if not factors or any(max(factor.wires) >= size for factor in factors):
        return None
    if len(factors) == size:
        qubits = [(f.terms.get(0, 0j), f.terms.get(1 << w, 0j)) for w, f in enumerate(factors)]
        symbols = [
            next((s for s, (a, b) in _SYMBOLS.items() if abs(a * one - b * zero) < 1e-7), "")
            for zero, one in qubits
        ]
        if all(symbols):
            return f"|{''.join(symbols)}>"
    try:
        terms = sorted((_bits(key, size), value) for key, value in product_of(factors).items())
    except TooEntangled:
        return None
    amplitudes = np.array([amplitude for _, amplitude in terms])
    lead = amplitudes[np.abs(amplitudes).round(6).argmax()]
    return ket(amplitudes * abs(lead) / lead, [bits for bits, _ in terms])


def _program(state: InputState, gates: Sequence[Apply]) -> str | None:
    """OpenQASM 3 that makes the input from zeros, unless it would be too long."""
    size = len(next(iter(state)))
    if not size or sum(len(step.gate.matrix) ** 2 for step in gates) > 16 * _MAX_PREPARATION_GATES:
        return None
    lines = ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{size}] q;", *_rotations(state)]
    try:
        for step in gates:
            for part in decompose(step.gate.matrix):
                target = step.qubits[part.target]
                if isinstance(part, OneQubit):
                    angles = ", ".join(map(repr, euler_angles(part.matrix)[:3]))
                    lines.append(f"U({angles}) q[{target}];")
                else:
                    controls = [(step.qubits[at], value) for at, value in part.controls]
                    lines.append(_statement("x", controls, target))
    except OverLimit:
        return None
    return "\n".join(lines) + "\n" if len(lines) <= _MAX_PREPARATION_GATES else None


def _rotations(state: InputState) -> Iterator[str]:
    """Statements that make a sparse state, a qubit at a time, each under those before it."""
    levels = [dict(state)]
    for length in reversed(range(len(next(iter(state))))):
        children: dict[str, list[complex]] = defaultdict(list)
        for bits, amplitude in levels[0].items():
            children[bits[:length]].append(amplitude)
        levels.insert(0, {prefix: _parent(values) for prefix, values in children.items()})
    # Only the qubits at which the terms part are needed to tell them apart.
    forks: list[int] = []
    for qubit, (parents, level) in enumerate(pairwise(levels)):
        if all(bits[-1] == "1" for bits in level):
            yield _statement("x", [], qubit)
            continue
        for prefix in parents:
            zero, one = level.get(prefix + "0", 0j), level.get(prefix + "1", 0j)
            controls = [(fork, int(prefix[fork])) for fork in forks]
            if zero and one:
                yield _statement(f"ry({2 * math.atan2(abs(one), abs(zero))!r})", controls, qubit)
                if turn := cmath.phase(one) - cmath.phase(zero):
                    yield _statement(f"rz({turn!r})", controls, qubit)
            elif one:
                yield _statement("x", controls, qubit)
        if len(level) > len(parents):
            forks.append(qubit)


def _parent(amplitudes: list[complex]) -> complex:
    """The amplitude that a rotation splits into these one or two."""
    phase = sum(map(cmath.phase, amplitudes)) / len(amplitudes)
    return cmath.rect(math.hypot(*map(abs, amplitudes)), phase)


def _statement(gate: str, controls: Sequence[tuple[int, int]], target: int) -> str:
    modifiers = "".join("ctrl @ " if value else "negctrl @ " for _, value in controls)
    qubits = ", ".join(f"q[{qubit}]" for qubit in (*(wire for wire, _ in controls), target))
    return f"{modifiers}{gate} {qubits};"
