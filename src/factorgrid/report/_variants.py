"""A study's own variants, side by side."""

import pandas as pd

from factorgrid.report._arrangement import Tabular, rank_labels, run_starts
from factorgrid.report._source import Source
from factorgrid.report._verdicts.checks import FAR
from factorgrid.report._verdicts.finding import Finding
from factorgrid.report._wording import counted, only_if, p_value, percent, percent_range

_SCORES = {
    "known": "Known factors",
    "total": "Model",
    "pure": "Pure model",
    "holdout_total": "Model, hold-out",
    "holdout_left_out": "Model, hold-out, left out",
}


def table(results: Source) -> Tabular:
    """Arrange a column for each variant: its size, mean coefficients, scores and distances."""
    lines = results.table("variants").set_index("variant")
    factors = lines.loc[:, "reason":].iloc[:, 1:]  # the columns after "reason"
    sides = results.layout.headings
    scores = lines[list(_SCORES)].drop(columns=[] if factors.size else ["known", "pure"])
    blocks = {
        "Sample": {
            "Periods": lines["periods"].astype("Int64"),
            "Rows": lines["rows"].astype("Int64"),
        },
        "Latent factors": {
            "Ranks fitted": rank_labels(lines["k"], lines["r"]),
            "Ranks estimated": rank_labels(lines["estimated_k"], lines["estimated_r"]),
            "p value": lines["latent_p_value"].map(p_value),
        },
        "Mean coefficient": factors,
        "R²": scores.rename(columns=_SCORES),
        "Distance": {f"{sides[0]} loadings": lines["row_distance"]},
    }
    if results.panel.sizes["column"] > 1:
        blocks["Distance"][f"{sides[1]} loadings"] = lines["column_distance"]
    rows = [[block, name, *part[name]] for block, part in blocks.items() for name in part]
    frame = pd.DataFrame(rows, columns=["", " ", *lines.index], dtype=object)
    note = (
        "Each column is the study with some settings changed. The coefficients are standardized. "
        "The p value tests for an autocorrelated latent factor. A distance from the baseline's "
        "loadings is 0 for the same space and 1 for an orthogonal one, on the labels of both."
    )
    note += "".join(f" “{name}”: {why}" for name, why in lines["reason"].items() if why)
    return Tabular(
        frame,
        "Variants of the study",
        note,
        rules=run_starts(frame[""]),
        data="The baseline's data",
    )


def finding(results: Source) -> Finding | None:
    """Say how the R² ranges over the variants, and which of them move the loadings."""
    lines = results.table("variants").set_index("variant")
    fitted = lines[1:].dropna(subset="total")
    if fitted.empty:
        return None
    variants = counted(len(fitted), "variant")
    verdict = (
        f"In {variants}, the R² in sample is {percent_range(fitted['total'])}, "
        f"against the baseline's {percent(lines['total'].iloc[0])}."
    )
    far = fitted.index[fitted[["row_distance", "column_distance"]].max(axis=1) > FAR]
    evidence = f"The loadings differ widely from the baseline's in “{'”, “'.join(far)}”."
    return Finding(verdict, only_if(len(far), evidence), "Variants")
