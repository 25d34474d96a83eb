"""The SQRAM machine: its classical processor joined to a simulated quantum register."""

import time
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from registry.errors import OverLimit, Problem, RegistryError
from registry.formats.qpl.compiler import compile_program
from registry.formats.source import Source
from registry.formats.sqram.assembler import assemble
from registry.formats.sqram.instructions import Code, Instruction
from registry.formats.sqram.processor import STEPS, Processor
from registry.formats.sqram.reader import NotStraight, document_of, unroll
from registry.linking.assembly import link
from registry.model.expansion import expand
from registry.settings import DENSE_QUBITS, Setting
from registry.simulation import Distribution, State, run
from registry.simulation.branching import UNLIKELY_RESULTS, explore
from registry.simulation.engines import check_shots
from registry.simulation.outcomes import RESULT_BITS, Rows, Tally, Weights, binary_rows

MACHINE_SECONDS = Setting(
    "QISREG_MAX_MACHINE_SECONDS", 120, "Time for all branches or shots of SQRAM, QPL or QCL"
)
TRANSLATORS: dict[str, Callable[[str, list[Problem]], Code]] = {
    "sqram": assemble,
    "qpl": compile_program,
}

Trace = Callable[[str], None]

# Simulating an instruction takes so much longer than a classical step that it counts as ten.
_SIMULATION_STEPS = 9
# Only a loop with no bound makes a branch this unlikely, and its outcomes cannot all be listed.
_LEAST_LISTED_WEIGHT = 1e-30
# The engines take a gate as its matrix, which doubles in side with each control.
_MOST_CONTROLS = 7
_INDEX_DIGITS = 32
_SHOWN = 8


def run_source(
    source: Source,
    format_name: str,
    shots: int | None = None,
    seed: int | None = None,
    trace: Trace | None = None,
) -> Distribution:
    """Runs a `sqram` or `qpl` program. `trace` is given a line for each step of one sample run."""
    check_shots(shots)
    problems: list[Problem] = []
    try:
        code = TRANSLATORS[format_name](source.text, problems)
        result = execute(code, 1, seed, trace) if trace is not None else None
        if result is None or shots != 1:
            result = _run_as_circuit(code, shots, seed) or execute(code, shots, seed)
    except RegistryError as error:
        raise error.within(source.name) from None
    warnings = (str(problem.within(source.name)) for problem in problems)
    return replace(result, warnings=(*warnings, *result.warnings))


def _run_as_circuit(code: Code, shots: int | None, seed: int | None) -> Distribution | None:
    """Runs a straight-line program on the engines, which take far more qubits. Else None."""
    try:
        sequence = unroll(code)
    except NotStraight:
        return None
    if not sequence or max(len(step.controls) for step in sequence) > _MOST_CONTROLS:
        return None
    return run(expand(link(document_of(sequence, "program", None)).main()), shots, seed)


def execute(
    code: Code, shots: int | None = None, seed: int | None = None, trace: Trace | None = None
) -> Distribution:
    """Steps through the code, following both results of each measurement."""
    tally = Tally(_INDEX_DIGITS, shots, seed)
    shared = _SharedRun(tally, trace, time.monotonic() + MACHINE_SECONDS.number, {})
    explore(lambda: _SqramBranch(code, shared), tally)
    found, outcomes = tally.distribution("sqram"), list(shared.indices)
    named = ((outcomes[int(index, 2)], value) for index, value in found.outcomes.items())
    return replace(found, outcomes=dict(sorted(named)))


@dataclass
class _SharedRun:
    """What all branches share. Outcomes differ in length, so the tally counts their indices."""

    tally: Tally
    trace: Trace | None
    deadline: float
    indices: dict[str, int]
    result_bits: int = 0

    def ending(self, outcome: str) -> "_Ending":
        if outcome not in self.indices:
            self.indices[outcome] = len(self.indices)
            self.result_bits += len(outcome)
            RESULT_BITS.check(self.result_bits, "the outcomes have too many bits")
        return _Ending(binary_rows(np.array([self.indices[outcome]]), _INDEX_DIGITS))


@dataclass(frozen=True)
class _Ending:
    """The one outcome of a finished branch, by its index."""

    row: Rows

    def count(self) -> int:
        return 1

    def listed(self) -> tuple[Rows, Weights]:
        return self.row, np.ones(1)

    def sampled(self, shots: int, rng: np.random.Generator) -> tuple[Rows, Weights]:
        return self.row, np.full(1, float(shots))


class _SqramBranch:
    """One branch of a run. If it halts with nothing measured, it goes on to measure every qubit."""

    def __init__(self, code: Code, shared: _SharedRun) -> None:
        self._run = shared
        self._processor = Processor(code, max_steps=STEPS.value + _SIMULATION_STEPS * len(code))
        self._state = State()
        self._bits: list[str] = []
        self._weight = 1.0
        self._final: list[Instruction] = []
        self._measuring: tuple[Instruction, float] | None = None

    @property
    def spare_copies(self) -> int:
        return 1 << max(0, DENSE_QUBITS.value - self._processor.qubits) >> 1

    def copy(self) -> "_SqramBranch":
        twin = copy(self)
        twin._processor, twin._state = self._processor.copy(), self._state.copy()
        twin._bits, twin._final = self._bits.copy(), self._final.copy()
        return twin

    def advance(self) -> float | None:
        if self._measuring is not None:
            return self._measuring[1]
        while instruction := self._next_measurement():
            self._spend(instruction)
            probability = self._state.probability_of_one(instruction.operand)
            self._measuring = (instruction, probability)
            if 0 < probability < 1:
                return probability
            self.choose(int(probability))
        return None

    def choose(self, value: int) -> None:
        assert self._measuring is not None
        (instruction, probability), self._measuring = self._measuring, None
        chance = probability if value else 1 - probability
        self._state.collapse(instruction.operand, value)
        self._processor.push(value)
        if instruction.reported:
            self._bits.append(str(value))
        self._weight *= chance
        if self._weight < _LEAST_LISTED_WEIGHT:
            self._run.tally.start_sampling()
        if self._run.trace:
            self._show(instruction, f"measured {value} with probability {chance:.4g}")

    def ending(self) -> _Ending:
        self._run.tally.admit(UNLIKELY_RESULTS, self._state.neglected)
        return self._run.ending("".join(self._bits))

    def _next_measurement(self) -> Instruction | None:
        # Gates wait until a measurement needs them, so an endless loop of them costs no simulation.
        waiting: list[Instruction] = []
        processor, trace = self._processor, self._run.trace
        while not processor.halted:
            upcoming = processor.code[processor.counter]
            instruction = processor.step() if trace else processor.advance()
            if instruction is not None and instruction.name == "MSRE":
                for gate in waiting:
                    self._apply(gate)
                return instruction
            if trace:
                if instruction is not None:
                    self._apply(instruction)
                self._show(upcoming, self._ket() if instruction else "")
            elif instruction is not None:
                waiting.append(instruction)
        if not self._bits:
            for gate in waiting:
                self._apply(gate)
            self._final = [Instruction("MSRE", q) for q in reversed(range(processor.qubits))]
        return self._final.pop() if self._final else None

    def _apply(self, instruction: Instruction) -> None:
        self._spend(instruction)
        if instruction.name != "AQBIT":
            self._state.apply(instruction.matrix, [instruction.operand], dict(instruction.controls))
            return
        if self._processor.qubits > DENSE_QUBITS.value:
            message = f"stepping through this program takes {self._processor.qubits:,} dense qubits"
            raise OverLimit.at(instruction.line, DENSE_QUBITS.exceeded(message), instruction.column)
        self._state.allocate()

    def _spend(self, instruction: Instruction) -> None:
        self._processor.steps += _SIMULATION_STEPS
        if time.monotonic() > self._run.deadline:
            message = MACHINE_SECONDS.exceeded("the program is still running at the time limit")
            raise OverLimit.at(instruction.line, message, instruction.column)

    def _show(self, instruction: Instruction, effect: str) -> None:
        assert self._run.trace is not None
        top = self._processor.top
        stack = [str(self._processor.data[cell]) for cell in range(max(0, top - _SHOWN), top)]
        shown = f"[{'... ' if top > _SHOWN else ''}{' '.join(stack)}]"
        text = f"GATE 0x{instruction.operand:02X}" if instruction.name == "GATE" else instruction
        self._run.trace(f"{instruction.line or 'end':>4}  {text!s:<18} {shown}  {effect}".rstrip())

    def _ket(self) -> str:
        vector, width = self._state.vector(), len(self._state.qubits)
        present = np.flatnonzero(np.abs(vector) > 5e-5)
        terms = [f"{_amplitude(vector[i])}|{i:0{width}b}>" for i in present[:_SHOWN]]
        more = f" and {len(present) - _SHOWN} more" if len(present) > _SHOWN else ""
        return " + ".join(terms).replace("+ -", "- ") + more


def _amplitude(value: complex) -> str:
    real, imaginary = round(value.real, 4), round(value.imag, 4)
    if real and imaginary:
        return f"({real:g}{imaginary:+g}i)"
    return f"{imaginary:g}i" if imaginary else f"{real:g}"
