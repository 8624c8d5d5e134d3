"""Compare the estimators' ranks, R² and time on a study's panel.

Usage: python benchmarks/estimator_r_squared.py STUDY.yaml
"""

import sys
import time

import pandas as pd

from factorgrid.analysis._training import in_and_out_of_sample
from factorgrid.data._build import build_panel
from factorgrid.data._panel import raw_values
from factorgrid.estimation._methods import METHODS
from factorgrid.estimation._options import Options
from factorgrid.study._settings import load_study

if __name__ == "__main__":
    panel = build_panel(load_study(sys.argv[1]))
    trainings = in_and_out_of_sample(*(part.to_numpy() for part in raw_values(panel)), holdout=0.2)
    lines = {}
    for method in METHODS:
        started = time.process_time()
        ranks = trainings["in_sample"].fit(Options(method)).ranks
        line = {"ranks": ranks, "seconds to choose": time.process_time() - started}
        for sample, training in trainings.items():
            for ranks in ((2, 1), (12, 5)):
                started = time.process_time()
                fit = training.fit(Options(method, ranks))
                line[f"{sample} {ranks} seconds"] = time.process_time() - started
                scores = vars(training.score(fit))
                line |= {f"{sample} {ranks} {name}": value for name, value in scores.items()}
        lines[method] = line
    print(pd.DataFrame.from_dict(lines, orient="index").round(3).T.to_string())
