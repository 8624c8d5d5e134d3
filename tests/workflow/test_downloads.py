"""Studies that download, run by Snakemake against a local server and a patched Yahoo."""

import json
import os
import shutil
from io import BytesIO
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
import yaml
from fake_yahoo import FakeYahoo
from loopback import factor_table, french_zip, serve
from numpy.testing import assert_allclose
from runs import planned, run

from factorgrid.data._build import build_panel
from factorgrid.data._panel import load_panel, raw_values
from factorgrid.data.downloads._study import download_study
from factorgrid.study._settings import load_study
from factorgrid.support._csv import read_table

pytestmark = pytest.mark.slow

# Every Python process of a run executes this first. Download jobs find Yahoo replaced and FRED on
# the local server. Any other process, or one whose patching failed, cannot import their clients.
SITECUSTOMIZE = """
import sys

patched = False
try:
    if sys.orig_argv[-1].endswith("download.py"):
        from fake_yahoo import FakeYahoo
        from pandas_datareader.fred import FredReader

        FakeYahoo("2017-12-01", "2023-12-31").install(setattr, {folder!r}).unknown = {{"XOM"}}
        FredReader.url = {fred!r}
        patched = True
finally:
    if not patched:
        sys.modules["yfinance"] = sys.modules["pandas_datareader.fred"] = None
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def write_yaml(path, study):
    path.write_text(yaml.safe_dump(study, sort_keys=False))
    return path


def test_french_factors_equal_local_files_and_rerun_with_the_server_stopped(shared, tmp_path):
    library = shared / "data/french-library/ftp"

    def study_with(factors, **settings):
        regions = {
            name: {
                "returns": str(shared / f"data/portfolios/{name}_25_Portfolios_ME_BE-ME_Daily.csv"),
                "factors": [
                    factors(f"{name}_3_Factors_Daily"),
                    factors(f"{name}_MOM_Factor_Daily"),
                ],
            }
            for name in ("Europe", "Japan")
        }
        window = {"start": "2018-01-01", "end": "2022-06-30", "factor_names": ["Mkt-RF", "Mom"]}
        return window | settings | {"regions": regions}

    def unpacked(name):
        folder = tmp_path / name
        shutil.unpack_archive(library / f"{name.replace('MOM', 'Mom')}_CSV.zip", folder)
        return str(next(folder.iterdir()))

    local = build_panel(load_study(write_yaml(tmp_path / "local.yaml", study_with(unpacked))))
    target = "results/remote/panel.nc"
    with serve({f"/ftp/{path.name}": path.read_bytes() for path in library.iterdir()}) as server:
        settings = study_with(lambda name: {"french": name}, french_library=server.url)
        study = write_yaml(tmp_path / "remote.yaml", settings)
        run(tmp_path, target, study=study)
    assert load_panel(target).equals(local)
    assert planned(tmp_path, target, study=study) == set()

    shutil.rmtree(tmp_path / "results")
    run(tmp_path, target, study=study)
    assert load_panel(target).equals(local)


def portfolios_on(factors, seed):
    """Draw 25 portfolios in percent, whose market betas rise from 0.5 to 1.5."""
    names = [f"ME{size} BM{value}" for size in range(1, 6) for value in range(1, 6)]
    names[0], names[4], names[20], names[24] = "SMALL LoBM", "SMALL HiBM", "BIG LoBM", "BIG HiBM"
    noise = np.random.default_rng(seed).normal(0, 1, (len(factors), 25))
    returns = np.outer(factors["Mkt-RF"], np.linspace(0.5, 1.5, 25)) + noise
    table = pd.DataFrame(returns, factors.index, names)
    return {
        "Average Value Weighted Returns -- Daily": table,
        "Average Equal Weighted Returns -- Daily": -table.head(50),
    }


def test_the_shipped_portfolio_study_runs_on_a_mirror_and_follows_a_refresh(root, tmp_path):
    answers = {}
    for seed, region in enumerate(["North_America", "Europe", "Asia_Pacific_ex_Japan", "Japan"]):
        factors = factor_table("1994-12-01", "2023-12-31", seed)
        answers[f"/ftp/{region}_3_Factors_Daily_CSV.zip"] = french_zip(factors)
        portfolios = french_zip(portfolios_on(factors, seed + 10))
        answers[f"/ftp/{region}_25_Portfolios_ME_BE-ME_daily_CSV.zip"] = portfolios
    study, results = root / "config/portfolios.yaml", tmp_path / "results/portfolios"
    targets = [
        f"results/portfolios/{name}" for name in ("tables/coefficients.csv", "provenance.json")
    ]
    with serve(answers) as server:
        arguments = [*targets, "--config", f"french_library={server.url}"]
        run(tmp_path, *arguments, study=study)
        assert sorted(server.requests) == sorted(answers)

        revised = french_zip(factors.assign(SMB=-factors["SMB"]), vintage="202406")
        server.answers["/ftp/Japan_3_Factors_Daily_CSV.zip"] = revised
        download_study(load_study(study, overrides={"french_library": server.url}), refresh=True)
    stale = planned(tmp_path, *arguments, study=study)
    assert {"download", "load_factors", "fit_models"} <= stale
    assert "load_prices" not in stale

    betas = np.linspace(0.5, 1.5, 25)
    # Standardized betas, estimated from 30,000 region-days: standard errors are about 0.005.
    estimated = read_table(results / "tables/coefficients.csv")["Mkt-RF"]
    assert_allclose(estimated, betas / np.sqrt(1 + betas**2), atol=0.025)
    inputs = json.loads((results / "provenance.json").read_text())["inputs"]
    assert [source["vintage"] for source in inputs] == ["202312 Simulated"] * 8


def test_the_shipped_grid_reaches_its_panel_from_a_mirror(root, tmp_path):
    months = pd.period_range("1963-07", "2016-06", freq="M")
    rng = np.random.default_rng(0)
    factors = pd.DataFrame({"Mkt-RF": rng.normal(0, 4, len(months)), "RF": 0.3}, months).round(2)
    names = [f"ME{size} BM{value}" for size in range(1, 11) for value in range(1, 11)]
    noise = pd.DataFrame(rng.normal(0, 3, (len(months), 100)), months, names)
    returns = noise.add(factors["Mkt-RF"], axis=0).round(2)
    returns.iloc[100:112, -1] = np.nan

    def published(table, title=""):
        text = table.set_axis(months.strftime("%Y%m")).to_csv(na_rep="-99.99")
        with ZipFile(archive := BytesIO(), "w") as files:
            preamble = "This file was created using the 202312 Simulated database.\n\n"
            files.writestr("data.csv", preamble + title + text)
        return archive.getvalue()

    title = "  Average Value Weighted Returns -- Monthly\n"
    answers = {
        "/ftp/100_Portfolios_10x10_CSV.zip": published(returns, title),
        "/ftp/F-F_Research_Data_Factors_CSV.zip": published(factors),
    }
    target = "results/size-value/panel.nc"
    with serve(answers) as server:
        mirror = f"french_library={server.url}"
        run(tmp_path, target, "--config", mirror, study=root / "config/size-value.yaml")
    values = raw_values(load_panel(target))[0].values.reshape(-1, 100)
    assert_allclose(values, (returns.loc["1964":"2015"] - 0.3) / 100, atol=1e-12)


def test_the_shipped_stock_study_asks_for_its_one_file_and_then_runs(root, tmp_path):
    for folder in ("config", "data/raw", "site"):
        (tmp_path / folder).mkdir(parents=True)
    shipped = (root / "config/stocks.yaml").read_text(encoding="utf-8")
    study = tmp_path / "config/stocks.yaml"
    study.write_text(shipped.replace("# fx: {fred: DEXJPUS}", "fx: {fred: DEXJPUS}"), "utf-8")
    universe = pd.read_csv(root / "data/universe.csv")
    few = universe.groupby(["region", "industry"]).head(2)  # 140 of the tickers, to be quick
    few.to_csv(tmp_path / "data/universe.csv", index=False)

    factors = factor_table("2017-12-01", "2023-12-31")
    yen = (110 + factors["SMB"]).rename("DEXJPUS").rename_axis("observation_date")
    names = [f"{region}_3_Factors_Daily" for region in ("Asia_Pacific_ex_Japan", "Europe", "Japan")]
    names.append("F-F_Research_Data_Factors_daily")
    answers = {f"/ftp/{name}_CSV.zip": french_zip(factors) for name in names}
    with serve(answers | {"/fred?id=DEXJPUS": yen.to_csv().encode()}) as server:
        patches = SITECUSTOMIZE.format(folder=str(tmp_path / "yfinance"), fred=server.url + "fred")
        (tmp_path / "site/sitecustomize.py").write_text(patches)
        path = os.pathsep.join([str(tmp_path / "site"), str(root / "tests" / "helpers")])
        options = {"study": study, "env": os.environ | {"PYTHONPATH": path}}
        arguments = ["results/stocks/panel.nc", "--config", f"french_library={server.url}"]

        stopped = run(tmp_path, *arguments, check=False, **options)
        assert stopped.returncode != 0
        assert "data/raw/fivefactor_daily.csv" in stopped.stdout
        assert "https://sf.cufe.edu.cn/" in stopped.stdout
        assert server.requests == []

        mainland = (factors / 100).set_axis(["mkt_rf", "smb", "hml", "rf"], axis=1)
        mainland.rename_axis("trddy").to_csv(tmp_path / "data/raw/fivefactor_daily.csv")
        assert "XOM (unknown to Yahoo" in run(tmp_path, *arguments, **options).stdout
    assert planned(tmp_path, *arguments, **options) == set()

    panel = load_panel(tmp_path / "results/stocks/panel.nc")
    assert panel["returns"].shape[1:] == (27, 5)
    assert panel["ticker"].sel(row="Energy 1", column="US") == "CVX"
    dollars = FakeYahoo("2017-12-01", "2023-12-31").adjusted("1605.T") / yen
    returns = raw_values(panel)[0].sel(row="Energy 1", column="JP").to_series()
    assert_allclose(returns, dollars.pct_change()[returns.index], atol=1e-12)
