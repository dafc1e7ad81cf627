import io

import numpy as np
import pytest
from matplotlib.image import imread

from agent.report.model import Band, Diagram, HeatMap, Level, Line, Node, Plot, Span, Wire
from agent.report.plots import render_png
from agent.report.thinning import COLUMNS, thin_points, thin_series
from agent.report.time_axis import time_ticks

pytestmark = pytest.mark.filterwarnings("error")
MATH = r"$\nonsense{$ 漢"
FIGURES = {
    "no layers": Plot("t", "x", "y", [], x_scale="time"),
    "nothing to draw": Plot("t", "x", "y", [Line([], []), Band([], [], []), Level(np.inf)]),
    "not finite": Plot("t", "x", "y", [Line([1, 2, 3], [np.nan, 1e308, -np.inf])], x_scale="log"),
    "zeros on a log axis": Plot("t", "x", "y", [Line([0, 1], [0, 0])], y_scale="log"),
    "mathtext": Plot(MATH * 20, MATH, MATH, [Line([1], [1], "_" + MATH), Span(1, 1, MATH)]),
    "many labels": Plot("t", "x", "y", [Line([0, 1], [i, i], f"unit {i}") for i in range(40)]),
    "far future": Plot("t", "x", "y", [Line([1e12, 1e18], [0, 1])], x_scale="time"),
    "one cell": HeatMap(MATH, "x", "y", MATH, [1], [1], [[0.5]]),
    "empty diagram": Diagram("t", [], []),
    "boxes on one spot": Diagram(MATH, [Node(0, 0, MATH)] * 2, [Wire([(0, 0), (0, 0)], "a")]),
    "long chain": Diagram(
        "t", [], [Wire([(i, 0), (i + 1, 0)], f"e{i}", directed=True) for i in range(60)]
    ),
}


@pytest.mark.parametrize("figure", FIGURES.values(), ids=FIGURES)
def test_awkward_figures_are_drawn_at_a_sane_size(figure):
    height, width, _ = imread(io.BytesIO(render_png(figure))).shape
    assert 50 < height < 3000
    assert 1000 < width < 3000


def test_a_band_takes_the_colour_of_the_line_before_it():
    def picture(line_tone, band_tone):
        layers = [Line([0, 1], [1, 1], tone=line_tone), Band([0, 1], 0, 2, tone=band_tone)]
        return render_png(Plot("t", "x", "y", layers))

    assert picture("good", "auto") == picture("good", "good") != picture("good", "alert")


def test_thinning_keeps_spikes_gaps_and_ends():
    y = np.random.default_rng(1).normal(size=200_000)
    y[[777, 150_001, 99_999]] = 50, -50, np.nan
    kept = thin_series(np.arange(len(y), dtype=float), y)
    assert {0, 777, 99_999, 150_001, len(y) - 1} <= set(kept)
    assert len(kept) < 5 * COLUMNS


def test_thinning_keeps_a_lone_point():
    x, y = np.random.default_rng(1).normal(size=(2, 100_000))
    x[5], y[5], x[6] = 30, 30, 60
    kept = thin_points(x, y)
    assert {5, 6} <= set(kept)
    assert len(kept) < 10_000


@pytest.mark.parametrize(
    ("start", "seconds", "labels"),
    [
        (
            "2026-03-01T22:30",
            4 * 3600,
            ["23:00\n2026-03-01", "00:00\n2026-03-02", "01:00", "02:00"],
        ),
        ("1851-03-15", 3.5e9, ["1860", "1880", "1900", "1920", "1940", "1960"]),
        ("12026-01-15", 1e7, ["12026-02", "12026-03", "12026-04", "12026-05"]),
        ("-0100-06-01", 1e8, ["-100-07", "-099-01", "-099-07", "-098-01", "-098-07"]),
    ],
)
def test_time_ticks_are_round_in_any_year(start, seconds, labels):
    first = float(np.datetime64(start, "s").astype(np.int64))
    ticks, found = time_ticks(first, first + seconds)
    assert found[: len(labels)] == labels
    assert first <= ticks[0] < ticks[-1] <= first + seconds
