"""Which series fills which cell of a grid, and cells that no series fills."""

import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import factorgrid as fg
from factorgrid.data import raw_values
from factorgrid.data._grid import in_grid_order
from factorgrid.support import _memory

DAYS = pd.bdate_range("2022-01-03", periods=40, name="date")
NUMBERED = [f"P{n}" for n in range(1, 13)]
WORDS = ["owl", "cat", "yak", "bee", "hen", "ant", "elk", "dog", "fox", "ram", "gnu", "pig"]
LABELS = {"row_labels": "exporter", "column_labels": "importer"}


def build(folder, **study):
    (folder / "study.yaml").write_text(yaml.safe_dump({"simulated": True} | study))
    return fg.build_panel(fg.load_study(folder / "study.yaml"))


def long_lines(returns):
    return returns.melt(var_name="ticker", value_name="ret", ignore_index=False).dropna()


def as_folder(returns, path):
    path.mkdir()
    for name, series in returns.items():
        series.rename("ret").to_csv(path / f"{name}.csv")
    return path.name


def as_zip(returns, path):
    as_folder(returns, path)
    return shutil.make_archive(path, "zip", path)


def as_file(arrange):
    def write(returns, path):
        arrange(returns).to_csv(path.with_suffix(".csv"))
        return f"{path.name}.csv"

    return write


def without(returns, day):
    return long_lines(returns.mask(np.outer(DAYS[day] == DAYS, np.arange(12) == 2)))


UNORDERED = {
    "folder": as_folder,
    "zip": as_zip,
    "by date": as_file(lambda r: without(r, 0).sort_index(kind="stable")),
    "newest first": as_file(lambda r: without(r, -1).sort_index(kind="stable", ascending=False)),
}
SORTED_AS_TEXT = {
    "wide": as_file(lambda r: r.sort_index(axis=1)),
    "long": as_file(lambda r: long_lines(r.sort_index(axis=1))),
    "shuffled": as_file(lambda r: long_lines(r).sample(frac=1, random_state=0)),
}


def filled(tmp_path, names, write):
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (40, 12)), DAYS, names)
    source = {"file": write(returns, tmp_path / "series"), "units": "decimal"}
    with warnings.catch_warnings(action="ignore", category=fg.DataWarning):
        panel = build(tmp_path, grid={"returns": source, "shape": [4, 3]})
    tickers = panel["ticker"].to_numpy().ravel().tolist()
    assert_allclose(raw_values(panel)[0][5].to_numpy().ravel(), returns[tickers].iloc[5])
    return tickers


@pytest.mark.parametrize("source", UNORDERED | SORTED_AS_TEXT)
def test_numbered_series_fill_the_grid_by_their_numbers(tmp_path, source):
    assert filled(tmp_path, NUMBERED, (UNORDERED | SORTED_AS_TEXT)[source]) == NUMBERED


@pytest.mark.parametrize("source", UNORDERED)
def test_an_order_that_nothing_settles_is_refused(tmp_path, source):
    with pytest.raises(fg.InputError, match=r"order of the series .* is not certain"):
        filled(tmp_path, WORDS, UNORDERED[source])


@pytest.mark.parametrize(
    ("names", "write"),
    [
        (WORDS, as_file(lambda r: without(r, 0))),  # series after series, so nothing is lost
        (NUMBERED[::-1], as_file(long_lines)),
        (NUMBERED[1::2] + NUMBERED[::2], as_file(lambda r: r)),
        (list("ABCDEFGHIJKL"), as_folder),
        ([f"{a} {b}" for a in sorted(WORDS[:4]) for b in ("Hi", "Lo", "Mid")], as_folder),
    ],
)
def test_an_order_that_is_certain_stays(tmp_path, names, write):
    assert filled(tmp_path, names, write) == names


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.permutations([f"ME{i} BM{j}" for i in range(1, 12) for j in (1, 2)]))
def test_any_order_of_a_folder_gives_the_same_grid(names):
    expected = [f"ME{i} BM{j}" for i in range(1, 12) for j in (1, 2)]
    assert in_grid_order(names, (11, 2), "unknown") == expected


def trade(times=range(1980, 2020)):
    """Flows between four countries, with no line from a country to itself."""
    countries = ["NO", "NA", "DE", "FR"]
    lines = pd.MultiIndex.from_product([times, countries, countries]).to_frame(
        index=False, name=["year", "exporter", "importer"]
    )
    lines["value"] = np.random.default_rng(0).normal(0, 0.02, len(lines))
    return lines[lines["exporter"] != lines["importer"]]


def from_table(lines, **options):
    labels = {"time": "year", "row": "exporter", "column": "importer", "value": "value"}
    return fg.make_panel(lines, **labels, max_missing=1, **options)


def from_file(lines, folder, kind="values", **study):
    lines.to_csv(folder / "long.csv", index=False)
    source = {"file": "long.csv", "date_column": "year", "column": "value", **LABELS}
    source |= {"units": "decimal"} if kind == "returns" else {}
    return build(folder, grid={kind: source}, **study)


@pytest.mark.filterwarnings("error::factorgrid.DataWarning")
@pytest.mark.parametrize("kind", ["values", "returns", "prices"])
@pytest.mark.parametrize("missing", ["impute", "pairwise"])
def test_cells_that_never_exist_stay_empty_in_a_study_and_in_make_panel(tmp_path, kind, missing):
    lines = trade() if kind == "values" else trade(DAYS)
    lines["value"] += kind == "prices"
    wide = lines.pivot(index="year", columns=["exporter", "importer"], values="value")
    wide = (wide / wide.shift() - 1)[1:] if kind == "prices" else wide
    study = from_file(lines, tmp_path, kind, model={"missing": missing})
    for panel in study, from_table(lines, kind=kind, missing=missing):
        values = raw_values(panel)[0]
        assert_allclose(values.isnull().mean("time"), np.eye(4))
        for (row, column), series in wide.items():
            assert_allclose(values.sel(row=row, column=column), series, atol=1e-12)
        assert (panel.attrs["row_side"], "quantity" in panel.attrs) == (
            "exporter",
            kind == "values",
        )


def test_a_row_that_lacks_a_column_is_dropped_unless_all_gaps_are_allowed():
    lines = trade().query("importer in ['NO', 'NA']")
    assert from_table(lines)["returns"].shape == (40, 4, 2)
    with pytest.warns(fg.DataWarning, match="2 names are not complete"):
        panel = fg.make_panel(lines, time="year", row="exporter", column="importer", value="value")
    assert list(panel["row"]) == ["DE", "FR"]


def test_a_constant_cell_is_left_empty_and_a_label_excludes_its_cells(tmp_path):
    lines = trade()
    lines.loc[(lines["exporter"] == "NO") & (lines["importer"] == "DE"), "value"] = 0
    with pytest.warns(fg.DataWarning, match=r"left empty: NO \| DE never changes"):
        panel = from_file(lines, tmp_path, exclude=["FR"])
    assert panel["returns"].isnull().all("time").sum() == 4
    assert panel["returns"].shape == (40, 3, 3)
    with pytest.raises(fg.InputError, match=r"every cell needs its series.*impute"):
        from_file(lines, tmp_path, model={"missing": "raise"})


def test_values_that_trend_raise_an_alarm(tmp_path):
    lines = trade()
    with pytest.warns(fg.DataWarning, match="12 of the 12 series trend"):
        from_file(lines.assign(value=lines["value"] + lines["year"] / 50), tmp_path)


def test_make_panel_refuses_a_panel_that_cannot_fit(monkeypatch):
    monkeypatch.setattr(_memory, "available_memory", lambda: 10**9)
    table = pd.DataFrame({"t": range(5000), "id": range(5000), "x": 1.0})
    with pytest.raises(fg.InputError, match="5,000 periods × 5,000 series needs about"):
        fg.make_panel(table, time="t", row="id", value="x", kind="values")


@pytest.mark.parametrize(
    ("name", "labels", "shape", "empty"),
    [
        ("gvar", ("quarter", "country", "variable"), (163, 33, 6), 24),
        ("trade", ("year", "exporter", "importer"), (37, 33, 33), 33),
    ],
)
@pytest.mark.filterwarnings("ignore:.*trend or wander")
def test_a_study_reads_real_long_files_as_make_panel_does(
    shared, tmp_path, name, labels, shape, empty
):
    path = shared / f"data/macro/{name}.csv"
    keys = dict(zip(("date_column", "row_labels", "column_labels"), labels, strict=True))
    study = build(tmp_path, grid={"values": {"file": str(path), "column": "value", **keys}})
    roles = dict(zip(("time", "row", "column"), labels, strict=True))
    panel = fg.make_panel(pd.read_csv(path), **roles, value="value", max_missing=1)
    assert (study["returns"].shape, study["returns"].isnull().all("time").sum()) == (shape, empty)
    assert_allclose(study["returns"], panel["returns"], atol=1e-10)
