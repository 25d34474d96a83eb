"""Draws an item, or a whole library, as one SVG that needs no script, style sheet or font file."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import quote

from registry.errors import NotFound
from registry.escaping import attributes, escape
from registry.model.circuits import Circuit
from registry.model.linked import Linked, Selection
from registry.render.svg.arrangement import arrange, is_small, is_wide
from registry.render.svg.bands import WIDTH, SvgPiece, bands
from registry.render.svg.figures import figures_of
from registry.render.svg.glyphs import INK, PAPER, Links, muted
from registry.render.svg.lettering import FONTS, Run, legible, plain, svg_text, width
from registry.settings import Setting

DRAWN_OPERATIONS = Setting(
    "QISREG_MAX_DRAWN_OPERATIONS", 5000, "Operations drawn in one SVG file or HTML report"
)
DRAWN_ITEMS = Setting("QISREG_MAX_DRAWN_ITEMS", 60, "Items drawn in the SVG of a whole library")

_MARGIN, _GUTTER, _NOTE, _LINE = 14, 28, 13, 18
_NARROWEST_NOTE = 360
# Up to this width, a diagram stays legible when it is shrunk to fit a phone.
_WIDEST_SHRUNK = 660
# From /api/v1/objects/REF/content, where a registry serves the file, to its pages.
_TO_PAGES = "../../../../"


@dataclass(frozen=True)
class Diagram:
    """One page of an item's diagram. `operations` counts those drawn on it.

    One that `is_small` is meant to be shown whole, scaled down to fit if need be.
    """

    svg: str
    page: int
    pages: int
    operations: int
    width: int
    is_small: bool


class _DiagramPage(NamedTuple):
    piece: SvgPiece
    pages: int
    operations: int
    is_small: bool


def write(selection: Selection) -> str:
    def links(linked: Linked) -> str | None:
        return _TO_PAGES + quote(linked.urn, safe=":") if linked.urn else None

    if len(selection.items) == 1:
        return draw(selection.items[0], links, DRAWN_OPERATIONS.value).svg
    pieces, remaining = [], DRAWN_OPERATIONS.value
    for linked in most_telling_first(selection)[: DRAWN_ITEMS.value]:
        if remaining <= 0:
            break
        piece, _, drawn, _ = _page(linked, links, remaining, 1)
        remaining -= drawn
        heading = plain(f"{linked.id}: {linked.item.name}" if linked.item.name else linked.id, 48)
        caption = svg_text(heading, 0, 8, 14, "start", **{"font-weight": "bold"})
        pieces.append(_stacked([SvgPiece(math.ceil(1.1 * width(heading, 14)), 20, caption), piece]))
    shown, total = len(pieces), len(selection.items)
    notes = [] if 0 < total == shown else [f"{shown:,} of {total:,} items are drawn."]
    return _document(_annotated(_in_rows(pieces), notes), selection.name)


def most_telling_first(selection: Selection) -> list[Linked]:
    """Programs and circuits before gates; among those, the ones that nothing here uses first."""
    roots, kinds = set(selection.roots()), ("program", "circuit", "equivalence", "gate")
    return sorted(selection.items, key=lambda x: (kinds.index(x.item.kind), x not in roots))


def draw(linked: Linked, links: Links, per_page: int, page: int = 1) -> Diagram:
    piece, pages, drawn, small = _page(linked, links, max(per_page, 1), page)
    qubits = "1 qubit" if linked.item.size == 1 else f"{linked.item.size:,} qubits"
    title = f"Diagram of the {linked.item.kind} {linked.id}, on {qubits}"
    across = piece.width + 2 * _MARGIN
    return Diagram(_document(piece, title, small), page, pages, drawn, across, small)


def _page(linked: Linked, links: Links, per_page: int, page: int) -> _DiagramPage:
    if isinstance(linked.item, Circuit) and linked.item.about:
        note = f"This is no circuit, but a claim about {legible(linked.item.about.subject, 300)}."
        return _DiagramPage(_annotated(SvgPiece(0, 0, ""), [note]), 1, 0, True)
    *gates, figure = figures_of(linked)
    arrange(figure)
    total = len(figure.elements)
    pages = max(1, math.ceil(total / per_page))
    if not 1 <= page <= pages:
        raise NotFound(f"the diagram of {linked.id} has pages 1 to {pages}")
    shown = range((page - 1) * per_page, min(total, page * per_page))
    pieces = bands(figure, shown, links)
    notes = []
    if pages > 1:
        notes.append(
            f"Only operations {shown.start + 1:,} to {shown.stop:,} of {total:,} are shown."
        )
    if is_wide(figure):
        notes.append(
            f"There are {figure.size:,} qubits, so the diagram is folded into parts that show only "
            "the wires they use. Read across, then down; ⋮ marks wires left out."
        )
    elif len(pieces) > 1:
        notes.append(f"Folded into {len(pieces)} rows; each goes on from the one above.")
    drawn = figure.elements[shown.start : shown.stop]
    for gate in gates if page == 1 else ():
        (left,) = bands(gate, range(1), links)
        sign = svg_text((Run("="),), 8, left.height // 2, 22, "middle")
        pieces = [left, SvgPiece(16, left.height, sign), *pieces]
        drawn += gate.elements
    notes += list(dict.fromkeys(e.symbol.doubt for e in drawn if e.symbol.doubt))[:8]
    return _DiagramPage(_annotated(_in_rows(pieces), notes), pages, len(shown), is_small(figure))


def _placed(piece: SvgPiece, x: int, y: int) -> str:
    return f'<g transform="translate({x} {y})">\n{piece.markup}</g>\n' if x or y else piece.markup


def _in_rows(pieces: Sequence[SvgPiece]) -> SvgPiece:
    """The pieces from left to right, wrapping at the width of a page."""
    placed, x, y, right, bottom = [], 0, 0, 0, 0
    for piece in pieces:
        if x and x + piece.width > WIDTH:
            x, y = 0, bottom + _GUTTER
        placed.append(_placed(piece, x, y))
        right, bottom = max(right, x + piece.width), max(bottom, y + piece.height)
        x += piece.width + _GUTTER
    return SvgPiece(right, bottom, "".join(placed))


def _stacked(pieces: Sequence[SvgPiece]) -> SvgPiece:
    placed, y = [], 0
    for piece in pieces:
        placed.append(_placed(piece, 0, y))
        y += piece.height
    return SvgPiece(max(piece.width for piece in pieces), y, "".join(placed))


def _annotated(piece: SvgPiece, notes: Sequence[str]) -> SvgPiece:
    """Notes go above a diagram, where they are seen however long it is."""
    letters = int(max(piece.width, _NARROWEST_NOTE) / (0.46 * _NOTE))
    lines = [(Run(line),) for note in notes for line in textwrap.wrap(note, letters)]
    if not lines:
        return piece
    markup = "".join(muted(t, 0, 6 + n * _LINE, _NOTE, "start") for n, t in enumerate(lines))
    widest = math.ceil(max(width(line, _NOTE) for line in lines))
    return _stacked([SvgPiece(widest, len(lines) * _LINE + 6, markup), piece])


def _document(piece: SvgPiece, title: str, shrinks: bool = False) -> str:
    across, down = piece.width + 2 * _MARGIN, piece.height + 2 * _MARGIN
    size = {"width": across, "height": down}
    root = {
        "xmlns": "http://www.w3.org/2000/svg",
        "class": "diagram shrinks" if shrinks or across <= _WIDEST_SHRUNK else "diagram",
        **size,
        "viewBox": f"0 0 {across} {down}",
        "color": INK,
        "font-family": FONTS,
    }
    pen = f'transform="translate({_MARGIN}.5 {_MARGIN}.5)" fill="none" stroke="currentColor"'
    return (
        f"<svg{attributes(root)}>\n<title>{escape(legible(title, 300))}</title>\n"
        # An opaque background keeps it legible on any page.
        f'<rect class="paper"{attributes(size)} rx="8" fill="{PAPER}"/>\n'
        f"<g {pen}>\n{piece.markup}\n</g>\n</svg>\n"
    )
