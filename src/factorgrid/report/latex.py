"""Tables as LaTeX in the booktabs style, with users' text escaped."""

import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from numbers import Integral, Real

import pandas as pd

# A float longer than this would run off the page, and a table wider than this into the margin.
PAGE_ROWS = 36
PAGE_CHARACTERS = 74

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
    """LaTeX source for a cell, heading, caption or note, which is passed on unescaped."""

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
    caption: str | Latex,
    label: str,
    digits: int | Mapping[Hashable, int] = 3,
    note: str | Latex = "",
    rules: Sequence[int] = (),
    simulated: bool = False,
) -> str:
    r"""Write a table for ``\input``.

    A table too wide for the page is scaled down, and one too long becomes a ``longtable``. The
    first line is a comment that names the packages it needs.

    Parameters
    ----------
    frame : DataFrame
        The index is not shown. With two levels of columns, the upper one spans the lower.
    caption, note : str or Latex
        Set above and below the table.
    label : str
        The table can be cited as ``tab:<label>``.
    digits : int or mapping
        Decimals of the floats, for all columns or by column (3 where not given).
    rules : sequence of int
        Positions of the rows that get a rule above them.
    simulated : bool
        Whether the caption says that the data are simulated.
    """
    places = [digits.get(name, 3) if isinstance(digits, Mapping) else digits for name in frame]
    columns = [frame.iloc[:, n].tolist() for n in range(frame.shape[1])]
    cells = [[_cell(value, n) for value in c] for c, n in zip(columns, places, strict=True)]
    align = "".join("r" if any(map(_is_figure, column)) else "l" for column in columns)
    body = []
    for position, row in enumerate(zip(*cells, strict=True)):
        body += [r"\midrule"] * (position in rules and position > 0) + [_row(row)]
    head = [r"\toprule", *_heading(frame.columns), r"\midrule"]
    title = escape(caption) + (" Simulated data." if simulated else "")
    title = rf"\caption{{{title}}}\label{{tab:{re.sub(r'[^A-Za-z0-9:.-]+', '-', label)}}}"
    footer = [rf"\par\smallskip{{\footnotesize\raggedright\noindent {escape(note)}\par}}"] * bool(
        note
    )
    names = frame.columns.get_level_values(-1)
    width = sum(
        2 + max(map(_length, [escape(name), *column]))
        for name, column in zip(names, cells, strict=True)
    )
    wrapper = _long if len(frame) > PAGE_ROWS else _floating
    packages, lines = wrapper(title, align, head, body, footer, width > PAGE_CHARACTERS)
    text = "\n".join(lines)
    needs = rf"% Needs \usepackage{{{packages}}}"
    if any(unicodedata.east_asian_width(character) in "WF" for character in text):
        needs += r" and, for its Chinese or Japanese text, XeLaTeX with \usepackage{xeCJK}"
    return f"{needs}\n{text}\n"


def _floating(
    title: str, align: str, head: list[str], body: list[str], footer: list[str], wide: bool
) -> tuple[str, list[str]]:
    table = [rf"\begin{{tabular}}{{{align}}}", *head, *body, r"\bottomrule", r"\end{tabular}"]
    if wide:
        shrink = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
        table = [shrink, *table, "}"]
    opening = [r"\begin{table}[!htbp]", r"\centering", title, r"\smallskip"]
    return "booktabs" + ",graphicx" * wide, [*opening, *table, *footer, r"\end{table}"]


def _long(
    title: str, align: str, head: list[str], body: list[str], footer: list[str], wide: bool
) -> tuple[str, list[str]]:
    # A longtable cannot be scaled, so a wide one gets smaller type.
    size = r"\scriptsize\setlength{\tabcolsep}{3pt}" if wide else r"\small"
    return "booktabs,longtable", [
        rf"\begingroup{size}",
        rf"\begin{{longtable}}{{{align}}}",
        title + r" \\",
        *(*head, r"\endfirsthead", *head, r"\endhead", r"\bottomrule", r"\endfoot"),
        *body,
        r"\end{longtable}",
        *footer,
        r"\endgroup",
    ]


def _heading(columns: pd.Index) -> list[str]:
    lines = []
    for level in range(columns.nlevels - 1):
        spans, underlines, first = [], [], 1
        for names, members in groupby(name[: level + 1] for name in columns):
            count, title = len(list(members)), escape(names[-1])
            spans.append(rf"\multicolumn{{{count}}}{{c}}{{{title}}}")
            if title:
                underlines.append(rf"\cmidrule(lr){{{first}-{first + count - 1}}}")
            first += count
        lines += [_row(spans), "".join(underlines)]
    return [*filter(None, lines), _row([escape(name) for name in columns.get_level_values(-1)])]


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _cell(value: object, digits: int) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return escape(value)
    number = f"{value}" if isinstance(value, Integral) else f"{float(value):z.{digits}f}"
    return number.replace("-", "$-$").replace("inf", r"$\infty$")


def _is_figure(value: object) -> bool:
    """Tell whether a cell is a number, or text such as "0.12 (0.03)" that aligns like one."""
    if isinstance(value, str):
        return bool(re.fullmatch(r"[-−]?\d+\.\d+[\d\s.()%*−-]*", value))
    return isinstance(value, Real) and not isinstance(value, bool) and not pd.isna(value)


def _length(source: str) -> int:
    printed = re.sub(r"[${}\\]", "", re.sub(r"\\[A-Za-z]+", "x", source))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in printed)
