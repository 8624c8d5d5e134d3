import os

import pytest
from hypothesis import settings
from one_process import write_results
from runs import ROOT, run

from factorgrid.support._files import exclusive

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_configure():
    # Parallel workers inherit this. With more threads each, they mostly wait for one another.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # Container images often set this, and then every job would compile the library again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the third-party data in ../shared, which is not distributed")
    return folder


def finished_run(tmp_path_factory, name, study=None):
    """Run a whole study once, however many test processes ask for it. The demo takes Snakemake."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / f"{name}-run"
    with exclusive(folder / "lock"):
        if not (folder / "finished").exists():
            write_results(study, folder) if study else run(folder)
            (folder / "finished").touch()
    return folder / "results" / name


@pytest.fixture(scope="session")
def demo_results(tmp_path_factory):
    return finished_run(tmp_path_factory, "demo")


@pytest.fixture(scope="session")
def five_market_results(tmp_path_factory, shared):
    return finished_run(tmp_path_factory, "five-markets", shared / "data/five-markets/study.yaml")


@pytest.fixture(scope="session")
def portfolio_results(tmp_path_factory, shared):
    return finished_run(tmp_path_factory, "portfolios-local", shared / "data/portfolios/study.yaml")
