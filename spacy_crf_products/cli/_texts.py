"""The files of text that a command is given, and the rows that it skips in them."""

import argparse
import difflib
import os
import re
import sys
from collections.abc import Iterator
from pathlib import PurePath
from typing import TYPE_CHECKING

from .._files import check_encoding, stop_and_advise
from ..errors import CrfProductsError, InputError
from ._outputs import counted

if TYPE_CHECKING:
    from ..corpora.texts import Item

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
    mistyped = difflib.get_close_matches(ending, _EXTENSIONS, cutoff=0.75) or any(
        sorted(ending) == sorted(known) for known in _EXTENSIONS
    )
    parts = PurePath(given).parts
    return bool(mistyped) or (len(parts) > 1 and os.path.isdir(parts[0]))


class TextFiles:
    """Reads as the flags say. With --skip-bad-rows, lists and counts what it cannot read."""

    def __init__(self, args: argparse.Namespace, keep_entities: bool = False) -> None:
        check_encoding(args.encoding)
        self._args, self.rows, self.files = args, 0, 0
        self._keep_entities = keep_entities

    def skip(self, error: InputError) -> None:
        from tqdm import tqdm

        if not self._args.skip_bad_rows:
            stop_and_advise(error)
        self.rows += 1
        tqdm.write(f"{error}; skipped", sys.stderr)

    def read(self, path: str, folder: str | None = None) -> Iterator["Item"]:
        """`folder` is the one that the file was found under, where it is one of many."""
        from ..corpora.texts import read_texts

        args, last = self._args, None
        settings = {"format": args.format, "text_field": args.text_field, "encoding": args.encoding}
        settings["keep_entities"] = self._keep_entities
        try:
            for last in read_texts(path, **settings, bad_row=self.skip, folder=folder):
                yield last
        except InputError as error:
            alone = folder is None and len(args.inputs) == 1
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
