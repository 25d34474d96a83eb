"""Reads a Stim circuit as a library. Its measurement record becomes the bit register `rec`.

Stim's errors name no line, so blocks are followed here, and stim parses one instruction at a time.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import stim

from registry.builder.budget import Budget
from registry.builder.circuits import CircuitBuilder
from registry.builder.conditions import equal
from registry.builder.faults import Faults, StopReading, located
from registry.builder.libraries import LibraryBuilder
from registry.errors import Problem, Refused, RegistryError
from registry.formats.comments import leading_comment
from registry.formats.source import Source
from registry.formats.stim.instructions import (
    ANNOTATIONS,
    GateMove,
    MeasureMove,
    Move,
    PadMove,
    ResetMove,
    moves_of,
)
from registry.model.circuits import Map, Measurement, Operation
from registry.model.libraries import Document
from registry.settings import NESTING, QUBITS

_BRACE = re.compile(r"(?:\}|REPEAT(?:\[([^\]]*)\])? ([0-9]{1,19}) ?\{) ?", re.IGNORECASE)
_REPEAT = re.compile(r"REPEAT\b", re.IGNORECASE)
_MOST_TAGS = 20


def read(source: Source) -> Document:
    return _StimReader(source).document()


class _ParsedLine(NamedTuple):
    """An instruction's moves, the results that they add, and how far back it looks."""

    moves: list[Move]
    results: int
    lookback: int
    is_tick: bool


@dataclass
class _RepeatBlock:
    """The lines and blocks within a `REPEAT`. `work` counts the moves of one round."""

    line: int = 0
    times: int = 1
    results_before: int = 0
    work: int = 1
    body: list[tuple[int, "_ParsedLine | _RepeatBlock"]] = field(default_factory=list)


class _StimReader:
    """Checks and counts the whole file first, so that nothing over a limit is ever unrolled."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._library = LibraryBuilder(source.stem)
        self._circuit = CircuitBuilder()
        self._budget = Budget()
        self._faults = Faults()
        self._open = [_RepeatBlock()]
        self._parsed: dict[str, _ParsedLine] = {}
        self._warnings: dict[str, Problem] = {}
        self._tags: set[str] = set()
        self._results = self._recorded = 0
        # A faulty line may have been meant to add results.
        self._count_is_known = True

    def document(self) -> Document:
        text, name, circuit = self._source.text, self._source.stem, self._circuit
        with suppress(StopReading):
            for circuit.line, line in enumerate(text.split("\n"), 1):
                try:
                    self._line(" ".join(line.split()))
                except RegistryError as error:
                    self._faults.add(error, circuit.line)
            for block in self._open[1:]:
                self._faults.add(Refused("this REPEAT block is never closed"), block.line)
        self._faults.raise_any()
        if not circuit.size and not self._results:
            raise Refused.at(1, "the file names no qubit, so it holds no circuit")
        circuit.size = max(circuit.size, 1)
        circuit.add_bits("rec", self._results)
        self._run(self._open[0])
        description = leading_comment(text, "#")
        built = circuit.build(name, 1, name, description)
        return self._library.document(built, description, self._warnings.values())

    def _line(self, text: str) -> None:
        start = 0
        while brace := _BRACE.match(text, start):
            start = brace.end()
            if brace[2] is None:
                self._close()
            else:
                self._repeat(int(brace[2]), brace[1])
        text = text[start:]
        if not text or text[0] == "#":
            return
        parsed = self._parsed.get(text)
        if parsed is None:
            try:
                parsed = self._parsed[text] = self._parse(text)
            except Refused:
                self._count_is_known = False
                raise
        if parsed.lookback > self._results and self._count_is_known:
            raise Refused(
                f"rec[-{parsed.lookback}] looks back too far: {self._results:,} result(s) so far"
            )
        self._add(parsed, len(parsed.moves), parsed.results)

    def _repeat(self, times: int, tag: str | None) -> None:
        NESTING.check(len(self._open), "REPEAT blocks nest too deeply")
        self._open.append(_RepeatBlock(self._circuit.line, max(times, 1), self._results))
        self._pass_over_tag(tag)
        if not times:
            raise Refused("REPEAT needs a count of 1 or more")

    def _close(self) -> None:
        if len(self._open) == 1:
            raise Refused("this '}' closes no REPEAT block")
        block = self._open.pop()
        with located(block.line):
            self._budget.spend((block.times - 1) * block.work)
            results = (block.times - 1) * (self._results - block.results_before)
            self._add(block, block.times * block.work, results)

    def _add(self, part: _ParsedLine | _RepeatBlock, work: int, results: int) -> None:
        block = self._open[-1]
        if work or (isinstance(part, _ParsedLine) and part.is_tick):
            block.body.append((self._circuit.line, part))
            block.work += work or 1
        if results:
            self._results += results
            QUBITS.check(self._results, f"the circuit records {self._results:,} results or more")

    def _parse(self, text: str) -> _ParsedLine:
        if _REPEAT.match(text):
            if "{" in text:
                self._repeat(1, None)
            raise Refused("a block starts with a count and a brace on one line, as in REPEAT 3 {")
        try:
            # The line feed matters: without it, stim reads an unclosed tag for ever.
            (instruction,) = stim.Circuit(text + "\n")
        except (ValueError, IndexError) as error:
            raise Refused(_complaint(text, error)) from None
        name, targets = instruction.name, instruction.targets_copy()
        self._pass_over_tag(instruction.tag)
        if name in ANNOTATIONS:
            self._warn(f"{name} changes no measurement, and was passed over")
        lookbacks = [-target.value for target in targets if target.is_measurement_record_target]
        if 0 in lookbacks:
            raise Refused("rec[-0] names no result; the latest is rec[-1]")
        size = max((target.qubit_value or 0 for target in targets), default=0) + 1
        if name != "MPAD" and size > self._circuit.size and len(lookbacks) < len(targets):
            self._circuit.add_qubits(size - self._circuit.size, f"qubit {size - 1}")
        moves = moves_of(instruction, self._library, self._circuit.line)
        results = sum(isinstance(move, MeasureMove | PadMove) for move in moves)
        return _ParsedLine(moves, results, max(lookbacks, default=0), name == "TICK")

    def _warn(self, message: str) -> None:
        self._warnings.setdefault(message, Problem(message, self._circuit.line))

    def _pass_over_tag(self, tag: str | None) -> None:
        if tag and tag not in self._tags and len(self._tags) <= _MOST_TAGS:
            self._tags.add(tag)
            which = "each further tag" if len(self._tags) > _MOST_TAGS else f"the tag {tag[:80]!r}"
            self._warn(f"{which} was passed over, as it is by stim's simulators")

    def _run(self, block: _RepeatBlock) -> None:
        for _ in range(block.times):
            for line, part in block.body:
                if isinstance(part, _RepeatBlock):
                    self._run(part)
                elif not part.is_tick:
                    self._circuit.line = line
                    for move in part.moves:
                        self._move(move)
                else:
                    self._circuit.end_step()

    def _move(self, move: Move) -> None:
        circuit = self._circuit
        if isinstance(move, GateMove):
            if not move.lookback:
                circuit.apply(move.gate, move.qubits)
                return
            with circuit.when(equal([self._recorded + 1 - move.lookback], 1)):
                circuit.apply(move.gate, move.qubits)
        elif isinstance(move, ResetMove):
            circuit.reset(move.qubit)
        else:
            self._recorded += 1
            if isinstance(move, MeasureMove):
                circuit.measure([move.qubit], [self._recorded])
            else:
                # Only a measurement sets a bit, so this one is of a fresh ancilla.
                fresh = (Map(1, None, move.value),)
                circuit.add(Operation(Measurement((self._recorded,)), fresh, line=circuit.line))


def _complaint(text: str, error: Exception) -> str:
    """Stim's own reason. One that quotes half of a character is empty, or cannot be decoded."""
    reason = "only a tag or a comment may go beyond ASCII"
    if str(error) and not isinstance(error, UnicodeError):
        reason = str(error).partition("\n")[0][:200].rstrip(".")
    return f"cannot read {text[:60]!r}: {reason}"
