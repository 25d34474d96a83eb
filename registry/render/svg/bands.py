"""Folds columns into bands that fit a page, and draws each band with its wires and labels."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from registry.render.svg import glyphs
from registry.render.svg.arrangement import (
    MAX_WIRES,
    PART_WIRES,
    Column,
    columns,
    is_small,
    is_wide,
    parts,
)
from registry.render.svg.figures import Figure, FigureElement
from registry.render.svg.glyphs import LABEL, SMALL, Links, muted
from registry.render.svg.lettering import Run, Text, plain, svg_text, width

WIDTH = 1000
# The most that stays legible when it is scaled down to a page.
_SMALL_WIDTH = 1640
_PITCH, _TAGGED_PITCH, _OMISSION = 36, 46, 16
_SPACE, _TIGHT_SPACE = 12, 5
_CONTINUES = plain("⋯")


class SvgPiece(NamedTuple):
    """A piece of SVG with its size, drawn from the origin."""

    width: int
    height: int
    markup: str


class _ColumnSize(NamedTuple):
    """What a column needs: before its symbols, to each side of their middle, and after them."""

    lead: int
    half: int
    trail: int

    @classmethod
    def of(cls, column: Column) -> "_ColumnSize":
        measures = (glyphs.lead, glyphs.half_width, glyphs.trail)
        return cls(*(max(map(measure, column)) for measure in measures))

    @property
    def width(self) -> int:
        return self.lead + 2 * self.half + self.trail


def bands(figure: Figure, shown: range, links: Links) -> list[SvgPiece]:
    """The bands that show the elements at these positions of an arranged figure."""
    elements = figure.elements[shown.start : shown.stop]
    painter = _BandPainter(figure, shown, links)
    runs = [columns(run) for run in (parts(elements) if painter.is_wide else [elements])]
    room, space = painter.room, _SPACE
    if is_small(figure) and sum(_widths(runs[0], space)) > room:
        room, space = room + _SMALL_WIDTH - WIDTH, _TIGHT_SPACE
    return [painter.band(band, space) for run in runs for band in _wrapped(run, room, space)]


def _widths(all_columns: list[Column], space: int) -> list[int]:
    return [_ColumnSize.of(column).width + space for column in all_columns]


def _wrapped(all_columns: list[Column], room: int, space: int) -> Iterator[list[Column]]:
    """The columns in as few bands as will hold them, each no longer than it has to be."""
    widths = _widths(all_columns, space)
    fewest = len(_breaks(widths, room))
    least = bisect_left(range(room), True, key=lambda r: len(_breaks(widths, r)) <= fewest)
    for start, end in pairwise([*_breaks(widths, least), len(widths)]):
        yield all_columns[start:end]


def _breaks(widths: list[int], room: int) -> list[int]:
    """The column at which each band starts, if each is filled in turn."""
    starts, used = [0], 0
    for position, needed in enumerate(widths):
        if used and used + needed > room:
            starts.append(position)
            used = 0
        used += needed
    return starts


def _widest(texts: Sequence[Text]) -> int:
    return math.ceil(max((width(text, LABEL) for text in texts), default=0))


class _BandPainter:
    """Draws a figure's bands in order, keeping track of wires that are begun or measured."""

    def __init__(self, figure: Figure, shown: range, links: Links) -> None:
        self._figure, self._links = figure, links
        self.is_wide = is_wide(figure)
        before = figure.elements[: shown.start]
        self._measured = {element.wires[0] for element in before if element.final}
        self._begun = {wire for element in before for wire in element.uses}
        self._to_come = len(figure.elements) - shown.start
        self._uses_to_come = Counter(w for e in figure.elements[shown.start :] for w in e.uses)
        sides = (figure.inputs, figure.starts, figure.outputs)
        labels = sum(_widest(list(side.values())) for side in sides)
        self.room = max(WIDTH - labels - 6 * _SPACE, WIDTH // 3)

    def _wires(self, elements: list[FigureElement]) -> list[int]:
        used = sorted({wire for element in elements for wire in element.uses})
        if not self.is_wide:
            return sorted({*range(self._figure.size), *used})
        used = used or sorted({wire for element in elements for wire in element.wires}) or [0]
        if len(used) <= MAX_WIRES:
            return used
        # The middle of a tall box, or of many controls, is left out, but no wire with more to show.
        small = {w for e in elements if len(e.wires) <= PART_WIRES for w in e.uses}
        ends = {w for e in elements if e.uses for w in (min(e.wires), max(e.wires))}
        targets = {
            w for e in elements if e.symbol.controls for w in e.wires[len(e.symbol.controls) :]
        }
        return sorted({*used[: PART_WIRES - 4], *used[-4:], *small, *ends, *targets})

    def band(self, band: list[Column], space: int) -> SvgPiece:
        figure = self._figure
        elements = [element for column in band for element in column]
        wires = self._wires(elements)
        heights = self._heights(wires, _TAGGED_PITCH if any(e.tag for e in elements) else _PITCH)
        starts = {w: figure.starts[w] for w in wires if w in figure.starts and w not in self._begun}
        names = _widest([figure.name_of(wire) for wire in wires])
        left = names + 8 + (_widest(list(starts.values())) + 8 if starts else 0)
        qubits = [wire for wire in wires if wire < figure.size]
        marks = [svg_text(figure.name_of(w), names, heights[w], LABEL, "end") for w in qubits]
        marks += (svg_text(ket, left - 4, heights[w], LABEL, "end") for w, ket in starts.items())
        marks += self._omissions(heights, names)
        lines = _WireLines(heights, left, figure.size, self._measured)
        x = left + _SPACE
        for column in band:
            room = _ColumnSize.of(column)
            middle = x + room.lead + room.half
            for element in column:
                marks += lines.pass_through(element, x, middle, room.half + space // 2)
                marks.append(glyphs.glyph(element, middle, heights, self._links))
            x += room.width + space
        x += _SPACE - space
        endings = self._endings(elements, qubits)
        marks += (svg_text(text, x + 6, heights[w], LABEL, "start") for w, text in endings.items())
        right = x + (_widest(list(endings.values())) + 6 if endings else 0)
        bottom = heights[wires[-1]] + (28 if any(e.tag for e in elements) else _PITCH // 2)
        return SvgPiece(right, bottom, lines.up_to(x) + "\n".join(filter(None, marks)))

    def _heights(self, wires: list[int], pitch: int) -> dict[int, int]:
        heights = {wires[0]: _PITCH // 2}
        for above, below in pairwise(wires):
            skips_wires = above + 1 < below < self._figure.size
            heights[below] = heights[above] + pitch + (_OMISSION if skips_wires else 0)
        return heights

    def _omissions(self, heights: dict[int, int], x: int) -> Iterator[str]:
        for above, below in pairwise(heights):
            if above + 1 < below < self._figure.size:
                y = (heights[above] + heights[below]) // 2
                yield muted((Run("⋮"),), x - 8, y, SMALL + 2, "end")

    def _endings(self, elements: list[FigureElement], wires: list[int]) -> dict[int, Text]:
        """What follows each wire: its output's label, or a sign that it goes on."""
        self._to_come -= len(elements)
        for element in elements:
            self._uses_to_come.subtract(element.uses)
            self._begun.update(element.uses)
        if not self.is_wide:
            self._begun.update(wires)
        endings = {}
        for wire in wires:
            if self._uses_to_come[wire] if self.is_wide else self._to_come:
                endings[wire] = _CONTINUES
            elif wire in self._figure.outputs:
                endings[wire] = self._figure.outputs[wire]
        return endings


class _WireLines:
    """A band's wires: broken where a qubit is set, and double once it is measured for good."""

    def __init__(self, heights: dict[int, int], left: int, size: int, measured: set[int]) -> None:
        self._heights, self._size, self._measured = heights, size, measured
        self._from = {wire: left for wire in heights if wire < size}
        self._single: list[str] = []
        self._double: list[str] = []

    def _draw(self, wire: int, to: int) -> None:
        start, y = self._from.pop(wire, None), self._heights[wire]
        if start is not None and wire in self._measured:
            self._double.append(f"M{start} {y - 1.5}H{to}M{start} {y + 1.5}H{to}")
        elif start is not None:
            self._single.append(f"M{start} {y}H{to}")

    def _stop(self, wire: int, x: int) -> None:
        if wire in self._from:
            self._draw(wire, x)
            self._single.append(f"M{x} {self._heights[wire] - 5}v10")

    def pass_through(self, element: FigureElement, x: int, middle: int, half: int) -> Iterator[str]:
        """Takes the wires past an element, and yields the SVG of its kets."""
        for wire, ket in element.kets:
            if wire in self._heights:
                self._stop(wire, x)
                yield svg_text(ket, x + 7, self._heights[wire], LABEL, "start")
                self._from[wire] = x + 6 + glyphs.ket_width(ket)
        for wire in element.wires:
            if wire >= self._size:
                self._stop(wire, middle + half)
        if element.final:
            self._draw(element.wires[0], middle)
            self._from[element.wires[0]] = middle
            self._measured.add(element.wires[0])

    def up_to(self, x: int) -> str:
        for wire in list(self._from):
            self._draw(wire, x)
        kinds = {"wire": self._single, "classical": self._double}
        return "".join(f'<path class="{k}" d="{"".join(d)}"/>\n' for k, d in kinds.items() if d)
