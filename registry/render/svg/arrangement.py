"""Puts a figure's elements in the order that reads best, and then into columns."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

from registry.render.svg.figures import Figure, FigureElement

# A figure with more wires than this is drawn in parts, each on the few wires that it uses.
MAX_WIRES = 32
PART_WIRES = 20
_MAX_TAPS = 4
_SMALL_WIRES, _SMALL_ELEMENTS = 20, 200

Column = list[FigureElement]


def is_wide(figure: Figure) -> bool:
    return figure.size > MAX_WIRES or any(len(e.wires) > MAX_WIRES for e in figure.elements)


def is_small(figure: Figure) -> bool:
    """Whether it is meant to be taken in at one look, and so is scaled down before it is folded."""
    is_short = len(figure.elements) <= _SMALL_ELEMENTS
    return is_short and figure.size <= _SMALL_WIRES and not is_wide(figure)


def arrange(figure: Figure) -> None:
    """Reorders a figure for drawing. Elements that share a wire or a bit keep their order."""
    closing = _mark_final_meters(figure)
    _tap_measured_wires(figure)
    wide = is_wide(figure)
    if figure.keeps_steps and not wide:
        return
    for element in figure.elements:
        element.step = int(id(element) in closing)
    figure.elements.sort(key=lambda element: element.step)
    if wide:
        body = len(figure.elements) - len(closing)
        figure.elements[:body] = _with_lone_gates_delayed(figure.elements[:body])


def _mark_final_meters(figure: Figure) -> set[int]:
    """Marks each meter that ends its qubit. Returns the `id` of those that can be drawn last."""
    used: set[int] = set()
    behind_barrier: set[int] = set()
    bits: set[int] = set()
    closing = set()
    for element in reversed(figure.elements):
        if element.symbol.shape == "meter" and not element.conditions:
            (wire,) = element.wires
            element.final = wire < figure.size and wire not in used
            if element.final and wire not in behind_barrier and bits.isdisjoint(element.writes):
                closing.add(id(element))
        is_idle = element.symbol.is_boundary or element.symbol.shape == "delay"
        (behind_barrier if is_idle else used).update(element.wires)
        bits.update(_bits(element))
    return closing


def _bits(element: FigureElement) -> list[int]:
    return [*element.writes, *(bit for condition in element.conditions for bit in condition.bits)]


def _tap_measured_wires(figure: Figure) -> None:
    """Draws a condition as dots on the wires that were measured into its bits, as books do."""
    carriers: dict[int, int | None] = {}
    for element in figure.elements:
        taps = _taps(element, carriers)
        if taps and not any(min(element.wires) < w < max(element.wires) for w, _ in taps):
            element.taps, element.tag = taps, ""
        for bit in element.writes:
            carriers[bit] = element.wires[0] if element.final else None


def _taps(element: FigureElement, carriers: dict[int, int | None]) -> tuple[tuple[int, int], ...]:
    taps: dict[int, int] = {}
    if (
        element.symbol.shape == "ket"
        or element.symbol.is_boundary
        or len(element.wires) > _MAX_TAPS
    ):
        return ()
    for condition in element.conditions:
        count = len(condition.bits)
        if condition.value >> count or (condition.negated and count > 1):
            return ()
        for place, bit in enumerate(condition.bits):
            wire = carriers.get(bit)
            if wire is None or wire in taps or len(taps) == _MAX_TAPS:
                return ()
            taps[wire] = (condition.value >> place & 1) ^ condition.negated
    return tuple(taps.items())


def _with_lone_gates_delayed(elements: Sequence[FigureElement]) -> list[FigureElement]:
    """Delays each one-qubit gate until its wire is next used, so that both are in one part."""
    waiting: dict[int, list[FigureElement]] = defaultdict(list)
    ordered: list[FigureElement] = []
    for element in elements:
        if len(element.wires) == 1 and not _bits(element):
            waiting[element.wires[0]].append(element)
            continue
        for wire in element.reach:
            ordered += waiting.pop(wire, ())
        ordered.append(element)
    return ordered + [element for wire in sorted(waiting) for element in waiting[wire]]


def parts(elements: Sequence[FigureElement]) -> Iterator[list[FigureElement]]:
    """Runs of elements that use few wires between them."""
    part: list[FigureElement] = []
    wires: set[int] = set()
    for element in elements:
        uses = element.uses
        if wires and not wires.issuperset(uses) and len(wires.union(uses)) > PART_WIRES:
            yield part
            part, wires = [], set()
        part.append(element)
        wires.update(uses)
    yield part


def columns(elements: Sequence[FigureElement]) -> list[Column]:
    """The elements in columns, each as far left as it can be without sharing a row or a bit."""
    placed: list[Column] = []
    free: dict[int, int] = {}
    rows = {wire: n for n, wire in enumerate(sorted({w for e in elements for w in e.reach}))}

    def lanes(element: FigureElement) -> list[int]:
        span = range(rows[min(element.reach)], rows[max(element.reach)] + 1)
        return [*span, *(-bit for bit in _bits(element))]

    def earliest(element: FigureElement) -> int:
        return max(free.get(lane, 0) for lane in lanes(element))

    for _, step in groupby(elements, lambda element: element.step):
        floor = len(placed)
        for are_meters, neighbours in groupby(step, lambda element: element.final):
            run = list(neighbours)
            # Meters look best one above another, so they wait for the last of them.
            shared = max(map(earliest, run)) if are_meters else 0
            for element in run:
                column = max(floor, shared, earliest(element))
                free |= dict.fromkeys(lanes(element), column + 1)
                if column == len(placed):
                    placed.append([])
                placed[column].append(element)
    return placed
