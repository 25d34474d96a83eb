"""Divides a file into its drawing, its bindings and its definitions."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, takewhile

from registry.formats.quect.chunks import BEGIN, END, Chunk, Spot, code_of, read_chunk

Row = tuple[int, str]

CUT_SHORT = "..."
_HEADING = re.compile(r"\s*(GATE|CIRCUIT)\s+([\w.-]+)\s*(?:\((.*)\))?")
# The paper's host language is Java, whose declarations have a type and a semicolon.
_BINDING = re.compile(r"\s*(?:(int|double|Unitary)\s+)?([^\W\d][\w.-]*)\s*=(.*?);?")
_FACTS = re.compile(r"\s*URN\s+urn:qis:")
_DRAWN = re.compile(r"--|\|[01]>|QBEGIN")


@dataclass(frozen=True, slots=True)
class Binding:
    name: str
    text: str
    spot: Spot
    type: str | None


@dataclass(slots=True)
class Section:
    """A definition, or with no `keyword` all that stands outside definitions."""

    spot: Spot
    keyword: str = ""
    name: str = ""
    parameters: str = ""
    rows: list[Row] = field(default_factory=list)
    bindings: list[Binding] = field(default_factory=list)


def spot_of(row: Row) -> Spot:
    line, code = row
    return Spot(line, len(code) - len(code.lstrip()) + 1)


def rows_of(text: str) -> list[Row]:
    """The numbered code of each line. Comment lines are left out, so that they end no chunk."""
    lines = enumerate(text.split("\n"), 1)
    return [(line, code) for line, whole in lines if (code := code_of(whole)) or not whole.strip()]


def is_double_spaced(rows: list[Row]) -> bool:
    """Whether a blank line stands between every two lines, and nothing marks out chunks."""
    drawn = [code for _, code in rows if code]
    touching = any(upper[1] and lower[1] for upper, lower in pairwise(rows))
    return len(drawn) > 1 and not touching and not any(map(BEGIN.fullmatch, drawn))


def split(text: str) -> list[Section]:
    """The outer section, then each definition."""
    outer = current = Section(Spot(1, 1))
    sections = [outer]
    rows = rows_of(text)
    if rows and _FACTS.match(rows[0][1]):
        # `show` prints a table of facts above a drawing, down to the first blank line.
        facts = list(takewhile(lambda row: row[1], rows))
        if drawn := next((row for row in facts if _DRAWN.match(row[1])), None):
            raise spot_of(drawn).refused("put a blank line between the facts and the drawing")
        rows = rows[len(facts) :]
    for line, code in rows:
        spot = spot_of((line, code))
        if code.lstrip().startswith(CUT_SHORT):
            raise spot.refused("this drawing was cut short; export the item as quect for all of it")
        if heading := _HEADING.fullmatch(code):
            if current is not outer:
                break
            current = Section(spot, heading[1], heading[2], heading[3] or "")
            sections.append(current)
        elif code.strip() == "END" and current is not outer:
            current = outer
        elif binding := _BINDING.fullmatch(code):
            value = " ".join(binding[3].split())
            current.bindings.append(Binding(binding[2], value, spot, binding[1]))
        else:
            current.rows.append((line, code))
    if current is not outer:
        raise current.spot.refused(f"{current.keyword} {current.name} is not closed by END")
    return sections


def chunks_of(rows: list[Row]) -> Iterator[Chunk]:
    """The chunks: each runs from QBEGIN to QEND, or else to the next blank line."""
    opened: Spot | None = None
    drawn: list[Row] = []
    machines = set()
    for row in rows:
        begins, ends = BEGIN.fullmatch(row[1]), END.fullmatch(row[1])
        if begins and (machine := "".join((begins[1] or "").strip("()").split())):
            machines.add(machine)
            if len(machines) > 1:
                message = f"this chunk is for another machine, {machine[:40]}"
                raise spot_of(row).refused(f"{message}; a circuit is drawn for one")
        if begins and opened:
            break
        if ends and not (opened and drawn):
            raise spot_of(row).refused("this QEND follows no QBEGIN and lines")
        if row[1] and not begins and not ends:
            drawn.append(row)
        elif row[1] or not opened:
            if drawn:
                yield read_chunk(drawn)
            opened, drawn = spot_of(row) if begins else None, []
    if opened:
        raise opened.refused("this QBEGIN is not closed by QEND")
    if drawn:
        yield read_chunk(drawn)
