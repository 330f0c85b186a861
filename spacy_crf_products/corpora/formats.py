"""The table of labelled formats, and telling which one a file is in."""

import importlib
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from .._files import open_bytes, open_text, suffix
from .._tables import read_json
from ..errors import InputError, SettingError
from .readers import brat, conll, cprod1, inline_tags, json_shapes, table
from .records import LabelledText, Problem, Report, Source

# format -> module.function in `readers`
FORMATS = {
    "brat": "brat.read",
    "conll": "conll.read",
    "conllu": "conllu.read",
    "cprod1": "cprod1.read",
    "csv": "table.read",
    "doccano": "span_lists.read_doccano",
    "docbin": "docbin.read",
    "inline": "inline.read",
    "inline-tags": "inline_tags.read",
    "jsonl": "span_lists.read_jsonl",
    "label-studio": "label_studio.read",
    "pairs": "pairs.read",
    "prodigy": "span_lists.read_prodigy",
    "rasa": "rasa.read",
    "spacy-json": "token_lists.read_spacy_json",
    "tokens": "token_lists.read_tokens",
}
_PYTHON_PAIRS = re.compile(r"""^(?:\w+ *(?::[^=\n]+)?= *)?\[\s*(?:#.*\s*)?\(\s*["']""", re.M)
_RASA = re.compile(r"^(?:nlu: *(?:#.*)?$|## *intent *:)", re.M)


class UnknownFormat(InputError):
    """A file in which no labels were recognised."""


def reader(format: str) -> Callable[[Source], Iterator[LabelledText]]:
    module, function = FORMATS[format].split(".")
    return getattr(importlib.import_module(f"{__package__}.readers.{module}"), function)


def is_docbin(path: str | Path) -> bool:
    with open_bytes(path) as blocks:
        return next(blocks)[:2] == b"\x78\x9c" or suffix(path) == ".spacy"


def detect(path: Path) -> str:
    """Name a file's format from its content."""
    if is_docbin(path):
        return "docbin"
    if brat.is_brat(path):
        return "brat"
    with open_text(path) as stream:
        head = re.sub(r"\r\n?", "\n", stream.read(1 << 16))
    if not head.strip():
        raise UnknownFormat(path, None, "the file is empty")
    named_json = suffix(path) in (".json", ".jsonl", ".ndjson")
    if suffix(path) == ".py" or _PYTHON_PAIRS.search(head):
        return "pairs"
    if named_json or json_shapes.looks_like_json(head):
        for _, value in read_json(path):
            if format := json_shapes.format_of(value):
                return format
        cause = "found no labels in this JSON: no key such as spans, ents, entities or ner_tags"
        raise UnknownFormat(path, None, cause)
    if _RASA.search(head):
        return "rasa"
    if table.has_offsets(path):
        return "csv"
    if inline_tags.has_tags(head) and "{{" not in head and not conll.is_conll(head, strict=True):
        return "inline-tags"
    if re.search(r"^1(?:\t[^\t\n]*){9}$", head, re.M) and not conll.is_conll(head, strict=True):
        return "conllu"
    # A short file of sentences can pass for columns, if they end in a word like E-mail.
    if conll.is_conll(head, strict=bool(re.search(r"\{\{[^{}\n\t]+\}\}", head))):
        return "conll"
    with open_text(path) as stream:
        if any("{{" in block for block in iter(lambda: stream.read(1 << 20), "")):
            return "inline"
    raise UnknownFormat(
        path,
        None,
        "cannot tell the format: found no column of tags such as B-PRODUCT, no header with start, "
        f"end and label, and no {{{{name}}}}. Name the format, one of {', '.join(FORMATS)}",
    )


def visible_files(folder: Path) -> list[Path]:
    """The files under a folder, in order, without hidden ones and markers such as _SUCCESS."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.is_file()
        and not any(
            part.startswith((".", "_SUCCESS", "__MACOSX", "~$"))
            for part in path.relative_to(folder).parts
        )
    )


def labelled_files(path: Path, format: str | None, report: Report) -> list[tuple[Path, str]]:
    """The (file, format) pairs to read for a file or folder."""
    if format is not None and format not in FORMATS:
        raise SettingError(f"there is no format {format!r}; choose from {', '.join(FORMATS)}")
    if not path.is_dir():
        return [(path, format or detect(path))]
    files = [
        file
        for file in visible_files(path)
        if not (brat.is_companion(file) or cprod1.is_companion(file))
    ]
    found, unread = {}, {}
    for file in files:
        try:
            found[file] = format or detect(file)
        except UnknownFormat as error:
            unread[file] = error.cause.partition(". Name")[0]
    for file, cause in unread.items():
        if "inline" in found.values() and suffix(file) == ".txt":
            found[file] = "inline"  # examples without a product have no braces
        else:
            report(Problem(str(file), None, "unread file", cause, "left out"))
    if not found:
        raise InputError(path, None, "the folder holds no labelled file")
    return sorted(found.items())
