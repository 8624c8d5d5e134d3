"""How well the study's model does, by itself and against its rivals.

Both are judged by the left-out R². Tables of the first release lack it, and give the ordinary one.
"""

import pandas as pd

from factorgrid.report._exhibits.declaration import has_known_factors
from factorgrid.report._sides import Sides
from factorgrid.report._source import Source
from factorgrid.report._verdicts.finding import Finding, in_points, rolling_gains
from factorgrid.report._wording import (
    counted,
    is_the_studys_model,
    listed,
    pair,
    percent,
    period_name,
)

# With fewer periods than this, the default hold-out has under 20.
SHORT = 100
_WHERE = {"holdout": "on the hold-out", "rolling": "on rolling windows", "in_sample": "in sample"}
_OTHER_RANKS = ", which are not the fitted ones,"


def short_sample(results: Source) -> Finding | None:
    """Warn that the findings rest on few periods."""
    times = results.panel["time"].values
    if len(times) >= SHORT:
        return None
    evidence = f"It has {counted(len(times), period_name(times))}, so read the findings as rough."
    return Finding("The sample is short.", evidence, "R²")


def fit(results: Source) -> Finding | None:
    """Give the R² of the model and of its parts."""
    if not results.has("r_squared"):
        return None
    ranks, remark, scores = _scores(results)
    sample = next(name for name in _WHERE if name in scores.index)
    score, known = scores.loc[sample], has_known_factors(results)
    left_out = "left_out" in scores
    own, pure = ("left_out", "pure_left_out") if left_out else ("total", "pure")
    verdict = (
        f"At ranks {pair(*ranks)}{remark} the study's {'left-out ' * left_out}R² {_WHERE[sample]} "
        f"is {percent(score[own])}."
    )
    sentences = []
    if not ranks[0]:
        sentences.append("It has the known factors alone." if known else "It has no factors.")
    elif known:
        sentences.append(
            f"The known factors alone give {percent(score['known'])}, and the pure model at the "
            f"same ranks {percent(score[pure])}."
        )
        sentences.append(_lead_over_pure(results) if remark != _OTHER_RANKS else "")
    others = [name for name in (sample, "in_sample") if name in scores.index]
    others = list(dict.fromkeys(others))[not (left_out and ranks[0]) :]
    if others:
        given = (f"{percent(scores.loc[name, 'total'])} {_WHERE[name]}" for name in others)
        sentences.append(f"The ordinary R² is {listed(given)}.")
    return Finding(verdict, " ".join(filter(None, sentences)), "R²")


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
    unit, best = period_name(results.panel["time"].values), rivals.iloc[0]
    verdict = (
        f"With no more factor values a {unit}, another model does better than the study's."
        if better
        else "None of the rival models tried does better than the study's."
    )
    evidence = (
        f"The best rival, “{Sides.of(results.panel).say(best['model'])}”, has "
        f"{'an' if score == sample else 'a left-out'} R² of {percent(best[score])} "
        f"{_WHERE[sample]}, against {percent(ours[score])}."
    )
    if better and len(rivals) > 1:
        verb = "is" if better == 1 else "are"
        evidence += f" Of {counted(len(rivals), 'rival')}, {better} {verb} ahead."
    if same.any():
        scores = table.loc[same, score]
        extremes = dict.fromkeys(map(percent, (scores.min(), scores.max())))
        evidence += f" Under other estimators the study's model gives {' to '.join(extremes)}."
    return Finding(verdict, evidence, "R²")


def _scores(results: Source) -> tuple[tuple[int, int], str, pd.DataFrame]:
    """Find the ranks to speak of, what must be said of them, and their scores by sample."""
    table, ranks = results.table("r_squared"), results.fit.ranks
    by_ranks = {kr: part.set_index("sample") for kr, part in table.groupby(["k", "r"], sort=False)}
    # Ranks chosen on all periods have seen the hold-out. The comparison's have not.
    chosen = results.fit.options.ranks is None
    if (chosen or ranks not in by_ranks) and (compared := _from_comparison(results)):
        early = chosen and "holdout" in compared[1].index
        return compared[0], ", chosen before the hold-out," * early, compared[1]
    if ranks in by_ranks:
        return ranks, ", chosen on all periods," * chosen, by_ranks[ranks]
    first = next(iter(by_ranks))
    return first, _OTHER_RANKS, by_ranks[first]


def _from_comparison(results: Source) -> tuple[tuple[int, int], pd.DataFrame] | None:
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
        return f"On rolling windows the model leads the pure one by {in_points(*gains)}."
    if upper < 0:
        behind = in_points(-gain, -upper, -lower)
        return f"On rolling windows the model trails the pure one by {behind}."
    return f"On rolling windows neither is clearly better: the gain is {in_points(*gains)}."
