"""A check that long work will fit in memory, before it starts."""

from pathlib import Path

from factorgrid.errors import InputError

_ALWAYS_FITS = 2**28  # bytes; smaller work does not pay for asking the system
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def available_memory() -> int:
    """Return the bytes that this process can still take, within its container's limit."""
    import psutil

    available = int(psutil.virtual_memory().available)
    try:
        limit = int(_CONTAINER_LIMIT.read_text())
    except (OSError, ValueError):  # no container, or "max"
        return available
    return min(available, limit - psutil.Process().memory_info().rss)


def require_memory(needed: float, work: str) -> None:
    """Refuse `work` before it starts if its `needed` bytes are not free."""
    if needed > _ALWAYS_FITS and needed > (available := available_memory()):
        raise InputError(
            f"{work} needs about {needed / 1e9:,.1f} GB of memory, and {available / 1e9:,.1f} GB "
            "are free. Use fewer periods or rows, float32 data, or a larger machine."
        )
