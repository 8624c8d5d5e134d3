"""Holding BLAS to one thread, for products that more threads only slow down."""

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache
from itertools import pairwise
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")

_LIMITING = threading.Lock()


@lru_cache(1)
def _controller(_modules: int) -> ThreadpoolController:
    """Search the loaded libraries, and again after an import, which may have brought a BLAS."""
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[int]:
    """Run a block on one BLAS thread, and give it the number of threads that this frees."""
    # The setting belongs to the process, so a second caller would take our limit for the user's.
    if not _LIMITING.acquire(blocking=False):
        yield 1
        return
    try:
        controller = _controller(len(sys.modules))
        threads = max((pool["num_threads"] for pool in controller.info()), default=1)
        with controller.limit(limits=1):
            yield threads
    finally:
        _LIMITING.release()


def shared_out(work: Callable[[slice], Result], length: int, most: int) -> list[Result]:
    """Do `work` on up to `most` runs of ``range(length)`` at once, one for each BLAS thread."""
    if most < 2:
        return [work(slice(0, length))]
    with one_blas_thread() as threads, ThreadPoolExecutor(threads) as pool:
        parts = min(threads, most, length)
        first, *rest = (
            slice(*ends) for ends in pairwise(length * n // parts for n in range(parts + 1))
        )
        others = pool.map(work, rest)
        return [work(first), *others]
