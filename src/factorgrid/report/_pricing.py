"""The alphas in words and tables."""

import numpy as np
import pandas as pd

from factorgrid.report._arrangement import Tabular
from factorgrid.report._source import Source
from factorgrid.report._verdicts.finding import Finding, holm_rejects, p_equals
from factorgrid.report._wording import (
    LEVEL,
    bracketed,
    counted,
    listed_within,
    number,
    only_if,
    p_value,
    percent_range,
)

_MOST_NAMED = 5
ALPHA_COLUMNS = ["Mean absolute alpha", "Mean alpha"]


def finding(results: Source) -> Finding | None:
    """Say whether the alphas are all zero, whether their mean is, and what may bias them."""
    tests, alphas = results.table("alpha_tests"), results.table("alphas")
    columns = tests[tests["scope"] == "column"]
    tested = tests.dropna(subset="p_value")
    # Use the joint test of all series if there is one, and else the columns' tests with Holm.
    whole = tested[tested["scope"] == "all"]
    decisive = whole if len(whole) else tested
    if decisive.empty:
        return None
    one_test, noun = not whole.empty or len(columns) == 1, results.layout.column
    rejected = holm_rejects(decisive["p_value"])
    if one_test:
        outcome = "rejected" if rejected.all() else "not rejected"
        joint = f"{outcome} ({p_equals(decisive['p_value'].min())})"
    else:
        where = _where(results, decisive[rejected], len(columns))
        joint = f"rejected in {where}" if rejected.any() else f"not rejected in any {noun}"
        if len(decisive) > 1:
            joint += f", after correcting for {len(decisive):,} tests"
    sentences = ["An alpha is the mean return that the known factors leave unexplained."]
    if len(disputed := decisive[rejected != holm_rejects(decisive["p_value_flips"])]):
        where = "" if one_test else f" in {_where(results, disputed, len(columns))}"
        sentences.append(f"A test that assumes less gives the opposite answer{where}.")
    significant = int((alphas["adjusted_p_value"] <= LEVEL).sum())
    sentences.append(
        f"Of {counted(alphas['p_value'].count(), 'single alpha')}, {significant or 'none'} "
        f"{'differ' if significant > 1 else 'differs'} from zero after correcting for their number."
    )
    verdict = f"Zero alphas are {joint}. {_mean_alpha(results, decisive, one_test, len(columns))}"
    evidence = " ".join([*sentences, *_caveats(results, columns)])
    return Finding(verdict, evidence, "Alphas and premia")


def _mean_alpha(results: Source, tests: pd.DataFrame, one_test: bool, total: int) -> str:
    """Give the mean alpha and its own test, which a joint test of many series can miss."""
    means = percent_range(tests["mean_alpha"] * tests["periods_a_year"])
    text = f"The mean alpha is {means} a year"
    if tests.get("mean_alpha_p", pd.Series()).isna().all():
        return f"{text}."
    differs = holm_rejects(tests["mean_alpha_p"])
    if one_test:
        t = number(tests["mean_alpha_t"].iloc[0], 1)
        outcome = "differs" if differs.all() else "does not differ clearly"
        return f"{text}, which {outcome} from zero (t\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{t})."
    none = f"no {results.layout.column}"
    where = _where(results, tests[differs], total) if differs.any() else none
    return f"{text}, and differs from zero in {where}."


def method(results: Source) -> str:
    """Say what the alphas are."""
    return (
        "An alpha is the constant in a regression of one series on its own known factors, in "
        "returns and not standardized. If the factors are traded and price the series, every alpha "
        f"is zero. {_returns_used(results)} Whatever the study's alignment, the factors here are "
        "compounded over the same days as each return, so that holidays do not distort their means."
    )


def joint_tests(results: Source) -> Tabular:
    """Arrange each column's joint test."""
    tests = results.table("alpha_tests")
    frame = joint_test_columns(tests)
    frame[ALPHA_COLUMNS] = frame[ALPHA_COLUMNS].mul(100 * tests["periods_a_year"], axis=0)
    frame.insert(
        0, results.layout.headings[1], tests["column"].mask(tests["scope"] == "all", "All")
    )
    note = (
        f"Alphas are in percent a year. {joint_test_note(tests)} The p values are not corrected "
        f"for their number. {_returns_used(results)}"
    )
    rules = np.flatnonzero(tests["scope"] == "all").tolist()
    p_values = {"Mean alpha": tests["mean_alpha_p"]} if "mean_alpha_p" in tests else {}
    return Tabular(frame, "Are all the alphas zero?", note, 2, rules, p_values=p_values)


def joint_test_columns(tests: pd.DataFrame) -> pd.DataFrame:
    """Give the joint tests their headings. The alphas stay per period."""
    frame = {
        **{name.capitalize(): tests[name] for name in ("test", "series", "periods", "statistic")},
        "p value": tests["p_value"].map(p_value),
        "Sign-flip p value": tests["p_value_flips"].map(p_value),
        "Mean absolute alpha": tests["mean_absolute_alpha"],
        "Mean alpha": tests["mean_alpha"],
    }
    if "mean_alpha_t" in tests:
        frame["t statistic"] = tests["mean_alpha_t"].map(bracketed)
    return pd.DataFrame(frame)


def joint_test_note(tests: pd.DataFrame) -> str:
    """Explain and cite the joint tests that a table holds."""
    notes = {
        "GRS": "GRS is the F test of Gibbons, Ross and Shanken (1989), on periods without a gap. ",
        "Pesaran-Yamagata": "The test of Pesaran and Yamagata (2024) serves where GRS cannot, as "
        "with too many series; its p value is that of the sign flips. ",
    }
    return "".join(text for test, text in notes.items() if tests["test"].eq(test).any()) + (
        "Sign flips allow for changing volatility and some serial correlation. The mean alpha's t "
        "statistic, in brackets, allows for the correlation between the series."
    )


def alphas(results: Source) -> Tabular:
    """Arrange every series' alpha, from the smallest p value."""
    table = results.table("alphas").dropna(subset="alpha").sort_values("p_value", kind="stable")
    layout = results.layout
    rows_are_tickers = layout.is_market or table["ticker"].equals(table["row"])
    lines = [
        (layout.headings[0], table["row"]),
        *([] if layout.is_market else [(layout.headings[1], table["column"])]),
        *([] if rows_are_tickers else [("Series", table["ticker"])]),
        ("Alpha", 100 * table["annual_alpha"]),
        ("t statistic", table["t_value"].map(bracketed)),
        ("p value", table["p_value"].map(p_value)),
        ("Corrected p value", table["adjusted_p_value"].map(p_value)),
    ]
    frame = pd.concat([values.rename(name) for name, values in lines], axis=1)
    note = (
        "Alphas are in percent a year. The t statistics, in brackets, use the standard errors of "
        "Newey and West (1987). Only the last column is corrected for the number of series, as in "
        f"Holm (1979). {_returns_used(results)}"
    )
    title = "Each series' alpha, from the smallest p value"
    return Tabular(frame, title, note, digits=2, p_values={"Alpha": table["p_value"]})


def _caveats(results: Source, columns: pd.DataFrame) -> list[str]:
    """Name each reason to doubt the alphas, and the columns that it concerns."""
    doubts = {
        "No risk-free rate was found{}, so the alphas include it, unless these are excess "
        "returns.": columns["excess_returns"] == 0,
        "Returns may not be in dollars{}, so the alphas may include currency moves.": (
            columns["local_currency"] == 1
        ),
        "If the series chosen{} are survivors, the alphas are too high.": columns["survivors"] == 1,
    }
    return [
        text.format("" if which.all() else f" for {_where(results, columns[which], len(columns))}")
        for text, which in doubts.items()
        if which.any()
    ]


def _returns_used(results: Source) -> str:
    columns = results.table("alpha_tests").query("scope == 'column'")
    lacking = columns[columns["excess_returns"] == 0]
    if len(lacking) == len(columns):
        return "No risk-free rate was found, so none is subtracted."
    but = f", except in {_where(results, lacking, len(columns))}, where none was found"
    return f"Returns are in excess of the risk-free rate{only_if(len(lacking), but)}."


def _where(results: Source, lines: pd.DataFrame, total: int) -> str:
    """Name the columns of `lines` if they are a few regions, and else count them."""
    layout = results.layout
    if len(lines) == total:
        return f"every {layout.column}"
    if 0 < len(lines) <= _MOST_NAMED and layout.has_regions:
        return listed_within(lines["column"], 10)
    return f"{len(lines)} of {counted(total, layout.column)}"
