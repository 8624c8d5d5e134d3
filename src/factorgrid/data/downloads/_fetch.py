"""From a study's source to a local file, by way of the cache."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from factorgrid.data.downloads import _contents as contents
from factorgrid.data.downloads._cache import (
    REFRESH,
    Entry,
    Fetched,
    Record,
    Source,
    entry_of,
    french_name,
    library_url,
    locked,
)
from factorgrid.errors import DataWarning, DownloadError, InputError
from factorgrid.support._files import PathLike, expanded, sha256
from factorgrid.support._warnings import warn

SERVICES = ("french", "url", "yahoo", "fred")
_NOT_FOR_READERS = (*SERVICES, "file", "hint", "quote", "repair")


class _Remote(NamedTuple):
    """A file's address, how to save it under a given name, and how to check a copy of it."""

    url: str
    download: Callable[[Path], Record]
    inspect: Callable[[Path], Record]


def fetch(
    source: Source,
    *,
    cache: PathLike,
    french_library: str | None = None,
    start: str | None = None,
    end: str | None = None,
    tickers: Iterable[str] = (),
    refresh: bool = False,
    retry_failed: bool = False,
) -> Fetched:
    """Return a source as a local file, downloading it only if the cache lacks it.

    Parameters
    ----------
    source : mapping
        One of the keys ``file``, ``french``, ``url``, ``yahoo`` and ``fred``, and reader options.
        Beside ``yahoo``, ``repair: True`` turns on yfinance's repair of prices.
    cache : path
        The cache's folder. Several jobs and studies may share it.
    french_library : str, optional
        Base URL of a mirror of the French library.
    start, end : str, optional
        The study's window, as ISO dates. Yahoo is asked for this window; other files come whole,
        and a `DataWarning` says when they do not cover it.
    tickers : iterable of str
        The stocks to get from Yahoo.
    refresh : bool
        Download again. If that fails, the cached copy stays as it is.
    retry_failed : bool
        Ask Yahoo again for the tickers that failed before.

    Returns
    -------
    Fetched
        The file, and a record of its address, hash, vintage, dates and time of retrieval.

    Raises
    ------
    DownloadError
        Saying what went wrong, which file to get by hand and where to put it.
    """
    if "file" in source:
        return _local(source)
    if "yahoo" in source:
        from factorgrid.data.downloads._yahoo import fetch_prices

        fetched = fetch_prices(
            tickers,
            cache=cache,
            start=start,
            end=end,
            refresh=refresh,
            retry_failed=retry_failed,
            repair=bool(source.get("repair")),
        )
    else:
        entry = entry_of(source, cache, french_library)
        if refresh or not entry.is_current():
            with locked(entry.path):
                _bring_up_to_date(entry, _remote(source, french_library), refresh)
        record = entry.record()
        fetched = Fetched(entry.path, record | {"notes": _shortfalls(entry, record, start, end)})
    for note in fetched.record["notes"]:
        warn(note, DataWarning)
    return fetched


def reader_options(source: Source) -> dict[str, Any]:
    """Return the keys of a source that say how to read it."""
    return {key: value for key, value in source.items() if key not in _NOT_FOR_READERS}


def _local(source: Source) -> Fetched:
    path = expanded(source["file"])
    if not path.exists():
        raise InputError(f"{path} does not exist. {source.get('hint', '')}".strip())
    return Fetched(path, {"origin": "local file", "sha256": sha256(path), "notes": []})


def _remote(source: Source, french_library: str | None) -> _Remote:
    # Imported here so that a run from the cache does not pay for requests and pandas-datareader.
    from factorgrid.data.downloads import _services as services
    from factorgrid.data.downloads import _transfer as transfer

    if "french" in source:
        name, base = french_name(source), library_url(french_library)
        download = partial(services.download_french, name, base, inspect=contents.inspect_french)
        return _Remote(services.french_url(name, base), download, contents.inspect_french)
    if "fred" in source:
        series = str(source["fred"]).upper()
        download = partial(services.download_fred, series, inspect=contents.inspect_fred)
        return _Remote(services.fred_url(series), download, contents.inspect_fred)

    inspect_table = partial(contents.inspect_table, options=reader_options(source))

    def download_url(target: Path) -> Record:
        transfer.download(source["url"], target)
        return {"url": source["url"], **inspect_table(target)}

    return _Remote(source["url"], download_url, inspect_table)


def _bring_up_to_date(entry: Entry, remote: _Remote, refresh: bool) -> None:
    from factorgrid.data.downloads._transfer import TransferError, public_url

    url = public_url(remote.url)
    if refresh or not entry.path.is_file():
        try:
            with entry.scratch() as scratch:
                facts = remote.download(scratch)
                _refuse_truncated(facts, entry)
                entry.store(scratch, facts | {"url": public_url(facts["url"])})
        except (TransferError, contents.UnusableFileError) as error:
            kept = "The cached copy is unchanged. " if entry.path.is_file() else ""
            raise DownloadError(
                f"Could not download {url}: {error}. {kept}Try again, or get that file some other "
                f"way and save it, as it is, as {entry.path.absolute()}"
            ) from None
    elif not entry.is_current():  # otherwise another job got it while this one waited
        try:
            entry.adopt({"url": url, **remote.inspect(entry.path)})
        except contents.UnusableFileError as error:
            raise DownloadError(
                f"{entry.path.absolute()} cannot be used: {error}. Replace it with the file at "
                f"{url}, or delete it to have it downloaded."
            ) from None


def _refuse_truncated(facts: Record, entry: Entry) -> None:
    """Catch a text file cut off by a server that announced no length: it has lost dates."""
    if not entry.is_current():
        return
    old = entry.record()
    if facts["last_date"] < old["last_date"] or contents.starts_late(facts, old["first_date"]):
        raise contents.UnusableFileError(
            f"it runs from {facts['first_date']} to {facts['last_date']} and the cached copy from "
            f"{old['first_date']} to {old['last_date']}, so it may be cut off (delete the cached "
            "copy to accept it)"
        )


def _shortfalls(entry: Entry, record: Record, start: str | None, end: str | None) -> list[str]:
    name, notes = entry.path.name, []
    if contents.starts_late(record, start):
        notes.append(f"{name} starts on {record['first_date']}, after the study's start, {start}.")
    if contents.ends_early(record, end):
        notes.append(
            f"{name}, retrieved on {record['retrieved'][:10]}, ends on {record['last_date']}, "
            f"before the study's end, {end}. `{REFRESH}` looks for a newer copy."
        )
    return notes
