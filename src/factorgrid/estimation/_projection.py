"""Loading spaces from a moment: plain, or refined by projecting on the other side's loadings."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from factorgrid.errors import ConvergenceWarning
from factorgrid.estimation._arrays import squared_norms, times, transposed
from factorgrid.estimation._moments import Moment
from factorgrid.estimation._options import Options, Ranks
from factorgrid.estimation._ranks import ratio_rank, ratio_ranks, search_bound
from factorgrid.estimation._spectrum import SEARCHED_WHEN_LARGE, Operator, Spectrum, decompose
from factorgrid.estimation._subspace import orthonormal_distance
from factorgrid.support._numbers import Array
from factorgrid.support._progress import progress
from factorgrid.support._warnings import warn

_STARTING_RANK = 8
_RANK_ROUNDS = 10


@dataclass(frozen=True, eq=False)
class Spaces:
    """Both sides' spectra, and how many of their eigenvectors are loadings."""

    rows: Spectrum
    columns: Spectrum
    ranks: Ranks
    searched: Ranks | None = None
    iterations: int = 0
    converged: bool = True

    @property
    def loadings(self) -> tuple[Array, Array]:
        """The row and the column loadings."""
        return self.rows.leading(self.ranks[0]), self.columns.leading(self.ranks[1])


def plain_spaces(
    series: Array, moment: Moment, options: Options, known: int = 0, *, final: bool = False
) -> Spaces:
    """Decompose both moment matrices; choose the ranks by the ratio rule unless they are given.

    `known` is the number of known factors that were regressed out of `series`. With `final`,
    no eigenvector beyond the chosen ranks will be used.
    """
    matrices = moment.both(series)
    if options.ranks is not None:
        rows, columns = (decompose(*side) for side in zip(matrices, options.ranks, strict=True))
        return Spaces(rows, columns, options.ranks)
    limits = options.max_ranks or (None, None)
    spectra = []
    for matrix, limit in zip(matrices, limits, strict=True):
        if isinstance(matrix, Operator):
            spectra.append(decompose(matrix, (limit or SEARCHED_WHEN_LARGE) + 1, by_ratio=final))
        else:
            spectra.append(decompose(matrix, 0))
    rows, columns = spectra
    return Spaces(rows, columns, *ratio_ranks(rows, columns, len(series), known, options.max_ranks))


def column_start(series: Array, moment: Moment, ranks: Ranks) -> Spaces:
    """Start an iteration from the column side alone, since its first step replaces the rows."""
    no_rows = Spectrum(np.empty(0), np.empty((series.shape[1], 0), series.dtype))
    return Spaces(no_rows, decompose(moment.columns(series), ranks[1]), ranks)


def projected_spectrum(
    series: Array,
    moment: Moment,
    row_loadings: Array,
    count: int,
    weigh: Callable[[Array], Array] | None = None,
) -> Spectrum:
    """Return the column spectrum of ``R' W_t``; pass the transposed series for the row side."""
    if weigh is None:
        return decompose(moment.projected(series, row_loadings), count)
    return decompose(moment.columns(weigh(row_loadings.T @ series)), count)


def projected_ranks(
    series: Array, moment: Moment, start: Spaces, options: Options, *, robust: bool = False
) -> Spaces:
    """Choose the ranks again, on data projected on the starting eigenvectors (Yu et al., 2022).

    It begins with high ranks, and alternates between the sides until neither changes.
    """
    if start.searched is None:
        return start
    bounds = start.searched
    k, r = (
        bound if options.max_ranks else min(bound, max(_STARTING_RANK, plain))
        for bound, plain in zip(bounds, start.ranks, strict=True)
    )
    weigh = None
    if robust:
        rows, columns = replace(start, ranks=(k, r)).loadings
        weights = huber_weights(squared_norms(series), times(rows.T @ series, columns))
        weigh = weights.__mul__

    def choose(view: Array, loadings: Array, bound: int) -> int:
        spectrum = projected_spectrum(view, moment, loadings, bound + 1, weigh)
        # Projection leaves fewer observations, so the eigenvalues may run out sooner.
        observations = (len(view) - 1) * loadings.shape[1]
        if observations < spectrum.size:
            bound = min(bound, search_bound(spectrum, observations))
        return ratio_rank(spectrum, bound)

    for done in range(_RANK_ROUNDS):
        before = k, r
        r = choose(series, start.rows.leading(k), bounds[1])
        if not done or r != before[1]:  # the same r would give the same k again
            k = choose(transposed(series), start.columns.leading(r), bounds[0])
        if (k, r) == before:
            break
    return replace(start, ranks=(k, r))


def project_once(series: Array, moment: Moment, start: Spaces) -> Spaces:
    """Update each side once, both from the other's starting loadings."""
    (rows, columns), (k, r) = start.loadings, start.ranks
    updated = replace(start, columns=projected_spectrum(series, moment, rows, r), iterations=1)
    if r == len(columns):  # projecting on all the columns changes nothing
        return updated
    return replace(updated, rows=projected_spectrum(transposed(series), moment, columns, k))


def iterate_projections(
    series: Array, moment: Moment, start: Spaces, options: Options, *, robust: bool = False
) -> Spaces:
    """Update the rows, then the columns, until both spaces move by less than ``options.tol``.

    With `robust`, Huber weights on whole periods are renewed before every half step.
    """
    norms = squared_norms(series) if robust else np.empty(0)
    tolerance = max(options.tol, 20 * float(np.finfo(series.dtype).eps))

    def update(view: Array, other: Array, own: Array, rank: int) -> tuple[Spectrum, Array, float]:
        def weigh(projected: Array) -> Array:
            projected *= huber_weights(norms, times(projected, own))
            return projected

        spectrum = projected_spectrum(view, moment, other, rank, weigh if robust else None)
        loadings = spectrum.leading(rank)
        return spectrum, loadings, orthonormal_distance(own, loadings) if own.size else 0.0

    (rows, columns), (k, r) = start.loadings, start.ranks
    for sweep in progress(iter(range(1, options.max_iter + 1)), "Projections"):  # noqa: B007
        row_spectrum, rows, row_change = update(transposed(series), columns, rows, k)
        column_spectrum, columns, column_change = update(series, rows, columns, r)
        if (change := max(row_change, column_change)) <= tolerance:
            break
    else:
        warn(
            f"The loadings still moved by {change:.1e} after {sweep} sweeps (tol={tolerance:g}). "
            "Raise max_iter, or lower the ranks: a factor no stronger than the noise settles "
            "slowly.",
            ConvergenceWarning,
        )
    return Spaces(
        row_spectrum, column_spectrum, start.ranks, start.searched, sweep, change <= tolerance
    )


def huber_weights(norms: Array, latent: Array) -> Array:
    """Return the square roots of ``min(1, tau / e_t)``, of shape (T, 1, 1).

    ``e_t`` is the norm of period t's residual, from the squared `norms` of the data and the
    `latent` factors, and ``tau`` is its median.
    """
    rounding = 100 * np.finfo(latent.dtype).eps * norms.mean()
    errors = np.sqrt(np.maximum(norms - squared_norms(latent), rounding))
    weights = np.minimum(1, np.median(errors) / errors)
    return np.sqrt(weights).astype(latent.dtype)[:, None, None]
