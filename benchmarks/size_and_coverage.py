"""Measure how often every test and interval errs on a simulated rough market.

python benchmarks/size_and_coverage.py [--runs 400] [part ...]
"""

import argparse
import sys
from pathlib import Path

import pandas as pd
from measuring import heading, row

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "helpers"))
from error_rates import TRIALS, error_rates

DESIGNS = (500, 25, "daily"), (250, 300, "daily"), (240, 25, "monthly"), (60, 300, "monthly")

if __name__ == "__main__":
    trials = {trial.__name__: trial for trial in TRIALS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(trials), help=", ".join(trials))
    parser.add_argument("--runs", type=int, default=400)
    arguments = parser.parse_args()
    names = [f"{frequency.title()}, {periods} × {stocks}" for periods, stocks, frequency in DESIGNS]
    heading(f"Errors in percent of {arguments.runs} runs", ["Test or interval", *names])
    for part in arguments.parts:
        rates = [error_rates(trials[part], design, arguments.runs) for design in DESIGNS]
        for line, shares in pd.concat(rates, axis=1).iterrows():
            row(line, *("none" if pd.isna(share) else f"{100 * share:.1f}" for share in shares))
