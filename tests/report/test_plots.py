import io

import numpy as np
import pytest
from matplotlib.image import imread

from agent.report.model import Band, Diagram, HeatMap, Level, Line, Node, Plot, Span, Wire
from agent.report.plots import render_png
from agent.report.thinning import COLUMNS, thin_points, thin_series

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
    **{
        f"{seconds:g} s from {start:g}": Plot(
            "t", "x", "y", [Line([start, start + seconds], [0, 1])], "time"
        )
        for start, seconds in (
            (1.8e9, 0),
            (1.8e9, 0.01),
            (1.8e9, 4e5),
            (-3.7e9, 3.5e9),
            (2.5e11, 1e9),
        )
    },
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
