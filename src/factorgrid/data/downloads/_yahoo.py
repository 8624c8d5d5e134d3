"""A region's prices from Yahoo: a cached file a ticker, so that a broken run resumes."""

import json
import time
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from tqdm import tqdm

from factorgrid.data.downloads import _contents as contents
from factorgrid.data.downloads._cache import (
    FORMAT_VERSION,
    REFRESH,
    Entry,
    Fetched,
    Record,
    digest,
    locked,
    ticker_entry,
    yahoo_folder,
)
from factorgrid.data.downloads._yahoo_client import (
    NoPricesError,
    OutageError,
    TickerError,
    history,
    yahoo_symbol,
)
from factorgrid.errors import DataWarning, DownloadError, InputError
from factorgrid.support._files import PathLike, sha256, write_text
from factorgrid.support._warnings import warn

# A market that is shut on the window's first day needs its last price before it.
LEAD_IN = pd.Timedelta(days=14)
# This many unexplained failures in a row are the service's fault, not the tickers'.
MAX_UNEXPLAINED = 4
REFRESH_RESUMES_FOR = 24 * 3600  # seconds


class Window(NamedTuple):
    """First and last day as ISO dates; None is unbounded."""

    start: str | None
    end: str | None

    def covers(self, other: "Window") -> bool:
        """Say whether `other` lies within this window."""
        return self.joined(other) == self

    def joined(self, other: "Window") -> "Window":
        """Return the smallest window that covers both."""
        return Window(
            min(self.start, other.start) if self.start and other.start else None,
            max(self.end, other.end) if self.end and other.end else None,
        )


def fetch_prices(
    tickers: Iterable[str],
    *,
    cache: PathLike,
    start: str | None,
    end: str | None,
    refresh: bool = False,
    retry_failed: bool = False,
    repair: bool = False,
) -> Fetched:
    """Return a wide CSV file of adjusted closes, a column for each ticker that has prices.

    The other tickers are in the record's ``failed``, each with its reason. Those that Yahoo has
    definitely refused are not asked for again. See `fetch`.
    """
    entries = {ticker: ticker_entry(ticker, cache, repair) for ticker in tickers}
    if not entries:
        raise InputError(
            "`{yahoo: true}` needs a `universe` file that lists this region's tickers."
        )
    first_day = None if start is None else f"{pd.Timestamp(start) - LEAD_IN:%Y-%m-%d}"
    window, folder = Window(first_day, end), yahoo_folder(cache, repair)
    for entry in entries.values():
        if entry.path.is_file() and not entry.is_current():
            _adopt(entry)
    if refresh:
        _refresh(entries, window, folder, repair)
    else:
        _fill(entries, window, repair, retry_failed)
    return _combine(entries, window, folder, repair)


def _locked(entry: Entry) -> AbstractContextManager[None]:
    """Take the one lock of all tickers, which keeps the pace when regions download at once."""
    return locked(entry.path.with_name("tickers"))


def _adopt(entry: Entry) -> None:
    with _locked(entry):
        if not entry.is_current():  # otherwise another job was just storing it
            entry.adopt(contents.span(pd.DatetimeIndex(_read_by_hand(entry.path).index)))


def _has_prices(entry: Entry, window: Window) -> bool:
    asked = entry.record().get("window", (None, None))  # a file placed by hand has none
    return entry.is_current() and Window(*asked).covers(window)


def _has_failed(entry: Entry, window: Window) -> bool:
    failure = entry.record().get("failure")
    return failure is not None and Window(*failure["window"]).covers(window)


def _is_refused(entry: Entry, window: Window) -> bool:
    """Say whether a failure is definite. Release 0.1.0 recorded transient faults too, unmarked."""
    return _has_failed(entry, window) and entry.record()["failure"].get("definite", False)


def _fill(entries: dict[str, Entry], window: Window, repair: bool, retry_failed: bool) -> None:
    """Download the tickers that have neither prices nor a definite refusal."""
    due = {
        ticker: entry
        for ticker, entry in entries.items()
        if not _has_prices(entry, window) and (retry_failed or not _is_refused(entry, window))
    }
    only_retries = not retry_failed and all(_has_failed(e, window) for e in due.values())
    try:
        _download_all(due, window, repair, some_cached=len(due) < len(entries))
    except DownloadError as error:
        if not only_retries:
            raise
        # A cache that served before must still serve offline.
        message = f"Yahoo could not be asked again for the tickers that lack prices. {error}"
        warn(message, DataWarning)


def _refresh(entries: dict[str, Entry], window: Window, folder: Path, repair: bool) -> None:
    """Download every ticker again, except those that an interrupted refresh has just done."""
    journal = folder / f".refreshing-{digest(json.dumps([list(entries), window]))}"
    if journal.is_file() and time.time() - journal.stat().st_mtime > REFRESH_RESUMES_FOR:
        journal.unlink()
    done = journal.read_text(encoding="utf-8").splitlines() if journal.is_file() else []
    due = {ticker: entry for ticker, entry in entries.items() if ticker not in done}
    some_cached = any(_has_prices(entry, window) for entry in entries.values())
    failures = _download_all(due, window, repair, some_cached=some_cached, journal=journal)
    journal.unlink(missing_ok=True)
    if kept := [ticker for ticker in failures if _has_prices(entries[ticker], window)]:
        message = f"Yahoo no longer serves {', '.join(kept)}; their cached prices stay in use."
        warn(message, DataWarning)


def _download_all(
    due: dict[str, Entry],
    window: Window,
    repair: bool,
    *,
    some_cached: bool,
    journal: Path | None = None,
) -> dict[str, TickerError]:
    """Download each ticker, and return the failures. A `journal` makes it a refresh."""
    failures: dict[str, TickerError] = {}
    suspects = 0
    with tqdm(due.items(), desc="Yahoo", unit="ticker", disable=not due, mininterval=1) as bar:
        for done, (ticker, entry) in enumerate(bar):
            try:
                _download(ticker, entry, window, repair, journal)
                suspects = 0
            except TickerError as error:
                failures[ticker] = error
                # Empty answers for tickers of which nothing is known yet may be an outage too.
                empty = isinstance(error, NoPricesError) and not entry.record()
                suspects = suspects + 1 if empty or not error.explained else 0
                if suspects == MAX_UNEXPLAINED:
                    cause = f"{suspects} tickers in a row failed, the last with: {error}"
                    raise _stopped(cause, ticker, entry, done - len(failures) + 1, due) from None
            except OutageError as error:
                raise _stopped(str(error), ticker, entry, done - len(failures), due) from None
    faults = [ticker for ticker, error in failures.items() if not error.explained]
    if due and len(failures) == len(due) and not (some_cached or faults):
        raise _nothing_served({ticker: str(error) for ticker, error in failures.items()})
    for ticker, failure in failures.items():
        if failure.explained:
            definite = not isinstance(failure, NoPricesError)
            with _locked(due[ticker]):
                facts = {"reason": str(failure), "window": window, "definite": definite}
                due[ticker].update(failure=facts)
    if faults:  # going on without them would change the sample because of a transient fault
        cause = f"{failures[faults[0]]} (if that lasts, take it out of the universe)"
        raise _stopped(cause, faults[0], due[faults[0]], len(due) - len(failures), due)
    return failures


def _download(
    ticker: str, entry: Entry, window: Window, repair: bool, journal: Path | None
) -> None:
    with _locked(entry):
        if journal is None and _has_prices(entry, window):
            return
        record = entry.record()
        # Adjusted prices are rescaled at every dividend, so a wider window is fetched whole.
        asked = window.joined(Window(*record["window"])) if "window" in record else window
        prices, currency = history(ticker, *asked, repair)
        facts = {"symbol": yahoo_symbol(ticker), "currency": currency, "window": asked}
        facts |= contents.span(pd.DatetimeIndex(prices.index)) | (prices.attrs if repair else {})
        if entry.is_current() and _is_shorter(facts, record, asked):
            raise NoPricesError(f"only {facts['first_date']} to {facts['last_date']} is served now")
        extends = journal is None and not _has_failed(entry, window)
        with entry.scratch() as scratch:
            prices.rename_axis("Date").to_csv(scratch, lineterminator="\n")
            entry.store(scratch, facts, keep_revision=extends)
        if journal is not None:
            with journal.open("a", encoding="utf-8") as stream:
                stream.write(ticker + "\n")


def _is_shorter(new: Record, old: Record, asked: Window) -> bool:
    """Say whether a download lacks dates of the cached copy, as when a symbol is reassigned."""
    first = max(old["first_date"], asked.start or old["first_date"])
    last = min(old["last_date"], asked.end or old["last_date"])
    return contents.starts_late(new, first) or contents.ends_early(new, last)


def _stopped(cause: str, ticker: str, entry: Entry, saved: int, due: dict) -> DownloadError:
    return DownloadError(
        f"Could not download {ticker}: {cause}. {saved} of the {len(due)} tickers to get are "
        "saved, and the same command resumes with the rest. To work without Yahoo, set the "
        "region's `prices` to a file, or save each ticker's dates and adjusted closes as CSV, "
        f"this one as {entry.path.absolute()}"
    )


def _nothing_served(failures: dict[str, str]) -> DownloadError:
    examples = "; ".join(f"{ticker}: {reason}" for ticker, reason in list(failures.items())[:3])
    return DownloadError(
        f"Yahoo has prices for none of the {len(failures)} tickers ({examples}). Check the window, "
        "and that the universe file spells them as Yahoo does: 600519.SS, 0700.HK, SHEL.L, 7203.T."
    )


def _read_by_hand(path: Path) -> pd.Series:
    from factorgrid.data.readers import read_prices

    remedy = "Replace it with that one ticker's prices, or delete it to have it downloaded."
    try:
        frame = read_prices(path)
    except InputError as error:
        raise InputError(f"{error} {remedy}") from None
    if frame.shape[1] != 1:
        raise InputError(f"{path} holds {frame.shape[1]} stocks. {remedy}")
    return frame.iloc[:, 0].dropna()


def _read(entry: Entry) -> pd.Series:
    if entry.record()["origin"] != "download":
        return _read_by_hand(entry.path)
    return pd.read_csv(entry.path, index_col=0, parse_dates=True).iloc[:, 0]


def _combine(entries: dict[str, Entry], window: Window, folder: Path, repair: bool) -> Fetched:
    served = {ticker: entry for ticker, entry in entries.items() if _has_prices(entry, window)}
    failed = {
        ticker: entry.record()["failure"]["reason"]
        for ticker, entry in entries.items()
        if ticker not in served
    }
    columns = {
        ticker: _read(entry).loc[window.start : window.end] for ticker, entry in served.items()
    }
    failed |= {t: "no prices in the window" for t, prices in columns.items() if prices.empty}
    if len(failed) == len(entries):
        raise _nothing_served(failed)
    prices = pd.concat({t: c for t, c in columns.items() if t not in failed}, axis=1, sort=True)
    text = prices.rename_axis("date").to_csv(lineterminator="\n")
    # Named by content, so that jobs never overwrite a file that another is reading.
    path = folder / "combined" / f"yahoo-{digest(text)}.csv"
    if not path.is_file() or path.read_bytes() != text.encode():
        write_text(path, text)

    records = {ticker: entries[ticker].record() for ticker in prices.columns}
    retrieved = sorted(record["retrieved"] for record in records.values())
    record = {
        "url": "https://finance.yahoo.com/",
        **contents.span(pd.DatetimeIndex(prices.index)),
        "origin": "download",
        "first_retrieved": retrieved[0],
        "retrieved": retrieved[-1],
        "sha256": sha256(path),
        "tickers": len(records),
        "placed_by_hand": [t for t, r in records.items() if r["origin"] != "download"],
        "failed": failed,
        "repair": repair,
        "repaired_days": {t: n for t, r in records.items() if (n := r.get("repaired_days"))},
        "format_version": FORMAT_VERSION,
    }
    return Fetched(path, record | {"notes": _notes(records, failed, window)})


def _notes(records: dict[str, Record], failed: dict[str, str], window: Window) -> list[str]:
    notes = []
    if failed:
        listing = "; ".join(f"{ticker} ({reason})" for ticker, reason in failed.items())
        notes.append(
            f"Yahoo has no prices for {len(failed)} of {len(failed) + len(records)} tickers: "
            f"{listing}. `factorgrid download STUDY` asks for them again."
        )
    # A download that stops early because the stock was delisted is complete, and not listed here.
    short = [
        ticker
        for ticker, record in records.items()
        if contents.ends_early(record, window.end)
        and ("window" not in record or record["retrieved"][:10] <= str(window.end))
    ]
    if short:
        notes.append(
            f"The cached prices of {len(short)} tickers ({', '.join(short[:5])}) stop before the "
            f"study's end, {window.end}. `{REFRESH}` looks for newer ones."
        )
    currencies = pd.Series({t: r.get("currency") for t, r in records.items()}).dropna()
    if currencies.replace("GBp", "GBP").nunique() > 1:
        usual = currencies.mode()[0]
        odd = ", ".join(f"{t} ({c})" for t, c in currencies[currencies != usual].items())
        notes.append(
            f"Most tickers are quoted in {usual}, but not {odd}. To convert them, give `fx` a rate "
            "for each currency."
        )
    return notes
