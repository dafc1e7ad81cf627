"""The description of a report. It holds text and numbers only, and knows no output format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

Tone = Literal["auto", "muted", "good", "warning", "alert"]
"""`auto` takes the next colour of the palette; a `Band` shares that of the line before it."""


@dataclass(frozen=True)
class Line:
    """A curve or a set of points. NaN breaks the line."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    style: Literal["solid", "dashed", "steps", "points"] = "solid"
    tone: Tone = "auto"


@dataclass(frozen=True)
class Band:
    """The shaded area between two curves."""

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    label: str = ""
    tone: Tone = "auto"


@dataclass(frozen=True)
class Level:
    """A horizontal line."""

    y: float
    label: str = ""
    tone: Tone = "alert"


@dataclass(frozen=True)
class Span:
    """A shaded stretch of the x axis, or a vertical line where `start == end`."""

    start: float
    end: float
    label: str = ""
    tone: Tone = "warning"


@dataclass(frozen=True)
class Plot:
    """An x-y plot. Layers with one label share a legend entry; a `time` axis takes Unix seconds."""

    title: str
    x_label: str
    y_label: str
    layers: Sequence[Line | Band | Level | Span]
    x_scale: Literal["linear", "log", "time"] = "linear"
    y_scale: Literal["linear", "log"] = "linear"
    y_range: tuple[float, float] | None = None
    y_ticks: Mapping[float, str] | None = None
    """Places and labels in place of the usual ones, as on probability paper."""


@dataclass(frozen=True)
class HeatMap:
    """A grid of colours, in which `z[row, column]` belongs to `y[row]` and `x[column]`."""

    title: str
    x_label: str
    y_label: str
    z_label: str
    x: ArrayLike
    y: ArrayLike
    z: ArrayLike


@dataclass(frozen=True)
class Node:
    """A labelled box, or a junction where the label is empty."""

    x: float
    y: float
    label: str = ""
    tone: Tone = "muted"


@dataclass(frozen=True)
class Wire:
    """A wire through `points`, with a labelled box half way along where it has a label."""

    points: Sequence[tuple[float, float]]
    label: str = ""
    tone: Tone = "muted"
    directed: bool = False


@dataclass(frozen=True)
class Diagram:
    """A block diagram or a network."""

    title: str
    nodes: Sequence[Node]
    links: Sequence[Wire]


@dataclass(frozen=True)
class Heading:
    """The heading of a section."""

    text: str


@dataclass(frozen=True)
class Paragraph:
    """Running text."""

    text: str


@dataclass(frozen=True)
class Table:
    """A table of text cells."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


Figure = Plot | HeatMap | Diagram
Block = Heading | Paragraph | Table | Figure


@dataclass(frozen=True)
class Report:
    """A document, as a title and its blocks in order."""

    title: str
    blocks: Sequence[Block]
