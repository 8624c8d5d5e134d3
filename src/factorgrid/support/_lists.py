"""Lists of names within a sentence."""

from collections.abc import Iterable


def listed(items: Iterable[object]) -> str:
    """Write "a, b and c"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last
