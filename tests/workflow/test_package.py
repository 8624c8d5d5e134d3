"""A packed study holds nothing private, and verifies elsewhere until something is changed."""

import json
import shutil
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from loopback import factor_table, french_zip, serve
from runs import call
from small_study import market_tables

import factorgrid as fg
from factorgrid.cli import main
from factorgrid.pipeline._pack import pack
from factorgrid.pipeline._verify import _difference

STUDY = """\
# A private note.
study: mine
simulated: true
universe: {home}/lists/universe.csv
market:
  prices: prices
  factors:
    - {{french: Factors_daily}}
    - {{url: "{url}mom.csv?k=SECRET", units: percent}}
french_library: {url}
cache: {home}/cache
model: {{select: false, ranks: 1}}
inference: {{draws: 19, bootstrap: 19}}
"""


def factorgrid(folder, *words):
    return call([sys.executable, "-m", "factorgrid", *words], folder, check=False)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Pack a study of a folder of prices, a file outside its folder and two downloads."""
    home = tmp_path_factory.mktemp("author")
    market = fg.simulate_market(days=130, stocks=12)
    for folder in ("study/prices", "lists"):
        (home / folder).mkdir(parents=True)
    for ticker, prices in market.prices.items():
        prices.dropna().rename("close").to_csv(home / f"study/prices/{ticker}.csv")
    universe = market.industries.rename("industry").rename_axis("ticker")
    universe.to_csv(home / "lists/universe.csv")
    universe[2:].to_csv(home / "lists/others.csv")
    span = market.prices.index[[0, -1]]
    momentum = factor_table(*span, seed=1)["SMB"].rename("Mom").rename_axis("date")
    answers = {
        "/ftp/Factors_daily_CSV.zip": french_zip(factor_table(*span)),
        "/mom.csv?k=SECRET": momentum.to_csv().encode(),
    }
    with serve(answers) as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "127.0.0.1")
        url = server.url.replace("://", "://me:PASSWORD@")
        (home / "study/mine.yaml").write_text(STUDY.format(home=home.as_posix(), url=url))
        for words in (["full.zip"], ["bare.zip", "--without-data"]):
            done = factorgrid(home, "pack", "study/mine.yaml", *words)
            assert done.returncode == 0, done.stdout
    return home


@pytest.mark.slow
def test_a_package_verifies_offline_until_a_price_changes(home, tmp_path, monkeypatch, capsys):
    with zipfile.ZipFile(home / "full.zip") as archive:
        archive.extractall(tmp_path / "editor")
        texts = {name: archive.read(name) for name in archive.namelist()}
    for private in (home.name, "SECRET", "PASSWORD", "private note"):
        assert [name for name, text in texts.items() if private.encode() in text] == []
    assert f"pandas=={pd.__version__}\n".encode() in texts["requirements.txt"]
    assert b"The data are simulated" in texts["README.md"]

    done = factorgrid(tmp_path, "verify", "editor/mine.yaml")
    assert (done.returncode, "1e-05" in done.stdout) == (0, True), done.stdout

    published = {name: text for name, text in texts.items() if name.startswith("published/")}
    assert {name: (tmp_path / "editor" / name).read_bytes() for name in published} == published

    # The run above stands in for another, which would give the same tables.
    monkeypatch.setattr("factorgrid.pipeline._verify.run_in_subprocess", lambda _: (0, ""))
    prices = min((tmp_path / "editor/prices").iterdir())
    for file, column in (
        (prices, "close"),
        (tmp_path / "editor/published/tables/betas.csv", "SMB"),
    ):
        table = pd.read_csv(file)
        table.loc[5, column] *= 1.02
        table.to_csv(file, index=False)
    assert main(["verify", str(tmp_path / "editor/mine.yaml")]) == 1
    error = capsys.readouterr().err
    assert f"The input prices/{prices.name} differs" in error
    assert (error.count("The table"), "betas.csv differs: line 7, SMB" in error) == (1, True)

    shutil.unpack_archive(home / "bare.zip", tmp_path / "bare")
    inputs = json.loads((tmp_path / "bare/manifest.json").read_text())["inputs"]
    assert inputs == json.loads(texts["manifest.json"])["inputs"]
    assert not any((tmp_path / "bare" / name).exists() for name in inputs)
    done = factorgrid(tmp_path / "bare", "verify", "mine.yaml")
    assert (done.returncode, done.stdout.count("is missing")) == (1, len(inputs))


AWKWARD = """\
factors: {{url: "{url}unused.csv?k=SECRET"}}
market: {{prices: data/inputs/2/prices, factors: {{url: "{url}f.csv?k=SECRET"}}}}
variants:
  url: {{market: {{factors: {{url: null, file: requirements.txt}}}}}}
  cache: {{market: {{prices: ../prices}}}}
"""


def test_each_input_keeps_its_own_place_and_nothing_else_is_packed(tmp_path, monkeypatch):
    """The run is replaced by a folder with one table of its own, and two files of the user's."""
    study, results = tmp_path / "study", tmp_path / "results"
    ledger = {"format_version": 1, "study_file": None, "files": {"tables/a.csv": {}}}
    run = {"study": "mine", "simulated": True, "settings": {"seed": 0}}
    files = {
        "study/data/inputs/2/prices/A.csv": "inside",
        "study/data/inputs/2/prices/notes.ipynb": "SECRET",
        "study/requirements.txt": "own factors",
        "prices/A.csv": "outside",
        "results/tables/a.csv": "a",
        "results/tables/mine.csv": "SECRET",
        "results/draft.tex": "SECRET",
        "results/.written.json": json.dumps(ledger),
        "results/provenance.json": json.dumps(run | {"versions": {"factorgrid": 1, "python": 3}}),
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(fg.Study, "run", lambda _: SimpleNamespace(folder=results))
    factors = market_tables()[1].to_csv().encode()
    with serve({f"/{name}.csv?k=SECRET": factors for name in ("f", "unused")}) as server:
        (tmp_path / "linked.yaml").write_text(AWKWARD.format(url=server.url))
        (study / "mine.yaml").symlink_to(tmp_path / "linked.yaml")
        pack(study / "mine.yaml", tmp_path / "p.zip")

    with zipfile.ZipFile(tmp_path / "p.zip") as archive:
        archive.extractall(tmp_path / "editor")
        assert [name for name in archive.namelist() if b"SECRET" in archive.read(name)] == []
        assert "published/tables/a.csv" in archive.namelist()
    packed = fg.Study(tmp_path / "editor/mine.yaml")._study
    markets = {"baseline": packed, **packed["variants"]}
    markets = {name: own["regions"]["market"] for name, own in markets.items()}
    assert Path(markets["baseline"]["series"]["file"], "A.csv").read_text() == "inside"
    assert Path(markets["cache"]["series"]["file"], "A.csv").read_text() == "outside"
    assert Path(markets["baseline"]["factors"][0]["file"]).read_bytes() == factors
    assert Path(markets["url"]["factors"][0]["file"]).read_text() == "own factors"


@pytest.mark.parametrize(
    ("suffix", "old", "new", "expected"),
    [
        (".csv", "a,b\nx,0.5\ny,\n", "a,b\nx,0.500001\ny,\n", ""),
        (".csv", "b\n1e-17\n", "b\n-3e-16\n", ""),
        (".csv", "a,b\nx,0.5\ny,9e9\nz,1\n", "a,b\nx,0.5001\ny,9e9\nz,1\n", "line 2, b"),
        (".csv", "a,b\nx,0.5\n", "a,b\nx,\n", "line 2, b"),
        (".csv", "a,b\nx,inf\n", "a,b\nx,1\n", "line 2, b"),
        (".csv", "a,b\nx,0.5\n", "a,b\ny,0.5\n", "line 2, a"),
        (".csv", "ticker\n600519\n", "ticker\n600520\n", "line 2, ticker"),
        (".csv", "a,b\nx,0.5\n", "a,b\n", "its lines"),
        (".csv", "", "a\n", "it cannot be read"),
        (".tex", "A & 0.125", "A & 0.124", ""),
        (".tex", "A & 0.125", "A & 0.123", "see its line 1"),
        (".tex", "A & 0.125", "A & $-$0.125", "see its line 1"),
        (".tex", "A", "A\nB", "see its line 2"),
    ],
)
def test_only_rounding_is_allowed_for(tmp_path, suffix, old, new, expected):
    files = [tmp_path / f"{name}{suffix}" for name in ("old", "new")]
    for file, text in zip(files, (old, new), strict=True):
        file.write_text(text)
    found = _difference(*files)
    assert found.startswith(expected)
    assert bool(found) == bool(expected)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["verify", "s.yaml"], "manifest.json is missing"),
        (["pack", "s.yaml", "s.yaml"], "must end in .zip"),
        (["pack", "s.yaml", "prices.zip"], "is an input"),
        (["pack", "s.yaml", "other.zip"], "is an input"),
        (["pack", "s.yaml", "stocks/package.zip"], "is an input"),
        (["pack", "manifest.json", "package.zip"], "Rename the study file"),
    ],
)
def test_a_mistaken_command_is_refused(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "manifest.json").write_text("market: {prices: prices.zip}")
    (tmp_path / "s.yaml").write_text(
        "market: {prices: prices.zip}\n"
        "variants: {a: {market: {prices: other.zip}}, b: {market: {prices: stocks}}}"
    )
    assert main(words) == 1
    assert message in capsys.readouterr().err
