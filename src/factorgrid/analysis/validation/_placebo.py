"""A placebo test of whether it matters which series share a row: refit after permuting them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from factorgrid.analysis._training import Training, training_periods
from factorgrid.data.labelled._sample import Sample
from factorgrid.errors import InputError
from factorgrid.estimation._options import Options, whole_number
from factorgrid.support._progress import progress

COLUMNS = ["model", "rows", "draws", "total", "left_out", "lowest", "highest"]


def placebo_table(
    sample: Sample,
    models: Mapping[str, Options],
    holdout: float = 0.2,
    draws: int = 5,
    seed: int = 0,
) -> pd.DataFrame:
    """Score each model on the hold-out with every column's series reassigned to rows at random.

    Loadings are left free here, since within a group of equal loadings no order can matter.

    Returns
    -------
    DataFrame
        For each model, a line for the `rows` ``as_given``, shuffled ``within_industries`` (if the
        data name any) and shuffled ``across_all``: the mean R² and left-out R² over the draws, and
        the ``lowest`` and ``highest`` left-out R².
    """
    periods, rows, columns = sample.returns.shape
    if columns == 1 or not holdout:
        lacking = "a hold-out" if columns > 1 else "two columns"
        raise InputError(f"Reassigning the series to rows needs {lacking}.")
    split = training_periods(periods, holdout)
    kinds = {"as_given": np.arange(rows)}
    if sample.industries is not None:
        kinds["within_industries"] = pd.factorize(sample.industries)[0]
    kinds["across_all"] = np.zeros(rows, int)
    rng, records = np.random.default_rng(seed), []
    for kind, groups in kinds.items():
        count = 1 if kind == "as_given" else whole_number("draws", draws, least=1)
        for _ in progress(range(count), "Reassigning rows"):
            returns = sample.returns[:, _shuffled(groups, columns, rng), np.arange(columns)]
            permuted = Training(np.ascontiguousarray(returns), sample.factors, split)
            for name, options in models.items():
                score = permuted.score(permuted.refit(replace(options, row_groups=None)))
                records.append((name, kind, score.total, score.left_out))
    runs = pd.DataFrame(records, columns=["model", "rows", "total", "left_out"])
    table = runs.groupby(["model", "rows"], sort=False).agg(
        draws=("total", "size"),
        total=("total", "mean"),
        left_out=("left_out", "mean"),
        lowest=("left_out", "min"),
        highest=("left_out", "max"),
    )
    return sample.table(table.loc[list(models)].reset_index())


def _shuffled(groups: np.ndarray, columns: int, rng: np.random.Generator) -> np.ndarray:
    """Return for each column an order of the rows, (p, q), that mixes them only within groups."""
    order = np.empty((len(groups), columns), int)
    keys = groups[:, None] + rng.random(order.shape)  # sorts by group, and at random within it
    order[np.argsort(groups, kind="stable")] = np.argsort(keys, axis=0)
    return order
