"""A report as one HTML page that needs no other file and no network."""

import base64
from collections.abc import Callable
from importlib import resources

import jinja2

from agent import __version__
from agent.report.model import Figure, Heading, Paragraph, Report, Table
from agent.report.plots import render_png
from agent.report.text import describe, numeric_columns, printable


def render_html(report: Report, draw: Callable[[Figure], bytes] = render_png) -> bytes:
    def base64_png(figure: Figure) -> str:
        return base64.b64encode(draw(figure)).decode()

    jinja = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    jinja.filters.update(describe=describe, numeric_columns=numeric_columns, base64_png=base64_png)
    jinja.tests.update(
        heading=lambda block: isinstance(block, Heading),
        paragraph=lambda block: isinstance(block, Paragraph),
        table=lambda block: isinstance(block, Table),
    )
    template = resources.files("agent.report").joinpath("page.html.j2").read_text("utf-8")
    return printable(
        jinja.from_string(template).render(report=report, version=__version__)
    ).encode()
