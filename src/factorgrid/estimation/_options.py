"""The settings of a fit, and their checks."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from factorgrid.errors import InputError, SettingWarning
from factorgrid.support._warnings import warn

Ranks = tuple[int, int]

_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Options:
    """How to estimate the model.

    Ranks that are to be chosen are None, and `validate` says whether by validation or by the
    method's own rule. `row_groups` numbers each row's group from 0, or is "industry" until the
    data's industries take its place.

    Parameters
    ----------
    method, ranks, max_ranks, lags, alpha, iterate, missing, tol, max_iter
        As in `MatrixFactorModel.fit`.
    exposures, row_groups, intercept
        Likewise.
    validate : bool
    leading_only : int, optional
        A promise that only so many eigenvectors a side will be read, and no other eigenvalue.
        Lanczos then pays on much shorter sides, and the time grows with the rows, not their square.
    """

    method: str = "autocov"
    ranks: Ranks | None = None
    max_ranks: Ranks | None = None
    lags: int = 1
    alpha: float = 0.0
    iterate: bool = False
    missing: str = "raise"
    tol: float = 1e-8
    max_iter: int = 500
    exposures: str = "common"
    row_groups: tuple[int, ...] | str | None = None
    validate: bool = False
    intercept: bool = False
    leading_only: int | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        rule = self.ranks if isinstance(self.ranks, str) else None
        checked = {
            "ranks": None if rule in ("auto", "validate") else _pair("ranks", self.ranks, least=0),
            "validate": rule == "validate" if rule else bool(self.validate),
            "row_groups": _group_numbers(self.row_groups),
            "max_ranks": _pair("max_ranks", self.max_ranks, least=1),
            "lags": whole_number("lags", self.lags, least=1),
            "max_iter": whole_number("max_iter", self.max_iter, least=1),
            "alpha": _number("alpha", self.alpha, least=-1),
            "tol": _number("tol", self.tol, least=0),
            "iterate": truth("iterate", self.iterate),
            "intercept": truth("intercept", self.intercept),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.ranks is not None and min(self.ranks) == 0 < max(self.ranks):
            raise InputError(
                f"ranks={self.ranks} is impossible: a latent factor needs a row and a column "
                "loading. Use (0, 0) for the known factors alone, or two positive ranks."
            )
        if self.missing not in ("raise", "impute", "pairwise"):
            raise InputError(
                f"missing must be 'raise', 'impute' or 'pairwise', not {self.missing!r}."
            )
        if self.exposures not in ("common", "column"):
            raise InputError(f"exposures must be 'common' or 'column', not {self.exposures!r}.")

    @property
    def allows_gaps(self) -> bool:
        """Whether returns may be missing."""
        return self.missing != "raise"


def largest_ranks(grid: Collection[Ranks]) -> Ranks:
    """Return the largest k and the largest r in `grid`."""
    return max(k for k, _ in grid), max(r for _, r in grid)


def whole_number(name: str, value: Any, least: int) -> int:
    """Return `value` as an int, or refuse it by `name`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def truth(name: str, value: Any) -> bool:
    """Return `value` as a bool. Text such as "false" is read for what it says, with a warning."""
    if not isinstance(value, str):
        return bool(value)
    meant = _TRUTH.get(value.strip().lower(), bool(value))
    warn(f"{name}={value!r} is text, and is taken for {meant}. Pass True or False.", SettingWarning)
    return meant


def _group_numbers(groups: Any) -> tuple[int, ...] | str | None:
    if groups is None or (isinstance(groups, str) and groups == "industry"):
        return groups
    if isinstance(groups, str) or not isinstance(groups, Iterable):
        raise InputError(f"row_groups must be 'industry' or each row's group, not {groups!r}.")
    numbers: dict[Any, int] = {}
    return tuple(numbers.setdefault(group, len(numbers)) for group in groups)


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
        words = ', "auto" or "validate"' if name == "ranks" else ""
        raise InputError(
            f"{name} must be a pair (row factors, column factors) such as (2, 1){words}, not "
            f"{value!r}."
        ) from None
    label = f"Each of {name}"
    return whole_number(label, rows, least), whole_number(label, columns, least)
