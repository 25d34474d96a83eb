"""A plot is read back from its SVG, by its own axes."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from registry.render.svg.plot import PlotPoint, scatter_plot

COUNTS = st.integers(0, 30) | st.integers(0, 900_000)


@given(st.lists(st.tuples(COUNTS, COUNTS), min_size=1, max_size=6))
def test_a_point_stands_where_the_axes_say(values):
    points = [PlotPoint(x, y, "<a>", "/", n == 0, n == 0) for n, (x, y) in enumerate(values)]
    svg = etree.fromstring(scatter_plot(points, "x", "y"))
    (ring,) = svg.findall(".//circle[@class='subject']")
    for value, axis, kind, shift in zip(values[0], "xy", ("tick", "tick up"), (0, 4), strict=True):
        ticks = svg.findall(f"text[@class='{kind}']")
        labels = [float(tick.text.replace(",", "")) for tick in ticks]
        places = [int(tick.get(axis)) - shift for tick in ticks]
        assert 2 <= len(labels) <= 6 and labels[0] <= value <= labels[-1]
        assert abs(np.interp(value, labels, places) - int(ring.get(f"c{axis}"))) <= 1


def test_a_crowd_is_thinned_but_for_the_best():
    crowd = [PlotPoint(n, 9000 - n, "", "/", n % 1000 == 0, False) for n in range(9000)]
    svg = etree.fromstring(scatter_plot(crowd, "x", "y"))
    assert len(svg.findall("a")) < 200 and len(svg.findall("a/path[@class='best']")) == 9
