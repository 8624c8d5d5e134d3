"""The settings that settle what a file leaves open."""

import codecs
import difflib
import re
import zoneinfo
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from factorgrid.errors import InputError

DEFAULT_SIZE_LIMIT = 4_000_000_000
_BYTES = {"": 1, "b": 1, "kb": 10**3, "mb": 10**6, "gb": 10**9, "tb": 10**12}
_CHOICES = {
    "units": ("percent", "decimal"),
    "duplicates": ("error", "first", "last"),
    "decimal": (".", ","),
    "layout": ("wide", "long", "single"),
}


@dataclass(frozen=True)
class Options:
    """Checked reader options; `read_prices` describes each."""

    units: str | None = None
    dayfirst: bool | None = None
    column: str | None = None
    date_column: str | None = None
    name_column: str | Sequence[str] | None = None
    duplicates: str = "error"
    encoding: str | None = None
    decimal: str | None = None
    timezone: str | None = None
    sheet: str | int | None = None
    table: str | int | None = None
    member: str | None = None
    where: Mapping[str, Any] = field(default_factory=dict)
    size_limit: int = DEFAULT_SIZE_LIMIT
    layout: str | None = None
    log_returns: bool | None = None
    header: Sequence[str] = ()
    names: Mapping[str, str] = field(default_factory=dict)


OPTIONS = tuple(option.name for option in fields(Options))


def check_options(given: Mapping[str, Any], allowed: Sequence[str] = OPTIONS) -> Options:
    """Refuse unknown options and impossible values. None stands for an option's default."""
    for name in given:
        if name not in allowed:
            close = difflib.get_close_matches(name, allowed, n=1)
            hint = f"Did you mean `{close[0]}`?" if close else f"Options: {', '.join(allowed)}."
            raise InputError(f"`{name}` is not an option of this reader. {hint}")
    values = {name: value for name, value in given.items() if value is not None}
    for name, value in values.items():
        expected = _expected(name, value)
        if expected:
            raise InputError(f"`{name}` must be {expected}, not {value!r}.")
    if "size_limit" in values:
        values["size_limit"] = _byte_count(values["size_limit"])
    if "names" in values:
        values["names"] = {str(old).strip(): str(new) for old, new in values["names"].items()}
    if "name_column" in values and values.get("layout", "long") != "long":
        raise InputError(f"`name_column` is for the long `layout`, not {values['layout']!r}.")
    return Options(**values)


def _expected(name: str, value: Any) -> str | None:
    """Say what an option should have been, or None if it is in order."""
    if name in _CHOICES:
        return None if value in _CHOICES[name] else " or ".join(map(repr, _CHOICES[name]))
    if name in ("dayfirst", "log_returns"):
        return None if isinstance(value, bool) else "true or false"
    if name == "names":
        texts = [*value, *value.values()] if isinstance(value, Mapping) else [None]
        named = all(type(text) is not bool and isinstance(text, str | int) for text in texts)
        return None if named and "" not in texts else "a mapping of headings to names, as text"
    if name == "header":
        listed = isinstance(value, list | tuple) and all(isinstance(text, str) for text in value)
        return None if listed else "a list of headings, such as [date, open, high, low, close]"
    if name == "where":
        return None if isinstance(value, Mapping) else "a mapping of columns to values"
    if name == "size_limit":
        return None if _byte_count(value) > 0 else "a number of bytes or a size such as '8 GB'"
    if name in ("sheet", "table"):
        return None if type(value) in (str, int) else "a name, or a number counted from 1"
    if name == "name_column" and isinstance(value, list | tuple) and value:
        return None if all(isinstance(heading, str) for heading in value) else "text"
    if not isinstance(value, str):
        return "text"
    try:
        if name == "encoding":
            "".encode(codecs.lookup(value).name)
        if name == "timezone":
            zoneinfo.ZoneInfo(value)
    except (LookupError, ValueError, OSError):
        return "a name such as " + ("'gb18030'" if name == "encoding" else "'Asia/Tokyo'")
    return None


def _byte_count(size: Any) -> int:
    match = re.fullmatch(r"(\d+(?:\.\d+)?(?:e\+?\d\d?)?) *([kmgt]?b|)", str(size).strip().lower())
    return int(float(match[1]) * _BYTES[match[2]]) if match else 0
