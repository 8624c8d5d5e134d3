"""The series of one source as the cells of a grid, row by row."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from factorgrid.errors import DataWarning, InputError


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
        warnings.warn(
            f"grid: the names ({', '.join(names[:4])}, ...) suggest the `shape` "
            f"[{best}, {len(names) // best}], not [{rows}, {columns}]. The series fill the grid in "
            "the file's order, row by row.",
            DataWarning,
            stacklevel=2,
        )
