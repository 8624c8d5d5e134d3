"""A whole study on two cores: against the last release, as one market, and at ten times the stocks.

`python benchmarks/whole_study.py` prints every part. Name `release`, `variants`, `market` or
`tenfold` for one.
"""

import compileall
import io
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil
import yaml
from measuring import duration, heading, row

from factorgrid.simulation._demo import END, FACTOR_NAMES, GROUP_CENTRES, INDUSTRIES, REGIONS, START

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "982dd7f"
FIVE_MARKETS = ROOT.parent / "shared" / "data" / "five-markets" / "study.yaml"
MEMBERS = FIVE_MARKETS.parents[1] / "us-members"
ROUNDS = 5
VARIANTS = {
    "weekly": {"frequency": "weekly"},
    "monthly": {"frequency": "monthly"},
    "no Japan": {"regions": {"JP": None}},
    "market only": {"factor_names": ["Mkt-RF"]},
    "since 2021": {"start": "2021-01-01"},
    "two lags": {"model": {"lags": 2}},
}


class Cost(NamedTuple):
    """What a run took; the bytes are the most that its processes held together."""

    wall: float
    processor: float
    memory: float


def run(code: Path, folder: Path, study: Path, target: str = "all", *overrides: Path) -> Cost:
    """Run plain Snakemake on the workflow and the library in `code`."""
    command = [sys.executable, "-m", "snakemake", target, "-c2", "-d", str(folder)]
    command += ["--configfile", str(study), *map(str, overrides)]
    compileall.compile_dir(code / "src", quiet=1)  # as an installation does
    environment = os.environ | {"PYTHONPATH": str(code / "src")}
    before, start, peak = _processor_seconds(), time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(command, cwd=code, env=environment, stdout=log, stderr=log)
        while process.poll() is None:
            with suppress(psutil.Error):  # a job may end while it is being measured
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.2)
        wall = time.perf_counter() - start
        if process.wait():
            log.seek(0)
            raise SystemExit(f"{log.read()[-3000:]}\nThe run in {code} failed.")
    return Cost(wall, _processor_seconds() - before, peak)


def _processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def against_release(rounds: int = ROUNDS) -> None:
    """Run the release and the checkout in turn, and print the medians and their ratios."""
    study, name = FIVE_MARKETS, "the five-market data"
    if not study.exists():
        print(f"\n{study} is absent, so the simulated demo stands in for it.")
        study, name = ROOT / "config" / "demo.yaml", "the simulated demo"
    with tempfile.TemporaryDirectory() as temporary:
        release = Path(temporary, "release")
        if not _unpack_release(release):
            print(f"\nNo pipeline ratios: they need git and a clone that holds commit {RELEASE}.")
            return
        heading(
            f"The pipeline on {name}, against commit {RELEASE}: medians of {rounds}",
            [
                "Run",
                "Release",
                "Now",
                "Ratio (range)",
                "Processor: release",
                "Now",
                "Ratio (range)",
            ],
        )
        for title, target, place in [
            ("`exhibits`, from nothing", "exhibits", "exhibits"),
            ("the whole study, from nothing", "all", "whole"),
            ("again, with nothing to do", "all", "whole"),
        ]:
            costs = [
                [
                    run(code, Path(temporary, f"{place}-{turn}-{which}"), study, target)
                    for which, code in enumerate((release, ROOT))
                ]
                for turn in range(rounds)
            ]
            cells = []
            for then, now in np.transpose(costs)[:2]:
                # The machine's speed drifts, so each run is held against its neighbour.
                low, middle, high = np.quantile(now / then, (0, 0.5, 1))
                cells += [duration(np.median(then)), duration(np.median(now))]
                cells.append(f"{middle:.2f} ({low:.2f} to {high:.2f})")
            row(title, *cells)
            if title.startswith("the whole study"):
                whole = np.median([now.wall for _, now in costs])
    first_fit = np.median([_first_fit(study) for _ in range(rounds)])
    print(f"\n`Study(file).fit` in a fresh process: {duration(first_fit)}, ", end="")
    print(f"which is {first_fit / whole:.2f} of a whole run.")


def _first_fit(study: Path) -> float:
    code = "import sys, factorgrid; factorgrid.Study(sys.argv[1]).fit"
    start = time.perf_counter()
    subprocess.run([sys.executable, "-W", "ignore", "-c", code, study], check=True)
    return time.perf_counter() - start


def _unpack_release(folder: Path) -> bool:
    try:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    except FileNotFoundError:
        return False
    if archive.returncode == 0:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return archive.returncode == 0


def variants(rounds: int = ROUNDS) -> None:
    """Add six variants to a finished study, and hold that run against the whole one before it."""
    if not FIVE_MARKETS.exists():
        print(f"\n{FIVE_MARKETS} is absent, so the variants are not timed.")
        return
    costs = []
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as temporary:
            folder, more = Path(temporary), Path(temporary, "variants.yaml")
            more.write_text(yaml.safe_dump({"variants": VARIANTS}, sort_keys=False), "utf-8")
            whole = run(ROOT, folder, FIVE_MARKETS)
            table = run(
                ROOT, folder, FIVE_MARKETS, "results/five-markets/tables/variants.csv", more
            )
            costs.append([whole, table, run(ROOT, folder, FIVE_MARKETS, "all", more)])
    heading(
        f"Six variants of the five-market study: medians of {rounds}",
        ["Run", "Time", "Of a whole run", "Processor", "Of a whole run"],
    )
    spent = np.array(costs)[:, :, :2]
    titles = "the whole study, without variants", "then variants.csv", "then the report again"
    for title, own in zip(titles, spent.transpose(1, 0, 2), strict=True):
        (wall, processor), shares = np.median(own, axis=0), np.median(own / spent[:, 0], axis=0)
        row(title, duration(wall), f"{shares[0]:.2f}", duration(processor), f"{shares[1]:.2f}")


def one_market() -> None:
    """Run the three-line study of a market whose stocks come and go."""
    if not MEMBERS.exists():
        print(f"\n{MEMBERS} is absent, so the market study is not timed.")
        return
    heading("A market study of the S&P 500's members", ["Time", "Processor", "Peak GB"])
    with tempfile.TemporaryDirectory() as temporary:
        files = {name: str(MEMBERS / f"{name}.csv") for name in ("prices", "factors")}
        settings = {"study": "members", "market": files, "universe": str(MEMBERS / "universe.csv")}
        study = Path(temporary, "study.yaml")
        study.write_text(yaml.safe_dump(settings), "utf-8")
        cost = run(ROOT, Path(temporary), study)
    row(duration(cost.wall), duration(cost.processor), f"{cost.memory / 1e9:.2f}")


def tenfold() -> None:
    """Run the five-market study, then simulated markets with 7,000 stocks."""
    heading(
        "A whole study of five markets",
        ["Stocks", "Time", "Processor", "Peak GB", "Report MB", "Time ×", "Processor ×"],
    )
    base = None
    for depth in (10, 100):
        with tempfile.TemporaryDirectory() as temporary:
            folder, real = Path(temporary), depth == 10 and FIVE_MARKETS.exists()
            cost = run(ROOT, folder, FIVE_MARKETS if real else write_markets(folder, depth))
            report = next(folder.glob("results/*/report.html")).stat().st_size
        base = base or cost
        row(
            "620, real" if real else f"{depth * len(INDUSTRIES) * len(REGIONS):,}, simulated",
            *(duration(cost.wall), duration(cost.processor)),
            *(f"{cost.memory / 1e9:.2f}", f"{report / 1e6:.1f}"),
            *(f"{cost.wall / base.wall:.1f}", f"{cost.processor / base.processor:.1f}"),
        )


def write_markets(folder: Path, depth: int) -> Path:
    """Write simulated markets with `depth` stocks an industry, and return their study file."""
    rng, days = np.random.default_rng(0), pd.bdate_range(START, END, name="date")
    industries = np.repeat(list(INDUSTRIES), depth)
    rows = len(industries)
    loadings = GROUP_CENTRES[[INDUSTRIES[name][1] - 1 for name in industries]]
    loadings = loadings + rng.uniform(-0.04, 0.04, loadings.shape)
    coefficients = rng.normal([0.45, 0, 0], 0.08, (rows, len(FACTOR_NAMES)))
    latent = rng.standard_normal((len(days), 2))
    for day in range(1, len(days)):
        latent[day] += 0.35 * latent[day - 1]
    listings, sources = [], []
    for name, region in REGIONS.items():
        factors = rng.standard_normal((len(days), len(FACTOR_NAMES)))
        returns = factors @ coefficients.T + region.latent_weight * latent @ loadings.T
        returns += 0.6 * rng.standard_t(5, returns.shape)
        tickers = [f"SIM-{name}-{number}" for number in range(rows)]
        prices = pd.DataFrame(100 * np.cumprod(1 + 0.015 * returns, axis=0), days, tickers)
        trading = np.append(True, rng.random(len(days) - 1) > 0.04)  # each has its own holidays
        prices[trading].round(3).to_csv(folder / f"{name}.csv")
        pd.DataFrame(0.01 * factors, days, FACTOR_NAMES).to_csv(folder / f"{name}-factors.csv")
        listing = {"region": name, "ticker": tickers, "industry": industries}
        listings.append(pd.DataFrame(listing | {"market_cap": 1e6 * np.arange(rows, 0, -1)}))
        sources.append(f"  {name}: {{prices: {name}.csv, factors: {name}-factors.csv}}")
    pd.concat(listings).to_csv(folder / "universe.csv", index=False)
    lines = [
        *("study: markets", "simulated: true", "universe: universe.csv", "calendar: CNM"),
        *(f"stocks_per_industry: {depth}", "model: {ranks: [2, 1]}", "regions:", *sources),
    ]
    (folder / "study.yaml").write_text("\n".join(lines) + "\n", "utf-8")
    return folder / "study.yaml"


if __name__ == "__main__":
    parts = {
        "release": against_release,
        "variants": variants,
        "market": one_market,
        "tenfold": tenfold,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
