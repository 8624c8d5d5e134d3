"""A grid's exhibits call its sides by their names, which stay text."""

import jinja2
import numpy as np
import pytest
from docutils.core import publish_doctree
from layout import assert_tidy
from numpy.testing import assert_allclose
from report_cases import CASES, GRID, Case

from factorgrid.data._layout import Layout
from factorgrid.pipeline._results import Results
from factorgrid.report import figures
from factorgrid.report._captions import rst_caption
from factorgrid.report._drawing import FIGURES

HOSTILE = ("{{ 7 * 7 }} *a* `b`_ $x$", r"{% if %} {# \frac{$ |c| <b> a@b.org")


@pytest.mark.parametrize(
    ("layout", "text"),
    [
        (Layout(), "A row in each region: row loadings of returns in rows"),
        (Layout("market"), "A series in each region: latent loadings of returns in series"),
        (
            Layout("market", holds_stocks=True),
            "A stock in each region: latent loadings of returns in stocks",
        ),
        (
            Layout("grid", "item", "country", holds_returns=False),
            "An item row in each country column: item loadings of values in item rows",
        ),
        (Layout("grid", "row", "column"), "A row in each column: row loadings of returns in rows"),
        (
            Layout("grid", "{rows}", "Region"),
            "A {rows} row in each region: {rows} loadings of returns in {rows} rows",
        ),
    ],
)
def test_each_layout_has_its_own_words(layout, text):
    assert (
        layout.fill("{A_row} in each {column}: {row_side} loadings of {value}s in {rows}") == text
    )


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    case = Case(industries=None, rows=6, ranks=(2, 2), sides=HOSTILE)
    return Results.in_folder(case.write(tmp_path_factory.mktemp("grid")))


@pytest.mark.parametrize(("name", "side"), [("rotated_loadings", 0), ("column_loadings", 1)])
def test_names_survive_jinja_and_restructured_text(hostile, name, side):
    rendered = jinja2.Template(rst_caption(name, hostile)).render()
    (paragraph,) = publish_doctree(rendered).children
    assert [node.tagname for node in paragraph.children] == ["#text"]
    assert f"{HOSTILE[side]} loadings" in paragraph.astext()


@pytest.mark.parametrize("name", ["side_loadings", "eigenvalues", "data_structure", "coefficients"])
def test_names_are_not_drawn_as_mathematics(hostile, name):
    assert any(r"\$x\$" in label for label in assert_tidy(FIGURES[name](hostile)))


def test_both_sides_are_rotated_and_keep_their_order():
    fit = CASES[GRID].fit
    rotation = fit.rotate()
    for ax, side in zip(
        fit.plot.side_loadings().axes, (rotation.rows, rotation.columns), strict=True
    ):
        assert [label.get_text() for label in ax.get_xticklabels()] == list(side.index)
        # The figure orders the factors by strength, and may turn one over.
        cosines = np.abs([line.get_ydata() for line in ax.lines[:2]] @ side.to_numpy())
        assert_allclose(cosines[cosines.argmax(axis=0)], np.eye(2), atol=1e-12)


def test_a_shared_factor_is_drawn_once():
    assert len(figures.plot_factors(CASES[GRID].panel).axes) == len(CASES[GRID].factors)
    assert "Shared by all columns" in assert_tidy(figures.plot_data_structure(CASES[GRID].panel))
