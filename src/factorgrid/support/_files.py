"""Safe writing, hashing and naming of files."""

import errno
import hashlib
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

PathLike = str | os.PathLike[str]


def expanded(path: PathLike) -> Path:
    """Put the home folder in place of a leading ``~``. A name such as ``~old.nc`` stays."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib raises for such a name)


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and rename it to `path` if the block succeeds.

    The temporary name keeps the suffix, for writers that choose a format by it. A file that is
    replaced keeps its mode and group, and a link is written through.
    """
    target = Path(os.path.realpath(expanded(path)))
    if target.exists() and not target.is_file():
        raise FileExistsError(f"{path} is a folder or a device. Give the name of a file.")
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{uuid.uuid4().hex[:12]}.partial{Path(path).suffix}")
    try:
        yield temporary
        with suppress(OSError, AttributeError):  # no old file, not our group, or Windows
            os.chown(temporary, -1, target.stat().st_gid)
        with suppress(OSError):  # no old file, or a file system without modes
            shutil.copymode(target, temporary)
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
    from filelock import FileLock, SoftFileLock, Timeout

    lock.parent.mkdir(parents=True, exist_ok=True)
    timeout = -1 if wait else 0.2  # seconds; a dead holder's lock is taken at the second try
    with ExitStack() as stack:
        try:
            if _takes_locks(lock):
                stack.enter_context(FileLock(lock, timeout))
            else:
                # This one is held for as long as its file exists, so it needs a name of its own.
                stack.enter_context(SoftFileLock(f"{lock}.held", timeout))
        except Timeout:
            raise BlockingIOError(errno.EAGAIN, "The lock is held", str(lock)) from None
        yield


def _takes_locks(file: Path) -> bool:
    """Say whether the operating system can lock a file in this place."""
    try:
        import fcntl
    except ImportError:
        return os.name == "nt"
    # Not the lock file itself: the trial would look like a holder to a run that does not wait.
    with tempfile.TemporaryFile(dir=file.parent, prefix=".") as trial:
        try:
            fcntl.flock(trial, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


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
