"""The risk backtest as a table and as a finding."""

from statistics import NormalDist

import pandas as pd

from factorgrid.report._arrangement import Tabular
from factorgrid.report._source import Source
from factorgrid.report._verdicts.finding import Finding
from factorgrid.report._wording import LEVEL, counted, number, percent

METHODS = {
    "model": "Factor covariance",
    "no_factors": "The same without its factors",
    "linear": "Linear shrinkage",
    "nonlinear": "Nonlinear shrinkage",
    "nonlinear_correlations": "Nonlinear shrinkage of correlations",
    "known_diagonal": "Known factors and a diagonal",
    "equal": "Equal weights",
}
_CALIBRATION = {"bias": "Bias statistic", "qlike": "QLIKE loss"}
_OPTIMISTIC = 1.25  # realized over predicted volatility
_LARGEST_DECIMAL = 2  # a higher yearly volatility means that the returns are not decimals


def volatility_unit(table: pd.DataFrame) -> tuple[float, str]:
    """Return the multiple at which to show a backtest's volatilities, and their name."""
    if not (table["periods_per_year"] > 1).all():
        return 1, "Volatility per period"
    if (table["realized"] > _LARGEST_DECIMAL).any():
        return 1, "Yearly volatility"
    return 100, "Yearly volatility (%)"


def method_names(table: pd.DataFrame) -> pd.Series:
    """Name each line's method. A user's own portfolio keeps its name."""
    return table["method"].map(lambda method: METHODS.get(method, str(method)))


def horizon_names(table: pd.DataFrame) -> pd.Series:
    """Name the returns that each line scores; only daily data have a second horizon."""
    if table["horizon"].nunique() < 2:
        return pd.Series("", table.index)
    return table["horizon"].map(lambda horizon: "Daily" if horizon == 1 else "Weekly")


def backtest_table(results: Source) -> Tabular:
    """Arrange the backtest, a block for each horizon."""
    table = results.table("backtest")
    scale, unit = volatility_unit(table)
    scaled = scale * table[["realized", "predicted", "difference", "lower", "upper"]].astype(float)
    scaled.loc[table["method"] == "model", "difference":] = float("nan")
    horizons, difference_title = horizon_names(table), "Factor covariance less the method"
    frame = {
        **({("", "Returns"): horizons} if horizons.ne("").any() else {}),
        ("", "Method"): method_names(table),
        (unit, "Realized"): scaled["realized"],
        (unit, "Predicted"): scaled["predicted"],
        (difference_title, "Estimate"): scaled["difference"],
        (difference_title, "Lower"): scaled["lower"],
        (difference_title, "Upper"): scaled["upper"],
        **{("", title): table[name] for name, title in _CALIBRATION.items() if name in table},
        ("", "Turnover"): table["turnover"],
        ("", "Gross exposure"): table["gross_exposure"],
    }
    design = ""
    if len(table):
        design = (
            f"Each covariance is estimated from {table['window'].iloc[0]:,} periods, and its "
            f"minimum-variance portfolio is held for the next {table['step'].iloc[0]:,}. "
        )
    note = (
        f"{design}Lower and upper bound a 95% block-bootstrap interval. Turnover is the sum of the "
        "absolute changes of weight at a refit, and gross exposure the sum of the absolute "
        "weights. The factor covariance rests on the data alone, not on the fitted model, and also "
        "gives the prediction for fixed weights. Only series that still trade at a refit are "
        "bought. There are no trading costs, and any survivorship bias of the data remains. "
        "Linear shrinkage follows Ledoit and Wolf (2004), and nonlinear Ledoit and Wolf (2022)."
    )
    if "bias" in table:
        note += (
            " Bias is the standard deviation of the returns over their predicted one, and should "
            "be 1. QLIKE, as in Patton (2011), is 0 if the predicted variance is exact."
        )
    rules = [int((table["horizon"] == 1).sum())] if horizons.ne("").any() else []
    return Tabular(pd.DataFrame(frame), "A backtest of the covariance", note, digits=2, rules=rules)


def backtest_finding(results: Source) -> Finding:
    """Compare the covariance with its best rival, and its predicted with its realized risk."""
    table = results.table("backtest").query("horizon == 1").set_index("method")
    model, rivals = table.loc["model"], table.drop(["model", "no_factors"])
    best = rivals.loc[rivals["realized"].idxmin()]
    # The best rival is picked after the fact, so its interval gets a Bonferroni correction.
    quantile = NormalDist().inv_cdf
    widening = quantile(LEVEL / 2 / len(rivals)) / quantile(LEVEL / 2)
    if (rivals["upper"] < 0).all():
        outcome = f"beats all {len(rivals)} rivals"
    elif best["difference"] - widening * (best["difference"] - best["lower"]) > 0:
        outcome = "loses to its best rival"
    elif best["upper"] < 0:
        outcome = "beats its best rival, though not every other one clearly"
    else:
        outcome = "is not clearly better or worse than its best rival"
    evidence = (
        f"In a backtest, refitted every {counted(int(model['step']), results.period)}, its "
        f"minimum-variance portfolio had a yearly volatility of {percent(model['realized'])}. The "
        f"best rival, {METHODS[best.name].lower()}, had {percent(best['realized'])}. The "
        f"prediction was {percent(model['predicted'])}"
    )
    if model["realized"] > _OPTIMISTIC * model["predicted"]:
        evidence += (
            ", too little: an optimizer seeks out its errors, which fit.risk(weights, "
            "optimized=True) allows for"
        )
    if "bias" in model:
        evidence += (
            f". The bias statistic, the spread of returns over the predicted one, is "
            f"{number(model['bias'], 2)}, where 1 is right"
        )
    return Finding(
        f"As a risk model, the factor covariance {outcome}.", f"{evidence}.", "The backtest"
    )
