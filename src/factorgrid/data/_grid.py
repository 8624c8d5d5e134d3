"""The series of one source as the cells of a grid: row by row, or by their two labels."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from factorgrid.errors import DataWarning, InputError
from factorgrid.support._warnings import warn

# What the readers put between the two labels of a series from a long file.
BETWEEN_LABELS = " | "


def order_of(table: pd.DataFrame, path: Path) -> str:
    """Say where the order of a table's series comes from, as a reader gave them.

    It is "given" by the columns of one file, is that of their first "appearance" in a long one, or
    is "unknown".
    """
    layout = table.attrs["reading"].get("layout", "")
    several = path.is_dir() or "zip" in table.attrs["reading"].get("format", "")
    if several and ("one series" in layout or ("long" in layout and _is_sorted(list(table)))):
        return "unknown"
    if "long" not in layout and not path.is_dir():
        return "given"
    # In a file that is sorted by date, either way, a series that lacks the first date comes last.
    observed = table.notna().to_numpy()
    delays = (np.diff(lines.argmax(axis=0)) for lines in (observed, observed[::-1]))
    return "unknown" if any(d.any() and (d >= 0).all() for d in delays) else "appearance"


def in_grid_order(names: list[str], shape: Sequence[int], order: str) -> list[str]:
    """Put series in the order that fills the grid, given the result of `order_of`."""
    if len(names) != shape[0] * shape[1]:
        return names  # `place_in_grid` refuses these
    if (counters := _counters(names)) is not None:
        counted = [names[i] for i in np.lexsort(counters.T[::-1])]
        if order != "unknown" and _runs_evenly(counters.reshape(*shape, -1)):
            return names
        if order == "given" and not _is_sorted(names):
            return names
        if order != "unknown" and counted != names:
            warn(
                f"grid: the file's series are out of order ({', '.join(names[:3])}, ...), so they "
                f"fill the grid by their numbers instead: {', '.join(counted[:3])}, ...",
                DataWarning,
            )
        return counted
    if order != "unknown":
        return names
    if (parts := _two_parts(names)) is not None:
        # Each series names its own cell, so any order of the labels is right.
        ranks = [pd.factorize(side)[0] for side in parts.T]
        if _agreement(parts[by_parts := np.lexsort(ranks[::-1])], shape[0]) == 1:
            return [names[i] for i in by_parts]
    raise InputError(
        f"grid: the order of the series ({', '.join(names[:4])}, ...) is not certain: a folder has "
        "none, and a long file loses it where a series lacks the first date. Number the series, "
        "give one file with a column for each, or give a long file with `row_labels` and "
        "`column_labels`."
    )


def _is_sorted(names: list[str]) -> bool:
    return names in (sorted(names), sorted(names, key=str.casefold))


def _counters(names: Sequence[str]) -> np.ndarray | None:
    """Give the counters (series, counters) of names like P1, ME2 BM3 or A, if all else is equal."""
    tokens = [re.findall(r"\d+|[^\W\d_]+", name.casefold()) for name in names]
    if len(set(map(len, tokens))) > 1:
        return None
    counters = []
    for texts in (texts for texts in zip(*tokens, strict=True) if len(set(texts)) > 1):
        if all(map(str.isdecimal, texts)):
            counters.append([float(text) for text in texts])
            if len(set(np.diff(np.unique(counters[-1])))) > 1:
                return None  # codes, which count nothing
        elif all(len(text) == 1 for text in texts) and _is_sorted(list(names)):
            counters.append([float(ord(text)) for text in texts])
        else:
            return None
    return np.array(counters).T if counters else None


def _runs_evenly(counters: np.ndarray) -> bool:
    """Say whether each counter only rises, or only falls, along the rows and down the columns."""
    steps = [
        np.diff(counter, axis=axis) for counter in np.moveaxis(counters, 2, 0) for axis in (0, 1)
    ]
    return all((step >= 0).all() or (step <= 0).all() for step in steps)


def labelled_cells(names: Sequence[str]) -> pd.DataFrame:
    """List every cell's ticker, row and column, row by row, from names that join two labels.

    Numbers rise, and other labels keep the order in which they first appear.
    """
    pairs = [name.split(BETWEEN_LABELS) for name in names]
    if odd := [name for name, pair in zip(names, pairs, strict=True) if len(pair) != 2]:
        raise InputError(
            f"grid: a label of {odd[0]!r} holds {BETWEEN_LABELS!r}, which parts a row's label from "
            "a column's. Change that label."
        )
    rows, columns = (_rising(list(dict.fromkeys(side))) for side in zip(*pairs, strict=True))
    columns = rows if set(rows) == set(columns) else columns
    cells = [(f"{row}{BETWEEN_LABELS}{column}", row, column) for row in rows for column in columns]
    return pd.DataFrame(cells, columns=["ticker", "row", "column"])


def _rising(labels: list[str]) -> list[str]:
    numbers = all(re.fullmatch(r"-?\d+(\.\d+)?", label) for label in labels)
    return sorted(labels, key=float) if numbers else labels


def place_in_grid(
    names: Sequence[str], shape: Sequence[int], sides: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Give each series the label of its row and of its column.

    Names such as "Small Value" supply the labels if every one of them agrees with the grid.
    Otherwise the rows and columns are numbered: "size 1", "size 2" and so on.
    """
    rows, columns = shape
    if len(names) != rows * columns:
        raise InputError(
            f"grid: the source has {len(names)} series ({names[0]} to {names[-1]}), but a `shape` "
            f"of [{rows}, {columns}] needs {rows * columns}. Correct `shape`, or list the series "
            "that do not belong under `exclude`."
            if len(names)
            else "grid: every series is under `exclude`. Take some off that list."
        )
    labels = [
        [f"{side} {i + 1}" for i in range(size)] for side, size in zip(sides, shape, strict=True)
    ]
    if (parts := _two_parts(names)) is not None:
        _warn_of_another_shape(parts, names, rows, columns)
        own = [parts[::columns, 0].tolist(), parts[:columns, 1].tolist()]
        if _agreement(parts, rows) == 1 and [len(set(side)) for side in own] == [rows, columns]:
            labels = [
                [f"{side} {part}" if part.isdigit() else part for part in found]
                for side, found in zip(sides, own, strict=True)
            ]
    return np.repeat(labels[0], columns), np.tile(labels[1], rows)


def _two_parts(names: Sequence[str]) -> np.ndarray | None:
    """Split every name in two at one kind of separator, if there is one that does so."""
    for separator in (r"\s*[|/:]\s*", "_", r"\s+", r"\.", "-"):
        parts = [re.split(separator, name) for name in names]
        if all(len(pair) == 2 and all(pair) for pair in parts):
            return np.array(parts)
    return None


def _agreement(parts: np.ndarray, rows: int) -> float:
    """Give the share of parts that are the usual first of their row or second of their column."""
    first, second = parts.T.reshape(2, rows, -1)
    return sum(pd.Series(line).value_counts().max() for line in (*first, *second.T)) / parts.size


def _warn_of_another_shape(
    parts: np.ndarray, names: Sequence[str], rows: int, columns: int
) -> None:
    # The parts may name the column first, so either order counts.
    scores = {
        count: max(_agreement(parts, count), _agreement(parts[:, ::-1], count))
        for count in (rows, *range(2, len(names)))
        if len(names) % count == 0
    }
    best = max(scores, key=scores.__getitem__)
    if best != rows and min(rows, columns) > 1 and scores[best] > 0.75:
        warn(
            f"grid: the names ({', '.join(names[:4])}, ...) suggest the `shape` "
            f"[{best}, {len(names) // best}], not [{rows}, {columns}]. The series fill the grid in "
            "the file's order, row by row.",
            DataWarning,
        )
