"""Choose, among one stock's fields, the column of its prices or returns."""

import re
from dataclasses import dataclass

from factorgrid.data.readers import _vendors as vendors
from factorgrid.data.readers._cells.numbers import is_number
from factorgrid.data.readers._messages import listing, quote
from factorgrid.data.readers._options import Options
from factorgrid.data.readers._table import headers
from factorgrid.data.readers._table.columns import has_signs, is_text, sample
from factorgrid.data.readers._table.doubts import no_values_error, unclear_column_error
from factorgrid.data.readers._table.filters import find_heading
from factorgrid.data.readers._table.finding import RawTable
from factorgrid.data.readers._vendors import FIELDS, field_key, is_amount, key
from factorgrid.data.readers._words import field_of, is_change, quote_word, says_excess, says_log
from factorgrid.errors import InputError


@dataclass(frozen=True)
class Column:
    """A column of values. `field` is '' where the header gives only the series' name.

    `adjustment` holds the factor for splits, and `complement` the dividends or delisting returns.
    `guessed` says that the column was chosen only because no other could be.
    """

    index: int
    field: str = ""
    adjustment: "Column | None" = None
    complement: "Column | None" = None
    guessed: bool = False


def are_fields(headings: list[str]) -> bool:
    """Tell whether enough headings are known to be sure that they are one stock's fields."""
    known = sum(bool(field_of(h) or key(h) in vendors.KNOWN or is_amount(h)) for h in headings)
    few = known == 1 < len(headings) or known < len(headings) / 2
    return not few or {"open", "high", "low"} <= set(map(quote_word, headings))


def are_a_quote(table: RawTable, columns: list[int]) -> bool:
    """Tell one stock's fields in any language: one column in percent, beside several of prices."""
    ends = zip(columns * 2, table.grid.block(table.rows[[0, -1]], columns).to_pylist(), strict=True)
    percent = {j for j, cell in ends if "%" in cell and is_number(cell)}
    others = set(columns) - percent
    return len(percent) == 1 and len(others) > 2 and not any(has_signs(table, j) for j in others)


def is_mislabelled_return(table: RawTable, column: int, heading: str) -> bool:
    """Tell a column that is headed like a price, but has the signs of returns."""
    meaning = field_of(heading)
    is_price = meaning is not None and meaning.role == "prices"
    return is_price and key(heading) not in vendors.CRSP_PRICES and has_signs(table, column)


def choose_fields(
    table: RawTable, row: int, fields: list[tuple[int, str]], kind: str, options: Options
) -> list[Column]:
    """Rank one stock's (column, field) pairs as sources of `kind`: adjusted prices first."""
    place, headings = table.grid.place(row), [heading for _, heading in fields]
    if options.column is not None:
        return [Column(*fields[find_heading(place, headings, options.column, "column")])]
    if kind == "values":
        numeric = [Column(j, heading) for j, heading in fields if not is_text(table, j)]
        if len(numeric) != 1:
            raise unclear_column_error(place, headings, kind)
        return numeric
    role = "prices" if kind == "prices" else "returns"
    keyed = [(field_key(heading), j, heading) for j, heading in fields]
    found = [
        (not meaning.adjusted, _rank(name, heading), j, heading)
        for name, j, heading in keyed
        if (meaning := field_of(heading)) and meaning.role == role
        if name in FIELDS or not is_text(table, j)
    ]
    if not found:
        return [_only_unknown(table, place, fields, role)]
    found.sort()
    if len(found) > 1 and found[0][:2] == found[1][:2]:
        raise InputError(
            f"{place}: columns {found[0][2] + 1} ({quote(found[0][3])}) and {found[1][2] + 1} "
            f"({quote(found[1][3])}) could both hold the {role}. Set `column` to the heading of "
            "one, renaming it if they are the same."
        )
    factors = [Column(j, h) for name, j, h in keyed if name in vendors.ADJUSTMENTS]
    factors = [by for by in factors if role == "prices" and not is_text(table, by.index)]
    factors.sort(key=lambda by: key(by.field) in vendors.UNSURE_ADJUSTMENTS)
    columns = {name: Column(j, heading) for name, j, heading in keyed}
    return [
        Column(
            j,
            heading,
            adjustment=factors[0] if factors and raw else None,
            complement=columns.get(vendors.COMPLEMENTS.get(field_key(heading), "no key")),
        )
        for raw, _, j, heading in found
    ]


def _rank(name: str, heading: str) -> int:
    """Put the vendors' own names first, in their order, and logs and excess returns last."""
    return vendors.FIELD_ORDER.get(name, len(FIELDS) + says_log(heading) + 2 * says_excess(heading))


def _only_unknown(table: RawTable, place: str, fields: list[tuple[int, str]], role: str) -> Column:
    """Take the one column whose values could be the `role`, if there is exactly one."""
    headings = [heading for _, heading in fields]
    others = [(j, heading) for j, heading in fields if headers.holds_values(heading)]
    unknown = [
        (j, heading)
        for j, heading in fields
        if key(heading) not in (*vendors.KNOWN, *vendors.ROW_NUMBERS)
        and not (is_amount(heading) or vendors.is_market_wide(heading))
        and not is_text(table, j)
    ]
    if role == "returns" and (others or are_a_quote(table, [j for j, _ in fields])):
        # Beside a price, only a change in percent is a return. Or `pct_change` kept the heading.
        percent = [
            (j, h)
            for j, h in fields
            if re.search("%|pct|percent", "".join([h.lower(), *sample(table, j)[:1]]))
            and (is_change(h) or (has_signs(table, j) and not vendors.is_market_wide(h)))
        ]
        if len(percent) == 1:
            return Column(*percent[0], guessed=not is_change(percent[0][1]))
        if len(others) == 1 and is_mislabelled_return(table, *others[0]):
            return Column(*others[0], guessed=True)
    if others:
        has = "returns" if role == "prices" else "prices"
        raise InputError(
            f"{place}: the file has {has} ({quote(others[0][1])}) but no known column of {role}. "
            f"Give it as `{has}` (read_{has}), or set `column` to one of {listing(headings, 30)}. "
            "If each column is a series, set `layout` to wide."
        )
    if not unknown:
        raise no_values_error(place, headings, role)
    if len(unknown) > 1:
        raise unclear_column_error(place, headings, role)
    j, heading = unknown[0]
    plain = key(heading) in vendors.PLAIN_WORDS[role] or (role == "returns" and says_log(heading))
    return Column(j, heading, guessed=not plain)
