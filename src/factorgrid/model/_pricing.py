"""The methods of a model that ask whether its factors are priced. Each imports what it runs."""

import warnings
from typing import TYPE_CHECKING

from factorgrid.data.labelled._sample import Sample
from factorgrid.errors import DataWarning

if TYPE_CHECKING:
    from factorgrid.model._alphas import AlphaTest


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
        """
        from factorgrid.analysis.pricing._alphas import alpha_tables
        from factorgrid.model._alphas import AlphaTest

        tables = alpha_tables(self.sample, adjust, joint, bandwidth, draws, seed)
        if self.sample.includes_risk_free:
            warnings.warn(
                "The panel's risk-free rate has not been subtracted from its returns, so these "
                "alphas are too high by that rate. Set `excess_returns: true` in the study, or "
                "read its tables/alphas.csv, which always subtracts it.",
                DataWarning,
                stacklevel=2,
            )
        return AlphaTest(*tables, adjust, self.sample)
