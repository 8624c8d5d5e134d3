"""Saved files: their labels, their places, and the locks around them."""

import datetime as dt
import errno
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import factorgrid as fg
from factorgrid.support._files import exclusive, write_text
from factorgrid.support._labels import label_from_json, label_to_json
from factorgrid.support._netcdf import read_netcdf

posix = pytest.mark.skipif(os.name != "posix", reason="needs modes, links and flock")


def objects(*labels):
    return pd.Index(labels, dtype=object, tupleize_cols=False)


LABELS = {
    "tuples": objects(("Oil", 1), ("Oil", 2), ("Banks", (1, None))),
    "intervals": pd.interval_range(0, 3),
    "intervals and a gap": pd.IntervalIndex([pd.Interval(0, 0.5), pd.Interval(0.5, 1), np.nan]),
    "dated intervals": pd.interval_range(pd.Timestamp("2020-01-01"), periods=3, closed="left"),
    "None": objects("a", None, "None"),
    "NaN in text": pd.Index(["a", np.nan, "nan"]),
    "NaN in numbers": pd.Index([1.5, np.nan, 2]),
    "NA in text": pd.Index(["a", pd.NA, "<NA>"], dtype="string"),
    "NA in integers": pd.Index([1, pd.NA, 2**60 + 1], dtype="Int64"),
    "NaT": pd.DatetimeIndex(["2020-01-01", None, "2020-01-03"]),
    "maturities": pd.to_timedelta([30, 90, 180], unit="D"),
    "mixed": objects(dt.date(2020, 1, 1), Decimal("0.1"), pd.Period("2020-01", "M")),
    "odd text": objects("a\0", "a", "\udcff"),
}


def returns_with(rows):
    values = np.random.default_rng(0).normal(size=(30, 3, 2))
    return xr.DataArray(values, {"row": ("row", rows)}, ("time", "row", "column"))


@pytest.fixture
def fit():
    return fg.MatrixFactorModel(returns_with(["a", "b", "c"])).fit((1, 1))


@pytest.mark.filterwarnings("error::factorgrid.DataWarning")
@pytest.mark.parametrize("kind", [*LABELS, "quantile bins"])
def test_labels_come_back_as_they_went_in(tmp_path, kind):
    returns = returns_with(LABELS.get(kind, pd.CategoricalIndex(pd.qcut([1, 2, 3], 3))))
    fit = fg.MatrixFactorModel(returns).fit((1, 1))
    fit.save(tmp_path / "fit.nc")
    loaded = fg.load(tmp_path / "fit.nc")
    before, after = fit.row_loadings.index, loaded.row_loadings.index
    assert list(map(repr, after)) == list(map(repr, before))
    assert kind == "quantile bins" or after.dtype == before.dtype
    assert_allclose(loaded.predict(returns[:, ::-1]), fit.fitted, atol=1e-12)


SCALARS = st.one_of(
    st.none(), st.booleans(), st.integers(), st.floats(), st.text(), st.dates(), st.binary()
)


@given(st.recursive(SCALARS, lambda parts: st.lists(parts).map(tuple), max_leaves=5))
def test_any_nesting_of_plain_labels_survives(label):
    assert repr(label_from_json(label_to_json(label))) == repr(label)


@pytest.mark.parametrize(
    ("stored", "labels"), [(['["a", 1]', '["b", 2]'], [("a", 1), ("b", 2)]), (["1", "2"], [1, 2])]
)
def test_the_labels_of_format_1_are_read(tmp_path, stored, labels):
    coords = {"row": ("row", stored, {"pandas_dtype": "json"})}
    xr.Dataset(coords=coords, attrs={"content": "fit", "format_version": 1}).to_netcdf(
        tmp_path / "old.nc", engine="h5netcdf"
    )
    assert list(read_netcdf(tmp_path / "old.nc", "fit", 2).indexes["row"]) == labels


def test_a_tilde_is_the_home_folder(fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    fit.save("~/fit.nc")
    assert [path.name for path in sorted(tmp_path.rglob("*"))] == ["home", "fit.nc"]
    assert fg.load("~/fit.nc").ranks == (1, 1)


@posix
def test_saving_over_a_file_keeps_its_mode_and_a_link_to_it(fit, tmp_path):
    real, link = tmp_path / "store" / "v1", tmp_path / "fit.nc"
    write_text(real, "old")
    real.chmod(0o600)
    link.symlink_to("store/v1")
    fit.save(link)
    assert link.is_symlink()
    assert real.stat().st_mode & 0o777 == 0o600
    assert fg.load(real).ranks == (1, 1)


def test_a_folder_is_not_saved_over(fit, tmp_path):
    with pytest.raises(OSError, match="is a folder"):
        fit.save(tmp_path)


SAVE_WITHOUT_ROOM = """
import resource, sys
import factorgrid as fg

fit = fg.load(sys.argv[1])
resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
try:
    fit.save(sys.argv[1])
except OSError:
    print("refused")
"""


@posix
def test_a_save_without_room_keeps_the_old_file_and_python_ends_well(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    command = [sys.executable, "-B", "-c", SAVE_WITHOUT_ROOM, tmp_path / "fit.nc"]
    assert subprocess.check_output(command, text=True) == "refused\n"
    assert [path.name for path in tmp_path.iterdir()] == ["fit.nc"]
    assert fg.load(tmp_path / "fit.nc").ranks == (1, 1)


@pytest.fixture(params=[None, errno.ENOSYS, errno.ENOLCK], ids=["flock", "ENOSYS", "ENOLCK"])
def lock(request, monkeypatch, tmp_path):
    def refuse(*_):
        raise OSError(request.param, "no locks here")

    if request.param:
        monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    (tmp_path / "lock").touch()  # as an earlier run leaves it
    return tmp_path / "lock"


def test_a_lock_admits_one_at_a_time(lock):
    inside = []

    def work(number):
        with exclusive(lock):
            inside.append(number)
            time.sleep(0.02)
            return inside.pop() == number and not inside

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(work, range(4)))
    with exclusive(lock, wait=False), pytest.raises(BlockingIOError), exclusive(lock, wait=False):
        pass


DIE_HOLDING = """
import os, pathlib, sys
from factorgrid.support import _files

_files._takes_locks = lambda _: sys.argv[2] == "True"
with _files.exclusive(pathlib.Path(sys.argv[1])):
    os._exit(9)
"""


def test_a_killed_holder_frees_the_lock(lock, request):
    native = request.node.callspec.params["lock"] is None
    assert subprocess.call([sys.executable, "-c", DIE_HOLDING, lock, str(native)]) == 9
    with exclusive(lock, wait=False):
        pass
