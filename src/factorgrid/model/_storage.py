"""The layout of a saved fit."""

import json
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from factorgrid.data._screening import recorded_suspects, suspects_to_json
from factorgrid.data._standardization import Scaling
from factorgrid.data.labelled._sample import FACTOR_AXES, RETURN_AXES, SIDES, Sample, scaling_axes
from factorgrid.errors import InputError
from factorgrid.estimation._estimate import Estimate
from factorgrid.estimation._likelihood.noise import Covariance, Scales
from factorgrid.estimation._likelihood.parameters import Likelihood, Parameters
from factorgrid.estimation._options import Options
from factorgrid.support._files import PathLike
from factorgrid.support._labels import label_from_json, label_to_json
from factorgrid.support._netcdf import read_netcdf, write_netcdf

# Version 2 added the scaling, industries, sides, an A for each column, a likelihood's parameters
# and further options. Version 3 added the constants, listings, excluded series and the risk-free
# rate. Version 4 added when each series traded, and the suspect returns. All are optional, so an
# older file reads as it is.
FORMAT_VERSION = 4

_ARRAYS = {
    "coefficients": ("row", "factor"),
    "row_loadings": ("row", "row_factor"),
    "column_loadings": ("column", "column_factor"),
    "row_weights": ("row", "row_factor"),
    "column_weights": ("column", "column_factor"),
    "row_eigenvalues": ("row_order",),
    "column_eigenvalues": ("column_order",),
    "column_precision": ("column", "other_column"),
    "intercepts": ("row", "column"),
}
_OPTIONAL = ("column_precision", "intercepts")


def write_fit(path: PathLike, sample: Sample, options: Options, estimate: Estimate) -> None:
    """Store the estimates with the data, from which all other results follow."""
    arrays = {name: (axes, getattr(estimate, name)) for name, axes in _ARRAYS.items()}
    arrays |= {"returns": (RETURN_AXES, sample.returns), "factors": (FACTOR_AXES, sample.factors)}
    arrays["risk_free"] = ("time", "column"), sample.risk_free
    arrays["trading_states"] = RETURN_AXES, sample.trading_states
    if estimate.coefficients.ndim == 3:
        arrays["coefficients"] = ("column", "row", "factor"), estimate.coefficients
    if sample.scaling:
        arrays |= {name: (scaling_axes(name), v) for name, v in vars(sample.scaling).items()}
    if sample.industries is not None:
        arrays["industry"] = ("row",), sample.industries.to_numpy(str)
    if estimate.likelihood:
        arrays |= _likelihood_arrays(estimate.likelihood)
    dataset = xr.Dataset(
        {name: entry for name, entry in arrays.items() if entry[1] is not None},
        coords={
            axis.name: (axis.name, axis)
            for axis in (sample.time, sample.rows, sample.columns, sample.factor_names)
        },
        attrs={
            "options": json.dumps(asdict(options)),
            "searched_ranks": json.dumps(estimate.searched_ranks, default=int),
            "iterations": int(estimate.iterations),
            "converged": int(estimate.converged),
            "labelled": json.dumps(sorted(sample.labelled)),
            "simulated": int(sample.simulated),
            "listings": int(sample.listings),
            "includes_risk_free": int(sample.includes_risk_free),
            "excluded": json.dumps([(label_to_json(k), why) for k, why in sample.excluded.items()]),
            **sample.sides,
        },
    )
    if sample.suspects is not None:
        dataset.attrs["suspects"] = suspects_to_json(sample.suspects)
    write_netcdf(dataset, path, "fit", FORMAT_VERSION)


def read_fit(path: PathLike) -> tuple[Sample, Options, Estimate]:
    """Read what `write_fit` stored."""
    dataset = read_netcdf(path, "fit", FORMAT_VERSION)
    try:
        sample = Sample(
            returns=np.ascontiguousarray(dataset["returns"]),
            factors=np.ascontiguousarray(dataset["factors"]),
            time=dataset.indexes["time"],
            rows=dataset.indexes["row"],
            columns=dataset.indexes["column"],
            factor_names=dataset.indexes["factor"],
            labelled=frozenset(json.loads(dataset.attrs["labelled"])),
            simulated=bool(dataset.attrs["simulated"]),
            scaling=_scaling(dataset),
            industries=dataset["industry"].to_series() if "industry" in dataset else None,
            sides={key: dataset.attrs[key] for key in SIDES if key in dataset.attrs},
            includes_risk_free=bool(dataset.attrs.get("includes_risk_free")),
            listings=bool(dataset.attrs.get("listings")),
            excluded=_excluded(dataset),
            suspects=recorded_suspects(dataset) if "suspects" in dataset.attrs else None,
            risk_free=_optional(dataset, "risk_free"),
            trading_states=_optional(dataset, "trading_states"),
        )
        searched = json.loads(dataset.attrs["searched_ranks"])
        present = [name for name in _ARRAYS if name in dataset or name not in _OPTIONAL]
        estimate = Estimate(
            **{name: dataset[name].to_numpy() for name in present},
            searched_ranks=searched and tuple(searched),
            iterations=int(dataset.attrs["iterations"]),
            converged=bool(dataset.attrs["converged"]),
            likelihood=_likelihood(dataset) if "loglike" in dataset else None,
        )
        return sample, Options(**json.loads(dataset.attrs["options"])), estimate
    except KeyError as error:
        raise InputError(f"{path} is incomplete ({error}). Save the fit again.") from None


def _optional(dataset: xr.Dataset, name: str) -> np.ndarray | None:
    return dataset[name].to_numpy() if name in dataset else None


def _excluded(dataset: xr.Dataset) -> pd.Series:
    pairs = json.loads(dataset.attrs.get("excluded", "[]"))
    keys = pd.Index([label_from_json(key) for key, _ in pairs])
    keys = keys.set_names(RETURN_AXES[1 : 1 + keys.nlevels])
    return pd.Series([reason for _, reason in pairs], keys, dtype=str, name="reason")


def _scaling(dataset: xr.Dataset) -> Scaling | None:
    if "returns_sd" not in dataset:
        return None
    return Scaling(*(dataset[field.name].to_numpy() for field in fields(Scaling)))


def _likelihood_arrays(own: Likelihood) -> dict[str, Any]:
    model = own.model
    arrays = {
        "loglike": ((), own.loglike),
        "parameters": ((), own.parameters),
        "unit": ((), own.unit),
        "state": (("state_entry",), own.state),
        "transition": (("state_entry", "other_state_entry"), model.transition),
        "innovation": (("state_entry", "other_state_entry"), model.innovation),
        "cell_scales": (("row", "column"), model.scales.values),
        "cell_shrinkage": ((), model.scales.shrinkage),
        "shocks": (("cell", "shock"), model.shocks),
        "period_weights": (("time",), model.weights),
        "degrees": ((), model.degrees),
    }
    for side, noise in (("row", model.rows), ("column", model.columns)):
        arrays[f"{side}_noise"] = (side, f"other_{side}")[: noise.values.ndim], noise.values
        arrays[f"{side}_shrinkage"] = (), noise.shrinkage
    return arrays


def _likelihood(dataset: xr.Dataset) -> Likelihood:
    def array(name: str) -> np.ndarray:
        return np.asarray(dataset[name], float)

    def number(name: str) -> float:
        return float(dataset[name])

    model = Parameters(
        row_loadings=array("row_loadings"),
        column_loadings=array("column_loadings"),
        transition=array("transition"),
        innovation=array("innovation"),
        rows=Covariance(array("row_noise"), number("row_shrinkage")),
        columns=Covariance(array("column_noise"), number("column_shrinkage")),
        scales=Scales(array("cell_scales"), number("cell_shrinkage")),
        shocks=array("shocks"),
        weights=array("period_weights"),
        degrees=number("degrees"),
    )
    return Likelihood(
        model, number("unit"), array("state"), number("loglike"), number("parameters")
    )
