"""Users' text, made safe for a page, a picture and Word's XML."""

import math
import re

from agent.report.model import Diagram, Figure, HeatMap, Table

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_STARTS_AS_NUMBER = re.compile(r"[-+−<>≤≥±~]?\s?\.?\d")
_NO_VALUE = ("", "-", "–", "—")
MOST_NAMES_DESCRIBED = 30


def printable(text: str) -> str:
    """Control characters and lone surrogates become the replacement character."""
    return _NOT_IN_XML.sub("\ufffd", text)


def one_line(text: str, longest: int) -> str:
    line = " ".join(printable(text).split())
    return line if len(line) <= longest else line[: longest - 1] + "…"


def number(value: float, digits: int = 4) -> str:
    """A figure for a table, with no exponent until it is very large or very small.

    >>> number(123456.7), number(0.000123456), number(float("nan"))
    ('123,457', '0.0001235', '–')
    """
    if not math.isfinite(value):
        return "–"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:,.{digits}g}"


def labels_of(figure: Figure) -> list[str]:
    """All the text that its picture may show."""
    if isinstance(figure, Diagram):
        return [figure.title, *(x.label for x in figure.nodes), *(x.label for x in figure.links)]
    own = [figure.z_label] if isinstance(figure, HeatMap) else [x.label for x in figure.layers]
    return [figure.title, figure.x_label, figure.y_label, *own]


def describe(figure: Figure) -> str:
    """Alternative text, for a reader who cannot see the picture."""
    if isinstance(figure, HeatMap):
        shown = f"Map of {figure.z_label} over {figure.x_label} and {figure.y_label}"
        return printable(f"{figure.title}. {shown}.")
    if isinstance(figure, Diagram):
        kind = "Diagram"
        labels = [node.label for node in figure.nodes] + [link.label for link in figure.links]
    else:
        kind = f"Plot of {figure.y_label} against {figure.x_label}"
        labels = [layer.label for layer in figure.layers]
    names = list(dict.fromkeys(filter(None, labels)))
    if len(names) > MOST_NAMES_DESCRIBED:
        names[MOST_NAMES_DESCRIBED:] = [f"and {len(names) - MOST_NAMES_DESCRIBED} more"]
    return printable(f"{figure.title}. {kind}{': ' if names else ''}{', '.join(names)}.")


def numeric_columns(table: Table) -> list[bool]:
    """Which columns are set flush right. The first names the rows, so it never is."""
    flags = []
    for index in range(len(table.columns)):
        cells = [row[index] for row in table.rows if row[index] not in _NO_VALUE]
        numbers = sum(bool(_STARTS_AS_NUMBER.match(cell)) for cell in cells)
        flags.append(index > 0 and 2 * numbers > len(cells))
    return flags
