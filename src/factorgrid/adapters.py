"""factorgrid's estimators in the interfaces of other libraries."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from factorgrid.analysis.risk._covariance import next_covariance
from factorgrid.analysis.risk._history import History
from factorgrid.analysis.risk._recency import HalfLife
from factorgrid.data._timeline import Timeline
from factorgrid.data._trading import Trading
from factorgrid.data.labelled._sample import require_time_order
from factorgrid.errors import InputError
from factorgrid.estimation._options import whole_number

try:
    from skfolio.moments import BaseCovariance
    from sklearn.utils import Tags
    from sklearn.utils.validation import validate_data
except ImportError as error:
    raise ImportError(
        'factorgrid.adapters needs skfolio. Install it with: pip install "factorgrid[skfolio]"'
    ) from error

__all__ = ["FactorCovariance"]

_LEAST_PERIODS = 3


class FactorCovariance(BaseCovariance):
    """The covariance of `MatrixFactorFit.covariance` for one market, as an estimator for skfolio.

    It uses no known factors. The returns may have gaps. An asset that no longer trades has NaN in
    its row and column, which is how skfolio marks one that cannot be bought.

    Parameters
    ----------
    half_life : "auto", float or None
        As for `MatrixFactorFit.covariance`. Returns without dates count as daily.
    window_size : int, optional
        Use only so many of the latest periods; by default all.

    Attributes
    ----------
    covariance_ : ndarray of shape (assets, assets)
    location_ : ndarray of shape (assets,)
        The assets' means.

    Examples
    --------
    >>> import factorgrid as fg
    >>> from factorgrid.adapters import FactorCovariance
    >>> returns = fg.simulate(periods=120, rows=6, columns=1, ranks=(1, 1)).returns[:, :, 0]
    >>> FactorCovariance().fit(returns).covariance_.shape
    (6, 6)
    """

    _returns: pd.DataFrame  # so far
    __metadata_request__fit: ClassVar = {"active_mask": True}
    __metadata_request__partial_fit: ClassVar = {"active_mask": True}

    def __init__(self, half_life: HalfLife = "auto", window_size: int | None = None) -> None:
        super().__init__()
        self.half_life = half_life
        self.window_size = window_size

    def fit(
        self, X: Any, y: Any = None, *, active_mask: Any = None, **fit_params: Any
    ) -> "FactorCovariance":
        """Estimate the covariance of the period after the last.

        Parameters
        ----------
        X : DataFrame or array of shape (periods, assets)
            Returns, oldest first.
        active_mask : array of bool, shaped like X, optional
            Where each asset is in the universe. Its other returns are ignored, and the last line
            says which assets can be bought. Without it, those that still trade can.
        y, **fit_params
            Not used.

        Returns
        -------
        FactorCovariance
            This estimator.
        """
        return self._update(X, active_mask, reset=True, ensure_min_samples=_LEAST_PERIODS)

    def partial_fit(
        self, X: Any, y: Any = None, *, active_mask: Any = None, **fit_params: Any
    ) -> "FactorCovariance":
        """Add later periods, and estimate again from all so far, at the cost of a `fit`.

        Parameters
        ----------
        X, y, active_mask, **fit_params
            As for `fit`, of the new periods alone. The covariance is NaN until there are three.

        Returns
        -------
        FactorCovariance
            This estimator.
        """
        return self._update(X, active_mask, reset=not hasattr(self, "covariance_"))

    def _update(
        self, X: Any, active_mask: Any, *, reset: bool, **checks: int
    ) -> "FactorCovariance":
        values = validate_data(
            self, X, reset=reset, dtype=float, ensure_all_finite="allow-nan", **checks
        )
        active = np.ones(values.shape, bool) if active_mask is None else np.array(active_mask, bool)
        if active.shape != values.shape:
            raise InputError(
                f"active_mask has the shape {active.shape}, and X has {values.shape}. Give it an "
                "entry for each return."
            )
        returns = pd.DataFrame(
            np.where(active, values, np.nan), X.index if isinstance(X, pd.DataFrame) else None
        )
        if not reset:
            returns = pd.concat([self._returns, returns])
        require_time_order(returns.index)
        if self.window_size is not None:
            returns = returns.tail(whole_number("window_size", self.window_size, _LEAST_PERIODS))

        grid = returns.to_numpy()[:, :, None]
        trading = Trading.of(grid, Timeline.of(returns.index))
        history = History.of(grid, grid[:, :0], trading)
        held = trading.live().ravel() if active_mask is None else active[-1]
        held = held & history.returns.any(axis=0) & (len(returns) >= _LEAST_PERIODS)
        covariance = np.full((len(held), len(held)), np.nan)
        if held.any():
            covariance[np.ix_(held, held)] = (
                next_covariance(history, self.half_life).of(held).dense()
            )
            labels = getattr(self, "feature_names_in_", returns.columns)
            history.warn_of_short_series(pd.Index(labels), held)
        self._returns, self.covariance_ = returns, covariance
        self.location_ = np.where(held, history.means, np.nan)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
