"""The methods of a model that ask whether its factors are priced. Each imports what it runs."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from factorgrid.data.labelled._sample import Sample
from factorgrid.data.labelled._unpacking import show_labels
from factorgrid.errors import DataWarning
from factorgrid.support._warnings import warn

if TYPE_CHECKING:
    from factorgrid.model._alphas import AlphaTest
    from factorgrid.model._pricing_tables import PricingTable


class PricingMethods:
    """The part of `MatrixFactorModel` that is about alphas and premia."""

    sample: Sample

    def test_alphas(
        self,
        seed: int = 0,
        *,
        adjust: str = "holm",
        joint: str = "auto",
        bandwidth: int | None = None,
        draws: int = 999,
    ) -> "AlphaTest":
        """Test whether the known factors price the series, which are taken as excess returns.

        Each series is regressed on a constant and its own column's factors, in the caller's units
        and on the periods in which it has a return. The constant is its alpha.

        Parameters
        ----------
        seed, draws : int
            For the sign flips of the joint tests.
        adjust : str
            The method of statsmodels' ``multipletests``, such as "fdr_bh", that corrects the
            alphas' p values for their number.
        joint : {"auto", "grs", "pesaran-yamagata"}
            Each column's test that all its alphas are zero. "auto" takes that of Gibbons, Ross and
            Shanken unless the series are too many for the periods.
        bandwidth : int, optional
            The number of autocovariances in the Newey-West standard errors.

        Returns
        -------
        AlphaTest
            Each alpha with its test, and each column's tests of all its alphas and of their mean.

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(200, 10, 2, seed=0)
        >>> result = fg.MatrixFactorModel(data.returns + 2, data.factors).test_alphas()
        >>> (result.joint[["p_value", "mean_alpha_p"]] < 0.05).to_numpy().tolist()
        [[True, True], [True, True]]
        """
        from factorgrid.analysis.pricing._alphas import alpha_tables
        from factorgrid.model._alphas import AlphaTest

        self.sample.require_units()
        tables = alpha_tables(self.sample, adjust, joint, bandwidth, draws, seed)
        self._warn_of_risk_free("alphas")
        return AlphaTest(*tables, adjust, self.sample)

    def compare_alphas(
        self,
        factor_sets: Mapping[Hashable, Sequence[Hashable]],
        subperiods: Mapping[Hashable, tuple[Any, Any]] | None = None,
        *,
        overall: bool = False,
        joint: str = "auto",
        bandwidth: int | None = None,
        draws: int = 999,
        seed: int = 0,
    ) -> "PricingTable":
        """Run the joint tests of `test_alphas` for several sets of factors and subperiods.

        Parameters
        ----------
        factor_sets : mapping
            A name for each list of the model's factors, as in ``{"CAPM": ["Mkt-RF"]}``.
        subperiods : mapping, optional
            A name for each (start, end), as in ``{"early": ("1963-07", "1990")}``. Both ends count,
            and None leaves one open. By default there is one, "all".
        overall : bool
            Test all series together, as for a 5 × 5 grid of portfolios, and not column by column.
        joint, bandwidth, draws, seed
            As in `test_alphas`.

        Returns
        -------
        PricingTable
            A DataFrame with the columns of ``test_alphas().joint``, indexed by (factors, subperiod,
            column). Its ``to_latex()`` typesets it.

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(200, 10, 2, seed=0)
        >>> model = fg.MatrixFactorModel(data.returns, data.factors)
        >>> halves = {"early": (0, 99), "late": (100, None)}
        >>> table = model.compare_alphas({"one": [0], "three": [0, 1, 2]}, halves)
        >>> table.loc["three", "late"]["periods"].tolist()
        [100, 100]
        """
        from factorgrid.analysis.pricing._factor_sets import compare_factor_sets
        from factorgrid.analysis.pricing._joint import JointSettings
        from factorgrid.model._pricing_tables import PricingTable

        self.sample.require_units()
        settings = JointSettings.checked(joint, bandwidth, draws, seed, len(self.sample.time))
        found = compare_factor_sets(self.sample, factor_sets, subperiods, settings, overall=overall)
        self._warn_of_risk_free("alphas")
        return PricingTable._of(found, self.sample)

    def premia(
        self,
        method: str = "two-pass",
        *,
        latent_factors: int | None = None,
        zero_beta: bool = False,
        bandwidth: int | None = None,
    ) -> "PricingTable":
        """Estimate what each known factor earns, from the series' excess returns.

        Columns that share their factors are priced together, and otherwise each by itself.

        Parameters
        ----------
        method : {"two-pass", "three-pass"}
            Fama and MacBeth's regressions on the betas, with Shanken's standard errors; or Giglio
            and Xiu's estimator, which a priced factor that was left out does not bias.
        latent_factors : int, optional
            The number of principal components behind the three passes and the test for a weak
            factor. By default, two more than Giglio and Xiu's rule finds, or up to 20 if those
            miss part of a factor.
        zero_beta : bool
            Give the cross-section a constant, which gets the line "zero-beta rate".
        bandwidth : int, optional
            The number of autocovariances in the three passes' standard errors and in that test.

        Returns
        -------
        PricingTable
            A DataFrame with a line for each factor, or each (column, factor): the premium per
            period, std_error, t_value, p_value and the factor's own mean. Then weak_p_value and
            r_squared, for its relation to the components: unless that p value is small, the factor
            is weak and its premium means nothing. Then the numbers of latent_factors, series and
            periods. Last, the correction that was added to the textbook estimate for errors in
            variables, and the bias_allowance by which the std_error was widened. Its
            ``to_latex()`` typesets it.

        Examples
        --------
        >>> import factorgrid as fg
        >>> data = fg.simulate(500, 60, 1, seed=0, known_factors=3)
        >>> table = fg.MatrixFactorModel(data.returns, data.factors).premia("three-pass")
        >>> (table["weak_p_value"] < 0.05).tolist()
        [True, True, True]
        """
        from factorgrid.analysis.pricing._premia import premia_tables, widened
        from factorgrid.model._pricing_tables import PricingTable

        self.sample.require_units()
        found = premia_tables(self.sample, [method], latent_factors, bandwidth, zero_beta=zero_beta)
        self._warn_of_risk_free("premia")
        if len(missed := widened(found[method])):
            warn(
                f"The principal components miss part of {show_labels(missed.index)}, which biases "
                "three passes. The standard errors allow for that (see bias_allowance). For a "
                "traded factor, its own mean or two passes say more.",
                DataWarning,
            )
        return PricingTable._of(found[method], self.sample, method=method)

    def _warn_of_risk_free(self, results: str) -> None:
        if self.sample.includes_risk_free:
            warn(
                f"The risk-free rate has not been subtracted from the returns, so these {results} "
                "include it, unless they were excess returns already. Pass excess_returns=True, "
                "or set `excess_returns: true` in the study. A study's own tables of "
                f"{results} always subtract it.",
                DataWarning,
            )
