import warnings
from types import SimpleNamespace

import pytest

from factorgrid.errors import InputError
from factorgrid.pipeline._job import job
from factorgrid.support._progress import QUIET_VARIABLE


@pytest.fixture
def step(tmp_path, monkeypatch):
    monkeypatch.delenv("FACTORGRID_RUN", raising=False)
    return SimpleNamespace(rule="fit", log=[tmp_path / "logs/fit.log"], params={}, output=[])


def fail(step, error):
    with job(step):
        warnings.simplefilter("always")
        warnings.warn("one\n  line", stacklevel=1)
        warnings.warn("one line", stacklevel=1)
        raise error


@pytest.mark.parametrize("quiet", ["", "1"])
def test_the_log_holds_each_warning_once_and_the_error(step, quiet, monkeypatch, capsys):
    monkeypatch.setenv(QUIET_VARIABLE, quiet)
    with pytest.raises(SystemExit, match="1"):
        fail(step, InputError("Mend the file."))
    assert step.log[0].read_text() == "warning: one line\nerror: Mend the file.\n"
    assert ("fit: error: Mend the file." in capsys.readouterr().err) == (not quiet)


def test_an_error_that_cannot_be_logged_is_still_shown(step, monkeypatch, capsys):
    monkeypatch.setenv(QUIET_VARIABLE, "1")
    step.log[0].mkdir(parents=True)
    with pytest.raises(SystemExit, match="1"):
        fail(step, OSError(28, "No space left on device"))
    assert capsys.readouterr().err == "fit: error: [Errno 28] No space left on device\n"


def test_running_out_of_memory_gives_a_remedy_and_no_traceback(step):
    with pytest.raises(SystemExit, match="1"):
        fail(step, MemoryError("Unable to allocate 80 GiB"))
    assert step.log[0].read_text().endswith("or move to a larger machine.\n")
