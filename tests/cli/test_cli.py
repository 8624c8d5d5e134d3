import io
import os
import sys

import pytest
from small_study import write_study

import factorgrid as fg
from factorgrid.cli._arguments import parse_request
from factorgrid.cli._commentary import announce
from factorgrid.cli._launch import _rule_names
from factorgrid.cli._main import main
from factorgrid.support._files import exclusive


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("words", "text"),
    [(["--version"], fg.__version__), (["--help"], "download"), (["run", "--help"], "exhibits")],
)
def test_help_and_version(capsys, words, text):
    with pytest.raises(SystemExit, match="0"):
        main(words)
    assert text in capsys.readouterr().out


def test_init_writes_a_valid_study_and_never_overwrites(tmp_path, capsys):
    assert main(["init"]) == 0
    assert fg.load_study("study.yaml")["study"] == "my-study"
    (tmp_path / "study.yaml").write_text("mine")
    assert main(["init"]) == 1
    assert "exists already" in capsys.readouterr().err
    assert (tmp_path / "study.yaml").read_text() == "mine"


def test_the_stock_example_brings_its_universe_and_asks_for_its_file_before_downloading(
    tmp_path, capsys
):
    assert main(["init", "new/stocks.yaml", "--example", "stocks"]) == 0
    assert main(["download", "new/stocks.yaml"]) == 1
    message = capsys.readouterr().err
    assert "fivefactor_daily.csv does not exist" in message
    assert "universe.csv" not in message
    assert not (tmp_path / "data").exists()


def test_check_takes_the_setting_that_its_error_asks_for(tmp_path, capsys):
    rows = "".join(f"0{day}/0{day + 1}/2024,{100 + day}\n" for day in range(1, 8))
    (tmp_path / "p.csv").write_text(f"date,AAA\n{rows}")
    assert main(["check", "p.csv"]) == 1
    assert "dayfirst" in capsys.readouterr().err
    assert main(["check", "p.csv", "--dayfirst"]) == 0
    assert "2024-02-01" in capsys.readouterr().out


def test_init_offers_every_shipped_study(root, tmp_path):
    names = {file.stem for file in (root / "config").glob("*.yaml")} - {"template"}
    assert names >= {"demo", "portfolios", "stocks"}
    for name in names:
        assert main(["init", f"{name}/study.yaml", "--example", name]) == 0
        shipped = fg.load_study(root / "config" / f"{name}.yaml")
        assert fg.load_study(tmp_path / name / "study.yaml")["study"] == shipped["study"]
    with pytest.raises(SystemExit, match="2"):
        main(["init", "--example", "template"])


def test_check_hands_on_the_readers_options_that_are_given(monkeypatch, capsys):
    calls = []
    monkeypatch.setattr("factorgrid.cli._check.check", lambda _, **given: calls.append(given))
    main(["check", "p.csv"])
    main(
        [
            "check",
            "p.csv",
            "--layout",
            "long",
            "--log-returns",
            "--names",
            "mkt=Mkt-RF",
            "--names",
            "s=SMB",
        ]
    )
    names = {"mkt": "Mkt-RF", "s": "SMB"}
    assert calls == [
        {"kind": None},
        {"kind": None, "layout": "long", "log_returns": True, "names": names},
    ]
    assert main(["check", "p.csv", "--names", "mkt"]) == 1
    assert "HEADING=NAME" in capsys.readouterr().err


def test_output_in_a_narrow_code_page_escapes_what_it_lacks(tmp_path, monkeypatch):
    rows = "".join(f"2024-01-{day},{100 + day},{90 + day}\n" for day in range(15, 20))
    (tmp_path / "价é.csv").write_text(f"date,茅台,AAA\n{rows}", encoding="utf-8")
    redirected = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", redirected)
    assert main(["check", "价é.csv"]) == 0
    assert "\\u4ef7é.csv" in redirected.buffer.getvalue().decode("cp1252")


@pytest.mark.parametrize("release", ["0.1.0", "e4235bd"])
def test_every_released_rule_is_still_a_target(root, release):
    released = (root / f"tests/stored/rules-{release}.txt").read_text().split()
    assert parse_request(released, _rule_names(root)).targets == released
    assert parse_request(["plot_anything"], set()).targets == ["plot_anything"]


def test_the_opening_findings_are_shown_only_while_they_are_current(tmp_path, capsys):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/r_squared.csv").touch()
    (tmp_path / "findings.txt").write_text("Finding 1.\nFinding 2.\n\nFinding 3.\n")
    announce(tmp_path, simulated=True, whole=False)
    shown = capsys.readouterr().out
    assert "(simulated data):\n- Finding 1.\n- Finding 2." in shown
    assert "Finding 3" not in shown
    os.utime(tmp_path / "findings.txt", (0, 0))
    announce(tmp_path, simulated=True, whole=False)
    assert "Finding" not in capsys.readouterr().out


def test_a_missing_study_is_an_error_and_not_the_demo(tmp_path, capsys):
    for words in (["absent.yaml"], ["-c1", "absent.yaml"], ["exhibits", "absent.yaml"]):
        assert main(["run", *words]) == 1
        assert "Cannot read the study file absent.yaml" in capsys.readouterr().err
    assert not (tmp_path / "results").exists()


def test_targets_and_overrides_are_found_wherever_they_stand():
    words = "-c1 --config model.lags=2 model.ranks=[3,1] calendar=NO exhibits s.yaml -n -R all"
    request = parse_request(words.split(), {"all", "exhibits"})
    assert (request.study.name, request.targets, request.cores) == ("s.yaml", ["exhibits"], "1")
    assert request.overrides == {"model": {"lags": "2", "ranks": ["3", "1"]}, "calendar": "NO"}
    assert request.flags == ["-n", "-R", "all"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["exhibit"], "Did you mean exhibits?"),
        (["--config", "calender=union"], "--config calender: `calender` is not a known key"),
        (["--config", "model.ranks=[1"], "cannot be read"),
    ],
)
def test_a_slip_on_the_command_line_is_named(capsys, words, message):
    assert main(["run", *words]) == 1
    assert message in capsys.readouterr().err


def test_two_runs_cannot_write_the_same_results(tmp_path, capsys):
    with exclusive(tmp_path / ".snakemake" / "small.lock"):
        assert main(["run", str(write_study(tmp_path))]) == 1
    assert "Another run is writing" in capsys.readouterr().err
