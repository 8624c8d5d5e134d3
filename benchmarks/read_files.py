"""Time `read_prices` on simulated CSV files, and measure its peak memory (Linux).

    python benchmarks/read_files.py

Each file is read in a fresh process. Memory is the peak less what the imports had taken.
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from factorgrid.data.readers import read_prices


def simulated_prices(days: int, stocks: int) -> pd.DataFrame:
    """Draw random walks, to four decimals."""
    steps = np.random.default_rng(0).normal(0, 0.02, (days, stocks))
    dates = pd.bdate_range("2000-01-03", periods=days).strftime("%Y-%m-%d").rename("date")
    tickers = [f"{number:06d}" for number in range(stocks)]
    return pd.DataFrame((50 * np.exp(steps.cumsum(axis=0))).round(4), dates, tickers)


def write_long(path: Path, prices: pd.DataFrame) -> None:
    """Write a row for each stock and day, with a column that the reader does not need."""
    with path.open("w") as file:
        file.write("ticker,date,adj_close,volume\n")
        dates = list(prices.index)
        for ticker, column in prices.items():
            pairs = zip(dates, column.tolist(), strict=True)
            file.writelines(f"{ticker},{date},{price},1000000\n" for date, price in pairs)


def peak_megabytes() -> float:
    """Give the most memory that this process has held."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1e3


def measure(path: Path) -> None:
    """Read one file and print a row of the table."""
    before, wall, cpu = peak_megabytes(), time.perf_counter(), time.process_time()
    prices = read_prices(path)
    print(
        f"{path.stem:5} {prices.size:>11,} prices {path.stat().st_size / 1e6:6.1f} MB  "
        f"{time.perf_counter() - wall:5.2f} s  ({time.process_time() - cpu:5.2f} s of CPU)  "
        f"{peak_megabytes() - before:5.0f} MB of memory"
    )


def main() -> None:
    """Write each file and have a child process measure it."""
    with tempfile.TemporaryDirectory() as folder:
        wide, long = Path(folder, "wide.csv"), Path(folder, "long.csv")
        simulated_prices(1500, 170).to_csv(wide)
        subprocess.run([sys.executable, __file__, wide], check=True)
        simulated_prices(250, 50_000).to_csv(wide)
        subprocess.run([sys.executable, __file__, wide], check=True)
        for stocks in (200, 2000):
            write_long(long, simulated_prices(5000, stocks))
            subprocess.run([sys.executable, __file__, long], check=True)


if __name__ == "__main__":
    measure(Path(sys.argv[1])) if sys.argv[1:] else main()
