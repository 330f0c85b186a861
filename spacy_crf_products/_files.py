"""Opening files as people save them, and writing files whole or not at all."""

import codecs
import gzip
import io
import os
import re
import shutil
import sys
import uuid
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from .errors import InputError

MAX_LINE = 20_000_000  # characters
_BLOCK = 1 << 16
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an Excel workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Office file; save it as CSV or plain text",
    b"%PDF-": "a PDF file; save it as plain text",
    b"\xfd7zXZ": "an xz archive; unpack it first",
    b"\x28\xb5\x2f\xfd": "a zstd archive; unpack it first",
}
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xf4][\x80-\xbf]{2,3}")
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")
# Five accented letters in a row are another script, or a byte that Windows-1252 does not have.
_NOT_WESTERN = re.compile(rb"([\xc0-\xff])(?!\1)[\xc0-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")


class _Blocks(io.RawIOBase):
    """A readable stream over an iterator of byte blocks."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._rest = blocks, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._rest:
            self._rest = memoryview(next(filter(None, self._blocks), b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size] = self._rest[:size]
        self._rest = self._rest[size:]
        return size


def _blocks(path: str | Path, stream: Any, head: bytes = b"") -> Iterator[bytes]:
    """Yield bytes as they arrive, in blocks that end in ASCII where they can."""
    try:
        while more := stream.read1(_BLOCK):
            head += more
            if len(head) >= 8 * _BLOCK or (len(head) >= 2 and head[-1] < 0x80):
                yield head
                head = b""
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(path, None, f"the gzip data is damaged or cut short ({error})") from None
    yield head


@contextmanager
def open_bytes(path: str | Path) -> Iterator[Iterator[bytes]]:
    """Give the blocks of a file, or of standard input for `-`, with gzip undone."""
    with ExitStack() as stack:
        source: Any
        try:
            source = sys.stdin.buffer if str(path) == "-" else stack.enter_context(open(path, "rb"))
        except OSError as error:
            cause = "no such file" if isinstance(error, FileNotFoundError) else error.strerror
            cause = "this is a folder, not a file" if os.path.isdir(path) else cause
            raise InputError(path, None, str(cause)) from None
        head = source.read(2)
        if head == b"\x1f\x8b":
            packed = io.BufferedReader(_Blocks(_blocks(path, source, head)))
            source, head = stack.enter_context(gzip.GzipFile(fileobj=packed)), b""
        yield _blocks(path, source, head)


def _declared_encoding(path: str | Path, head: bytes) -> str | None:
    for magic, what in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(path, None, f"this is not text but {what}")
    for mark, encoding in _BOMS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 16, 8 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(block: bytes) -> bool:
    return 2 * sum(map(len, _UTF8_LETTER.findall(block))) > len(_HIGH_BYTE.findall(block))


def _as_utf8(path: str | Path, blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Transcode. With no byte-order mark, the first block that is not ASCII settles the matter."""
    encoding, decoder, line = None, None, 1
    for index, block in enumerate(blocks):
        if index == 0:
            encoding = _declared_encoding(path, block)
        if encoding is None and not block.isascii():
            encoding = "utf-8" if _is_mostly_utf8(block) else "cp1252"
        if encoding == "cp1252":
            mixed = _is_mostly_utf8(block)
            if found := (_UTF8_LETTER if mixed else _NOT_WESTERN).search(block):
                what = "mixes UTF-8 with" if mixed else "is neither UTF-8 nor"
                line += block.count(b"\n", 0, found.start())
                raise InputError(path, line, f"the text {what} Windows-1252; save it as UTF-8")
        if encoding is not None:
            decoder = decoder or codecs.getincrementaldecoder(encoding)()
            try:
                block = decoder.decode(block).encode()
            except UnicodeDecodeError as error:
                line += error.object.count(b"\n", 0, error.start)
                raise InputError(
                    path,
                    line,
                    f"byte 0x{error.object[error.start]:02x} is not {error.encoding.upper()}, "
                    "as the text around it is; the file is damaged or mixes encodings",
                ) from None
        if b"\0" in block:
            line += block.count(b"\n", 0, block.index(0))
            raise InputError(path, line, "found a NUL byte; the file is binary or damaged")
        line += block.count(b"\n")
        yield block
    if decoder is not None and decoder.getstate()[0]:
        raise InputError(path, line, "the file ends in the middle of a character")


@contextmanager
def open_text(path: str | Path) -> Iterator[TextIO]:
    """Stream a file, or standard input for `-`, as text with its line ends untouched.

    Reads UTF-8, UTF-16, UTF-32 and Windows-1252, gzipped or not, and drops a byte-order mark.
    """
    with open_bytes(path) as blocks:
        buffer = io.BufferedReader(_Blocks(_as_utf8(path, blocks)), _BLOCK)
        yield io.TextIOWrapper(buffer, encoding="utf-8", newline="")


def peek(stream: TextIO) -> str:
    """The start of an unread stream from `open_text`, which stays unread."""
    buffer: Any = stream.buffer
    return buffer.peek().decode("utf-8", "ignore")


def numbered_lines(stream: TextIO, path: str | Path) -> Iterator[tuple[int, str]]:
    """Yield (line number, line with its line end), and refuse a line without end."""
    number = 0
    while line := stream.readline(MAX_LINE + 1):
        number += 1
        if len(line) > MAX_LINE:
            raise InputError(path, number, f"the line has over {MAX_LINE:,} characters")
        yield number, line


def suffix(path: str | Path) -> str:
    """The file's extension in lower case, looking past .gz."""
    return Path(str(path).lower().removesuffix(".gz")).suffix


def bare_line(line: str) -> str:
    """Drop the line end, and the byte-order mark that joining two files leaves at the start."""
    return line.rstrip("\r\n").removeprefix("\ufeff")


def read_lines(path: str | Path) -> Iterator[tuple[int, str]]:
    """Yield (line number, line without its line end)."""
    with open_text(path) as stream:
        for number, line in numbered_lines(stream, path):
            yield number, bare_line(line)


@contextmanager
def atomic_write(path: str | Path) -> Iterator[BinaryIO]:
    """Write beside `path` and rename on success, so a failure leaves an existing file untouched."""
    path = Path(path)
    if path.is_dir():
        raise InputError(path, None, "this is a folder; name a file to write")
    if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
        with path.open("wb") as stream:
            yield stream
        return
    path = Path(os.path.realpath(path))  # write through a link
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with partial.open("wb") as stream:
            if path.exists():
                shutil.copymode(path, partial)
            yield stream
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def open_output(path: str | Path) -> Iterator[BinaryIO]:
    """Like `atomic_write`, with `-` for standard output, and gzip for a name that ends in .gz."""
    if str(path) == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    with atomic_write(path) as stream:
        if str(path).lower().endswith(".gz"):
            packed: Any = gzip.GzipFile("", "wb", 4, stream, mtime=0)
            with packed:
                yield packed
        else:
            yield stream
