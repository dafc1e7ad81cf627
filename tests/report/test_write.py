import base64
import re

import docx
import pytest

from agent.core.errors import AgentError, InputError
from agent.report.model import Heading, Line, Paragraph, Plot, Report, Table
from agent.report.write import write_report

TEXT = '<script>"a" & $x^$ Київ \x00\ud800</script>'
SHOWN = '<script>"a" & $x^$ Київ \ufffd\ufffd</script>'
REPORT = Report(
    TEXT,
    [
        Heading(TEXT),
        Paragraph(TEXT),
        Table(["name", "hours"], [[TEXT, "1,200"]]),
        Plot(TEXT, TEXT, TEXT, [Line([0, 1], [1, 2], TEXT)]),
    ],
)


def test_a_page_keeps_users_text_as_text_and_needs_no_other_file(tmp_path):
    write_report(REPORT, tmp_path / "r.HTML")
    page = (tmp_path / "r.HTML").read_text("utf-8")
    assert "<script" not in page
    assert "<h2>&lt;script&gt;&#34;a&#34; &amp; $x^$ Київ" in page
    assert '<td class="number">1,200</td>' in page
    (source,) = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert base64.b64decode(source.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")
    assert re.search(r'<img alt="[^"]*Plot of', page)


def test_word_has_the_same_text_table_and_described_picture(tmp_path):
    write_report(REPORT, tmp_path / "r.docx")
    document = docx.Document(tmp_path / "r.docx")
    assert [paragraph.text for paragraph in document.paragraphs[:3]] == [SHOWN] * 3
    assert [cell.text for cell in document.tables[0].rows[1].cells] == [SHOWN, "1,200"]
    (picture,) = document.inline_shapes
    assert picture._inline.docPr.get("descr").startswith(SHOWN)


@pytest.mark.parametrize("name", ["r.html", "r.docx"])
def test_a_table_with_no_rows_keeps_its_header(tmp_path, name):
    write_report(Report("t", [Table(["alarm", "time"], [])]), tmp_path / name)
    if name.endswith("docx"):
        assert docx.Document(tmp_path / name).tables[0].cell(0, 0).text == "alarm"
    else:
        assert ">alarm</th>" in (tmp_path / name).read_text()


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.html or \.docx"):
        write_report(REPORT, tmp_path / "r.pdf")


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(AgentError, match="cannot be written"):
        write_report(Report("t", []), tmp_path / "missing" / "r.html")
