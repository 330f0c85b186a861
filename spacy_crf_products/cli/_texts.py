"""The files of text that a command is given, and the rows that it skips in them."""

import argparse
import difflib
import os
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, TypeVar

from .._files import check_encoding, stop_and_advise
from ..errors import CrfProductsError, InputError
from ._outputs import counted

if TYPE_CHECKING:
    from ..corpora.text_tables import TextTable
    from ..corpora.texts import Item

_Part = TypeVar("_Part")
_EXTENSIONS = [
    "txt",
    "json",
    "jsonl",
    "ndjson",
    "csv",
    "tsv",
    "spacy",
    "parquet",
    "gz",
    "bz2",
    "xz",
    "zst",
    "zip",
    "tar",
    "xls",
    "xlsx",
]
# These count only as they are spelt: a near miss, such as .com or .js, is often part of a name.
_OTHER_EXTENSIONS = re.compile(
    "docx?|pdf|rtf|od[ts]|md|html?|xml|ya?ml|log|dat|text|jl|eml|mbox|xls[mb]|pq|arrow|feather"
    "|conllu?|tgz|7z|rar|sql|sqlite|db"
)
_PATH = re.compile(
    r"(?:\.{0,2}|~)/\S+"  # from the root, the home or the working folder
    r"|[\w./-]+/"
    r"|[a-z_]{3,}(?:/[a-z0-9_=.*-]{3,})+"  # but not PS3/PS4 or and/or
    r"|(?:[A-Za-z]:[\\/]|\\\\\w|\.{1,2}\\).*|[\w.-]+(?:\\[\w.*-]+)+\\?"  # Windows
    r"|(?:s3a?|gs|hdfs|file|abfss?)://\S+"
)
_SENTENCE_WORDS = frozenset(
    ["i", "you", "it", "is", "was", "are", "as", "to", "in", "the", "a", "an", "this", "that"]
)


class NothingRead(CrfProductsError):
    """Every row of an input was skipped."""


def looks_like_path(given: str) -> bool:
    """Whether an argument that names no file was meant to, and is not a text to tag."""
    words = given.lower().split()
    if not words or _PATH.fullmatch(given):
        return bool(words)
    ending = words[-1].rpartition(".")[2] if "." in words[-1] else ""
    if len(words) > 1:
        return ending in _EXTENSIONS and len(words) <= 6 and _SENTENCE_WORDS.isdisjoint(words)
    if _OTHER_EXTENSIONS.fullmatch(ending) and "://" not in given:
        return True
    # Windows hides extensions, so people leave them off.
    if any(os.path.isfile(f"{given}.{extension}") for extension in _EXTENSIONS):
        return True
    mistyped = difflib.get_close_matches(ending, _EXTENSIONS, cutoff=0.75) or any(
        sorted(ending) == sorted(other) for other in _EXTENSIONS
    )
    parts = PurePath(given).parts
    return bool(mistyped) or (len(parts) > 1 and os.path.isdir(parts[0]))


class TextFiles:
    """Reads as the flags say. With --skip-bad-rows, lists and counts what it cannot read."""

    def __init__(self, args: argparse.Namespace, keep_entities: bool = False) -> None:
        check_encoding(args.encoding)
        self._args, self.rows, self.files = args, 0, 0
        self._keep_entities = keep_entities
        self.longest = sys.maxsize  # characters; a model may have a limit of its own

    def skip(self, error: InputError) -> None:
        from tqdm import tqdm

        if not self._args.skip_bad_rows:
            stop_and_advise(error)
        self.rows += 1
        tqdm.write(f"{error}; skipped", sys.stderr)

    def _settings(self, folder: str | None) -> dict[str, Any]:
        from ..corpora.records import MAX_DOCUMENT

        longest = min(self.longest, MAX_DOCUMENT)
        asked = self._args.text_field
        return {"text_field": asked, "bad_row": self.skip, "folder": folder, "longest": longest}

    def read(self, path: str, folder: str | None = None) -> Iterator["Item"]:
        """`folder` is the one that the file was found under, where it is one of many."""
        from ..corpora.texts import read_texts

        args, settings = self._args, self._settings(folder)
        settings |= {"format": args.format, "encoding": args.encoding}
        settings["keep_entities"] = self._keep_entities
        return self._of_file(lambda: read_texts(path, **settings), folder is not None)

    def tables(self, path: str, folder: str | None, in_folder: bool) -> Iterator["TextTable"]:
        """Of a Parquet file. The partitions under `folder` become columns."""
        from ..corpora.text_tables import read_text_tables

        rows, settings = self._args.batch_size, self._settings(folder)
        return self._of_file(lambda: read_text_tables(path, rows, **settings), in_folder)

    def _of_file(self, read: Callable[[], Iterator[_Part]], in_folder: bool) -> Iterator[_Part]:
        args, last = self._args, None
        try:
            for last in read():
                yield last
        except InputError as error:
            alone = not in_folder and len(args.inputs) == 1
            if "--skip-bad-rows" in error.cause or (alone and last is None):
                raise
            if not args.skip_bad_rows:
                stop_and_advise(error)
            self.files += 1
            what = "the file" if last is None else "the rest of the file"
            print(f"{error}; skipped {what}", file=sys.stderr)

    @property
    def skipped(self) -> int:
        return self.rows + self.files

    def report(self) -> None:
        counts = [(self.rows, "bad row"), (self.files, "bad file")]
        if self.skipped:
            print(f"skipped {' and '.join(counted(*c) for c in counts if c[0])}", file=sys.stderr)
