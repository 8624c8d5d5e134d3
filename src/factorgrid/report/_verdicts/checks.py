"""What the forecasts and the runs with other settings say."""

import pandas as pd

from factorgrid.report._exhibits.conditions import (
    has_closing_times,
    has_known_factors,
    has_latent_factors,
)
from factorgrid.report._source import Source
from factorgrid.report._verdicts.finding import Finding, p_equals
from factorgrid.report._wording import LEVEL, counted, heading, only_if, percent, percent_range

# Loadings at more than this distance from the study's are said to differ widely.
FAR = 0.5


def forecasts(results: Source) -> Finding | None:
    """Say whether the forecasts beat the training mean, and what other regions add."""
    if not results.has("forecasts"):
        return None
    table = results.table("forecasts").query("scope == 'all'").dropna(subset="r_squared")
    scores = table.set_index(["information", "benchmark"])
    if ("all_regions", "training_mean") not in scores.index:
        return None
    gain, p = scores.loc["all_regions", "training_mean"][["r_squared", "dm_p_value"]]
    significant, caveats = gain > 0 and p < LEVEL, []
    outcome = "are not significantly better than" if gain > 0 else "do not beat"
    outcome = f"{'beat' if significant else outcome} the training mean"
    evidence = f"Their R² against it is {percent(gain)}"
    if pd.notna(p):
        evidence += f" (one-sided Diebold-Mariano {p_equals(p)})"
    if ("all_regions", "zero") in scores.index:
        against_zero = scores.loc["all_regions", "zero"]["r_squared"]
        evidence += f", and {percent(against_zero)} against zero"
        if against_zero <= 0:
            caveats.append("not a forecast of zero")
    evidence += "."
    if gain > 0 and has_closing_times(results) and ("own_region", "training_mean") in scores.index:
        own = scores.loc["own_region", "training_mean"]["r_squared"]
        evidence += f" From each region's own past alone it is {percent(own)}"
        if own < 0.99 * gain:
            part = "all" if own <= 0 else f"up to {1 - own / gain:.0%}"
            evidence += f", so {part} of the gain may only reflect different closing times"
        if own < gain / 2:
            caveats.append("mostly through other regions' returns")
        evidence += "."
    outcome += f", but {caveats[0]}" if significant and caveats else ""
    return Finding(f"Forecasts one {results.period} ahead {outcome}.", evidence, "Forecasts")


def robustness(results: Source) -> Finding | None:
    """Say how the R² and the loadings move under other settings."""
    if not results.has("robustness"):
        return None
    runs = results.table("robustness").query("dimension != 'baseline'").dropna(subset="total")
    if runs.empty:
        return None
    own, pure, name = "holdout_total", "holdout_pure", "R² on the hold-out"
    if "holdout_left_out" in runs:
        own, pure, name = "holdout_left_out", "holdout_pure_left_out", f"left-out {name}"
    with_holdout = runs.dropna(subset=own)
    scores, name = (
        (with_holdout[own], name) if len(with_holdout) else (runs["total"], "R² in sample")
    )
    verdict = (
        f"In {counted(len(scores), 'run')} with other settings, the {name} is "
        f"{percent_range(scores)}."
    )
    if not has_latent_factors(results):
        return Finding(verdict, "", "Robustness")
    sentences = []
    if len(with_holdout) and has_known_factors(results):
        ahead = int((with_holdout[own] > with_holdout[pure]).sum())
        share = {0: "none", len(with_holdout): "all"}.get(ahead, ahead)
        sentences.append(f"The model beats the pure model at the same ranks in {share} of them.")
    distance = runs[["row_distance", "column_distance"]].astype(float).max(axis=1).dropna()
    if len(distance) and distance.max() < 0.005:
        sentences.append("The loadings hardly move in any run.")
    elif len(distance):
        far, worst = int((distance > FAR).sum()), runs.loc[distance.idxmax()]
        how = f"differ widely from the study's in {counted(far, 'run')}," if far else "move"
        how += only_if(far != 1, " most")
        sentences.append(
            f"The loadings {how} under “{heading(worst['dimension'])}: {worst['variant']}” "
            f"(distance {distance.max():.2f}, where 1 is orthogonal)."
        )
    return Finding(verdict, " ".join(sentences), "Robustness")
