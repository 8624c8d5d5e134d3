"""``fit.plot``: a method for each figure that needs only a fit."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from factorgrid.estimation._options import Ranks
from factorgrid.model._on_demand import Fit, OnDemand
from factorgrid.report import figures
from factorgrid.report._drawing import prepare
from factorgrid.report._exhibits import declaration
from factorgrid.report._exhibits.catalogue import declared
from factorgrid.report._style import AxesLike

_FIGURES = {figure.name: figure for figure in declared(declaration.Figure)}


class Plots:
    """The figures of a fit, under the names of a study's files.

    Parameters
    ----------
    fit : MatrixFactorFit

    Examples
    --------
    >>> import factorgrid as fg
    >>> data = fg.simulate(100, 8, 4, seed=0)
    >>> fit = fg.MatrixFactorModel(data.returns, data.factors).fit((2, 1))
    >>> len(fit.plot.latent_factors(rotated=True).axes)
    2
    """

    def __init__(self, fit: Fit) -> None:
        self._fit = fit

    def loadings(
        self, criterion: str = "varimax", *, ax: AxesLike = None, **options: Any
    ) -> Figure:
        """Draw the rotated row loadings as a heat map, which suits many factors.

        Parameters
        ----------
        criterion : str
            The rotation, as in ``fit.rotate``. The factors of "varimax" are named and ordered.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of `factorgrid.report.figures.plot_loading_map`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        options.setdefault("industries", self._fit.sample.industries)
        source = self._fit if criterion == "varimax" else self._fit.rotate(criterion).rows
        return figures.plot_loading_map(source, ax=ax, **options)

    def latent_factors(
        self, *, rotated: bool = False, ax: AxesLike = None, **options: Any
    ) -> Figure:
        """Draw the latent factors over time.

        Parameters
        ----------
        rotated : bool
            Whether to draw them as a study's report does: rotated, named and summed over time.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            ``most`` is the number of panels.

        Returns
        -------
        matplotlib.figure.Figure
        """
        plot = figures.plot_rotated_factors if rotated else figures.plot_latent_factors
        return plot(self._fit, ax=ax, **options)

    def groups(self, count: Any = 4, *, ax: AxesLike = None, **options: Any) -> Figure:
        """Draw the rotated row loadings in groups, as `rotated_loadings` does.

        Parameters
        ----------
        count : int, "auto" or Groups
            The number of groups, or the result of ``fit.groups()``.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of `rotated_loadings`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self.rotated_loadings(count=count, ax=ax, **options)

    def data_structure(self, *, ax: AxesLike = None, **options: Any) -> Figure:
        """Draw the data as a stack of matrices, beside the known factors.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw("data_structure", ax, options)

    def returns(
        self,
        *,
        industry: str | None = None,
        standardized: bool = True,
        ax: AxesLike = None,
        **options: Any,
    ) -> Figure:
        """Draw one industry's returns in each column: their mean, within their range.

        Parameters
        ----------
        industry : str, optional
            By default the first, or all rows if there are no industries.
        standardized : bool
            Standard deviations, or else percent.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw("returns", ax, options, industry=industry, standardized=standardized)

    def factors(self, *, standardized: bool = True, ax: AxesLike = None, **options: Any) -> Figure:
        """Draw the known factors over time.

        Parameters
        ----------
        standardized : bool
            Standard deviations, or else percent.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw("factors", ax, options, standardized=standardized)

    def coefficients(self, *, ax: AxesLike = None, **options: Any) -> Figure:
        """Draw the standardized exposures, or a market's betas, as a heat map.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw("coefficients", ax, options)

    def coefficient_intervals(
        self,
        *,
        level: float = 0.95,
        bandwidth: int | None = None,
        ax: AxesLike = None,
        **options: Any,
    ) -> Figure:
        """Draw each exposure with its confidence interval.

        Parameters
        ----------
        level : float
            The coverage of the intervals.
        bandwidth : int, optional
            The number of autocovariances in the standard errors.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw("coefficient_intervals", ax, options, level=level, bandwidth=bandwidth)

    def eigenvalues(self, *, most: int = 20, ax: AxesLike = None, **options: Any) -> Figure:
        """Draw the eigenvalues behind the loadings, and the ratios that suggest the ranks.

        Parameters
        ----------
        most : int
            How many to show.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw("eigenvalues", ax, options, most=most)

    def side_loadings(self, *, ax: AxesLike = None, **options: Any) -> Figure:
        """Draw the rotated loadings along the rows and along the columns.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw("side_loadings", ax, options)

    def column_loadings(self, *, most: int = 3, ax: AxesLike = None, **options: Any) -> Figure:
        """Draw the column loadings, beside those of the model without known factors.

        Parameters
        ----------
        most : int
            How many to show.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw("column_loadings", ax, options, most=most)

    def column_bands(
        self,
        *,
        draws: int = 200,
        block: int | None = None,
        seed: int = 0,
        most: int = 3,
        ax: AxesLike = None,
        **options: Any,
    ) -> Figure:
        """Draw the column loadings with 95% bootstrap bands.

        Parameters
        ----------
        draws : int
            The number of bootstrap draws.
        block : int, optional
            The periods in a block of the bootstrap. By default it grows with the sample.
        seed : int
            Fixes the random draws.
        most : int
            How many to show.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw(
            "column_bands", ax, options, draws=draws, block=block, seed=seed, most=most
        )

    def rotated_loadings(
        self,
        *,
        count: Any = 4,
        method: str = "ward",
        seed: int = 0,
        ax: AxesLike = None,
        **options: Any,
    ) -> Figure:
        """Draw the rotated row loadings, coloured by group.

        Parameters
        ----------
        count : int, "auto" or Groups
            The number of groups, or the result of ``fit.groups()``.
        method : str
            The grouping rule, as in ``fit.groups``.
        seed : int
            Fixes the random draws.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw("rotated_loadings", ax, options, count=count, method=method, seed=seed)

    def group_counts(
        self,
        *,
        count: Any = 4,
        method: str = "ward",
        seed: int = 0,
        ax: AxesLike = None,
        **options: Any,
    ) -> Figure:
        """Draw how many rows of each industry fall in each group.

        Parameters
        ----------
        count : int, "auto" or Groups
            The number of groups, or the result of ``fit.groups()``.
        method : str
            The grouping rule, as in ``fit.groups``.
        seed : int
            Fixes the random draws.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            ``industries`` gives each row's, if the data name none.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw("group_counts", ax, options, count=count, method=method, seed=seed)

    def silhouette(
        self,
        *,
        count: int = 4,
        method: str = "ward",
        seed: int = 0,
        ax: AxesLike = None,
        **options: Any,
    ) -> Figure:
        """Draw how clear the groups are, by their number.

        Parameters
        ----------
        count : int
            The number of groups.
        method : str
            The grouping rule, as in ``fit.groups``.
        seed : int
            Fixes the random draws.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw("silhouette", ax, options, count=count, method=method, seed=seed)

    def group_stability(
        self,
        *,
        count: int = 4,
        method: str = "ward",
        draws: int = 200,
        block: int | None = None,
        seed: int = 0,
        ax: AxesLike = None,
        **options: Any,
    ) -> Figure:
        """Draw how often each row keeps its group in bootstrap draws.

        Parameters
        ----------
        count : int
            The number of groups.
        method : str
            The grouping rule, as in ``fit.groups``.
        draws : int
            The number of bootstrap draws.
        block : int, optional
            The periods in a block of the bootstrap. By default it grows with the sample.
        seed : int
            Fixes the random draws.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw(
            "group_stability",
            ax,
            options,
            count=count,
            method=method,
            draws=draws,
            block=block,
            seed=seed,
        )

    def r_squared(
        self,
        *,
        ranks: Sequence[Ranks] | None = None,
        holdout: float = 0.2,
        ax: AxesLike = None,
        **options: Any,
    ) -> Figure:
        """Draw the R² by rank, with and without the known factors.

        Parameters
        ----------
        ranks : sequence of (k, r), optional
            The ranks to score.
        holdout : float
            The share of periods, at the end, that are scored and not fitted.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw("r_squared", ax, options, ranks=ranks, holdout=holdout)

    def r_squared_gain(
        self,
        *,
        window: int | None = None,
        step: int | None = None,
        expanding: bool = True,
        draws: int = 999,
        block: int | None = None,
        seed: int = 0,
        ax: AxesLike = None,
        **options: Any,
    ) -> Figure:
        """Draw the rolling R² gained over simpler models, with 95% intervals.

        Parameters
        ----------
        window : int, optional
            The periods of the first fit.
        step : int, optional
            The periods between refits.
        expanding : bool
            Whether each window keeps the earliest periods.
        draws : int
            The number of bootstrap draws.
        block : int, optional
            The periods in a block of the bootstrap. By default it grows with the sample.
        seed : int
            Fixes the random draws.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw(
            "r_squared_gain",
            ax,
            options,
            window=window,
            step=step,
            expanding=expanding,
            draws=draws,
            block=block,
            seed=seed,
        )

    def r_squared_windows(
        self,
        *,
        window: int | None = None,
        step: int | None = None,
        expanding: bool = True,
        ax: AxesLike = None,
        **options: Any,
    ) -> Figure:
        """Draw the rolling R² over time.

        Parameters
        ----------
        window : int, optional
            The periods of the first fit.
        step : int, optional
            The periods between refits.
        expanding : bool
            Whether each window keeps the earliest periods.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw(
            "r_squared_windows", ax, options, window=window, step=step, expanding=expanding
        )

    def r_squared_splits(
        self,
        *,
        window: int | None = None,
        step: int | None = None,
        expanding: bool = True,
        ax: AxesLike = None,
        **options: Any,
    ) -> Figure:
        """Draw the rolling R² of each column, industry and year.

        Parameters
        ----------
        window : int, optional
            The periods of the first fit.
        step : int, optional
            The periods between refits.
        expanding : bool
            Whether each window keeps the earliest periods.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw(
            "r_squared_splits", ax, options, window=window, step=step, expanding=expanding
        )

    def comparison(self, *, holdout: float = 0.2, ax: AxesLike = None, **options: Any) -> Figure:
        """Draw the R² of this model and of its rivals.

        Parameters
        ----------
        holdout : float
            The share of periods, at the end, that are scored and not fitted.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw("comparison", ax, options, holdout=holdout)

    def rank_scores(self, *, ax: AxesLike = None, **options: Any) -> Figure:
        """Draw the left-out R² on validation periods, over the ranks.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw("rank_scores", ax, options)

    def forecasts(self, *, holdout: float = 0.2, ax: AxesLike = None, **options: Any) -> Figure:
        """Draw the R² of forecasts one period ahead.

        Parameters
        ----------
        holdout : float
            The share of periods, at the end, that are scored and not fitted.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further arguments of its function in `factorgrid.report.figures`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw("forecasts", ax, options, holdout=holdout)

    def backtest(
        self,
        *,
        window: int | None = None,
        step: int | None = None,
        ax: AxesLike = None,
        **options: Any,
    ) -> Figure:
        """Draw the volatility of minimum-variance portfolios, from this covariance and its rivals.

        Parameters
        ----------
        window : int, optional
            The periods of the first fit.
        step : int, optional
            The periods between refits.
        ax : Axes or sequence of Axes, optional
            Where to draw. One Axes is divided if the figure has several panels.
        **options
            Further settings of ``fit.backtest``, such as ``half_life``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw("backtest", ax, options, window=window, step=step)

    def _draw(self, name: str, ax: AxesLike, options: dict[str, Any], **settings: Any) -> Figure:
        """Give the analyses the settings that they take, and the figure's function the rest."""
        source = OnDemand(self._fit, settings | options)
        plot = prepare(_FIGURES[name], source)
        return plot(ax=ax, **source.other_settings)

    def __dir__(self) -> list[str]:
        return [name for name in vars(Plots) if not name.startswith("_")]

    def __repr__(self) -> str:
        return f"fit.plot draws: {', '.join(dir(self))}"
