"""One call from returns to a fit, with the options that suit real markets."""

from dataclasses import replace
from typing import Any

from factorgrid.analysis._inputs import industry_labels
from factorgrid.model._fit import MatrixFactorFit
from factorgrid.model._model import MatrixFactorModel


def auto_fit(
    returns: Any,
    factors: Any = None,
    ranks: Any = None,
    *,
    excess_returns: bool = False,
    industries: Any = None,
    clean: bool = False,
) -> MatrixFactorFit:
    """Fit series that come and go, and choose the model by validation.

    This standardizes, leaves the gaps open, and gives each series its own constant and exposures.
    It has no estimation of its own: it is `MatrixFactorModel` with ``standardize=True`` and
    ``listings=True``, and then `MatrixFactorModel.select` with ``exposures="column"``,
    ``intercept=True`` and ``missing="pairwise"``.

    Parameters
    ----------
    returns : DataFrame of dates × tickers, or a grid or panel as for `MatrixFactorModel`
        NaN where a series has no return. Dates with no return at all are dropped. A series with
        under 20 returns is left out with a warning, and `MatrixFactorFit.excluded` lists it.
    factors : DataFrame of dates × factors, or as for `MatrixFactorModel`, optional
        They may cover more dates than the returns. A column RF is the risk-free rate, and never a
        factor.
    ranks : int or pair of int, optional
        The number of latent factors of one market, or a grid's (k, r), for the "projected" method.
        By default the ranks and the method are those with the best left-out R².
    excess_returns : bool
        Subtract RF from the returns.
    industries : mapping or Series, optional
        Each ticker's industry, or each row's in a grid. They name the latent factors, and do not
        change the fit.
    clean : bool
        Turn the near-certain data errors into gaps, and exclude the rightmost of two identical
        series. Either way `MatrixFactorFit.suspects` lists what looks wrong, and prices that were
        only carried forward become gaps.

    Returns
    -------
    MatrixFactorFit
        Its ``betas`` are each series' ordinary least squares, in the caller's units. For one
        market, every result is keyed by the ticker alone.

    Examples
    --------
    >>> import factorgrid as fg
    >>> market = fg.simulate_market(days=300, stocks=30)
    >>> fit = fg.auto_fit(market.prices.pct_change(fill_method=None), market.factors)
    >>> fit.betas.columns.tolist(), len(fit.betas), len(fit.live)
    (['Mkt-RF', 'SMB', 'HML'], 30, 24)
    """
    model = MatrixFactorModel(
        returns,
        factors,
        standardize=True,
        listings=True,
        excess_returns=excess_returns,
        clean=clean,
    )
    exposures = "column" if model.sample.factors.size else "common"
    settings: dict[str, Any] = {"missing": "pairwise", "intercept": True}
    labels = None if industries is None else industry_labels(industries, model.sample.rows)
    if ranks is None:
        fit = model.select(exposures=[exposures], **settings).fit
    else:
        fit = model.fit(ranks, "projected", exposures=exposures, **settings)
    return fit if labels is None else replace(fit, sample=replace(fit.sample, industries=labels))
