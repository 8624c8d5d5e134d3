"""The wheel, installed away from the checkout, in a folder with a space and Chinese in its name."""

import os
import re
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import pytest
from one_process import write_results
from runs import ROOT, call
from small_study import tables, write_study

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    call([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], ROOT)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def command(wheel, tmp_path_factory):
    """Install the wheel in a new environment, which borrows its dependencies from this one."""
    home = tmp_path_factory.mktemp("installed") / "my 环境"
    call([sys.executable, "-m", "venv", "--without-pip", home], ROOT)
    python = home / "bin" / "python"
    install = ["install", "--no-deps", "--no-index", wheel]
    call([sys.executable, "-m", "pip", "--python", python, *install], home)
    packages = next(home.glob("lib/python*/site-packages"))
    (packages / "borrowed.pth").write_text(
        "\n".join(p for p in sys.path if p.endswith("-packages"))
    )
    found = call([python, "-c", "import factorgrid; print(factorgrid.__file__)"], home).stdout
    assert Path(found.strip()).is_relative_to(packages)
    return home / "bin" / "factorgrid"


def test_the_wheel_holds_the_workflow_and_no_clutter(wheel):
    names = zipfile.ZipFile(wheel).namelist()
    for name in (
        "py.typed",
        "_workflow/Snakefile",
        "_workflow/profiles/default/config.yaml",
        "_workflow/data/universe.csv",
    ):
        assert f"factorgrid/{name}" in names
    assert not [n for n in names if "__pycache__" in n or "results/" in n or "/." in n]


def test_a_killed_run_finishes_on_the_next_call_with_the_same_results(command, tmp_path):
    folder = tmp_path / "我的 study"
    study, results = write_study(folder), folder / "results" / "small"
    first = subprocess.Popen(
        [command, "run", study], cwd=folder, stderr=subprocess.DEVNULL, start_new_session=True
    )
    while not (results / "logs" / "fit_models.log").exists():
        assert first.poll() is None
        time.sleep(0.02)
    os.killpg(first.pid, signal.SIGKILL)
    first.wait()
    assert not (results / "report.html").exists()

    output = call([command, "run", study, "--steps"], folder).stdout

    assert "load_prices" not in output
    assert re.search(r"step 1 of (\d+)\n.*step \1 of \1\n", output, re.DOTALL)
    assert f"Results are in {results} (all data are simulated)" in output
    expected = sorted(write_results(study, tmp_path).glob("tables/*"))
    assert expected
    for table in expected:
        assert (results / "tables" / table.name).read_bytes() == table.read_bytes(), table.name


def test_the_demo_needs_no_file(command, tmp_path):
    assert "rule simulate_demo" in call([command, "run", "-n"], tmp_path).stdout


def test_a_failing_step_shows_its_cause_and_no_traceback(command, tmp_path):
    prices, factors, _ = tables()
    study = write_study(tmp_path / "数据 files", prices, factors | {"West": factors["West"][:50]})
    done = call([command, "run", study, "exhibits"], tmp_path, check=False)
    assert done.returncode == 1
    assert "align_returns: error: West: in factors1.csv" in done.stdout
    assert "Traceback" not in done.stdout
    assert "CalledProcessError" not in done.stdout
