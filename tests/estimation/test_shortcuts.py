"""Work that is skipped or put off must leave the results as they are."""

import pickle
import threading
import tracemalloc
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from panels import draw
from threadpoolctl import threadpool_info, threadpool_limits

import factorgrid as fg
from factorgrid.analysis.inference import _sign_flip as sign_flip
from factorgrid.estimation import _arrays as arrays
from factorgrid.estimation import _cell_products as cell_products
from factorgrid.estimation import _spectrum as spectrum
from factorgrid.estimation import _two_step as two_step
from factorgrid.estimation._lanczos import largest_choice
from factorgrid.estimation._moments import OuterAutocovariance, SecondMoment
from factorgrid.estimation._options import Options
from factorgrid.estimation._projection import plain_spaces
from factorgrid.estimation._ranks import ratio_rank
from factorgrid.estimation._whitened import TwoWayAutocovariance
from factorgrid.support._threads import one_blas_thread

ATOL = 1e-10  # the same sums in another order differ only by rounding
LONG = 450  # rows; enough for the leading eigenvectors to be found alone


@pytest.mark.parametrize("kind", [OuterAutocovariance, TwoWayAutocovariance])
@given(st.integers(1, 6), st.integers(1, 5), st.integers(1, 3), st.integers(0, 99))
def test_projected_products_give_the_moment_of_the_projected_series(kind, p, q, lags, seed):
    rng = np.random.default_rng(seed)
    series, moment = rng.normal(size=(80, p, q)), kind(lags)
    products = cell_products.CellProducts(series, lags)
    cached = products.cached(moment)
    assert cached is not moment
    for view, whole in zip((series.swapaxes(1, 2), series), cached.both(series), strict=True):
        loadings = rng.normal(size=(view.shape[1], min(2, view.shape[1])))
        expected = moment.columns(loadings.T @ view)
        assert_allclose(cached.projected(view, loadings), expected, rtol=0, atol=ATOL)
        assert_allclose(whole, moment.columns(view), rtol=0, atol=ATOL)


@pytest.mark.parametrize("method", ["itopup", "whitened"])
@pytest.mark.parametrize("ranks", [(2, 2), None])
def test_sweeps_over_products_stop_where_sweeps_over_the_series_do(monkeypatch, method, ranks):
    model = fg.MatrixFactorModel(*draw(periods=200, rows=12, noise=2)[:2])
    quick = model.fit(ranks, method, lags=2).estimate
    monkeypatch.setattr(cell_products, "_MOST_PRODUCTS", 0)
    plain = model.fit(ranks, method, lags=2).estimate
    assert quick.iterations == plain.iterations > 2
    assert_allclose(quick.row_loadings, plain.row_loadings, rtol=0, atol=ATOL)
    assert_allclose(quick.column_eigenvalues, plain.column_eigenvalues, rtol=ATOL)


@pytest.mark.parametrize("method", ["itopup", "itipup"])
@pytest.mark.parametrize("periods", [20, 200], ids=["gram", "direct"])
def test_an_iteration_needs_no_start_for_the_rows(monkeypatch, method, periods):
    model = fg.MatrixFactorModel(*draw(periods=periods, rows=30)[:2])
    quick = model.fit((2, 2), method).estimate
    monkeypatch.setattr(
        two_step, "column_start", lambda w, moment, r: plain_spaces(w, moment, Options(ranks=r))
    )
    plain = model.fit((2, 2), method).estimate
    assert quick.iterations == plain.iterations > 1
    assert_allclose(quick.row_loadings, plain.row_loadings, rtol=0, atol=ATOL)


@pytest.mark.parametrize("shape", [(9, 70, 1), (9, 70, 5), (9, 3, 20), (9, 40, 20), (330, 41, 20)])
@pytest.mark.parametrize("stored", ["as it is", "transposed"])
def test_every_arrangement_of_a_product_gives_the_plain_sum(shape, stored):
    series = np.random.default_rng(0).normal(size=shape)
    if stored == "transposed":
        series = series.swapaxes(1, 2).copy().swapaxes(1, 2)
    found = [arrays.cross_product(series, series), arrays.cross_product(series[:-1], series[1:])]
    for lag, total in enumerate(found):
        expected = sum(series[t - lag].T @ series[t] for t in range(lag, len(series)))
        assert_allclose(total, expected, rtol=0, atol=ATOL)


def test_overlapping_fits_put_the_users_threads_back():
    def threads():
        # Another package may have brought a BLAS that has only one thread.
        return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    entered, leave = threading.Event(), threading.Event()

    def other():
        with one_blas_thread():
            entered.set()
            leave.wait()

    with threadpool_limits(2):
        thread = threading.Thread(target=other)
        with one_blas_thread():
            inside = threads()
            thread.start()
            entered.wait()
        leave.set()
        thread.join()
        assert (inside, threads()) == (1, 2)


@pytest.mark.parametrize("size", [60, 200, LONG])
@pytest.mark.parametrize(
    "second", [50, 3, 1.001, 0], ids=["clear", "barely clear", "in the noise", "absent"]
)
def test_a_side_gives_its_eigenvectors_and_all_its_eigenvalues(size, second):
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(size, size)))[0]
    values = np.r_[100, second, np.linspace(1, 0.5, size - 2) * (second > 0)]
    found = spectrum.decompose(basis * values @ basis.T, 2)
    rank = 1 + (second > 0)
    assert_allclose(np.abs(found.leading(rank)), np.abs(basis[:, :rank]), rtol=0, atol=ATOL)
    assert_allclose(found.vectors.T @ found.vectors, np.eye(2), rtol=0, atol=ATOL)
    assert_allclose(found.values, values, rtol=0, atol=ATOL)


@pytest.mark.parametrize("method", ["autocov", "projected", "huber", "whitened"])
@pytest.mark.parametrize("rows", [140, LONG])
def test_with_given_ranks_the_spectrum_waits_until_it_is_read(monkeypatch, method, rows):
    model = fg.MatrixFactorModel(*draw(periods=60, rows=rows, columns=3)[:2])
    eigvalsh = Mock(wraps=np.linalg.eigvalsh)
    monkeypatch.setattr(np.linalg, "eigvalsh", eigvalsh)
    fit = pickle.loads(pickle.dumps(model.fit((2, 2), method)))
    assert eigvalsh.call_count == 0
    monkeypatch.setattr(spectrum, "_SHORT_SIDE", 10 * LONG)
    whole = model.fit((2, 2), method)
    expected = whole.row_eigenvalues
    assert fit.estimate.iterations == whole.estimate.iterations
    assert_allclose(fit.row_loadings, whole.row_loadings, rtol=0, atol=ATOL)
    assert_allclose(fit.row_eigenvalues, expected, rtol=0, atol=ATOL * expected[1])
    assert fit.row_eigenvalues.size == rows
    assert eigvalsh.call_count == 2


def counted(values, products):
    def apply(block):
        products.append(1)
        return values[:, None] * block

    return spectrum.Operator(len(values), values.dtype, apply)


def test_the_noise_eigenvalues_of_a_large_side_wait_until_they_are_read():
    values, whole, products = np.r_[20, 10, np.linspace(1, 0, 800) ** 0.7], [], []
    spectrum.decompose(counted(values, whole), 21)
    found = spectrum.decompose(counted(values, products), 21, by_ratio=True)
    assert ratio_rank(found, 20) == 2
    assert_allclose(found.leading(2), np.eye(len(values), 2), rtol=0, atol=1e-9)
    assert len(products) < len(whole) / 4
    stored = pickle.loads(pickle.dumps(found))
    assert_allclose(stored.values, values[:21], rtol=0, atol=1e-8 * values[1])
    assert_array_equal(found.values, stored.values)
    assert len(products) < len(whole)


@given(st.lists(st.floats(1.01, 3), min_size=1, max_size=6), st.integers(0, 99))
def test_rough_eigenvalues_give_the_rank_of_the_exact_ones(steps, seed):
    noise = np.sort(np.random.default_rng(seed).random(200))[::-1]
    values = np.r_[np.cumprod(steps)[::-1], noise]
    rough = ratio_rank(spectrum.decompose(counted(values, []), 11, by_ratio=True), 10)
    ratios = values[1:11] / values[:10]
    assert ratios[rough - 1] == pytest.approx(ratios.min(), rel=1e-6)


def test_a_running_sum_gives_each_projected_moment():
    rng = np.random.default_rng(0)
    series, loadings, counts = rng.normal(size=(30, 6, 4)), rng.normal(size=(6, 5)), [1, 2, 5]
    for count, found in zip(counts, SecondMoment().nested(series, loadings, counts), strict=True):
        seen = [loadings[:, :count].T @ period for period in series]
        assert_allclose(found, np.mean([z.T @ z for z in seen], axis=0), rtol=0, atol=ATOL)


@given(st.lists(st.floats(-25, 5), min_size=2, max_size=12), st.integers(1, 11))
def test_the_rank_rule_never_exceeds_the_largest_choice(exponents, bound):
    values = np.sort(10.0 ** np.array(exponents))[::-1]
    chosen = ratio_rank(spectrum.Spectrum(values, np.eye(len(values))), bound)
    assert chosen <= largest_choice(values)


def test_the_sign_flip_test_does_not_copy_complete_residuals():
    residuals = np.random.default_rng(0).normal(size=(40, 3000, 5))
    tracemalloc.start()
    sign_flip.sign_flip_test(residuals, draws=19)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < residuals.nbytes / 4


@pytest.mark.parametrize(("unit", "gap"), [(1e-9, 0), (1, np.nan)])
def test_the_sign_flip_test_leaves_its_input_alone(unit, gap):
    complete = np.random.default_rng(0).normal(size=(40, 6, 2))
    complete[3, 1, 1] = 0
    given = unit * complete
    given[3, 1, 1] = gap
    before = given.copy()
    found, expected = map(sign_flip.sign_flip_test, (given, complete))
    assert_array_equal(given, before)
    assert (found.statistic, found.pvalue) == pytest.approx((expected.statistic, expected.pvalue))


def test_a_bootstrap_keeps_no_matrix_of_its_draws():
    fit = fg.MatrixFactorModel(*draw(periods=40, rows=LONG, columns=2)[:2]).fit((2, 1))
    fit.bootstrap(1)  # so that imports do not count as memory
    tracemalloc.start()
    fit.bootstrap(30)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15 * LONG**2 * 8
