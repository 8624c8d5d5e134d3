"""The lines of variants.csv: each variant's own estimates, and the scores of a robustness run."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from factorgrid.analysis._fitted import Fitted
from factorgrid.analysis._inputs import prepared
from factorgrid.analysis.validation import _robustness as robustness
from factorgrid.errors import InputError
from factorgrid.estimation._options import Options, Ranks
from factorgrid.estimation._subspace import subspace_distance

_SCORES = [name for name in robustness.COLUMNS[2:] if name != "first_coefficient"]
COLUMNS = ["variant", "k", "r", *_SCORES, "reason"]
_COUNTS = ["k", "r", "periods", "rows", "estimated_k", "estimated_r", "searched_k", "searched_r"]


def estimates_line(fit: Fitted, baseline: Fitted) -> dict[str, Any]:
    """Give the ranks, the mean coefficients, and the distances on the labels of both fits."""
    line: dict[str, Any] = {
        "k": fit.ranks[0],
        "r": fit.ranks[1],
        "means": fit.coefficients.mean().to_dict(),
        "reason": "" if fit.converged else "The fit did not converge.",
    }
    for side in ("row", "column"):
        ours, theirs = (getattr(each, f"{side}_loadings") for each in (fit, baseline))
        ours, theirs = ours.align(theirs, join="inner", axis=0)
        if len(ours) > max(ours.shape[1], theirs.shape[1]):
            with suppress(InputError):  # on these labels alone, the factors may coincide
                line[f"{side}_distance"] = subspace_distance(ours, theirs)
    return line


def scores_line(panel: xr.Dataset, ranks: Ranks, study: Mapping[str, Any]) -> dict[str, Any]:
    """Score a variant at its own `ranks`, as the first of its robustness runs would."""
    options = replace(prepared(panel, None, Options(**study["model"]))[1], ranks=ranks)
    line, _ = robustness.headline(panel, options, study, robustness.latent_test(study), "baseline")
    return {name: None if value is None else float(value) for name, value in line.items()}


def variants_table(lines: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Join the lines, with a column for each known factor that any variant has."""
    table = pd.DataFrame(lines, columns=COLUMNS).astype(dict.fromkeys(_COUNTS, "Int64"))
    means = pd.DataFrame([line.get("means", {}) for line in lines], table.index)
    return table.join(means.rename(columns={name: f"{name} (factor)" for name in COLUMNS}))
