"""The guard against work that cannot fit in memory."""

import subprocess
import sys
import textwrap

import pytest

from factorgrid.errors import InputError
from factorgrid.support import _memory


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits")
@pytest.mark.parametrize(("limit", "used"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_the_guard_heeds_the_limits_of_the_process(limit, used):
    script = textwrap.dedent(f"""
        import resource, psutil
        from factorgrid.support._memory import require_memory
        most = psutil.Process().memory_info().{used} + 400_000_000
        resource.setrlimit(resource.{limit}, (most, most))
        require_memory(3e8, "Small work")
        require_memory(5e8, "Large work")
    """)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "InputError: Large work needs about 0.5 GB of memory, and 0.4 GB are free" in done.stderr


def test_the_guard_heeds_a_containers_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(_memory, "_CONTAINER_LIMIT", tmp_path / "memory.max")
    (tmp_path / "memory.max").write_text("max\n")
    _memory.require_memory(3e8, "Work")
    (tmp_path / "memory.max").write_text("1000\n")
    with pytest.raises(InputError, match=r"0\.0 GB are free"):
        _memory.require_memory(3e8, "Work")
