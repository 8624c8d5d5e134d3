"""Whether a file is what was asked for, and which dates it holds.

Each ``inspect_*`` function returns facts for the cache record or raises `UnusableFileError`.
"""

import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

import pandas as pd

from factorgrid.data._periods import is_monthly
from factorgrid.data.downloads._cache import Record
from factorgrid.errors import DataWarning, InputError
from factorgrid.support._warnings import silenced

UNPACKED_LIMIT = 2**30  # bytes; ten times the French library's largest file
# Markets shut for up to nine days in a row, so dates this close to a window's edge reach it.
EDGE_TOLERANCE = pd.Timedelta(days=10)

_MARKUP = re.compile(rb"<(!doctype|html|head|body|script|meta|title|error|!--|h1|div)", re.I)


class UnusableFileError(Exception):
    """A file is not the data that was asked for. The text is the cause, as a clause."""


def inspect_french(path: Path) -> Record:
    """Check a zip of the French library, and read its vintage and its dates."""
    _refuse_pages(path)
    try:
        with zipfile.ZipFile(path) as archive:
            member = archive.infolist()[0]
            if member.file_size > UNPACKED_LIMIT:
                raise UnusableFileError(f"it unpacks to more than {UNPACKED_LIMIT:,} bytes")
            text = archive.read(member).decode("latin-1")
    except (zipfile.BadZipFile, zlib.error, EOFError, IndexError, RuntimeError) as error:
        raise UnusableFileError("it is not a complete zip file") from error
    stamps = set(re.findall(r"[\r\n] *(\d{8}|\d{6}) *,", text))
    if not stamps:
        raise UnusableFileError("it holds no daily or monthly table")
    vintage = re.search(r"using the (\d{6} \w+) database", text[:2000])
    monthly = len(max(stamps)) == 6
    dates = pd.to_datetime(sorted(stamps), format="%Y%m" if monthly else "%Y%m%d", errors="coerce")
    return {"vintage": vintage[1] if vintage else None, **span(dates)}


def inspect_fred(path: Path) -> Record:
    """Check a CSV file from FRED, and read its dates."""
    _refuse_pages(path)
    text = path.read_text(encoding="latin-1")
    dates = re.findall(r"^(\d{4}-\d\d-\d\d),-?\d", text, re.M)
    if not dates:
        raise UnusableFileError("it holds no rows of a date and a value")
    return span(pd.to_datetime(dates, format="%Y-%m-%d", errors="coerce"))


def inspect_table(path: Path, options: dict[str, Any]) -> Record:
    """Check that a file can be read as factors, returns or prices, and read its dates."""
    from factorgrid.data.readers import read_factors, read_prices, read_returns

    _refuse_pages(path)
    complaints = []
    for read in (read_factors, read_returns, read_prices):
        try:
            # The reader that suits the source will warn when its turn comes.
            with silenced(DataWarning):
                return span(pd.DatetimeIndex(read(path, **options).index))
        except InputError as error:
            complaints.append(str(error).replace(str(path), "the file"))
    raise UnusableFileError(f"its content cannot be read ({' | '.join(dict.fromkeys(complaints))})")


def _refuse_pages(path: Path) -> None:
    with path.open("rb") as stream:
        head = stream.read(1024).lstrip(b"\xef\xbb\xbf \t\r\n")
    if not head:
        raise UnusableFileError("it is empty")
    if head.startswith(b"<") and _MARKUP.search(head):
        raise UnusableFileError("it is an HTML page (a login, a block or an error), not data")


def span(dates: pd.DatetimeIndex) -> Record:
    """Give the first and last day that a series covers; monthly data cover whole months."""
    dates = dates.dropna()
    if dates.empty:
        raise UnusableFileError("it holds no dates")
    first, last = dates.min(), dates.max()
    if is_monthly(dates.unique().sort_values().to_frame()):
        first, last = first.replace(day=1), last + pd.offsets.MonthEnd(0)
    return {"first_date": f"{first:%Y-%m-%d}", "last_date": f"{last:%Y-%m-%d}"}


def starts_late(record: Record, start: str | None) -> bool:
    """Say whether a file's dates begin well after `start`."""
    return _far_apart(start, record["first_date"])


def ends_early(record: Record, end: str | None) -> bool:
    """Say whether a file's dates stop well before `end`."""
    return _far_apart(record["last_date"], end)


def _far_apart(earlier: str | None, later: str | None) -> bool:
    if earlier is None or later is None:
        return False
    return pd.Timestamp(later) - pd.Timestamp(earlier) > EDGE_TOLERANCE
