"""Open a file, a folder or an archive, within a size limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

from factorgrid.data.readers._messages import listing, quote
from factorgrid.data.readers._options import Options
from factorgrid.errors import DataWarning, InputError
from factorgrid.support._files import PathLike, expanded
from factorgrid.support._warnings import warn

_PACKED = r"\.(gz|bz2|xz|zip)"
_TABLE = r"\.(csv|tsv|tab|txt|dat|xlsx|xlsm|xls|parquet|pq)"
_SAVED = r"\.(dta|sas7bdat|xpt|feather|arrow)"
_DATA_SUFFIX = re.compile(rf"(({_TABLE}|{_SAVED})({_PACKED})?|{_PACKED})$", re.IGNORECASE)
# Hidden files, Office's lock files, and the descriptions that vendors pack beside their data.
_NOT_DATA = re.compile(r"^(\.|~\$|readme\b|licen[cs]e\b)|\[DES\]", re.IGNORECASE)
#: Formats by the patterns of their first bytes.
_STREAMS: dict[bytes, tuple[str, Callable[..., Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9]": ("bzip2", bz2.open),
    rb"\xfd7zXZ": ("xz", lzma.open),
}
_UNSUPPORTED = {
    rb"Rar!": "a RAR archive. Unpack it first",
    rb"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
    rb"%PDF": "a PDF document. Export the data as CSV or Excel",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive. Unpack it first",
    rb"\x89HDF": "an HDF5 or NetCDF file. Export the table as CSV or Parquet",
    rb"\$FL2@": "an SPSS file. Export the table as CSV",
    rb"MATLAB (5\.0|7\.3) MAT": "a MATLAB file. Export it with `writetable`, as CSV",
    rb"RD[XA][23]\n|X\n\0\0\0|A\n[23]\n": "an R data file. Export it with `write.csv`",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the data with `git lfs pull`",
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
_CHUNK = 1 << 24
_MAX_NESTING = 3


@dataclass(frozen=True)
class Document:
    """One unpacked file: `label` is for messages, `stem` names a series that has no other name."""

    label: str
    stem: str
    content: bytes
    packing: tuple[str, ...] = ()


def check_size(label: str, size: float, limit: int) -> None:
    """Refuse `size` bytes if they are more than `limit`."""
    if size > limit:
        raise InputError(
            f"{label} takes about {_readable(size)} or more once unpacked, over the limit of "
            f"{_readable(limit)}. Export fewer columns or dates, or raise `size_limit`."
        )


def _readable(size: float) -> str:
    for unit, count in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size >= count:
            return f"{size / count:.4g} {unit}"
    return f"{size:.0f} bytes"


def open_documents(path: PathLike, options: Options) -> Iterator[Document]:
    """Yield the data files at `path`, one at a time. The size limit applies to their sum."""
    path = expanded(path)
    total = 0
    try:
        files = folder_files(path) if path.is_dir() else [path]
        check_size(str(path), sum(file.stat().st_size for file in files), options.size_limit)
        for file in files:
            packing = ("folder",) if file != path else ()
            packed = Document(str(file), _stem(file.name), file.read_bytes(), packing)
            for document in _unpack(packed, options):
                total += len(document.content)
                check_size(str(path), total, options.size_limit)
                yield document
    except FileNotFoundError as error:
        raise InputError(f"{error.filename} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"{error.filename or path} cannot be opened: {error.strerror}.") from None


def _stem(name: str) -> str:
    return _DATA_SUFFIX.sub("", PurePosixPath(name).name)


def _is_data(name: str) -> bool:
    return bool(_DATA_SUFFIX.search(name)) and not _NOT_DATA.search(name)


def _data_names(names: list[str], label: str) -> list[str]:
    """Choose the data files. A Stata or SAS file beside exports is mostly made from them."""
    names = [name for name in names if _is_data(PurePosixPath(name).name)]
    saved = {name for name in names if re.search(f"{_SAVED}$", name, re.IGNORECASE)}
    if len(saved) in (0, len(names)):
        return names
    warn(
        f"{label}: passed over {listing(sorted(saved))}. Stata, SAS and Feather files are read "
        "only where no other data files lie beside them.",
        DataWarning,
    )
    return [name for name in names if name not in saved]


def folder_files(folder: Path) -> list[Path]:
    """List the files of a folder that are read as data."""
    names = [file.name for file in folder.iterdir() if not file.is_dir()]
    files = sorted(folder / name for name in _data_names(names, str(folder)))
    if not files:
        raise InputError(
            f"{folder} holds no CSV, text, Excel, Parquet, Feather, Stata, SAS or zip file. "
            "Subfolders are not searched."
        )
    return files


def _unpack(document: Document, options: Options) -> Iterator[Document]:
    content = document.content
    if len(document.packing) > _MAX_NESTING:
        raise InputError(f"{document.label} is an archive inside other archives. Unpack it first.")
    for magic, what in _UNSUPPORTED.items():
        if re.match(magic, content):
            raise InputError(f"{document.label} is {what}.")
    stream = next((kind for magic, kind in _STREAMS.items() if re.match(magic, content)), None)
    try:
        if stream:
            content = _inflate(document, stream[1], options.size_limit)
            packing = (*document.packing, stream[0])
            yield from _unpack(replace(document, content=content, packing=packing), options)
        elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from _unzip(document, options)
        else:
            yield document
    except _DAMAGE as error:
        raise InputError(
            f"{document.label} cannot be unpacked ({error}). It is cut off, damaged or protected "
            "by a password: get a fresh copy, or unpack it yourself."
        ) from None


def _inflate(document: Document, opener: Callable[..., Any], limit: int) -> bytes:
    packed, unpacked = io.BytesIO(document.content), io.BytesIO()
    with opener(packed) as stream:
        while chunk := stream.read(min(_CHUNK, limit + 1)):
            unpacked.write(chunk)
            check_size(document.label, unpacked.tell(), limit)
            # These formats state no reliable size. Real tables shrink far less than 100 times,
            # so a stream that does is judged by its projected size instead of being unpacked.
            ratio = unpacked.tell() / packed.tell()
            if ratio > 100:
                check_size(document.label, ratio * len(document.content), limit)
    return unpacked.getvalue()


def _unzip(document: Document, options: Options) -> Iterator[Document]:
    with zipfile.ZipFile(io.BytesIO(document.content)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        is_workbook = "[Content_Types].xml" in archive.namelist()
        if not is_workbook:
            members = _choose_members(document.label, members, options.member)
        # zipfile never returns more than a member declares, so the declared sizes bind.
        check_size(document.label, sum(m.file_size for m in members), options.size_limit)
        if is_workbook:
            yield document
            return
        for member in members:
            with archive.open(member) as stream:
                content = stream.read(member.file_size + 1)
            label = f"{document.label} ({member.filename})"
            inner = Document(label, _stem(member.filename), content, (*document.packing, "zip"))
            yield from _unpack(inner, replace(options, member=None))


def _choose_members(
    label: str, members: list[zipfile.ZipInfo], wanted: str | None
) -> list[zipfile.ZipInfo]:
    names = [member.filename for member in members]
    if "mimetype" in names:
        raise InputError(f"{label} is an OpenDocument file. Save it as .xlsx or CSV.")
    if wanted is not None:
        ending = f"/{wanted}".casefold()
        chosen = [m for m in members if m.filename == wanted] or [
            m for m in members if f"/{m.filename}".casefold().endswith(ending)
        ]
        if len(chosen) != 1:
            raise InputError(
                f"{label} has {len(chosen)} files named {quote(wanted)}. "
                f"Set `member` to one of {listing(names)}."
            )
        return chosen
    data = set(_data_names(names, label))
    chosen = [member for member in members if member.filename in data]
    if not chosen and len(members) != 1:
        raise InputError(f"{label} holds no data file, only [{listing(names)}]. Set `member`.")
    return sorted(chosen or members, key=lambda member: member.filename)
