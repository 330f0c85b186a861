"""Bytes to text, and text to numbered lines."""

import codecs
import io
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from ..errors import InputError, SettingError
from .notices import BadRow, notify_once, stop
from .unpacking import BLOCK, LONG_BLOCK, open_bytes

MAX_LINE = 20_000_000  # characters
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old Office file; save it as .xlsx, CSV or plain text",
    b"%PDF-": "a PDF file; save it as plain text",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"GIF89a": "an image",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"Rar!\x1a": "a RAR archive; unpack it first",
    b"SQLite format 3\0": "an SQLite database; export the table as CSV",
    b"PAR1\x15": "a Parquet file, which is read only for texts to tag; save it as CSV or JSON",
    b"ARROW1\0": "an Arrow or Feather file; save it as Parquet, CSV or JSON",
}
_WIDE = ["utf_16", "utf_32", "utf_16_le", "utf_16_be"]
_NAME_IT = "save the file as UTF-8, or give --encoding"
# A byte that did not decode, or five accented letters in a row, which are another script.
_UNDECODED = "[\0\udc80-\udcff]"
_FAULT = re.compile(_UNDECODED)
_FAULT_IF_GUESSED = re.compile(f"{_UNDECODED}|([À-ÿ])(?!\\1)[À-ÿ]{{4}}")


def _plain_share(text: str) -> float:
    return len(re.findall("[\t-~]", text)) / max(len(text), 1)


def _detect(block: bytes) -> str:
    """Of the documented encodings that can read a block, the one that gives the most ASCII.

    The library's own ranking takes the UTF-8 of "5 €" for Windows-1252.
    """
    from charset_normalizer import from_bytes

    wide = b"\0" in block or block[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    if wide:  # one of the two ends between characters
        samples = [block[: len(block) // 2 * 2 - cut] for cut in (0, 2)]
    elif len(block) >= LONG_BLOCK:
        samples = [block.rstrip(bytes(range(0x80, 0xC0)))[:-1]]
    else:
        samples = [block]
    names = _WIDE if wide else ["utf_8", "cp1252"]
    readings = [
        (match.bom, share, match.encoding != "cp1252", match.encoding)
        for sample in samples
        for match in from_bytes(
            sample, cp_isolation=names, threshold=math.inf, preemptive_behaviour=False
        )
        if (share := _plain_share(str(match))) > 1 / 8 or match.bom or not wide
    ]
    return max(readings)[-1] if readings else "utf_8"


def _is_mostly_utf8(block: bytes) -> bool:
    plain = len(block.decode("ascii", "ignore"))
    return 2 * (len(block.decode("utf-8", "ignore").encode()) - plain) > len(block) - plain


class _Utf8(io.RawIOBase):
    """Blocks as a stream of UTF-8. The first that is not ASCII settles an unnamed encoding."""

    def __init__(
        self, path: str | Path, blocks: Iterator[bytes], encoding: str | None, bad_row: BadRow
    ) -> None:
        self._path, self._blocks, self._bad_row = path, blocks, bad_row
        self._encoding, self._guessed = encoding, False
        self._decoder: codecs.IncrementalDecoder | None = None
        self._line, self._started, self._rest = 1, False, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._rest:
            self._rest = memoryview(next(filter(None, map(self._transcode, self._blocks)), b""))
            if not self._rest and self._decoder and self._decoder.getstate()[0]:
                self._decoder = None
                self._refuse(self._line, "the file ends in the middle of a character")
        size = min(len(buffer), len(self._rest))
        buffer[:size] = self._rest[:size]
        self._rest = self._rest[size:]
        return size

    def _refuse(self, line: int, cause: str) -> None:
        self._bad_row(InputError(self._path, line, cause))

    def _transcode(self, block: bytes) -> bytes:
        first, self._started = not self._started, True
        if first:
            self._refuse_binary(block)
            if block.startswith(codecs.BOM_UTF8):  # so one --encoding serves a mixed folder
                self._encoding = "utf_8"
        if self._encoding is None and (not block.isascii() or (first and b"\0" in block)):
            self._encoding = _detect(block)
            if self._encoding == "cp1252" and _is_mostly_utf8(block):
                self._encoding = "utf_8"  # with a damaged line, which is reported below
            self._guessed = self._encoding == "cp1252"
        elif self._guessed and _is_mostly_utf8(block):
            raise InputError(self._path, self._line, "the file mixes UTF-8 with Windows-1252")
        if self._encoding is not None or b"\0" in block:
            text = self._decode(block)
            block = self._encode(text.removeprefix("\ufeff") if first else text)
        self._line += block.count(b"\n")
        return block

    def _refuse_binary(self, head: bytes) -> None:
        for magic, what in _NOT_TEXT.items():
            if head.startswith(magic):
                raise InputError(self._path, None, f"this is not text but {what}")
        if head[257:263] in (b"ustar\0", b"ustar "):
            raise InputError(self._path, None, "this is a tar archive; unpack it first")

    def _decode(self, block: bytes) -> str:
        encoding, fresh = self._encoding or "utf_8", self._decoder is None
        self._decoder = self._decoder or codecs.getincrementaldecoder(encoding)("surrogateescape")
        try:
            text = self._decoder.decode(block)
        except UnicodeError as error:
            raise InputError(self._path, None, f"cannot read the text: {error}") from None
        if self._guessed:
            if found := _FAULT_IF_GUESSED.search(text.replace("\0", " ")):
                line = self._line + text.count("\n", 0, found.start())
                cause = f"the text is neither UTF-8 nor Windows-1252; {_NAME_IT}"
                raise InputError(self._path, line, cause)
            if fresh:
                words = ", ".join(map(repr, re.findall(r"\w{0,15}[^\0-~]\S{0,15}", text)[:3]))
                advice = f"if that is wrong, {_NAME_IT}"
                notify_once(self._path, f"not Unicode, so read as Windows-1252 ({words}); {advice}")
        return text

    def _encode(self, text: str) -> bytes:
        if "\0" not in text:
            with suppress(UnicodeEncodeError):  # a byte that did not decode
                return text.encode()
        if text.count("\0") > text.count("\n") + 8:
            raise InputError(self._path, None, "found NUL bytes; the file is binary or damaged")
        lines = enumerate(re.findall(r"[^\r\n]*(?:\r\n?|\n|\Z)", text), self._line)
        return "".join(self._checked(line, number) for number, line in lines).encode(
            errors="replace"
        )

    def _checked(self, line: str, number: int) -> str:
        """The line, or only its end if it is faulty and may be skipped."""
        found = _FAULT.search(line)
        if found is None:
            return line
        name = codecs.lookup(self._encoding or "utf_8").name.upper()
        cause = f"byte 0x{ord(found[0]) & 0xFF:02x} is not {name}; {_NAME_IT}"
        self._refuse(
            number, "found a NUL byte; the file is binary or damaged" if found[0] == "\0" else cause
        )
        return line[len(line.rstrip("\r\n")) :]


def check_encoding(name: str | None) -> None:
    try:
        "a".encode(name or "utf-8")
    except (LookupError, UnicodeError):
        cause = f"there is no encoding {name!r}; give a name such as utf-8, cp1250 or shift_jis"
        raise SettingError(cause) from None


@contextmanager
def open_text(
    path: str | Path, encoding: str | None = None, bad_row: BadRow = stop
) -> Iterator[TextIO]:
    """Stream a file, or standard input for `-`, as text with its line ends untouched.

    With no `encoding`, reads UTF-8, UTF-16, UTF-32 and Windows-1252. A byte-order mark is dropped.
    A line that does not decode goes to `bad_row`, and is blank if that returns.
    """
    check_encoding(encoding)
    with open_bytes(path) as blocks:
        buffer = io.BufferedReader(_Utf8(path, blocks, encoding, bad_row), BLOCK)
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


def bare_line(line: str) -> str:
    """Drop the line end, and the byte-order mark that joining two files leaves at the start."""
    return line.rstrip("\r\n").removeprefix("\ufeff")


def read_lines(
    path: str | Path, encoding: str | None = None, bad_row: BadRow = stop
) -> Iterator[tuple[int, str]]:
    """Yield (line number, line without its line end)."""
    with open_text(path, encoding, bad_row) as stream:
        for number, line in numbered_lines(stream, path):
            yield number, bare_line(line)
