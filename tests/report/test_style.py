import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import font_manager

from factorgrid.errors import DataWarning
from factorgrid.report import _text as text
from factorgrid.report._style import house_style, panels, styled
from factorgrid.report._text import text_width, wrap
from factorgrid.report.figures._saving import save_figure


@styled
def titled(title):
    figure, axes = panels(None, height=1, width=2)
    axes[0, 0].set_title(wrap(title, 1.5))
    return figure


def test_a_figure_is_saved_as_the_same_bytes_without_a_date(tmp_path):
    for name in ("one", "two.v1"):
        save_figure(titled("Title"), tmp_path / name)
    assert len(list(tmp_path.iterdir())) == 4
    for suffix in (".png", ".pdf"):
        assert (tmp_path / f"one{suffix}").read_bytes() == (
            tmp_path / f"two.v1{suffix}"
        ).read_bytes()
    pdf = (tmp_path / "one.pdf").read_bytes()
    assert b"CreationDate" not in pdf
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


def test_the_users_settings_do_not_reach_the_figure(tmp_path):
    save_figure(titled("$5"), tmp_path / "plain.png")
    with mpl.rc_context({"font.size": 30, "text.usetex": True, "savefig.bbox": "tight"}):
        save_figure(titled("$5"), tmp_path / "other.png")
    assert (tmp_path / "plain.png").read_bytes() == (tmp_path / "other.png").read_bytes()


def test_a_figure_shows_in_a_notebook():
    from IPython.core.formatters import DisplayFormatter

    assert "image/png" in DisplayFormatter().format(titled("Title"))[0]


def test_the_figures_do_not_import_pyplot(tmp_path):
    check = """
import sys
import factorgrid as fg
from factorgrid.report import figures

for name in figures.__all__:  # each loads on first use
    getattr(figures, name)
fit = fg.MatrixFactorModel(fg.simulate(40, 4, 3, seed=0).returns).fit((1, 1))
figures.save_figure(fit.plot.eigenvalues(), sys.argv[1])
assert "matplotlib.figure" in sys.modules and "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", check, tmp_path / "figure"], check=True)


def test_figures_drawn_and_saved_in_threads_are_alike_and_leave_the_settings_alone(tmp_path):
    def draw(number):
        save_figure(titled("Title"), tmp_path / f"{number}.png")
        return (tmp_path / f"{number}.png").read_bytes()

    alone = draw("alone")
    with mpl.rc_context({"font.size": 30}), ThreadPoolExecutor(4) as pool:
        before = dict(mpl.rcParams.copy())
        assert set(pool.map(draw, range(12))) == {alone}
        assert dict(mpl.rcParams.copy()) == before


def test_a_setting_made_elsewhere_during_a_drawing_is_kept():
    with mpl.rc_context():
        with house_style():
            mpl.rcParams["hatch.linewidth"] = 7
        assert mpl.rcParams["hatch.linewidth"] == 7


@pytest.mark.filterwarnings("error")
def test_chinese_and_japanese_are_printed(tmp_path, monkeypatch):
    if not any("NotoSansCJK" in path for path in font_manager.findSystemFonts()):
        pytest.skip("needs the font Noto Sans CJK")
    # As if the font had been installed after matplotlib listed the fonts.
    stale = [f for f in font_manager.fontManager.ttflist if f.name not in text.FALLBACK_FONTS]
    stale = [font for font in stale if "CJK" not in font.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", stale)
    text._register_new_fonts.cache_clear()
    save_figure(titled("能源 トヨタ自動車"), tmp_path / "figure")  # a missing glyph would warn
    if shutil.which("pdffonts"):
        fonts = subprocess.run(
            ["pdffonts", tmp_path / "figure.pdf"], capture_output=True, text=True
        )
        assert "CJK" in fonts.stdout
        assert fonts.stderr == ""


def test_without_a_font_the_user_is_told_which_to_install(monkeypatch):
    monkeypatch.setattr(text, "FALLBACK_FONTS", ())
    with pytest.warns(DataWarning, match="能源.*Noto Sans CJK"):
        titled("能源")


@given(st.text("abW 能.", max_size=80), st.floats(0.5, 3), st.integers(1, 3))
def test_wrapped_text_fits_and_loses_nothing_unless_it_says_so(label, inches, lines):
    wrapped = wrap(label, inches, lines=lines)
    assert text_width(wrapped) <= inches + 1e-9
    assert wrapped.count("\n") < lines
    assert "…" in wrapped or "".join(wrapped.split()) == "".join(label.split())


def test_measured_widths_match_the_drawn_ones():
    figure = titled("Consumer Staples 10")
    drawn = next(t for t in figure.findobj(mpl.text.Text) if t.get_text().startswith("Consumer"))
    inches = drawn.get_window_extent().width / figure.dpi
    assert text_width("Consumer Staples 10") == pytest.approx(inches, rel=0.06)  # hinting
