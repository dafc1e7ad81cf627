"""Boxes and wires. The picture is stretched until its boxes stand clear of each other."""

import itertools
import textwrap
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure as Canvas
from scipy.spatial import KDTree

from agent.core.arrays import Floats
from agent.core.text import width_in_letters
from agent.report.model import Diagram, Node, Wire
from agent.report.palette import INK, TONES
from agent.report.text import one_line

FONT_POINTS = 9.0
SMALLEST_FONT_POINTS = 2.5
LARGEST_INCHES = np.array([16.0, 16.0])
_TITLE_INCHES = 0.4
_LETTER_INCHES = 0.085
_LINE_INCHES = 0.16
_CLEARANCE_INCHES = np.array([0.3, 0.24])
_NEIGHBOURS = 12


def draw_diagram(canvas: Canvas, diagram: Diagram) -> None:
    links = [link for link in diagram.links if len(link.points) > 1]
    on_wires = [Node(*_along(link, 0.5), link.label, link.tone) for link in links if link.label]
    nodes = [replace(node, label=_wrapped(node.label)) for node in (*diagram.nodes, *on_wires)]
    corners = [(node.x, node.y) for node in nodes] + [p for link in links for p in link.points]
    points = np.array(corners or [(0, 0)], dtype=float)
    low, high = points.min(axis=0), points.max(axis=0)
    span = np.where(high > low, high - low, 1e-9)
    sizes = np.array([_size_inches(node) for node in nodes]).reshape(-1, 2)
    margin = sizes.max(axis=0, initial=0.3) + 0.1

    drawn = _inches_needed((points[: len(nodes)] - low) / span, sizes) * (high > low)
    roomy_width = min(canvas.get_figwidth() - margin[0], 2 * drawn[0])
    roomy_height = min(4.0, max(1.3 * drawn[1], 0.6 * roomy_width * span[1] / span[0]))
    drawn = np.maximum(drawn, [roomy_width, roomy_height * (high[1] > low[1])])
    shrink = min(1.0, *(LARGEST_INCHES / (drawn + margin)))
    drawn = np.minimum(drawn, LARGEST_INCHES - margin * shrink) if shrink < 0.5 else drawn * shrink
    width = max(canvas.get_figwidth(), drawn[0] + margin[0] * shrink)
    height = drawn[1] + margin[1] * shrink
    zoom = width / canvas.get_figwidth()
    title_inches = _TITLE_INCHES * zoom
    canvas.set_size_inches(width, height + title_inches)

    axes = canvas.add_axes((0, 0, 1, height / (height + title_inches)))
    axes.set_axis_off()
    reach = np.where(drawn > 0, span * (width, height) / np.maximum(drawn, 1e-9), 1) / 2
    middle = (low + high) / 2
    axes.set_xlim(middle[0] - reach[0], middle[0] + reach[0])
    axes.set_ylim(middle[1] - reach[1], middle[1] + reach[1])
    title = one_line(diagram.title, 85)
    axes.set_title(title, x=0.01, fontsize=11 * zoom)
    _draw_wires(axes, links, shrink)
    _draw_nodes(axes, nodes, shrink)


def _wrapped(label: str) -> str:
    lines = (textwrap.wrap(one_line(line, 48), 18) for line in label.splitlines()[:3])
    return "\n".join(itertools.chain(*lines))


def _size_inches(node: Node) -> Floats:
    """The room that a box or a junction needs, with the wire beside it."""
    if not node.label:
        return np.array([0.1, 0.1])
    lines = node.label.split("\n")
    text = np.array([_LETTER_INCHES * max(map(width_in_letters, lines)), _LINE_INCHES * len(lines)])
    return np.asarray(text + _CLEARANCE_INCHES)


def _inches_needed(places: Floats, sizes: Floats) -> Floats:
    """The width and height, best for a page, at which no neighbours in the unit square overlap."""
    if len(places) < 2:
        return np.array([2.0, 1.0])
    # Neighbours are sought in three proportions, since the final one is not yet known.
    stretched = [places * (1, ratio) for ratio in (0.05, 1, 20)]
    count = min(_NEIGHBOURS, len(places))
    near = np.hstack([KDTree(each).query(each, count)[1] for each in stretched])
    apart = np.abs(places[:, None] - places[near]).reshape(-1, 2)
    room = ((sizes[:, None] + sizes[near]) / 2).reshape(-1, 2)
    needs = (room / np.maximum(apart, 1e-9))[apart.max(axis=1) > 1e-6]
    widths = np.geomspace(2, 400, 120)
    heights = np.array([needs[needs[:, 0] > width, 1].max(initial=0.3) for width in widths])
    best = np.argmin(np.maximum(np.maximum(widths, heights), 7) + 0.1 * heights)
    return np.array([widths[best], heights[best]])


def _along(link: Wire, share: float) -> tuple[float, float]:
    points = np.array(link.points, dtype=float)
    travelled = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
    x, y = (float(np.interp(share * travelled[-1], travelled, axis)) for axis in points.T)
    return x, y


def _draw_wires(axes: Axes, links: list[Wire], shrink: float) -> None:
    wires = [np.array(link.points) for link in links]
    colours = [TONES[link.tone] for link in links]
    axes.add_collection(LineCollection(wires, colors=colours, lw=1.2, zorder=1), autolim=False)
    for link, colour in zip(links, colours, strict=True):
        if link.directed:
            tip = 0.84 if link.label else 0.55
            arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "lw": 1}
            arrow["mutation_scale"] = 13 * max(shrink, 0.5)
            axes.annotate("", _along(link, tip), _along(link, tip - 0.01), arrowprops=arrow)


def _draw_nodes(axes: Axes, nodes: list[Node], shrink: float) -> None:
    font_points = FONT_POINTS * shrink
    legible = font_points >= SMALLEST_FONT_POINTS
    for node in nodes:
        colour = TONES[node.tone]
        if not (node.label and legible):
            marker = "s" if node.label else "o"
            axes.plot(node.x, node.y, marker, color=colour, ms=4 * max(shrink, 0.5))
            continue
        # Weight marks a box as well as colour does, for a page printed in grey.
        marked = node.tone in ("warning", "alert")
        box = {
            "boxstyle": "round,pad=0.4",
            "fc": 1 - (1 - np.array(to_rgb(colour))) * (0.3 if marked else 0.1),
            "ec": colour,
            "lw": shrink * (2.2 if node.tone == "alert" else 1),
        }
        axes.text(
            node.x,
            node.y,
            node.label,
            color=INK,
            size=font_points,
            weight="bold" if marked else "normal",
            ha="center",
            va="center",
            bbox=box,
            zorder=4,
        )
