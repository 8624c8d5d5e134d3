"""Names for rotated latent factors, in the user's own words for industries, rows and holdings.

A factor's squared loadings add up to 1, and a name must account for at least half of them. An
industry's share is the R² of the loadings on its dummy, so one whose loadings differ in sign gets
no credit, and nor does noise. Its mean squared loading must also exceed the other rows' by an F
test, or the largest industry would be credited with every broad factor.
"""

import re
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
import pandas as pd

from factorgrid.data._layout import Layout
from factorgrid.support._lists import listed

if TYPE_CHECKING:
    import xarray as xr

OTHER = "Other"  # kept free for what has no name

_LEAST_SHARE = 0.5  # of a factor's squared loadings, which its name must account for
_BROAD = 0.8  # what the mean of all rows must account for; a ramp from zero reaches 0.75
_PEER = 1 / 3  # a part with this much of the largest part's share is named beside it
_MOST_PARTS = 3
_STANDS_OUT = 3  # the mean squared loading in the named industries, over that in the others
_LEVEL = 0.01  # of the F test of that ratio


class Meaning(NamedTuple):
    """A factor's name, its kind, the share of its squared loadings named, and its largest rows."""

    name: str
    kind: Literal["all", "industry", "industries", "rows", "part", "mixed"]
    share: float
    leaders: list[str]


def unique_names(names: list[str]) -> list[str]:
    """Add a number to the repeats of a name: "Banks", "Banks (2)"."""
    seen = Counter([OTHER])
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return unique


def tickers(panel: "xr.Dataset") -> dict[str, str]:
    """Give each row of a single market its ticker. With several columns a row has no single one."""
    if not Layout.of(panel).is_market or "ticker" not in panel.coords:
        return {}
    return dict(zip(panel["row"].values, panel["ticker"].values.ravel(), strict=True))


def meaning(
    loadings: pd.Series, noun: str, industries: pd.Series | None = None, slots: bool = False
) -> Meaning:
    """Name one factor from its loadings. `noun` is the plural of what they belong to.

    With `slots`, a row such as "Energy 3" holds several stocks, and says less than its industry.
    """
    values = loadings.rename(str) / np.linalg.norm(loadings)
    leaders = values.abs().nlargest(_MOST_PARTS).index.tolist()
    if len(values) > 1 and (share := values.sum() ** 2 / len(values)) >= _BROAD:
        return Meaning(f"all {noun} together", "all", share, leaders)
    if industries is not None:
        grouped = values.groupby(industries.to_numpy(), sort=False)
        parts = _largest(grouped.sum() / np.sqrt(grouped.size()), _MOST_PARTS)
        inside = industries.isin(parts.index).to_numpy()
        is_spread = inside.all() and parts.min() < 0 < parts.max()
        share = (parts**2).sum()
        if share >= _LEAST_SHARE and (is_spread or _stands_out(values, inside)):
            name = _long_short(parts, lambda names: " + ".join(map(str, names)))
            return Meaning(name, "industry" if len(parts) == 1 else "industries", share, leaders)
    # A range, such as "size 1 to 4", is short however many rows it has.
    ordered = industries is None and are_numbered(values.index)
    parts = _largest(values, len(values) // 2 + 1 if ordered else _MOST_PARTS)
    if (share := (parts**2).sum()) >= _LEAST_SHARE:
        if ordered:
            parts = values[values.index.isin(parts.index)]
        name = _long_short(parts, lambda names: listed(_ranges(names) if ordered else names))
        return Meaning(name, "rows", share, leaders)
    if industries is not None:
        shares = (values**2).groupby(industries.to_numpy()).sum()
        inside = industries.to_numpy() == shares.idxmax()
        if shares.max() >= _LEAST_SHARE and _stands_out(values, inside):
            own = values[inside].abs().nlargest(_MOST_PARTS)
            name = f"part of {shares.idxmax()} ({', '.join(own.index)})"
            return Meaning(name, "part", shares.max(), leaders)
        if slots:
            leaders = list(map(str, shares.nlargest(_MOST_PARTS).index))
            return Meaning(f"a mix led by {listed(leaders)}", "mixed", np.nan, leaders)
    name = _long_short(values.iloc[np.argsort(-values.abs(), kind="stable")[:_MOST_PARTS]], listed)
    return Meaning(f"a mix led by {name}", "mixed", np.nan, leaders)


def _stands_out(values: pd.Series, inside: np.ndarray) -> bool:
    """Tell whether the rows `inside` load far more than the others, and not by chance."""
    from scipy.special import fdtri

    if inside.all():
        return False
    ratio = max(_STANDS_OUT, fdtri(inside.sum(), np.sum(~inside), 1 - _LEVEL))
    return bool(np.mean(values[inside] ** 2) > ratio * np.mean(values[~inside] ** 2))


def _largest(parts: pd.Series, most: int) -> pd.Series:
    parts = parts.sort_values(key=abs, ascending=False, kind="stable").head(most)
    return parts[parts**2 >= _PEER * parts.iloc[0] ** 2]


def _long_short(parts: pd.Series, join: Callable[[pd.Index], str]) -> str:
    rising, falling = parts.index[parts > 0], parts.index[parts < 0]
    if rising.empty:
        return f"{join(falling)}, inverted"
    return join(rising) + (f" against {join(falling)}" if len(falling) else "")


def are_numbered(labels: pd.Index) -> bool:
    """Tell whether labels are one word with the numbers 1, 2, 3..., as a sort's are."""
    stem = re.sub(r"1$", "", labels[0])
    return list(labels) == [f"{stem}{n + 1}" for n in range(len(labels))]


def _ranges(labels: pd.Index) -> list[str]:
    """Join labels with consecutive numbers: "size 1", "size 3 and 4", "size 6 to 9"."""
    numbers = np.array([int(re.split(r"\D", label)[-1]) for label in labels])
    ranges = []
    for run in np.split(np.arange(len(labels)), np.flatnonzero(np.diff(numbers) != 1) + 1):
        first, link = labels[run[0]], "to" if len(run) > 2 else "and"
        ranges.append(first if len(run) == 1 else f"{first} {link} {numbers[run[-1]]}")
    return ranges
