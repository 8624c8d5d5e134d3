"""A change reruns what depends on it, and nothing else."""

import os
import re
import shutil

import pytest
import yaml
from runs import planned, run
from small_study import tables, write_study

import factorgrid
from factorgrid.pipeline._digests import code_files, step_files
from factorgrid.pipeline._steps.plan import STEPS

pytestmark = pytest.mark.slow

TARGETS = ("results/small/tables/groups.csv", "results/small/tables/r_squared.csv")
AFTER_FIT = {"fit_models", "rotate_loadings", "group_stocks"}
AFTER_ALIGNMENT = AFTER_FIT | {
    "align_returns",
    "assemble_panel",
    "standardize_panel",
    "compare_r_squared",
}


def test_only_what_depends_on_a_change_runs_again(tmp_path, root):
    files = tmp_path / "my {data} 数据"
    study = write_study(files)
    # A copy of the library, ahead of the real one on the path, can be edited safely.
    library = shutil.copytree(factorgrid.__path__[0], tmp_path / "copy" / "src" / "factorgrid")
    for name in ("workflow", "environment.yml"):
        (tmp_path / "copy" / name).symlink_to(root / name)
    env = os.environ | {"PYTHONPATH": str(library.parent)}
    run(tmp_path, *TARGETS, study=study, env=env)

    def plan():
        return planned(tmp_path, *TARGETS, study=study, env=env)

    for settings, rules in [
        ({}, set()),  # which writes every file again, with the same content
        ({"groups": {"count": 3}}, {"group_stocks"}),
        ({"model": {"ranks": [1, 2]}}, AFTER_FIT | {"compare_r_squared"}),
        ({"evaluation": {"holdout": 0.3}}, {"compare_r_squared"}),
        ({"calendar": "union"}, AFTER_ALIGNMENT),
    ]:
        write_study(files, **settings)
        assert plan() == rules, settings

    write_study(files)
    settings = yaml.safe_load(study.read_text())
    settings["regions"] = dict(reversed(settings["regions"].items()))
    study.write_text(yaml.safe_dump(settings, sort_keys=False))
    assert plan() == AFTER_ALIGNMENT | {"load_prices", "load_factors"}

    write_study(files, factors=tables()[1] | {"West": tables(seed=1)[1]["West"]})
    os.utime(files / "factors1.csv", (0, 0))
    assert plan() == AFTER_ALIGNMENT | {"load_factors"}

    write_study(files)
    for module, rules in [
        ("report/_style.py", set()),
        ("analysis/groups/_rotation.py", {"rotate_loadings", "group_stocks"}),
        ("estimation/_autocovariance.py", AFTER_FIT | {"compare_r_squared"}),
    ]:
        with (library / module).open("a") as source:
            source.write("# changed\n")
        assert plan() == rules, module


def test_a_failed_step_does_not_leave_older_results_passing_for_current(tmp_path):
    study = write_study(tmp_path)
    run(tmp_path, "exhibits", study=study)
    (tmp_path / "series0.csv").write_text("garbage")
    assert run(tmp_path, "exhibits", study=study, check=False).returncode == 1
    assert {"load_prices", "fit_models"} <= planned(tmp_path, "exhibits", study=study)


def test_a_bad_study_file_stops_before_any_job(tmp_path):
    done = run(tmp_path, study=write_study(tmp_path, calender="union"), check=False)
    assert done.returncode == 1
    assert "Did you mean `calendar`?" in done.stdout
    assert "Traceback" not in done.stdout
    assert not (tmp_path / "results").exists()


def test_no_step_reaches_the_library_in_a_way_that_the_digest_misses(root):
    scripts = list((root / "workflow" / "scripts").glob("*.py"))
    for file in set(scripts).union(*map(code_files, scripts), *map(step_files, STEPS.values())):
        if file.suffix == ".py" and file.parent.name != "factorgrid":
            assert not re.search(
                r"^ *(from \.|import factorgrid$)", file.read_text("utf-8"), re.M
            ), file
