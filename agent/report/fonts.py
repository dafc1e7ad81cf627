"""Fonts for the letters that matplotlib's own lacks, such as Chinese, Korean or Thai ones."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager, ft2font

OWN_FAMILY = "DejaVu Sans"
_PLACEHOLDERS = "Last Resort"
"""This font has a box for every letter."""


def families_for(text: str) -> tuple[list[str], set[str]]:
    """The font families that together have the text's letters, and the letters that none has."""
    own = _letters(font_manager.findfont(OWN_FAMILY))
    missing = {letter for letter in text if letter.isprintable() and ord(letter) not in own}
    families = [OWN_FAMILY]
    while missing:
        found = {name: {one for one in missing if ord(one) in has} for name, has in _installed()}
        best = max(found, key=lambda name: (len(found[name]), "Sans" in name))
        if not found[best]:
            break
        families.append(best)
        missing -= found[best]
    return families, missing


@cache
def _installed() -> list[tuple[str, frozenset[int]]]:
    manager = font_manager.fontManager
    # Matplotlib's list of fonts is made once, and lacks those that were installed since.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    return list(_upright_fonts(manager.ttflist))


def _upright_fonts(fonts: list[font_manager.FontEntry]) -> Iterator[tuple[str, frozenset[int]]]:
    upright = {font.name: font.fname for font in fonts if font.style == "normal"}
    for name, path in sorted(upright.items()):
        with suppress(OSError, RuntimeError):
            if not name.startswith(_PLACEHOLDERS):
                yield name, _letters(path)


@cache
def _letters(path: str) -> frozenset[int]:
    font = ft2font.FT2Font(path)
    # A font of bitmaps, as of coloured emoji, cannot be drawn at any size.
    return frozenset(font.get_charmap() if font.scalable else ())
