"""Names for rotated latent factors, in the user's own words for industries, rows and holdings.

A factor's squared loadings add up to 1, and a name must account for at least half of them. A set
of rows accounts only for what their mean loading does, so an industry whose stocks pull in
different directions names nothing, and nor does noise.
"""

import re
from collections.abc import Callable
from itertools import groupby
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
import pandas as pd

from factorgrid.analysis.groups._rotation import Rotation, rotate_fit
from factorgrid.report._sides import Sides
from factorgrid.report._wording import listed

if TYPE_CHECKING:
    import xarray as xr

    from factorgrid.analysis._fitted import Fitted

_ENOUGH = 0.5
_BROAD = 0.8  # what the mean of all rows must account for; a ramp from zero reaches 0.75
_PEER = 1 / 3  # a part with this much of the largest part's share is named beside it
_MOST_PARTS = 3


class Meaning(NamedTuple):
    """A factor's name, its kind, the share of its squared loadings named, and its largest rows."""

    name: str
    kind: Literal["all", "industry", "industries", "rows", "part", "mixed"]
    share: float
    leaders: list[str]


class NamedFactors(NamedTuple):
    """A fit's rotation, the meaning of each side's factors, and each row factor's strength."""

    rotation: Rotation
    rows: list[Meaning]
    columns: list[Meaning]
    strength: np.ndarray  # shares of the latent factors' variance

    @property
    def strongest_first(self) -> list[int]:
        """The positions of the row factors, by falling strength."""
        return np.argsort(-self.strength, kind="stable").tolist()


def name_factors(fit: "Fitted", panel: "xr.Dataset | None" = None) -> NamedFactors:
    """Rotate a fit's factors and name them. The panel gives a single market's tickers."""
    rotation, sides = rotate_fit(fit), Sides.of(panel, fit)
    rows = rotation.rows if panel is None else rotation.rows.rename(index=tickers(panel))
    variance = np.nansum(rotation.factors.to_numpy() ** 2, axis=(0, 2))
    industries, slots = fit.sample.industries, len(fit.sample.columns) > 1
    return NamedFactors(
        rotation,
        [meaning(rows[name], sides.say("rows"), industries, slots) for name in rows],
        [meaning(values, sides.say("regions")) for _, values in rotation.columns.items()],
        variance / (variance.sum() or 1),
    )


def tickers(panel: "xr.Dataset") -> dict[str, str]:
    """Give each row of a single market its ticker. With several columns a row has no single one."""
    if panel.sizes["column"] > 1 or "ticker" not in panel.coords or Sides.of(panel):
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
        if (share := (parts**2).sum()) >= _ENOUGH:
            name = _opposed(parts, lambda names: " + ".join(map(str, names)))
            return Meaning(name, "industry" if len(parts) == 1 else "industries", share, leaders)
    # A range, such as "size 1 to 4", is short however many rows it has.
    ordered = industries is None and are_numbered(values.index)
    parts = _largest(values, len(values) // 2 + 1 if ordered else _MOST_PARTS)
    if (share := (parts**2).sum()) >= _ENOUGH:
        if ordered:
            parts = values[values.index.isin(parts.index)]
        name = _opposed(parts, lambda names: listed(_ranges(names) if ordered else names))
        return Meaning(name, "rows", share, leaders)
    if industries is not None:
        shares = (values**2).groupby(industries.to_numpy()).sum()
        if shares.max() >= _ENOUGH:
            own = values[industries.to_numpy() == shares.idxmax()].abs().nlargest(_MOST_PARTS)
            name = f"part of {shares.idxmax()} ({', '.join(own.index)})"
            return Meaning(name, "part", shares.max(), leaders)
        leaders = list(map(str, shares.nlargest(_MOST_PARTS).index)) if slots else leaders
    return Meaning(f"a mix led by {listed(leaders)}", "mixed", np.nan, leaders)


def _largest(parts: pd.Series, most: int) -> pd.Series:
    parts = parts.sort_values(key=abs, ascending=False, kind="stable").head(most)
    return parts[parts**2 >= _PEER * parts.iloc[0] ** 2]


def _opposed(parts: pd.Series, join: Callable[[pd.Index], str]) -> str:
    rising, falling = parts.index[parts > 0], parts.index[parts < 0]
    if rising.empty:
        return f"{join(falling)}, inverted"
    return join(rising) + (f" against {join(falling)}" if len(falling) else "")


def are_numbered(labels: pd.Index) -> bool:
    """Tell whether labels are one word with the numbers 1, 2, 3..., as a sort's are."""
    stem = re.sub(r"1$", "", labels[0])
    return list(labels) == [f"{stem}{n + 1}" for n in range(len(labels))]


def _ranges(labels: pd.Index) -> list[str]:
    numbers = [int(re.split(r"\D", label)[-1]) for label in labels]
    runs = groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0])
    ends = [[position for position, _ in run] for _, run in runs]
    return [
        labels[run[0]] + f"{' to ' if len(run) > 2 else ' and '}{numbers[run[-1]]}" * (len(run) > 1)
        for run in ends
    ]
