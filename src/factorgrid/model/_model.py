"""The model: checked data, ready to be fitted."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from factorgrid.analysis._inputs import in_row_order, options_for
from factorgrid.analysis._training import Training
from factorgrid.data._standardization import is_standardized
from factorgrid.data.labelled._listings import without_short_series
from factorgrid.data.labelled._sample import Sample, checked_sample, is_screened, make_sample
from factorgrid.errors import InputError
from factorgrid.estimation._fit_incomplete import UnobservedError
from factorgrid.estimation._options import Options, truth
from factorgrid.estimation._regression import CollinearFactorsError, least_squares, subtract_known
from factorgrid.model._doubts import (
    warn_of_ineffective_settings,
    warn_of_means,
    warn_of_mixed_up_inputs,
    warn_of_risk_free,
    warn_of_shifted_dates,
    warn_of_slow_imputation,
    warn_of_suspects,
)
from factorgrid.model._fit import MatrixFactorFit
from factorgrid.model._pricing import PricingMethods
from factorgrid.model._storage import read_fit
from factorgrid.support._files import PathLike, expanded

if TYPE_CHECKING:
    from factorgrid.analysis.inference._exposures import ExposureTest
    from factorgrid.analysis.inference._sign_flip import LatentTest
    from factorgrid.model._model_selection import Selection


class MatrixFactorModel(PricingMethods):
    """The model ``Y_t = A X_t + R F_t C' + E_t`` of Hui, Zhang and Huang (2024).

    Parameters
    ----------
    returns : ndarray, DataArray, DataFrame or xarray.Dataset
        Y, of shape (T, p, q), oldest first. A DataFrame has (row, column) columns. Shape (T, p) is
        the vector model. float32 data stay in float32. A panel, from `make_panel`, `build_panel`
        or `load_panel`, brings its own factors and counts as decimal returns to be standardized.
    factors : ndarray, DataArray or DataFrame, optional
        X, of shape (T, m, q), or (T, m) if all columns share them. Where both inputs have labels,
        they are matched by label. None gives the pure matrix factor model.
    standardize : bool, optional
        Bring every series to mean 0 and s.d. 1, as a study does, and apply the same means and
        s.d.s to new periods. By default only a panel is standardized.
    listings : bool, optional
        Whether the series come and go, as stocks do. Dates with no return are then dropped, the
        factors may cover more dates, a factor called RF is the risk-free rate, series with under
        20 returns are left out, the covariance covers those that still trade, and one market's
        results are keyed by the ticker alone. The returns are screened for errors, and prices
        that were carried forward become gaps. By default this holds for a market study's panel.
    excess_returns : bool
        Subtract the factor called RF, or a panel's risk-free rate, from the returns.
    clean : bool
        Turn the near-certain errors among the returns into gaps, as in `auto_fit`. It needs
        ``listings=True``.

    Attributes
    ----------
    sample : Sample
        The checked data and their labels.

    Examples
    --------
    >>> import factorgrid as fg
    >>> data = fg.simulate(periods=200, rows=10, columns=6)
    >>> fg.MatrixFactorModel(data.returns, data.factors, standardize=True)
    MatrixFactorModel(200 periods, 10 rows, 6 columns, 5 known factors)
    """

    def __init__(
        self,
        returns: Any,
        factors: Any = None,
        standardize: bool | None = None,
        *,
        listings: bool | None = None,
        excess_returns: bool = False,
        clean: bool = False,
    ) -> None:
        if isinstance(returns, Sample):  # a fit's own, which is checked and standardized already
            self.sample = returns
            return
        listings = None if listings is None else truth("listings", listings)
        excess, clean = truth("excess_returns", excess_returns), truth("clean", clean)
        if clean and not listings:
            raise InputError("clean=True leaves gaps, so it needs listings=True. Or use auto_fit.")
        given = checked_sample(
            returns, factors, listings=listings, excess_returns=excess, clean=clean
        )
        from_panel = isinstance(returns, xr.Dataset) or is_screened(returns)  # whose maker warned
        if not from_panel or (listings and isinstance(returns, xr.Dataset)):
            warn_of_suspects(given)
        given = without_short_series(given) if given.listings else given
        warn_of_risk_free(given)
        if given.listings and not from_panel:
            warn_of_mixed_up_inputs(given)
            warn_of_shifted_dates(given)
        wanted = isinstance(returns, xr.Dataset) if standardize is None else standardize
        self._training = _training_of(given, standardize=truth("standardize", wanted))
        y, x = self._training.returns, self._training.factors
        y.flags.writeable = x.flags.writeable = False
        self.sample = replace(given, returns=y, factors=x, scaling=self._training.scaling)

    def __repr__(self) -> str:
        periods, rows, columns = self.sample.returns.shape
        return (
            f"MatrixFactorModel({periods} periods, {rows} rows, {columns} columns, "
            f"{len(self.sample.factor_names)} known factors)"
        )

    def fit(
        self,
        ranks: Any = None,
        method: str = "autocov",
        lags: int = 1,
        *,
        exposures: str = "common",
        intercept: bool = False,
        row_groups: Any = None,
        max_ranks: Any = None,
        alpha: float = 0.0,
        iterate: bool = False,
        missing: str = "raise",
        tol: float = Options.tol,
        max_iter: int = Options.max_iter,
    ) -> MatrixFactorFit:
        """Estimate A, then the loadings and latent factors.

        A setting that has no effect on the fit gets a `SettingWarning`.

        Parameters
        ----------
        ranks : pair of int, int or str, optional
            (k, r), the numbers of row and column factors; (0, 0) is the known factors alone.
            With one column, k alone will do.
            None or "auto" uses the method's own rule. "validate" takes the ranks with the best
            left-out R² on the last fifth of the periods, and then fits all of them.
        method : str
            "autocov" (the paper's), "likelihood", "whitened", "itopup", "tipup", "itipup",
            "alpha_pca", "projected" or "huber".
        lags : int
            The methods that use autocovariances sum over lags 1 to `lags`.
        exposures : {"common", "column"}
            One A for all columns, as in the paper, or one for each.
        intercept : bool
            Give each series a constant. Standardizing does as much only for series without gaps.
        row_groups : "industry", or a sequence, Series or mapping of each row's group, optional
            The rows of a group get the same latent loadings (Chen, Tsay and Chen, 2020).
        max_ranks : pair of int or int, optional
            The largest ranks to consider. By default, half of each matrix's numerical rank.
        alpha : float
            For "alpha_pca": the extra weight of the mean; -1 centres the data.
        iterate : bool
            For "projected": repeat the projection until it settles.
        missing : {"raise", "pairwise", "impute"}
            What to do about NaN in the returns. "pairwise" is the quick way, which works on the
            observed cells alone. "impute" fills the gaps and refits until they settle.
        tol : float
            An iteration stops when the loading spaces move by less than this distance. For
            "likelihood", when the log-likelihood changes by less than its root a parameter.
        max_iter : int
            After this many sweeps it stops with a `ConvergenceWarning`.

        Returns
        -------
        MatrixFactorFit

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(periods=200, rows=10, columns=6)
        >>> fg.MatrixFactorModel(data.returns, data.factors).fit((2, 1))
        MatrixFactorFit(autocov, ranks (2, 1), 200 × 10 × 6 simulated data)
        """
        if isinstance(ranks, Integral) and len(self.sample.columns) == 1:
            ranks = ranks, min(int(ranks), 1)
        options = Options(
            *(method, ranks, max_ranks, lags, alpha, iterate, missing, tol, max_iter),
            exposures=exposures,
            intercept=intercept,
            row_groups=in_row_order(row_groups, self.sample.rows),
        )
        warn_of_slow_imputation(self.sample, options)
        fit = self._fit(options)
        warn_of_ineffective_settings(fit)
        warn_of_means(fit)
        return fit

    def select(
        self,
        methods: Sequence[str] | None = None,
        exposures: Sequence[str] = ("common", "column"),
        row_groups: Any = None,
        *,
        lags: int = 1,
        max_ranks: Any = None,
        missing: str | None = None,
        intercept: bool = False,
    ) -> "Selection":
        """Find the ranks, exposures and method with the best left-out R², and fit that model.

        Every candidate is fitted to the first four fifths of the periods and scored on the rest.
        The winner is then fitted to all of them.

        Parameters
        ----------
        methods : sequence of str, optional
            By default those that give all ranks from one decomposition: "autocov", "tipup",
            "alpha_pca" and "projected". If returns are missing, "projected" alone. Any other
            method takes a fit for every pair of ranks that it tries.
        exposures : sequence of {"common", "column"}
        row_groups : sequence, Series or mapping of each row's group, or False, optional
            Each candidate is also tried with loadings that are equal within these groups. By
            default they are the panel's industries, if it has any.
        lags, max_ranks, intercept
            As in `fit`.
        missing : {"raise", "pairwise", "impute"}, optional
            By default, missing returns are imputed if there are any. "pairwise" is far quicker.

        Returns
        -------
        Selection
            The winner's ``fit``, and a ``table`` of the candidates.

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(periods=300, rows=12, columns=8)
        >>> selection = fg.MatrixFactorModel(data.returns, data.factors).select()
        >>> selection.table["chosen"].tolist()[:3]  # the winner comes first
        [1, 0, 0]
        """
        from factorgrid.model._model_selection import select

        missing = missing or self._missing
        base = Options(max_ranks=max_ranks, lags=lags, missing=missing, intercept=intercept)
        warn_of_slow_imputation(self.sample, base)
        with self._naming_errors():
            return select(self, base, methods, exposures, row_groups)

    def test_latent(self, seed: int = 0, *, lags: int = 1, draws: int = 999) -> "LatentTest":
        """Test for any autocorrelated latent factor, which the ratio rule takes for granted.

        The trace of M is compared with its values after flipping the signs of whole periods at
        random. A small ``pvalue`` is evidence of a factor.

        Parameters
        ----------
        seed, draws : int
            For the sign flips.
        lags : int
            M sums the autocovariances of lags 1 to `lags`.

        Returns
        -------
        LatentTest
        """
        from factorgrid.analysis.inference._sign_flip import sign_flip_test

        returns, factors = self.sample.returns, self.sample.factors
        if self._missing == "impute":
            listings = self.sample.listings
            missing = "pairwise" if listings else "impute"
            known = self._fit(Options(ranks=(0, 0), missing=missing, intercept=listings))
            return known.test_latent(seed, lags=lags, draws=draws)
        residuals = subtract_known(returns, factors, least_squares(returns, factors))
        return sign_flip_test(residuals, lags, draws, seed, centred=bool(self.sample.scaling))

    def test_exposures(
        self, seed: int = 0, *, draws: int = 999, block: int | None = None
    ) -> "ExposureTest":
        """Test whether A is the same in every column; a small ``pvalue`` says that it is not.

        The test allows for latent factors, fat tails and serial correlation, by flipping the signs
        of whole blocks of `block` periods in each of the `draws`. If the model standardizes, it is
        about the coefficients of the standardized series.

        Parameters
        ----------
        seed, draws : int
            For the sign flips.
        block : int, optional
            The number of periods that are flipped together.

        Returns
        -------
        ExposureTest
        """
        from factorgrid.analysis.inference._exposures import exposure_test

        return exposure_test(self.sample, draws, block, seed)

    @cached_property
    def _training(self) -> Training:
        return _training_of(make_sample(self.sample, None), standardize=bool(self.sample.scaling))

    @property
    def _missing(self) -> str:
        return "impute" if np.isnan(self.sample.returns).any() else "raise"

    def _fit(self, options: Options) -> MatrixFactorFit:
        sample = self.sample
        options = options_for(sample, options)
        with self._naming_errors():
            return MatrixFactorFit(sample, options, self._training.fit(options, strict=True), self)

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        """Put names in place of positions in the estimators' errors."""
        sample = self.sample
        try:
            yield
        except CollinearFactorsError as error:
            raise CollinearFactorsError(error.positions, sample.factor_names.tolist()) from None
        except UnobservedError as error:
            name = (sample.rows if error.side == "row" else sample.columns).tolist()[error.position]
            raise UnobservedError(error.side, error.position, error.count, name) from None


def _training_of(given: Sample, *, standardize: bool) -> Training:
    on_purpose = given.listings or len(given.excluded) > 0
    return Training(given.returns, given.factors, standardize=standardize, allow_empty=on_purpose)


def load(path: PathLike) -> MatrixFactorFit:
    """Read a fit that `MatrixFactorFit.save` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or Path

    Returns
    -------
    MatrixFactorFit

    Examples
    --------
    >>> import tempfile
    >>> import factorgrid as fg
    >>> fit = fg.MatrixFactorModel(fg.simulate(periods=100, rows=6, columns=4).returns).fit((2, 1))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/fit.nc")
    ...     fg.load(f"{folder}/fit.nc").ranks
    (2, 1)
    """
    if expanded(path).is_dir():
        raise InputError(f"{path} is a folder. Open a run's results with factorgrid.Study(folder).")
    sample, options, estimate = read_fit(path)
    sample = replace(sample, units_lost=not sample.scaling and is_standardized(sample.returns))
    return MatrixFactorFit(sample, options, estimate, MatrixFactorModel(sample))
