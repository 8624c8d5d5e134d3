"""What `MatrixFactorModel.test_alphas` finds."""

from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd

from factorgrid.data.labelled._sample import Sample
from factorgrid.model._pricing_tables import PricingTable
from factorgrid.report._wording import LEVEL, counted, p_value
from factorgrid.support._files import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class AlphaTest:
    """Each series' alpha on its own column's factors, and a joint test for each column.

    Attributes
    ----------
    table : DataFrame
        A line for each series: alpha, std_error, t_value, p_value, adjusted_p_value and periods.
        A series that is too short has no alpha, and one fitted exactly has no test.
    joint : DataFrame
        A line for each column: test ("GRS", "Pesaran-Yamagata" or "none"), statistic, p_value,
        p_value_flips, the series and periods in the test, mean_alpha and mean_absolute_alpha.
        p_value_flips comes from sign flips, which allow for latent factors and changing volatility.
        p_value is that of the F distribution for GRS, and p_value_flips for Pesaran-Yamagata.
        mean_alpha_t and mean_alpha_p test the mean alpha, allowing for the series' correlation.
    overall : DataFrame
        The same line for all series together if several columns share their factors, else empty.
    adjust : str
        The correction behind the adjusted p values, which takes all series as one family.
    """

    table: pd.DataFrame
    joint: pd.DataFrame
    overall: pd.DataFrame
    adjust: str
    _sample: Sample

    @property
    def alphas(self) -> pd.DataFrame | pd.Series:
        """The alphas per period, in the caller's units: rows × columns, or by ticker."""
        return self._grid("alpha")

    @property
    def std_errors(self) -> pd.DataFrame | pd.Series:
        """Their Newey-West standard errors."""
        return self._grid("std_error")

    @property
    def tvalues(self) -> pd.DataFrame | pd.Series:
        """The alphas over their standard errors."""
        return self._grid("t_value")

    @property
    def pvalues(self) -> pd.DataFrame | pd.Series:
        """The two-sided p value of each alpha, taken alone."""
        return self._grid("p_value")

    @property
    def adjusted_pvalues(self) -> pd.DataFrame | pd.Series:
        """The p values, corrected for the number of series."""
        return self._grid("adjusted_p_value")

    def plot(self, ax: Any = None) -> "Figure":
        """Draw the alphas as a heat map, and mark those that differ from zero.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.figure.Figure
        """
        from factorgrid.report.figures._pricing import plot_alphas

        cells = pd.MultiIndex.from_product([self._sample.rows, self._sample.columns])
        return plot_alphas(self.table.set_axis(cells), self._sample.industries, ax=ax)

    def to_latex(self, path: PathLike | None = None, **settings: Any) -> str:
        """Write the joint tests as a LaTeX table.

        Parameters
        ----------
        path, **settings
            As in `PricingTable.to_latex`.

        Returns
        -------
        str
        """
        return PricingTable._of(self._tests(), self._sample).to_latex(path, **settings)

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self._shown().to_string()}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._headline())}</p>{self._shown().to_html(border=0)}"

    def _grid(self, name: str) -> pd.DataFrame | pd.Series:
        if self._sample.by_ticker:
            return self.table[name].copy()
        rows, columns = self._sample.rows, self._sample.columns
        values = self.table[name].to_numpy(copy=True).reshape(len(rows), len(columns))
        return self._sample.table(values, rows, columns)

    def _headline(self) -> str:
        tested = int(self.table["p_value"].count())
        alone, adjusted = (self.table[["p_value", "adjusted_p_value"]] <= LEVEL).sum()
        untested = int((self.table["periods"] > 0).sum()) - tested
        return (
            "Simulated data. "
            * self._sample.simulated
            + f"Alphas that differ from zero at the {LEVEL:.0%} level: {alone:,} of {tested:,}, "
            f"and {adjusted:,} after the correction for their number ({self.adjust}). "
            + f"Too short or fitted exactly: {counted(untested, 'series', 'series')}. "
            * bool(untested)
            + "The returns are taken as excess returns. Joint tests of zero alphas:"
        )

    def _tests(self) -> pd.DataFrame:
        tests = pd.concat([self.joint, self.overall]) if len(self.overall) else self.joint
        return tests.rename_axis(index="column")

    def _shown(self) -> pd.DataFrame:
        formats: dict[str, Any] = dict.fromkeys(["statistic", "mean_alpha_t"], "{:.2f}".format)
        formats |= dict.fromkeys(["p_value", "p_value_flips", "mean_alpha_p"], p_value)
        formats |= dict.fromkeys(["mean_alpha", "mean_absolute_alpha"], "{:#.3g}".format)
        shown = self._tests()
        for name, form in formats.items():
            shown[name] = ["" if pd.isna(value) else form(value) for value in shown[name]]
        return shown.rename_axis(index=self._sample.layout.column_side)
