"""Compare the estimators' ranks and R² on a study's panel, for docs/estimators.md.

Usage: python benchmarks/estimator_r_squared.py STUDY.yaml
"""

import sys

import pandas as pd

from factorgrid.analysis.validation._r_squared import r_squared_table
from factorgrid.data._build import build_panel
from factorgrid.data._panel import raw_values
from factorgrid.estimation._methods import METHODS, estimate
from factorgrid.estimation._options import Options
from factorgrid.study._settings import load_study

if __name__ == "__main__":
    panel = build_panel(load_study(sys.argv[1]))
    returns, factors = (part.to_numpy() for part in raw_values(panel))
    lines = {}
    for method in METHODS:
        options = Options(method)
        table = r_squared_table(returns, factors, [(2, 1), (10, 1)], options)
        line = {f"{row.sample} ({row.k}, {row.r})": row.total for row in table.itertuples()}
        fit = estimate(panel["returns"].to_numpy(), panel["factors"].to_numpy(), options)
        lines[method] = {"ranks": fit.ranks, "known": table["known"][0], **line}
    print(pd.DataFrame.from_dict(lines, orient="index").round(3).to_string())
