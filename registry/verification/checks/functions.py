"""Checks of function and table claims, which say where basis states go.

Each tries the cheapest method that suits the circuit: bits, a path sum, or a run for each input.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice
from typing import Any

from registry.errors import OverLimit
from registry.model.claims.formulas import number_in
from registry.model.claims.functions import Function
from registry.model.claims.tables import Table
from registry.model.schedule import Schedule, SetQubit
from registry.settings import Setting
from registry.simulation import run
from registry.simulation.reversible import propagate
from registry.verification.equivalence.product_states import TooEntangled
from registry.verification.messages import clipped, counted, input_count, listed, whole_number
from registry.verification.proofs import superpositions
from registry.verification.proofs.boolean import EXHAUSTIVE, SAMPLED, refute
from registry.verification.proofs.branches import BranchFollower
from registry.verification.proofs.classical import Reversible, as_reversible
from registry.verification.proofs.lowering import Lowered, lowered
from registry.verification.proofs.netlists import Irreducible
from registry.verification.proofs.specifications import (
    FunctionSpecification,
    Specification,
    TableSpecification,
)
from registry.verification.proofs.superpositions import KEPT, UNKNOWN, Superpositions
from registry.verification.proofs.symbolic_runs import SymbolicRun
from registry.verification.rounding import made_exact
from registry.verification.verdicts import Check, failed, passed, tested, unverified

CLAIM_RUNS = Setting(
    "QISREG_MAX_CLAIM_RUNS", 4096, "Inputs to simulate one by one for a claim on a quantum circuit"
)

# The amplitude of wrong outputs, for any one input, that is put down to rounding.
STRAY = 1e-4
PATH_SUM = "path sum"
_SAMPLED_RUNS = 32
_MAX_WORK = 1 << 34
_BRANCH_WORK = 3_000_000
_MAX_DENSE_RUN = 30
# How often a path sum is made again with a sample that its guesses had missed.
_ATTEMPTS = 4

_FATES = {
    "kept": "superpositions are kept",
    "phases": "true on basis states only: superpositions get phases that depend on the input",
    "spoilt": "true on basis states only: superpositions are spoilt",
    "unknown": "it is not known whether superpositions are kept",
}


def check_function(function: Function, schedule: Schedule) -> Check:
    claim = FunctionSpecification(function)
    scope = f"proved for all {input_count(len(claim.free))}"
    if function.assumptions:
        scope += " that meet the assumptions"
    if function.ancillas:
        scope += ", with declared ancillas at their values"
    if function.garbage:
        scope += f", with {counted(len(function.garbage), 'qubit')} of garbage left aside"
    describe = partial(_describe_registers, function)
    return _Examination(claim, schedule, 1 << len(claim.free), scope, describe).verdict()


def check_table(table: Table, schedule: Schedule) -> Check:
    rows = len(table.rows)
    scope = f"holds for {counted(rows, 'row')}"
    if rows < 1 << len(table.inputs):
        scope += f"; the table leaves out the rest of {input_count(len(table.inputs))}"
    return _Examination(TableSpecification(table), schedule, rows, scope, _describe_bits).verdict()


def fate_of_superpositions(found: Superpositions) -> tuple[str, dict[str, Any]]:
    """The words that end a passed check's detail, and its data."""
    text, data = _FATES[found.fate], dict[str, Any](superpositions=found.fate)
    if found.witness:
        text += f", as {' + '.join(f'|{clipped(state, 80)}>' for state in found.witness)} shows"
        data["superposition"] = list(found.witness)
    return text, data


class _Examination:
    """One claim, with at most `count` inputs, on one schedule. `scope` says what a pass covers."""

    def __init__(
        self,
        claim: Specification,
        schedule: Schedule,
        count: int,
        scope: str,
        describe: Callable[[str, str, str], str],
    ) -> None:
        self._claim, self._schedule = claim, made_exact(schedule)[0]
        self._count, self._scope, self._describe = count, scope, describe

    def verdict(self) -> Check:
        if reversible := as_reversible(self._schedule, phases=True, most=STRAY):
            return self._by_bits(reversible)
        if not self._claim.samples():
            return unverified("none", "no input that meets the assumptions was found")
        try:
            return self._by_path_sum()
        except Irreducible as reason:
            return self._by_runs(str(reason))

    def _passed(self, method: str, stray: float, found: Superpositions) -> Check:
        text, data = fate_of_superpositions(found)
        chance = f", with a chance of error below {stray**2:.1e}" if stray > 1e-7 else ""
        return passed(method, f"{self._scope}{chance}; {text}", bound=stray, **data)

    def _failed(self, method: str, given: str, actual: str, chance: str = "") -> Check:
        expected = self._claim.expected(given)
        # The witness is confirmed on plain integers. If that fails, the verifier is at fault.
        assert not _matches(expected, actual)
        counterexample = {"input": given, "expected": expected, "actual": actual}
        detail = self._describe(given, expected, actual) + chance
        return failed(method, detail, counterexample=counterexample)

    def _by_bits(self, reversible: Reversible) -> Check:
        claim, schedule = self._claim, reversible.schedule

        def violation(inputs: list[Any], zero: Any, one: Any) -> tuple[Any, Any]:
            start = claim.start(inputs, zero, one)
            applies, end = claim.applies(start, zero, one), propagate(schedule, start, zero, one)
            faults = (fault & applies for fault in claim.faults(start, end, zero, one))
            return applies, next((fault for fault in faults if fault != zero), zero)

        if isinstance(claim, TableSpecification):
            method, states = EXHAUSTIVE, list(claim.rows)
        else:
            operations = len(schedule.instructions) + claim.operations
            result = refute(violation, claim.orders(schedule), operations)
            if result.witness is None and (result.vacuous or result.method == SAMPLED):
                return result.without_witness(len(claim.free))
            method, states = result.method, []
            if result.witness is not None:
                given = claim.state(result.witness)
                return self._failed(method, given, next(_outputs(schedule, [given])))
        for given, actual in zip(states, _outputs(schedule, states), strict=True):
            if not _matches(claim.expected(given), actual):
                return self._failed(method, given, actual)
        return self._passed(method, reversible.drift, self._fate_on_bits(reversible))

    def _fate_on_bits(self, reversible: Reversible) -> Superpositions:
        schedule, drift = reversible
        leaves_nothing = schedule.width == schedule.size and not self._claim.garbage
        spare = superpositions.MAX_ERROR - drift
        if leaves_nothing and schedule.is_unitary and as_reversible(schedule, False, spare):
            return KEPT
        circuit, misses = Lowered(lowered(schedule.instructions).steps, drift), list[str]()
        with contextlib.suppress(Irreducible):
            for _ in range(_ATTEMPTS if self._claim.samples() else 0):
                symbolic = SymbolicRun(self._claim, schedule, circuit, misses)
                if not isinstance(found := superpositions.by_path_sum(symbolic), str):
                    return found
                misses.append(found)
        return UNKNOWN

    def _by_path_sum(self) -> Check:
        claim, schedule, misses = self._claim, self._schedule, list[str]()
        circuit, proved = lowered(schedule.instructions), None
        for _ in range(_ATTEMPTS):
            symbolic = SymbolicRun(claim, schedule, circuit, misses)
            if (stray := symbolic.state.stray) > STRAY:
                raise Irreducible(f"its path sum bounds the chance of error only by {stray**2:.2g}")
            result = symbolic.refute_claim()
            if (missed := result.witness) is not None:
                given = claim.state(missed[: len(claim.free)])
                with contextlib.suppress(TooEntangled):
                    if check := self._by_branch(PATH_SUM, given, symbolic.results(missed)):
                        return check
            elif result.method == SAMPLED:
                return result.without_witness(len(claim.free))
            else:
                method = f"{PATH_SUM}, {result.method}"
                proved = self._passed(method, stray, UNKNOWN)
                try:
                    found = superpositions.by_path_sum(symbolic)
                except Irreducible:
                    found = UNKNOWN
                if found is UNKNOWN:
                    found = superpositions.by_matrix(claim, schedule)
                if not isinstance(found, str):
                    return self._passed(method, stray, found)
                missed = found
            misses.append(missed)
        if proved is None:
            raise Irreducible("its path sum does not hold for all inputs")
        return proved

    @cached_property
    def _follower(self) -> BranchFollower:
        return BranchFollower(self._schedule, STRAY, _BRANCH_WORK)

    def _by_branch(self, method: str, given: str, results: Sequence[int] = ()) -> Check | None:
        wrong = self._follower.wrong_output(given, self._claim.expected(given), results)
        if wrong is None:
            return None
        chance = (
            "" if wrong.chance > 1 - STRAY else f", with probability {wrong.chance:.3g} or more"
        )
        if wrong.is_conditional:
            chance += ", after some results of its measurements"
        return self._failed(method, given, wrong.actual, chance)

    def _by_runs(self, reason: str) -> Check:
        claim, schedule = self._claim, self._schedule
        affordable = min(CLAIM_RUNS.value, _affordable_runs(schedule))
        sampled, tried, untried = f"{SAMPLED} simulation", 0, []
        if self._count > min(affordable, _SAMPLED_RUNS) or schedule.width > _MAX_DENSE_RUN:
            samples = claim.samples()
            # They come in batches of fair, sparse and dense ones.
            for given in map(claim.state, samples[:: -(-len(samples) // _SAMPLED_RUNS)]):
                try:
                    if check := self._by_branch(sampled, given):
                        return check
                    tried += 1
                except TooEntangled:
                    untried.append(given)
        if self._count <= affordable:
            method = f"{EXHAUSTIVE} simulation"
            stray = self._simulate(claim.states(), method)
            if isinstance(stray, Check):
                return stray
            return self._passed(method, stray, superpositions.by_matrix(claim, schedule))
        most = max(affordable, 1) if schedule.width <= _MAX_DENSE_RUN else 2
        with contextlib.suppress(OverLimit):
            if isinstance(found := self._simulate(islice(untried, most), sampled), Check):
                return found
            tried += len(untried[:most])
        limit = f"{reason}, and it has too many inputs to run one by one"
        if self._count > CLAIM_RUNS.value:
            limit = CLAIM_RUNS.exceeded(limit)
        if not tried:
            return unverified("none", limit)
        detail = f"no counterexample in {counted(tried, 'random trial')}, which is no proof"
        return tested(unverified(sampled, f"{detail}: {limit}"))

    def _simulate(self, states: Iterator[str], method: str) -> Check | float:
        """Runs each input. Gives a bound on the amplitude of wrong outputs, or else a verdict."""
        schedule, doubt, most = self._schedule, None, 0.0
        for given in states:
            expected = self._claim.expected(given)
            ones = tuple(SetQubit(qubit, True) for qubit, bit in enumerate(given) if bit == "1")
            prepared = replace(schedule, instructions=ones + schedule.instructions, outcome=None)
            result = run(prepared, seed=0)
            wrong = {bits: p for bits, p in result.outcomes.items() if not _matches(expected, bits)}
            share, is_sampled = sum(wrong.values()), result.shots is not None
            # A few shots could be the engine's own error, unless that is next to none.
            if share - result.error > STRAY**2 and not (is_sampled and result.warnings):
                actual = max(wrong, key=wrong.__getitem__)
                chance = "" if is_sampled else f", with probability {wrong[actual]:.3g}"
                return self._failed(method, given, actual, chance)
            most = max(most, share + result.error)
            if is_sampled:
                detail = "no counterexample, but the outputs could only be sampled"
                doubt = doubt or tested(unverified(SAMPLED, detail))
            elif most > STRAY**2:
                detail = f"a run may be off by {result.error:.2g}, which is too much to tell"
                doubt = unverified(method, detail)
        return doubt or most**0.5


def _affordable_runs(schedule: Schedule) -> int:
    # Past any dense state's width only a Clifford or barely entangled circuit runs at all.
    per_gate = 1 << (max(schedule.width, 14) if schedule.width <= _MAX_DENSE_RUN else 17)
    return _MAX_WORK // (per_gate * max(len(schedule.instructions), 1))


def _outputs(schedule: Schedule, inputs: list[str]) -> Iterator[str]:
    if not inputs:
        return iter(())
    wires = [int("".join(column), 2) for column in zip(*inputs, strict=True)]
    ends = propagate(schedule, wires, 0, (1 << len(inputs)) - 1)[: schedule.size]
    return map("".join, zip(*(f"{wire:0{len(inputs)}b}" for wire in ends), strict=True))


def _matches(expected: str, actual: str) -> bool:
    return all(pair not in ("01", "10") for pair in map(str.__add__, expected, actual))


def _describe_bits(given: str, expected: str, actual: str) -> str:
    return f"input {clipped(given)} should give {clipped(expected)} but gives {clipped(actual)}"


def _describe_registers(function: Function, given: str, expected: str, actual: str) -> str:
    def value(bits: str, qubits: tuple[int, ...]) -> str:
        return whole_number(number_in(bits, qubits))

    faults = [
        f"{clipped(out.name, 40)} is {value(actual, out.qubits)}, not {value(expected, out.qubits)}"
        for out in function.outputs
        if any(expected[qubit] != actual[qubit] for qubit in out.qubits)
        and all(actual[qubit] != "-" for qubit in out.qubits)
    ]
    assigned = {qubit for output in function.outputs for qubit in output.qubits}
    free = {qubit for register in function.inputs for qubit in register}
    faults += [
        f"qubit {qubit + 1} is not " + ("kept" if qubit in free else f"restored to {wanted}")
        for qubit, wanted in enumerate(expected)
        if qubit not in assigned and not _matches(wanted, actual[qubit])
    ]
    values = [f"{clipped(n, 40)} = {value(given, qubits)}" for qubits, n in function.inputs.items()]
    setting = f"with {listed(values)}: " if values else ""
    found = f"{listed(faults, 4, '; ')}; " if faults else ""
    return setting + found + _describe_bits(given, expected, actual)
