from dataclasses import asdict

import pytest

import factorgrid as fg
from factorgrid.analysis.groups._grouping import GROUP_METHODS
from factorgrid.data.readers import OPTIONS
from factorgrid.estimation._methods import METHODS
from factorgrid.estimation._options import Options
from factorgrid.study._schema import study_schema
from factorgrid.study._settings import require_files

REGIONS = """regions:
  NO: {prices: "no.csv", factors: f.csv}
  0700: {returns: sub/r.csv, factors: [{french: X}, g.csv], units: {returns: percent}}
"""


@pytest.fixture
def load(tmp_path):
    def loaded(text, encoding="utf-8", **options):
        (tmp_path / "mine.yaml").write_text(text, encoding=encoding)
        return fg.load_study(tmp_path / "mine.yaml", **options)

    return loaded


def test_names_stay_text_and_paths_start_from_the_file(load, tmp_path):
    study = load(REGIONS + "calendar: no\nmax_missing: 1e-2\nstart: 2018/1/2\nend:\n")
    assert list(study["regions"]) == ["NO", "0700"]
    assert study["regions"]["0700"] == {
        "kind": "returns",
        "series": {"file": str(tmp_path / "sub" / "r.csv"), "units": "percent"},
        "factors": [{"french": "X"}, {"file": str(tmp_path / "g.csv")}],
        "fx": None,
    }
    keys = ("study", "calendar", "max_missing", "start", "end")
    assert [study[key] for key in keys] == ["mine", "NO", 0.01, "2018-01-02", None]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_windows_encodings_and_backslashes_make_no_difference(load, encoding):
    assert load(REGIONS.replace("sub/", "sub\\"), encoding) == load(REGIONS)


def test_a_code_page_is_refused_only_where_it_matters(load):
    assert load(REGIONS + "# 中文注释", "gb18030") == load(REGIONS.replace(": ", ":\xa0"))
    with pytest.raises(fg.InputError, match="line 4: this is not UTF-8"):
        load(REGIONS + "study: 研究", "gb18030")


def test_an_override_changes_one_key_and_takes_the_schemas_type(load):
    study = load(REGIONS + "model: {lags: 3}", overrides={"model": {"ranks": ["3", "2"]}})
    assert (study["model"]["ranks"], study["model"]["lags"]) == ([3, 2], 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("calender: union", r"mine\.yaml, line 4: `calender` is not a known key.*`calendar`"),
        ("model:\n  lags: 1\n  rank: [2, 1]", r"line 6: `model\.rank` .* Did you mean `ranks`"),
        ("model: {ranks: 2}", "must be a pair"),
        ("model: {ranks: [2, 3]}", "at most the number of regions, 2"),
        ("model: {method: pca}", "one of autocov"),
        ("model: {alpha: 1}", "only with `method: alpha_pca`"),
        ("max_missing: 5%", "a share from 0 to 1"),
        ("max_missing: 5", "a share from 0 to 1"),
        ("start: 01/02/2018", "like 2018-01-31"),
        ("start: 2018-02-30", "like 2018-01-31"),
        ("start: 2020-01-01\nend: 2019-01-01", "must come after"),
        ("calendar: Mars", r"a region \(NO, 0700\)"),
        ("study: ../elsewhere", "names a folder"),
        ("seed: 1\nseed: 2", "line 5: `seed` is given twice"),
        ("model:\n\tlags: 2", "line 5: .* spaces, not tabs"),
        ("demo: true", "cannot go with `demo: true`"),
        ("  US: {prices: a.csv}", r"line 4: `regions\.US` needs `factors`"),
        ("  US: {prices: {yahoo: true}, factors: f.csv}", "needs a `universe`"),
        ("  US: {prices: a.csv, factors: {fred: X}}", "exactly one of file, url, french"),
        ("  US: {prices: a.csv, factors: 'https://a.example/f.csv'}", "write it as {url:"),
        ("  US:", "is empty"),
        ("a: &a [*a]", "nest too deeply"),
    ],
)
def test_a_fault_is_named_with_its_line_and_remedy(load, text, message):
    with pytest.raises(fg.InputError, match=message):
        load(REGIONS + text)


def test_a_study_without_regions_does_not_get_the_demos(load):
    with pytest.raises(fg.InputError, match="`regions` is missing"):
        load("study: empty")


def test_every_missing_file_is_listed_with_its_hint(load):
    study = load(REGIONS + "universe: {file: u.csv, hint: Ask the library.}")
    with pytest.raises(fg.InputError, match=r"(?s)u\.csv.* Ask the library\..*no\.csv.*g\.csv"):
        require_files(study)


def test_the_schema_keeps_in_step_with_the_library(load):
    schema = study_schema()
    properties = schema["properties"]
    assert set(properties["model"]["properties"]["method"]["enum"]) == set(METHODS)
    assert tuple(properties["groups"]["properties"]["method"]["enum"]) == GROUP_METHODS
    assert set(OPTIONS) <= set(schema["$defs"]["source"]["properties"])
    assert asdict(Options(**load(REGIONS)["model"])) == asdict(Options(ranks=(2, 1)))


def test_the_template_shows_the_true_defaults(load, root):
    template = (root / "config" / "template.yaml").read_text()
    assert load(template) == load(template.partition("# The rest shows the defaults.")[0])
