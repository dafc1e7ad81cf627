import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from agent.report import fonts
from agent.report.model import Line, Plot, Report
from agent.report.plots import render_png
from agent.report.write import letters_with_no_font

LETTER = "\U00030edd"
"""A Chinese letter that usual fonts lack."""


def write_font(path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((500, 900))
    pen.lineTo((900, 0))
    pen.closePath()
    builder = FontBuilder(1000)
    builder.setupGlyphOrder([".notdef", "letter"])
    builder.setupCharacterMap({ord(LETTER): "letter"})
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "letter": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (1000, 0), "letter": (1000, 0)})
    builder.setupHorizontalHeader(ascent=900, descent=-100)
    builder.setupNameTable({"familyName": "One Letter", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)


@pytest.fixture
def install_font(tmp_path, monkeypatch):
    def install():
        write_font(tmp_path / "one.ttf")
        monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(tmp_path / "one.ttf")])
        monkeypatch.setattr(
            font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist]
        )
        fonts._installed.cache_clear()

    yield install
    fonts._installed.cache_clear()


def test_a_letter_is_named_until_a_font_with_it_is_installed_and_is_then_drawn(install_font):
    plot = Plot("Потужність", "x", "y", [Line([0, 1], [0, 1], f"tx {LETTER}")])
    assert letters_with_no_font(Report("", [plot])) == LETTER
    with_a_box = render_png(plot)
    install_font()
    assert letters_with_no_font(Report("", [plot])) == ""
    assert fonts.families_for(LETTER)[0] == ["DejaVu Sans", "One Letter"]
    assert render_png(plot) != with_a_box
