"""Find the columns and rows that options name."""

import re

import numpy as np

from factorgrid.data.readers._cells.grid import Grid, distinct
from factorgrid.data.readers._messages import listing, quote
from factorgrid.data.readers._options import Options
from factorgrid.data.readers._vendors import field_key
from factorgrid.errors import InputError


def find_heading(place: str, headings: list[str], wanted: object, option: str) -> int:
    """Find the column that an option names: by its exact heading, or else by its key."""
    text = str(wanted).strip()
    found = [j for j, heading in enumerate(headings) if heading == text] or [
        j for j, heading in enumerate(headings) if heading and field_key(heading) == field_key(text)
    ]
    if len(found) != 1:
        raise InputError(
            f"{place} has {len(found) or 'no'} columns named {quote(text)}. Set `{option}` to a "
            f"heading that occurs once: {listing(filter(None, headings), 30)}."
        )
    return found[0]


def select_rows(grid: Grid, rows: np.ndarray, headings: list[str], options: Options) -> np.ndarray:
    """Keep the rows that match `where`. Text ignores letter case, and 1 matches '01' or '1.0'."""

    def plain(value: object) -> str:
        text = str(value).strip().casefold()
        return re.sub(r"^0*(\d+?)(\.0+)?$", r"\1", text)

    for name, wanted in options.where.items():
        column = find_heading(grid.label, headings, name, "where")
        values = wanted if isinstance(wanted, list | tuple | set) else [wanted]
        accepted = set(map(plain, values))
        texts, codes = distinct(grid.block(rows, [column]))
        rows = rows[np.array([plain(text) in accepted for text in texts])[codes]]
        if not len(rows):
            raise InputError(
                f"{grid.label}: no row has {listing(values)} in column {quote(headings[column])}. "
                f"Set `where` to one of {listing(texts)}."
            )
    return rows
