"""Tables as LaTeX in the booktabs style, with users' text escaped."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate, groupby, product
from numbers import Integral, Real
from operator import itemgetter
from typing import Any

import pandas as pd

PAGE_ROWS, PAGE_CHARACTERS = 44, 85  # the lines of a page, the note's included, and their length
_PAGE_WIDTH, _ROOMY_WIDTH = 59, 52  # the ems in a line of 6.5 inches, at 8 points and at 9
_GAP, _ROOMY_GAP = 0.8, 1.4  # the least and the most ems between columns
_TEXT_WIDTHS = (22, 16, 12, 9)  # ems at which to wrap text, tried in turn until the table fits
_STAR_LEVELS = (0.1, 0.05, 0.01)
_STAR_NOTE = "*, ** and *** mark significance at the 10%, 5% and 1% levels."
_CONTINUED = r"\tablename~\thetable, continued\par"

_GREEK = {
    letter: rf"$\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_ESCAPES = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        **_GREEK,
        **{digit: f"$_{n}$" for n, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "`": r"\textasciigrave{}",
        # After a row's \\ these would be read as its argument.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        "²": "$^2$",
        "×": r"$\times$",
        "−": "$-$",
        "±": r"$\pm$",
        "≤": r"$\le$",
        "≥": r"$\ge$",
        "≈": r"$\approx$",
        "√": r"$\surd$",
        "Δ": r"$\Delta$",
    }
)


@dataclass(frozen=True)
class Latex:
    """LaTeX source for a cell, heading, caption or note, which is passed on unescaped.

    Attributes
    ----------
    source : str
    """

    source: str


def escape(text: object) -> str:
    """Return LaTeX that prints `text` as it is. A `Latex` is returned as its source."""
    if isinstance(text, Latex):
        return text.source
    plain = re.sub(r"[\s\x00-\x1f\x7f]+", " ", unicodedata.normalize("NFC", str(text))).strip()
    return re.sub(r"-(?=-)", "-{}", plain.translate(_ESCAPES))


def latex_table(
    frame: pd.DataFrame,
    *,
    caption: str | Latex = "",
    label: str = "table",
    digits: int | Mapping[Hashable, int] = 3,
    note: str | Latex = "",
    rules: Sequence[int] = (),
    simulated: bool = False,
    index: bool | None = None,
    panels: Sequence[str] = (),
    stars: Mapping[Hashable, Iterable[float]] | None = None,
) -> str:
    r"""Write a table for ``\input``.

    The type has 9 points, or 8 where the line is too short for that. A table that is still wider
    than 6.5 inches, or longer than a page, continues in further parts. The first line is a comment
    that names the packages it needs.

    Parameters
    ----------
    frame : DataFrame
        With two levels of columns, the upper one spans the lower.
    caption, note : str or Latex
        Set above and below the table.
    label : str
        The table can be cited as ``tab:<label>``, with hyphens for underscores. One that begins
        with ``tab:`` keeps its underscores.
    digits : int or mapping
        Decimals of the floats, for all columns or by column (3 where not given).
    rules : sequence of int
        Positions of the rows that get a rule above them.
    simulated : bool
        Whether the caption says that the data are simulated. A fit's tables say so themselves.
    index : bool, optional
        Whether to show the row names. By default they are shown unless they are mere positions.
    panels : sequence of str
        For each row, the title of the panel that it stands in.
    stars : mapping, optional
        The p values of some columns' numbers, which get stars at 10%, 5% and 1%.

    Returns
    -------
    str
        The source of a ``table`` float.
    """
    simulated = simulated or bool(frame.attrs.get("simulated"))
    frame = pd.DataFrame(frame)
    if index is None:
        index = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    if index:
        names = ["" if name is None else name for name in frame.index.names]
        frame = frame.rename_axis(index=names).reset_index(
            allow_duplicates=True, col_level=frame.columns.nlevels - 1
        )
    columns = _narrowed(
        [
            _Column.of(name, frame.iloc[:, n].tolist(), digits, (stars or {}).get(name))
            for n, name in enumerate(frame.columns)
        ]
    )
    title = escape(caption)
    if simulated:
        title = re.sub(r"(?<=\w)$", ".", title) + " Simulated data."
    kept = "_" if label.startswith("tab:") else ""  # a whole label is cited as it was written
    key = re.sub(rf"[^{kept}A-Za-z0-9:.-]+", "-", label.removeprefix("tab:"))
    note = f"{escape(note)} {escape(_STAR_NOTE) if stars else ''}".strip()

    pages = _pages(columns, panels, max(20, PAGE_ROWS - len(note) // PAGE_CHARACTERS))
    parts = list(product(_split_columns(columns), pages or [[]]))
    lines = []
    for number, (part, rows) in enumerate(parts, start=1):
        top = rf"\caption{{{title}}}\label{{tab:{key}}}" if number == 1 else _CONTINUED
        bottom = note if number == len(parts) else ""
        lines += _table_float(top, part, _body(part, rows, rules, panels), bottom)
        if len(pages) > 1 or number % 10 == 0:  # LaTeX can queue only so many floats
            lines.append(r"\clearpage")
    text = "\n".join(lines)
    needs = r"% Needs \usepackage{booktabs}"
    if has_cjk(text):
        needs += ". For its Chinese or Japanese text, run XeLaTeX with xeCJK or a CJK main font"
    return f"{needs}.\n{text}\n"


def has_cjk(text: str) -> bool:
    """Tell whether a text has Chinese, Japanese or Korean characters."""
    return any(unicodedata.east_asian_width(character) in "WF" for character in set(text))


def is_numeric(column: Sequence[object]) -> bool:
    """Tell whether a column holds numbers, or only text such as "0.12 (0.03)"."""
    filled = [value for value in column if not pd.isna(value) and value != ""]
    if any(isinstance(value, Real) and not isinstance(value, bool) for value in filled):
        return True
    figure = r"(< |\()?[-−]?\d+\.\d+[\d\s.()%*−-]*"
    return bool(filled) and all(re.fullmatch(figure, str(value)) for value in filled)


@dataclass(frozen=True)
class _Column:
    """A column's headings, from the top level down, its cells as LaTeX, and its width in ems."""

    names: tuple[Hashable, ...]
    cells: list[str]
    align: str
    width: float

    @classmethod
    def of(cls, name: Hashable, values: list[object], digits: Any, p_values: Any) -> "_Column":
        places = digits.get(name, 3) if isinstance(digits, Mapping) else digits
        names = name if isinstance(name, tuple) else (name,)
        cells = [_cell(value, places) for value in values]
        width = max(map(_width, cells), default=0)
        width = max([width, *map(_width, _wrapped(names[-1], width))])
        if p_values is not None:
            stars = ["*" * sum(p <= level for level in _STAR_LEVELS) for p in p_values]
            # The stars hang in a space of their own, so that the decimal points stay in line.
            marks = [rf"\makebox[1.3em][l]{{$^{{{mark}}}$}}" for mark in stars]
            cells, width = [a + b for a, b in zip(cells, marks, strict=True)], width + 1.3
        return cls(names, cells, "r" if is_numeric(values) else "l", width)

    def narrowed_to(self, ems: float) -> "_Column":
        """Narrow a column of text, as far as its longest word allows."""
        if self.align == "r" or self.width <= ems:
            return self
        words = " ".join([*self.cells, escape(self.names[-1])]).split()
        return replace(self, width=max(ems, *map(_width, words)))

    def lines(self, row: int) -> int:
        """Estimate the lines that a cell takes."""
        width = _width(self.cells[row]) if self.align == "l" else 0
        return 1 if width <= self.width else math.ceil(1.1 * width / self.width)

    def cell(self, row: int) -> str:
        """Return a cell, as a paragraph if it is too long for one line."""
        box = rf"\parbox[t]{{{self.width:.1f}em}}{{\raggedright {self.cells[row]}\strut}}"
        return box if self.lines(row) > 1 else self.cells[row]


def _total_width(columns: list[_Column]) -> float:
    return sum(column.width + _GAP for column in columns) - _GAP


def _narrowed(columns: list[_Column]) -> list[_Column]:
    tried = [[column.narrowed_to(ems) for column in columns] for ems in _TEXT_WIDTHS]
    return next((each for each in tried if _total_width(each) <= _PAGE_WIDTH), tried[1])


def _pages(columns: list[_Column], panels: Sequence[str], room: int) -> list[list[int]]:
    """Split the rows into pages of about equal length, each of about `room` lines at most."""
    rows = range(len(columns[0].cells) if columns else 0)
    heights = [max(column.lines(row) for column in columns) for row in rows]
    for row in range(len(panels)):
        if row == 0 or panels[row] != panels[row - 1]:
            heights[row] += 1  # the panel's title
    ends, count = list(accumulate(heights)), math.ceil(sum(heights) / room)
    return [list(page) for _, page in groupby(rows, lambda n: (ends[n] - 1) * count // ends[-1])]


def _split_columns(columns: list[_Column]) -> list[list[_Column]]:
    """Split the columns into parts that fit the page, each led by those that name the rows."""
    if len(columns) < 3 or _total_width(columns) <= _PAGE_WIDTH:
        return [columns]
    stub = columns[:2] if columns[1].align == "l" else columns[:1]
    parts = [list(stub)]
    for _, run in groupby(columns[len(stub) :], lambda column: column.names[:-1]):
        span = list(run)
        # Columns under one heading stay together, unless they cannot fit in any part.
        fits = _total_width(stub + span) <= _PAGE_WIDTH
        for unit in [span] if fits else [[column] for column in span]:
            if parts[-1] != stub and _total_width(parts[-1] + unit) > _PAGE_WIDTH:
                parts.append(list(stub))
            parts[-1] += unit
    return parts


def _body(
    columns: list[_Column], rows: list[int], rules: Sequence[int], panels: Sequence[str]
) -> list[str]:
    lines: list[str] = []
    for row in rows:
        if len(panels) and (not lines or panels[row] != panels[row - 1]):
            if lines:
                lines.append(r"\addlinespace")
            lines.append(
                rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}{{\emph{{{escape(panels[row])}}}}} \\"
            )
        elif row in rules and lines:
            lines.append(r"\midrule")
        lines.append(_row([column.cell(row) for column in columns]))
    return lines


def _table_float(top: str, columns: list[_Column], body: list[str], note: str) -> list[str]:
    spare = max(0, _ROOMY_WIDTH - _total_width(columns))
    gap = min(_ROOMY_GAP, _GAP + spare / max(1, len(columns)))
    points = math.floor(9 * (_total_width(columns) + (gap - _GAP) * (len(columns) - 1)))
    return [
        *(r"\begin{table}[!htbp]", r"\centering", top, r"\smallskip"),
        rf"\ifdim\linewidth<{points}pt " + r"\fontsize{8bp}{10}\else\fontsize{9}{11}\fi\selectfont",
        # Where the line is shorter still, the table reaches into both margins and does not shrink.
        rf"\setlength{{\tabcolsep}}{{{gap / 2:.2f}em}}\makebox[\linewidth]{{%",
        rf"\begin{{tabular}}{{@{{}}{''.join(column.align for column in columns)}@{{}}}}",
        *(r"\toprule", *_heading(columns), r"\midrule", *body, r"\bottomrule", r"\end{tabular}}"),
        *([rf"\par\medskip\parbox{{\linewidth}}{{{note}}}"] if note else []),
        r"\end{table}",
    ]


def _heading(columns: list[_Column]) -> list[str]:
    lines = []
    for level in range(1, max((len(column.names) for column in columns), default=0)):
        spans, underlines, first = [], [], 1
        for names, members in groupby([(c.names[:level], c.width) for c in columns], itemgetter(0)):
            widths = [width for _, width in members]
            title = _stacked(names[-1], sum(widths) + _GAP * (len(widths) - 1), "c")
            spans.append(rf"\multicolumn{{{len(widths)}}}{{c}}{{{title}}}")
            if title:
                underlines.append(rf"\cmidrule(lr){{{first}-{first + len(widths) - 1}}}")
            first += len(widths)
        lines += [_row(spans), "".join(underlines)]
    lowest = [_stacked(column.names[-1], column.width, column.align) for column in columns]
    return [*filter(None, lines), _row(lowest)]


def _wrapped(heading: Hashable, ems: float) -> list[str]:
    """Break a heading between words, into lines about as wide as its numbers."""
    if isinstance(heading, Latex) or _width(escape(heading)) <= max(ems, 4.5):
        return [escape(heading)]
    characters = max(int(ems / 0.55), 8, len(str(heading)) // 3)
    options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    joined = re.sub(r"\b([pt]) ", "\\1\N{NO-BREAK SPACE}", str(heading))  # as in "p value"
    return [escape(line) for line in textwrap.wrap(joined, characters, **options)]


def _stacked(heading: Hashable, ems: float, align: str) -> str:
    lines = _wrapped(heading, ems)
    text = r"\\".join(lines)
    stack = rf"\begin{{tabular}}[b]{{@{{}}{align}@{{}}}}{text}\end{{tabular}}"
    return stack if len(lines) > 1 else text


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _cell(value: object, digits: int) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return escape(value)
    number = f"{value}" if isinstance(value, Integral) else f"{float(value):z.{digits}f}"
    return number.replace("-", "$-$").replace("inf", r"$\infty$")


@lru_cache(4096)
def _width(source: str) -> float:
    """Estimate the ems that some LaTeX takes in Computer Modern, which is a wide font."""
    printed = re.sub(r"[${}\\]", "", re.sub(r"\\[A-Za-z]+|\$-\$", "X", source))
    narrow, broad = (len(re.findall(kind, printed)) for kind in (r"[ .,()fijlrt-]", r"[A-Zmw%&<]"))
    cjk = 0 if printed.isascii() else sum(map(has_cjk, printed))
    return 0.54 * len(printed) - 0.18 * narrow + 0.26 * broad + 0.46 * cjk
