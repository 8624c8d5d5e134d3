"""A study's estimates as tidy tables."""

import pandas as pd

from factorgrid.model._fit import MatrixFactorFit


def eigenvalue_table(fit: MatrixFactorFit) -> pd.DataFrame:
    """List the eigenvalues of both matrices, each with the ratio of the next one to it."""
    parts = {"row": fit.row_eigenvalues, "column": fit.column_eigenvalues}
    tables = {
        matrix: values.to_frame().assign(ratio=values.shift(-1) / values.where(values > 0))
        for matrix, values in parts.items()
    }
    return pd.concat(tables, names=["matrix"]).reset_index()


def column_loading_table(fit: MatrixFactorFit, pure: MatrixFactorFit) -> pd.DataFrame:
    """List the column loadings of the model with known factors and of the pure model."""
    loadings = {"known": fit.column_loadings, "pure": pure.column_loadings}
    return pd.concat(loadings, names=["model"]).reset_index()
