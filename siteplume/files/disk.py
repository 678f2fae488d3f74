"""Writing files whole or not at all."""

import hashlib
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from siteplume.errors import SiteplumeError

# Hidden files, and the recycle bins, snapshots and thumbnails of Windows, macOS and network drives.
_PASSED_OVER = re.compile(
    r"\..*|\$recycle\.bin|recycle[rd]|[#@](recycle|snapshot|eadir|recently-snapshot|__thumb)|lost\+found|__macosx"
    r"|system volume information|network trash folder",
    re.IGNORECASE | re.DOTALL,
)
_ADDRESS = re.compile(r"[a-z][a-z\d+]+:(?=/)", re.IGNORECASE)
SAMPLE_BYTES = 65_536


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which replaces it only if the block succeeds."""
    scratch = path.with_name(f".{secrets.token_hex(6)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        raise SiteplumeError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def text_writer(path: Path) -> Iterator[TextIO]:
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", errors="replace", newline="") as file:
        yield file


def write_text(path: Path, text: str) -> None:
    with text_writer(path) as file:
        file.write(text)


def readable(name: str) -> str:
    """A file's name as text. Bytes that are not UTF-8 are taken for Latin-1."""
    return re.sub("[\udc80-\udcff]", lambda stray: chr(ord(stray[0]) - 0xDC00), name)


def is_passed_over(name: str) -> bool:
    return bool(_PASSED_OVER.fullmatch(name))


def refuse_address(path: Path) -> None:
    """Any part of an address may be a password, so only its scheme is shown."""
    if scheme := _ADDRESS.match(str(path)):
        raise SiteplumeError(
            f"{scheme[0]}//…: is an address, and not a file; list a camera in a site file, and run siteplume monitor"
        )


def check_writable(path: Path) -> None:
    """Refuse before long work, and not after it, a place where `path` cannot be written."""
    nearest = next(folder for folder in path.absolute().parents if folder.exists())
    if path.is_dir() or not nearest.is_dir() or not os.access(nearest, os.W_OK):
        cause = "it is a folder" if path.is_dir() else f"{nearest} is not a folder that you may write to"
        raise SiteplumeError(f"{path}: cannot be written: {cause}")


def check_readable(path: Path, limit_mb: float | None = None) -> None:
    """Refuse a file that is missing, empty, or larger than `limit_mb`."""
    refuse_address(path)
    try:
        if path.is_dir():
            raise SiteplumeError(f"{path}: is a folder, where a file is needed")
        size = path.stat().st_size
        path.open("rb").close()
    except OSError as error:
        raise SiteplumeError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from None
    if size == 0:
        raise SiteplumeError(f"{path}: the file is empty")
    if limit_mb is not None and size > limit_mb * 1e6:
        raise SiteplumeError(f"{path}: larger than the limit of {limit_mb:g} MB")


def stamps(path: Path) -> list[tuple[str, int, int]]:
    """The name, size and time of a file, or of each in a folder: enough to tell that it has changed."""
    try:
        files = sorted(path.iterdir()) if path.is_dir() else [path]
        return [(str(file.resolve()), file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    except OSError as error:
        raise SiteplumeError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from None


def content_digest(path: Path) -> str:
    """Of a file's size and its two ends, or of a folder's middle file: enough to know a video under another name."""
    try:
        files = sorted(f for f in path.iterdir() if f.is_file()) if path.is_dir() else [path]
        with files[len(files) // 2].open("rb") as file:
            head, size = file.read(SAMPLE_BYTES), file.seek(0, os.SEEK_END)
            file.seek(max(size - SAMPLE_BYTES, 0))
            return hashlib.sha256(b"%d%b%b" % (size, head, file.read())).hexdigest()[:32]
    except OSError as error:
        raise SiteplumeError(f"{path}: {(error.strerror or 'cannot be read').lower()}") from None


def check_distinct(out: Path, *inputs: Path) -> None:
    if out.exists() and any(path.exists() and path.samefile(out) for path in inputs):
        raise SiteplumeError(f"{out}: is an input, and would be overwritten; write to another place")
