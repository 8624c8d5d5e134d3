import io
import re
from functools import cache

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from layout import assert_tidy, drawn_labels
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import QuadMesh
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from report_cases import AWKWARD, CASES, GRID, MANY, ONE_MARKET, Case

import factorgrid as fg
from factorgrid.analysis.groups._grouping import group_rows
from factorgrid.pipeline._results import Results
from factorgrid.report import figures
from factorgrid.report._drawing import FIGURES
from factorgrid.report._exhibits import declaration
from factorgrid.report._exhibits.catalogue import declared, section_of
from factorgrid.report._style import PALETTE, SIMULATED
from factorgrid.report._typesetting import TABLES, save_latex

PLAIN, NO_UNIVERSE, LARGE, AWKWARD_NAMES, NO_LATENT, *_ = CASES
CASE = CASES[PLAIN]

# The figures whose layout depends on what sets each case apart.
BY_ROW = ("data_structure", "coefficients", "coefficient_intervals", "rotated_loadings")
# The other sections' tests draw their own figures.
SECTIONS = ("Data and quality", "Known factors", "Latent factors", "Groups", "R²", "Forecasts")
DRAWN = {f.name for f in declared(declaration.Figure) if section_of(f) in (*SECTIONS, "Robustness")}
LAYOUTS = {
    NO_UNIVERSE: (*BY_ROW, "returns", "factors", "group_stability", "r_squared_windows"),
    LARGE: sorted(DRAWN - {"silhouette", "r_squared_gain", "column_loadings"}),
    AWKWARD_NAMES: sorted(DRAWN - {"r_squared_windows"}),
    NO_LATENT: (*BY_ROW, "eigenvalues", "latent_factors", "column_bands", "robustness_loadings"),
    GRID: sorted(DRAWN - {"group_counts", "silhouette", "latent_factors", "r_squared_windows"}),
    ONE_MARKET: ("data_structure", "eigenvalues", "r_squared", "r_squared_gain", "robustness"),
    MANY: (*BY_ROW[1:], "side_loadings", "group_counts", "group_stability", "column_bands"),
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return cache(lambda name: Results.in_folder(CASES[name].write(tmp_path_factory.mktemp("case"))))


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(("case", "name"), [(c, n) for c, names in LAYOUTS.items() for n in names])
@pytest.mark.slow
def test_labels_neither_overlap_nor_are_cut_off(results, case, name):
    labels = assert_tidy(FIGURES[name](results(case)))
    assert (SIMULATED in labels) == CASES[case].simulated


def test_the_layout_check_sees_overlaps_and_cuts():
    figure = Figure()
    figure.text(0.5, 0.5, "one")
    other = figure.text(0.51, 0.5, "other")
    with pytest.raises(AssertionError, match="overlapping"):
        assert_tidy(figure)
    other.set_position((0.98, 0.5))
    with pytest.raises(AssertionError, match="cut off"):
        assert_tidy(figure)


def test_awkward_names_are_printed_as_they_are():
    case = CASES[AWKWARD_NAMES]
    image = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        figures.plot_coefficients(case.fit, case.panel).savefig(image, format="svg")
    for name in AWKWARD:
        escaped = name.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        assert f">{escaped}</text>" in image.getvalue()


CALLS = {
    "plot_data_structure": lambda: [CASE.panel],
    "plot_returns": lambda: [CASE.panel],
    "plot_factors": lambda: [CASE.panel],
    "plot_latent_factors": lambda: [CASE.fit],
    "plot_rotated_factors": lambda: [CASE.fit],
    "plot_coefficients": lambda: [CASE.fit, CASE.panel],
    "plot_side_loadings": lambda: [CASE.fit],
    "plot_loading_map": lambda: [CASE.fit.rotate().rows],
    "plot_rank_scores": lambda: [fg.MatrixFactorModel(CASE.panel).select().scores],
    "plot_eigenvalues": lambda: [CASE.fit],
    "plot_column_loadings": lambda: [CASE.fit, CASE.pure],
    "plot_row_loadings": lambda: [CASE.fit, CASE.tables["groups"]],
    "plot_grouped_loadings": lambda: [CASE.fit, CASE.tables["groups"]],
    "plot_coefficient_intervals": lambda: [CASE.fit.coefficient_table()],
    "plot_rolling_r_squared": lambda: [CASE.tables["r_squared_windows"]],
}


@pytest.mark.parametrize("name", [name for name in figures.__all__ if name.startswith("plot_")])
def test_every_figure_draws_on_a_given_axes_and_leaves_the_settings_alone(name):
    arguments = CALLS[name]() if name in CALLS else [CASE.tables[name.removeprefix("plot_")]]
    figure = Figure()
    ax, neighbour = figure.subplots(2)
    place, settings = neighbour.get_position().bounds, dict(mpl.rcParams.copy())
    assert getattr(figures, name)(*arguments, ax=ax) is figure
    assert ax.has_data()
    assert not neighbour.has_data()
    assert neighbour.get_position().bounds == place
    assert tuple(figure.get_size_inches()) == tuple(mpl.rcParams["figure.figsize"])
    assert dict(mpl.rcParams.copy()) == settings


def test_every_function_that_the_docs_list_can_be_imported(root):
    listed = set(re.findall(r"`(plot_\w+)`", (root / "docs/outputs.md").read_text("utf-8")))
    drawn = {figure.maker.partition(":")[2] for figure in declared(declaration.Figure)}
    assert drawn <= listed == {name for name in figures.__all__ if name.startswith("plot_")}


def test_a_given_axes_is_marked_as_simulated():
    figure = Figure(figsize=(7, 5), layout="constrained")
    figures.plot_eigenvalues(CASES[NO_UNIVERSE].fit, ax=figure.subplots())
    assert SIMULATED in [text for text, _ in drawn_labels(figure)]


def test_too_few_axes_are_refused():
    with pytest.raises(fg.InputError, match="2 × 2 panels"):
        figures.plot_eigenvalues(CASE.fit, ax=Figure().subplots(3))


def test_returns_show_the_chosen_industry_in_percent():
    figure = figures.plot_returns(CASE.panel, "Materials", standardized=False)
    chosen = CASE.panel["returns"].values[:, 6:12]
    for column, ax in enumerate(figure.axes):
        assert_allclose(ax.lines[0].get_ydata(), 2 * chosen[:, :, column].mean(axis=1) + 0.1)
    with pytest.raises(fg.InputError, match="Its industries are Energy, Materials"):
        figures.plot_returns(CASE.panel, "Mining")


def test_a_region_has_one_colour_in_every_figure():
    returns = [
        to_hex(ax.collections[0].get_facecolor()[0]) for ax in figures.plot_returns(CASE.panel).axes
    ]
    factors = [ax.lines[0].get_color() for ax in figures.plot_factors(CASE.panel).axes[::3]]
    bars = figures.plot_column_loadings(CASE.fit).axes[0].patches
    assert returns == factors == [to_hex(bar.get_facecolor()) for bar in bars] == list(PALETTE[:5])
    assert_allclose([bar.get_width() for bar in bars], CASE.fit.column_loadings.iloc[:, 0])


def test_the_heat_map_matches_industries_by_label():
    shuffled = CASE.panel["industry"].to_series().sample(frac=1, random_state=0)
    second = figures.plot_coefficients(CASE.fit, shuffled).axes[1]
    cells, means = (c.get_array() for c in second.collections if isinstance(c, QuadMesh))
    expected = CASE.fit.coefficients["SMB"].to_numpy().reshape(4, 6)
    assert_allclose(cells, expected)
    assert_allclose(means.ravel(), expected.mean(axis=1))
    with pytest.raises(fg.InputError, match="has no industry"):
        figures.plot_coefficients(CASE.fit, shuffled.iloc[1:])


@pytest.mark.parametrize("ranks", [(1, 1), (3, 2)])
def test_the_marked_ratio_is_the_rank_that_the_rule_chooses(ranks):
    data = fg.simulate(200, 12, 8, ranks=ranks, seed=3)
    model = fg.MatrixFactorModel(data.returns, data.factors)
    lower = figures.plot_eigenvalues(model.fit((2, 1))).axes[2:]
    assert tuple(ax.lines[1].get_xdata()[0] for ax in lower) == model.fit().ranks


def test_points_take_their_group_by_label():
    loadings = pd.DataFrame([[1, 2], [3, 4], [5, 6]], index=list("abc"))
    figure = figures.plot_row_loadings(loadings, pd.Series({"c": 1, "a": 2, "b": 1}))
    first, second = figure.axes[0].lines[:2]
    assert first.get_xydata().tolist() == [[3, 4], [5, 6]]
    assert second.get_xydata().tolist() == [[1, 2]]


def test_an_unlabelled_vector_fit_is_drawn():
    rng = np.random.default_rng(0)
    fit = fg.MatrixFactorModel(rng.normal(size=(40, 3)), rng.normal(size=(40, 1))).fit((1, 1))
    for name in (
        "coefficients",
        "eigenvalues",
        "row_loadings",
        "column_loadings",
        "latent_factors",
    ):
        assert_tidy(getattr(figures, f"plot_{name}")(fit))


def test_empty_results_give_a_note_in_place_of_each_exhibit(tmp_path):
    names = ["standard_errors", "latent_test", "r_squared_gain", "comparison", "forecasts"]
    names += ["robustness", "r_squared_windows", "r_squared_splits"]
    empty = Results.in_folder(CASE.write(tmp_path, **{n: CASE.tables[n].iloc[:0] for n in names}))
    for name in {*names, "coefficient_intervals"} & set(FIGURES):
        (note,) = assert_tidy(FIGURES[name](empty))
        assert " no " in note
    for name in set(names) & set(TABLES):
        save_latex(empty, [tmp_path / f"{name}.tex"])
        assert "does not apply" in (tmp_path / f"{name}.tex").read_text(encoding="utf-8")


def test_many_groups_industries_and_ranks_stay_legible():
    case = Case(industries=tuple(f"Industry {n}" for n in range(70)), rows=140, periods=60)
    groups = group_rows(case.fit.row_loadings, count=15)
    ranks = [("in_sample", k, r) for k in (1, 2, 5, 10, 100) for r in (1, 2, 3)]
    ranks += [(sample, 1, 1) for sample in ("holdout", "rolling")]
    scores = pd.DataFrame(ranks, columns=["sample", "k", "r"])
    assert_tidy(figures.plot_coefficients(case.fit, case.panel))
    assert_tidy(figures.plot_row_loadings(case.fit, groups.labels))
    assert_tidy(figures.plot_group_counts(groups.counts(case.panel["industry"].to_series())))
    assert_tidy(figures.plot_r_squared(scores.assign(known=0.1, latent=0, total=0.2, pure=0.15)))


RELEASED = {
    "r_squared": "sample k r known latent total pure",
    "r_squared_gain": "k r total pure gain lower upper",
    "r_squared_splits": "split label known total pure",
    "r_squared_windows": "start end known total pure",
    "comparison": "family model parameters daily_factors equal_count in_sample holdout",
    "robustness": "dimension variant known total pure holdout_total holdout_pure row_distance "
    "column_distance",
}


@pytest.mark.parametrize("name", RELEASED)
def test_left_out_scores_are_drawn_where_the_table_has_them(name):
    plot = getattr(figures, "plot_rolling_r_squared" if "windows" in name else f"plot_{name}")
    table = CASE.tables[name]
    for columns, expected in ((list(table), True), (RELEASED[name].split(), False)):
        labels = assert_tidy(plot(table[columns]))
        assert any("left out" in label.lower() for label in labels) == expected


def test_the_filled_marks_of_the_comparison_are_the_left_out_scores():
    table = CASE.tables["comparison"]
    own, rivals = figures.plot_comparison(table).axes[0].lines[:2]
    assert [*own.get_xdata(), *rivals.get_xdata()] == table["holdout_left_out"].tolist()


@pytest.mark.parametrize("name", [*RELEASED, "forecasts", "eigenvalues"])
def test_one_market_without_factors_is_spared_what_it_lacks(results, name):
    text = " ".join(label for label, _ in drawn_labels(FIGURES[name](results(ONE_MARKET)))).lower()
    lacking = (
        ("own region", "columns")
        if name == "comparison"
        else ("known", "pure", "own region", "columns")
    )
    assert [word for word in lacking if word in text] == []


def test_own_exposures_are_mapped_by_industry_and_region():
    case = CASES[MANY]
    cells = figures.plot_coefficients(case.fit, case.panel).axes[1].collections[0].get_array()
    assert_allclose(cells, case.fit.estimate.coefficients[:, :, 1].T.reshape(22, 5, 5).mean(axis=1))
    cells = figures.plot_coefficients(case.fit).axes[1].collections[0].get_array()
    assert_allclose(cells, case.fit.estimate.coefficients[:, :, 1].T)


def test_many_factors_are_mapped_in_the_order_of_the_groups():
    loadings = pd.DataFrame(np.arange(12.0).reshape(3, 4), index=list("abc"))
    figure = figures.plot_row_loadings(loadings, [2, 1, 2], ["Oil", "Banks", "Oil"])
    assert_allclose(figure.axes[0].collections[0].get_array(), loadings.loc[list("bac")])
    assert {"Group 1 (1): Banks", "Group 2 (2): Oil"} <= set(assert_tidy(figure))


def test_a_wrong_table_is_refused_by_name():
    with pytest.raises(fg.InputError, match=r"columns sample.*r_squared\.csv"):
        figures.plot_r_squared(CASE.tables["groups"])


def test_a_crowd_of_stable_rows_stays_visible():
    def ink(rows):
        table = pd.DataFrame({"row": range(rows), "group": 1, "stability": 0.5})
        canvas = FigureCanvasAgg(figures.plot_group_stability(table))
        canvas.draw()
        red, _, blue, _ = np.moveaxis(np.asarray(canvas.buffer_rgba(), int), -1, 0)
        return np.sum(blue - red > 80)

    assert ink(3000) >= ink(301) > 0
