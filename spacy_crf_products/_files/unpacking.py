"""The bytes of a file, with gzip, bzip2, xz, zstd or zip undone, up to a limit."""

import io
import os
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError
from .notices import shown_as
from .workbook import is_workbook, sheet_as_tsv

# A file is refused if it unpacks past both. Real text packs far less tightly.
MAX_UNPACKED = 500_000_000  # bytes
MAX_RATIO = 100
BLOCK = 1 << 16
LONG_BLOCK = 8 * BLOCK  # a block of this size may end inside a line
_PROBE = 1 << 20  # packed bytes, more than any decompressor reads ahead
_COMPRESSIONS = (".gz", ".bz2", ".xz", ".zst")
_ZIP = b"PK\x03\x04"


def compression(path: str | Path) -> str:
    """The name's ending if it is that of a compressed file, and else the empty string."""
    ending = Path(path).suffix.lower()
    return ending if ending in _COMPRESSIONS else ""


def suffix(path: str | Path) -> str:
    """The file's extension in lower case, looking past .gz and its like."""
    return Path(str(path).lower().removesuffix(compression(path))).suffix


def is_litter(name: str) -> bool:
    """Whether a file or folder is one that a system or an editor leaves beside the data."""
    hidden = name.startswith((".", "__MACOSX", "~$"))
    return hidden or name.lower() in ("thumbs.db", "desktop.ini")


@contextmanager
def _damage(path: str | Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each decompressor has errors of its own
        what = "zip archive or Excel workbook" if type(error) is zipfile.BadZipFile else "file"
        cause = f"the {what} is damaged, locked or cut short ({str(error)[:200]})"
        raise InputError(path, None, cause) from None


def _check_size(path: str | Path, unpacked: int, packed: int) -> None:
    if unpacked > max(MAX_UNPACKED, MAX_RATIO * packed):
        raise InputError(
            path,
            None,
            f"the file unpacks to over {MAX_UNPACKED:,} bytes and {MAX_RATIO} times its size; "
            "if you trust it, unpack it first",
        )


def _members(path: str | Path, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The files of an archive. Under Deflate, `zipfile` holds one to its stated size."""
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not any(map(is_litter, Path(member.filename).parts))
    ]
    _check_size(path, sum(member.file_size for member in members), os.path.getsize(path))
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise InputError(path, None, "the archive is not packed by Deflate; unpack it first")
    return members


def is_archive(path: str | Path) -> bool:
    """Whether a file is a zip archive other than a workbook."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as stream, _damage(path):
        return stream.read(4) == _ZIP and not is_workbook(path, zipfile.ZipFile(stream))


@contextmanager
def unzipped(path: str | Path) -> Iterator[Path]:
    """A temporary folder that holds the files of a zip archive."""
    with tempfile.TemporaryDirectory() as folder, shown_as(folder, str(path)):
        with _damage(path), zipfile.ZipFile(path) as archive:
            archive.extractall(folder, _members(path, archive))
        yield Path(folder)


def _open_zip(path: str | Path, source: Any) -> Any:
    if not source.seekable() or str(path) == "-":
        cause = "a zip archive or an Excel workbook is read from its end, so it cannot be piped"
        raise InputError(path, None, cause)
    archive = zipfile.ZipFile(source)
    members = _members(path, archive)
    if is_workbook(path, archive):
        return io.BytesIO(sheet_as_tsv(path, source, archive))
    if len(members) != 1:
        raise InputError(path, None, f"the archive holds {len(members)} files, not one; unpack it")
    return archive.open(members[0])


def _blocks(path: str | Path, stream: Any, source: Any) -> Iterator[bytes]:
    """Yield bytes as they arrive, in blocks of whole lines."""
    unpacked, measured = 0, source.seekable()
    with _damage(path):
        while block := stream.read1(BLOCK):
            if not block.endswith(b"\n"):
                block += stream.readline(LONG_BLOCK)
            unpacked += len(block)
            if measured and unpacked > MAX_UNPACKED:
                _check_size(path, unpacked, source.tell())
            yield block


def _unpack(source: Any) -> Any:
    from xopen import xopen

    return xopen(source, "rb", threads=0)


def _probe(path: str | Path, source: Any) -> None:
    """Unpack the start, so that a file that grows out of bounds is refused before any work."""
    unpacked = 0
    with _damage(path), _unpack(source) as stream:
        while block := stream.read(LONG_BLOCK):
            unpacked += len(block)
            _check_size(path, unpacked, source.tell())
            if source.tell() > max(_PROBE, unpacked // MAX_RATIO):
                break
    source.seek(0)


@contextmanager
def open_bytes(path: str | Path) -> Iterator[Iterator[bytes]]:
    """Give the unpacked blocks of a file, or of standard input for `-`. The content decides."""
    with ExitStack() as stack:
        source: Any = sys.stdin.buffer if str(path) == "-" else None
        try:
            source = source or stack.enter_context(open(path, "rb"))
        except OSError as error:
            cause = "no such file" if isinstance(error, FileNotFoundError) else error.strerror
            cause = "this is a folder, not a file" if os.path.isdir(path) else cause
            raise InputError(path, None, str(cause)) from None
        if str(path) != "-":  # xopen would trust the name, which a download often gets wrong
            source = stack.enter_context(open(source.fileno(), "rb", closefd=False))
        with _damage(path):
            stream = _open_zip(path, source) if source.peek(4)[:4] == _ZIP else _unpack(source)
            if stream is not source:
                stack.enter_context(stream)
                if not isinstance(stream, io.BytesIO | zipfile.ZipExtFile) and os.path.isfile(path):
                    _probe(path, source)
        yield _blocks(path, stream, source)
