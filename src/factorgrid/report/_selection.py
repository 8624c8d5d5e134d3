"""The selected model in words. Every verdict is chosen by the numbers that follow it."""

from typing import Any

import pandas as pd

from factorgrid.estimation._methods import METHODS
from factorgrid.report._findings import Finding
from factorgrid.report._sides import Sides
from factorgrid.report._source import Source
from factorgrid.report._verdicts.estimates import firmness
from factorgrid.report._wording import LEVEL, counted, listed, number, p_value, pair, percent

SECTION = "The selected model"

# Shuffling within industries that costs at most this share of a full shuffle costs "little".
_LITTLE = 0.2
# Groups whose adjusted Rand index between the halves is below this do not repeat.
_REPEATED = 0.5


def selected_model(results: Source) -> Finding:
    """Hold the selected model against the study's, the pure model and PCA."""
    models = _models(results)
    ours, study = models["selected"], models["study"]
    what = f"It has {_described(ours, results)}."
    if _settings(ours) == _settings(study):
        verdict = "Validation selects the study's own model."
    elif pd.isna(ours.left_out):
        verdict = "Validation selects another model, but there is no hold-out to score it on."
    else:
        outcome = _by_interval(
            study, "predicts better than", "predicts about as well as", "predicts worse than"
        )
        verdict = (
            f"The model that validation selects {outcome} the study's: its left-out R² on the "
            f"hold-out is {percent(ours.left_out)}, against {percent(study.left_out)}."
        )
    if pd.isna(ours.left_out):
        return Finding(verdict, what, SECTION)
    names = {"pure": "the best pure model", "pca": "the best vector PCA"}
    rivals = [
        f"{_by_interval(rival, 'ahead of', 'level with', 'behind')} {name} "
        f"({percent(rival.left_out)}, with {rival.parameters:,})"
        for key, name in names.items()
        if (rival := models.get(key))
    ]
    standing = f"With {counted(ours.parameters, 'parameter')} it is {listed(rivals)}."
    return Finding(verdict, f"{what} {standing}", SECTION)


def selected_groups(results: Source) -> Finding | None:
    """Say how firm the selected model's groups are, and how far they follow the industries."""
    checks, ours = results.table("selected_group_checks").iloc[0], _models(results)["selected"]
    table = results.table("selected_groups").dropna(subset="stability")
    # Groups that the model imposes cannot but be firm.
    if table.empty or not 2 <= checks["count"] < (ours.row_groups or len(table)):
        return None
    quality, evidence = firmness(table)
    # Resamples of the same periods can agree on groups that other periods do not show.
    if checks["halves_rand"] < _REPEATED and quality != "not firm":
        quality = "not the same in both halves of the sample"
    agreements = {"between the two halves of the sample": checks["halves_rand"]}
    if not ours.row_groups:
        agreements["with the industries"] = checks["adjusted_rand"]
    if known := [f"{number(v, 2)} {where}" for where, v in agreements.items() if pd.notna(v)]:
        evidence += f" Agreement is {listed(known)} (0 is chance, 1 is perfect)."
    if ours.row_groups:
        evidence += " Its loadings are set equal within each industry, so no industry can be split."
    verdict = f"The selected model's {checks['count']:.0f} groups are {quality}."
    return Finding(verdict, Sides.of(results.panel).say(evidence), SECTION)


def method(results: Source) -> str:
    """Say how the model was selected."""
    held = pd.notna(_models(results)["selected"].left_out)
    periods = "the periods before the hold-out" if held else "the periods"
    return (
        "The left-out R² predicts each series from any known factors and from the same period's "
        "other series, so it does not reward a model for its size. Every candidate was fitted to "
        f"the first four fifths of {periods}, and the one with the best left-out R² on the last "
        "fifth was selected."
        + " It was then scored once on the hold-out." * held
        + " The loadings and groups here come from fitting it to all periods."
        * results.has("selected_groups")
    )


def adoption(results: Source) -> str:
    """Give the lines of the study file that would make the selected model the study's."""
    models = _models(results)
    ours = models["selected"]
    if _settings(ours) == _settings(models["study"]):
        return ""
    study = results.provenance["settings"].get("model", {})
    keys = {"method": ours.method, "ranks": f"[{ours.k}, {ours.r}]", "exposures": ours.exposures}
    keys |= {"row_groups": "industry"} if ours.row_groups else {}
    keys |= {"missing": "impute"} if study.get("missing") == "impute" else {}
    if study.get("lags", 1) != 1 and METHODS[ours.method].lagged:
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
    return Sides.of(results.panel).say(
        f"The data {outcome} the assumption that a row has the same standardized exposures in "
        f"every region (p value {p_value(p)})."
    )


def placebo(results: Source) -> str:
    """Say what the arrangement into rows is worth to a model that depends on it."""
    return Sides.of(results.panel).say(_placebo(results))


def _placebo(results: Source) -> str:
    ours = _models(results)["selected"]
    name = "selected" if ours.k or ours.exposures == "common" else "study"
    lines = {
        line.rows: line for line in results.table("placebo").itertuples() if line.model == name
    }
    given, across = lines["as_given"].left_out, lines["across_all"]
    whose = "the selected model's" if name == "selected" else "the study's"
    free = ", with free loadings," * bool(name == "selected" and ours.row_groups)
    change = (
        f"Reassigning each region's series to rows at random takes {whose} left-out R²{free} from "
        f"{percent(given)} to {percent(across.left_out)}"
    )
    if given <= across.highest + 5e-4:
        return f"It makes no clear difference which series share a row. {change}."
    if (within := lines.get("within_industries")) is None:
        return f"It matters which series share a row. {change}."
    little = given - within.left_out <= _LITTLE * (given - across.left_out)
    carried = "the industry and little more" if little else "more than the industry"
    return (
        f"A row carries {carried}. {change}, and reassigning them within their industries takes "
        f"it to {percent(within.left_out)}."
    )


def _models(results: Source) -> dict[str, Any]:
    return {line.model: line for line in results.table("selected_comparison").itertuples()}


def _settings(line: Any) -> tuple[object, ...]:
    """Return what tells two models apart; without latent factors, the method hardly does."""
    return (line.exposures, *((line.method, line.row_groups, line.k, line.r) if line.k else ()))


def _by_interval(rival: Any, ahead: str, level: str, behind: str) -> str:
    return ahead if rival.lower > 0 else behind if rival.upper < 0 else level


def _described(line: Any, results: Source) -> str:
    parts = [f"ranks {pair(line.k, line.r)} by the method {line.method}"]
    parts = parts if line.k else ["no latent factor"]
    if results.panel.sizes.get("factor") and results.panel.sizes["column"] > 1:
        own = line.exposures == "column"
        common = Sides.of(results.panel).say("the same exposures in every region")
        parts.append("its own exposures for every series" if own else common)
    return listed(parts + ["loadings equal within each industry"] * bool(line.row_groups))
