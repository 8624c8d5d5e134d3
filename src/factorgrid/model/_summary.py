"""A fit in a few lines, as text and as HTML."""

from html import escape

import numpy as np
import pandas as pd

from factorgrid.analysis._fitted import Fitted
from factorgrid.analysis._scores import score_sample
from factorgrid.data.labelled._sample import Sample
from factorgrid.data.labelled._unpacking import show_label, show_labels
from factorgrid.errors import InputError
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._methods import METHODS
from factorgrid.estimation._options import Options
from factorgrid.support._numbers import Array

_SHOWN_EIGENVALUES = 6
_SHOWN_ROWS = 12
_SHOWN_EXCLUDED = 5
_NEARLY_GAUSSIAN = 200  # degrees of freedom


class Summary(str):
    """Text that shows without quotes in a console, and as tables in Jupyter.

    Attributes
    ----------
    html : str
    """

    html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


def summarize(fit: Fitted) -> Summary:
    """Describe the data, the settings, the fit and its main estimates."""
    sample, options, estimate = fit.sample, fit.options, fit.estimate
    known = len(sample.factor_names) > 0
    title = "Matrix factor model with known factors" if known else "Pure matrix factor model"
    title += " (simulated data)" if sample.simulated else ""
    facts = _facts(sample, options, estimate)
    tables = {}
    if known:
        over = "rows" if estimate.coefficients.ndim == 2 else "series"
        heading, values = f"Coefficients A, over the {over}", fit.coefficients
        if sample.by_ticker or (sample.layout.is_market and sample.scaling):
            heading, values = "Betas, over the series", fit.betas
        tables[heading] = values.rename_axis(columns=None).agg(["mean", "min", "median", "max"]).T
    if estimate.ranks != (0, 0) and not sample.by_ticker:
        tables["Column loadings"] = fit.column_loadings.rename_axis(None)
    sides = [_leading(estimate.row_eigenvalues, "row")]
    sides += [] if sample.by_ticker else [_leading(estimate.column_eigenvalues, "column")]
    tables["Leading eigenvalues, and the ratio of the next to each"] = pd.concat(sides, axis=1)

    layout = {"float_format": _number, "na_rep": "", "max_rows": _SHOWN_ROWS, "max_cols": 8}
    width = max(map(len, facts))
    lines = [title, "=" * len(title), *(f"{key:<{width}}  {fact}" for key, fact in facts.items())]
    cell = 'style="text-align:left"'
    rows = (f"<tr><th {cell}>{k}</th><td {cell}>{escape(v)}</td></tr>" for k, v in facts.items())
    html = [f"<h4>{title}</h4>", "<table>", *rows, "</table>"]
    for heading, table in tables.items():
        lines += ["", heading, table.to_string(**layout)]
        html += [f"<p><b>{heading}</b></p>", table.to_html(border=0, **layout)]
    summary = Summary("\n".join(lines))
    # The classes keep Jupyter from typesetting a label such as $x$.
    summary.html = '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(html) + "</div>"
    return summary


def _facts(sample: Sample, options: Options, estimate: Estimate) -> dict[str, str]:
    periods, rows, columns = sample.returns.shape
    method = METHODS[options.method]
    sizes = f"{rows} series" if sample.by_ticker else f"{rows} rows × {columns} columns"
    facts = {"Data": f"{periods} periods × {sizes}"}
    facts["Data"] += ", standardized" * (sample.scaling is not None)
    if "time" in sample.labelled:
        facts["Period"] = f"{show_label(sample.time[0])} to {show_label(sample.time[-1])}"
    if options.allows_gaps:
        way = "imputed" if options.missing == "impute" else "left open"
        facts["Missing"] = f"{np.isnan(sample.returns).mean():.1%} of the returns, {way}"
    if sample.listings:
        facts["Still trading"] = f"{sample.trading.live().sum()} series"
    if len(sample.excluded):
        facts["Excluded"] = show_labels(sample.excluded.index, _SHOWN_EXCLUDED)
    if (suspects := sample.suspects) is not None and len(suspects):
        facts["Suspects"] = f"{len(suspects)} in fit.suspects, {suspects['removed'].sum()} removed"
    facts["Method"] = f"{options.method}: {method.description}"
    if method.lagged:
        facts["Lags"] = str(options.lags)
    if options.method == "alpha_pca":
        facts["Alpha"] = f"{options.alpha:g}"
    if estimate.coefficients.ndim == 3:
        facts["Exposures"] = (
            "each series has its own" if sample.by_ticker else "each column has its own A"
        )
    if options.intercept:
        facts["Constants"] = "each series has its own"
    if options.row_groups is not None:
        facts["Row loadings"] = f"equal within {len(set(options.row_groups))} groups"
    searched, how = estimate.searched_ranks, "validated" if options.validate else "estimated"
    origin = f"{how}, searching up to {searched}" if searched else "given"
    facts["Ranks (k, r)"] = f"{estimate.ranks}, {origin if options.ranks is None else 'given'}"
    if not estimate.converged:
        facts["Warning"] = f"did not converge in {estimate.iterations} iterations"
    elif estimate.iterations > 1:
        facts["Iterations"] = f"{estimate.iterations}, converged"
    if own := estimate.likelihood:
        model = own.model
        facts["Log-likelihood"] = f"{own.loglike:.1f}, with {own.parameters:.0f} parameters"
        tails = f"Student t with {model.degrees:.1f} degrees of freedom"
        facts["Noise"] = tails if model.degrees < _NEARLY_GAUSSIAN else "nearly Gaussian"
        if count := model.shocks.shape[1]:
            facts["Noise"] += f", and {count} common shock{'s' * (count > 1)}"
    try:
        fit = score_sample(estimate, sample, sample)
    except InputError:
        return facts | {"R² in sample": "undefined: the returns do not vary"}
    parts = f" (known factors {fit.known:.3f}, latent ones add {fit.added:.3f})"
    facts["R² in sample"] = f"{fit.total:.3f}" + (parts if sample.factors.size else "")
    return facts | {"Left-out R²": f"{fit.left_out:.3f} in sample, each series from the others"}


def _leading(values: Array, side: str) -> pd.DataFrame:
    series = pd.Series(values, range(1, len(values) + 1))
    table = pd.DataFrame({side: series, f"{side} ratio": series.shift(-1) / series})
    return table.head(_SHOWN_EIGENVALUES)


def _number(value: float) -> str:
    return f"{value:.3f}" if value == 0 or 1e-3 <= abs(value) < 1e6 else f"{value:.2e}"
