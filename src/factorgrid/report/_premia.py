"""The factors' risk premia in words and as a table."""

import pandas as pd

from factorgrid.analysis.pricing._premia import widened
from factorgrid.report._arrangement import Tabular
from factorgrid.report._source import Source
from factorgrid.report._verdicts.finding import Finding, holm_rejects
from factorgrid.report._wording import (
    LEVEL,
    bracketed,
    counted,
    inflect,
    listed_within,
    p_value,
    percent,
)

SOURCES = {
    "two-pass": "Two-pass is the estimator of Fama and MacBeth (1973), with the standard errors of "
    "Shanken (1992).",
    "three-pass": "Three-pass is the estimator of Giglio and Xiu (2021), which an omitted factor "
    "does not bias, with the standard errors of Newey and West (1987).",
}
READING = (
    f"The t statistics are in brackets. Where the weak-factor p value is above {LEVEL}, the factor "
    "may be unrelated to the returns, and its premium means nothing."
)


def finding(results: Source) -> Finding | None:
    """Say which factors earn a premium, by the three-pass estimator."""
    table = results.table("premia").query("method == 'three-pass'").dropna(subset="p_value")
    if table.empty:
        return None
    several = table["column"].nunique() > 1
    names = table["factor"] + (" in " + table["column"] if several else "")
    weak = table["weak_p_value"] > LEVEL
    priced = holm_rejects(table["p_value"]) & ~weak
    earned = (names + " (" + table["annual_premium"].map(percent) + " a year)")[priced]
    verdict = "No known factor earns a clear risk premium."
    gross = "risk_free" not in results.panel or results.panel["risk_free"].isnull().any()
    if priced.any():
        what = "a clear return" if gross else "a risk premium"
        verdict = f"{listed_within(earned, 20)} {inflect(len(earned), 'earns', 'earn')} {what}."
    evidence = "The estimates allow for omitted factors"
    evidence += f", and for making {counted(len(table), 'test')}." if len(table) > 1 else "."
    if priced.any():  # survivors and other alphas can take an estimate far from it
        means = (names + " " + table["annual_mean"].map(percent))[priced]
        evidence += f" The factor's own mean return, to compare: {listed_within(means, 10)}."
    if gross and priced.any():
        evidence += " Where no risk-free rate was found, they may include it."
    if weak.any():
        evidence += f" Too weakly related to the returns to tell: {listed_within(names[weak], 10)}."
    if len(doubtful := widened(table[~weak])):
        evidence += (
            " Only partly captured by the principal components, and so less certain: "
            f"{listed_within(names[doubtful.index], 10)}."
        )
    return Finding(verdict, evidence, "Alphas and premia")


def premia(results: Source) -> Tabular:
    """Arrange each estimator's premia beside the factors' own means."""
    table = results.table("premia").sort_values("method", ascending=False, kind="stable")
    frame = {
        "Method": table["method"].str.capitalize(),
        results.layout.headings[1]: table["column"],
        "Factor": table["factor"],
        "Premium": 100 * table["annual_premium"],
        "t statistic": table["t_value"].map(bracketed),
        "p value": table["p_value"].map(p_value),
        "Factor mean": 100 * table["annual_mean"],
        "Weak-factor p value": table["weak_p_value"].map(p_value),
    }
    if table["column"].nunique() < 2:
        del frame[results.layout.headings[1]]
    note = (
        f"Premia and means are in percent a year. {' '.join(SOURCES.values())} Errors in variables "
        "are corrected where they matter, and the three-pass standard errors allow for any part of "
        f"a factor that the principal components miss. {READING} The p values are not corrected "
        "for their number."
    )
    two_pass_lines = int((table["method"] == "two-pass").sum())
    return Tabular(
        pd.DataFrame(frame),
        "Risk premia",
        note,
        digits=2,
        rules=[two_pass_lines],
        p_values={"Premium": table["p_value"]},
    )
