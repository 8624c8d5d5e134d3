"""factorgrid's estimators in the interfaces of other libraries."""

from typing import Any

import numpy as np
import pandas as pd

from factorgrid.analysis.risk._covariance import HALF_LIFE, next_covariance
from factorgrid.analysis.risk._history import History
from factorgrid.data.labelled._listings import still_trading
from factorgrid.data.labelled._sample import require_time_order

try:
    from skfolio.moments import BaseCovariance
    from sklearn.utils.validation import validate_data
except ImportError as error:
    raise ImportError(
        'factorgrid.adapters needs skfolio. Install it with: pip install "factorgrid[skfolio]"'
    ) from error

__all__ = ["FactorCovariance"]


class FactorCovariance(BaseCovariance):
    """The covariance of `MatrixFactorFit.covariance` for one market, as an estimator for skfolio.

    It uses no known factors. The returns may have gaps. An asset that no longer trades has NaN in
    its row and column, which is how skfolio marks one that cannot be bought.

    Parameters
    ----------
    half_life : float or None
        As for `MatrixFactorFit.covariance`.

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

    def __init__(self, half_life: float | None = HALF_LIFE) -> None:
        super().__init__()
        self.half_life = half_life

    def fit(self, X: Any, y: Any = None, **fit_params: Any) -> "FactorCovariance":
        """Estimate the covariance of the period after the last.

        Parameters
        ----------
        X : DataFrame or array of shape (periods, assets)
            Returns, oldest first.
        y, **fit_params
            Not used.

        Returns
        -------
        FactorCovariance
            This estimator.
        """
        values = validate_data(self, X, ensure_all_finite="allow-nan", ensure_min_samples=3)
        time = X.index if isinstance(X, pd.DataFrame) else pd.RangeIndex(len(values))
        require_time_order(time)
        grid = values[:, :, None]
        history, live = History.of(grid, grid[:, :0]), still_trading(grid, time)
        self.location_ = history.means
        covariance = next_covariance(history, self.half_life).dense()
        self.covariance_ = np.where(live & live.T, covariance, np.nan)
        return self
