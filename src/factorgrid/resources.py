"""Memory checks and progress bars for long work."""

import sys
import time
from collections.abc import Iterable, Iterator, Sized
from pathlib import Path
from typing import TypeVar

from factorgrid.errors import InputError

Item = TypeVar("Item")

_ALWAYS_FITS = 2**28  # bytes; smaller work does not pay for asking the system
_SECONDS_BETWEEN_LINES = 30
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


def progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterable[Item]:
    """Iterate over `items`, and show on standard error how far long work has come.

    A terminal or a notebook gets a bar after two seconds, a log a line every half minute.
    """
    if sys.stderr is None:
        return items
    if not sys.stderr.isatty() and "ipykernel" not in sys.modules:
        return _logged(items, description, len(items) if isinstance(items, Sized) else total)
    from tqdm import tqdm

    return tqdm(items, desc=description, total=total, delay=2, mininterval=1, leave=False)


def _logged(items: Iterable[Item], description: str, total: int | None) -> Iterator[Item]:
    last = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - last > _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            print(f"{description}: {done}{f' of {total}' if total else ''} done", file=sys.stderr)
        yield item
