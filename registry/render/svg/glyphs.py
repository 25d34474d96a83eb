"""The size and the SVG of one element.

Colours are attributes, so that a diagram needs no style sheet. A page may override them by class.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import groupby, pairwise

from registry.escaping import attributes, escape
from registry.model.linked import Linked
from registry.render.svg.figures import FigureElement
from registry.render.svg.lettering import Run, Text, legible, plain, svg_text, width

# Gives the address that a box leads to, if there is one.
Links = Callable[[Linked], str | None]

INK, PAPER, MUTED = "#1b1f27", "#ffffff", "#5d6675"
LABEL, SMALL = 15, 11
HALF = 14
_RING, _DOT, _CROSS, _PORT = 9, 4, 6, 10
_TONES = {
    "standard": {"fill": "#f1f5fd"},
    "named": {"fill": "#fdf6e3"},
    "doubtful": {"fill": "#fdecec", "stroke": "#b3261e", "stroke-dasharray": "4 2"},
    "idle": {"fill": PAPER, "stroke": MUTED},
}


def muted(text: Text, x: float, y: float, size: float, anchor: str) -> str:
    return svg_text(text, x, y, size, anchor, **{"class": "muted", "fill": MUTED})


def ket_width(ket: Text) -> int:
    return math.ceil(width(ket, LABEL)) + 4


def lead(element: FigureElement) -> int:
    """The width that an element's kets take before it."""
    return max((ket_width(ket) + 16 for _, ket in element.kets), default=0)


def _targets(element: FigureElement) -> list[int]:
    controls = dict(element.symbol.controls)
    return [wire for position, wire in enumerate(element.wires) if position not in controls]


def _has_ports(targets: list[int]) -> bool:
    """Whether the inputs need numbers, not being neighbours in order."""
    return any(second != first + 1 for first, second in pairwise(targets))


def _box_half(element: FigureElement) -> int:
    targets = _targets(element)
    ports = 2 * _PORT + 4 * len(str(len(targets))) if _has_ports(targets) else 0
    room = 12 if len(targets) == 1 else 20
    return max(HALF, math.ceil((width(element.symbol.label, LABEL) + room + ports) / 2))


def _delay_half(element: FigureElement) -> int:
    return math.ceil(width(element.symbol.label, SMALL + 1) / 2) + 6


def half_width(element: FigureElement) -> int:
    shape = element.symbol.shape
    own = {"meter": HALF + 2, "barrier": 2, "start": 2, "end": 2, "ket": 0}.get(shape, _RING)
    if shape == "delay":
        own = _delay_half(element)
    tag = math.ceil(width(plain(element.tag, 60), SMALL) / 2)
    return max(_box_half(element) if shape == "box" else own, tag)


def trail(element: FigureElement) -> int:
    """The width that the name of a meter's bit, or a box's duration, takes after it."""
    is_start = element.symbol.shape == "start"
    return math.ceil(width(element.symbol.label if is_start else (Run(element.bit_name),), SMALL))


def glyph(element: FigureElement, x: int, heights: Mapping[int, int], links: Links) -> str:
    """An element's SVG, centred on `x`. Wires that are not in `heights` are left out."""
    symbol = element.symbol
    ys = [heights[wire] for wire in element.wires if wire in heights]
    if not ys:
        return ""
    marks = [*_connections(element, x, ys, heights)]
    controls = ((element.wires[n], value) for n, value in symbol.controls)
    marks += (_dot(x, heights[wire], value) for wire, value in controls if wire in heights)
    if symbol.shape == "box":
        marks += _box(element, x, heights)
    elif symbol.shape in ("start", "end"):
        marks += _brackets(element, x, heights)
    else:
        marks += (_mark(element, x, heights[w]) for w in _targets(element) if w in heights)
    if element.tag:
        marks.append(svg_text(plain(element.tag, 60), x, max(ys) + HALF + 7, SMALL, "middle"))
    title = f"<title>{escape(legible(element.title, 200))}</title>"
    drawn = f'<g class="op op-{symbol.shape}">{title}{"".join(marks)}</g>'
    address = links(element.target) if element.target and symbol.tone != "standard" else None
    return f"<a{attributes({'href': address})}>{drawn}</a>" if address else drawn


def _connections(
    element: FigureElement, x: int, ys: list[int], heights: Mapping[int, int]
) -> Iterator[str]:
    top, bottom = min(ys), max(ys)
    if element.symbol.controls or element.symbol.shape == "swap":
        yield f'<path d="M{x} {top}V{bottom}"/>'
    tapped = [heights[wire] for wire, _ in element.taps]
    for start, end in ((min([top, *tapped]), top), (bottom, max([bottom, *tapped]))):
        if start != end:
            yield f'<path class="classical" d="M{x - 1.5} {start}V{end}M{x + 1.5} {start}V{end}"/>'
    yield from (_dot(x, heights[wire], value) for wire, value in element.taps)


def _dot(x: int, y: int, value: int) -> str:
    paint = 'class="control" fill="currentColor"' if value else f'class="open" fill="{PAPER}"'
    return f'<circle {paint} cx="{x}" cy="{y}" r="{_DOT}"/>'


def _mark(element: FigureElement, x: int, y: int) -> str:
    match element.symbol.shape:
        case "dot":
            return _dot(x, y, 1)
        case "target":
            ring = f'<circle class="target" fill="{PAPER}" cx="{x}" cy="{y}" r="{_RING}"/>'
            return f'{ring}<path d="M{x - _RING} {y}h{2 * _RING}M{x} {y - _RING}v{2 * _RING}"/>'
        case "swap":
            side = 2 * _CROSS
            strokes = f"M{x - _CROSS} {y - _CROSS}l{side} {side}m0 -{side}l-{side} {side}"
            return f'<path class="cross" stroke-width="1.6" d="{strokes}"/>'
        case "barrier":
            dashes = f'stroke="{MUTED}" stroke-dasharray="4 4"'
            return f'<path class="barrier" {dashes} d="M{x} {y - 18}v36"/>'
        case "delay":
            frame = _frame(x, _delay_half(element), y - _PORT, y + _PORT, "idle")
            return frame + muted(element.symbol.label, x, y, SMALL + 1, "middle")
        case "meter":
            frame = _frame(x, HALF + 2, y - HALF + 1, y + HALF - 1, "standard")
            dial = f'<path d="M{x - 11} {y + 6}a12 12 0 0 1 22 0M{x} {y + 8}l7 -16"/>'
            bit = muted((Run(element.bit_name),), x + HALF + 5, y - 10, SMALL, "start")
            return frame + dial + (bit if element.bit_name else "")
    return ""


def _brackets(element: FigureElement, x: int, heights: Mapping[int, int]) -> Iterator[str]:
    """One end of a timed box: a bracket on each run of neighbouring wires."""
    serif = _CROSS if element.symbol.shape == "start" else -_CROSS
    own = set(element.wires)
    runs = [[*run] for is_own, run in groupby(heights, lambda wire: wire in own) if is_own]
    for run in runs:
        top, bottom = heights[run[0]] - HALF - 2, heights[run[-1]] + HALF + 2
        outline = f"M{x + serif} {top}H{x}V{bottom}h{serif}"
        yield f'<path class="barrier" stroke="{MUTED}" stroke-width="1.6" d="{outline}"/>'
    if any(run.text for run in element.symbol.label):
        yield muted(element.symbol.label, x + 4, heights[runs[0][0]] - 8, SMALL, "start")


def _frame(x: int, half: int, top: int, bottom: int, tone: str) -> str:
    place = f'x="{x - half}" y="{top}" width="{2 * half}" height="{bottom - top}" rx="2"'
    return f'<rect class="{tone}" {place}{attributes(_TONES[tone])}/>'


def _box(element: FigureElement, x: int, heights: Mapping[int, int]) -> Iterator[str]:
    targets, half = _targets(element), _box_half(element)
    ys = {n: heights[wire] for n, wire in enumerate(targets, 1) if wire in heights}
    top, bottom = min(ys.values()), max(ys.values())
    yield _frame(x, half, top - HALF, bottom + HALF, element.symbol.tone)
    passing = [y for y in heights.values() if top < y < bottom and y not in ys.values()]
    if passing:
        lines = "".join(f"M{x - half} {y}h{2 * half}" for y in passing)
        yield f'<path class="passing" stroke="{MUTED}" stroke-dasharray="1 3" d="{lines}"/>'
    middle = (top + bottom) // 2
    if any(abs(y - middle) < HALF for y in passing):
        middle -= HALF + 4
    if _has_ports(targets):
        yield from (muted(plain(str(n)), x - half + 4, y, SMALL, "start") for n, y in ys.items())
    yield svg_text(element.symbol.label, x, middle, LABEL, "middle")
