"""The tables of `compare_alphas` and `premia`, which are DataFrames that typeset themselves."""

from typing import Any

import numpy as np
import pandas as pd

from factorgrid.report._latex import latex_table
from factorgrid.report._wording import LEVEL, heading, p_value
from factorgrid.support._files import PathLike, write_text


class PricingTable(pd.DataFrame):
    """A DataFrame whose `to_latex` gives a finished table. What is derived from it is plain.

    Parameters
    ----------
    data, index, columns, dtype, copy
        As for a DataFrame.
    """

    def to_latex(
        self, path: PathLike | None = None, *, percent: bool = False, **settings: Any
    ) -> str:
        """Write the table as LaTeX, with a caption and a note on the method.

        Parameters
        ----------
        path : path, optional
            A file to write it to.
        percent : bool
            Show decimal returns in percent. Otherwise they stay in your units.
        **settings
            Of `factorgrid.latex_table`, such as ``caption``, ``label`` and ``digits``.

        Returns
        -------
        str
        """
        arrange = _premia if "premium" in self else _joint_tests
        frame, in_units, defaults = arrange(self)
        frame[in_units] *= 100 if percent else 1
        largest = np.nan_to_num(frame[in_units].abs().max(axis=None)) or 1
        digits = dict.fromkeys(frame, 2) | dict.fromkeys(
            in_units, max(0, 2 - int(np.floor(np.log10(largest))))
        )
        units = "in percent a period" if percent else "per period, in the units of the returns"
        defaults["note"] = f"{defaults['note']} are {units}."
        # A level that never changes says nothing, but the table keeps one to name its lines.
        same = [n for n in frame.index.names if len(frame.index.unique(n)) == 1]
        frame = frame.droplevel(same[len(same) == frame.index.nlevels :])
        frame = frame.rename_axis([self._heading(name) for name in frame.index.names])
        defaults |= {"digits": digits, "simulated": bool(self.attrs.get("simulated"))}
        latex = latex_table(frame, **defaults | settings)
        if path is not None:
            write_text(path, latex)
        return latex

    def _heading(self, level: str) -> str:
        return heading(self.attrs.get(f"{level}_side", level))


def _joint_tests(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str], dict[str, Any]]:
    frame = pd.DataFrame(
        {
            "Test": table["test"],
            "Series": table["series"],
            "Periods": table["periods"],
            "Statistic": table["statistic"],
            "p": table["p_value"].map(p_value),
            "p, sign flips": table["p_value_flips"].map(p_value),
            "Mean |alpha|": table["mean_absolute_alpha"],
            "Mean alpha": table["mean_alpha"],
            "Its t": table["mean_alpha_t"],
        }
    )
    note = (
        "Sign flips allow for changing volatility and some serial correlation. The mean alpha's t "
        "statistic allows for the correlation between the series. Alphas"
    )
    about = {"caption": "Are all the alphas zero?", "label": "alpha-tests", "note": note}
    return frame, ["Mean |alpha|", "Mean alpha"], about


def _premia(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str], dict[str, Any]]:
    frame = pd.DataFrame(
        {
            "Premium": table["premium"],
            "Std. error": table["std_error"],
            "p": table["p_value"].map(p_value),
            "Own mean": table["mean"],
            "R²": table["r_squared"],
            "p, weak": table["weak_p_value"].map(p_value),
            "Components": table["latent_factors"],
        }
    )
    method = table.attrs["method"]
    source = {
        "two-pass": "Fama and MacBeth's estimator, with Shanken's standard errors.",
        "three-pass": "Giglio and Xiu's estimator, with Newey-West standard errors.",
    }
    remarks = " The estimates are corrected for errors in variables." * bool(
        table["correction"].abs().max() > 0
    )
    remarks += " The errors allow for a possible bias." * bool(table["bias_allowance"].max() > 0)
    note = (
        f"{source[method]}{remarks} R² and the p beside it measure a factor's relation to the "
        f"principal components of the returns. If that p is above {LEVEL}, the factor is weak "
        "and its premium means nothing. Premia and means"
    )
    about = {
        "caption": f"Risk premia, {method} estimates",
        "label": f"premia-{method}",
        "note": note,
    }
    return frame, ["Premium", "Std. error", "Own mean"], about
