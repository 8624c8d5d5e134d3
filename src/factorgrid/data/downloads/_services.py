"""The French library and FRED, asked through pandas-datareader with the raw file kept.

pandas-datareader knows the services' addresses, but it discards the file and its tables hold
traps: a five-year default window, -99.99 as a number, a PeriodIndex that matches no date. So it
is given a session that saves the response, and the numbers come from our readers.
"""

import itertools
import re
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import Any
from urllib.parse import quote

import requests
from pandas_datareader.famafrench import FamaFrenchReader
from pandas_datareader.fred import FredReader

from factorgrid.data.downloads._cache import Record
from factorgrid.data.downloads._transfer import TransferError, download

Inspect = Callable[[Path], Record]
_ALL_HISTORY = "1900-01-01"


class _SavingSession(requests.Session):
    """Saves and inspects a response before pandas-datareader sees it."""

    def __init__(self, target: Path, inspect: Inspect) -> None:
        super().__init__()
        self.target, self.inspect = target, inspect
        self.facts: Record = {}

    def get(self, url: Any, *args: Any, **kwargs: Any) -> requests.Response:
        download(url, self.target)
        self.facts = {"url": url, **self.inspect(self.target)}
        response = requests.Response()
        response.status_code, response.raw = 200, BytesIO(self.target.read_bytes())
        return response

    def serve(self, reader: Any) -> Any:
        """Run a reader. Return what it parsed, or None for a sound file that it cannot parse."""
        try:
            return reader.read()
        except Exception:
            if not self.facts:
                raise
            return None


class _MirrorReader(FamaFrenchReader):
    def __init__(self, name: str, base: str, session: requests.Session) -> None:
        super().__init__(name, start=_ALL_HISTORY, session=session)
        self.base = base

    @property
    def url(self) -> str:
        return french_url(self.symbols, self.base)


def french_url(name: str, base: str) -> str:
    """Return the address of a data set at the library or mirror `base`."""
    return f"{base}ftp/{quote(name, safe='')}_CSV.zip"


def fred_url(series: str) -> str:
    """Return the address of a FRED series."""
    return f"{FredReader(series).url}?id={quote(series, safe='')}"


def download_french(name: str, base: str, target: Path, inspect: Inspect) -> Record:
    """Save a data set's zip as `target` and return what is known about it."""
    session = _SavingSession(target, inspect)
    *others, last = _spellings(name)
    for spelling in (*others, last):
        try:
            parsed = session.serve(_MirrorReader(spelling, base, session))
            break
        except TransferError as error:
            if error.status != 404 or spelling == last:
                raise
    titles = re.findall(r"^ *\d+ : (.+) \(\d+ rows", parsed["DESCR"], re.M) if parsed else []
    return session.facts | ({"tables": titles} if titles else {})


def download_fred(series: str, target: Path, inspect: Inspect) -> Record:
    """Save a series' whole history as `target` and return what is known about it."""
    session = _SavingSession(target, inspect)
    session.serve(FredReader(quote(series, safe=""), start=_ALL_HISTORY, session=session))
    return session.facts


def _spellings(name: str) -> list[str]:
    """List `name`, then its twins: the library and its mirrors differ in two words' case."""
    twins = {"mom": ("Mom", "MOM"), "daily": ("Daily", "daily")}
    choices = [(word, *twins.get(word.lower(), ())) for word in name.split("_")]
    return list(dict.fromkeys("_".join(words) for words in itertools.product(*choices)))
