"""Assembly text to instructions. Operands may run on over several lines."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from registry.builder.faults import located
from registry.errors import OverLimit, Problem, Refused
from registry.formats.sqram import instructions
from registry.formats.sqram.instructions import Code, Instruction, typed_unitary
from registry.settings import OPERATIONS

_WORD = re.compile(r"([^\s,:]+)(\s*:)?|:")
_INTEGER = re.compile(r"[-+]?(?:0[xX]([0-9a-fA-F]{1,15})|[0-9]{1,18})")
_REAL = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_LABEL = re.compile(r"[^\W\d][\w.]*")
_MARK = re.compile(r"\s*@\w+")
_NAMES = frozenset(instructions.CLASSICAL + instructions.QUANTUM)


class _Word(NamedTuple):
    text: str
    line: int
    column: int
    is_label: bool
    unreported: bool

    def refusal(self, message: str) -> Refused:
        return Refused.at(self.line, message, self.column)

    def __str__(self) -> str:
        return repr(self.text[:40])


def assemble(text: str, warnings: list[Problem] | None = None) -> Code:
    """The code of a text. What is rounded or passed over is added to `warnings`."""
    warnings = [] if warnings is None else warnings
    code: list[Instruction] = []
    labels: dict[str, tuple[int, int]] = {}
    jumps: dict[int, _Word] = {}
    marked: set[int] = set()
    most = OPERATIONS.value
    for head, *operands in _statements(text):
        if head.is_label:
            if not _LABEL.fullmatch(head.text):
                raise head.refusal(f"{head} is no label; use letters, digits and _")
            if head.text in labels:
                raise head.refusal(f"label {head} is already on line {labels[head.text][1]}")
            labels[head.text] = (len(code), head.line)
            continue
        if len(code) >= most:
            raise OverLimit.at(head.line, OPERATIONS.exceeded("there are too many instructions"), 1)
        name = head.text.upper()
        if name == "JUMPZ" and len(operands) == 1 and _LABEL.fullmatch(operands[0].text):
            jumps[len(code)] = operands[0]
            operands = [operands[0]._replace(text="0")]
        code.append(_instruction(name, head, operands, warnings))
        if not code[-1].reported:
            marked.add(operands[0].line)
    for address, label in jumps.items():
        if label.text not in labels:
            raise label.refusal(f"there is no label {label}")
        code[address] = replace(code[address], operand=labels[label.text][0])
    if not code:
        raise Refused.at(1, "the file holds no instruction", 1)
    for step in code:
        if step.name == "JUMPZ" and step.operand > len(code):
            message = f"there is no instruction {step.operand}, so this jump halts the program"
            warnings.append(Problem(message, step.line, step.column))
    warnings += _idle_marks(text, marked)
    return code


def _idle_marks(text: str, marked: set[int]) -> Iterator[Problem]:
    """A warning for each comment that looks like a directive, outside the `marked` lines."""
    for number, line in enumerate(text.split("\n") if "@" in text else (), 1):
        mark = _MARK.match(line.partition(";")[2])
        if mark and number not in marked:
            rule = f"the only directive is {instructions.UNREPORTED}, straight after an MSRE"
            yield Problem(f";{mark[0][:40]} is read as a comment; {rule}", number)


def _words(text: str) -> Iterator[_Word]:
    for number, line in enumerate(text.split("\n"), 1):
        code, _, comment = line.partition(";")
        mark = _MARK.match(comment)
        unreported = mark is not None and f";{mark[0]}" == instructions.UNREPORTED
        for match in _WORD.finditer(code):
            yield _Word(match[1] or ":", number, match.start() + 1, bool(match[2]), unreported)


def _statements(text: str) -> Iterator[list[_Word]]:
    """Each label alone, and each instruction's name with its operands."""
    current: list[_Word] = []
    for word in _words(text):
        awaits_label = len(current) == 1 and current[0].text.upper() == "JUMPZ"
        same_line = bool(current) and word.line == current[-1].line
        is_operand = not word.text[0].isalpha() or (awaits_label and same_line)
        if current and is_operand and not word.is_label:
            current.append(word)
        elif word.is_label or word.text.upper() in _NAMES:
            if current:
                yield current
            current = [] if word.is_label else [word]
            if word.is_label:
                yield [word]
        elif same_line:
            raise word.refusal(f"{word} is neither a number nor an instruction")
        else:
            known = ", ".join(sorted(_NAMES))
            raise word.refusal(f"{word} is not an instruction; the instructions are {known}")
    if current:
        yield current


def _instruction(
    name: str, head: _Word, operands: list[_Word], warnings: list[Problem]
) -> Instruction:
    def expect(count: int, what: str) -> None:
        if len(operands) != count:
            culprit = operands[count] if len(operands) > count else head
            raise culprit.refusal(f"{name} takes {what}, but has {len(operands)} operand(s)")

    controls: dict[int, int] = {}
    entries = None
    if name in instructions.WITHOUT_OPERAND:
        expect(0, "no operand")
    elif name == "GATE":
        if len(operands) != 5:
            expect(9, "a target and four entries, each as a real and an imaginary part")
        parts = np.array([_real(word) for word in operands[1:]])
        matrix = parts.view(np.complex128) if len(parts) == 8 else parts.astype(np.complex128)
        with located(head.line, head.column):
            entries, rounded = typed_unitary(matrix.reshape(2, 2), "GATE's matrix")
        if rounded:
            warnings.append(Problem(rounded, head.line, head.column))
    elif name == "CNOT" and len(operands) > 1:
        count = _integer(operands[1])
        expect(2 + 2 * count, f"a target, a count, and {count} pair(s) of a qubit and 0 or 1")
        controls = _controls(_integer(operands[0]), operands[2:])
    else:
        expect(1, "a target and its controls" if name == "CNOT" else "one operand")
    operand = _integer(operands[0], signed=name == "LOADL") if operands else 0
    reported = name != "MSRE" or not operands[0].unreported
    return Instruction(
        name, operand, tuple(controls.items()), entries, reported, head.line, head.column
    )


def _controls(target: int, words: list[_Word]) -> dict[int, int]:
    controls: dict[int, int] = {}
    for control, flag in zip(words[::2], words[1::2], strict=True):
        qubit, inverted = _integer(control), _integer(flag)
        if qubit == target or qubit in controls:
            raise control.refusal(f"CNOT uses qubit {qubit} twice")
        if inverted > 1:
            raise flag.refusal(f"a control is inverted (1) or not (0); {flag} is neither")
        controls[qubit] = 1 - inverted
    return controls


def _integer(word: _Word, signed: bool = False) -> int:
    match = _INTEGER.fullmatch(word.text)
    if match is None:
        raise word.refusal(f"{word} is not a whole number of up to 18 digits, such as 3 or 0x03")
    value = int(word.text, 16 if match[1] else 10)
    if value < 0 and not signed:
        raise word.refusal(f"{word} is negative; qubits, offsets and addresses count from 0")
    return value


def _real(word: _Word) -> float:
    if not _REAL.fullmatch(word.text) or not math.isfinite(float(word.text)):
        raise word.refusal(f"{word} is not a real number such as -0.5")
    return float(word.text)
