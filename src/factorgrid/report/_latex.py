"""Tables as LaTeX in the booktabs style, with users' text escaped."""

import math
import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from numbers import Integral, Real

import pandas as pd

# A float longer than this would run off the page, and one wider than this may reach the margin.
PAGE_ROWS = 32
PAGE_CHARACTERS = 56
# Shrinks a table only if it is too wide, and does nothing in a document without graphicx.
_SHRINK = (
    r"\providecommand{\resizebox}[3]{#3}"
    r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
)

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
) -> str:
    r"""Write a table for ``\input``.

    A table too wide for the page is scaled down, and one too long continues on further pages. The
    first line is a comment that names the packages it needs.

    Parameters
    ----------
    frame : DataFrame
        With two levels of columns, the upper one spans the lower.
    caption, note : str or Latex
        Set above and below the table.
    label : str
        The table can be cited as ``tab:<label>``.
    digits : int or mapping
        Decimals of the floats, for all columns or by column (3 where not given).
    rules : sequence of int
        Positions of the rows that get a rule above them.
    simulated : bool
        Whether the caption says that the data are simulated. A fit's tables say so themselves.
    index : bool, optional
        Whether to show the row names. By default they are shown unless they are mere positions.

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
    places = [digits.get(name, 3) if isinstance(digits, Mapping) else digits for name in frame]
    columns = [frame.iloc[:, n].tolist() for n in range(frame.shape[1])]
    cells = [[_cell(value, n) for value in c] for c, n in zip(columns, places, strict=True)]
    align = "".join("r" if is_numeric(column) else "l" for column in columns)
    rows = [_row(row) for row in zip(*cells, strict=True)]
    heads = frame.columns.get_level_values(-1)
    widths = [max(map(_length, [escape(n), *c])) for n, c in zip(heads, cells, strict=True)]
    wide = sum(widths) + 2 * len(widths) > PAGE_CHARACTERS
    title = escape(caption) + (" Simulated data." if simulated else "")
    key = re.sub(r"[^A-Za-z0-9:.-]+", "-", label)

    pages = math.ceil(len(rows) / PAGE_ROWS) or 1
    length = math.ceil(len(rows) / pages)
    lines = []
    for page in range(pages):
        body: list[str] = []
        first = page * length
        for position, row in enumerate(rows[first : first + length], start=first):
            body += [r"\midrule", row] if position in rules and body else [row]
        top = rf"\caption{{{title}}}\label{{tab:{key}}}" if page == 0 else _CONTINUED
        foot = escape(note) if page == pages - 1 else ""
        lines += _float(top, align, _heading(frame.columns), body, foot, wide)
        lines += [r"\clearpage"] * (pages > 1)
    text = "\n".join(lines)
    needs = r"% Needs \usepackage{booktabs}" + ", and graphicx to fit the page" * wide
    if any(unicodedata.east_asian_width(character) in "WF" for character in text):
        needs += ". For its Chinese or Japanese text, run XeLaTeX with xeCJK or a CJK main font"
    return f"{needs}.\n{text}\n"


def is_numeric(column: Sequence[object]) -> bool:
    """Tell whether a column holds numbers, or only text such as "0.12 (0.03)"."""
    filled = [value for value in column if not pd.isna(value) and value != ""]
    if any(isinstance(value, Real) and not isinstance(value, bool) for value in filled):
        return True
    figure = r"(< )?[-−]?\d+\.\d+[\d\s.()%*−-]*"
    return bool(filled) and all(re.fullmatch(figure, str(value)) for value in filled)


def _float(
    top: str, align: str, head: list[str], body: list[str], note: str, wide: bool
) -> list[str]:
    table = [rf"\begin{{tabular}}{{{align}}}", r"\toprule", *head, r"\midrule", *body]
    table += [r"\bottomrule", r"\end{tabular}"]
    if wide:
        table = [_SHRINK, *table[:-1], table[-1] + "}"]
    if note:
        box = rf"\parbox{{0.9\linewidth}}{{{note}}}" if len(note) > 90 else note
        table.append(rf"\par\smallskip{{\footnotesize {box}\par}}")
    return [r"\begin{table}[!htbp]", r"\centering", top, r"\smallskip", *table, r"\end{table}"]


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


def _length(source: str) -> int:
    printed = re.sub(r"[${}\\]", "", re.sub(r"\\[A-Za-z]+", "x", source))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in printed)
