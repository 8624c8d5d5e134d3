"""The model: checked data, ready to be fitted."""

from typing import TYPE_CHECKING, Any

import numpy as np

from factorgrid.data.labelled._sample import make_sample, require_no_infinity, require_time_order
from factorgrid.estimation._fit_incomplete import UnobservedError
from factorgrid.estimation._methods import estimate
from factorgrid.estimation._options import Options
from factorgrid.estimation._regression import CollinearFactorsError, least_squares, subtract_known
from factorgrid.model._fit import MatrixFactorFit

if TYPE_CHECKING:
    from factorgrid.analysis.inference._sign_flip import LatentTest


class MatrixFactorModel:
    """The model ``Y_t = A X_t + R F_t C' + E_t`` of Hui, Zhang and Huang (2024).

    The data are neither centred nor standardized here.

    Parameters
    ----------
    returns : ndarray, DataArray or DataFrame
        Y, of shape (T, p, q), oldest first. A DataFrame has (row, column) columns. Shape (T, p) is
        the vector model. float32 data stay in float32.
    factors : ndarray, DataArray or DataFrame, optional
        X, of shape (T, m, q), or (T, m) for the vector model. Where both inputs have labels, they
        are matched by label. None gives the pure matrix factor model.
    """

    def __init__(self, returns: Any, factors: Any = None) -> None:
        self.sample = make_sample(returns, factors)
        require_time_order(self.sample.time)
        require_no_infinity(self.sample)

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
        max_ranks: Any = None,
        alpha: float = 0.0,
        iterate: bool = False,
        missing: str = "raise",
        tol: float = Options.tol,
        max_iter: int = Options.max_iter,
    ) -> MatrixFactorFit:
        """Estimate A, then the loadings and latent factors.

        Parameters
        ----------
        ranks : pair of int, optional
            (k, r), the numbers of row and column factors; (0, 0) is the known factors alone.
            None or "auto" estimates them.
        method : str
            "autocov" (the paper's), "whitened", "itopup", "tipup", "itipup", "alpha_pca",
            "projected" or "huber".
        lags : int
            The methods that use autocovariances sum over lags 1 to `lags`.
        max_ranks : pair of int or int, optional
            The largest ranks to consider. By default, half of each matrix's numerical rank.
        alpha : float
            For "alpha_pca": the extra weight of the mean; -1 centres the data.
        iterate : bool
            For "projected": repeat the projection until it settles.
        missing : {"raise", "impute"}
            What to do about NaN in the returns.
        tol : float
            An iteration stops when the loading spaces move by less than this distance.
        max_iter : int
            After this many sweeps it stops with a `ConvergenceWarning`.
        """
        options = Options(method, ranks, max_ranks, lags, alpha, iterate, missing, tol, max_iter)
        sample = self.sample
        if options.missing == "raise":
            sample.require_complete()
        try:
            return MatrixFactorFit(
                sample, options, estimate(sample.returns, sample.factors, options)
            )
        except CollinearFactorsError as error:
            raise CollinearFactorsError(error.positions, sample.factor_names.tolist()) from None
        except UnobservedError as error:
            name = (sample.rows if error.side == "row" else sample.columns).tolist()[error.position]
            raise UnobservedError(error.side, error.position, error.count, name) from None

    def test_latent(self, seed: int = 0, *, lags: int = 1, draws: int = 999) -> "LatentTest":
        """Test for any autocorrelated latent factor, which the ratio rule takes for granted.

        The trace of M is compared with its values after flipping the signs of whole periods at
        random. A small ``pvalue`` is evidence of a factor.
        """
        from factorgrid.analysis.inference._sign_flip import sign_flip_test

        returns, factors = self.sample.returns, self.sample.factors
        if np.isnan(returns).any():
            return self.fit((0, 0), missing="impute").test_latent(seed, lags=lags, draws=draws)
        residuals = subtract_known(returns, factors, least_squares(returns, factors))
        return sign_flip_test(residuals, lags=lags, draws=draws, seed=seed)
