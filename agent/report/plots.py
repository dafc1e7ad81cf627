"""A figure of a report as a PNG picture."""

import io
import itertools
import logging
import textwrap
import warnings
from datetime import UTC, datetime
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, num2date
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike

from agent.core.arrays import Floats
from agent.core.stamps import EARLIEST, LATEST
from agent.core.text import width_in_letters
from agent.report.diagrams import draw_diagram
from agent.report.fonts import families_for
from agent.report.model import Band, Diagram, Figure, HeatMap, Level, Line, Plot, Span
from agent.report.palette import GRID, INK, SERIES, TONES
from agent.report.text import labels_of, one_line
from agent.report.thinning import thin_points, thin_series

WIDTH_INCHES = 8.0
HEIGHT_INCHES = 3.7
DOTS_PER_INCH = 150
MOST_LEGEND_ENTRIES = 24
_LEGEND_WIDTH_LETTERS = 105
_LARGEST_DRAWN = 1e150  # beyond it, matplotlib's margins and ticks overflow
_STYLE = {
    "text.parse_math": False,
    "text.color": INK,
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.edgecolor": TONES["muted"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.limits": (-5, 7),
    "axes.formatter.offset_threshold": 6,
    "axes.xmargin": 0.015,
    "grid.color": GRID,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "agg.path.chunksize": 2000,
}


def render_png(figure: Figure) -> bytes:
    fonts = {"font.family": families_for("".join(labels_of(figure)))[0]}
    # It would warn of each font that has no bold face.
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    # "default" sets the user's matplotlibrc aside, which may send all text through TeX.
    with matplotlib.style.context(["default", _STYLE, fonts]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        warnings.filterwarnings("ignore", "Data has no positive values|Attempting to set identical")
        canvas = Canvas((WIDTH_INCHES, HEIGHT_INCHES), DOTS_PER_INCH)
        if isinstance(figure, Diagram):
            draw_diagram(canvas, figure)
        elif isinstance(figure, HeatMap):
            _draw_heat_map(canvas, figure)
        else:
            _draw_plot(canvas, figure)
        picture = io.BytesIO()
        canvas.savefig(picture, format="png", metadata={"Software": None})
    return picture.getvalue()


def _labelled_axes(canvas: Canvas, figure: Plot | HeatMap) -> Axes:
    canvas.set_layout_engine("constrained")
    axes = canvas.add_subplot()
    # Matplotlib's own wrapping reads text as mathtext, whatever the style says.
    axes.set_title(textwrap.fill(one_line(figure.title, 150), 76))
    axes.set_xlabel(one_line(figure.x_label, 90))
    axes.set_ylabel(textwrap.fill(one_line(figure.y_label, 70), 38))
    return axes


def _draw_plot(canvas: Canvas, plot: Plot) -> None:
    axes = _labelled_axes(canvas, plot)
    axes.grid()
    axes.set_xscale("log" if plot.x_scale == "log" else "linear")
    axes.set_yscale(plot.y_scale)
    entries: dict[str, dict[type, Artist]] = {}
    for layer, colour in zip(plot.layers, _colours(plot), strict=True):
        artist = _draw_layer(axes, plot, layer, colour)
        if layer.label:
            entries.setdefault(layer.label, {}).setdefault(type(layer), artist)
    if plot.y_range:
        axes.set_ylim(*map(_end_of_range, plot.y_range))
    for axis, scale in ((axes.xaxis, plot.x_scale), (axes.yaxis, plot.y_scale)):
        if scale == "log":
            _set_log_ticks(axis)
    if plot.y_ticks:
        axes.set_yticks(list(plot.y_ticks), list(plot.y_ticks.values()))
    if plot.x_scale == "time":
        _set_time_ticks(axes.xaxis)
    if entries:
        _add_legend(canvas, {label: tuple(kinds.values()) for label, kinds in entries.items()})


def _colours(plot: Plot) -> list[str]:
    palette = itertools.cycle(SERIES)
    of_label: dict[str, str] = {}
    colours = []
    of_last_line = SERIES[0]
    for layer in plot.layers:
        if layer.tone != "auto":
            colour = TONES[layer.tone]
        elif isinstance(layer, Band):
            colour = of_last_line
        else:
            colour = of_label.get(layer.label) or next(palette)
            if layer.label:
                of_label[layer.label] = colour
        if isinstance(layer, Line):
            of_last_line = colour
        colours.append(colour)
    return colours


def _draw_layer(axes: Axes, plot: Plot, layer: Line | Band | Level | Span, colour: str) -> Artist:
    if isinstance(layer, Line):
        return _draw_line(axes, plot, layer, colour)
    if isinstance(layer, Band):
        x, low, high = np.broadcast_arrays(*map(_drawable, (layer.x, layer.low, layer.high)))
        kept = thin_series(_on_scale(x, plot.x_scale), low, high)
        return axes.fill_between(x[kept], low[kept], high[kept], color=colour, alpha=0.2, lw=0)
    if isinstance(layer, Level):
        return axes.axhline(_drawable(layer.y)[0], color=colour, lw=1.2, ls="--", zorder=3)
    start, end = _drawable([layer.start, layer.end])
    if start == end:
        return axes.axvline(start, color=colour, lw=1.3, ls="-.")
    # The edge keeps a span visible when it is narrower than a pixel.
    return axes.axvspan(start, end, fc=(colour, 0.22), ec=(colour, 0.5), lw=0.6, zorder=0.8)


def _draw_line(axes: Axes, plot: Plot, line: Line, colour: str) -> Artist:
    x, y = _drawable(line.x), _drawable(line.y)
    layer_order = 1.8 if line.tone == "muted" else 2
    if line.style == "points" or len(x) == 1:
        kept = thin_points(_on_scale(x, plot.x_scale), _on_scale(y, plot.y_scale))
        size, alpha = (5.0, 0.9) if len(x) <= 100 else (3.5, 0.7) if len(x) <= 1000 else (2.5, 0.5)
        return axes.plot(
            x[kept], y[kept], "o", color=colour, ms=size, mew=0, alpha=alpha, zorder=layer_order
        )[0]
    kept = thin_series(_on_scale(x, plot.x_scale), y)
    x, y = x[kept], y[kept]
    known = np.pad(~np.isnan(x + y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    if alone.any():
        axes.plot(x[alone], y[alone], "o", color=colour, ms=2.5, mew=0)
    return axes.plot(
        x,
        y,
        color=colour,
        lw=0.9 if line.tone == "muted" or len(x) > 2000 else 1.6,
        ls="--" if line.style == "dashed" else "-",
        drawstyle="steps-post" if line.style == "steps" else "default",
        zorder=layer_order,
    )[0]


def _drawable(values: ArrayLike) -> Floats:
    numbers = np.atleast_1d(np.asarray(values, dtype=float))
    return np.where(np.abs(numbers) <= _LARGEST_DRAWN, numbers, np.nan)


def _end_of_range(value: float) -> float | None:
    return value if abs(value) <= _LARGEST_DRAWN else None


def _on_scale(values: Floats, scale: str) -> Floats:
    return np.log(np.where(values > 0, values, np.nan)) if scale == "log" else values


def _set_log_ticks(axis: Axis) -> None:
    # The usual labels are mathtext, which is off.
    low, high = sorted(axis.get_view_interval())
    if high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 5 * low else "all"))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _set_time_ticks(axis: Axis) -> None:
    """Dates in UTC. Beyond the years 1 to 9999, where there are none, the axis shows seconds."""
    low, high = sorted(axis.get_view_interval())
    if not EARLIEST + (high - low) < low < high < LATEST - (high - low):
        return
    locator = AutoDateLocator(UTC, minticks=3, maxticks=9)
    days = locator.tick_values(*(datetime.fromtimestamp(end, UTC) for end in (low, high)))
    days = [day for day in days if low <= num2date(day).timestamp() <= high]
    formatter = ConciseDateFormatter(locator, UTC)
    labels = formatter.format_ticks(days)
    labels[-1] += f"\n{formatter.get_offset()}".rstrip()
    axis.set_ticks([num2date(day).timestamp() for day in days], labels)


def _add_legend(canvas: Canvas, entries: dict[str, tuple[Artist, ...]]) -> None:
    """Below the axes, where it hides no data."""
    labels = [one_line(label, 90) for label in entries][:MOST_LEGEND_ENTRIES]
    handles: list[Any] = list(entries.values())[:MOST_LEGEND_ENTRIES]
    if len(entries) > MOST_LEGEND_ENTRIES:
        labels[-1], handles[-1] = f"and {len(entries) - len(labels) + 1} more", (canvas.patch,)
    widths = [width_in_letters(label) + 8 for label in labels]
    fits_one_row = sum(widths) <= _LEGEND_WIDTH_LETTERS
    columns = len(labels) if fits_one_row else max(_LEGEND_WIDTH_LETTERS // max(widths), 1)
    canvas.set_figheight(HEIGHT_INCHES + 0.2 * -(-len(labels) // columns))
    # The space in front keeps a label that starts with an underscore, which matplotlib 3.9 drops.
    canvas.legend(
        handles,
        [f" {label}" for label in labels],
        loc="outside lower center",
        ncols=columns,
        handletextpad=0.4,
        markerscale=1.5,
    )


def _draw_heat_map(canvas: Canvas, heat_map: HeatMap) -> None:
    canvas.set_figheight(HEIGHT_INCHES + 0.6)
    axes = _labelled_axes(canvas, heat_map)
    x, y, z = map(_drawable, (heat_map.x, heat_map.y, heat_map.z))
    if not z.size:
        return
    mesh = axes.pcolormesh(x, y, z, shading="nearest", cmap="viridis")
    canvas.colorbar(mesh, label=one_line(heat_map.z_label, 50), pad=0.02)
