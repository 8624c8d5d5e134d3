"""Measure what the paper's alignment of the factors would do to a study's alphas.

python benchmarks/alpha_alignment.py STUDY.yaml
"""

import sys

from measuring import heading, row

import factorgrid as fg
from factorgrid.data._sources import load_inputs

study = fg.load_study(sys.argv[1])
inputs = load_inputs(study)
means, alphas = {}, {}
for alignment in "ffill", "compound":
    panel = fg.build_panel(study | {"factor_alignment": alignment, "excess_returns": True}, inputs)
    dates = panel.indexes["time"]
    annual = 100 * 365.25 * (len(dates) - 1) / (dates[-1] - dates[0]).days
    means[alignment] = annual * panel["factors_mean"].isel(factor=0).to_series()
    alphas[alignment] = annual * fg.MatrixFactorModel(panel).test_alphas().alphas

titles = [f"{what}, {how}" for what in ("First factor's mean", "Mean alpha") for how in means]
heading("Percent a year", ["Column", *titles, "Largest change in an alpha"])
for column, change in (alphas["ffill"] - alphas["compound"]).abs().max().items():
    values = [*(m[column] for m in means.values()), *(a[column].mean() for a in alphas.values())]
    row(column, *(f"{value:.1f}" for value in (*values, change)))
