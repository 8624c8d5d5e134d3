"""A check that long work will fit in memory, before it starts."""

from contextlib import suppress
from pathlib import Path

from factorgrid.errors import InputError

OUT_OF_MEMORY = (
    "the work ran out of memory. Run fewer jobs at once (--cores 1), use fewer periods or series, "
    "or move to a larger machine."
)
_ALWAYS_FITS = 2**28  # bytes; smaller work does not pay for asking the system
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def available_memory() -> int:
    """Return the bytes that this process can still take, within its container's and its own limits.

    Its own are those of ``ulimit -v`` and ``ulimit -d``, which clusters set for their jobs.
    """
    import psutil

    process = psutil.Process()
    used, room = process.memory_info(), [psutil.virtual_memory().available]
    with suppress(OSError, ValueError):  # no container, or "max"
        room.append(int(_CONTAINER_LIMIT.read_text()) - used.rss)
    if hasattr(process, "rlimit"):  # only some systems enforce these limits
        for kind, taken in (psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                room.append(limit - taken)
    return max(0, int(min(room)))


def require_memory(needed: float, work: str) -> None:
    """Refuse `work` before it starts if its `needed` bytes are not free."""
    if needed > _ALWAYS_FITS and needed > (available := available_memory()):
        raise InputError(
            f"{work} needs about {needed / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB "
            "are free. Use fewer periods or rows, float32 data, or a larger machine."
        )
