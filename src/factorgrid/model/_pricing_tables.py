"""The tables of `compare_alphas` and `premia`, which are DataFrames that typeset themselves."""

from typing import Any

import numpy as np
import pandas as pd

from factorgrid.data.labelled._sample import Sample
from factorgrid.report._latex import latex_table
from factorgrid.report._premia import READING, SOURCES
from factorgrid.report._pricing import ALPHA_COLUMNS, joint_test_columns, joint_test_note
from factorgrid.report._wording import bracketed, heading, p_value, sample_note
from factorgrid.support._files import PathLike, write_text


class PricingTable(pd.DataFrame):
    """A DataFrame whose `to_latex` gives a finished table. What is derived from it is plain.

    Parameters
    ----------
    data, index, columns, dtype, copy
        As for a DataFrame.
    """

    @classmethod
    def _of(cls, table: pd.DataFrame, sample: Sample, **marks: str) -> "PricingTable":
        note = sample_note(sample.timeline.labels, sample.layout)
        described = cls(table)
        described.attrs = {**sample.marks, "sample": note, **marks}
        return described

    def to_latex(
        self,
        path: PathLike | None = None,
        *,
        percent: bool = False,
        stars: bool = False,
        **settings: Any,
    ) -> str:
        """Write the table as LaTeX, with a caption and a note on the method.

        Parameters
        ----------
        path : path, optional
            A file to write it to.
        percent : bool
            Show decimal returns in percent. Otherwise they stay in your units.
        stars : bool
            Mark the premia or mean alphas that are significant at 10%, 5% and 1%.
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
        defaults["note"] = f"{defaults['note']} are {units}. {self.attrs.get('sample', '')}"
        defaults["stars"] = defaults["stars"] if stars else None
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
    about = {
        "caption": "Are all the alphas zero?",
        "label": "alpha-tests",
        "note": f"{joint_test_note(table)} Alphas",
        "stars": {"Mean alpha": table["mean_alpha_p"]},
    }
    return joint_test_columns(table), ALPHA_COLUMNS, about


def _premia(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str], dict[str, Any]]:
    frame = pd.DataFrame(
        {
            "Premium": table["premium"],
            "t statistic": table["t_value"].map(bracketed),
            "p value": table["p_value"].map(p_value),
            "Factor mean": table["mean"],
            "R²": table["r_squared"],
            "Weak-factor p value": table["weak_p_value"].map(p_value),
            "Components": table["latent_factors"],
        }
    )
    method = table.attrs["method"]
    remarks = {
        "correction": " The estimates are corrected for errors in variables.",
        "bias_allowance": " The standard errors allow for a possible bias.",
    }
    said = "".join(text for name, text in remarks.items() if table[name].abs().max() > 0)
    note = (
        f"{SOURCES[method]}{said} {READING} That test and R² measure the factor's relation to the "
        "principal components of the returns. Premia and means"
    )
    about = {
        "caption": f"Risk premia, {method} estimates.",
        "label": f"premia-{method}",
        "note": note,
        "stars": {"Premium": table["p_value"]},
    }
    return frame, ["Premium", "Factor mean"], about
