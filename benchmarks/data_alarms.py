"""How near real data come to the alarms, and how many planted shifts are found.

python benchmarks/data_alarms.py STUDY.yaml [STUDY.yaml ...]

Each year of each region in turn has its returns moved by one session, in each direction.
"""

import sys

import factorgrid as fg
from factorgrid.data._alarms import lead_lag
from factorgrid.data._padding import own_returns, padded_days
from factorgrid.data._sources import load_inputs


def main(path: str) -> None:
    """Print a line for each region of one study."""
    inputs = load_inputs(fg.load_study(path))
    for name, prices in inputs.prices.items():
        factors, returns = inputs.factors[name], own_returns(prices).fillna(0.0)
        blocks, found = lead_lag(prices, factors), 0
        for block in blocks:
            years = slice(str(block.first), str(block.last))
            for shift in (-1, 1):
                moved = returns.copy()
                moved.loc[years] = returns.shift(-shift, fill_value=0.0).loc[years]
                alarms = [
                    (b.first, b.shift) for b in lead_lag((1 + moved).cumprod(), factors) if b.shift
                ]
                found += alarms == [(block.first, shift)]
        same = [block.correlations[0] for block in blocks]
        near = max(abs(block.correlations[shift]) for block in blocks for shift in (-1, 1))
        print(
            f"{name}: {min(same):.2f} to {max(same):.2f} unshifted, at most {near:.2f} shifted; "
            f"{sum(block.shift != 0 for block in blocks)} alarms in {len(blocks)} years; found "
            f"{found} of {2 * len(blocks)} planted; {len(padded_days(prices))} padded days"
        )


if __name__ == "__main__":
    for study in sys.argv[1:]:
        main(study)
