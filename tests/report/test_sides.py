"""A grid's exhibits call its sides by their names, which stay text."""

import jinja2
import numpy as np
import pytest
from docutils.core import publish_doctree
from layout import assert_tidy
from numpy.testing import assert_allclose
from report_cases import CASES, GRID, Case

from factorgrid.pipeline._results import Results
from factorgrid.report import figures
from factorgrid.report._captions import rst_caption
from factorgrid.report._drawing import FIGURES
from factorgrid.report._sides import Sides

HOSTILE = ("{{ 7 * 7 }} *a* `b`_ $x$", r"{% if %} {# \frac{$ |c| <b> a@b.org")


@pytest.mark.parametrize(
    ("text", "grid"),
    [
        ("Row loadings in each region", "Size loadings in each indicator column"),
        ("A region's column factor", "An indicator column's indicator factor"),
        ("Per-stock regressions of 3 rows", "Per-series regressions of 3 size rows"),
        ("Read down a column, with an arrow", "Read down a column, with an arrow"),
    ],
)
def test_our_words_become_the_sides_names(text, grid):
    assert Sides("size", "indicator").say(text) == grid
    assert Sides().say(text) == text


def test_names_are_put_in_once_and_as_they_are():
    assert Sides("region", r"\1 stock").say("rows, regions") == r"region rows, \1 stock columns"
    assert Sides("row", "column").say("rows, regions") == "rows, columns"
    assert Sides("ticker", "region").say("rows, regions") == "ticker rows, regions"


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
