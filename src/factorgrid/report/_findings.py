"""A study's findings in words.

Every verdict here is chosen by the numbers that follow it, so the text holds for any study,
whichever way its results fall. A finding whose table is missing or empty is left out.
"""

from typing import NamedTuple

import pandas as pd

from factorgrid.report._exhibits.catalogue import declared
from factorgrid.report._exhibits.declaration import Verdict
from factorgrid.report._source import Source, is_shown
from factorgrid.report._wording import (
    LEVEL,
    counted,
    heading,
    listed,
    number,
    p_value,
    pair,
    percent,
    period_name,
)

# A row that keeps its group in this share of bootstrap draws is called firm.
FIRM = 0.8
# Loadings at more than this distance from the study's are said to differ widely.
FAR = 0.5
# With fewer periods than this, the default hold-out has under 20.
SHORT = 100


class Finding(NamedTuple):
    """A verdict, the numbers behind it, and the section that shows them."""

    verdict: str
    evidence: str
    section: str


def findings(results: Source) -> list[Finding]:
    """Sum up a study."""
    verdicts = sorted(declared(Verdict), key=lambda verdict: verdict.place)
    ready = (verdict for verdict in verdicts if is_shown(verdict, results))
    return [finding for verdict in ready if (finding := verdict.function(results))]


def convergence(results: Source) -> Finding | None:
    """Warn if an estimate stopped at its iteration limit."""
    fits = {"the model with known factors": results.fit, "the pure model": results.pure}
    stopped = [name for name, each in fits.items() if not each.converged]
    if not stopped:
        return None
    evidence = f"The loadings of {listed(stopped)} were still moving at the iteration limit."
    return Finding("The estimate did not converge.", evidence, "Latent factors")


def short_sample(results: Source) -> Finding | None:
    """Warn that the findings rest on few periods."""
    times = results.panel["time"].values
    if len(times) >= SHORT:
        return None
    evidence = (
        f"It has {counted(len(times), period_name(times))}, and the scores out of sample use only "
        "a part of them. Read the rest as rough."
    )
    return Finding("The sample is short.", evidence, "R²")


def fit(results: Source) -> Finding | None:
    """Give the R² of both models, at the study's ranks if they were scored."""
    if not results.has("r_squared"):
        return None
    (k, r), scores = _scores(results)
    sample = "holdout" if "holdout" in scores.index else scores.index[0]
    where = {"holdout": "on the hold-out", "in_sample": "in sample"}.get(
        sample, "on rolling windows"
    )
    score = scores.loc[sample]
    ranks = pair(k, r) + ("" if (k, r) == results.fit.ranks else ", which are not the fitted ones,")
    verdict = f"At ranks {ranks} the model's R² {where} is {percent(score['total'])}."
    evidence = "It has the known factors alone."
    if k:
        evidence = (
            f"The known factors alone give {percent(score['known'])}, and the pure model at the "
            f"same ranks {percent(score['pure'])}."
        )
    if sample != "in_sample" and "in_sample" in scores.index:
        evidence += f" In sample the model gives {percent(scores.loc['in_sample', 'total'])}."
    return Finding(verdict, evidence + _gain(results, k, r), "R²")


def fair_comparison(results: Source) -> Finding | None:
    """Say whether a model with about as many factor values does better."""
    if not results.has("comparison"):
        return None
    table = results.table("comparison")
    score = "holdout" if table["holdout"].notna().any() else "in_sample"
    table = table.dropna(subset=score)
    own, others = table[table["family"] == "study"], table[table["family"] != "study"]
    rivals = others[others["equal_count"] == 1]
    if own.empty or rivals.empty:
        return None
    ours = own.iloc[0]
    better = int((rivals[score].round(3) > round(ours[score], 3)).sum())
    unit = period_name(results.panel["time"].values)
    verdict = (
        f"With about as many factor values a {unit}, another model does better."
        if better
        else f"No model with about as many factor values a {unit} does better."
    )
    ranked = rivals.sort_values(score, ascending=False, kind="stable")
    # The pure model is the paper's own benchmark, so its best is named too, if it fits the verdict.
    named = pd.concat([ranked.head(1), ranked[ranked["family"] == "pure"].head(1)])
    if better:
        named = named[named[score].round(3) > round(ours[score], 3)]
    scores = [
        f"{percent(rival[score])} for “{rival['model']}”"
        for _, rival in named.drop_duplicates("model").iterrows()
    ]
    # Estimated ranks are chosen again on the training periods, and can come out differently.
    ranks = pair(ours["k"], ours["r"])
    at = "" if ranks == pair(*results.fit.ranks) else f", at the training periods' ranks {ranks},"
    evidence = (
        f"This model{at} uses {ours['daily_factors']:.0f}, and its "
        f"{'hold-out' if score == 'holdout' else 'in-sample'} R² is {percent(ours[score])}, "
        f"against {listed(scores)}. It is beaten by {better or 'none'} of "
        f"{counted(len(rivals), 'matched model')}."
    )
    return Finding(verdict, evidence, "R²")


def latent_factors(results: Source) -> Finding | None:
    """Say whether the test finds a latent factor, and whether the fit leaves one over."""
    if not results.has("latent_test"):
        return None
    p = results.table("latent_test").dropna(subset="p_value").set_index("tested")["p_value"]
    if "known" not in p:
        return None
    found = p["known"] <= LEVEL
    verdict = (
        "The known factors leave autocorrelated structure behind."
        if found
        else "There is no evidence of an autocorrelated latent factor."
    )
    evidence = f"The sign-flip test gives {_p(p['known'])}"
    if found and "fit" in p and min(results.fit.ranks):
        leaves = "some is left" if p["fit"] <= LEVEL else "none is found"
        evidence += f"; after the fit at {pair(*results.fit.ranks)}, {leaves} ({_p(p['fit'])})"
    evidence += "."
    if not found and min(results.fit.ranks):
        evidence += " The loadings and groups may then describe noise."
    if results.fit.options.ranks is None:
        evidence += f" The ranks {pair(*results.fit.ranks)} were estimated."
    elif results.has("robustness"):
        baseline = results.table("robustness").query("dimension == 'baseline'")
        for k, r in baseline[["estimated_k", "estimated_r"]].dropna().to_numpy():
            evidence += f" The rank rule chooses {pair(k, r)}"
            same = (k, r) == results.fit.ranks
            evidence += (
                ", as the study does." if same else f"; the study sets {pair(*results.fit.ranks)}."
            )
    return Finding(verdict, evidence, "Latent factors")


def groups(results: Source) -> Finding | None:
    """Say how firm the groups are, and how far they follow the industries."""
    if not results.has("group_stability"):
        return None
    table = results.table("group_stability").dropna(subset="stability")
    count, firm = table["group"].nunique(), int((table["stability"] >= FIRM).sum())
    if count < 2:
        return None
    share = firm / len(table)
    quality = (
        "are firm" if share >= 0.8 else "are only partly firm" if share >= 0.5 else "are not firm"
    )
    evidence = (
        f"Of {counted(len(table), 'row')}, {firm:,} stay{'s' * (firm == 1)} in the same group in "
        f"at least {FIRM:.0%} of bootstrap draws."
    )
    if results.has("silhouette"):
        for index in results.table("silhouette").query("chosen == 1")["adjusted_rand"].dropna():
            evidence += (
                f" Agreement with the industries is {number(index, 2)} (adjusted Rand index: 0 is "
                "chance, 1 is perfect)."
            )
    return Finding(f"The {count} groups {quality}.", evidence, "Groups")


def forecasts(results: Source) -> Finding | None:
    """Say whether the forecasts beat the training mean, and what other regions add."""
    if not results.has("forecasts"):
        return None
    table = results.table("forecasts").query("scope == 'all'").dropna(subset="r_squared")
    scores = table.set_index(["information", "benchmark"])
    if ("all_regions", "training_mean") not in scores.index:
        return None
    main = scores.loc["all_regions", "training_mean"]
    gain, unit = main["r_squared"], period_name(results.panel["time"].values)
    if gain <= 0:
        outcome = "do not beat the training mean"
    elif main["dm_p_value"] < LEVEL:
        outcome = "beat the training mean"
    else:
        outcome = "are not significantly better than the training mean"
    evidence = f"Their R² against it is {percent(gain)}"
    if pd.notna(main["dm_p_value"]):
        evidence += f" (Diebold-Mariano {_p(main['dm_p_value'])})"
    if ("all_regions", "zero") in scores.index:
        evidence += f", and {percent(scores.loc['all_regions', 'zero']['r_squared'])} against zero"
    evidence += "."
    if gain > 0 and ("own_region", "training_mean") in scores.index:
        own, p = scores.loc["own_region", "training_mean"][["r_squared", "dm_p_value"]]
        evidence += f" From each region's own past alone it is {percent(own)}"
        evidence += f" ({_p(p)})" if own > 0 and pd.notna(p) else ""
        if own < gain and unit == "day":
            part = "all" if own <= 0 else f"up to {1 - own / gain:.0%}"
            evidence += f", so {part} of the gain may only reflect different closing times"
            if outcome.startswith("beat") and own < gain / 2:
                outcome += ", but mostly through other regions' returns"
        evidence += "."
    return Finding(f"Forecasts one {unit} ahead {outcome}.", evidence, "Forecasts")


def robustness(results: Source) -> Finding | None:
    """Say how the R² and the loadings move under other settings."""
    if not results.has("robustness"):
        return None
    runs = results.table("robustness").query("dimension != 'baseline'").dropna(subset="total")
    if runs.empty:
        return None
    low, high = percent(runs["total"].min()), percent(runs["total"].max())
    verdict = (
        f"In {counted(len(runs), 'run')} with other settings, in-sample R² is "
        f"{low if low == high else f'{low} to {high}'}."
    )
    sentences = []
    held = runs.dropna(subset=["holdout_total", "holdout_pure"])
    if len(held) and min(results.fit.ranks):
        ahead = int((held["holdout_total"] > held["holdout_pure"]).sum())
        sentences.append(
            f"The model beats the pure model at the same ranks on {ahead} of "
            f"{counted(len(held), 'hold-out')}."
        )
    distance = runs[["row_distance", "column_distance"]].astype(float).max(axis=1).dropna()
    if len(distance) and min(results.fit.ranks):
        far, worst = int((distance > FAR).sum()), runs.loc[distance.idxmax()]
        variant = f"“{heading(worst['dimension'])}: {worst['variant']}”"
        sentences.append(
            f"The loadings differ widely from the study's in {counted(far, 'run')}, most under "
            f"{variant} (distance {distance.max():.2f}, where 1 is orthogonal)."
            if far
            else f"The loadings move most under {variant} (distance {distance.max():.2f}, where 1 "
            "is orthogonal)."
        )
    return Finding(verdict, " ".join(sentences), "Robustness")


def coefficient_summary(results: Source) -> str:
    """Describe each known factor's coefficients."""
    table = results.fit.coefficients
    errors = results.table("standard_errors") if results.has("standard_errors") else None
    sentences = []
    for factor, values in table.items():
        low, mean, high = (number(v, 2) for v in (values.min(), values.mean(), values.max()))
        sentence = f"The coefficients of {factor} run from {low} to {high}, with a mean of {mean}"
        if errors is not None:
            clear = int((errors.loc[errors["factor"] == factor, "p_value"] < LEVEL).sum())
            verb = "differs" if clear == 1 else "differ"
            sentence += f"; {clear:,} of {len(values):,} {verb} from zero at the {LEVEL:.0%} level"
        sentences.append(sentence + ".")
    return " ".join(sentences)


def loading_summary(results: Source) -> str:
    """Name the regions that carry most of each model's first column factor."""
    sentences = []
    for opening, each in (("With known factors", results.fit), ("In the pure model", results.pure)):
        if min(each.ranks) and len(each.column_loadings) > 1:
            shares = (each.column_loadings.iloc[:, 0] ** 2).sort_values(ascending=False)
            leading = shares.iloc[: int((shares.cumsum() < 0.75).sum()) + 1]
            verb = "carries" if len(leading) == 1 else "carry"
            sentences.append(
                f"{opening}, the first column factor is spread over most regions; "
                f"{shares.index[0]} has the largest share, {shares.iloc[0]:.0%}."
                if len(leading) > len(shares) / 2
                else f"{opening}, {listed(leading.index)} {verb} {leading.sum():.0%} of the first "
                "column factor's squared loadings."
            )
    return " ".join(sentences)


def _scores(results: Source) -> tuple[tuple[int, int], pd.DataFrame]:
    """Find known, total and pure by sample: at the fitted ranks if scored, else at the first."""
    table, ranks = results.table("r_squared"), results.fit.ranks
    by_ranks = {kr: part.set_index("sample") for kr, part in table.groupby(["k", "r"], sort=False)}
    first = next(iter(by_ranks))
    if ranks in by_ranks:
        return ranks, by_ranks[ranks]
    if results.has("comparison"):
        models = results.table("comparison")
        same = (models["k"] == ranks[0]) & (models["r"] == ranks[1])
        models = models[same | (models["family"] == "known")].drop_duplicates("family")
        names = {"study": "total", "known": "known", "pure": "pure"}
        scores = models.set_index("family")[["in_sample", "holdout"]].T.rename(columns=names)
        if set(names.values() if ranks[0] else ["total"]) <= set(scores.columns):
            return ranks, scores.dropna(subset="total")
    return first, by_ranks[first]


def _gain(results: Source, k: int, r: int) -> str:
    if not (k and results.has("r_squared_gain")):
        return ""
    table = results.table("r_squared_gain").dropna(subset=["gain", "lower", "upper"])
    chosen = table[(table["k"] == k) & (table["r"] == r)]
    if chosen.empty:
        return ""
    gain, lower, upper = 100 * chosen[["gain", "lower", "upper"]].to_numpy()[0]
    interval = f"95% interval {number(lower, 1)} to {number(upper, 1)}"
    if lower <= 0 <= upper:
        return f" On rolling windows neither model is clearly better (gain in points: {interval})."
    side = "ahead of" if lower > 0 else "behind"
    return (
        f" On rolling windows it is {side} the pure model, with a gain of {number(gain, 1)} points "
        f"({interval})."
    )


def _p(value: float) -> str:
    text = p_value(value)
    return (f"p {text}" if text.startswith("<") else f"p = {text}").replace(
        " ", "\N{NO-BREAK SPACE}"
    )
