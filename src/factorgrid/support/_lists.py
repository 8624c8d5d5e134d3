"""Lists of names within a sentence."""

from collections.abc import Iterable, Sequence


def listed(items: Iterable[object]) -> str:
    """Write "a, b and c"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def first_few(names: Sequence[str], most: int, separator: str = ", ") -> str:
    """Write the first `most` names and count the rest: "a, b and 3 more", "a; b; and 3 more"."""
    shown = separator.join(names[:most])
    if len(names) <= most:
        return shown
    before_and = " " if separator == ", " else separator
    return f"{shown}{before_and}and {len(names) - most:,} more"
