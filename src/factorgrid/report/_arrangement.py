"""A study's estimates arranged for reading, as LaTeX and on the page alike."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.report._source import Source
from factorgrid.report._wording import (
    BENCHMARKS,
    FAMILIES,
    INFORMATION,
    MODELS,
    SAMPLES,
    heading,
    p_value,
    pair,
)


@dataclass(frozen=True, eq=False)
class Table:
    """A table ready to be set; the fields are the arguments of `latex_table`."""

    frame: pd.DataFrame
    title: str
    note: str = ""
    digits: int | Mapping[Hashable, int] = 3
    rules: Sequence[int] = ()

    @property
    def blocks(self) -> bool:
        """Whether the rules fall where the first column changes, so that it names the blocks."""
        return bool(self.rules) and list(self.rules) == _changes(self.frame.iloc[:, 0])


def first_coefficients(results: Source) -> Table:
    """Arrange the first twenty rows of A as the paper does: transposed, ten to a block."""
    table = _by_series(results.table("coefficients")).set_index("row").head(20)
    width = min(10, len(table))
    lines: list[list[Any]] = []
    for start in range(0, len(table), width):
        block = table.iloc[start : start + width]
        lines.append(["", *(f"S{start + n + 1}" for n in range(len(block)))])
        lines += [[factor, *block[factor]] for factor in block]
    second = table.shape[1]
    key = "; ".join(f"S{n}: {row}" for n, row in enumerate(table.index, start=1))
    return Table(
        pd.DataFrame(lines[1:], columns=lines[0], dtype=object),
        f"The first {len(table)} rows of the coefficient matrix A, transposed",
        f"Returns and factors are standardized. {key}.",
        digits=2,
        rules=(second, second + 1),
    )


def coefficients(results: Source) -> Table:
    """Arrange all of A."""
    table = results.table("coefficients").rename(columns={"row": "Row", "column": "Column"})
    return Table(table, "The coefficient matrix A", "Returns and factors are standardized.")


def standard_errors(results: Source) -> Table:
    """Arrange A with a standard error beside each entry."""
    table = _by_series(results.table("standard_errors"))
    rows = table["row"].unique()
    columns: dict[tuple[str, str], Any] = {("", "Row"): rows}
    for factor, part in table.groupby("factor", sort=False):
        part = part.set_index("row").reindex(rows)
        columns[factor, "Estimate"] = part["estimate"].to_numpy()
        columns[factor, "s.e."] = part["std_error"].to_numpy()
    note = (
        "Driscoll-Kraay standard errors. An estimate more than about twice its standard error "
        "differs from zero at the 5% level."
    )
    return Table(pd.DataFrame(columns), "The coefficient matrix A with standard errors", note)


def column_loadings(results: Source) -> Table:
    """Arrange both models' column loadings, at unit length and scaled as in the paper."""
    table = results.table("column_loadings")
    regions = list(table["column"].unique())
    factors = [name for name in table if name not in ("model", "column")]
    lines = [
        (MODELS[model], factor, part.set_index("column")[factor].reindex(regions))
        for model, part in table.groupby("model", sort=False)
        for factor in factors
        if part[factor].notna().all()
    ]
    rows = [[model, factor, *values] for model, factor, values in lines]
    rows += [[model, f"{factor} × 30", *(round(30 * v) for v in x)] for model, factor, x in lines]
    return Table(
        pd.DataFrame(rows, columns=["Model", "Column factor", *regions], dtype=object),
        "The column loadings",
        "Each factor has unit length. The lower block is multiplied by 30 and rounded, as in Hui, "
        "Zhang and Huang (2024).",
        rules=(len(lines),),
    )


def rotated_loadings(results: Source) -> Table:
    """Arrange the row loadings after varimax."""
    table = results.table("rotated_loadings").rename(columns={"row": "Row"})
    return Table(table, "The rotated row loadings", "After varimax; each factor has unit length.")


def group_counts(results: Source) -> Table:
    """Arrange the count of each industry's rows in each group."""
    table = results.table("group_counts")
    groups = list(table.columns[1:])
    if len(table):
        table.loc[len(table)] = ["All", *table[groups].sum()]
    table.columns = pd.MultiIndex.from_tuples([("", "Industry"), *(("Group", g) for g in groups)])
    note = "The number of each industry's rows in each group."
    return Table(table, "Grouping of the rows", note, rules=(len(table) - 1,))


def group_centres(results: Source) -> Table:
    """Arrange each group's size and mean loadings."""
    table = results.table("group_centres").rename(columns=heading)
    note = "A centre is the mean of the group's rotated loadings; the pattern puts it into words."
    return Table(table, "The groups and their centres", note)


def r_squared(results: Source) -> Table:
    """Arrange the R² of both models by sample and rank."""
    table = results.table("r_squared")
    both = MODELS["known"]
    frame = {
        ("", "Sample"): [SAMPLES.get(sample, heading(sample)) for sample in table["sample"]],
        ("", "Ranks"): list(map(pair, table["k"], table["r"])),
        **{(both, heading(name)): table[name] for name in ("known", "latent", "total")},
        (both, "Total − known"): table["total"] - table["known"],
        ("", MODELS["pure"]): table["pure"],
    }
    note = (
        "Known, latent and total score AX, the latent part and their sum against the standardized "
        "returns, so they need not add up. The latent factors come from the same period's returns: "
        "these are not forecasts."
    )
    return Table(pd.DataFrame(frame), "R² by rank", note, rules=_changes(table["sample"]))


def latent_test(results: Source) -> Table:
    """Arrange the tests for a latent factor."""
    table = results.table("latent_test")
    names = {"returns": "The returns", "known": "What the known factors leave"}
    tested = [
        names.get(what, f"What the fit at {pair(k, r)} leaves")
        for what, k, r in zip(table["tested"], table["k"], table["r"], strict=True)
    ]
    frame = {
        "Tested": tested,
        "Statistic": table["statistic"],
        "p value": list(map(p_value, table["p_value"])),
        "Draws": table["draws"],
    }
    note = (
        "The trace of M is compared with its values after flipping the signs of whole periods. A "
        "small p value is evidence of autocorrelated structure; it cannot be below 1 / (draws + 1)."
    )
    return Table(pd.DataFrame(frame), "Is there any latent factor?", note)


def r_squared_gain(results: Source) -> Table:
    """Arrange the rolling gain over the pure model."""
    table = results.table("r_squared_gain")
    frame = {
        ("", "Ranks"): list(map(pair, table["k"], table["r"])),
        ("Rolling R²", MODELS["known"]): table["total"],
        ("Rolling R²", MODELS["pure"]): table["pure"],
        ("", "Gain"): table["gain"],
        ("95% interval", "From"): table["lower"],
        ("95% interval", "To"): table["upper"],
    }
    note = "Block-bootstrap intervals. One that includes zero leaves the better model open."
    return Table(pd.DataFrame(frame), "The gain over the pure model", note)


def comparison(results: Source) -> Table:
    """Arrange the rival models with their sizes and scores."""
    table = results.table("comparison")
    frame = {
        ("", "Family"): [FAMILIES.get(family, heading(family)) for family in table["family"]],
        ("", "Model"): table["model"],
        ("", "Parameters"): table["parameters"].astype("Int64"),
        ("", "Factor values"): table["daily_factors"].astype("Int64"),
        ("", "Matched"): np.where(table["equal_count"] == 1, "yes", ""),
        ("R²", "In sample"): table["in_sample"],
        ("R²", "Hold-out"): table["holdout"],
    }
    note = (
        "Factor values are the numbers that a model uses in each period, known and latent. A "
        "matched model was sized to use about as many as this study's."
    )
    return Table(pd.DataFrame(frame), "Rival models", note, rules=_changes(table["family"]))


def forecasts(results: Source) -> Table:
    """Arrange the forecast scores of the whole panel."""
    table = results.table("forecasts").query("scope == 'all'")
    frame = {
        ("", "Forecast"): table["information"].map(INFORMATION),
        ("", "Benchmark"): table["benchmark"].map(BENCHMARKS),
        ("", "R² (%)"): 100 * table["r_squared"].astype(float),
        ("Diebold-Mariano", "Statistic"): table["dm_statistic"],
        ("Diebold-Mariano", "p value"): table["dm_p_value"].map(p_value),
        ("Clark-West", "Statistic"): table["cw_statistic"],
        ("Clark-West", "p value"): table["cw_p_value"].map(p_value),
    }
    note = (
        "Both tests are one-sided. Diebold-Mariano asks whether the forecast was more accurate. "
        "Clark-West forgives estimation error, so it can reject where R² is negative."
    )
    return Table(pd.DataFrame(frame), "Forecasts one period ahead", note, digits=2)


def forecast_timing(results: Source) -> Table:
    """Arrange how much of each region's forecast gain needs the other regions."""
    table = results.table("forecast_timing")
    frame = {
        ("", "Region"): table["region"].where(table["scope"] != "all", "All together"),
        **{("Forecast R² (%)", name): 100 * table[key] for key, name in INFORMATION.items()},
        ("From other regions", "Points"): 100 * table["cross_market"],
        ("From other regions", "Share of the gain"): table["share"],
    }
    note = (
        "R² against the training mean. A market that closes later has seen news that an earlier "
        "one prices only the next day, which looks like predictability. The gain from other "
        "regions is the most that this can explain; its share is blank where there is no gain."
    )
    return Table(pd.DataFrame(frame), "Forecasts and closing times", note, digits=2)


def robustness(results: Source) -> Table:
    """Arrange the headline results of each robustness run."""
    table = results.table("robustness")
    ranks = zip(table["estimated_k"], table["estimated_r"], strict=True)
    frame = {
        ("", "Change"): table["dimension"].map(heading),
        ("", "Variant"): table["variant"],
        ("", "Periods"): table["periods"].astype("Int64"),
        ("", "Ranks"): ["" if pd.isna(k) else pair(k, r) for k, r in ranks],
        **{("In-sample R²", heading(name)): table[name] for name in ("known", "total", "pure")},
        **{("Hold-out R²", heading(name)): table[f"holdout_{name}"] for name in ("total", "pure")},
        **{("Distance", heading(side)): table[f"{side}_distance"] for side in ("row", "column")},
        ("", "p value"): table["latent_p_value"].map(p_value),
    }
    note = (
        "The ranks are those that each run would estimate; its R² and loadings use the study's. "
        "Distances are from the study's loadings, and the p value tests for any latent factor."
    )
    return Table(pd.DataFrame(frame), "Robustness", note, rules=_changes(table["dimension"]))


def _by_series(table: pd.DataFrame) -> pd.DataFrame:
    """Name a line by its row and its column, where each column has its own coefficients."""
    if "column" not in table:
        return table
    names = table["row"].astype(str) + ", " + table["column"].astype(str)
    return table.assign(row=names).drop(columns="column")


def _changes(values: pd.Series) -> list[int]:
    """Find the positions at which a new run of equal values starts."""
    return np.cumsum([len(list(run)) for _, run in groupby(values)])[:-1].tolist()
