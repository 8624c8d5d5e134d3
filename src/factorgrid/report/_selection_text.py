"""The selected model in words. Every verdict is chosen by the numbers that follow it."""

from collections import defaultdict
from typing import Any

import pandas as pd

from factorgrid.data._layout import capitalized
from factorgrid.estimation._methods import METHODS
from factorgrid.report._exhibits.conditions import (
    has_known_factors,
    has_several_columns,
    has_two_models,
)
from factorgrid.report._selection_tables import holdout_comparison
from factorgrid.report._source import Source
from factorgrid.report._verdicts.estimates import firmness
from factorgrid.report._verdicts.finding import Finding
from factorgrid.report._verdicts.scores import latent_size, score_meaning
from factorgrid.report._wording import (
    LEVEL,
    explains,
    latent_count,
    number,
    only_if,
    p_value,
    pair,
    percent,
)
from factorgrid.support._lists import listed

SECTION = "The selected model"
_VALIDATION = (
    "It won a validation, in which many models were fitted and then scored on later periods."
)
_RIVALS = {
    "pure": "the best model without known factors",
    "pca": "principal components",
    "separate": "a separate model for each {column}",
    "ridge": "a ridge regression on the other series",
}

# Shuffling within industries that costs at most this share of a full shuffle costs "little".
_LITTLE = 0.2
# Groups whose adjusted Rand index between the halves is below this do not repeat.
_REPEATED = 0.5


def selected_model(results: Source) -> Finding:
    """Compare the selected model with the study's own."""
    models = _models(results)
    selected, study = models["selected"], models["study"]
    if _settings(selected) == _settings(study):
        verdict = "The data prefer the study's own model."
    elif pd.isna(selected.left_out):
        verdict = "The data prefer another model, but there is no hold-out to score it on."
    else:
        tie = "neither clearly more nor less than"
        outcome = _by_interval(study, "more than", tie, "less than")
        several = selected.r > 1
        size = f"ranks {pair(selected.k, selected.r)}" if several else latent_count(selected.k)
        verdict = f"A model with {size} explains {outcome} the paper's"
        if max(selected.left_out, study.left_out) < 0:
            verdict = f"A model with {size} explains nothing, and nor does the paper's"
        verdict += f": {percent(selected.left_out)} against {percent(study.left_out)}."
    return Finding(verdict, f"{_VALIDATION} {_restrictions(selected, results)}".strip(), SECTION)


def only_model(results: Source) -> Finding:
    """Say what the study's model is, where it is the selected one."""
    verdict = f"The data prefer a model with {latent_size(results, results.fit.ranks)}."
    evidence = f"It is a matrix factor model, after Hui, Zhang and Huang (2024). {_VALIDATION}"
    if selected := scored_models(results).get("selected"):
        evidence += (
            f" It {explains(selected.left_out)} of the variance. {score_meaning('holdout')} "
            f"{_restrictions(selected, results)}"
        )
    return Finding(verdict, evidence.strip(), SECTION)


def against_rivals(results: Source) -> Finding | None:
    """Say what the model adds over simple rivals, and where it adds nothing."""
    if not (models := scored_models(results)):
        return None
    selected, fill = models["selected"], results.layout.fill
    rivals = {fill(name): models[key] for key, name in _RIVALS.items() if key in models}
    # The pure model is a matrix model too, so it says nothing about the structure.
    simple = {name: rival for name, rival in rivals.items() if rival.model != "pure"}
    verdict = "The model explains more than every simple rival tried."
    if unbeaten := [name for name, rival in simple.items() if not rival.lower > 0]:
        best = max(unbeaten, key=lambda name: simple[name].left_out)
        verdict = f"The model's structure adds no accuracy over {best}."
    outcomes = defaultdict(list)
    for name, rival in rivals.items():
        standing = _by_interval(rival, "ahead of", "level with", "behind")
        outcomes[standing].append(f"{name} ({percent(rival.left_out)})")
    standings = "; ".join(f"{standing} {listed(names)}" for standing, names in outcomes.items())
    sentences = [f"At {percent(selected.left_out)} it is {standings}."]
    if (pca := models["pca"].parameters) >= 2 * selected.parameters:
        sentences.append(
            f"What it adds is economy: {selected.parameters:,} parameters, against {pca:,} for "
            "principal components."
        )
    covariance, highest = models.get("covariance"), max(each.left_out for each in models.values())
    if covariance and covariance.upper < 0 and covariance.left_out == highest:
        sentences.append(
            "To predict one series from the others, use the fit's covariance (fit.expected), which "
            f"scores {percent(covariance.left_out)}."
        )
    return Finding(verdict, " ".join(sentences), SECTION)


def scored_models(results: Source) -> dict[str, Any]:
    """Give the selected model and its rivals by name, or nothing if they have no scores."""
    models = _models(results) if results.has("selected_comparison") else {}
    return models if models and pd.notna(models["selected"].left_out) else {}


def selected_groups(results: Source) -> Finding | None:
    """Say how firm the selected model's groups are, and how far they follow the industries."""
    checks, selected = results.table("selected_group_checks").iloc[0], _models(results)["selected"]
    table = results.table("selected_groups").dropna(subset="stability")
    # Groups that the model imposes are stable by construction.
    if table.empty or not 2 <= checks["count"] < (selected.row_groups or len(table)):
        return None
    quality, evidence = firmness(table, results.layout)
    # Resamples of the same periods can agree on groups that other periods do not show.
    if checks["halves_rand"] < _REPEATED and quality != "not firm":
        quality = "not the same in both halves of the sample"
    agreements = {"between the two halves of the sample": checks["halves_rand"]}
    if not selected.row_groups:
        agreements["with the industries"] = checks["adjusted_rand"]
    if found := [f"{number(v, 2)} {where}" for where, v in agreements.items() if pd.notna(v)]:
        evidence += f" Agreement is {listed(found)} (0 is chance, 1 is perfect)."
    if selected.row_groups:
        evidence += " Its loadings are set equal within each industry, so no industry can be split."
    verdict = f"The selected model's {checks['count']:.0f} groups are {quality}."
    return Finding(verdict, evidence, SECTION)


def method(results: Source) -> str:
    """Say how the model was selected."""
    has_holdout = pd.notna(_models(results)["selected"].left_out)
    periods = "the periods before the hold-out" if has_holdout else "the periods"
    refitted = " The loadings and groups here come from fitting it to all periods."
    return (
        "The left-out R² predicts each series from any known factors and from the same period's "
        "other series, so it does not reward a model for its size. Every candidate was fitted to "
        f"the first four fifths of {periods}, and the one with the best left-out R² on the last "
        "fifth was selected."
        + only_if(has_holdout, " It was then scored once on the hold-out.")
        + only_if(results.has("selected_groups"), refitted)
    )


def adoption(results: Source) -> str:
    """Give the lines of the study file that would make the selected model the study's."""
    models = _models(results)
    selected = models["selected"]
    if not has_two_models(results) or _settings(selected) == _settings(models["study"]):
        return ""
    study = results.provenance["settings"].get("model", {})
    keys = {
        "method": selected.method,
        "ranks": f"[{selected.k}, {selected.r}]",
        "exposures": selected.exposures,
    }
    keys |= {"row_groups": "industry"} if selected.row_groups else {}
    keys |= {"missing": study["missing"]} if study.get("missing") in ("impute", "pairwise") else {}
    keys |= {"intercept": "true"} if study.get("intercept") else {}
    if study.get("lags", 1) != 1 and METHODS[selected.method].lagged:
        keys["lags"] = study["lags"]
    lines = ["model: {" + ", ".join(f"{key}: {value}" for key, value in keys.items()) + "}"]
    if results.has("selected_group_checks"):
        count = results.table("selected_group_checks")["count"].iloc[0]
        method = results.provenance["settings"].get("groups", {}).get("method", "ward")
        lines.append(f"groups: {{count: {count}, method: {method}}}")
    return "\n".join(["To adopt the selected model, put this in the study file:", *lines])


def exposures(results: Source) -> str:
    """Say whether one A for all columns is rejected."""
    p = results.table("exposure_test")["p_value"].iloc[0]
    outcome = "reject" if p <= LEVEL else "do not reject"
    same = results.layout.fill("{a_row} has the same standardized exposures in every {column}")
    return f"The data {outcome} the assumption that {same} (p value {p_value(p)})."


def placebo(results: Source) -> str:
    """Say how much R² the model loses when the series are shuffled among the rows."""
    layout, a_row = results.layout, results.layout.fill("{a_row}")
    selected = _models(results)["selected"]
    # With no latent factor and its own exposures, a model would not notice the shuffle.
    name = "selected" if selected.k or selected.exposures == "common" else "study"
    lines = {
        line.rows: line for line in results.table("placebo").itertuples() if line.model == name
    }
    given, across = lines["as_given"].left_out, lines["across_all"]
    whose = "the selected model's" if name == "selected" else "the study's"
    free = only_if(name == "selected" and selected.row_groups, ", with free loadings,")
    change = (
        f"Reassigning each {layout.column}'s series to {layout.rows} at random takes {whose} "
        f"left-out R²{free} from {percent(given)} to {percent(across.left_out)}"
    )
    if given <= across.highest + 5e-4:
        return f"It makes no clear difference which series share {a_row}. {change}."
    if (within := lines.get("within_industries")) is None:
        return f"It matters which series share {a_row}. {change}."
    little = given - within.left_out <= _LITTLE * (given - across.left_out)
    carried = "the industry and little more" if little else "more than the industry"
    return (
        f"{capitalized(a_row)} carries {carried}. {change}, and reassigning them within their "
        f"industries takes it to {percent(within.left_out)}."
    )


def _models(results: Source) -> dict[str, Any]:
    return {line.model: line for line in holdout_comparison(results).itertuples()}


def _settings(line: Any) -> tuple[object, ...]:
    """Return the settings that define a model. Without latent factors only the exposures do."""
    return (line.exposures, *((line.method, line.row_groups, line.k, line.r) if line.k else ()))


def _by_interval(rival: Any, ahead: str, level: str, behind: str) -> str:
    """Choose words by the confidence interval of the selected model's lead over `rival`."""
    return ahead if rival.lower > 0 else behind if rival.upper < 0 else level


def _restrictions(line: Any, results: Source) -> str:
    parts = []
    if has_known_factors(results) and has_several_columns(results):
        common = results.layout.fill("{a_row} has the same betas in every {column}")
        parts.append("every series has its own betas" if line.exposures == "column" else common)
    if line.row_groups:
        parts.append("an industry's stocks have equal loadings")
    return f"In it, {listed(parts)}." if parts else ""
