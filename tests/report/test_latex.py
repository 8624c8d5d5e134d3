import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from matplotlib import font_manager
from report_cases import AWKWARD, CASES, Case

import factorgrid as fg
from factorgrid.pipeline._results import Results
from factorgrid.report._arrangement import first_coefficients, r_squared
from factorgrid.report._exhibits.catalogue import declared, section_of
from factorgrid.report._exhibits.declaration import STORED, Table
from factorgrid.report._latex import Latex, escape, latex_table
from factorgrid.report._typesetting import save_latex, typeset


def compiled(folder, sources, program="pdflatex", packages="booktabs,graphicx"):
    """Compile the tables, and return the text of the PDF and LaTeX's log."""
    for needed in (program, "pdftotext"):
        if not shutil.which(needed):
            pytest.skip(f"needs {needed}")
    body = "\n\\clearpage\n".join(sources)
    document = rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}"
    (folder / "all.tex").write_text(f"{document}\n{body}\n\\end{{document}}", encoding="utf-8")
    command = [program, "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "all.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-2000:]
    text = subprocess.check_output(["pdftotext", "-layout", "all.pdf", "-"], cwd=folder)
    return text.decode(), run.stdout


def test_special_characters_are_printed_as_they_are(tmp_path):
    names = ["[x]", "*y", "a--b", r"\input{x}", "#1", "a|b", "<b>", "$x$", "=1+1", "S&P 100%"]
    frame = pd.DataFrame({"a & b": [*names, 'S&P_500 ~^"` δ₁ R² ≤ é'], "x": -1.5})
    source = latex_table(frame.assign(wide="x" * 40), caption="100% & more", label="a_b %")
    text, _ = compiled(tmp_path, [source], packages="booktabs")
    for name in [*names, "100% & more"]:
        assert name in text


@pytest.mark.parametrize("case", list(CASES)[1:])
@pytest.mark.slow
def test_every_table_compiles_and_fits_the_page(tmp_path, case):
    results = Results.in_folder(CASES[case].write(tmp_path))
    tables = [table for table in declared(Table) if table.batch]
    tables = [t for t in tables if CASES[case].factors or section_of(t) != "Known factors"]
    names = [t.name for t in tables if all(n in STORED or n in CASES[case].tables for n in t.reads)]
    save_latex(results, [tmp_path / f"{name}.tex" for name in names])
    sources = [(tmp_path / f"{name}.tex").read_text(encoding="utf-8") for name in names]
    assert all(("Simulated data" in source) == CASES[case].simulated for source in sources)
    text, log = compiled(tmp_path, sources)
    assert f"Table {len(names)}" in text
    assert "Overfull \\hbox" not in log
    assert "Float too large" not in log
    assert not re.search(r"resizebox|scalebox|Its t|p, weak|alpha.?_pca", "".join(sources))
    assert all(" data are " in source for source in sources)
    if CASES[case].industries == AWKWARD:
        assert "</script>" in text


def test_chinese_names_compile_as_the_first_line_says(tmp_path):
    source = latex_table(pd.DataFrame({"行业": ["能源"]}), caption="Groups", label="groups")
    assert "XeLaTeX" in source.splitlines()[0]
    if not any("NotoSansCJK" in path for path in font_manager.findSystemFonts()):
        pytest.skip("needs the font Noto Sans CJK")
    sources = [r"\setmainfont{Noto Sans CJK SC}", source]
    assert "能源" in compiled(tmp_path, sources, "xelatex", "booktabs,fontspec")[0]


def test_a_long_table_continues_and_keeps_every_row(tmp_path):
    frame = pd.DataFrame({"Row": [f"row{n}." for n in range(100)]})
    text, _ = compiled(tmp_path, [latex_table(frame, caption="Long", label="long")])
    assert [word for word in text.split() if word.startswith("row")] == frame["Row"].tolist()
    assert text.count("Table 1, continued") == 2


def test_numbers_and_headings_are_set_in_the_booktabs_style():
    columns = pd.MultiIndex.from_tuples([("", "Name"), ("Both", Latex("$k$")), ("Both", "x")])
    frame = pd.DataFrame([["a", 2, -0.004], ["b", -3, np.nan], ["c", 0, -0.126]], columns=columns)
    lines = latex_table(frame, caption="C", label="l", digits=2, rules=[2]).splitlines()
    assert lines[lines.index(r"\begin{tabular}{@{}lrr@{}}") + 1 : lines.index(r"\bottomrule")] == [
        r"\toprule",
        r"\multicolumn{1}{c}{} & \multicolumn{2}{c}{Both} \\",
        r"\cmidrule(lr){2-3}",
        r"Name & $k$ & x \\",
        r"\midrule",
        r"a & 2 & 0.00 \\",
        r"b & $-$3 &  \\",
        r"\midrule",
        r"c & 0 & $-$0.13 \\",
    ]
    assert escape("S&P_500 100%") == r"S\&P\_500 100\%"


def test_the_papers_tables_hold_the_results(tmp_path):
    case = CASES["plain"]
    results = Results.in_folder(case.write(tmp_path))
    frame = first_coefficients(results).frame
    assert frame.iloc[3].tolist() == ["", *(f"S{n}" for n in range(11, 21))]
    assert frame.iloc[5].tolist() == ["SMB", *case.fit.coefficients["SMB"].iloc[10:20]]
    shown, scores = r_squared(results).frame, case.tables["r_squared"]
    assert (
        shown["Pure model"].to_numpy().tolist()
        == scores[["pure", "pure_left_out"]].to_numpy().tolist()
    )
    assert shown["With known factors", "Total − known"].equals(scores["total"] - scores["known"])


def test_a_wide_table_keeps_8_points_and_every_number_within_the_margins(tmp_path):
    frame = pd.DataFrame(np.arange(90).reshape(3, 30) + 1000.5, ["first row", "b", "c"])
    source = latex_table(frame.add_prefix("Column "), caption="Wide", digits=1)
    text, _ = compiled(tmp_path, [source], packages="booktabs")
    assert sorted(map(float, re.findall(r"\d{4}\.5", text))) == frame.to_numpy().ravel().tolist()
    assert text.count("first row") == text.count("Table 1") > 1
    boxes = subprocess.check_output(["pdftotext", "-bbox", "all.pdf", "-"], cwd=tmp_path, text=True)
    numbers = re.findall(r'xMin="(.*?)".*xMax="(.*?)".*>\d{4}\.5<', boxes)
    left, right = np.array(numbers, float).T
    assert (right - left).min() > 5 * 0.5 * 8  # five digits, each half an em wide
    assert right.max() - left.min() < 6.5 * 72


def test_stars_follow_the_p_values_and_the_note_explains_them():
    frame = pd.DataFrame({"b": [1.0, 2, 3, 4, 5]})
    source = latex_table(frame, stars={"b": [0.001, 0.03, 0.07, 0.2, np.nan]})
    assert re.findall(r"\$\^\{(\**)\}\$", source) == ["***", "**", "*", "", ""]
    assert r"10\%, 5\% and 1\%" in source


def test_a_fits_table_takes_the_options_and_states_its_sample():
    data = fg.simulate(60, 4, 2, known_factors=1)
    weeks = pd.date_range("2020-01-03", periods=60, freq="W-FRI")
    returns, factors = (pd.DataFrame(each[:, :, 0], weeks) for each in (data.returns, data.factors))
    fit = fg.MatrixFactorModel(returns, factors).fit((1, 1))
    source = fit.to_latex(digits=4, stars=True, caption="A & B.", label="mine", currency="yen")
    line = fit.coefficient_table().iloc[0]
    printed = source.replace("$-$", "-")
    assert re.search(rf"& {line['estimate']:.4f}\S+ & \({line['t_value']:.2f}\)", printed)
    assert r"\caption{A \& B.}\label{tab:mine}" in source
    assert "weekly returns in yen, from 3 Jan 2020 to 19 Feb 2021 (60 weeks)" in source
    assert "*" in source
    assert "*" not in fit.to_latex()
    assert r"\label{tab:my_table}" in fit.to_latex(label="tab:my_table")


@pytest.mark.parametrize(
    ("rates", "currency"),
    [
        ({"US": None, "JP": None}, "in the currency in which each is quoted"),
        ({"US": None, "JP": {"fred": "DEXJPUS"}}, "in US dollars for JP, and otherwise the"),
        ({"JP": {"fred": "DEXJPUS"}}, "daily returns in US dollars, from"),
    ],
)
def test_a_note_claims_dollars_only_for_what_was_converted(tmp_path, rates, currency):
    regions = {name: {"fx": fx} for name, fx in rates.items()}
    settings = {"regions": regions, "tables": {"currency": None}}  # as `load_study` leaves it
    results = Results.in_folder(Case(settings=settings).write(tmp_path))
    assert currency in typeset("r_squared", results)
