"""The headline results again, with one choice of the study changed at a time."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.analysis._inputs import prepared
from factorgrid.analysis._omissions import Omissions, optional
from factorgrid.analysis._paired import fit_grids, fit_pair, shares_products
from factorgrid.analysis._scores import RSquared
from factorgrid.analysis._training import Training, in_and_out_of_sample
from factorgrid.analysis.inference._sign_flip import sign_flip_test
from factorgrid.analysis.validation._comparison import rival_methods, with_method
from factorgrid.data._build import selected_panel
from factorgrid.data._settings import as_settings
from factorgrid.data._sources import Inputs, load_inputs
from factorgrid.data._stock_selection import select_stocks
from factorgrid.data._timeline import Timeline
from factorgrid.errors import ConvergenceWarning, InputError
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._methods import method_of
from factorgrid.estimation._options import Options
from factorgrid.estimation._subspace import orthonormal_distance
from factorgrid.support._numbers import Array
from factorgrid.support._progress import progress
from factorgrid.support._warnings import silenced

DIMENSIONS = (
    *("baseline", "calendar", "factor_alignment", "frequency"),
    *("lags", "method", "currency", "period"),
)
COLUMNS = [
    *("dimension", "variant", "periods", "rows", "estimated_k", "estimated_r"),
    *("first_coefficient", "known", "total", "pure", "holdout_total", "holdout_pure"),
    *("row_distance", "column_distance", "latent_p_value"),
    *("holdout_left_out", "holdout_pure_left_out", "searched_k", "searched_r"),
]
LOADING_COLUMNS = ["dimension", "variant", "model", "column", "loading"]

LAGS = (1, 2, 5)
CRASH = pd.Timestamp("2020-02-01"), pd.Timestamp("2020-05-01")  # the second day is excluded

Study = Mapping[str, Any]
Variant = tuple[str, Callable[[], xr.Dataset], Options]


@dataclass(frozen=True, eq=False)
class Robustness:
    """The runs' results.

    Attributes
    ----------
    results : DataFrame
        A row a run. The distances are the paper's D from the study's own loadings.
    loadings : DataFrame
        Each run's first column loading, for the model and for the pure model.
    """

    results: pd.DataFrame
    loadings: pd.DataFrame


def check_robustness(
    study: Study,
    dimensions: Sequence[str] = DIMENSIONS,
    inputs: Inputs | None = None,
    omissions: Omissions | None = None,
) -> Robustness:
    """Rerun a study with weekly returns, and other calendars, lags, methods, currencies and so on.

    Every run uses the ranks of the study's own fit, and also reports the ranks it would choose.
    If the study selects its model, that choice is by validation, and other methods make none.

    Parameters
    ----------
    study : mapping
        From `factorgrid.load_study`.
    dimensions : sequence of str
        Some of `DIMENSIONS`.
    inputs : Inputs, optional
        Saves reading the study's files again.
    omissions : Omissions, optional
        Records the runs that do not apply to this study, which are left out in any case.

    Returns
    -------
    Robustness
        Its ``results`` have a line a run, and its ``loadings`` each run's first column loading.
    """
    if unknown := [name for name in dimensions if name not in DIMENSIONS]:
        raise InputError(f"Unknown dimension {unknown[0]!r}. Choose from {', '.join(DIMENSIONS)}.")
    inputs, omissions = inputs or load_inputs(study), omissions or Omissions()
    selection = select_stocks(inputs.prices, inputs.universe, as_settings(study))
    panel = selected_panel(study, inputs, selection)
    rebuilt = partial(_rebuilt, selection, panel)
    sample, options = prepared(
        panel["returns"],
        panel["factors"] if panel.sizes["factor"] else None,
        Options(**study["model"]),
    )
    baseline = Training(sample.returns, sample.factors, standardize=False).refit(options)
    options = replace(options, ranks=baseline.ranks)
    if baseline.ranks == (0, 0):
        omissions.add("robustness_loadings", "all", "The model has no latent factor.")
    results, loadings, p_value = [], [], latent_test(study)
    for dimension in dimensions:
        variants: list[Variant] = []
        with optional(omissions, dimension, "robustness"):
            variants = list(_variants(dimension, study, inputs, panel, options, rebuilt))
        for name, make_panel, settings in progress(variants, f"Varying the {dimension}"):
            with optional(omissions, f"{dimension}: {name}", "robustness"):
                line, fits = headline(make_panel(), settings, study, p_value, dimension)
                for side in ("row", "column"):
                    pair = (getattr(fit, f"{side}_loadings") for fit in (fits["known"], baseline))
                    line[f"{side}_distance"] = orthonormal_distance(*pair)
                converged = all(fit.converged for fit in fits.values())
                run = dimension, name if converged else f"{name}, not converged"
                results.append({"dimension": dimension, "variant": run[1], **line})
                loadings += [
                    (*run, model, column, loading)
                    for model in (("known", "pure") if sample.factors.size else ("pure",))
                    for first in fits[model].column_loadings.T[:1]
                    for column, loading in zip(panel.indexes["column"], first, strict=True)
                ]
    return Robustness(
        pd.DataFrame(results, columns=COLUMNS), pd.DataFrame(loadings, columns=LOADING_COLUMNS)
    )


def _variants(
    dimension: str,
    study: Study,
    inputs: Inputs,
    panel: xr.Dataset,
    options: Options,
    rebuilt: Callable[[Study, Inputs], xr.Dataset],
) -> Iterator[Variant]:
    """Yield the runs of one dimension, or refuse it if it does not apply."""
    if dimension == "baseline":
        yield "as in the study", panel.copy, options
    elif dimension in ("calendar", "factor_alignment"):
        if dimension == "calendar" and len(inputs.prices) == 1:
            raise InputError("The series come from one market, which has one calendar.")
        if dimension == "factor_alignment" and not panel.sizes["factor"]:
            raise InputError("The study has no known factors to align.")
        calendars = ["common", "union", next(iter(inputs.prices))]
        for choice in calendars if dimension == "calendar" else ["ffill", "compound"]:
            if choice != study[dimension]:
                yield choice, partial(rebuilt, {**study, dimension: choice}, inputs), options
    elif dimension == "frequency":
        if len(inputs.prices) == 1 or Timeline.of(panel.indexes["time"]).frequency != "daily":
            raise InputError("Weeks are a check on the closing hours of several daily markets.")
        yield "weekly", partial(rebuilt, {**study, "frequency": "weekly"}, inputs), options
    elif dimension == "lags":
        if not method_of(options).lagged:
            raise InputError(f"The method {options.method} uses no lags.")
        for lags in (lags for lags in LAGS if lags != options.lags):
            yield f"lags = {lags}", panel.copy, replace(options, lags=lags)
    elif dimension == "method":
        for method in rival_methods(options, panel.sizes["column"]):
            yield method, panel.copy, with_method(options, method)
    elif dimension == "currency":
        if not inputs.rates:
            raise InputError(
                "No region has exchange rates (`fx`), so no return was converted. If returns are "
                "local and factors in dollars, set `fx`: it can change the "
                f"{'column loadings' if len(inputs.prices) > 1 else 'results'}."
            )
        yield "local currency", partial(rebuilt, study, replace(inputs, rates={})), options
    else:
        dates = panel.indexes["time"]
        for half in dates[: len(dates) // 2], dates[len(dates) // 2 :]:
            name = f"{half[0]:%Y-%m-%d} to {half[-1]:%Y-%m-%d}"
            yield name, partial(panel.sel, time=half), options
        yield "without February to April 2020", partial(_without_crash, panel), options


def _rebuilt(
    selection: pd.DataFrame, baseline: xr.Dataset, study: Study, inputs: Inputs
) -> xr.Dataset:
    panel = selected_panel(study, inputs, selection)
    if panel.sizes == baseline.sizes and all(
        np.allclose(panel[name], baseline[name], equal_nan=True) for name in ("returns", "factors")
    ):
        raise InputError("It gives the same panel as the study's own choice.")
    return panel


def _without_crash(panel: xr.Dataset) -> xr.Dataset:
    dates = panel.indexes["time"]
    outside = (dates < CRASH[0]) | (dates >= CRASH[1])
    if outside.all():
        raise InputError("The sample does not include those months.")
    if not outside.any():
        raise InputError("The sample lies wholly within those months.")
    return panel.isel(time=outside)


def latent_test(study: Study) -> Callable[[Array, int], float]:
    """Return the test's p value as a memoized function: most methods leave the same Y - AX."""
    found: dict[tuple[object, ...], float] = {}
    draws, seed = study["inference"]["draws"], study["seed"]

    def p_value(values: Array, lags: int) -> float:
        key = values.shape, lags, hashlib.sha256(np.ascontiguousarray(values).data).digest()
        if key not in found:
            found[key] = sign_flip_test(values, lags, draws, seed, centred=True).pvalue
        return found[key]

    return p_value


def _with_own_ranks(training: Training, options: Options) -> Estimate:
    """Fit only as far as the choice of ranks, which on complete data comes before the sweeps."""
    if options.validate or options.allows_gaps or method_of(options).self_contained:
        return training.fit(replace(options, ranks=None))
    with silenced(ConvergenceWarning):
        return training.fit(replace(options, ranks=None, max_iter=1))


def headline(
    panel: xr.Dataset,
    options: Options,
    study: Study,
    p_value: Callable[[Array, int], float],
    dimension: str,
) -> tuple[dict[str, Any], dict[str, Estimate]]:
    """Return one run's figures under the names of `COLUMNS`, and the fits behind them."""
    sample, holdout = prepared(panel, None, options)[0], study["evaluation"]["holdout"]
    trainings = in_and_out_of_sample(sample.returns, sample.factors, holdout)
    whole, early = trainings["in_sample"], trainings.get("holdout")
    chosen: Estimate | None = None
    if study.get("select"):
        model, pure = fit_pair(whole, options)
        if dimension != "method":  # a search with each method would take too long
            chosen = (early or whole).fit(replace(options, ranks=None, validate=True))
    elif shares_products(whole, options, grid := [options.ranks, None]):
        (model, chosen), (pure, _) = fit_grids(whole, options, grid)
    else:
        (model, pure), chosen = fit_pair(whole, options), _with_own_ranks(whole, options)
    fits = {"known": model, "pure": pure}
    held_out = held_out_pure = RSquared(np.nan, np.nan, np.nan)
    if early:
        fits["early_known"], fits["early_pure"] = fit_pair(early, options)
        held_out = early.score(fits["early_known"])
        held_out_pure = early.pure.score(fits["early_pure"])
    inside, left = whole.score(model), model.less_known(whole.returns, whole.factors)
    estimated = chosen.ranks if chosen else (None, None)
    searched = (chosen and chosen.searched_ranks) or (np.nan, np.nan)
    first = np.nan
    if whole.factors.size:  # a series that is absent from this period has a coefficient of 0
        present = sample.present.T
        first = np.broadcast_to(model.coefficients[..., 0], present.shape)[present].mean()
    line = {
        "periods": len(whole.returns),
        "rows": whole.returns.shape[1],
        "estimated_k": estimated[0],
        "estimated_r": estimated[1],
        "first_coefficient": first,
        "known": inside.known,
        "total": inside.total,
        "pure": whole.pure.score(pure).total,
        "holdout_total": held_out.total,
        "holdout_pure": held_out_pure.total,
        "latent_p_value": p_value(left, options.lags),
        "holdout_left_out": held_out.left_out,
        "holdout_pure_left_out": held_out_pure.left_out,
        "searched_k": searched[0],
        "searched_r": searched[1],
    }
    return line, fits
