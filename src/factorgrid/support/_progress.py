"""Progress bars for long work."""

import os
import sys
import time
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

Item = TypeVar("Item")

# Set for the jobs of a run that shows one bar for them all.
QUIET_VARIABLE = "FACTORGRID_QUIET"

_SECONDS_BETWEEN_LINES = 30


def progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterable[Item]:
    """Iterate over `items`, and show on standard error how far long work has come.

    A terminal or a notebook gets a bar after two seconds, a log a line every half minute.
    """
    if sys.stderr is None or os.getenv(QUIET_VARIABLE):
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
