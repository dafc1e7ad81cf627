"""A report written to a file, in the format that the file's name asks for."""

from collections.abc import Callable
from itertools import count
from pathlib import Path

from agent.core.errors import AgentError, InputError
from agent.report.model import Figure, Report
from agent.report.text import labels_of

SUFFIXES = (".html", ".htm", ".docx")


def write_report(
    report: Report, path: Path, progress: Callable[[float], None] = lambda share: None
) -> None:
    """The whole report is drawn before the file is touched, so a fault spares an earlier one."""
    # The renderers are imported here, so that a command loads matplotlib only for a report.
    from agent.report.html import render_html
    from agent.report.plots import render_png
    from agent.report.word import render_docx

    if path.suffix.lower() not in SUFFIXES:
        raise InputError("a report's name must end in .html or .docx", file=path)
    figures, drawn = sum(isinstance(block, Figure) for block in report.blocks), count(1)

    def draw(figure: Figure) -> bytes:
        png = render_png(figure)
        progress(next(drawn) / figures)
        return png

    content = (render_docx if path.suffix.lower() == ".docx" else render_html)(report, draw)
    try:
        path.write_bytes(content)
    except OSError as error:
        raise AgentError(
            f"{path}: the report cannot be written: {error.strerror}; "
            "close it if it is open in Word, or choose another place"
        ) from None


def letters_with_no_font(report: Report) -> str:
    from agent.report.fonts import families_for

    labels = (text for one in report.blocks if isinstance(one, Figure) for text in labels_of(one))
    return "".join(sorted(families_for("".join(labels))[1]))
