"""A study's estimates as tidy tables."""

import pandas as pd

from factorgrid.analysis._fitted import Fitted


def eigenvalue_table(fit: Fitted) -> pd.DataFrame:
    """List the eigenvalues of both matrices, each with the ratio of the next one to it."""
    parts = {"row": fit.row_eigenvalues, "column": fit.column_eigenvalues}
    tables = {
        matrix: values.to_frame().assign(ratio=values.shift(-1) / values.where(values > 0))
        for matrix, values in parts.items()
    }
    return pd.concat(tables, names=["matrix"]).reset_index()


def column_loading_table(fit: Fitted, pure: Fitted | None = None) -> pd.DataFrame:
    """List the column loadings of the model with known factors and of the pure model."""
    loadings = {"known" if fit.sample.factors.size else "pure": fit.column_loadings}
    if pure is not None:
        loadings["pure"] = pure.column_loadings
    return pd.concat(loadings, names=["model"]).reset_index()
