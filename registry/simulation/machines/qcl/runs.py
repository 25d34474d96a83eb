"""A run of a QCL file: its outcomes, and what it prints."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from registry.builder.conditions import Cases
from registry.errors import Problem, Refused, RegistryError
from registry.formats.qcl.calls import QclSession
from registry.formats.qcl.definitions import operators_of
from registry.formats.qcl.printing import line_text
from registry.formats.qcl.program import QclProgram
from registry.formats.qcl.reader import record
from registry.formats.qcl.recording import Recording
from registry.formats.qcl.values import MeasuredInt, MeasuredTest, NeedsMachine, Value
from registry.formats.source import Source
from registry.linking.assembly import link
from registry.model.expansion import expand
from registry.model.schedule import Schedule
from registry.settings import DENSE_QUBITS
from registry.simulation import Distribution, run
from registry.simulation.engines import check_shots, suits_any
from registry.simulation.machines.qcl.branches import StateCache
from registry.simulation.machines.qcl.exploration import explore_program
from registry.simulation.outcomes import EXACT_ERROR, RESULT_BITS, error_warning
from registry.simulation.sparse import SPARSE_TERMS

_MANY_QUBITS, _MANY_GATES, _FEW_TERMS = 20, 1000, 1 << 17


class QclRun(NamedTuple):
    """The outcomes and, if the program prints, the chance of each whole output."""

    distribution: Distribution
    printed: dict[str, float] | None


def run_qcl(source: Source, shots: int | None = None, seed: int | None = None) -> QclRun | None:
    """None if the file allocates no qubit and prints nothing, but may have operators to run."""
    check_shots(shots)
    try:
        return _run(source, shots, seed)
    except RegistryError as error:
        raise error.within(source.name) from None


def run_machine(
    program: QclProgram, shots: int | None, seed: int | None, most_terms: int = 0
) -> QclRun:
    """Steps through the program, following every result of each measurement."""
    session = QclSession(program)
    endings = explore_program(session, StateCache(most_terms or SPARSE_TERMS.value), shots, seed)
    total = sum(endings.amounts.values())
    warnings = _worded((*program.warnings, *session.warnings.values()), program)
    complaints = endings.complaints.values()
    if complaints and sum(amount for _, amount in complaints) >= total * (1 - EXACT_ERROR):
        raise max(complaints, key=lambda complaint: complaint[1])[0]
    warnings += [f"{error}, in {amount / total:.3g} of all runs" for error, amount in complaints]
    error = endings.left_over
    if error > EXACT_ERROR:
        warnings.append(error_warning(error, "the longest runs are not followed to their end"))
    shares = [(*ending, amount / total) for ending, amount in endings.amounts.items()]
    outcomes = _summed((outcome, share) for outcome, _, share in shares)
    printed = _summed((text or "", share) for _, text, share in shares)
    is_exact = endings.shots is None and error <= EXACT_ERROR
    found = Distribution(outcomes, is_exact, "qcl", endings.shots, error, tuple(warnings))
    return QclRun(found, printed if any(text is not None for _, text, _ in shares) else None)


def _run(source: Source, shots: int | None, seed: int | None) -> QclRun | None:
    program = QclProgram(source)
    try:
        recording, document = record(program, source)
    except NeedsMachine:
        return run_machine(program, shots, seed)
    if document is None:
        if recording.has_printed:
            return run_machine(program, shots, seed)
        if program.routines and not operators_of(program)[0]:
            advice = "add a call, with its registers and arguments, or include the file in another"
            raise Refused.at(1, f"the file only defines routines, so nothing runs; {advice}", 1)
        return None
    schedule = expand(link(document, source.stem).main())
    if recording.measures_each_once and _may_be_sparse(schedule):
        with suppress(RegistryError):
            sparse = run_machine(program, shots, seed, _FEW_TERMS)
            if sparse.distribution.exact or schedule.width > DENSE_QUBITS.value:
                return sparse
    found = run(schedule, shots, seed)
    found = replace(found, warnings=(*_worded(document.warnings, program), *found.warnings))
    if not recording.has_printed:
        return QclRun(found, None)
    if (printed := _printed_by_outcome(recording, found.outcomes)) is not None:
        return QclRun(found, printed)
    return _with_printed_apart(found, program, shots, seed)


def _may_be_sparse(schedule: Schedule) -> bool:
    """Whether it is like QCL's arithmetic: slow on the engines, but wide only by scratch space."""
    is_large = schedule.width >= _MANY_QUBITS and len(schedule.instructions) >= _MANY_GATES
    return is_large and not suits_any(schedule, ("bits", "stim", "ensemble"))


def _with_printed_apart(
    found: Distribution, program: QclProgram, shots: int | None, seed: int | None
) -> QclRun:
    """A circuit's outcomes, which do not tell what it prints, with that from the machine."""
    try:
        apart, printed = run_machine(program, shots, seed)
    except RegistryError as error:
        warning = f"what the program prints is not known: {error}"
        return QclRun(replace(found, warnings=(*found.warnings, warning)), None)
    warnings = (*found.warnings, *apart.warnings)
    if apart.shots:
        warnings += (f"what is printed is sampled from {apart.shots:,} shots of its own",)
    is_exact = found.exact and apart.exact
    return QclRun(replace(found, exact=is_exact, warnings=tuple(dict.fromkeys(warnings))), printed)


def _printed_by_outcome(
    recording: Recording, outcomes: dict[str, float]
) -> dict[str, float] | None:
    """None unless the outcome has every bit that the output depends on."""
    if recording.output is None:
        return None
    places = {bit: place for place, bit in enumerate(recording.outcome)}
    tests = [cases for cases, _ in recording.output]
    parts = [part for _, line in recording.output for part in line]
    tests += [part.cases for part in parts if isinstance(part, MeasuredTest)]
    needed = {bit for cases in tests for case in cases for test in case for bit in test.bits}
    needed.update(bit for part in parts if isinstance(part, MeasuredInt) for bit in part.bits)
    if not needed <= places.keys():
        return None
    bits = sorted(needed)
    results = _summed(("".join(key[places[bit]] for bit in bits), p) for key, p in outcomes.items())
    texts, characters = [], 0
    for result, probability in results.items():
        known = dict(zip(bits, map(int, result), strict=True))
        lines = (line for cases, line in recording.output if _holds(cases, known))
        text = "\n".join(line_text(_value(part, known) for part in line) for line in lines)
        texts.append((text, probability))
        characters += len(text) + len(recording.output)
        if characters > RESULT_BITS.value:
            return None
    return _summed(texts)


def _number(bits: Sequence[int], known: dict[int, int]) -> int:
    return sum(known[bit] << place for place, bit in enumerate(bits))


def _holds(cases: Cases, known: dict[int, int]) -> bool:
    return any(
        all((_number(test.bits, known) == test.value) != test.negated for test in case)
        for case in cases
    )


def _value(part: Value, known: dict[int, int]) -> Value:
    if isinstance(part, MeasuredTest):
        return _holds(part.cases, known)
    return _number(part.bits, known) if isinstance(part, MeasuredInt) else part


def _summed(shares: Iterable[tuple[str, float]]) -> dict[str, float]:
    totals: defaultdict[str, float] = defaultdict(float)
    for key, share in shares:
        totals[key] += share
    return {key: float(f"{total:.12g}") for key, total in sorted(totals.items())}


def _worded(warnings: Iterable[Problem], program: QclProgram) -> list[str]:
    return [str(warning.within(program.file)) for warning in warnings]
