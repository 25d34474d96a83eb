"""A gate's matrix in symbolic form."""

import cmath
from contextlib import suppress
from dataclasses import dataclass

from registry.errors import RegistryError
from registry.model.gates import Gate, Number
from registry.model.matrices import TOLERANCE
from registry.model.symbolic import evaluate
from registry.model.values import readable_form
from registry.render.svg.formulas import formula, number
from registry.render.svg.lettering import Text, plain

_WIDEST_GRID = 5
_MAX_LISTED_CELLS = 128


@dataclass(frozen=True)
class PrintedMatrix:
    """A typeset matrix: a `grid` with None for each zero, or if it is large, `listed` cells."""

    multiplier: Text | None
    basis: list[str]
    grid: list[list[Text | None]]
    listed: list[tuple[str, str, Text]]
    cells: int
    controls: int


def printed(value: Number, parameters: tuple[str, ...] = ()) -> Text:
    """The author's formula, unless the digits beside it, which are what counts, disagree."""
    numeric = value.numeric
    with suppress(RegistryError):
        text = readable_form(value, parameters)
        if numeric is None or cmath.isclose(evaluate(text), numeric, abs_tol=TOLERANCE):
            return formula(text, parameters)
    return plain(value.symbolic[0].text, 60) if numeric is None else number(numeric)


def printed_matrix(gate: Gate) -> PrintedMatrix:
    controls, gate = gate.controls, gate.base
    names = tuple(parameter.name for parameter in gate.parameters)
    cells = [cell for cell in gate.cells if cell.value.numeric != 0]
    multiplier = printed(gate.multiplier, names) if gate.multiplier else None

    def bits(index: int) -> str:
        return f"{index - 1:0{gate.size}b}"

    if gate.size > _WIDEST_GRID:
        first = cells[:_MAX_LISTED_CELLS]
        listed = [(bits(c.row), bits(c.col), printed(c.value, names)) for c in first]
        return PrintedMatrix(multiplier, [], [], listed, len(cells), controls)
    values = {(cell.row, cell.col): printed(cell.value, names) for cell in cells}
    indices = range(1, (1 << gate.size) + 1)
    grid = [[values.get((row, col)) for col in indices] for row in indices]
    return PrintedMatrix(multiplier, [*map(bits, indices)], grid, [], len(cells), controls)
