"""The factors' risk premia in words and as a table."""

import pandas as pd

from factorgrid.analysis.pricing._premia import widened
from factorgrid.report._arrangement import Table
from factorgrid.report._source import Source
from factorgrid.report._verdicts.finding import Finding, rejected_together
from factorgrid.report._wording import LEVEL, counted, few, p_value, percent


def finding(results: Source) -> Finding | None:
    """Say which factors earn a premium, by the estimator that allows for omitted ones."""
    table = results.table("premia").query("method == 'three-pass'").dropna(subset="p_value")
    if table.empty:
        return None
    several = table["column"].nunique() > 1
    names = table["factor"] + (" in " + table["column"] if several else "")
    weak = table["weak_p_value"] > LEVEL
    priced = rejected_together(table["p_value"]) & ~weak
    earned = (names + " (" + table["annual_premium"].map(percent) + " a year)")[priced]
    verdict = "No known factor earns a clear risk premium."
    if priced.any():
        verdict = f"{few(earned, 20)} earn{'s' * (len(earned) == 1)} a risk premium."
    evidence = "The estimates allow for omitted factors"
    evidence += f", and for making {counted(len(table), 'test')}." if len(table) > 1 else "."
    if weak.any():
        evidence += f" Too weakly related to the returns to tell: {few(names[weak], 10)}."
    if len(doubtful := widened(table[~weak])):
        evidence += (
            " Only partly captured by the principal components, and so less certain: "
            f"{few(names[doubtful.index], 10)}."
        )
    return Finding(verdict, evidence, "Alphas and premia")


def premia(results: Source) -> Table:
    """Arrange each estimator's premia beside the factors' own means."""
    table = results.table("premia").sort_values("method", ascending=False, kind="stable")
    frame = {
        "Method": table["method"].str.capitalize(),
        results.layout.headings[1]: table["column"],
        "Factor": table["factor"],
        "Premium": 100 * table["annual_premium"],
        "s.e.": 100 * table["annual_std_error"],
        "p": table["p_value"].map(p_value),
        "Own mean": 100 * table["annual_mean"],
        "p, weak": table["weak_p_value"].map(p_value),
    }
    if table["column"].nunique() < 2:
        del frame[results.layout.headings[1]]
    note = (
        "In percent a year. Two-pass is Fama and MacBeth's estimator with Shanken's correction. "
        "Three-pass is Giglio and Xiu's, which an omitted factor does not bias. Where “p, weak” is "
        "above 0.05, the factor may be unrelated to the returns, and its premium means nothing. "
        "Errors in variables are corrected where they matter, and the three-pass s.e. allows for "
        "any part of a factor that the principal components miss. "
        "The p values are not corrected for their number."
    )
    second = [int((table["method"] == "two-pass").sum())]
    return Table(pd.DataFrame(frame), "Risk premia", note, digits=2, rules=second)
