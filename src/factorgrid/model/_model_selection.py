"""What `MatrixFactorModel.select` finds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from factorgrid.analysis._inputs import in_row_order, options_for
from factorgrid.analysis.validation._candidates import (
    Ranking,
    best_of_each,
    rank_candidates,
    specifications,
)
from factorgrid.data.labelled._listings import exclude
from factorgrid.estimation._fit_incomplete import UnobservedError
from factorgrid.estimation._options import Options
from factorgrid.estimation._restrictions import free_rows
from factorgrid.model._doubts import warn_of_means
from factorgrid.model._fit import MatrixFactorFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from factorgrid.model._model import MatrixFactorModel


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The candidates' scores, and the best of them fitted to all periods.

    Attributes
    ----------
    fit : MatrixFactorFit
    table : DataFrame
        Each specification at its best ranks, the winner first: method, exposures, row_groups
        (their number, or 0 for free loadings), k, r, parameters, left_out and chosen.
    scores : DataFrame
        The same columns for every pair of ranks that was tried. The winner's score is the best of
        many, so it flatters a little: score the fit on later periods for a fair figure.
    """

    fit: MatrixFactorFit
    table: pd.DataFrame
    scores: pd.DataFrame

    def plot(self, ax: Any = None) -> "Figure":
        """Draw the left-out R² over the ranks.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default on a new figure.

        Returns
        -------
        Figure
        """
        from factorgrid.report.figures._selected_model import plot_rank_scores

        return plot_rank_scores(self.scores, ax=ax)

    def __repr__(self) -> str:
        return f"Selected {self.fit!r}\n{self.table.to_string(float_format='{:.3f}'.format)}"

    def _repr_html_(self) -> str:
        mark = "<p>Simulated data.</p>" * self.fit.simulated
        return mark + self.table.to_html(border=0, float_format="{:.3f}".format)


def select(
    model: "MatrixFactorModel",
    base: Options,
    methods: Sequence[str] | None,
    exposures: Sequence[str],
    row_groups: Any,
) -> Selection:
    """Rank the candidates and fit the winner; `MatrixFactorModel.select` has the arguments."""
    sample, training = model.sample, model._training
    if row_groups is None and sample.industries is not None:
        row_groups = "industry"
    groups = None if row_groups is False else in_row_order(row_groups, sample.rows)
    base = options_for(sample, replace(base, row_groups=groups))
    free_rows(base, len(sample.rows))  # refuses unusable groups before any work
    ranking = rank_candidates(training, specifications(training, base, methods, exposures))
    fit = fit_winner(model, ranking)
    warn_of_means(fit)
    return Selection(fit, sample.table(best_of_each(ranking.scores)), sample.table(ranking.scores))


def fit_winner(model: "MatrixFactorModel", ranking: Ranking) -> MatrixFactorFit:
    """Fit the best candidate to all periods, and note that its ranks were validated."""
    try:
        winner = model._fit(ranking.winner)
    except UnobservedError:
        winner = _without_short_rows(model, ranking.winner)._fit(ranking.winner)
    options = replace(winner.options, ranks=None, validate=True)
    estimate = winner.estimate.replace(searched_ranks=ranking.searched)
    return replace(winner, options=options, estimate=estimate)


def _without_short_rows(model: "MatrixFactorModel", options: Options) -> "MatrixFactorModel":
    """Exclude the rows with no more returns than parameters: the caller did not choose those."""
    sample = model.sample
    least = len(sample.factor_names) + options.intercept + (options.ranks or (0, 0))[0] + 1
    short = np.sum(~np.isnan(sample.returns), axis=(0, 2)) < least
    return type(model)(exclude(sample, np.repeat(short[:, None], len(sample.columns), 1), least))
