"""Claims written as rows of bit strings: truth tables and output distributions."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from registry.errors import Refused
from registry.model.circuits import Circuit, Equivalence
from registry.model.claims.registers import Qubits, Registers
from registry.model.claims.syntax import ClaimFault, heading, without_comments
from registry.model.libraries import Item
from registry.model.programs import Program
from registry.model.symbolic import evaluate

# Wide enough for probabilities and gates that are both written to about six digits.
DEFAULT_MARGIN = 1e-4
_MAX_MARGIN = 0.5

_ROW = re.compile(r"[^,;\s][^,;\n]*")
_TABLE_ROW = re.compile(r"([01]+)\s*(?:->|→)\s*([-01]+)")
_OUTCOME = re.compile(r"([01]+)\s*:(.+)|within\b(.+)")


@dataclass(frozen=True)
class Table:
    """A truth table. Qubits that have no column are treated as in a function claim."""

    size: int
    inputs: Qubits
    outputs: Qubits
    garbage: frozenset[int]
    rows: dict[str, str]
    ancillas: dict[int, bool]

    def whole_row(self, given: str) -> tuple[str, str]:
        """A row's input and expected output on all qubits, with `-` where any value will do."""
        start = ["1" if self.ancillas.get(qubit) else "0" for qubit in range(self.size)]
        for qubit, bit in zip(self.inputs, given, strict=True):
            start[qubit] = bit
        end = ["-" if qubit in self.garbage else bit for qubit, bit in enumerate(start)]
        for qubit, bit in zip(self.outputs, self.rows[given], strict=True):
            end[qubit] = bit
        return "".join(start), "".join(end)


@dataclass(frozen=True)
class Probabilities:
    """A claimed distribution. Unlisted outcomes never occur, and each may be off by `margin`."""

    outcomes: dict[str, float]
    margin: float


def _rows(
    text: str, start: int, form: re.Pattern[str], example: str
) -> Iterator[tuple[int, re.Match[str]]]:
    for row in _ROW.finditer(without_comments(text), start):
        match = form.fullmatch(row[0].rstrip())
        if match is None:
            raise ClaimFault(row.start(), f"expected a row such as {example}").shown_in(text)
        yield row.start(), match


def split_table(text: str) -> tuple[str, list[tuple[int, str, str]]]:
    """The heading, if there is one, and each row with its offset."""
    colon = without_comments(text).find(":")
    title = text[: max(colon, 0)].rstrip()
    if title:
        heading(title)
    rows = [(at, row[1], row[2]) for at, row in _rows(text, colon + 1, _TABLE_ROW, "10 -> 11")]
    if not rows:
        raise ClaimFault(len(text), "the table has no rows, such as 10 -> 11").shown_in(text)
    return title, rows


def read_table(text: str, item: Item) -> Table:
    title, listed = split_table(text)
    registers = Registers(item)
    rows: dict[str, str] = {}
    try:
        registers.charge(len(listed) * registers.size, 0)
        inputs = outputs = tuple(range(registers.size))
        if title:
            declarations, before, after = heading(title)
            for declaration in declarations:
                registers.declare(declaration)
            inputs, outputs = registers.qubits(before), registers.qubits(after, written=True)
        for at, given, result in listed:
            if (len(given), len(result)) != (len(inputs), len(outputs)):
                hint = "" if title else "; to choose qubits, start with a heading: [1, 2] -> [3]:"
                raise ClaimFault(
                    at, f"a row needs {len(inputs)} bits in and {len(outputs)} out{hint}"
                )
            if given in rows:
                raise ClaimFault(at, "this input has a row already")
            rows[given] = result
    except ClaimFault as fault:
        raise fault.shown_in(text) from None
    garbage = frozenset(registers.garbage | registers.item_garbage.difference(outputs))
    return Table(registers.size, inputs, outputs, garbage, rows, registers.ancillas)


def read_distribution(text: str, item: Item | None = None) -> Probabilities:
    outcomes: dict[str, float] = {}
    margin, length = DEFAULT_MARGIN, _outcome_length(item)
    try:
        for at, row in _rows(text, 0, _OUTCOME, "01: 0.25"):
            if row[3]:
                margin = _probability(row[3], at + row.start(3))
                if not 0 < margin < _MAX_MARGIN:
                    raise ClaimFault(at, f"the margin must be above 0 and below {_MAX_MARGIN}")
                continue
            length = length or len(row[1])
            if len(row[1]) != length:
                raise ClaimFault(at, f"an outcome has {length} bits, not {len(row[1])}")
            if row[1] in outcomes:
                raise ClaimFault(at, "this outcome is listed twice")
            outcomes[row[1]] = _probability(row[2], at + row.start(2))
    except ClaimFault as fault:
        raise fault.shown_in(text) from None
    total = sum(outcomes.values())
    # With a margin of its own, a claim may leave out a tail of unlikely outcomes.
    slack = margin * len(outcomes)
    if not outcomes or total > 1 + slack or (total < 1 - slack and margin == DEFAULT_MARGIN):
        raise Refused(f"the probabilities add up to {total:.6g}, not 1")
    return Probabilities(outcomes, margin)


def _outcome_length(item: Item | None) -> int:
    """The number of bits in an outcome, or 0 where only running the item tells."""
    item = item.circuit if isinstance(item, Equivalence) else item
    if item is None or isinstance(item, Program):
        return 0
    return (len(item.outcome) if isinstance(item, Circuit) else 0) or item.size


def _probability(text: str, at: int) -> float:
    at += len(text) - len(text.lstrip())
    try:
        value = evaluate(text.strip().replace("%", "/100"))
    except Refused as error:
        raise ClaimFault(at, error.detail) from None
    if value.imag or not 0 <= value.real <= 1:
        raise ClaimFault(at, "a probability is a number from 0 to 1")
    return value.real
