"""The alphas in words and tables."""

import numpy as np
import pandas as pd

from factorgrid.report._arrangement import Table
from factorgrid.report._findings import Finding
from factorgrid.report._source import Source
from factorgrid.report._wording import LEVEL, counted, listed, number, p_value, percent

_MOST_NAMED = 5


def finding(results: Source) -> Finding | None:
    """Say where the joint tests reject zero alphas, and what may bias the alphas."""
    tests, alphas = results.table("alpha_tests"), results.table("alphas")
    columns = tests[tests["scope"] == "column"]
    tested = tests.dropna(subset="p_value")
    whole, parts = (tested[tested["scope"] == scope] for scope in ("all", "column"))
    if parts.empty:
        return None
    rejected = parts[parts["p_value"] <= LEVEL]
    sentences = []
    if len(whole) or len(columns) == 1:
        decisive = whole if len(whole) else parts
        test, statistic, p = decisive[["test", "statistic", "p_value"]].iloc[0]
        verdict = f"Zero alphas are {'' if p <= LEVEL else 'not '}rejected."
        said = f"p {p_value(p)}".replace("p 0", "p = 0").replace("p 1", "p = 1")
        sentences.append(
            f"The {test} statistic of {counted(decisive['series'].iloc[0], 'series', 'series')} is "
            f"{number(statistic, 2)} ({said.replace(' ', chr(0xA0))})."
        )
    else:
        decisive = parts
        where = _some(results, rejected, len(columns))
        if rejected.empty:
            verdict = f"Zero alphas are not rejected in any {_noun(results)}."
        else:
            verdict = f"Zero alphas are rejected in {where}."
        ordered = np.sort(parts["p_value"]) * np.arange(len(parts), 0, -1)
        firm = int(np.cumprod(ordered <= LEVEL).sum())  # Holm's method
        sentences.append(
            f"The joint test rejects at the {LEVEL:.0%} level in {len(rejected) or 'none'} of "
            f"{counted(len(parts), _noun(results))}"
            + f", and in {firm or 'none'} after correcting for their number"
            * (firm < len(rejected))
            + "."
        )
    shaky = decisive[(decisive["p_value"] <= LEVEL) != (decisive["p_value_flips"] <= LEVEL)]
    if len(shaky):
        where = f" in {_some(results, shaky, len(columns))}" * (len(decisive) > 1)
        sentences.append(f"Sign flips, which assume less, give the opposite answer{where}.")
    clear = int((alphas["adjusted_p_value"] <= LEVEL).sum())
    sentences.append(
        f"Of {counted(alphas['p_value'].count(), 'alpha')}, {f'{clear:,}' if clear else 'none'} "
        f"differ{'s' * (clear < 2)} from zero after correcting for their number; their mean is "
        f"{percent(alphas['annual_alpha'].mean())} a year."
    )
    return Finding(verdict, " ".join([*sentences, *_caveats(results, columns)]), "Alphas")


def method(results: Source) -> str:
    """Say what the alphas are."""
    return (
        "An alpha is the constant in a regression of one series on its own known factors, in "
        "returns and not standardized. If the factors are traded and price the series, every alpha "
        f"is zero. {_returns_used(results)} Whatever the study's alignment, the factors here are "
        "compounded over the same days as each return, so that holidays do not distort their means."
    )


def joint_tests(results: Source) -> Table:
    """Arrange each column's joint test."""
    tests = results.table("alpha_tests")
    annual = 100 * tests["periods_a_year"]
    frame = pd.DataFrame(
        {
            _side(results, "column", "Region"): tests["column"].mask(
                tests["scope"] == "all", "All"
            ),
            "Test": tests["test"],
            "Series": tests["series"],
            "Periods": tests["periods"],
            "Statistic": tests["statistic"],
            "p": tests["p_value"].map(p_value),
            "p, sign flips": tests["p_value_flips"].map(p_value),
            "Mean alpha": annual * tests["mean_alpha"],
            "Mean |alpha|": annual * tests["mean_absolute_alpha"],
        }
    )
    notes = {
        "GRS": "GRS is the F test of Gibbons, Ross and Shanken, on the periods without a gap.",
        "Pesaran-Yamagata": "Pesaran and Yamagata's test serves where GRS cannot, as with too many "
        "series; its p is that of the sign flips.",
    }
    note = [
        "Alphas are in percent a year.",
        *(text for test, text in notes.items() if tests["test"].eq(test).any()),
        "Sign flips allow for changing volatility and some serial correlation.",
        _returns_used(results),
    ]
    rules = np.flatnonzero(tests["scope"] == "all").tolist()
    return Table(frame, "Are all the alphas zero?", " ".join(note), digits=2, rules=rules)


def alphas(results: Source) -> Table:
    """Arrange every series' alpha, the clearest first."""
    table = results.table("alphas").dropna(subset="alpha").sort_values("p_value", kind="stable")
    lines = [
        (_side(results, "row", "Row"), table["row"]),
        (_side(results, "column", "Region"), table["column"]),
        *([] if table["ticker"].equals(table["row"]) else [("Series", table["ticker"])]),
        ("Alpha", 100 * table["annual_alpha"]),
        ("t", table["t_value"]),
        ("p", table["p_value"].map(p_value)),
        ("p, corrected", table["adjusted_p_value"].map(p_value)),
    ]
    frame = pd.concat([values.rename(name) for name, values in lines], axis=1)
    note = (
        "Alphas are in percent a year, with Newey-West standard errors and Holm's correction for "
        f"the number of series. {_returns_used(results)}"
    )
    return Table(frame, "Each series' alpha, from the smallest p value", note, digits=2)


def _caveats(results: Source, columns: pd.DataFrame) -> list[str]:
    """Name each reason to doubt the alphas, and the columns that it concerns."""
    doubts = {
        "No risk-free rate was found{}, so the alphas are too high by that rate, unless the "
        "returns were excess returns already.": columns["excess_returns"] == 0,
        "Returns were not converted to dollars{}: if they are in local currency and the factors in "
        "dollars, the alphas include the currency's drift.": columns["local_currency"] == 1,
        "The series were picked from a list or for their complete data{}. If that left out those "
        "that failed, the survivors' alphas are biased upwards.": columns["survivors"] == 1,
    }
    return [
        text.format("" if which.all() else f" for {_some(results, columns[which], len(columns))}")
        for text, which in doubts.items()
        if which.any()
    ]


def _returns_used(results: Source) -> str:
    columns = results.table("alpha_tests").query("scope == 'column'")
    lacking = columns[columns["excess_returns"] == 0]
    if len(lacking) == len(columns):
        return "No risk-free rate was found, so none is subtracted."
    but = f", except in {_some(results, lacking, len(columns))}, where none was found"
    return f"Returns are in excess of the risk-free rate{but * bool(len(lacking))}."


def _some(results: Source, lines: pd.DataFrame, total: int) -> str:
    """Name a few regions, or count them."""
    if len(lines) == total:
        return f"every {_noun(results)}"
    if 0 < len(lines) <= _MOST_NAMED and "column_side" not in results.panel.attrs:
        return listed(lines["column"])
    return f"{len(lines)} of {counted(total, _noun(results))}"


def _noun(results: Source) -> str:
    side = results.panel.attrs.get("column_side")
    return f"{side} column" if side else "region"


def _side(results: Source, axis: str, default: str) -> str:
    name = results.panel.attrs.get(f"{axis}_side", default)
    return name[:1].upper() + name[1:]
