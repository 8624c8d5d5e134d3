from collections import Counter

import pytest
import yaml
from pandas.testing import assert_frame_equal
from small_study import RISK_FREE, tables, write_grid, write_market, write_study

import factorgrid as fg
from factorgrid.cli._check import check
from factorgrid.data import _sources
from factorgrid.pipeline._steps.plan import STEPS, Plan
from factorgrid.report._exhibits.catalogue import declared, input_files
from factorgrid.report._exhibits.declaration import Exhibit

pytestmark = pytest.mark.filterwarnings("ignore::factorgrid.errors.DataWarning")

QUICK = {"inference": {"draws": 19}}
VARIANTS = {
    "weekly": {"frequency": "weekly"},
    "no East": {"regions": {"East": None}},
    "all factors": {"factor_names": "all"},
    "from the start": {"start": None, "model": {"ranks": "auto", "lags": 2}},
    "too many": {"model": {"ranks": [50, 1]}},
    "=50% <b>&_{x}/..\\": {"excess_returns": True},
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    factors = {
        r: f.assign(total=f["SMB"][::-1].values, RF=RISK_FREE) for r, f in tables()[1].items()
    }
    folder = tmp_path_factory.mktemp("variants")
    return write_study(folder, factors=factors, start="2021-02-01", variants=VARIANTS, **QUICK)


@pytest.fixture(scope="module")
def study(path):
    return fg.Study(path)


def alone(path, name):
    """Write a variant out as a study file of its own, as a user would."""
    settings, changes = yaml.safe_load(path.read_text()), VARIANTS.get(name, {})
    del settings["variants"]
    if name == "no East":
        del settings["regions"]["East"]
    else:
        settings = {key: value for key, value in (settings | changes).items() if value is not None}
    path.with_name("alone.yaml").write_text(yaml.safe_dump(settings, sort_keys=False))
    return fg.Study(path.with_name("alone.yaml"))


@pytest.mark.parametrize("name", ["baseline", *(name for name in VARIANTS if name != "too many")])
def test_a_variant_equals_the_study_made_alone(path, study, name):
    line, single = study.table("variants").set_index("variant").loc[name], alone(path, name)
    assert study.variant(name).panel.equals(single.panel)
    assert_frame_equal(study.variant(name).table("row_loadings"), single.table("row_loadings"))
    assert (line["k"], line["r"], line["periods"]) == (*single.fit.ranks, len(single.fit.returns))
    assert line["total"] == pytest.approx(single.fit.r_squared().total)
    tests = single.table("latent_test").set_index("tested")
    assert line["latent_p_value"] == tests["p_value"]["known"]
    scores = single.table("r_squared").set_index(["sample", "k", "r"])
    if ("holdout", line["k"], line["r"]) in scores.index:
        assert line["holdout_total"] == pytest.approx(scores["total"]["holdout", *single.fit.ranks])
    for factor, mean in single.table("coefficients").set_index("row").mean().items():
        assert line[factor + " (factor)" * (factor == "total")] == pytest.approx(mean)
    distance = float("nan")  # one region's rows are named by their tickers
    if name != "no East":
        distance = fg.subspace_distance(single.fit.row_loadings, study.fit.row_loadings)
    assert line["row_distance"] == pytest.approx(distance, abs=1e-9, nan_ok=True)


def test_the_weekly_robustness_run_is_the_weekly_variant(study):
    run = study.table("robustness").set_index(["dimension", "variant"]).loc["frequency", "weekly"]
    line = study.table("variants").set_index("variant").loc["weekly"]
    shared = run.index.intersection(line.index)
    assert len(shared) == len(run) - 1
    assert line[shared].tolist() == pytest.approx(run[shared].tolist(), nan_ok=True)


def test_one_that_cannot_be_fitted_gives_its_reason(path):
    with pytest.warns(fg.DataWarning, match=r"In the variant 'too many': .*50"):
        table = fg.Study(path).table("variants").set_index("variant")
    assert list(table.index) == ["baseline", *VARIANTS]
    assert table["total"].isna().tolist() == (table["reason"] != "").tolist()
    assert list(table.index[table["reason"] != ""]) == ["too many"]


def test_a_reason_names_no_folder(tmp_path):
    (tmp_path / "empty.csv").write_text("nothing\n")
    variants = {"other": {"regions": {"East": {"prices": "empty.csv"}}}}
    table = fg.Study(write_study(tmp_path, variants=variants, **QUICK)).table("variants")
    assert "empty.csv" in table["reason"][1]
    assert tmp_path.name not in table["reason"][1]


def test_each_file_is_read_once(path, monkeypatch):
    counts, fetch = Counter(), _sources.fetch

    def counted(source, **options):
        counts[source["file"]] += 1
        return fetch(source, **options)

    monkeypatch.setattr(_sources, "fetch", counted)
    study = fg.Study(path)
    study.table("variants"), study.variant("all factors").fit, study.variant("from the start").fit
    assert list(counts.values()) == [1] * 4


def test_names_stay_text_in_latex(study):
    latex = study.latex("variants")
    assert all(text in latex for text in ("baseline", "no East", r"50\%", r"\&\_\{x\}"))
    with pytest.raises(fg.InputError, match=r"no variant 'Weekly'. Choose from baseline, weekly"):
        study.variant("Weekly")


def test_a_market_selects_its_model_again(tmp_path):
    variants = {"late": {"start": "2021-03-01"}}
    path = write_market(
        tmp_path, variants=variants, evaluation={"candidates": ["projected"]}, **QUICK
    )
    line = fg.Study(path).table("variants").iloc[1]
    fit = fg.Study(path, {"start": "2021-03-01", "variants": None}).fit
    assert (line["k"], line["r"]) == fit.ranks
    assert line["total"] == pytest.approx(fit.r_squared().total)


def test_a_grid_without_factors_has_no_coefficients(tmp_path):
    study = fg.Study(write_grid(tmp_path, factors=False, variants={"two": {"model": {"lags": 2}}}))
    assert study.table("variants").columns[-1] == "reason"
    assert "Known factors" not in study.latex("variants")


def test_a_variant_runs_every_step_on_which_a_fit_depends(tmp_path):
    plan = Plan(fg.load_study(write_market(tmp_path)))
    needed = {step.name for step in plan.upstream(STEPS["fit_models"])}
    assert needed == set(STEPS["fit_variant"].runs)


@pytest.mark.parametrize(
    ("variant", "message"),
    [
        ("a:\n    modle: {lags: 2}", r"line 7: in the variant 'a', `modle` is not a known key"),
        ("a:\n    model:\n      lags: 0", r"line 8: in the variant 'a', `model.lags` is 0"),
        (
            "a: {regions: {JPN: null}}",
            r"line 6: in the variant 'a', `regions.JPN`.*null can remove",
        ),
        ("a: {regions: {JP: null}}", r"line 6: in the variant 'a', `calendar` is 'JP'"),
        ("a: {frequency: hourly}", r"line 6: .*must be one of daily, weekly, monthly"),
        ("a: {study: other}", r"line 6: `variants.a.study` is the same in all variants"),
        ("a: {variants: {b: {}}}", r"line 6: `variants.a.variants` is the same"),
        ("a: weekly", r"line 6: `variants.a` is 'weekly', but must be a mapping"),
        ("Baseline: {}", r"line 6: `variants.Baseline` needs another name"),
        ("a: {}\n  A: {}", r"line 7: `variants.A` needs another name"),
        (
            "a: {regions: {JP: {prices: gone.csv}}}",
            r"variant 'a', `regions.JP.prices`: .* not exist",
        ),
    ],
)
def test_bad_keys_are_refused_with_the_variant_and_the_line(tmp_path, variant, message):
    (tmp_path / "p.csv").touch()
    regions = "regions:\n  JP: {prices: p.csv}\n  US: {prices: p.csv}\n"
    (tmp_path / "s.yaml").write_text(f"calendar: JP\n{regions}variants:\n  {variant}\n")
    with pytest.raises(fg.InputError, match=message):
        fg.Study(tmp_path / "s.yaml")


def test_check_lists_the_variants_and_misses_their_files(tmp_path):
    assert "weekly" in check(write_study(tmp_path, variants={"weekly": {"frequency": "weekly"}}))
    with pytest.raises(fg.InputError, match=r"ERROR: In the variant 'a', `universe`"):
        check(write_study(tmp_path, variants={"a": {"universe": "gone.csv"}}))


@pytest.mark.slow
def test_a_run_keeps_the_variants_and_a_changed_one_reruns_alone(
    path, study, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    target = "results/small/tables/variants.csv"
    fewer = dict.fromkeys(["no East", "all factors", "from the start"])
    finished, study = (
        fg.Study(path, {"variants": fewer}).run(target),
        study.with_settings({"variants": fewer}),
    )
    assert_frame_equal(finished.table("variants"), study.table("variants"))
    for name in ("weekly", list(VARIANTS)[-1]):
        assert finished.variant(name).fit.returns.equals(study.variant(name).fit.returns)
        assert finished.variant(name).pure.r_squared() == study.variant(name).pure.r_squared()
    with pytest.raises(fg.InputError, match=r"'too many' could not be fitted. .*50"):
        finished.variant("too many")

    def written():
        return {
            log.stem: log.stat().st_mtime_ns for log in tmp_path.glob("results/*/logs/**/*.log")
        }

    before = written()
    (tmp_path / "other.csv").write_bytes(path.with_name("series0.csv").read_bytes())
    changed = fewer | {"weekly": {"regions": {"East": {"prices": str(tmp_path / "other.csv")}}}}
    fg.Study(path, {"variants": changed, "groups": {"count": 2}}).run(target)
    assert {job for job, time in written().items() if time != before[job]} == {
        "weekly",
        "compare_variants",
    }


def test_a_new_variant_changes_no_input_of_another_exhibit():
    drawn = [each for each in declared(Exhibit) if each.batch not in (None, "variants")]
    assert not {"provenance.json", "tables/variants.csv"} & set(input_files(drawn))
