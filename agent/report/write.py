"""A report written to a file, in the format that the file's name asks for."""

from pathlib import Path

from agent.core.errors import AgentError, InputError
from agent.report.html import render_html
from agent.report.model import Report
from agent.report.word import render_docx

_RENDERERS = {".html": render_html, ".htm": render_html, ".docx": render_docx}


def write_report(report: Report, path: Path) -> None:
    """The whole report is drawn before the file is touched, so a fault spares an earlier one."""
    render = _RENDERERS.get(path.suffix.lower())
    if render is None:
        raise InputError("a report's name must end in .html or .docx", file=path)
    content = render(report)
    try:
        path.write_bytes(content)
    except OSError as error:
        raise AgentError(
            f"{path}: the report cannot be written: {error.strerror}; "
            "close it if it is open in Word, or choose another place"
        ) from None
