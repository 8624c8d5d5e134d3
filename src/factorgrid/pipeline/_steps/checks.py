"""The steps that a referee asks for: errors, scores out of sample, stability and robustness."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from factorgrid.pipeline._steps.declaration import LONG, LONGEST, REFITS, Job, Outputs, step
from factorgrid.pipeline._steps.model import IF_SELECTED, group_settings, model_settings
from factorgrid.pipeline._steps.panel import ALIGNMENT, ASSEMBLY

if TYPE_CHECKING:
    from xarray import Dataset

    from factorgrid.analysis.groups._stability import Draws
    from factorgrid.data._settings import Tables
    from factorgrid.model._fit import MatrixFactorFit

_NO_INDUSTRIES = "The study has no universe of industries."


@step(
    outputs=["standard_errors", "latent_test", "omitted"],
    settings=["inference.bandwidth", "inference.draws", "seed"],
    priority=REFITS,
)
def estimate_errors(job: Job, fit: MatrixFactorFit) -> Outputs:
    """Check: give the coefficients standard errors, and test for a latent factor."""
    from pandas import DataFrame

    from factorgrid.analysis.inference import _latent_table as latent
    from factorgrid.analysis.inference._standard_errors import COLUMNS

    settings = job.settings
    errors, tests = DataFrame(columns=COLUMNS), DataFrame(columns=latent.COLUMNS)
    with job.optional("all", "standard_errors"):
        errors = fit.coefficient_table(bandwidth=settings["inference.bandwidth"])
    with job.optional("all", "latent_test"):
        tests = latent.latent_table(fit, draws=settings["inference.draws"], seed=settings["seed"])
    job.sum_up(f"{len(errors)} standard errors, {len(tests)} tests for a latent factor")
    return {"standard_errors": errors, "latent_test": tests}


@step(
    outputs=["r_squared", "r_squared_gain", "r_squared_splits", "r_squared_windows", "omitted"],
    settings=[
        *("model", "evaluation.ranks", "evaluation.holdout", "evaluation.rolling"),
        *("inference.block", "inference.bootstrap", "seed"),
    ],
    when=IF_SELECTED,
    priority=LONG,
)
def compare_r_squared(
    job: Job, unstandardized: Dataset, selected: MatrixFactorFit | None
) -> Outputs:
    """Compare: score both models in sample, on a hold-out and in rolling windows."""
    import pandas as pd

    from factorgrid.analysis._inputs import prepared
    from factorgrid.analysis.validation import _rolling as rolling
    from factorgrid.analysis.validation import _rolling_tables as tables
    from factorgrid.analysis.validation._r_squared import grid_for, r_squared_table
    from factorgrid.estimation._options import Options

    panel, evaluation = unstandardized, job.settings["evaluation"]
    sample, options = prepared(panel, None, Options(**model_settings(job, selected)))
    grid = grid_for(sample.returns.shape, evaluation["ranks"], options)
    dates, industries = panel.indexes["time"], sample.industries
    scores = [r_squared_table(panel, None, grid, options, evaluation["holdout"])]
    gain = pd.DataFrame(columns=tables.GAIN_COLUMNS)
    splits = pd.DataFrame(columns=tables.SPLIT_COLUMNS)
    by_window = pd.DataFrame(columns=tables.WINDOW_COLUMNS)

    with job.optional("all", "r_squared_gain", "r_squared_splits", "r_squared_windows"):
        windows = rolling.rolling_windows(len(dates), **evaluation["rolling"])
        # A selected model is rolled at its own ranks alone, unless the study names others.
        rolled: list[Any] = [options.ranks] if selected and not evaluation["ranks"] else grid
        entries = list(dict.fromkeys([options.ranks, *rolled]))
        errors = rolling.rolling_errors(panel, None, entries, options, windows)
        scores.append(errors.table(rolled))
        by_window = tables.window_table(errors, dates)
        splits = tables.split_table(errors, dates, sample.columns, industries)
        if industries is None and not sample.layout.is_grid:
            job.omissions.add("r_squared_splits", "industry", _NO_INDUSTRIES)
        with job.optional("all", "r_squared_gain"):
            inference, seed = job.settings["inference"], job.settings["seed"]
            draws = max(inference["bootstrap"], 999)  # they refit nothing
            gain = tables.gain_table(errors, draws=draws, block=inference["block"], seed=seed)
    job.sum_up(f"R² at {len(grid)} pairs of ranks, {len(by_window)} windows")
    return {
        "r_squared": pd.concat(scores),
        "r_squared_gain": gain,
        "r_squared_splits": splits,
        "r_squared_windows": by_window,
    }


@step(
    outputs=["comparison", "forecasts", "forecast_timing", "omitted"],
    settings=["model", "evaluation.holdout"],
    when=IF_SELECTED,
    priority=LONG,
)
def compare_models(job: Job, unstandardized: Dataset, selected: MatrixFactorFit | None) -> Outputs:
    """Compare: score the rival models and the forecasts on the hold-out."""
    from pandas import DataFrame

    from factorgrid.analysis.validation import _forecast_scores as forecasts
    from factorgrid.analysis.validation._comparison import COLUMNS, compare_models
    from factorgrid.errors import ConvergenceWarning
    from factorgrid.estimation._options import Options
    from factorgrid.support._warnings import silenced

    options, holdout = Options(**model_settings(job, selected)), job.settings["evaluation.holdout"]
    table, scores = DataFrame(columns=COLUMNS), DataFrame(columns=forecasts.COLUMNS)
    # The table marks a rival that did not converge.
    with job.optional("all", "comparison"), silenced(ConvergenceWarning):
        table = compare_models(unstandardized, None, options, holdout, job.omissions)
    with job.optional("all", "forecasts", "forecast_timing"):
        scores = forecasts.score_forecasts(unstandardized, None, options, holdout)
    job.sum_up(f"{len(table)} models, {max(scores['days'], default=0)} forecasts")
    timing = forecasts.timing_table(scores)
    return {"comparison": table, "forecasts": scores, "forecast_timing": timing}


@step(
    outputs=["silhouette", "group_stability", "column_bands", "omitted"],
    settings=["groups", "seed"],
    priority=REFITS,
)
def assess_groups(
    job: Job,
    panel: Dataset,
    fit: MatrixFactorFit,
    pure: MatrixFactorFit,
    draws: list[Draws],
    pure_draws: list[Draws],
) -> Outputs:
    """Check: measure how stable the groups and the column loadings are."""
    import pandas as pd

    from factorgrid.analysis.groups import _agreement as agreement
    from factorgrid.analysis.groups import _stability as stability
    from factorgrid.analysis.groups._rotation import for_grouping

    settings, industries = group_settings(job, len(fit.sample.rows)), panel.get("industry")
    silhouette = pd.DataFrame(columns=agreement.COLUMNS)
    row_stability = pd.DataFrame(columns=stability.STABILITY_COLUMNS)
    bands, own_draws = [pd.DataFrame(columns=stability.BAND_COLUMNS)], stability.join_draws(draws)

    with job.optional("all", "silhouette"):
        rotated = for_grouping(fit.row_loadings, settings["method"])
        most = max(agreement.MOST_GROUPS, agreement.most_groups(rotated.shape), settings["count"])
        silhouette = agreement.silhouette_table(rotated, industries, **settings, most=most)
    with job.optional("all", "group_stability"):
        row_stability = stability.group_stability(fit, own_draws, **settings)
    models = {"known": (fit, own_draws), "pure": (pure, stability.join_draws(pure_draws))}
    if not fit.sample.factors.size:
        models = {"pure": (fit, own_draws)}
    for model, resampled in models.items() if len(fit.sample.columns) > 1 else ():
        with job.optional(model, "column_bands"):
            bands.append(stability.column_bands(*resampled))
    if industries is None and not fit.sample.layout.is_grid:
        job.omissions.add("silhouette", "adjusted_rand", _NO_INDUSTRIES)
    if industries is not None and row_stability.empty:
        row_stability.insert(1, "industry", "")
    job.sum_up(f"groups and column loadings in {len(own_draws.row_loadings)} draws")
    all_bands = pd.concat(bands[1:] or bands)
    return {"silhouette": silhouette, "group_stability": row_stability, "column_bands": all_bands}


@step(
    outputs=["robustness", "robustness_loadings", "omitted"],
    settings=[
        *ALIGNMENT,
        *ASSEMBLY,
        "model",
        "select",
        "evaluation.holdout",
        "inference.draws",
        "seed",
    ],
    derived=lambda study: {"order": list(study["regions"])},
    when=IF_SELECTED,
    priority=LONGEST,
)
def check_robustness(
    job: Job, prices: Tables, factors: Tables, rates: Tables, selected: MatrixFactorFit | None
) -> Outputs:
    """Check: run the study again with one choice changed at a time."""
    from factorgrid.analysis.validation._robustness import DIMENSIONS, check_robustness
    from factorgrid.data._periods import frequency
    from factorgrid.data._sources import Inputs, load_universe
    from factorgrid.errors import ConvergenceWarning, DataWarning
    from factorgrid.support._warnings import silenced

    study = {**job.settings, "model": model_settings(job, selected)}
    can_vary = {
        "calendar": len(prices) > 1,
        "factor_alignment": factors,
        "frequency": len(prices) > 1 and frequency(next(iter(prices.values()))) == "daily",
        "currency": rates or (factors and not study["grid"]),
    }
    dimensions = [name for name in DIMENSIONS if can_vary.get(name, True)]
    # Other steps have warned of the data, and the table marks a run that did not converge.
    with silenced(DataWarning, ConvergenceWarning):
        inputs = Inputs(load_universe(study["universe"], list(prices)), prices, factors, rates)
        runs = check_robustness(study, dimensions, inputs, job.omissions)
    job.sum_up("; ".join(runs.results["variant"]) or "no run")
    return {"robustness": runs.results, "robustness_loadings": runs.loadings}
