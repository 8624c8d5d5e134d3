import html
import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pandas as pd
import pytest
from matplotlib.figure import Figure
from report_cases import (
    AWKWARD,
    CASES,
    GRID,
    MANY,
    MARKET,
    ONE_MARKET,
    VALUES,
    first_screen,
    open_part,
    text_of,
)

from factorgrid.data._quality import quality_table
from factorgrid.pipeline._results import Results
from factorgrid.report._captions import CAPTIONS
from factorgrid.report._drawing import FIGURES
from factorgrid.report._findings import findings_text
from factorgrid.report._page import write_report
from factorgrid.report._typesetting import typeset

CHAPTERS = ["The paper&#39;s model", "The model that the data prefer", "Pricing", "Risk"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.source = path.read_text(encoding="utf-8")
        self.tags, self.texts, self.addresses, self.ids = [], [], [], []
        self.feed(self.source)
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]
        self.ids += [value for name, value in attributes if name == "id"]

    def handle_data(self, data):
        self.texts.append(data)


def written(folder, case, **tables):
    """Write a case's page. The figures are tested elsewhere, so blank images stand in for them."""
    case.write(folder, **tables)
    (folder / "figures").mkdir()
    Figure(figsize=(6.5, 1)).savefig(folder / "blank.png", dpi=300)
    for name in FIGURES:
        shutil.copy(folder / "blank.png", folder / "figures" / f"{name}.png")
    write_report(Results.in_folder(folder), folder / "report.html")
    return folder / "report.html"


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    return written(tmp_path_factory.mktemp("page"), CASES["awkward names, missing returns"])


def test_every_figure_has_a_caption():
    assert set(CAPTIONS) == set(FIGURES)
    assert all(caption.title and caption.reading for caption in CAPTIONS.values())


def test_the_page_stands_alone_and_opens_with_the_findings(awkward):
    page = Page(awkward)
    assert re.findall("<h2>(.*?)</h2>", page.source) == [
        "What the study found",
        *CHAPTERS,
        "Appendix",
    ]
    links = [address for address in page.addresses if not address.startswith("data:image/png")]
    assert set(links) <= {f"#{name}" for name in page.ids}
    assert len(page.ids) == len(set(page.ids))
    assert page.tags.count("figcaption") == page.tags.count("img") + page.tags.count("table")
    assert str(awkward.parent) not in page.source
    assert "These results say nothing about any real market" in page.text


def test_names_stay_text(awkward):
    page = Page(awkward)
    assert page.tags.count("script") == 1
    for name in AWKWARD:
        assert f"{name} 1" in page.texts
    assert "<h1>&lt;b&gt;</h1>" in page.source


def test_the_same_results_give_the_same_page(awkward, tmp_path):
    again = written(tmp_path, CASES["awkward names, missing returns"])
    assert again.read_bytes() == awkward.read_bytes()


def test_what_is_left_out_is_explained(tmp_path):
    case = CASES["no latent factors, no universe, 300 rows"]
    omissions = pd.DataFrame({"table": ["forecasts"], "part": [""], "reason": ["No hold-out."]})
    empty = {name: case.tables[name].iloc[:0] for name in ("forecasts", "standard_errors")}
    page = Page(written(tmp_path, case, omissions=omissions, **empty))
    for note in ("No hold-out.", "exhibits by industry are left out", "no loadings to group"):
        assert note in page.text
    assert not {"figure-forecasts", "figure-group_counts", "figure-latent_factors"} & set(page.ids)
    assert "Simulated" not in page.text
    assert not re.search(r"\bnan\b", page.text, re.IGNORECASE)


def prose(page):
    """Return the page's words about the model, without the tables of made-up scores."""
    apart = r'<(style|script|tbody)>.*?</\1>|<details id="(data-and|alphas|provenance).*?</details>'
    return re.sub(rf"(?s){apart}|<.*?>", "", page.source)


def test_a_grid_is_described_in_its_own_words(tmp_path):
    text = prose(Page(written(tmp_path, CASES[GRID])))
    assert "10 size rows by 10 book-to-market columns" in text
    assert "The rotated book-to-market loadings" in text
    assert re.findall(r"(?i).{0,30}(?:region|stock|industr|universe|closing).{0,30}", text) == []


def test_one_market_without_factors_has_no_columns_to_compare_and_no_pure_rival(tmp_path):
    text = prose(Page(written(tmp_path, CASES[ONE_MARKET])))
    unwanted = r"(?i).{0,30}(?:(?<!any )known factor|pure|column loading|closing|regions).{0,30}"
    assert re.findall(unwanted, text.replace("“Pure model (3, 5)”", "")) == []


def test_captions_follow_the_specification(tmp_path):
    text = prose(Page(written(tmp_path, CASES[MANY])))
    for words in ("Each region has its own", "keeps every industry together", "band is a group"):
        assert words in text
    assert "All regions share" not in text


def troubled(case):
    """Give a case every fault that the opening can mention, in long words."""
    message = f"{'A long fact ' * 30}ends. The remedy follows."
    alarms = [(region, "shifted dates", message) for region in case.regions]
    prices = pd.DataFrame(100.0, case.panel.indexes["time"], ["A", "B"])
    quality = quality_table({case.regions[0]: prices}).assign(
        status="selected", jump_rank=[1, 2], jump_return=0.9, jump_date="2018-02-01"
    )
    alarms = pd.DataFrame(alarms, columns=["region", "kind", "message"])
    return {"data_alarms": alarms, "data_quality": quality}


@pytest.mark.parametrize("faults", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_the_opening_and_the_open_page_stay_short(tmp_path, name, faults):
    page = Page(written(tmp_path, CASES[name], **troubled(CASES[name]) if faults else {})).source
    assert 50 < len(first_screen(page).split()) <= 200
    assert len(text_of(open_part(page)).split()) <= 1200
    assert 3 <= open_part(page).count("<img") <= 8
    assert ("do not rely" in first_screen(page).partition("The data are")[0]) == faults
    assert not re.search(r"\b(nan|None)\b", text_of(open_part(page)))


def test_each_chapter_opens_with_its_answer(awkward):
    chapters = re.findall(r'(?s)class="chapter">\s*<h2>.*?</h2>\s*(<.*?>)', Page(awkward).source)
    assert chapters == ['<p class="finding">'] * len(CHAPTERS)


EXPLANATIONS = {
    "ranks": "latent factors along",
    "left-out": "explains each series from the others",
    "hold-out": "kept out of the fit",
    "exposure": "is a beta",
    "loading": "how strongly",
    "rotat": "few large ones",
    "pure model": "has no known factors",
    "ordinary R²": "helps to explain itself",
    "validation": "scored on later periods",
    "alpha": "leave unexplained",
}


@pytest.mark.parametrize("name", ["plain", GRID])
def test_a_term_is_explained_where_it_first_appears(tmp_path, name):
    page = Page(written(tmp_path, CASES[name])).source
    passages = [text_of(part) for part in re.split("</(?:li|p|figure)>", open_part(page))]
    for term, explanation in EXPLANATIONS.items():
        assert term not in first_screen(page)
        assert explanation in next(text for text in passages if term in text), term
    assert "common moves" in next(text for text in passages if "latent" in text)


def test_a_study_of_the_selected_model_tells_one_story_by_ticker(tmp_path):
    page = Page(written(tmp_path, CASES[MARKET]))
    assert re.findall("<h2>(.*?)</h2>", page.source)[1:-1] == ["The model", "Pricing", "Risk"]
    assert not {"figure-data_structure", "figure-latent_factors"} & set(page.ids)
    assert not re.search(r"paper's|adopt|\brows?\b|region", text_of(open_part(page.source)))
    latex = typeset("coefficients", Results.in_folder(tmp_path))
    for text in (page.text, latex):
        assert "0003.ma" in text
        assert not re.search(r"\bS1\b|Energy 1\b", text)


def test_a_grid_of_values_is_not_spoken_of_as_returns(tmp_path):
    text = text_of(Page(written(tmp_path, CASES[VALUES])).source)
    assert "quarterly values of 36 series" in text
    assert re.findall(r"(?i).{0,30}(?:return|alpha|stock|portfolio).{0,30}", text) == []


def test_findings_txt_sets_the_opening_apart(awkward):
    opening, later = findings_text(Results.in_folder(awkward.parent)).split("\n\n")
    mark, *lines = opening.splitlines()
    assert mark == "All data are simulated."
    assert " ".join(first_screen(Page(awkward).source).split()).endswith(" ".join(lines))
    assert "Zero alphas" in later


# Runs in a frame as narrow as a phone, and leaves what it saw in the outer page.
VISIT = """
const page = frames[0].document;
page.querySelectorAll("details").forEach((details) => (details.open = true));
const long = [...page.querySelectorAll("figure.long")];
const figure = long.find((each) => each.textContent.includes("Driscoll"));
const column = (n) => [...figure.querySelectorAll("tbody tr")].map((r) => r.cells[n].textContent);
const button = figure.querySelectorAll("thead button")[1], search = figure.querySelector("input");
const seen = { start: column(1) };
seen.overflow = page.documentElement.scrollWidth - frames[0].innerWidth;
for (const order of ["rising", "falling", "restored"]) { button.click(); seen[order] = column(1); }
search.value = "s&p_500";
search.dispatchEvent(new Event("input"));
seen.filtered = column(0);
seen.count = figure.querySelector("output").value;
seen.images = [...page.images].every((image) => image.naturalWidth > 0);
document.body.textContent = JSON.stringify(seen);
"""


@pytest.mark.slow
def test_tables_sort_and_filter_on_a_narrow_screen(awkward, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("needs Chromium")
    frame = html.escape(awkward.read_text(encoding="utf-8"))
    outer = (
        f'<iframe width="340" srcdoc="{frame}"></iframe><script>onload = () => {{{VISIT}}}</script>'
    )
    (tmp_path / "visit.html").write_text(f'<meta charset="utf-8">{outer}', encoding="utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags.split())]
    command += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "visit.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=180).stdout.decode()
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))

    def numbers(name):
        return [float(text.replace("−", "-")) for text in seen[name]]

    assert min(numbers("start")) < 0 < max(numbers("start"))
    assert numbers("rising") == sorted(numbers("start")) == numbers("falling")[::-1]
    assert seen["restored"] == seen["start"]
    assert seen["filtered"] == [f"S&P_500 100% {n}" for n in (1, 2, 3)]
    assert seen["count"] == "3 of 24 rows"
    assert seen["overflow"] <= 0
    assert seen["images"]
