"""Run an example, and write a fingerprint of every number that it assigns, prints or evaluates.

`python example_values.py example.py values.json` uses only public names, so that it runs under
any release. A fingerprint is the values' count, their norm, and a sum that depends on their order.
"""

import ast
import dataclasses
import json
import numbers
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import factorgrid as fg


def fingerprints(name, value):
    """Yield (name, fingerprint). A table has one a column, since a release may add columns."""
    if isinstance(value, fg.MatrixFactorFit):
        for part in ("ranks", "coefficients", "fitted"):
            yield from fingerprints(f"{name}.{part}", np.asarray(getattr(value, part)))
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        for field in dataclasses.fields(value):
            if isinstance(part := getattr(value, field.name), pd.DataFrame | pd.Series | float):
                yield from fingerprints(f"{name}.{field.name}", part)
    elif isinstance(value, pd.DataFrame) and value.shape[1] <= 20:
        for column, values in value.items():
            yield from fingerprints(f"{name}[{column}]", values)
    elif isinstance(value, numbers.Real | np.ndarray | pd.Series | pd.DataFrame | xr.DataArray):
        values = np.asarray(value).ravel()
        if values.dtype.kind in "fiub" and values.size:
            values = np.nan_to_num(values.astype(float))
            weighted = values @ np.cos(np.arange(values.size)) / values.size**0.5
            yield (
                name,
                [
                    values.size,
                    *(float(f"{x:.8g}") for x in (np.hypot.reduce(abs(values)), weighted)),
                ],
            )


def run(source):
    namespace, found = {}, {}
    for statement in ast.parse(source).body:
        expressions = []
        if isinstance(statement, ast.Expr):
            call = statement.value
            is_print = isinstance(call, ast.Call) and ast.unparse(call.func) == "print"
            expressions = call.args if is_print else [call]
        else:
            exec(ast.unparse(statement), namespace)
        if isinstance(statement, ast.Assign):
            expressions = [target for target in statement.targets if isinstance(target, ast.Name)]
        for text in map(ast.unparse, expressions):
            value = eval(text, namespace)
            repr(value)
            found.update(fingerprints(f"{statement.lineno}: {text}", value))
    return found


if __name__ == "__main__":
    example, target = map(Path, sys.argv[1:])
    target.write_text(json.dumps(run(example.read_text("utf-8"))), "utf-8")
