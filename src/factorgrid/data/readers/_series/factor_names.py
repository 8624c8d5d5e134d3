"""Map each source's spelling of a factor to one name."""

from collections.abc import Sequence
from difflib import SequenceMatcher

import pandas as pd

from factorgrid.data.readers._messages import listing, quote
from factorgrid.data.readers._vendors import FACTORS, key
from factorgrid.errors import InputError

_CANONICAL = {spelling: name for name, spellings in FACTORS.items() for spelling in spellings}


def canonical_factor_name(text: str) -> str:
    """Give Mkt-RF, SMB, HML, RMW, CMA, Mom or RF for a spelling of one; other names stay.

    Parameters
    ----------
    text : str
        A heading. Letter case and punctuation do not matter.

    Returns
    -------
    str
        The usual name, or else `text` without the spaces around it.

    Examples
    --------
    >>> [canonical_factor_name(name) for name in ("mkt_rf", "WML", "RiskPremium1", "QMJ")]
    ['Mkt-RF', 'Mom', 'Mkt-RF', 'QMJ']
    """
    return _CANONICAL.get(key(text), text.strip())


def is_known_factor(text: str) -> bool:
    """Tell whether a heading is a spelling of one of the canonical factors."""
    return key(text) in _CANONICAL


def canonical_columns(columns: list[str], label: str) -> list[str]:
    """Rename a file's factors. Of two spellings (Mkt-RF, Mkt), the less exact keeps its name."""
    renamed = list(columns)
    for name, spellings in FACTORS.items():
        found = sorted(
            (spellings.index(key(c)), j) for j, c in enumerate(columns) if key(c) in spellings
        )
        if len(found) > 1 and found[0][0] == found[1][0]:
            raise InputError(
                f"{label}: {quote(columns[found[0][1]])} and {quote(columns[found[1][1]])} both "
                f"mean {name}. Delete one, or give it another name in `names`."
            )
        if found:
            renamed[found[0][1]] = name
    return renamed


def _likeliest(frame: pd.DataFrame, name: str) -> str:
    """Suggest the column that is headed most like a factor. Else, the market moves the most."""
    name = canonical_factor_name(name)
    spellings = FACTORS.get(name, (key(name),))

    def likeness(column: str) -> tuple[float, ...]:
        held = max((len(spelling) for spelling in spellings if spelling in key(column)), default=0)
        alike = max(SequenceMatcher(None, key(column), spelling).ratio() for spelling in spellings)
        return held, alike * (alike >= 0.6), frame[column].abs().sum() * (name == "Mkt-RF")

    likely = (column for column in frame if column not in FACTORS and any(likeness(column)))
    return max(likely, key=likeness, default="HEADING")


def select_factors(frame: pd.DataFrame, names: Sequence[str], label: str) -> list[str]:
    """Find each of `names`, in any spelling, among columns that `canonical_columns` renamed."""
    columns, chosen = list(frame.columns), []
    for name in names:
        found = [c for c in columns if c == name] or [
            c for c in columns if key(c) == key(canonical_factor_name(name))
        ]
        if len(found) != 1:
            raise InputError(
                f"{label} has no factor {quote(name)}; it has {listing(columns, 30)}. Ask for "
                "these, or say which column it is by setting `names` to a mapping, such as "
                f"{{{_likeliest(frame, name)}: {name}}}."
            )
        if found[0] in chosen:
            raise InputError(f"The factor {found[0]} is asked for twice in {listing(names)}.")
        chosen.append(found[0])
    return chosen
