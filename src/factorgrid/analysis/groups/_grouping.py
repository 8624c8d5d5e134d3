"""Groups of rows with similar rotated loadings."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from factorgrid.analysis._inputs import by_row
from factorgrid.analysis.groups._rotation import rotated_rows
from factorgrid.errors import InputError
from factorgrid.estimation._options import whole_number
from factorgrid.support._numbers import Array

if TYPE_CHECKING:
    import xarray as xr

GROUP_METHODS = ("ward", "kmeans", "threshold")

_KMEANS_STARTS = 20
_KMEANS_STEPS = 300


@dataclass(frozen=True, eq=False)
class Groups:
    """A grouping of the rows.

    Attributes
    ----------
    labels : Series
        Each row's group, from 1.
    centres : DataFrame
        A row a group: its size, its pattern in words, and its mean loading on each factor.
    """

    labels: pd.Series
    centres: pd.DataFrame

    def counts(self, industries: Any) -> pd.DataFrame:
        """Count the rows of each industry (in order of appearance) in each group.

        Parameters
        ----------
        industries : Dataset, Series or mapping by row, or sequence in the rows' order

        Returns
        -------
        DataFrame
            Industries × groups.
        """
        industry = by_row(industries, "industry", self.labels.index)
        if industry is None:
            raise InputError("These data name no industries. Pass each row's industry.")
        table = pd.crosstab(industry.rename("industry"), self.labels)
        table = table.reindex(index=industry.unique(), columns=self.centres.index, fill_value=0)
        table.attrs = self.labels.attrs
        return table


def group_rows(loadings: Any, count: int = 4, method: str = "ward", seed: int = 0) -> Groups:
    """Group the rows by their rotated loadings.

    A loading is *heavy* if its size is at least the mean size in its column. Groups are
    numbered in the paper's order of patterns: heavy on the first factor alone, on the second
    alone, and so on; then on none; then on several. Ties go by falling centre.

    Parameters
    ----------
    loadings : DataFrame or ndarray of shape (p, k)
        Or ``fit.rotate()``, or a fit, whose loadings are then rotated by varimax.
    count : int
        The number of clusters, or that of the distinct loadings if it is lower, as it may be
        under ``row_groups``. "threshold" does not use it: each pattern is a group.
    method : {"ward", "kmeans", "threshold"}
    seed : int
        For the starts of k-means.

    Returns
    -------
    Groups
        Each row's group, and each group's size, pattern and centre.

    Examples
    --------
    >>> import factorgrid as fg
    >>> groups = fg.group_rows([[0.9, 0.0], [0.8, 0.1], [0.1, 0.7], [0.0, 0.6]], count=2)
    >>> groups.labels.tolist()
    [1, 1, 2, 2]
    >>> groups.centres["pattern"].tolist()
    ['heavy on Factor 1', 'heavy on Factor 2']
    """
    if method not in GROUP_METHODS:
        raise InputError(f"Unknown grouping {method!r}. Choose from {', '.join(GROUP_METHODS)}.")
    loadings = rotated_rows(loadings)
    frame = pd.DataFrame(loadings)
    if not isinstance(loadings, pd.DataFrame):
        frame.columns = pd.Index([f"Factor {j + 1}" for j in range(frame.shape[1])])
    values = frame.to_numpy(dtype=np.float64)
    # The margin keeps equal loadings from being split by rounding.
    heavy_from = np.abs(values).mean(axis=0) * (1 - 1e-9)
    if values.shape[1] == 0:
        clusters = np.zeros(len(values), int)
    elif method == "threshold":
        clusters = np.unique(np.abs(values) >= heavy_from, axis=0, return_inverse=True)[1]
    else:
        count = whole_number("groups.count", count, least=1)
        if count > len(values):
            raise InputError(
                f"{len(values)} rows cannot form {count} groups. Lower the count (in a study, "
                "groups.count)."
            )
        # Loadings that are equal within industries must not be split by their rounding errors.
        distinct = np.unique(np.round(values / (np.abs(values).max() or 1), 9), axis=0)
        count = min(count, len(distinct))
        clusters = _ward(values, count) if method == "ward" else _kmeans(values, count, seed)

    members = [clusters == cluster for cluster in np.unique(clusters)]
    centres = np.array([values[rows].mean(axis=0) for rows in members])
    # A threshold group is defined by sizes, so its loadings of opposite sign must not cancel.
    signed = method != "threshold"
    sizes = np.abs(centres) if signed else np.array([np.abs(values[m]).mean(0) for m in members])
    heavy = sizes >= heavy_from
    order = sorted(range(len(members)), key=lambda g: (_sort_key(heavy[g]), *-centres[g]))
    numbers = _numbers(heavy[order], fixed=not signed)

    labels = np.zeros(len(values), int)
    for number, group in zip(numbers, order, strict=True):
        labels[members[group]] = number
    table = pd.DataFrame(centres[order], pd.Index(numbers, name="group"), frame.columns)
    negative = (centres < 0) & signed
    patterns = [_pattern(sizes[g], heavy[g], negative[g], frame.columns) for g in order]
    table.insert(0, "pattern", patterns)
    table.insert(0, "size", [int(members[g].sum()) for g in order])
    numbered = pd.Series(labels, frame.index, name="group")
    numbered.attrs = table.attrs = dict(getattr(loadings, "attrs", {}))
    return Groups(numbered, table)


def membership_table(labels: pd.Series, panel: "xr.Dataset") -> pd.DataFrame:
    """List each row's industry and group, and the stock that fills it in each region.

    Parameters
    ----------
    labels : Series
        ``Groups.labels``.
    panel : Dataset
        A study's panel, with its tickers.

    Returns
    -------
    DataFrame
        Columns row, industry (if the panel has them), group, and one of tickers for each region.
    """
    table = pd.DataFrame(index=panel.indexes["row"])
    if "industry" in panel.coords:
        table["industry"] = panel["industry"].to_numpy()
    table["group"] = labels
    tickers = panel["ticker"].to_pandas()
    # A region may be called "group" too.
    taken = {"row", *table.columns}
    tickers = tickers.rename(columns=lambda name: f"{name} ticker" if name in taken else name)
    return table.join(tickers).reset_index()


def _sort_key(heavy: np.ndarray) -> tuple[bool, int, tuple[int, ...]]:
    """Sort one heavy factor before none, and none before several."""
    count = int(heavy.sum())
    return count != 1, count, tuple(np.flatnonzero(heavy))


def _numbers(heavy: np.ndarray, fixed: bool) -> list[int]:
    """Count from 1; but the paper's four patterns keep its numbers even if one is empty."""
    if fixed and heavy.shape[1] == 2:
        paper = {(True, False): 1, (False, True): 2, (False, False): 3, (True, True): 4}
        return [paper[bool(first), bool(second)] for first, second in heavy]
    return list(range(1, len(heavy) + 1))


def _pattern(sizes: Array, heavy: np.ndarray, negative: np.ndarray, names: pd.Index) -> str:
    if len(names) == 0:
        return "no latent factor"
    named = np.flatnonzero(heavy)
    if len(named) > 2:  # a long list is of use only with the heaviest first
        named = named[np.argsort(-sizes[named], kind="stable")]
    parts = [f"{names[j]} (negative)" if negative[j] else str(names[j]) for j in named]
    if len(parts) > 2:
        others = ", ".join(part.removeprefix("Factor ") for part in parts[1:])
        return f"heaviest on {parts[0]}, then on {others}"
    if parts:
        return "heavy on " + " and ".join(parts)
    return "light on " + {1: str(names[0]), 2: "both"}.get(len(names), "all")


def _ward(values: Array, count: int) -> np.ndarray:
    from scipy.cluster.hierarchy import fcluster, linkage

    if len(values) == 1:
        return np.zeros(1, int)
    return fcluster(linkage(values, "ward"), count, "maxclust")


def _kmeans(values: Array, count: int, seed: int) -> np.ndarray:
    """Return the best of several runs of Lloyd's algorithm from k-means++ starts."""
    from scipy.cluster.vq import kmeans2

    rng = np.random.default_rng(seed)
    best, least = np.zeros(len(values), int), np.inf
    for _ in range(_KMEANS_STARTS):
        # SciPy 1.14 knows `rng` only by its older name.
        centres, clusters = kmeans2(values, count, iter=1, minit="++", seed=rng)
        for _ in range(_KMEANS_STEPS):
            before = clusters
            centres, clusters = kmeans2(values, centres, iter=1, minit="matrix")
            if np.array_equal(before, clusters):
                break
        # The margin keeps rounding from choosing between equal solutions.
        if (spread := np.sum((values - centres[clusters]) ** 2)) < least * (1 - 1e-9):
            best, least = clusters, spread
    return best
