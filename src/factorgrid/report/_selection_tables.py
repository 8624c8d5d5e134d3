"""The tables about the selected model, arranged for reading."""

from typing import Any

import pandas as pd

from factorgrid.analysis.groups._factor_portfolios import NamedFactors
from factorgrid.analysis.validation._candidates import best_of_each
from factorgrid.report._arrangement import ROTATED, Tabular
from factorgrid.report._exhibits.conditions import has_known_factors
from factorgrid.report._source import Source
from factorgrid.report._wording import counted, estimator_name, estimator_sources, only_if, pair

MODELS = {
    "selected": "Selected",
    "study": "This study's",
    "known": "Known factors alone",
    "pure": "Pure model, selected",
    "pca": "Vector PCA, selected",
    "separate": "A fit to each {column}",
    "ridge": "Ridge regression",
    "covariance": "From the covariance",
}
_SPREAD = {"left_out": "Mean", "lowest": "Lowest", "highest": "Highest"}
_ROWS = {
    "as_given": "As given",
    "within_industries": "Shuffled within industries",
    "across_all": "Shuffled across all rows",
}


def holdout_comparison(results: Source) -> pd.DataFrame:
    """Read ``selected_comparison.csv``, whose counts are blank for some rivals."""
    table = results.table("selected_comparison")
    counts = table.columns.intersection(["row_groups", "k", "r", "parameters"])
    return table.astype(dict.fromkeys(counts, "Int64")).astype(dict.fromkeys(counts, object))


def comparison(results: Source) -> Tabular:
    """Arrange the selected model and its rivals."""
    table = holdout_comparison(results)
    repeated = table.duplicated(["method", "exposures", "row_groups", "k", "r", "left_out"])
    table = table[~(repeated & (table["model"] == "study"))]  # as it is with `select`
    others = table["model"] != "selected"
    frame = {
        ("", "Model"): table["model"].map(MODELS).map(results.layout.fill),
        ("", "Specification"): [_specification(line) for line in table.itertuples()],
        ("", "Parameters"): table["parameters"],
        ("Hold-out R²", "Ordinary"): table["total"],
        ("Hold-out R²", "Left-out"): table["left_out"],
        ("The selected model's lead", "Left-out"): table["lead"].where(others),
        ("The selected model's lead", "Lower"): table["lower"].where(others),
        ("The selected model's lead", "Upper"): table["upper"].where(others),
    }
    if table["left_out"].isna().all():
        sizes = {name: values for (upper, name), values in frame.items() if not upper}
        return Tabular(pd.DataFrame(sizes), "The selected model and its rivals")
    note = (
        "Compare the left-out R², which predicts each series from the others. The ordinary one "
        "favours any model with more factors. The lead has a 95% block-bootstrap interval."
    ) + only_if(has_known_factors(results), " All but the pure model are given the known factors.")
    note += estimator_sources(table.loc[table["model"] != "pca", "method"])
    if table["row_groups"].any():
        note += " Loadings by industry follow Chen, Tsay and Chen (2020)."
    return Tabular(pd.DataFrame(frame), "The selected model on the hold-out", note)


def candidates(results: Source) -> Tabular:
    """Arrange every kind of model that was tried, at its best ranks."""
    table = best_of_each(results.table("rank_scores"))
    frame = {
        "Method": table["method"].map(estimator_name),
        "Exposures": table["exposures"],
        "Row loadings": ["by industry" if count else "free" for count in table["row_groups"]],
        "Best ranks": list(map(pair, table["k"], table["r"])),
        "Parameters": table["parameters"],
        "Left-out R²": table["left_out"],
    }
    note = "The scores are from the validation periods, on which the winner was chosen."
    return Tabular(pd.DataFrame(frame), "The candidates", note + estimator_sources(table["method"]))


def placebo(results: Source) -> Tabular:
    """Arrange the scores after the series were reassigned to rows."""
    table = results.table("placebo")
    frame = {
        ("", "Model"): table["model"].map(MODELS),
        ("", "Rows"): table["rows"].map(_ROWS),
        ("", "Draws"): table["draws"],
        ("", "Ordinary R²"): table["total"],
        **{("Left-out R²", title): table[name] for name, title in _SPREAD.items()},
    }
    note = "Each draw reassigns every column's series at random, refits, and scores the hold-out."
    return Tabular(pd.DataFrame(frame), "A placebo for the grid", note)


def factor_names(results: Source) -> Tabular:
    """Name each of the selected model's rotated factors, from the strongest."""
    rows = NamedFactors(results.selected, results.panel).rows
    frame = {
        "Factor": rows.numbers,
        "Name": rows.names,
        "Share named (%)": [100 * each.share for each in rows.meanings],
        "Largest loadings": [", ".join(each.leaders) for each in rows.meanings],
        "Strength (%)": 100 * rows.strengths,
    }
    note = (
        "A factor's name accounts for the share named of its squared loadings. Where no "
        "short name accounts for half, the factor is called a mix. Strength is its share of the "
        "latent factors' variance. The numbers are those of the tables of loadings, where a "
        "factor may have the opposite sign."
    )
    return Tabular(pd.DataFrame(frame), f"What each {results.layout.row_side} factor is", note, 0)


def members(results: Source) -> Tabular:
    """List each row's group, its stability and its largest loading."""
    table = results.table("selected_groups")
    loadings = results.table("selected_row_loadings").set_index("row").loc[table["row"]]
    frame = table[["row", "group"]].set_axis([results.layout.headings[0], "Group"], axis=1)
    frame["Stability (%)"] = 100 * table["stability"].astype(float)
    frame["Largest loading on"] = loadings.abs().idxmax(axis=1).to_numpy()
    note = "Stability is the share of bootstrap draws in which the row stays in its group."
    return Tabular(frame, "The members of the selected model's groups", note, digits=0)


def column_loadings(results: Source) -> Tabular:
    """Arrange the rotated column loadings; with r = q any basis is as good, so there are none."""
    table = results.table("selected_column_loadings")
    layout = results.layout
    table = table.rename(columns={"column": layout.headings[1]})
    estimated = 0 < table.shape[1] - 1 < len(table)
    title = f"The selected model's {layout.column_side} loadings"
    return Tabular(table if estimated else table[:0], title, ROTATED)


def _specification(line: Any) -> str:
    if pd.isna(line.k):
        return ""
    own = only_if(line.exposures == "column", ", own exposures")
    if line.model == "pca":
        return counted(line.k, "component") + own
    if not line.k:
        return f"no latent factor{own}"
    by_industry = only_if(line.row_groups, ", loadings by industry")
    return f"{estimator_name(line.method)} {pair(line.k, line.r)}{own}{by_industry}"
