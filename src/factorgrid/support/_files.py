"""Safe writing, hashing and naming of files."""

import hashlib
import os
import re
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PathLike = str | os.PathLike[str]


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and rename it to `path` if the block succeeds.

    The temporary name keeps the suffix, for writers that choose a format by it.
    """
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{uuid.uuid4().hex[:12]}.partial{target.suffix}")
    try:
        yield temporary
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


@contextmanager
def exclusive(lock: Path, *, wait: bool = True) -> Iterator[None]:
    """Hold a lock file, which a killed holder frees. Unless waiting, raise BlockingIOError."""
    lock.parent.mkdir(parents=True, exist_ok=True)
    with lock.open("a") as stream:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(stream, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            except BlockingIOError:
                raise
            except OSError:  # some network file systems have no locks
                pass
        yield


def sha256(path: PathLike) -> str:
    """Hash a file, or the names and contents of the visible files in a folder."""
    path = Path(path)
    if path.is_dir():
        members = sorted(f for f in path.iterdir() if f.is_file() and not f.name.startswith("."))
        listing = "".join(f"{member.name}\0{sha256(member)}\n" for member in members)
        return hashlib.sha256(os.fsencode(listing)).hexdigest()
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def safe_name(text: str) -> str:
    """Turn any label into a file name that no other label shares, letter case apart."""
    plain = re.sub(r"[^A-Za-z0-9_.-]+", "_", text).strip("._-")[:80]
    if plain == text and plain:
        return plain
    return f"{plain or 'x'}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"
