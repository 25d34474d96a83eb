"""A scatter plot of two costs, with a line through the best trade-offs. A page styles it."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from registry.escaping import element, text_element
from registry.render.svg.lettering import legible

_WIDTH, _HEIGHT = 360, 270
_TOP, _RIGHT, _BOTTOM = 28, _WIDTH - 22, _HEIGHT - 44
_DIGIT, _INSET, _MOST_STEPS = 7, 12, 5
# Points nearer than this look like one, so only one of them is drawn.
_CELL = 5


@dataclass(frozen=True)
class PlotPoint:
    x: int
    y: int
    title: str
    address: str
    is_best: bool
    is_subject: bool


@dataclass(frozen=True)
class _Axis:
    """Round whole numbers that span some values, laid between two places in the picture."""

    ticks: range
    start: int
    end: int

    def place(self, value: int) -> int:
        share = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return round(self.start + share * (self.end - self.start))


def _ticks(values: Sequence[int]) -> range:
    low, high = min(values), max(values)
    if low == high:
        low, high = max(low - 1, 0), high + 1
    steps = (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
    step = next(step for step in steps if -(-high // step) - low // step <= _MOST_STEPS)
    return range(low // step * step, high + step, step)


def _tick_label(value: int) -> str:
    return f"{value:,}" if value < 10**6 else f"{value:.4g}".replace("e+0", "e").replace("+", "")


def scatter_plot(points: Sequence[PlotPoint], x_name: str, y_name: str) -> str:
    """The SVG of at least one point. Less is better on both axes."""
    y_ticks = _ticks([point.y for point in points])
    left = 10 + _DIGIT * max(len(_tick_label(tick)) for tick in y_ticks)
    across = _Axis(_ticks([point.x for point in points]), left + _INSET, _RIGHT - _INSET)
    up = _Axis(y_ticks, _BOTTOM - _INSET, _TOP + _INSET // 2)
    best = sorted((across.place(p.x), up.place(p.y)) for p in points if p.is_best)
    stairs = f"M{best[0][0]} {_TOP}" + "".join(f"H{x}V{y}" for x, y in best) + f"H{_RIGHT}"
    # What is drawn last is on top, and also takes the place of others in its cell.
    marks = {}
    for point in sorted(points, key=lambda point: (point.is_best, point.is_subject)):
        x, y = across.place(point.x), up.place(point.y)
        title = f"{legible(point.title, 120)}: {x_name} {point.x:,}, {y_name} {point.y:,}"
        marks[x // _CELL, y // _CELL, point.is_best, point.is_subject] = _mark(point, x, y, title)
    return element(
        "svg",
        text_element("title", f"A plot of {y_name} against {x_name}"),
        *_grid(across, up, left),
        text_element("text", x_name, x=_RIGHT, y=_HEIGHT - 5, **{"class": "axis across"}),
        text_element("text", y_name, x=0, y=14, **{"class": "axis"}),
        element("path", d=stairs, **{"class": "front"}),
        *marks.values(),
        viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
        role="img",
        **{"class": "plot"},
    )


def _grid(across: _Axis, up: _Axis, left: int) -> Iterator[str]:
    lines = [f"M{left} {up.place(tick)}H{_RIGHT}" for tick in up.ticks]
    lines += (f"M{across.place(tick)} {_TOP}V{_BOTTOM}" for tick in across.ticks)
    yield element("path", d="".join(lines), **{"class": "grid"})
    for tick in across.ticks:
        x = across.place(tick)
        yield text_element("text", _tick_label(tick), x=x, y=_BOTTOM + 16, **{"class": "tick"})
    for tick in up.ticks:
        y = up.place(tick) + 4
        yield text_element("text", _tick_label(tick), x=left - 6, y=y, **{"class": "tick up"})


def _mark(point: PlotPoint, x: int, y: int, title: str) -> str:
    if point.is_best:
        shape = element("path", d=f"M{x} {y - 7}l7 7l-7 7l-7 -7z", **{"class": "best"})
    else:
        shape = element("circle", cx=x, cy=y, r=4, **{"class": "beaten"})
    ring = element("circle", cx=x, cy=y, r=10, **{"class": "subject"}) if point.is_subject else ""
    # The table has the same links, so the keyboard need not stop at each point.
    return element("a", text_element("title", title), ring, shape, href=point.address, tabindex=-1)
