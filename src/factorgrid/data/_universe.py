"""Read the list of candidate stocks."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from factorgrid.data._layout import UNCLASSIFIED
from factorgrid.data.readers._bytes.containers import open_documents
from factorgrid.data.readers._bytes.decoding import doubt_about
from factorgrid.data.readers._cells.formats import open_grid
from factorgrid.data.readers._cells.grid import Grid
from factorgrid.data.readers._cells.numbers import is_missing, read_numbers
from factorgrid.data.readers._messages import Reading, listing, quote
from factorgrid.data.readers._options import check_options
from factorgrid.data.readers._series.naming import folded
from factorgrid.data.readers._table.filters import select_rows
from factorgrid.data.readers._table.headers import check_widths
from factorgrid.data.readers._vendors import SUMMARIES, UNIVERSE, key, whole_code
from factorgrid.errors import InputError
from factorgrid.support._files import PathLike

OPTIONS = ("encoding", "decimal", "sheet", "member", "where", "duplicates", "size_limit")
_REQUIRED = ("ticker", "industry")
_KEYS = ("region", *_REQUIRED)  # never blank, if the file has them
_MAGNITUDES = {"[Kk]": 3, "万": 4, "M|mn": 6, "亿|億": 8, "B|bn": 9, "T|万亿|兆": 12}
_TEXT = ("region", "ticker", "name", "industry")


def read_universe(path: PathLike, *, unclassified: bool = False, **options: Any) -> pd.DataFrame:
    """Read a table of ticker and industry, and optionally region, name, market_cap and currency.

    Parameters
    ----------
    path : path
        One file, in any format that `read_prices` takes.
    unclassified : bool
        Whether a stock may lack an industry, which then becomes "Unclassified", or a region.
    **options
        `encoding`, `decimal`, `sheet`, `member`, `where` and `size_limit` as in `read_prices`;
        `duplicates` settles a ticker that a region lists twice with different details.

    Returns
    -------
    DataFrame with columns region, ticker, name, industry and market_cap
        In file order. All but `market_cap` are text; an absent region or name is '', and an absent
        cap NaN. A last column, `currency`, is there only if the file has one.
    """
    settings, reading = check_options(options, OPTIONS), Reading()
    documents = list(open_documents(path, settings))
    if len(documents) > 1:
        raise InputError(
            f"{path} holds several files ({listing(d.stem for d in documents)}), but a universe is "
            "one. Give its path or, in a zip, set `member`."
        )
    grid = open_grid(documents[0], settings, reading, _is_heading, _has_header)
    top, columns = _find_header(grid)
    headings = grid.row(top)
    rows = _data_rows(grid, top, columns, reading)
    check_widths(grid, rows, max(j for j, heading in enumerate(headings) if heading) + 1)
    rows = select_rows(grid, rows, headings, settings)
    blanks = {"industry": UNCLASSIFIED, "region": ""} if unclassified else {}
    frame = pd.DataFrame(
        {role: _texts(grid, rows, headings, columns, role, blanks.get(role)) for role in _TEXT}
    )
    frame["market_cap"] = np.nan
    if (j := columns.get("market_cap")) is not None:
        caps, _ = read_numbers(
            _with_exponents(grid), rows, [j], [headings[j]], settings.decimal, reading
        )
        frame["market_cap"] = caps[:, 0]
    if "currency" in columns:
        # Letter case stays: GBp is pence and GBP pounds.
        texts = _texts(grid, rows, headings, columns, "currency")
        frame["currency"] = ["" if is_missing(text) else text for text in texts]
    if warning := doubt_about(list(frame[list(_TEXT)].stack()), grid.encoding, grid.label):
        reading.warn(warning)
    for role in ("region", "industry"):
        frame[role] = _one_spelling(frame[role], reading)
    frame["ticker"] = _one_ticker(frame, grid.label, reading)
    frame = _drop_repeats(frame, grid, rows, settings.duplicates, reading)
    reading.record(column=", ".join(headings[j] for j in columns.values()))
    unused = [quote(text) for j, text in enumerate(headings) if text and j not in columns.values()]
    reading.record(unused=", ".join(unused))
    frame.attrs["reading"] = reading.summary()
    reading.issue_warnings()
    return frame


def _is_heading(text: str) -> bool:
    return any(key(text) in names for names in UNIVERSE.values())


def _roles(headings: list[str]) -> dict[str, list[int]]:
    """For each role that a row has, give the columns with its most exact name."""
    keys, roles = [key(heading) for heading in headings], {}
    for role, names in UNIVERSE.items():
        if best := next((name for name in names if name in keys), None):
            roles[role] = [j for j, name in enumerate(keys) if name == best]
    return roles


def _likeliest_header(grid: Grid) -> tuple[int, dict[str, list[int]]]:
    rows = [(row, _roles(grid.row(row))) for row in range(min(len(grid), 100))]
    return max(rows, key=lambda row: sum(role in row[1] for role in _KEYS), default=(0, {}))


def _has_header(grid: Grid) -> bool:
    return set(_REQUIRED) <= set(_likeliest_header(grid)[1])


def _find_header(grid: Grid) -> tuple[int, dict[str, int]]:
    top, roles = _likeliest_header(grid)
    if absent := [role for role in _REQUIRED if role not in roles]:
        found = listing(filter(None, grid.row(top))) if len(grid) else "nothing"
        raise InputError(
            f"{grid.place(top)}: the header has {found} but no {' or '.join(absent)}. A universe "
            "needs columns named ticker and industry and, for several regions, region."
        )
    for role, columns in roles.items():
        if len(columns) > 1:
            raise InputError(
                f"{grid.place(top)}: columns {columns[0] + 1} and {columns[1] + 1} are both the "
                f"{role}. Rename or delete one."
            )
    return top, {role: columns[0] for role, columns in roles.items()}


def _data_rows(grid: Grid, top: int, columns: dict[str, int], reading: Reading) -> np.ndarray:
    """Leave out blank rows, comments, further header rows and the footer."""
    width = int(grid.widths.max())
    flat = grid.block(np.arange(top + 1, len(grid)), np.arange(width)).to_pylist()
    cells = {top + 1 + i: flat[i * width : (i + 1) * width] for i in range(len(flat) // width)}
    keys = [role for role in _KEYS if role in columns]
    required = [columns[role] for role in keys]
    rows = [
        row
        for row, texts in cells.items()
        if any(texts)
        and not re.match(r"#(?!N/A)", texts[0])
        and sum(key(texts[columns[role]]) in UNIVERSE[role] for role in keys) < 2
    ]
    if rows and not any(cells[rows[0]][j] for j in required):
        rows.pop(0)  # A row of units.
    complete = [row for row in rows if all(cells[row][j] for j in required)]
    if not rows:
        raise InputError(f"{grid.label} has a header but lists no stocks.")
    groups = {cells[row][columns.get("region", columns["industry"])] for row in complete}
    shapes = {_shape(cells[row][columns["ticker"]]) for row in complete}
    while complete and rows[-1] > complete[-1]:
        filled = [text for text in cells[rows[-1]] if text]
        # A last row that is cut short or incomplete still has its region, or else its industry.
        apart = rows[-1] > complete[-1] + 1 or len(filled) == 1 or key(filled[0]) in SUMMARIES
        # Without regions, all that is left of a stock that lacks an industry may be its ticker.
        ticker = cells[rows[-1]][columns["ticker"]]
        is_stock = "region" not in columns and _shape(ticker) in shapes
        if not apart or groups.intersection(filled) or (is_stock and key(ticker) not in SUMMARIES):
            break
        reading.note(f"Skipped a footer that starts {quote(filled[0])}.")
        rows.pop()
    return np.array(rows)


def _shape(ticker: str) -> tuple[int, bool]:
    """Give what tells a file's tickers from its notes: the words, and whether all are capitals."""
    words = re.findall(r"\S*\w\S*", ticker)
    return len(words), ticker.isascii() and ticker == ticker.upper()


def _texts(
    grid: Grid,
    rows: np.ndarray,
    headings: list[str],
    columns: dict[str, int],
    role: str,
    blank: str | None = None,
) -> list[str]:
    if role not in columns:
        return [""] * len(rows)
    column = columns[role]
    texts = grid.block(rows, [column]).to_pylist()
    for i, (row, text) in enumerate(zip(rows, texts, strict=True)):
        if role in _KEYS and (not text or text.upper().startswith("#N/A")):
            if blank is not None:
                texts[i] = blank
                continue
            raise InputError(
                f"{grid.place(row, column, headings[column])}: the {role} is missing. Fill it in, "
                "or delete the row."
            )
    return [whole_code(text, headings[column]) for text in texts] if role == "ticker" else texts


def _with_exponents(grid: Grid) -> Grid:
    """Respell a screener's 2.5B as 2.5e9, which keeps a mix of magnitudes in order."""
    cells = grid.cells
    for letters, exponent in _MAGNITUDES.items():
        cells = pc.replace_substring_regex(
            cells, rf'(\d) ?(?:{letters})("?\s*)$', rf"\1e{exponent}\2"
        )
    return replace(grid, cells=cells)


def _one_spelling(labels: pd.Series, reading: Reading) -> pd.Series:
    """Write labels that differ only in case, width, spacing, encoding or a final point alike."""
    counts = labels.value_counts().to_dict()

    def commonest(same: pd.Series) -> str:
        return str(max(same, key=lambda text: (counts[text], text.isascii(), -len(text))))

    usual = labels.groupby(labels.map(folded).str.rstrip(".")).transform(commonest)
    for odd, spelling in dict(zip(labels, usual, strict=True)).items():
        if odd != spelling:
            reading.note(f"Read {quote(odd)} as {quote(spelling)}.")
    return usual


def _one_ticker(frame: pd.DataFrame, label: str, reading: Reading) -> pd.Series:
    """Report a region's tickers that differ only in spelling; merge them if all else agrees."""
    tickers = frame["ticker"].copy()
    stock = pd.DataFrame({"region": frame["region"], "ticker": tickers.map(folded)})
    repeats = stock[stock.duplicated(keep=False)]
    for rows in repeats.groupby(["region", "ticker"], sort=False).groups.values():
        if len(spelled := tickers[rows].unique()) > 1:
            agree = len(frame.loc[rows].drop(columns="ticker").drop_duplicates()) == 1
            outcome = f"read as one stock, {quote(spelled[0])}" if agree else "kept as two stocks"
            reading.warn(
                f"{label}: {listing(spelled)} differ only in letter case, width or encoding, and "
                f"were {outcome}. Write each stock's ticker once, as its price file does."
            )
            if agree:
                tickers[rows] = spelled[0]
    return tickers


def _drop_repeats(
    frame: pd.DataFrame, grid: Grid, rows: np.ndarray, duplicates: str, reading: Reading
) -> pd.DataFrame:
    different = frame.drop_duplicates(keep="last" if duplicates == "last" else "first")
    stock = ["region", "ticker"]
    repeated = different.duplicated(stock, keep="last" if duplicates == "last" else "first")
    if repeated.any() and duplicates == "error":
        second = repeated.idxmax()
        first = (frame[stock] == frame.loc[second, stock]).all(axis=1).idxmax()
        region, ticker = frame.loc[second, stock]
        place = f" in {quote(region)}" if region else ""
        raise InputError(
            f"{grid.place(rows[second])}: {quote(ticker)} is listed{place} again, with "
            f"other details than on {grid.line(rows[first])}. Delete one, or set `duplicates` to "
            "first or last."
        )
    kept = different[~repeated]
    if len(kept) < len(frame):
        reading.note(f"Dropped {len(frame) - len(kept)} repeated row(s).")
    return kept.reset_index(drop=True)
