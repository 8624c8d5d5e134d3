"""How well the study's model does, by itself and against its rivals.

Both are judged by the left-out R². Tables of the first release lack it, and give the ordinary one.
"""

import pandas as pd

from factorgrid.report._exhibits.conditions import (
    has_known_factors,
    has_several_columns,
    has_two_models,
)
from factorgrid.report._source import Source
from factorgrid.report._verdicts.finding import Finding, in_points, rolling_gains
from factorgrid.report._wording import (
    counted,
    explains,
    inflect,
    is_the_studys_model,
    latent_count,
    only_if,
    pair,
    percent,
    percent_range,
    rival_name,
)

# With fewer periods than this, the default hold-out has under 20.
SHORT = 100
_WHERE = {"holdout": "on the hold-out", "rolling": "on rolling windows", "in_sample": "in sample"}
_OTHER_RANKS = " (not the fitted ranks)"


def short_sample(results: Source) -> Finding | None:
    """Warn that the findings rest on few periods."""
    periods = results.panel.sizes["time"]
    if periods >= SHORT:
        return None
    evidence = f"It has {counted(periods, results.period)}, so read the findings as rough."
    return Finding("The sample is short.", evidence, "R²")


def fit(results: Source) -> Finding | None:
    """Say how much the study's own model explains, and what that model and that score are."""
    if not results.has("r_squared"):
        return None
    ranks, remark, sample, score = own_scores(results)
    share = score.get("left_out", score["total"])
    verdict = f"This model {explains(share)} of the variance of {results.layout.value}s"
    if ranks[0] and has_known_factors(results):
        verdict += f", against {percent(score['known'])} for its known factors alone"
    if has_two_models(results):  # the opening has the same figures for the selected one
        pooled = has_known_factors(results) and has_several_columns(results)
        pooled &= results.fit.options.exposures == "common"
        verdict += ". These figures are for the study's own model"
        verdict += only_if(pooled, f", in which each {results.layout.row} has one set of betas")
    evidence = (
        "It is the model of Hui, Zhang and Huang (2024), as the study file sets it, with "
        f"{latent_size(results, ranks)}{remark}. {score_meaning(sample, 'left_out' in score)}"
    )
    return Finding(f"{verdict}.", evidence, "R²")


def against_pure(results: Source) -> Finding | None:
    """Compare the study's model with the pure model, as the paper does."""
    if not (results.has("r_squared") and has_known_factors(results)):
        return None
    ranks, remark, _, score = own_scores(results)
    if not ranks[0]:
        return None
    own, pure = ("left_out", "pure_left_out") if "left_out" in score else ("total", "pure")
    verdict = (
        f"The pure model, which has no known factors, {explains(score[pure])} at the same "
        f"ranks, against {percent(score[own])}."
    )
    lead = _lead_over_pure(results) if remark != _OTHER_RANKS else ""
    ordinary = (
        f"By the paper's ordinary R², in which a series also helps to explain itself, they score "
        f"{percent(score['pure'])} and {percent(score['total'])}."
    )
    return Finding(verdict, f"{lead} {only_if(own != 'total', ordinary)}".strip(), "R²")


def latent_size(results: Source, ranks: tuple[int, int]) -> str:
    """Say how many latent factors a model has, and so what its ranks and its rows are."""
    layout, (k, r) = results.layout, ranks
    if not k or layout.is_market:
        return latent_count(k)
    slots = only_if(not layout.is_grid, " (slots that each region fills with one series)")
    return (
        f"ranks {pair(k, r)}: {latent_count(k)} along the {layout.rows}{slots} and {r} "
        f"along the {layout.column}s"
    )


def score_meaning(sample: str, left_out: bool = True) -> str:
    """Explain the score, and the periods on which it was taken."""
    score = "left-out R², which explains each series from the others," if left_out else "R²"
    aside = only_if(sample == "holdout", ": the last periods, which are kept out of the fit")
    return f"The score is the {score} {_WHERE[sample]}{aside}."


def own_scores(results: Source) -> tuple[tuple[int, int], str, str, pd.Series]:
    """Give the study's ranks, a remark on them, a sample (out of sample if any) and its R²."""
    ranks, remark, scores = _scores_by_sample(results)
    sample = next(name for name in _WHERE if name in scores.index)
    return ranks, remark, sample, scores.loc[sample]


def fair_comparison(results: Source) -> Finding | None:
    """Say whether a different model, with no more factor values, does better."""
    if not results.has("comparison"):
        return None
    table = results.table("comparison")
    sample = "holdout" if table["holdout"].notna().any() else "in_sample"
    score = f"{sample}_left_out" if f"{sample}_left_out" in table else sample
    table = table.dropna(subset=score).sort_values(score, ascending=False, kind="stable")
    own = table["family"] == "study"
    if not own.any():
        return None
    ours = table[own].iloc[0]
    same = ~own & is_the_studys_model(table)
    rivals = table[~own & ~same & (table["daily_factors"] <= ours["daily_factors"])]
    if rivals.empty:
        return None
    # Scores that print alike are a tie.
    better = sum(
        each > ours[score] and percent(each) != percent(ours[score]) for each in rivals[score]
    )
    unit, best = results.period, rivals.iloc[0]
    name = rival_name(best["model"], results.layout)
    verdict = (
        f"“{name}” does better than the study's model, with no more factor values a {unit}."
        if better
        else "None of the rival models tried does better than the study's."
    )
    evidence = (
        f"The best rival, “{name}”, has "
        f"{'an' if score == sample else 'a left-out'} R² of {percent(best[score])} "
        f"{_WHERE[sample]}, against {percent(ours[score])}."
    )
    if better and len(rivals) > 1:
        evidence += (
            f" Of {counted(len(rivals), 'rival')}, {better} {inflect(better, 'is', 'are')} ahead."
        )
    if same.any():
        scores = percent_range(table.loc[same, score])
        evidence += f" Under other estimators the study's model gives {scores}."
    return Finding(verdict, evidence, "R²")


def _scores_by_sample(results: Source) -> tuple[tuple[int, int], str, pd.DataFrame]:
    """Return the ranks to report, a remark on how they were chosen, and their scores by sample."""
    table, ranks = results.table("r_squared"), results.fit.ranks
    by_ranks = {kr: part.set_index("sample") for kr, part in table.groupby(["k", "r"], sort=False)}
    # Ranks chosen on all periods leak the hold-out. The comparison chooses its ranks before it.
    chosen = results.fit.options.ranks is None
    if (chosen or ranks not in by_ranks) and (compared := _from_comparison(results)):
        early = chosen and "holdout" in compared[1].index
        return compared[0], only_if(early, ", chosen on earlier periods"), compared[1]
    if ranks in by_ranks:
        return ranks, only_if(chosen, ", chosen on all periods"), by_ranks[ranks]
    first = next(iter(by_ranks))
    return first, _OTHER_RANKS, by_ranks[first]


def _from_comparison(results: Source) -> tuple[tuple[int, int], pd.DataFrame] | None:
    """Read the study's ranks and scores from ``comparison.csv``, in the form of ``r_squared``."""
    if not results.has("comparison"):
        return None
    table = results.table("comparison")
    if not (table["family"] == "study").any():
        return None
    k, r = table.loc[table["family"] == "study", ["k", "r"]].iloc[0]
    alike = ((table["k"] == k) & (table["r"] == r)) | (table["family"] == "known")
    models = table[alike].drop_duplicates("family").set_index("family")
    if k and has_known_factors(results) and not {"known", "pure"} <= set(models.index):
        return None
    places = {
        "total": ("study", ""),
        "known": ("known", ""),
        "pure": ("pure", ""),
        "left_out": ("study", "_left_out"),
        "pure_left_out": ("pure", "_left_out"),
    }
    scores = {
        name: {sample: models.loc[family, sample + kind] for sample in ("in_sample", "holdout")}
        for name, (family, kind) in places.items()
        if family in models.index and f"holdout{kind}" in models
    }
    return (int(k), int(r)), pd.DataFrame(scores).dropna(subset="total")


def _lead_over_pure(results: Source) -> str:
    gains = rolling_gains(results, "left_out_gain", "left_out_lower", "left_out_upper")
    if gains is None and (gains := rolling_gains(results, "gain", "lower", "upper")) is None:
        return ""
    gain, lower, upper = gains
    if lower > 0:
        return f"Refitted as time passes, it trails by {in_points(*gains)}."
    if upper < 0:
        return f"Refitted as time passes, it leads by {in_points(-gain, -upper, -lower)}."
    return (
        f"Refitted as time passes, neither is clearly better: they differ by {in_points(*gains)}."
    )
