import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dateutil.tz import tzoffset
from numpy.testing import assert_allclose, assert_array_equal
from panels import draw, labelled

import factorgrid as fg

ATOL = 1e-10  # reordering changes only the rounding
Y, X, _ = draw()
RETURNS, FACTORS = labelled(Y, X)


def as_frame(array):
    columns = pd.MultiIndex.from_product([array[dim].to_numpy() for dim in array.dims[1:]])
    return pd.DataFrame(array.to_numpy().reshape(len(array), -1), array.indexes["time"], columns)


@pytest.fixture(scope="module")
def fit():
    return fg.MatrixFactorModel(RETURNS, FACTORS).fit((2, 2))


def test_import_loads_no_heavy_package():
    code = (
        "import sys, factorgrid as fg; [getattr(fg, name) for name in fg.__all__];"
        "print({'matplotlib', 'statsmodels', 'snakemake'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_labels_carry_through(fit):
    assert list(fit.coefficients.index) == list(RETURNS["row"].to_numpy())
    assert list(fit.coefficients.columns) == ["Mkt-RF", "SMB"]
    assert list(fit.column_loadings.index) == ["US", "日本", "NA", "<b>"]
    assert fit.fitted.indexes["time"].equals(RETURNS.indexes["time"])


@pytest.mark.parametrize(
    ("returns", "factors"),
    [
        (Y, X),
        (Y.tolist(), FACTORS),
        (np.asfortranarray(Y), X),
        (as_frame(RETURNS), as_frame(FACTORS)),
        (as_frame(RETURNS), as_frame(FACTORS[::-1, :, ::-1])),
        (as_frame(RETURNS).rename_axis(columns=["row", "column"]).swaplevel(axis=1), X),
        (
            RETURNS.rename(time="date", row="stock", column="region").transpose(
                "stock", "region", "date"
            ),
            xr.DataArray(X.transpose(2, 0, 1), dims=("region", "date", "ff")),
        ),
        (RETURNS.transpose("column", "time", "row"), FACTORS[::-1, :, ::-1]),
        (RETURNS.rename(time="date", row="stock"), FACTORS.rename(column="region")[:, :, ::-1]),
    ],
)
def test_every_kind_of_input_gives_the_same_fit(fit, returns, factors):
    found = fg.MatrixFactorModel(returns, factors).fit((2, 2))
    assert_allclose(found.fitted, fit.fitted, rtol=0, atol=ATOL)


def test_two_way_input_is_the_vector_model():
    flat = fg.MatrixFactorModel(pd.DataFrame(Y[..., 0]), pd.DataFrame(X[..., 0])).fit((2, 1))
    full = fg.MatrixFactorModel(Y[..., :1], X[..., :1]).fit((2, 1))
    assert_array_equal(flat.fitted, full.fitted)


def test_later_edits_to_the_input_do_not_reach_the_fit(fit):
    y = Y.copy()
    found = fg.MatrixFactorModel(y, X).fit((2, 2))
    assert_array_equal(y, Y)
    y *= 100
    assert_allclose(found.residuals, fit.residuals, rtol=0, atol=ATOL)


def test_prediction_and_r_squared_follow_the_formulas_and_match_by_label():
    fit = fg.MatrixFactorModel(RETURNS[:60], FACTORS[:60]).fit((2, 1))
    a, q1, q2 = (f.to_numpy() for f in (fit.coefficients, fit.row_loadings, fit.column_loadings))
    y, known = Y[60:], a @ X[60:]
    latent = q1 @ q1.T @ (y - known) @ q2 @ q2.T
    shuffled = RETURNS[60:, ::-1, ::-1], FACTORS[60:, ::-1, [2, 0, 3, 1]]

    assert_allclose(fit.predict(*shuffled), known + latent, rtol=0, atol=ATOL)
    assert_allclose(fit.predict(y, shuffled[1]), known + latent, rtol=0, atol=ATOL)
    scores = fit.r_squared(*shuffled)
    for found, part in [
        (scores.known, known),
        (scores.latent, latent),
        (scores.total, known + latent),
    ]:
        expected = 1 - np.sum((y - part) ** 2) / np.sum((y - y.mean(axis=0)) ** 2)
        assert found == pytest.approx(expected, abs=ATOL)


def test_supplied_future_factors_are_matched_by_label(fit):
    future = FACTORS[:3]
    forecast = fit.forecast(3, future[:, ::-1, ::-1])
    without = fit.forecast(3, np.zeros(future.shape))
    assert_allclose(forecast - without, fit.coefficients.to_numpy() @ X[:3], rtol=0, atol=ATOL)


def with_cell(array, value):
    changed = array.copy()
    changed[3, 1, 1] = changed[9, 0, 0] = value
    return changed


@pytest.mark.parametrize(
    ("returns", "factors", "settings", "message"),
    [
        (
            with_cell(RETURNS, np.nan),
            FACTORS,
            {},
            "NaN at time 2020-01-06, row '000006', column '日本'",
        ),
        (with_cell(Y, np.inf), X, {"missing": "impute"}, r"infinite .*\(3, 1, 1\)"),
        (np.ma.masked_equal(with_cell(Y, 9), 9), X, {}, r"NaN .*\(3, 1, 1\)"),
        (RETURNS, with_cell(FACTORS, np.nan), {}, "factors is NaN .* factor 'SMB'"),
        (Y, X[1:], {}, "factors has 79 periods and returns has 80"),
        (Y, X[..., :3], {}, "factors has 3 columns and returns has 4"),
        (RETURNS, FACTORS[1:], {}, "periods of returns are not in factors, first 2020-01-01"),
        (RETURNS, FACTORS.assign_coords(column=list("abcd")), {}, "first 'US'"),
        (as_frame(RETURNS).iloc[:, 1:], None, {}, r"lacks the column \('000007', 'US'\)"),
        (as_frame(RETURNS).reset_index(), None, {}, "make it the index"),
        (RETURNS[::-1], None, {}, "oldest first"),
        (as_frame(RETURNS).rename(lambda day: f"{day:%Y-%m-%d}")[::-1], None, {}, "oldest first"),
        (
            as_frame(RETURNS).rename(lambda day: int(f"{day:%Y%m%d}"))[::-1],
            None,
            {},
            "oldest first",
        ),
        (RETURNS[..., 0].to_pandas().T, None, {}, "Transpose it"),
        (as_frame(RETURNS).stack(), None, {}, "unstack"),
        (pd.DataFrame(Y[:9, :, 0]).assign(date=range(20200101, 20200110)), None, {}, "holds dates"),
        (as_frame(RETURNS).tz_localize("UTC"), as_frame(FACTORS), {}, "time zones differ"),
        (RETURNS[[0, 0, 1, 2]], None, {}, "label 2020-01-01 twice"),
        (Y[:, 0, 0], None, {}, "must be"),
        (Y[:0], None, {}, "empty"),
        (Y + 0j, None, {}, "real numbers"),
        (RETURNS, FACTORS.copy(data=X[:, :1] * [[1], [3]]), {}, "'Mkt-RF', 'SMB' are collinear"),
        (RETURNS, FACTORS.copy(data=X * [[1], [0]]), {}, "'SMB' is constant"),
        (Y[:2], None, {}, "2 periods are too few"),
        (Y[:5], X[:5], {"lags": 4}, "fewer lags"),
        (Y[:4, :, 0], None, {"ranks": (5, 1)}, "too few to identify"),
        (Y, X, {"ranks": (8, 1)}, r"at most \(7, 4\)"),
        (Y, X, {"ranks": (2, 0)}, "impossible"),
        (Y, X, {"ranks": (2.5, 1)}, "whole number"),
        (Y, X, {"ranks": 2}, "must be a pair"),
        (Y, X, {"lags": 0}, "lags must be"),
        (Y, X, {"method": "pca"}, "Choose from autocov"),
        (Y, X, {"alpha": 1}, "belongs to method 'alpha_pca'"),
        (0 * Y, None, {}, "All returns are zero"),
        (np.ones((7, 2)) @ X, X, {}, "explain the returns exactly"),
    ],
)
def test_bad_input_is_named(returns, factors, settings, message):
    with pytest.raises(ValueError, match=message):
        fg.MatrixFactorModel(returns, factors).fit(**settings)


def test_new_days_must_match_the_fit(fit):
    with pytest.raises(fg.InputError, match="fitted with 2 known factors"):
        fit.predict(RETURNS)
    with pytest.raises(fg.InputError, match="rows of the fit are not in returns"):
        fit.predict(RETURNS[:, 1:], FACTORS)
    with pytest.raises(fg.InputError, match="undefined"):
        fit.r_squared(RETURNS[:1], FACTORS[:1])


def test_summary_gives_the_main_facts_and_escapes_labels(fit):
    text = str(fit.summary())
    for fact in (
        "80 periods × 7 rows × 4 columns",
        "(2, 2), given",
        f"{fit.r_squared().total:.3f}",
    ):
        assert fact in text
    assert "<td><b>" not in fit._repr_html_()
    assert "&lt;b&gt;" in fit._repr_html_()


def test_the_simulated_mark_follows_the_data(fit, tmp_path):
    marked = fg.MatrixFactorModel(RETURNS.assign_attrs(simulated=1), FACTORS).fit()
    marked.save(tmp_path / "fit.nc")
    assert "simulated" in fg.load(tmp_path / "fit.nc").summary()
    assert fg.varimax(marked.row_loadings).attrs["simulated"]
    assert fg.MatrixFactorModel(fg.simulate(40, 4, 3).returns[:30]).fit().simulated
    assert "simulated" not in fit.summary()


@pytest.mark.parametrize(
    "time",
    [
        pd.RangeIndex(80),
        pd.bdate_range("2020-01-01", periods=80),
        pd.date_range("2020-01-01", periods=80, tz="Asia/Tokyo"),
        pd.date_range("2020-01-01", periods=80, tz="dateutil/Asia/Tokyo"),
        pd.date_range("2020-01-01", periods=80, tz=tzoffset(None, 9 * 3600)),
        pd.bdate_range("2020-01-01", periods=80).astype("timestamp[ns][pyarrow]"),
        pd.period_range("2001-01", periods=80, freq="M"),
        pd.Index(pd.bdate_range("2020-01-01", periods=80).date),
        pd.Index([1, *map(str, range(79))]),
    ],
)
@pytest.mark.parametrize(
    "settings",
    [{"known": True}, {"ranks": (2, 1), "method": "huber"}, {"known": True, "ranks": (0, 0)}],
)
def test_a_saved_fit_comes_back_whole(tmp_path, time, settings):
    settings = dict(settings)
    factors = as_frame(FACTORS).set_axis(time) if settings.pop("known", False) else None
    fit = fg.MatrixFactorModel(as_frame(RETURNS).set_axis(time), factors).fit(**settings)
    fit.save(tmp_path / "新 fit.nc")
    loaded = fg.load(tmp_path / "新 fit.nc")
    assert loaded.options == fit.options
    assert loaded.summary() == fit.summary()
    assert list(loaded.sample.time) == list(time)
    # The dates are compared above, since a time zone may come back from another library.
    xr.testing.assert_identical(loaded.residuals.drop_vars("time"), fit.residuals.drop_vars("time"))
    pd.testing.assert_frame_equal(loaded.row_loadings, fit.row_loadings, check_index_type=False)


def test_other_files_are_refused(fit, tmp_path):
    path = tmp_path / "fit.nc"
    fit.save(path)
    xr.load_dataset(path).assign_attrs(format_version=99).to_netcdf(
        tmp_path / "newer.nc", engine="h5netcdf"
    )
    with pytest.raises(fg.InputError, match=r"format version 99.*Upgrade"):
        fg.load(tmp_path / "newer.nc")
    with pytest.raises(fg.InputError, match=r"holds a fit: use factorgrid\.load"):
        fg.load_panel(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(fg.InputError, match="damaged"):
        fg.load(path)
