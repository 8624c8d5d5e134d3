"""Matrix factor models with known and latent factors: ``Y_t = A X_t + R F_t C' + E_t``."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from factorgrid.analysis.groups import group_rows
    from factorgrid.analysis.rotation import varimax
    from factorgrid.data.build import build_panel
    from factorgrid.data.panel import load_panel
    from factorgrid.data.readers import read_factors, read_prices, read_returns
    from factorgrid.errors import ConvergenceWarning, DataWarning, InputError
    from factorgrid.estimation.subspace import subspace_distance
    from factorgrid.fit import MatrixFactorFit, load
    from factorgrid.model import MatrixFactorModel
    from factorgrid.simulation.design import simulate
    from factorgrid.study.settings import load_study

__version__ = "0.1.0"

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "InputError",
    "MatrixFactorFit",
    "MatrixFactorModel",
    "build_panel",
    "group_rows",
    "load",
    "load_panel",
    "load_study",
    "read_factors",
    "read_prices",
    "read_returns",
    "simulate",
    "subspace_distance",
    "varimax",
]

# Names load on first use, so that the command line and each workflow job import only what they run.
_HOMES = {
    "ConvergenceWarning": "errors",
    "DataWarning": "errors",
    "InputError": "errors",
    "MatrixFactorFit": "fit",
    "MatrixFactorModel": "model",
    "build_panel": "data.build",
    "group_rows": "analysis.groups",
    "load": "fit",
    "load_panel": "data.panel",
    "load_study": "study.settings",
    "read_factors": "data.readers",
    "read_prices": "data.readers",
    "read_returns": "data.readers",
    "simulate": "simulation.design",
    "subspace_distance": "estimation.subspace",
    "varimax": "analysis.rotation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'factorgrid' has no attribute {name!r}")
    return getattr(import_module(f"factorgrid.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
