"""Holding BLAS to one thread, for products that more threads only slow down."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from threadpoolctl import ThreadpoolController

_LIMITING = threading.Lock()


@lru_cache(1)
def _controller(_modules: int) -> ThreadpoolController:
    """Search the loaded libraries, and again after an import, which may have brought a BLAS."""
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Run a block on one BLAS thread, and put the caller's setting back."""
    # The setting belongs to the process, so a second caller would take our limit for the user's.
    if not _LIMITING.acquire(blocking=False):
        yield
        return
    try:
        with _controller(len(sys.modules)).limit(limits=1, user_api="blas"):
            yield
    finally:
        _LIMITING.release()
