import re
from dataclasses import asdict
from typing import Literal, get_args, get_origin, get_type_hints

import pytest

import factorgrid as fg
from factorgrid.analysis.groups._grouping import GROUP_METHODS
from factorgrid.data import _settings as types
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
        (
            "inference: {bootstrap: 1000000000000}",
            "bootstrap` is 1000000000000, .* at most 100,000",
        ),
        ("model: {ranks: [" + "9" * 30 + ", 1]}", "at most 1,000,000"),
        ("start: 9999-01-01", "leaves no dates"),
        ("exclude: {SE: [A]}", r"`exclude\.SE` is not a region"),
        ("extreme_returns: {action: drop}", "needs a bound"),
        ("extreme_returns: {below: 0.5}", "between -1 and 0"),
        ("  US: {prices: a.csv, factors: f.csv, sessions: Mars}", "takes exchange codes"),
        ("  US: {prices: a.csv, factors: f.csv, fx: {fred: X, EUR: e.csv}}", "but not both"),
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


def test_the_types_keep_in_step_with_the_schema(load):
    def choices(hint):
        return {
            a
            for part in (hint, *get_args(hint))
            if get_origin(part) is Literal
            for a in get_args(part)
        }

    keys = study_schema()["properties"]
    # A market's `prices` or `returns`, with their `units`, become its `kind` and `series`.
    written, loaded = {"prices", "returns", "values", "units"}, {"kind", "series"}
    loaded |= {
        "own_market",
        "defaults",
        "empty_cells",
        "tables_read",
    }  # which follow from other keys
    after_the_panel = {"groups", "evaluation", "inference", "variants", "figures", "tables"}
    for typed, schema, untyped in [
        (types.Settings, keys, after_the_panel | {"simulation"}),
        (types.Market, keys["regions"]["additionalProperties"]["properties"], written),
        (types.Grid, keys["grid"]["properties"], written),
        (types.ExtremeReturns, keys["extreme_returns"]["properties"], set()),
        (types.Model, keys["model"]["properties"], set(keys["model"]["properties"]) - {"missing"}),
    ]:
        hints = {key: hint for key, hint in get_type_hints(typed).items() if key not in loaded}
        assert set(hints) == set(schema) - untyped
        for key, hint in hints.items():
            assert choices(hint) == set(schema[key].get("enum", ())), key
            if plain := {"boolean": bool, "integer": int, "number": float}.get(
                str(schema[key]["type"])
            ):
                assert hint is plain, key
    assert type(load(REGIONS)) is dict


def test_every_count_and_list_has_a_limit():
    def unlimited(part, key):
        kinds = part.get("type", ())
        if "integer" in kinds and "maximum" not in part:
            yield key
        if "array" in kinds and "maxItems" not in part and "enum" not in part["items"]:
            yield key
        inner = part.get("properties", {}) | {
            k: part.get(k) for k in ("items", "additionalProperties")
        }
        for name, child in inner.items():
            yield from unlimited(child, f"{key}.{name}") if child else ()

    assert list(unlimited(study_schema(), "")) == []


def test_a_far_day_is_an_open_end(load):
    study = load(REGIONS + "start: 0001-01-01\nend: 9999-12-31")
    assert (study["start"], study["end"]) == (None, None)


def test_the_home_folder_is_expanded(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "mine.yaml").write_text(REGIONS + "cache: ~/kept")
    study = fg.load_study("~/mine.yaml")
    assert study["regions"]["NO"]["series"]["file"] == str(tmp_path / "no.csv")
    assert study["cache"] == str(tmp_path / "kept")


def test_every_suggestion_of_the_template_loads(load, root):
    template = (root / "config" / "template.yaml").read_text()
    assert load(template)["market"]
    optional = re.findall(r"(?m)^# ((?!regions|grid)\w+: .*)", template)
    assert load("\n".join([template, *optional]))["fixed"]["ranks"] == [5, 1]
    regions = re.search(r"(?m)^# regions:\n(#  .*\n)+", template)[0]
    assert list(load(re.sub(r"(?m)^# ", "", regions))["regions"]) == ["US", "JP"]
    grids = [load(line)["grid"]["kind"] for line in re.findall(r"(?m)^# (grid: .*)", template)]
    assert grids == ["returns", "values"]


MARKET = "market: {prices: p.csv, factors: f.csv}\n"
LONG = "{file: v.csv, row_labels: country, column_labels: variable}"


def test_a_market_only_sets_keys_that_any_study_has(load):
    spelled_out = load(
        "regions: {market: {prices: p.csv, factors: f.csv}}\n"
        "factor_names: all\nstocks_per_industry: all\nmax_missing: 1\n"
        "model: {select: true, intercept: true, exposures: column, missing: pairwise}"
    )
    market = load(MARKET)
    assert {key for key in market if market[key] != spelled_out[key]} == {"market", "defaults"}
    assert Options(**market["model"]).intercept


def test_the_users_own_keys_override_a_markets(load):
    study = load(MARKET + "factor_names: [SMB]\nmodel: {select: no, missing: raise, intercept: no}")
    assert (study["factor_names"], study["select"], study["max_missing"]) == (["SMB"], False, 0.05)
    assert not Options(**study["model"]).intercept
    assert load(MARKET + "model:\nfactor_names:\n") == load(MARKET)


def test_what_the_user_sets_of_a_model_is_not_left_to_selection(load):
    assert load(REGIONS + "model: {select: true}")["fixed"] == {}
    study = load(MARKET + "model: {ranks: 7, method: projected}")
    assert study["fixed"] == {"ranks": [7, 1], "exposures": "column"}
    assert study["evaluation"]["candidates"] == ["projected"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MARKET + REGIONS, "line 2: `regions` cannot go with `market`"),
        ("market: {factors: f.csv}", "line 1: `market` needs either `prices` or `returns`"),
        ("market: p.csv", "`market` is 'p.csv', but must be a mapping"),
        ("market: {prices: {yahoo: true}}", "`market` needs a `universe`"),
        (f"market: {{prices: {LONG}}}", "`market.prices.row_labels` goes only with .* `grid`"),
        (MARKET + "factor_names: SMB", "must be all, or a list"),
        (MARKET + "stocks_per_industry: most", "must be all, or a whole number"),
        ("market: {prices: {own_market: equal}}", "needs a path, or exactly one of"),
        (
            "market: {prices: p.csv, factors: {own_market: equal}}\nfactor_names: [Mkt-RF, SMB]",
            "Any other needs a file",
        ),
        ("grid: {values: v.csv}", "needs a `shape`.*`row_labels`"),
        ("grid: {values: {file: v.csv, row_labels: a}}", "needs both"),
        (f"grid: {{values: {LONG}, shape: [2, 2]}}", "`grid.shape` cannot go with"),
        (f"grid: {{values: {LONG}, units: percent}}", "cannot go with `values`"),
        (f"grid: {{values: {LONG}}}\nextreme_returns: {{above: 1}}", "remove `extreme_returns`"),
    ],
)
def test_a_faulty_market_or_long_grid_is_refused(load, text, message):
    with pytest.raises(fg.InputError, match=message):
        load(text)
