"""What the forecasts and the runs with other settings say."""

import pandas as pd

from factorgrid.report._exhibits.conditions import (
    has_closing_times,
    has_known_factors,
    has_latent_factors,
)
from factorgrid.report._source import Source
from factorgrid.report._verdicts.finding import Finding, p_equals
from factorgrid.report._wording import LEVEL, counted, heading, percent, period_name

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
    significant, buts = gain > 0 and p < LEVEL, []
    if significant:
        outcome = "beat the training mean"
    else:
        outcome = "are not significantly better than" if gain > 0 else "do not beat"
        outcome += " the training mean"
    evidence = f"Their R² against it is {percent(gain)}"
    if pd.notna(p):
        evidence += f" (one-sided Diebold-Mariano {p_equals(p)})"
    if ("all_regions", "zero") in scores.index:
        against_zero = scores.loc["all_regions", "zero"]["r_squared"]
        evidence += f", and {percent(against_zero)} against zero"
        buts += ["not a forecast of zero"] * bool(against_zero <= 0)
    evidence += "."
    if gain > 0 and has_closing_times(results) and ("own_region", "training_mean") in scores.index:
        own = scores.loc["own_region", "training_mean"]["r_squared"]
        evidence += f" From each region's own past alone it is {percent(own)}"
        if own < 0.99 * gain:
            part = "all" if own <= 0 else f"up to {1 - own / gain:.0%}"
            evidence += f", so {part} of the gain may only reflect different closing times"
        buts += ["mostly through other regions' returns"] * bool(own < gain / 2)
        evidence += "."
    outcome += f", but {buts[0]}" if significant and buts else ""
    unit = period_name(results.panel["time"].values)
    return Finding(f"Forecasts one {unit} ahead {outcome}.", evidence, "Forecasts")


def robustness(results: Source) -> Finding | None:
    """Say how the R² and the loadings move under other settings."""
    if not results.has("robustness"):
        return None
    runs = results.table("robustness").query("dimension != 'baseline'").dropna(subset="total")
    if runs.empty:
        return None
    kind = "left_out" if "holdout_left_out" in runs else "total"
    own, pure = f"holdout_{kind}", "holdout_pure" + "_left_out" * (kind == "left_out")
    held = runs.dropna(subset=own)
    name = f"{'left-out ' * (kind == 'left_out')}R² on the hold-out" if len(held) else ""
    scores = held[own] if len(held) else runs["total"]
    extremes = dict.fromkeys(map(percent, (scores.min(), scores.max())))
    verdict = (
        f"In {counted(len(scores), 'run')} with other settings, the {name or 'R² in sample'} is "
        f"{' to '.join(extremes)}."
    )
    if not has_latent_factors(results):
        return Finding(verdict, "", "Robustness")
    sentences = []
    if len(held) and has_known_factors(results):
        ahead = int((held[own] > held[pure]).sum())
        share = {0: "none", len(held): "all"}.get(ahead, ahead)
        sentences.append(f"The model beats the pure model at the same ranks in {share} of them.")
    distance = runs[["row_distance", "column_distance"]].astype(float).max(axis=1).dropna()
    if len(distance) and distance.max() < 0.005:
        sentences.append("The loadings hardly move in any run.")
    elif len(distance):
        far, worst = int((distance > FAR).sum()), runs.loc[distance.idxmax()]
        how = f"differ widely from the study's in {counted(far, 'run')}," if far else "move"
        how += " most" * (far != 1)
        sentences.append(
            f"The loadings {how} under “{heading(worst['dimension'])}: {worst['variant']}” "
            f"(distance {distance.max():.2f}, where 1 is orthogonal)."
        )
    return Finding(verdict, " ".join(sentences), "Robustness")
