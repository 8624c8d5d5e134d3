"""Warnings that one thread can silence without touching the process's filters."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_Silence = tuple[tuple[type[Warning], ...], list[str]]
_SILENCED: ContextVar[tuple[_Silence, ...]] = ContextVar("silenced", default=())


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the caller's own line, the first outside the package, unless it is `silenced`."""
    for categories, dropped in _SILENCED.get():
        if issubclass(category, categories):
            dropped.append(message)
            return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("factorgrid."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def silenced(*categories: type[Warning]) -> Iterator[list[str]]:
    """Collect what `warn` would say in these categories instead, in this thread alone.

    `warnings.catch_warnings` swaps the filters of the whole process, so two threads that use it
    can leave each other's behind.
    """
    dropped: list[str] = []
    token = _SILENCED.set(((categories, dropped), *_SILENCED.get()))
    try:
        yield dropped
    finally:
        _SILENCED.reset(token)
