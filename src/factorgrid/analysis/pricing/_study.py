"""A study's alphas: on excess returns and compounded factors, with what may bias them."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from factorgrid.analysis.pricing._alphas import COLUMNS, JOINT_COLUMNS, alpha_tables
from factorgrid.analysis.pricing._premia import COLUMNS as PREMIA_COLUMNS
from factorgrid.analysis.pricing._premia import METHODS, premia_tables
from factorgrid.data._alignment import align_markets
from factorgrid.data._panel import assemble_panel
from factorgrid.data._returns import holds_returns
from factorgrid.data._sources import Inputs, load_inputs
from factorgrid.data._stock_selection import select_stocks
from factorgrid.data.labelled._sample import Sample, make_sample

ALPHA_TABLE = ["row", "column", "ticker", "annual_alpha", *COLUMNS]
TEST_TABLE = ["scope", "column", *JOINT_COLUMNS, "periods_a_year"]
TEST_TABLE += ["excess_returns", "local_currency", "survivors"]
_ANNUAL = ["premium", "std_error", "mean"]
PREMIA_TABLE = ["method", "column", "factor", *PREMIA_COLUMNS, *(f"annual_{n}" for n in _ANNUAL)]

_DELISTED_SHARE = 0.02  # from this share of delisted stocks on, there is no survivorship bias
_FEWEST_SERIES = 20  # for premia; the three-pass method needs a wide cross-section
_DOLLAR_MARKETS = {"us", "usa", "unitedstates"}
# The French library's portfolios are in dollars, and keep the stocks that later died.
_LIBRARY_FILE = re.compile(r"\d+_(Industry_)?Portfolios|Portfolios_Formed_on", re.IGNORECASE)


def study_alphas(
    study: Mapping[str, Any], inputs: Inputs | None = None, selection: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a study's tables ``alphas.csv`` and ``alpha_tests.csv``.

    Whatever the study sets, the risk-free rate is subtracted where there is one, and the factors
    are compounded over each return's span. Carrying a factor's last return over a holiday, as the
    paper does, counts some days twice and others never, and the alphas would absorb the difference.

    Parameters
    ----------
    study : mapping
        From `factorgrid.load_study`.
    inputs : Inputs, optional
        Saves reading the study's files again.
    selection : DataFrame, optional
        Saves selecting the stocks again.

    Returns
    -------
    alphas, tests : DataFrame
        A line for each series, and the joint tests with what may bias them.
    """
    panel, inputs, selection = _pricing_panel(study, inputs, selection)
    sample = make_sample(_less_risk_free(panel), None, listings=False)  # keyed by (row, column)
    found = alpha_tables(
        sample,
        bandwidth=study["inference"]["bandwidth"],
        draws=study["inference"]["draws"],
        seed=study["seed"],
    )
    periods_per_year = sample.timeline.periods_per_year
    alphas = found.alphas.reset_index().assign(
        ticker=panel["ticker"].to_numpy().ravel(),
        annual_alpha=periods_per_year * found.alphas["alpha"].array,
    )
    markets = list(inputs.prices) * (len(found.joint) // len(inputs.prices))  # a grid has one
    flags = pd.DataFrame([_bias_flags(name, inputs, selection, study) for name in markets])
    flags["excess_returns"] = _has_risk_free(panel).to_numpy()
    if panel.attrs.get("listings") and _has_delistings(sample):
        flags["survivors"] = False
    tests = found.joint.reset_index().assign(scope="column").join(flags.astype(int))
    if len(found.overall):
        worst = flags.max().to_dict() | {"excess_returns": flags["excess_returns"].min()}
        whole = found.overall.assign(scope="all", column="", **{k: int(worst[k]) for k in worst})
        tests = pd.concat([tests, whole], ignore_index=True)
    tables = alphas[ALPHA_TABLE], tests.assign(periods_a_year=periods_per_year)[TEST_TABLE]
    for table in tables:
        table.attrs = found.alphas.attrs
    return tables


def study_premia(
    study: Mapping[str, Any], inputs: Inputs | None = None, selection: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Return a study's table ``premia.csv``, from the same returns and factors as its alphas.

    Parameters
    ----------
    study, inputs, selection
        As for `study_alphas`.

    Returns
    -------
    DataFrame
        The lines of `MatrixFactorModel.premia` by both methods, with the premium, its standard
        error and the mean also as yearly rates. ``column`` is empty if several columns are priced
        together. Premia need at least 20 series that have the same factors.
    """
    panel = _pricing_panel(study, inputs, selection)[0]
    sample, bandwidth = make_sample(_less_risk_free(panel), None), study["inference"]["bandwidth"]
    found = premia_tables(sample, METHODS, None, bandwidth, fewest_series=_FEWEST_SERIES)
    table = pd.concat(found, names=["method"]).query("series > 0").reset_index()
    if "column" not in table:
        table["column"] = sample.columns[0] if len(sample.columns) == 1 else ""
    annual = (sample.timeline.periods_per_year * table[_ANNUAL]).add_prefix("annual_")
    return sample.table(table.join(annual)[PREMIA_TABLE])


def _pricing_panel(
    study: Mapping[str, Any], inputs: Inputs | None, selection: pd.DataFrame | None
) -> tuple[xr.Dataset, Inputs, pd.DataFrame]:
    """Build the study's panel with compounded factors, and return it with what it was made of."""
    inputs = inputs or load_inputs(study)
    if selection is None:
        selection = select_stocks(inputs.prices, inputs.universe, study)
    settings = {**study, "factor_alignment": "compound"}
    aligned = align_markets(inputs.prices, inputs.factors, inputs.rates, selection, settings)
    panel = assemble_panel(aligned.returns, aligned.factors, selection, study, aligned.risk_free)
    return panel, inputs, selection


def _less_risk_free(panel: xr.Dataset) -> xr.Dataset:
    """Subtract the risk-free rate from an unstandardized panel, where that is still to be done."""
    if "risk_free" not in panel or panel.attrs.get("excess_returns"):
        return panel
    return panel.assign(returns=panel["returns"] - panel["risk_free"].fillna(0.0))


def _has_risk_free(panel: xr.Dataset) -> pd.Series:
    if "risk_free" not in panel:
        return pd.Series(False, panel.indexes["column"])
    return panel["risk_free"].notnull().all("time").to_series()


def _has_delistings(sample: Sample) -> bool:
    """Say whether stocks leave throughout. A list made in a later year has only late leavers."""
    delisted = ~sample.trading.live()[sample.present]
    second_half = sample.trading.traded[len(sample.time) // 2 :]
    early = ~second_half[:, sample.present].any(axis=0)
    few_early = early.sum() + 3 < delisted.sum() / 5  # the 3 allows for chance among few
    return bool(delisted.mean() >= _DELISTED_SHARE and not few_early)


def _bias_flags(
    market: str, inputs: Inputs, selection: pd.DataFrame, study: Mapping[str, Any]
) -> dict[str, bool]:
    """Say whether a market's returns may be in local currency, and have survivorship bias.

    A price file does not state its currency, so the first holds unless something points to dollars.
    """
    table, candidates = inputs.prices[market], selection[selection["region"] == market]
    exempt = study["simulated"] or _LIBRARY_FILE.search(table.attrs["sources"][0]["name"])
    in_dollars = (
        market in inputs.rates
        or re.sub(r"\W|_", "", market.lower()) in _DOLLAR_MARKETS
        or set(candidates.get("currency", ())) == {"USD"}
    )
    from_a_list = not holds_returns(table) or candidates["industry"].ne("").any()
    dropped_for_gaps = candidates["reason"].str.match("lacks|not complete").any()
    return {
        "local_currency": not (exempt or in_dollars or market in study.get("own_market", ())),
        "survivors": not exempt and (from_a_list or dropped_for_gaps),
    }
