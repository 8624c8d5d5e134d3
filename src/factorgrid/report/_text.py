"""Users' text in figures: kept literal, wrapped to fit, and set in a font that has it."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font, LoadFlags
from matplotlib.text import Text

from factorgrid.errors import DataWarning, InputError
from factorgrid.report._presentation import CURRENT

# Both ship with matplotlib, so a figure looks the same on every machine.
BASE_FONTS = ("STIXGeneral", "DejaVu Sans")
FONT_SIZE = 9.5
FALLBACK_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Noto Sans SC",
    "Noto Sans JP",
    "Source Han Sans SC",
    "Source Han Sans",
    "Microsoft YaHei",
    "Yu Gothic",
    "Malgun Gothic",
    "SimHei",
    "PingFang SC",
    "Hiragino Sans GB",
    "Hiragino Sans",
    "Arial Unicode MS",
    "WenQuanYi Zen Hei",
    "WenQuanYi Micro Hei",
    "IPAexGothic",
    "Droid Sans Fallback",
)


def fonts() -> list[str]:
    """List the fonts in which a character is looked for, with the study's own first."""
    if font := CURRENT.get().font:
        _font(font)  # refuses one that is not installed
    return [font, *BASE_FONTS] if font else list(BASE_FONTS)


def literal(text: object) -> str:
    """Escape a label so that matplotlib prints ``$x$`` and does not read it as mathematics."""
    return " ".join(str(text).split()).replace("$", r"\$")


def text_width(text: object, size: float = FONT_SIZE) -> float:
    """Return the width in inches of the longest line of `text` at `size` points."""
    lines = str(text).split("\n")
    return max(sum(_advance(c, CURRENT.get().font) for c in line) for line in lines) * size / 72


def wrap(text: object, inches: float, *, lines: int = 2, size: float = FONT_SIZE) -> str:
    """Make a literal label of at most `lines` lines, none wider than `inches`.

    A label that still does not fit loses its middle, because names such as "Energy 3" differ at
    the end.
    """
    rest = " ".join(str(text).split())
    done: list[str] = []
    while text_width(rest, size) > inches and len(done) < lines - 1:
        fits = _fitting(rest, inches, size)
        spaces = [match.start() for match in re.finditer(" ", rest[: fits + 1])]
        cut = spaces[-1] if spaces else fits
        done.append(rest[:cut])
        rest = rest[cut:].lstrip()
    if text_width(rest, size) > inches:
        room = inches - text_width("…", size)
        tail = rest[len(rest) - _fitting(rest[::-1], 0.4 * room, size) :]
        head = rest[: _fitting(rest, room - text_width(tail, size), size)]
        rest = f"{head.rstrip()}…{tail.lstrip()}"
    return "\n".join(literal(line) for line in [*done, rest])


def side_by_side(names: Sequence[object], inches: float, size: float) -> list[str] | None:
    """Wrap each name into a column `inches` wide, or return None if a word would be cut."""
    labels = [wrap(name, inches, size=size) for name in names]
    whole = all(a.split() == literal(b).split() for a, b in zip(labels, names, strict=True))
    return labels if whole else None


def supply_fonts(texts: Iterable[Text]) -> None:
    """Give labels that the base fonts cannot print a font that can, or say which to install."""
    unprintable: list[str] = []
    for text in texts:
        lacking = _lacking(set(text.get_text()) - {"\n"}, fonts())
        if not lacking:
            continue
        families = _families_for(lacking)
        text.set_fontfamily([*text.get_fontfamily(), *families])
        if _lacking(lacking, families):
            unprintable.append(text.get_text())
    if unprintable:
        warnings.warn(
            f"No installed font can print {unprintable[0]!r}, so the figure shows boxes there. For "
            "Chinese, Japanese or Korean install the font Noto Sans CJK (Debian and Ubuntu: "
            "`apt install fonts-noto-cjk`; macOS: `brew install --cask font-noto-sans-cjk`) and "
            "draw the figure again.",
            DataWarning,
            stacklevel=3,
        )


def has_truetype_outlines(text: Text) -> bool:
    """Tell whether every fallback font of a label can be embedded in a PDF as TrueType."""
    families = [name for name in text.get_fontfamily() if name in (*FALLBACK_FONTS, fonts()[0])]
    return all(_font(name).get_sfnt_table("maxp")["version"] == (1, 0) for name in families)  # type: ignore[index]


def _fitting(text: str, inches: float, size: float) -> int:
    """Count the leading characters that fit, at least one."""
    used = 0.0
    for count, character in enumerate(text):
        used += _advance(character, CURRENT.get().font) * size / 72
        if used > inches:
            return max(count, 1)
    return len(text)


@cache
def _advance(character: str, first_font: str | None) -> float:
    """Return a character's width in ems."""
    if unicodedata.combining(character):
        return 0.0
    for family in filter(None, (first_font, *BASE_FONTS)):
        font = _font(family)
        if font.get_char_index(ord(character)):
            font.set_size(100, 72)  # 100 pixels to the em; the advance is in 1/65536 of a pixel
            return font.load_char(ord(character), LoadFlags.NO_HINTING).linearHoriAdvance / 65536e2
    return 1.0


@cache
def _font(family: str) -> FT2Font:
    properties = font_manager.FontProperties(family=[family], style="normal", weight="normal")
    if family not in font_manager.get_font_names():
        _register_new_fonts()
    try:
        return FT2Font(font_manager.findfont(properties, fallback_to_default=False))
    except ValueError:
        raise InputError(
            f"`figures.font` names {family!r}, which is not installed. Install it, or choose a "
            "font that is, such as 'DejaVu Sans'."
        ) from None


def _lacking(characters: set[str], families: Iterable[str]) -> set[str]:
    fonts = [_font(family) for family in families]
    return {c for c in characters if not any(font.get_char_index(ord(c)) for font in fonts)}


def _families_for(characters: set[str]) -> list[str]:
    """Choose installed fallback fonts that cover as many of the characters as can be."""
    chosen: list[str] = []
    for attempt in range(2):
        installed = {entry.name for entry in font_manager.fontManager.ttflist}
        for family in (name for name in FALLBACK_FONTS if name in installed):
            left = _lacking(characters, [family])
            if left != characters:
                chosen.append(family)
                characters = left
            if not characters:
                return chosen
        if attempt == 0:
            _register_new_fonts()
    return chosen


@cache
def _register_new_fonts() -> None:
    """Add the fonts installed since matplotlib wrote its font list, which it never refreshes."""
    known = {Path(entry.fname) for entry in font_manager.fontManager.ttflist}
    for path in sorted(set(map(Path, font_manager.findSystemFonts())) - known):
        try:
            font_manager.fontManager.addfont(path)
        except (OSError, RuntimeError):
            continue  # bitmap and damaged fonts, which matplotlib skips too
