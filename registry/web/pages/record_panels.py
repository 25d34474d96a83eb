"""An item's records as a page shows them: a sorted table, and a plot of two metrics."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from flask import request

from registry.catalog.read.records import Ranking
from registry.render.svg.plot import PlotPoint, scatter_plot
from registry.schemas import METRIC_NAMES, Metric, RecordEntry, Records
from registry.store.paging import PageRequest
from registry.web.api.records import ranking
from registry.web.arguments import Arguments
from registry.web.pages.templating import brief, page_url


class _ChosenMetrics(Arguments):
    by: Metric | None = None
    x: Metric | None = None
    y: Metric | None = None


class RecordRow(NamedTuple):
    """`place` is None for an entry that may hold no record by the table's metric."""

    place: int | None
    entry: RecordEntry


@dataclass(frozen=True)
class RecordPlot:
    """`svg` is empty if nothing is eligible by both `x` and `y`."""

    x: Metric
    y: Metric
    trade_offs: list[RecordEntry]
    svg: str
    has_subject: bool


@dataclass(frozen=True)
class RecordTable:
    """One page of rows, with the subject's own as `own_row` if it is on another.

    `holders` has the URN that holds the record by each metric. Without a contest there is no plot.
    """

    found: Records
    rows: list[RecordRow]
    own_row: RecordRow | None
    holders: dict[Metric, str]
    plot: RecordPlot | None

    @property
    def has_others(self) -> bool:
        subject = self.found["subject"]
        return self.found["total"] > 1 or any(row.entry["urn"] != subject for row in self.rows)


def record_table(urn: str, paging: PageRequest) -> RecordTable:
    """The records of an item, by the metrics that the request chooses."""
    chosen = _ChosenMetrics.of({name: value for name, value in request.args.items() if value})
    _, found = ranking(urn)
    contested = _contested(found)
    by = chosen.by or (contested[0] if contested else "operations")
    axes = sorted(METRIC_NAMES, key=lambda m: (m not in contested, _is_level(found, m)))
    x = chosen.x or axes[0]
    y = chosen.y or next(metric for metric in axes if metric != x)
    records = found.page(urn, by, paging, everything=True)
    places = {entry["urn"]: place for place, entry in enumerate(found.ranked(by), 1)}
    rows = [RecordRow(places.get(entry["urn"]), entry) for entry in records["items"]]
    own = next((entry for entry in found.entries if entry["urn"] == urn), None)
    own_row = RecordRow(places.get(urn), own) if own and own not in records["items"] else None
    holders = {m: ranked[0]["urn"] for m in METRIC_NAMES if (ranked := found.ranked(m))}
    best, is_plotted = found.trade_offs(x, y), bool(own and {x, y} <= set(own["eligible"]))
    plot = RecordPlot(x, y, best, _svg(found, urn, x, y, best), is_plotted) if contested else None
    return RecordTable(records, rows, own_row, holders, plot)


def _contested(found: Ranking) -> list[Metric]:
    """The metrics by which several entries are ranked, and not all at 0."""
    ranked = {metric: found.ranked(metric) for metric in METRIC_NAMES}
    return [m for m, entries in ranked.items() if len(entries) > 1 and entries[-1]["metrics"][m]]


def _is_level(found: Ranking, metric: Metric) -> bool:
    return len({entry["metrics"][metric] for entry in found.ranked(metric)}) < 2


def _svg(found: Ranking, subject: str, x: Metric, y: Metric, best: list[RecordEntry]) -> str:
    """Entries with the same two values share a point, which the earliest of them names."""
    at: dict[tuple[int, int], list[str]] = defaultdict(list)
    for entry in found.ranked(x):
        if y in entry["eligible"]:
            at[entry["metrics"][x], entry["metrics"][y]].append(entry["urn"])
    best_urns, points = {entry["urn"] for entry in best}, []
    for (across, up), urns in at.items():
        name = brief(urns[0])
        title = name if len(urns) == 1 else f"{name} and {len(urns) - 1:,} more"
        is_best, is_subject = urns[0] in best_urns, subject in urns
        points.append(PlotPoint(across, up, title, page_url(urns[0]), is_best, is_subject))
    return scatter_plot(points, METRIC_NAMES[x], METRIC_NAMES[y]) if points else ""
