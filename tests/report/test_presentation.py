import io

import numpy as np
import pytest
from layout import assert_tidy
from matplotlib.text import Text
from PIL import Image
from report_cases import CASES, Case

from factorgrid.errors import InputError
from factorgrid.pipeline._results import Results
from factorgrid.report._drawing import FIGURES
from factorgrid.report._presentation import Presentation
from factorgrid.report._style import house_style
from factorgrid.report.figures import plot_rotated_factors, save_figure


@pytest.fixture(scope="module")
def draw(tmp_path_factory):
    files = list(CASES["plain"].write(tmp_path_factory.mktemp("study")).rglob("*.*"))
    return lambda name, **look: FIGURES[name](Results(files, presentation=look))


@pytest.mark.parametrize("name", ["r_squared", "alphas", "rotated_loadings", "data_structure"])
def test_a_narrow_grey_figure_has_no_colour_and_no_colliding_label(draw, name):
    figure = draw(name, width=3.5, greyscale=True)
    assert_tidy(figure)
    figure.savefig(image := io.BytesIO(), format="png", dpi=40)
    pixels = np.asarray(Image.open(image).convert("RGB"))
    assert pixels.shape[1] <= 3.5 * 40
    assert np.ptp(pixels, axis=2).max() <= 1


def test_in_grey_the_signs_can_be_told_apart(draw):
    mesh = draw("coefficients", greyscale=True).axes[0].collections[0]
    lightness = mesh.to_rgba(np.array([-1, -0.02, 0.02, 1]) * mesh.norm.vmax)[:, 0]
    assert (np.diff(lightness) < -0.1).all()


def test_in_grey_each_line_has_its_own_marker():
    fit = Case(ranks=(1, 3)).fit
    with house_style(Presentation(greyscale=True)):
        figure = plot_rotated_factors(fit)
    markers = [line.get_marker() for line in figure.axes[0].lines[:3]]
    assert len(set(markers)) == 3
    assert [key.get_marker() for key in figure.legends[0].legend_handles] == markers


def test_the_font_reaches_every_label_and_no_later_figure(draw, tmp_path):
    figure = draw("r_squared", font="DejaVu Serif")
    save_figure(figure, tmp_path / "figure.pdf")
    assert b"DejaVuSerif" in (tmp_path / "figure.pdf").read_bytes()
    for drawn, font in ((figure, "DejaVu Serif"), (draw("r_squared"), "STIXGeneral")):
        assert {text.get_fontfamily()[0] for text in drawn.findobj(Text)} == {font}


def test_a_font_that_is_not_installed_is_refused(draw):
    with pytest.raises(InputError, match=r"`figures\.font` names 'No Such Font'"):
        draw("r_squared", font="No Such Font")
