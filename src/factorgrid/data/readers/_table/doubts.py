"""Signs that the columns of a wide table are not so many series."""

import re
from itertools import permutations

import numpy as np

from factorgrid.data.readers import _vendors as vendors
from factorgrid.data.readers._messages import Reading, listing, quote
from factorgrid.data.readers._table.headers import holds_values
from factorgrid.data.readers._words import quote_word
from factorgrid.errors import InputError

_REMEDY = "Set `layout` to single and `column` to the one to read, or `layout` to wide."
_MOST_FIELDS = 20
_QUOTE_DAYS = 250


def no_values_error(place: str, headings: list[str], role: str) -> InputError:
    """Word the error for a table whose columns are all known to hold something else."""
    return InputError(
        f"{place}: none of {listing(headings, 30) or 'its columns'} holds a stock's {role}. Export "
        "those too, or set `column` to read one of these all the same."
    )


def unclear_column_error(place: str, headings: list[str], role: str) -> InputError:
    """Word the error for a table in which several columns could hold the values."""
    return InputError(
        f"{place}: it is not clear which column holds the {role}. Set `column` to one of "
        f"{listing(headings, 30)}."
    )


def check_are_series(
    place: str,
    headings: list[str],
    parts: list[tuple[str, str] | None],
    kind: str,
    reading: Reading,
) -> None:
    """Refuse or report headings that name fields. `parts` splits each into name and field."""
    # Portfolios of returns are named after such quantities: 'Low turnover'.
    amounts = [
        heading
        for heading, part in zip(headings, parts, strict=True)
        if not re.fullmatch("[A-Za-z]{1,4}", heading)
        and (kind == "prices" or vendors.key(heading) in vendors.FIELDS)
        and any(map(vendors.is_amount, (heading, part[1] if part else "")))
    ]
    if amounts and len(amounts) == len(headings):
        raise no_values_error(place, headings, kind)
    fields = []
    if len(headings) <= _MOST_FIELDS:
        if _are_quote_words(headings):
            raise InputError(
                f"{place}: {listing(headings)} seem to be one stock's fields, not "
                f"{len(headings)} series. {_REMEDY}"
            )
        fields = [
            heading for heading in headings if holds_values(heading) and not heading.isupper()
        ]
    if odd := [*amounts, *fields]:
        reading.warn(
            f"{place}: {listing(odd)} was read as a series like the other columns, though it "
            "names a field. Delete it or set `column`, or set `layout` to wide to confirm."
        )


def _are_quote_words(headings: list[str]) -> bool:
    """Tell whether most headings hold the words of a quote. C, V and LOW alone are tickers."""
    meanings = {heading: meaning for heading in headings if (meaning := quote_word(heading))}
    spelled_out = {m for h, m in meanings.items() if not re.fullmatch(r"[A-Z]{1,4}([-.].*)?", h)}
    return len(meanings) > len(headings) / 2 and (
        {"open", "high", "low", "close"} <= set(meanings.values())
        or (len(spelled_out) > 2 and not spelled_out.isdisjoint({"open", "close"}))
    )


def check_not_a_quote(values: np.ndarray, names: list[str], label: str) -> None:
    """Refuse a day's high, low and close, whatever their headings.

    A close swings from one end of its day's range to the other and never leaves it. The price of
    a stock that lies between those of two others moves slowly within their range. A few days
    suffice where four prices lie close together and all other columns are counts, as volumes are.
    """
    if not 3 <= len(names) <= _MOST_FIELDS:
        return
    counts = ~(values % 1 > 0).any(axis=0) & (values > 0).any(axis=0)
    moved = np.diff(values, axis=0, prepend=np.nan) != 0
    for high, low in permutations(range(len(names)), 2):
        # Before a listing, rows are empty or repeat a filler, and show nothing.
        width = values[:, high] - values[:, low]
        traded = np.flatnonzero(~np.isnan(width) & (moved[:, high] | moved[:, low]))[:_QUOTE_DAYS]
        days = traded[width[traded] > 0]
        if len(days) < 3 or (width[traded] < 0).mean() > 0.02:
            continue
        places = (values[days] - values[days, low, None]) / width[days, None]
        inside = ((places >= 0) & (places <= 1)).mean(axis=0) > 0.98  # Vendors make slips.
        swings = inside & (np.abs(np.diff(places.clip(0, 1), axis=0)).mean(axis=0) > 0.2)
        # Two columns, the open and the close, give as much evidence in half the days.
        swinging = swings.sum() * len(days) >= 36 and len(days) >= 18
        narrow = (width[days] < 0.2 * values[days, low]).all() and not counts[high]
        if swinging or (narrow and 4 <= inside.sum() < len(names) and counts[~inside].all()):
            raise InputError(
                f"{label}: other columns always lie between "
                f"{quote(names[low])} and {quote(names[high])}, as a price does between the day's "
                f"low and high, so they seem to be one stock's fields. {_REMEDY}"
            )
