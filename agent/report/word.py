"""A report as a Word document."""

import io
from collections.abc import Callable
from datetime import UTC, datetime

import docx
from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt

from agent import __version__
from agent.report.model import Figure, Heading, Paragraph, Report, Table
from agent.report.plots import render_png
from agent.report.text import describe, numeric_columns, one_line, printable

PAGE_MM = (210, 297)
MARGIN_MM = 20
TEXT_WIDTH_MM = PAGE_MM[0] - 2 * MARGIN_MM
TALLEST_PICTURE_MM = 230
MOST_ROWS_KEPT_TOGETHER = 15
_LETTER_MM = 2.0
_CELL_PADDING_MM = 6


def render_docx(report: Report, draw: Callable[[Figure], bytes] = render_png) -> bytes:
    document = _blank_document(report.title)
    document.add_heading(printable(report.title), 0)
    for block in report.blocks:
        if isinstance(block, Heading):
            document.add_heading(printable(block.text), 1)
        elif isinstance(block, Paragraph):
            document.add_paragraph(printable(block.text))
        elif isinstance(block, Table):
            _add_table(document, block)
        else:
            _add_figure(document, block, draw(block))
    content = io.BytesIO()
    document.save(content)
    return content.getvalue()


def _blank_document(title: str) -> Document:
    document = docx.Document()
    properties = document.core_properties
    properties.title = one_line(title, 255)
    properties.author, properties.comments = "navaid-agent", ""
    properties.created = properties.modified = datetime.now(UTC)
    page = document.sections[0]
    page.page_width, page.page_height = map(Mm, PAGE_MM)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(MARGIN_MM)
    for name, points in (("Normal", 10), ("Title", 20), ("Footer", 8)):
        document.styles[name].font.size = Pt(points)
    document.styles["Normal"].font.name = "Arial"
    cell = document.styles["No Spacing"]
    cell.font.name, cell.font.size = "Arial", Pt(9)
    cell.paragraph_format.space_before = cell.paragraph_format.space_after = Pt(2)
    footer = page.footer.paragraphs[0]
    footer.text = f"navaid-agent {__version__}, page "
    footer._p.append(OxmlElement("w:fldSimple", {qn("w:instr"): "PAGE"}))
    return document


def _add_figure(document: Document, figure: Figure, png: bytes) -> None:
    picture = document.add_picture(io.BytesIO(png), width=Mm(TEXT_WIDTH_MM))
    if picture.height > Mm(TALLEST_PICTURE_MM):
        picture.width = Mm(TEXT_WIDTH_MM * TALLEST_PICTURE_MM / picture.height.mm)
        picture.height = Mm(TALLEST_PICTURE_MM)
    # python-docx has no call for alternative text.
    picture._inline.docPr.set("descr", describe(figure))


def _add_table(document: Document, table: Table) -> None:
    grid = document.add_table(0, len(table.columns), "Light List Accent 1")
    grid.autofit = False
    for column, width_mm in zip(grid.columns, _widths_mm(table), strict=True):
        column.width = Mm(width_mm)
    numeric = numeric_columns(table)
    # Assigning a style by name searches all styles each time, which is most of a long table's cost.
    style_id = document.styles["No Spacing"].style_id
    rows_held = len(table.rows) if len(table.rows) <= MOST_ROWS_KEPT_TOGETHER else 1
    for index, texts in enumerate((table.columns, *table.rows)):
        row = grid.add_row()
        row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit" if index else "w:tblHeader"))
        for cell, text, flush_right in zip(row.cells, texts, numeric, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style_id
            paragraph.add_run(printable(text))
            if flush_right:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            if index < rows_held:
                paragraph.paragraph_format.keep_with_next = True
    document.add_paragraph(style="No Spacing")


def _widths_mm(table: Table) -> list[float]:
    """Room for each column's longest word, and what is left in proportion to its longest cell."""
    columns = list(zip(table.columns, *table.rows, strict=True))
    least = [_width_mm([word for cell in cells for word in cell.split()], 20) for cells in columns]
    most = [_width_mm(list(cells), 80) for cells in columns]
    if sum(most) <= TEXT_WIDTH_MM:
        return most
    if sum(least) >= TEXT_WIDTH_MM:
        return [width * TEXT_WIDTH_MM / sum(least) for width in least]
    share = (TEXT_WIDTH_MM - sum(least)) / (sum(most) - sum(least))
    return [low + share * (high - low) for low, high in zip(least, most, strict=True)]


def _width_mm(texts: list[str], most_letters: int) -> float:
    return _CELL_PADDING_MM + _LETTER_MM * min(most_letters, max(map(len, texts), default=1))
