"""Checks of function and table claims, which say where basis states go and nothing of phases."""

import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice, product
from typing import Any

from registry.model.claims.formulas import Formula, fold, number_in
from registry.model.claims.functions import Function
from registry.model.claims.tables import Table
from registry.model.schedule import Schedule, SetQubit
from registry.settings import Setting
from registry.simulation import run
from registry.simulation.reversible import is_reversible, propagate
from registry.verification.messages import clipped, counted, input_count, listed, whole_number
from registry.verification.proofs.bitvectors import BitVectors
from registry.verification.proofs.boolean import EXHAUSTIVE, SAMPLED, by_first_use, refute
from registry.verification.proofs.classical import as_reversible
from registry.verification.rounding import made_exact
from registry.verification.verdicts import Check, failed, passed, unverified

CLAIM_RUNS = Setting(
    "QISREG_MAX_CLAIM_RUNS", 4096, "Inputs to simulate one by one for a claim on a quantum circuit"
)

# What gates written to six digits can leak into wrong outputs.
_STRAY_PROBABILITY = 1e-8
_SAMPLED_RUNS = 32
_MAX_WORK = 1 << 34

_Describe = Callable[[str, str, str], str]


def check_function(function: Function, schedule: Schedule) -> Check:
    """Proves or refutes the claim for a reversible circuit, and simulates any other."""
    schedule = made_exact(schedule)[0]
    free = sorted({qubit for register in function.inputs for qubit in register})
    reversible, _ = as_reversible(schedule, phases=True) or (None, 0)
    if reversible is None:
        return _simulate_function(function, schedule, free)
    natural = range(len(free))
    orders = [_interleaved_order(function, free), by_first_use(reversible, free), natural]
    operations = len(reversible.instructions) + function.operations + function.size
    result = refute(partial(_violation, function, reversible, free), orders, operations)
    if result.witness is None:
        where = " that meet the assumptions" if function.assumptions else ""
        note = "" if is_reversible(reversible) else "; phases are not part of the claim"
        return result.without_witness(len(free), where + note)
    given = _full_input(result.witness, free, function.size)
    expected, actual = function.expected(given), next(_outputs(reversible, [given]))
    # The witness is confirmed on plain integers. If that fails, the verifier is at fault.
    assert function.admits(given) and not _matches(expected, actual)
    return _refuted(result.method, given, expected, actual, partial(_describe_registers, function))


def _interleaved_order(function: Function, free: list[int]) -> list[int]:
    """An order that keeps sums small: bits of equal weight side by side, the highest on top."""
    weights: dict[int, int] = {}
    for register in sorted(function.inputs, key=len):
        # A lone qubit beside wider registers is most often a control, which does best on top.
        lone = len(register) == 1
        for place, qubit in enumerate(register):
            if weights.get(qubit, function.size) == function.size:
                weights[qubit] = function.size if lone else place
    return sorted(range(len(free)), key=lambda index: (-weights[free[index]], -index))


def _violation(
    function: Function, schedule: Schedule, free: list[int], inputs: list[Any], zero: Any, one: Any
) -> tuple[Any, Any]:
    """The claim as a `Property`: where its assumptions hold, and where an output is wrong."""
    start = [zero] * function.size
    for qubit, wire in zip(free, inputs, strict=True):
        start[qubit] = wire
    words = BitVectors(zero, one)

    def value(formula: Formula) -> list[Any]:
        def register(qubits: tuple[int, ...]) -> list[Any]:
            return words.unsigned([start[qubit] for qubit in qubits])

        return fold(formula, words.constant, register, words.operators)

    applies, expected = one, start.copy()
    for assumption in function.assumptions:
        applies &= words.truth(value(assumption))
    for output in function.outputs:
        bits = words.resized(value(output.value), len(output.qubits))
        for qubit, bit in zip(output.qubits, bits, strict=True):
            expected[qubit] = bit
    actual = propagate(schedule, start, zero, one)
    for qubit, wanted in enumerate(expected):
        if qubit not in function.garbage and (wrong := (wanted ^ actual[qubit]) & applies) != zero:
            return applies, wrong
    return applies, zero


def _simulate_function(function: Function, schedule: Schedule, free: list[int]) -> Check:
    affordable = min(CLAIM_RUNS.value, _affordable_runs(schedule))
    is_exhaustive = 1 << len(free) <= affordable
    if is_exhaustive:
        choices: Iterable[str] = map("".join, product("01", repeat=len(free)))
    else:
        rng = random.Random(0)
        choices = ("".join(rng.choices("01", k=len(free))) for _ in range(8 * _SAMPLED_RUNS))
    inputs = filter(function.admits, (_full_input(bits, free, function.size) for bits in choices))
    most = None if is_exhaustive else min(_SAMPLED_RUNS, max(affordable, 1))
    rows = [(given, function.expected(given)) for given in islice(inputs, most)]
    method = f"{EXHAUSTIVE if is_exhaustive else SAMPLED} simulation"
    if not_passed := _simulate(schedule, rows, method, partial(_describe_registers, function)):
        return not_passed
    if not is_exhaustive:
        excess = f"it is not a reversible circuit, and has {input_count(len(free))}"
        within = 1 << len(free) <= CLAIM_RUNS.value
        limit = f"{excess}, too many at this size" if within else CLAIM_RUNS.exceeded(excess)
        tried = f"no counterexample in {counted(len(rows), 'random trial')}, which is no proof"
        return unverified(method, f"{tried}: {limit}")
    if not rows:
        return unverified(method, "no input meets the assumptions, so nothing is claimed")
    detail = f"holds for all {counted(len(rows), 'input')}; phases are not part of the claim"
    return passed(method, detail)


def _affordable_runs(schedule: Schedule) -> int:
    # Past any dense state's width only a Clifford circuit runs at all, and that is cheap.
    per_gate = 1 << max(schedule.width if schedule.width <= 30 else 0, 14)
    return _MAX_WORK // (per_gate * max(len(schedule.instructions), 1))


def check_table(table: Table, schedule: Schedule) -> Check:
    schedule = made_exact(schedule)[0]
    rows = [table.whole_row(given) for given in table.rows]
    reversible, _ = as_reversible(schedule, phases=True) or (None, 0)
    method = EXHAUSTIVE if reversible else f"{EXHAUSTIVE} simulation"
    if reversible is None:
        CLAIM_RUNS.check(len(rows), f"the table has {len(rows):,} rows for a quantum circuit")
        if not_passed := _simulate(schedule, rows, method, _describe_bits):
            return not_passed
    else:
        outputs = _outputs(reversible, [given for given, _ in rows])
        for (given, expected), actual in zip(rows, outputs, strict=True):
            if not _matches(expected, actual):
                return _refuted(method, given, expected, actual, _describe_bits)
    detail = f"holds for {counted(len(rows), 'row')}"
    if len(rows) < 1 << len(table.inputs):
        detail += f"; the table leaves out the rest of {input_count(len(table.inputs))}"
    return passed(method, detail)


def _simulate(
    schedule: Schedule, rows: Iterable[tuple[str, str]], method: str, describe: _Describe
) -> Check | None:
    """Runs each input. Gives a failed or unverified result, or None if every row holds."""
    doubt = None
    for given, expected in rows:
        ones = tuple(SetQubit(qubit, True) for qubit, bit in enumerate(given) if bit == "1")
        prepared = replace(schedule, instructions=ones + schedule.instructions, outcome=None)
        result = run(prepared, seed=0)
        wrong = {bits: p for bits, p in result.outcomes.items() if not _matches(expected, bits)}
        if sum(wrong.values()) > _STRAY_PROBABILITY:
            actual = max(wrong, key=wrong.__getitem__)
            check = _refuted(method, given, expected, actual, describe)
            chance = f", with probability {wrong[actual]:.3g}" if result.exact else ""
            return replace(check, detail=check.detail + chance)
        if not result.exact:
            doubt = unverified(SAMPLED, "no counterexample, but the outputs could only be sampled")
    return doubt


def _full_input(bits: str, free: list[int], size: int) -> str:
    values = dict(zip(free, bits, strict=True))
    return "".join(values.get(qubit, "0") for qubit in range(size))


def _outputs(schedule: Schedule, inputs: list[str]) -> Iterator[str]:
    wires = [int("".join(column), 2) for column in zip(*inputs, strict=True)]
    ends = propagate(schedule, wires, 0, (1 << len(inputs)) - 1)[: schedule.size]
    return map("".join, zip(*(f"{wire:0{len(inputs)}b}" for wire in ends), strict=True))


def _matches(expected: str, actual: str) -> bool:
    return all(wanted in ("-", bit) for wanted, bit in zip(expected, actual, strict=True))


def _refuted(method: str, given: str, expected: str, actual: str, describe: _Describe) -> Check:
    counterexample = {"input": given, "expected": expected, "actual": actual}
    return failed(method, describe(given, expected, actual), counterexample=counterexample)


def _describe_bits(given: str, expected: str, actual: str) -> str:
    return f"input {clipped(given)} should give {clipped(expected)} but gives {clipped(actual)}"


def _describe_registers(function: Function, given: str, expected: str, actual: str) -> str:
    def value(bits: str, qubits: tuple[int, ...]) -> str:
        return whole_number(number_in(bits, qubits))

    faults = [
        f"{clipped(out.name, 40)} is {value(actual, out.qubits)}, not {value(expected, out.qubits)}"
        for out in function.outputs
        if any(expected[qubit] != actual[qubit] for qubit in out.qubits)
    ]
    assigned = {qubit for output in function.outputs for qubit in output.qubits}
    free = {qubit for register in function.inputs for qubit in register}
    faults += [
        f"qubit {qubit + 1} is not " + ("kept" if qubit in free else "restored to 0")
        for qubit, wanted in enumerate(expected)
        if qubit not in assigned and wanted not in ("-", actual[qubit])
    ]
    values = [f"{clipped(n, 40)} = {value(given, qubits)}" for qubits, n in function.inputs.items()]
    setting = f"with {listed(values)}: " if values else ""
    return f"{setting}{listed(faults, 4, '; ')}; {_describe_bits(given, expected, actual)}"
