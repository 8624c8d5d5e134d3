"""The download cache: where each file lives, what is known about it, and when it changed.

Every file has a JSON record beside it. A file without a matching record was placed by hand.
This module needs only the standard library, since the workflow imports it while planning.
"""

import hashlib
import json
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from factorgrid.errors import InputError
from factorgrid.support._files import (
    PathLike,
    atomic_path,
    exclusive,
    expanded,
    safe_name,
    sha256,
    write_text,
)

FORMAT_VERSION = 1
FRENCH_LIBRARY = "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/"
REFRESH = "factorgrid download STUDY --refresh"
# Windows takes these for devices, whatever follows the first point.
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)\.", re.IGNORECASE)

Record = dict[str, Any]
Source = Mapping[str, Any]


class Fetched(NamedTuple):
    """A file that the readers can read as it is, and what is known of its origin."""

    path: Path
    record: Record


@dataclass(frozen=True)
class Entry:
    """One file of the cache, which need not exist yet."""

    path: Path

    @property
    def record_path(self) -> Path:
        """The JSON file that describes this one."""
        return self.path.with_name(self.path.name + ".json")

    def record(self) -> Record:
        """Return the stored record, which is empty if it is absent or damaged."""
        try:
            record = json.loads(self.record_path.read_text(encoding="utf-8"))
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return {}
        if not isinstance(record, dict) or not isinstance(record.get("format_version"), int):
            return {}
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{self.record_path} has format version {record['format_version']}, and this "
                f"factorgrid reads up to {FORMAT_VERSION}. Upgrade it, or set another `cache`."
            )
        return record

    def is_current(self) -> bool:
        """Say whether the file exists and is the one that its record describes."""
        return self.path.is_file() and self.record().get("sha256") == sha256(self.path)

    def revision(self) -> int | str:
        """Return 0 for the first content, and the hash of any content that replaced it."""
        record = self.record()
        if record and self.path.is_file() and record.get("sha256") != sha256(self.path):
            return sha256(self.path)
        return record.get("revision", 0)

    def store(self, download: Path, facts: Record, *, keep_revision: bool = False) -> None:
        """Move a checked download into place, keeping the copy it replaces under ``superseded``.

        `keep_revision` is for a file that only extends the old one, so that results computed
        from the old one stay valid.
        """
        digest = sha256(download)
        old = sha256(self.path) if self.path.is_file() else self.record().get("sha256")
        replaced = old != digest and (old is not None or bool(self.record()))
        revision = digest if replaced and not keep_revision else self.revision()
        if replaced and self.path.is_file():
            kept = self.path.parent / "superseded" / f"{old!s:.12}-{self.path.name}"
            with atomic_path(kept) as temporary:
                shutil.copyfile(self.path, temporary)
        download.replace(self.path)
        self._describe(facts, "download", revision)

    def adopt(self, facts: Record) -> None:
        """Write the record of a file that was placed by hand."""
        self._describe(facts, "placed by hand", self.revision())

    def update(self, **facts: Any) -> None:
        """Add to the record."""
        record = {"revision": 0, **self.record(), **facts, "format_version": FORMAT_VERSION}
        self._write(record)

    def _describe(self, facts: Record, origin: str, revision: int | str) -> None:
        self._write(
            {
                **facts,
                "origin": origin,
                "retrieved": datetime.now(UTC).isoformat(timespec="seconds"),
                "sha256": sha256(self.path),
                "revision": revision,
                "format_version": FORMAT_VERSION,
            }
        )

    def _write(self, record: Record) -> None:
        write_text(self.record_path, json.dumps(record, indent=2, ensure_ascii=False) + "\n")

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """Yield a hidden name beside the file, for a download that is yet to be checked.

        Hold the entry's lock. The name is fixed, so a killed download leaves at most one file.
        """
        partial = self.path.with_name(f".partial-{self.path.name}")
        try:
            yield partial
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Let one process or thread at a time work on `path`. A killed holder frees the lock."""
    with ExitStack() as stack:
        try:
            stack.enter_context(exclusive(path.with_name(f".{path.name}.lock")))
        except OSError as error:
            raise InputError(
                f"Cannot write to the download cache at {path.parent} ({error.strerror}). "
                "Set `cache` in the study file to a folder that you can write to."
            ) from error
        yield


def digest(text: str) -> str:
    """Shorten any text to twelve characters that tell it from other texts."""
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def library_url(french_library: str | None) -> str:
    """Return the base URL of the French library or its mirror, with a final slash."""
    return (french_library or FRENCH_LIBRARY).rstrip("/") + "/"


def french_name(source: Source) -> str:
    """Return a data set's name, without the ending of its file."""
    return str(source["french"]).strip().removesuffix(".zip").removesuffix("_CSV")


def _portable(path: Path) -> Entry:
    """Avoid a name that Windows reserves, unless the cache has that entry already."""
    entry = Entry(path)
    if _RESERVED.match(path.name) and not (path.is_file() or entry.record_path.is_file()):
        return Entry(path.with_name(f"_{path.name}"))  # no `safe_name` starts so
    return entry


def entry_of(source: Source, cache: PathLike, french_library: str | None = None) -> Entry:
    """Locate a French, FRED or URL source. Each mirror and each URL has a folder of its own."""
    cache = expanded(cache)
    if "french" in source:
        base = library_url(french_library)
        is_library = base.partition("://")[2] == FRENCH_LIBRARY.partition("://")[2]
        folder = "french" if is_library else f"french-{digest(base)}"
        return Entry(Path(cache, folder, f"{safe_name(french_name(source))}_CSV.zip"))
    if "fred" in source:
        return _portable(Path(cache, "fred", f"{safe_name(str(source['fred']).upper())}.csv"))
    if "url" in source:
        name = PurePosixPath(unquote(urlsplit(source["url"]).path))
        suffix = name.suffix if name.suffix[1:].isalnum() and len(name.suffix) < 10 else ".csv"
        return _portable(Path(cache, "url", digest(source["url"]), safe_name(name.stem) + suffix))
    raise InputError(f"A source needs one of file, french, url, yahoo or fred; got {list(source)}.")


def yahoo_folder(cache: PathLike, repair: bool = False) -> Path:
    """Locate Yahoo's prices. Those that yfinance has repaired are kept apart."""
    return expanded(cache) / ("yahoo-repaired" if repair else "yahoo")


def ticker_entry(ticker: str, cache: PathLike, repair: bool = False) -> Entry:
    """Locate one ticker's Yahoo prices."""
    return _portable(yahoo_folder(cache, repair) / f"{safe_name(ticker.upper())}.csv")


def revision(
    source: Source,
    *,
    cache: PathLike,
    french_library: str | None = None,
    tickers: Iterable[str] = (),
) -> int | str:
    """Return a value that changes when a source's cached content is replaced.

    It is 0 both before and after the first download, and for a local file. A refresh that brings
    other content changes it, as does a file put in the cached one's place. Nothing is written.
    """
    if "file" in source:
        return 0
    if "yahoo" not in source:
        return entry_of(source, cache, french_library).revision()
    repair = bool(source.get("repair"))
    revisions = {ticker: ticker_entry(ticker, cache, repair).revision() for ticker in tickers}
    changed = sorted((ticker, value) for ticker, value in revisions.items() if value)
    return digest(json.dumps(changed)) if changed else 0
