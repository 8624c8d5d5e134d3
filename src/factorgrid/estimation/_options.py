"""The settings of a fit, and their checks."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from factorgrid.errors import InputError

Ranks = tuple[int, int]


@dataclass(frozen=True)
class Options:
    """How to estimate the model; `MatrixFactorModel.fit` describes each field."""

    method: str = "autocov"
    ranks: Ranks | None = None
    max_ranks: Ranks | None = None
    lags: int = 1
    alpha: float = 0.0
    iterate: bool = False
    missing: str = "raise"
    tol: float = 1e-8
    max_iter: int = 500

    def __post_init__(self) -> None:
        ranks = None if isinstance(self.ranks, str) and self.ranks == "auto" else self.ranks
        checked = {
            "ranks": _pair("ranks", ranks, least=0),
            "max_ranks": _pair("max_ranks", self.max_ranks, least=1),
            "lags": whole_number("lags", self.lags, least=1),
            "max_iter": whole_number("max_iter", self.max_iter, least=1),
            "alpha": _number("alpha", self.alpha, least=-1),
            "tol": _number("tol", self.tol, least=0),
            "iterate": bool(self.iterate),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.ranks is not None and min(self.ranks) == 0 < max(self.ranks):
            raise InputError(
                f"ranks={self.ranks} is impossible: a latent factor needs a row and a column "
                "loading. Use (0, 0) for the known factors alone, or two positive ranks."
            )
        if self.missing not in ("raise", "impute"):
            raise InputError(f"missing must be 'raise' or 'impute', not {self.missing!r}.")


def whole_number(name: str, value: Any, least: int) -> int:
    """Return `value` as an int, or refuse it by `name`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def _number(name: str, value: Any, least: float) -> float:
    if not isinstance(value, Real) or not least <= float(value) < float("inf"):
        raise InputError(f"{name} must be a finite number of at least {least}, not {value!r}.")
    return float(value)


def _pair(name: str, value: Any, least: int) -> Ranks | None:
    if value is None:
        return None
    if name == "max_ranks" and isinstance(value, Integral):
        value = (value, value)
    try:
        rows, columns = value
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a pair (row factors, column factors) such as (2, 1), not {value!r}."
        ) from None
    label = f"Each of {name}"
    return whole_number(label, rows, least), whole_number(label, columns, least)
