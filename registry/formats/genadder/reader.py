"""Reads GenAdder's text. Where a file has both a grid and a listing, they must agree."""

import re
from collections.abc import Iterator
from itertools import zip_longest

from registry.builder.faults import shown
from registry.errors import Problem, Refused
from registry.formats.genadder.layout import adder_circuit, controlled_not, width_of
from registry.formats.genadder.parts import GRID_LINE, AdderGrid, AdderListing, AdderPart
from registry.formats.source import Source
from registry.model.libraries import Document, Library

_MAX_PROBLEMS = 100
# GenAdder's revision comment is long, and where it was wrapped its end has no # of its own.
_OPEN_KEYWORD = re.compile(r"#\s*\$\w+:[^$]*$")


def read(source: Source) -> Document:
    grid, listing = _parts(source.text)
    part = grid if grid.qubits else listing
    if grid.qubits and listing.qubits:
        _compare(grid, listing)
    if not part.flips:
        raise Refused.at(source.text.rstrip().count("\n") + 1, "the file ends before any gate")
    line = min(part.qubits.values())
    width = width_of(len(part.qubits), line)
    number = _numbering(part, width)
    operations = (
        controlled_not([number[name] for name in (*flip.controls, flip.target)], flip.line)
        for flip in part.flips
    )
    circuit = adder_circuit(width, operations, line)
    warnings = [*grid.warnings, *listing.warnings]
    if list(number) != list(part.qubits):
        message = "the qubits are numbered by their names, and not in the order declared"
        warnings.append(Problem(message, line))
    return Document((Library.of([circuit]),), warnings=tuple(warnings))


def _parts(text: str) -> tuple[AdderGrid, AdderListing]:
    grid, listing = AdderGrid(), AdderListing()
    problems: list[Problem] = []
    for line, statement, ended in _statements(text):
        try:
            if entry := GRID_LINE.fullmatch(statement):
                grid.read(entry, line)
                continue
            listing.read(statement, line)
            if not ended:
                problems.append(Problem(f"{shown(statement)} has no ; at its end", line))
        except Refused as error:
            problems += error.problems
        if len(problems) >= _MAX_PROBLEMS:
            break
    if problems:
        raise Refused.of(problems)
    return grid, listing


def _statements(text: str) -> Iterator[tuple[int, str, bool]]:
    """Each row of the grid and statement of the listing: its line, and whether it was ended."""
    pending: list[str] = []
    first, wrapped = 0, False
    for line, whole in enumerate(text.split("\n"), 1):
        whole = whole.strip()
        if not whole:
            continue
        continues, wrapped = wrapped, bool(_OPEN_KEYWORD.match(whole))
        code = "" if continues and whole.endswith("$") else whole.partition("#")[0].strip()
        if GRID_LINE.fullmatch(code):
            if pending:
                yield first, " ".join(pending), False
                pending = []
            yield line, code, True
            continue
        for piece in re.split("(;)", code):
            if piece == ";" and pending:
                yield first, " ".join(pending), True
                pending = []
            elif piece != ";" and piece.strip():
                first = first if pending else line
                pending.append(piece.strip())
    if pending:
        yield first, " ".join(pending), False


def _compare(grid: AdderPart, listing: AdderPart) -> None:
    line = min(listing.qubits.values())
    for number, names in enumerate(zip_longest(grid.qubits, listing.qubits)):
        if names[0] != names[1]:
            drawn, listed = (shown(name) if name else "missing" for name in names)
            raise Refused.at(
                line, f"qubit_{number} is {drawn} in the grid, but {listed} in the listing"
            )
    for row, call in zip_longest(grid.flips, listing.flips):
        if row is None or call is None:
            counts = f"the grid has {len(grid.flips)} gates, but the listing {len(listing.flips)}"
            raise Refused.at((row or call).line, counts)
        if row[:2] != call[:2]:
            raise Refused.at(
                call.line, f"the listing has {call} where the grid, on line {row.line}, has {row}"
            )


def _numbering(part: AdderPart, width: int) -> dict[str, int]:
    """Each qubit's number: by its name if all are GenAdder's own, or else by its position."""
    usual = [f"{name}{bit}" for bit in range(width) for name in ("inp", "sum", "anc")]
    usual[-1] = "carryOut"
    names = usual if part.qubits.keys() == set(usual) else part.qubits
    return {name: number for number, name in enumerate(names, 1)}
