"""factorgrid against mavats on simulated data. Both check their input and give fitted values."""

from functools import partial

import mavats
import numpy as np
from measuring import (
    RANKS,
    draw,
    duration,
    heading,
    median_seconds,
    multiply_rate,
    require,
    row,
    traced,
)

import factorgrid as fg
from factorgrid.analysis.validation._r_squared import PAPER_GRID
from factorgrid.analysis.validation._rolling import rolling_r_squared, rolling_windows
from factorgrid.estimation._autocovariance import choose_route, operation_counts
from factorgrid.estimation._options import Options

SHAPES = [(400, 20, 20), (1435, 140, 5), (5000, 50, 50), (2500, 1000, 5), (250, 100, 100)]
NEAR_THE_SWITCH = [(1000, 30, 30), (500, 160, 5)]  # one on either side, where our lead is least
PEERS = {
    "alpha_pca": mavats.fit_alpha_pca,
    "projected": mavats.fit_projected_pca,
    "huber": mavats.fit_huber_factor,
    "tipup": partial(mavats.fit_tensor_factor, method="tipup"),
    "itipup": partial(mavats.fit_tensor_factor, method="tipup", iterative=True),
    "itopup": partial(mavats.fit_tensor_factor, method="topup", iterative=True),
}


def ours(
    returns: np.ndarray, method: str = "autocov", **settings: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return our row loadings and fitted values."""
    fit = fg.MatrixFactorModel(returns).fit(RANKS, method, **settings)
    return fit.row_loadings.to_numpy(), fit.fitted.to_numpy()


def theirs(returns: np.ndarray, method: str = "autocov") -> tuple[np.ndarray, np.ndarray]:
    """Return the peer's row loadings and fitted values."""
    fit = PEERS.get(method, mavats.fit_lagged_factor)(returns, RANKS)
    return fit.loadings[0], fit.signal


def relative_error(found: np.ndarray, expected: np.ndarray) -> float:
    """Return the norm of the difference over the norm of `expected`."""
    return float(np.linalg.norm(found - expected) / np.linalg.norm(expected))


def autocov(dtype: type = np.float64) -> None:
    """Time the paper's estimator. The peer computes in float64 whatever it is given."""
    rate = multiply_rate(dtype)
    heading(
        f"autocov in {dtype.__name__} (matrix multiply: {rate / 1e9:.0f} GFLOP/s)",
        ["T × p × q", "Route", "Ours", "mavats", "Ratio", "Share of rate", "Peak MB", "Difference"],
    )
    for shape in SHAPES + NEAR_THE_SWITCH:
        returns = draw(shape).returns.astype(dtype)
        calls = partial(ours, returns), partial(theirs, returns)
        calls[0]()  # so that imports do not count as memory
        (mine, my_peak), (peer, peer_peak) = map(traced, calls)
        error = relative_error(mine[1], peer[1])
        require(error < 1e4 * np.finfo(dtype).eps, f"fitted values at {shape}, by {error:.1e}")
        my_time, peer_time = median_seconds(*calls, budget=6)
        route = choose_route(shape, 1)
        row(
            shape,
            route,
            duration(my_time),
            duration(peer_time),
            f"{peer_time / my_time:.1f}",
            f"{operation_counts(shape, 1)[route] / my_time / rate:.0%}",
            f"{my_peak:.0f} / {peer_peak:.0f}",
            f"{error:.0e}",
        )


def methods() -> None:
    """Time the other estimators that the peer has."""
    heading(
        "Other estimators: our time (times faster than mavats)",
        ["T × p × q", *PEERS, "huber, tol=1e-4"],
    )
    huber = []
    for shape in SHAPES:
        truth, cells = draw(shape), []
        # The peer's Huber fit stops once the loadings move by 1e-4, and ours by default at 1e-8.
        for method, settings in [*((name, {}) for name in PEERS), ("huber", {"tol": 1e-4})]:
            calls = (
                partial(ours, truth.returns, method, **settings),
                partial(theirs, truth.returns, method),
            )
            mine, peer = (call() for call in calls)
            if method == "huber":  # the peer freezes its threshold, so the two differ a little
                a, b = (fg.subspace_distance(fit[0], truth.row_loadings) for fit in (mine, peer))
                require(a < 1.01 * b, f"huber at {shape} is {a:.5f} from the truth, not {b:.5f}")
                huber += [] if settings else [f"{a:.5f} / {b:.5f}"]
            else:
                error = relative_error(mine[1], peer[1])
                require(error < 1e-6, f"{method} at {shape}, by {error:.1e}")
            my_time, peer_time = median_seconds(*calls, budget=4)
            cells.append(f"{duration(my_time)} ({peer_time / my_time:.1f})")
        row(shape, *cells)
    print(f"\nHuber's distance from the true row loadings, ours / mavats: {', '.join(huber)}")


def random_shapes(count: int = 30) -> None:
    """Time `projected` on shapes of 0.3 to 10 million returns, drawn so that none is tuned for."""
    heading("projected, on random shapes", ["T × p × q", "Ours", "mavats", "Ratio"])
    generator, ratios = np.random.default_rng(0), []
    while len(ratios) < count:
        sizes = generator.uniform(np.log([100, 20, 3]), np.log([5000, 1000, 100]))
        shape = tuple(np.exp(sizes).astype(int).tolist())
        if not 3e5 <= np.prod(shape) <= 1e7:
            continue
        calls = [partial(fit, draw(shape).returns, "projected") for fit in (ours, theirs)]
        error = relative_error(*(call()[1] for call in calls))
        require(error < 1e-6, f"projected at {shape}, by {error:.1e}")
        my_time, peer_time = median_seconds(*calls, budget=1.5)
        if peer_time > 0.05:
            ratios.append(peer_time / my_time)
            row(shape, duration(my_time), duration(peer_time), f"{ratios[-1]:.1f}")
    low, middle, high = np.quantile(ratios, (0, 0.5, 1))
    print(f"\nWhere mavats takes over 50 ms: {low:.1f} to {high:.1f} times, median {middle:.1f}.")


def peer_rolling(returns: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Return rolling R² (total, pure) at each pair of ranks, from one peer fit for each."""
    errors, scored = np.zeros((len(PAPER_GRID), 2)), []
    for training, test in window_slices(len(returns)):
        y, x = ((v - v[training].mean(0)) / v[training].std(0, ddof=1) for v in (returns, factors))
        stacked = [v[training].swapaxes(1, 2).reshape(-1, v.shape[1]) for v in (x, y)]
        left = y - np.linalg.lstsq(*stacked)[0].T @ x
        scored.append(y[test])
        for i, ranks in enumerate(PAPER_GRID):
            for j, series in enumerate((left, y)):
                fit = mavats.fit_lagged_factor(series[training], ranks)
                signal = fit.inverse_transform(fit.transform(series[test]))
                errors[i, j] += np.sum((series[test] - signal) ** 2)
    days = np.concatenate(scored)
    return 1 - errors / np.sum((days - days.mean(axis=0)) ** 2)


def window_slices(periods: int) -> list[tuple[slice, slice]]:
    """Return the default windows as training and scored periods."""
    return [(w.training, w.scored) for w in rolling_windows(periods, None, None, True)]


def rolling() -> None:
    """Time rolling R² over the paper's rank grid, for both models."""
    shape = (1435, 140, 5)
    data = draw(shape, known_factors=3)
    calls = (
        partial(rolling_r_squared, data.returns, data.factors, PAPER_GRID, Options()),
        partial(peer_rolling, data.returns, data.factors),
    )
    error = np.abs(calls[0]()[["total", "pure"]].to_numpy() - calls[1]()).max()
    require(error < 1e-9, f"rolling R², by {error:.1e}")
    mine, peer = median_seconds(*calls)
    heading("Rolling R²", ["T × p × q", "Windows", "Ours", "Loop of mavats", "Ratio", "Difference"])
    windows = len(window_slices(shape[0]))
    row(shape, windows, duration(mine), duration(peer), f"{peer / mine:.1f}", f"{error:.0e}")
