"""A study's estimates arranged for reading, as LaTeX and on the page alike."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from factorgrid.analysis.groups._factor_names import tickers
from factorgrid.analysis.groups._rotation import varimax
from factorgrid.data._layout import Layout, capitalized
from factorgrid.report._source import Source
from factorgrid.report._wording import (
    BENCHMARKS,
    FAMILIES,
    INFORMATION,
    MODELS,
    SAMPLES,
    bracketed,
    counted,
    distinct_forecasts,
    estimator_name,
    estimator_sources,
    heading,
    lacks_known_factors,
    only_if,
    p_value,
    pair,
    rival_name,
)

ROTATED = "After the varimax rotation of Kaiser (1958). Each factor has unit length."
_LEFT_OUT = (
    "The left-out R² predicts each series from the same period's other series and any known "
    "factors, so it can compare models of different sizes."
)


@dataclass(frozen=True, eq=False)
class Tabular:
    """A table ready to be typeset; most fields are arguments of `latex_table`."""

    frame: pd.DataFrame
    title: str
    note: str = ""
    digits: int | Mapping[Any, int] = 3
    rules: Sequence[int] = ()
    p_values: Mapping[Any, Iterable[float]] = field(default_factory=dict)  # for the stars
    data: str = "The data"  # the subject of the sentence that states the sample

    @property
    def has_panels(self) -> bool:
        """Whether the rules fall where the first column changes, so that it can title panels."""
        several = 0 < len(self.rules) < len(self.frame) - 1
        return several and list(self.rules) == run_starts(self.frame.iloc[:, 0])


def summary_statistics(results: Source) -> Tabular:
    """Arrange the moments of the series and the factors, and their correlations."""
    table, layout = results.table("summary_statistics").fillna({"factor": ""}), results.layout
    values = capitalized(f"{layout.value}s")
    titles = {"industry": f"{values} by industry", "factor": "Known factors"}
    panels = table["scope"].map(titles).fillna(values)
    names = [
        ", ".join(filter(None, line)) or "All" for line in table[["label", "factor"]].to_numpy()
    ]
    # Values with a larger spread cannot be decimal returns, so they keep their own unit.
    in_percent = layout.holds_returns and table["sd"].iloc[0] < 0.5
    table[["mean", "sd"]] *= 100 if in_percent else 1
    unit = f"Percent a {results.period}" if in_percent else "Level"
    correlations = {
        name: name.partition("_")[2] for name in table if name.startswith("correlation_")
    }
    frame = {
        **({("", "Panel"): panels} if panels.nunique() > 1 else {}),
        ("", ""): names,
        ("", "Series"): table["series"].astype(object).where(table["scope"] != "factor"),
        **_columns(table, unit, mean="Mean", sd="Std. dev."),
        **_columns(table, "", skewness="Skewness", excess_kurtosis="Excess kurtosis"),
        **_columns(table, "Correlation with", autocorrelation="Own lag", **correlations),
    }
    note = (
        "A line for several series has the mean of their statistics, weighted by their numbers of "
        "periods."
    )
    note += only_if(
        results.panel.attrs.get("excess_returns"), " Returns are net of the risk-free rate."
    )
    digits = dict.fromkeys(frame, 2) | {(unit, "Mean"): 3}
    return Tabular(pd.DataFrame(frame), "Summary statistics", note, digits, run_starts(panels))


def first_coefficients(results: Source) -> Tabular:
    """Arrange the first twenty rows of A as the paper does: transposed, ten to a block."""
    table, is_market = results.table("coefficients"), results.layout.is_market
    table = table.drop(columns="column", errors="ignore") if is_market else _by_series(table)
    table = table.set_index("row").head(20).rename(index=tickers(results.panel))
    # A row that spans regions has no single ticker, so it gets a code that the note explains.
    names = list(table.index) if is_market else [f"S{n + 1}" for n in range(len(table))]
    width = min(10, len(table))
    lines: list[list[Any]] = []
    for start in range(0, len(table), width):
        block = table.iloc[start : start + width]
        lines.append(["", *names[start : start + width]])
        lines += [[factor, *block[factor]] for factor in block]
    padded = [line + [None] * (width + 1 - len(line)) for line in lines]
    factor_count = table.shape[1]
    key = "; ".join(f"S{n}: {row}" for n, row in enumerate(table.index, start=1))
    return Tabular(
        pd.DataFrame(padded[1:], columns=lines[0], dtype=object),
        f"The first {counted(len(table), 'row')} of the coefficient matrix A, transposed",
        _scaling_note(results) + only_if(not is_market, f" {key}."),
        digits=2,
        rules=(factor_count, factor_count + 1),  # around the second block's names
    )


def coefficients(results: Source) -> Tabular:
    """Arrange all of A."""
    table = _with_headings(results.table("coefficients"))
    return Tabular(table, "The coefficient matrix A", _scaling_note(results))


def standard_errors(results: Source) -> Tabular:
    """Arrange A with a t statistic beside each entry."""
    table = results.table("standard_errors")
    keys = [key for key in ("row", "column") if key in table]
    lines = table[keys].drop_duplicates()
    headings = zip(Layout.of(table).headings, keys, strict=False)
    columns: dict[tuple[str, str], Any] = {("", h): lines[key].to_numpy() for h, key in headings}
    p_values = {}
    for factor, part in table.groupby("factor", sort=False):
        part = lines.merge(part, how="left", on=keys)
        columns[factor, "Estimate"] = part["estimate"].to_numpy()
        columns[factor, "t statistic"] = part["t_value"].map(bracketed).to_numpy()
        p_values[factor, "Estimate"] = part["p_value"]
    note = (
        "The t statistics, in brackets, use the standard errors of Driscoll and Kraay (1998). They "
        f"are not corrected for their number. {_scaling_note(results)}"
    )
    return Tabular(pd.DataFrame(columns), "Exposures to the known factors", note, p_values=p_values)


def betas(results: Source) -> Tabular:
    """Arrange each series' ordinary betas, with their standard errors."""
    table = results.table("betas").dropna()
    layout, factors = results.layout, results.panel["factor"].values
    keys = [(layout.headings[0], "row")]
    if not layout.is_market:
        keys.append((layout.headings[1], "column"))
    if layout.kind == "regions":
        keys.append(("Ticker", "ticker"))
    frame = {("", title): table[key] for title, key in (*keys, ("Periods", "periods"))}
    for factor in factors:
        frame[factor, "Beta"] = table[factor]
        frame[factor, "Std. error"] = table[f"{factor}_std_error"]
    note = "From a regression of each series on a constant and its factors, not standardized."
    return Tabular(pd.DataFrame(frame), "Each series' betas", note, digits=2)


def column_loadings(results: Source) -> Tabular:
    """Arrange each model's column loadings, at unit length and scaled as in the paper."""
    table = results.table("column_loadings")
    regions, layout = list(table["column"].unique()), Layout.of(table)
    factors = [name for name in table if name not in ("model", "column")]
    lines = [
        (MODELS[model], factor, part.set_index("column")[factor].reindex(regions))
        for model, part in table.groupby("model", sort=False)
        for factor in factors
        if part[factor].notna().all()
    ]
    rows = [[model, factor, *values] for model, factor, values in lines]
    rows += [[model, f"{factor} × 30", *(round(30 * v) for v in x)] for model, factor, x in lines]
    return Tabular(
        pd.DataFrame(
            rows,
            columns=["Model", layout.fill("{Column_side} factor"), *layout.short(regions)],
            dtype=object,
        ),
        f"The {layout.column_side} loadings",
        "Each factor has unit length. The lower block is multiplied by 30 and rounded, as in Hui, "
        "Zhang and Huang (2024).",
        rules=(len(lines),),
    )


def rotated_loadings(results: Source) -> Tabular:
    """Arrange the row loadings after varimax."""
    return _rotated(results.table("rotated_loadings"), "row")


def rotated_column_loadings(results: Source) -> Tabular:
    """Arrange the column loadings after varimax."""
    return _rotated(varimax(results.fit.column_loadings).reset_index(), "column")


def group_counts(results: Source) -> Tabular:
    """Arrange the count of each industry's rows in each group."""
    table = results.table("group_counts")
    groups = list(table.columns[1:])
    if len(table):
        table.loc[len(table)] = ["All", *table[groups].sum()]
    table.columns = pd.MultiIndex.from_tuples([("", "Industry"), *(("Group", g) for g in groups)])
    note = "The number of each industry's rows in each group."
    return Tabular(table, "Grouping of the rows", note, rules=(len(table) - 1,))


def group_centres(results: Source) -> Tabular:
    """Arrange each group's size and mean loadings."""
    table = results.table("group_centres").rename(columns={"size": "rows"}).rename(columns=heading)
    note = (
        "A centre is the mean of the group's rotated loadings. The pattern calls a factor heavy "
        "where the group's loadings are at least as large as that factor's are on average."
    )
    return Tabular(table, "The groups and their centres", note)


def r_squared(results: Source) -> Tabular:
    """Arrange the R² of both models by sample and rank."""
    table = results.table("r_squared")
    frame = {
        ("", "Sample"): [SAMPLES.get(sample, heading(sample)) for sample in table["sample"]],
        ("", "Ranks"): list(map(pair, table["k"], table["r"])),
    }
    note = "None of these is a forecast: the latent factors come from the same period's data."
    if lacks_known_factors(table):
        frame |= _columns(table, "R²", total="Ordinary", left_out="Left out")
    else:
        table = table.assign(added=table["total"] - table["known"])
        parts = {"known": "Known", "latent": "Latent", "total": "Total", "added": "Total − known"}
        frame |= _columns(table, MODELS["known"], **parts, left_out="Left out")
        frame |= _columns(table, MODELS["pure"], pure="Total", pure_left_out="Left out")
        note += (
            " Known, latent and total score AX, the latent part and their sum against the "
            "standardized series, so they need not add up."
        )
    note += only_if("left_out" in table, f" {_LEFT_OUT}")
    return Tabular(pd.DataFrame(frame), "R² by rank", note, rules=run_starts(table["sample"]))


def latent_test(results: Source) -> Tabular:
    """Arrange the tests for a latent factor."""
    table = results.table("latent_test")
    names = {"returns": "The series", "known": "What the known factors leave"}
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
        "The statistic is the sum of squared autocovariances, over its mean after flipping the "
        "signs of whole periods at random. A small p value is evidence of autocorrelated "
        "structure; it cannot be below 1 / (draws + 1). The test does not see factors that have no "
        "autocorrelation."
    )
    return Tabular(pd.DataFrame(frame), "Is there an autocorrelated latent factor?", note)


def r_squared_gain(results: Source) -> Tabular:
    """Arrange the rolling gains over the pure model and over the known factors alone."""
    table = results.table("r_squared_gain")
    frame = {("", "Ranks"): list(map(pair, table["k"], table["r"]))}
    gains = {"latent_": "Left out, over no factors"}
    if "latent_gain" not in table or not lacks_known_factors(table):
        frame |= _columns(table, "Rolling R²", total=MODELS["known"], pure=MODELS["pure"])
        gains = {
            "": "Over the pure model",
            "left_out_": "Left out, over the pure model",
            "latent_": "Left out, over known alone",
        }
    for prefix, title in gains.items():
        ends = {f"{prefix}gain": "Gain", f"{prefix}lower": "Lower", f"{prefix}upper": "Upper"}
        frame |= _columns(table, title, **ends)
    note = "The 95% intervals are from a block bootstrap. One that holds zero decides nothing."
    return Tabular(pd.DataFrame(frame), "The gain over simpler models", note)


def comparison(results: Source) -> Tabular:
    """Arrange the rival models with their sizes and scores."""
    table = results.table("comparison")
    name = partial(rival_name, layout=Layout.of(table))
    frame = {
        ("", "Family"): [name(FAMILIES.get(each, heading(each))) for each in table["family"]],
        ("", "Model"): table["model"].map(name),
        ("", "Parameters"): table["parameters"].astype("Int64"),
        ("", "Factor values"): table["daily_factors"].astype("Int64"),
        ("", "Matched"): np.where(table["equal_count"] == 1, "yes", ""),
        **_columns(table, "Ordinary R²", in_sample="In sample", holdout="Hold-out"),
        **_columns(
            table, "Left-out R²", in_sample_left_out="In sample", holdout_left_out="Hold-out"
        ),
    }
    note = (
        "Factor values are the numbers that a model uses in each period, known and latent. A "
        "matched model was sized to use about as many as this study's."
    )
    note += only_if("holdout_left_out" in table, f" {_LEFT_OUT}")
    note += estimator_sources(table["model"])
    return Tabular(pd.DataFrame(frame), "Rival models", note, rules=run_starts(table["family"]))


def forecasts(results: Source) -> Tabular:
    """Arrange the forecast scores of the whole panel."""
    table, names = distinct_forecasts(results.table("forecasts"))
    table = table[table["scope"] == "all"]
    frame = {
        ("", "Forecast"): table["information"].map(names),
        ("", "Benchmark"): table["benchmark"].map(BENCHMARKS),
        ("", "R² (%)"): 100 * table["r_squared"].astype(float),
        ("Diebold-Mariano", "Statistic"): table["dm_statistic"],
        ("Diebold-Mariano", "p value"): table["dm_p_value"].map(p_value),
        ("Clark-West", "Statistic"): table["cw_statistic"],
        ("Clark-West", "p value"): table["cw_p_value"].map(p_value),
    }
    note = (
        "The scores are from the hold-out, and both tests are one-sided. That of Diebold and "
        "Mariano (1995) asks whether the forecast was more accurate, and gives any stars. That of "
        "Clark and West (2007) forgives estimation error, so it can reject where R² is negative."
    )
    p_values = {("", "R² (%)"): table["dm_p_value"]}
    return Tabular(pd.DataFrame(frame), "Forecasts one period ahead", note, 2, p_values=p_values)


def forecast_timing(results: Source) -> Tabular:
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
        "one prices only in its next session, which looks like predictability. That would show in "
        "the gain from other regions, whose share is blank where there is no gain."
    )
    return Tabular(pd.DataFrame(frame), "Forecasts and closing times", note, digits=2)


def robustness(results: Source) -> Tabular:
    """Arrange the headline results of each robustness run."""
    table = results.table("robustness")
    in_sample_scores = {"known": "Known", "total": "Total", "pure": "Pure"}
    holdout_scores = {"holdout_total": "Total", "holdout_pure": "Pure"}
    left_out = {"holdout_left_out": "Model", "holdout_pure_left_out": "Pure"}
    if lacks_known_factors(table):
        table = table.drop(columns=["known", *table.filter(like="pure")])
    sides = {"row_distance": "Rows", "column_distance": "Columns"}
    distances = {name: title for name, title in sides.items() if (table[name] > 1e-6).any()}
    frame = {
        ("", "Change"): table["dimension"].map(heading),
        ("", "Variant"): table["variant"].map(estimator_name),
        ("", "Periods"): table["periods"].astype("Int64"),
        ("", "Ranks"): rank_labels(table["estimated_k"], table["estimated_r"]),
        **_columns(table, "In-sample R²", **in_sample_scores),
        **_columns(table, "Hold-out R²", **holdout_scores),
        **_columns(table, "Hold-out, left out", **left_out),
        **_columns(table, "Distance", **distances),
        ("", "p value"): table["latent_p_value"].map(p_value),
    }
    note = (
        "The ranks are those that each run would choose; its R² and loadings use the study's. "
        "Distances are from the study's loadings. The p value tests for autocorrelation before "
        "the latent fit."
    ) + estimator_sources(table["variant"])
    if "pure" in table:
        note += " Known scores the known factors alone, and pure a fit without them."
    return Tabular(pd.DataFrame(frame), "Robustness", note, rules=run_starts(table["dimension"]))


def rank_labels(ks: pd.Series, rs: pd.Series) -> list[str]:
    """Write each pair of ranks, or nothing where a run has none."""
    return ["" if pd.isna(k) else pair(k, r) for k, r in zip(ks, rs, strict=True)]


def _columns(table: pd.DataFrame, span: str, **titles: str) -> dict[tuple[str, str], Any]:
    """Put those of the named columns that `table` has under one heading."""
    return {(span, title): table[name] for name, title in titles.items() if name in table}


def _scaling_note(results: Source) -> str:
    raw = results.fit.sample.scaling is None
    return f"The series and the factors are {only_if(raw, 'not ')}standardized."


def _with_headings(table: pd.DataFrame) -> pd.DataFrame:
    row, column = Layout.of(table).headings
    return table.rename(columns={"row": row, "column": column})


def _rotated(table: pd.DataFrame, side: str) -> Tabular:
    title = f"The rotated {getattr(Layout.of(table), f'{side}_side')} loadings"
    return Tabular(_with_headings(table), title, ROTATED)


def _by_series(table: pd.DataFrame) -> pd.DataFrame:
    """Name a line by its row and its column, where each column has its own coefficients."""
    if "column" not in table:
        return table
    names = table["row"].astype(str) + ", " + table["column"].astype(str)
    return table.assign(row=names).drop(columns="column")


def run_starts(values: pd.Series) -> list[int]:
    """Find the positions at which a new run of equal values starts."""
    return np.cumsum([len(list(run)) for _, run in groupby(values)])[:-1].tolist()
