"""The most influential series: how much the out-of-sample R² changes without it."""

import numpy as np
import pandas as pd

from factorgrid.analysis._scores import error_chunks, score, variation
from factorgrid.analysis._training import Training
from factorgrid.data.labelled._sample import Sample
from factorgrid.estimation._estimate import Estimate

INFLUENCE_COLUMNS = ["row", "column", "known", "known_without", "left_out", "left_out_without"]


def most_influential(sample: Sample, training: Training, fit: Estimate) -> pd.DataFrame:
    """Find the series whose removal changes an R² most, and score the hold-out without it."""
    y, x = training.scored_data
    total_squares, markets = variation(y)[1], training.own_markets
    if np.count_nonzero(total_squares) < 2:
        return sample.table(pd.DataFrame(columns=INFLUENCE_COLUMNS))
    chunks = error_chunks(fit, y, x, ("known", "left_out"), markets)
    errors = np.sum([np.nansum(np.square(chunk), axis=1) for chunk in chunks], axis=0)  # (2, p, q)
    totals = np.sum(errors, axis=(1, 2), keepdims=True)
    without_each = (totals - errors) / (total_squares.sum() - total_squares)
    changes = np.abs(without_each - totals / total_squares.sum()).max(axis=0)
    row, column = np.unravel_index(changes.argmax(), changes.shape)
    # Scored afresh, since its returns also enter the other series' latent factors.
    others = y.copy()
    others[:, row, column] = np.nan
    known, left_out = 1 - totals.ravel() / total_squares.sum()
    without = score(fit, others, x, markets)
    figures = known, without.known, left_out, without.left_out
    line = sample.rows[row], sample.columns[column], *figures
    return sample.table([line], None, INFLUENCE_COLUMNS)
