"""The table of labelled formats, and telling which one a file is in."""

import importlib
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NoReturn

from .._files import is_archive, is_litter, notify_once, open_bytes, open_text, suffix
from .._tables import read_json
from ..errors import InputError, SettingError
from .readers import brat, conll, cprod1, inline_tags, json_shapes, table
from .records import LabelledText, Options, Problem, Report, Source

# format -> module.function in `readers`
FORMATS = {
    "brat": "brat.read",
    "conll": "conll.read",
    "conllu": "conllu.read",
    "cprod1": "cprod1.read",
    "csv": "table.read",
    "dataturks": "span_lists.read_dataturks",
    "doccano": "span_lists.read_doccano",
    "docbin": "docbin.read",
    "gliner": "token_lists.read_gliner",
    "ground-truth": "span_lists.read_ground_truth",
    "inline": "inline.read",
    "inline-tags": "inline_tags.read",
    "jsonl": "span_lists.read_jsonl",
    "label-studio": "label_studio.read",
    "pairs": "pairs.read",
    "prodigy": "span_lists.read_prodigy",
    "rasa": "rasa.read",
    "spacy-json": "token_lists.read_spacy_json",
    "tokens": "token_lists.read_tokens",
    "webanno": "webanno.read",
}
_PYTHON_PAIRS = re.compile(r"""^(?:\w+ *(?::[^=\n]+)?= *)?\[\s*(?:#.*\s*)?\(\s*["']""", re.M)
_XML_TOOLS = {"<xmi:XMI": "INCEpTION or WebAnno (UIMA XMI)", "<GateDocument": "GATE"}
_MARKER = re.compile(
    r"_(?:SUCCESS|(?:common_|spark_)?metadata|temporary|started|committed|delta_log)"
)
_MOST_FAULTS = 1000
ARCHIVE = "zip"  # in place of a format: a file that is read as a folder
_RASA = re.compile(r"^(?:nlu: *(?:#.*)?$|## *intent *:)", re.M)


class UnknownFormat(InputError):
    """A file in which no labels were recognised."""


def reader(format: str) -> Callable[[Source], Iterator[LabelledText]]:
    module, function = FORMATS[format].split(".")
    return getattr(importlib.import_module(f"{__package__}.readers.{module}"), function)


def is_docbin(path: str | Path) -> bool:
    with open_bytes(path) as blocks:
        return next(blocks, b"")[:2] == b"\x78\x9c" or suffix(path) == ".spacy"


def _ignore(error: InputError) -> None:
    """A bad row is for the reader to report."""


def _refuse_tool(path: Path, tool: str) -> NoReturn:
    advice = "export it as CoNLL, or as JSON Lines with text and spans of start, end and label"
    raise InputError(path, None, f"this is an export of {tool}, which is not read; {advice}")


def _json_format(path: Path, encoding: str | None) -> str:
    faults: list[InputError] = []
    for _, value in read_json(path, encoding, faults.append):
        format, tool = json_shapes.format_of(value), json_shapes.unread_tool(value)
        if tool and format in (None, "doccano"):
            _refuse_tool(path, tool)
        if format:
            return format
        if len(faults) > _MOST_FAULTS:
            break
    cause = "found no labels in this JSON: no key such as spans, ents, entities or ner_tags"
    raise faults[0] if faults else UnknownFormat(path, None, cause)


def detect(path: Path, encoding: str | None = None) -> str:
    """Name a file's format from its content."""
    if is_docbin(path):
        return "docbin"
    if brat.is_brat(path):
        return "brat"
    with open_text(path, encoding, _ignore) as stream:
        head = re.sub(r"\r\n?", "\n", stream.read(1 << 16))
    if not head.strip():
        raise UnknownFormat(path, None, "the file is empty")
    if head.lstrip().startswith("#FORMAT=WebAnno TSV"):
        return "webanno"
    for mark, tool in _XML_TOOLS.items():
        if head.lstrip().startswith("<") and mark in head[:2000]:
            _refuse_tool(path, tool)
    named_json = suffix(path) in (".json", ".jsonl", ".ndjson")
    if suffix(path) == ".py" or _PYTHON_PAIRS.search(head):
        return "pairs"
    if named_json or json_shapes.looks_like_json(head):
        return _json_format(path, encoding)
    if _RASA.search(head):
        return "rasa"
    if re.match(r"\W*File\W+(?:Line\W+)?Begin Offset\W+End Offset", head):
        _refuse_tool(path, "Amazon Comprehend")
    if table.has_offsets(path, encoding):
        return "csv"
    if inline_tags.has_tags(head) and "{{" not in head and not conll.is_conll(head, strict=True):
        return "inline-tags"
    if re.search(r"^1(?:\t[^\t\n]*){9}$", head, re.M) and not conll.is_conll(head, strict=True):
        return "conllu"
    # A short file of sentences can pass for columns, if they end in a word like E-mail.
    if conll.is_conll(head, strict=bool(re.search(r"\{\{[^{}\n\t]+\}\}", head))):
        return "conll"
    with open_text(path, encoding, _ignore) as stream:
        if any("{{" in block for block in iter(lambda: stream.read(1 << 20), "")):
            return "inline"
    raise UnknownFormat(
        path,
        None,
        "cannot tell the format: found no column of tags such as B-PRODUCT, no header with start, "
        f"end and label, and no {{{{name}}}}. Name the format, one of {', '.join(FORMATS)}",
    )


def visible_files(folder: Path) -> list[Path]:
    """The files under a folder, in order, without those whose names start with a dot or _."""
    files = []
    for path in sorted(filter(Path.is_file, folder.rglob("*"))):
        parts = path.relative_to(folder).parts
        if any(map(is_litter, parts)):
            continue
        marked = next((p for p in parts if p.startswith("_") and "=" not in p), None)
        if marked is None:
            files.append(path)
        elif not _MARKER.match(marked):
            notify_once(path, f"left out, as {marked!r} starts with _; name the file to read it")
    return files


def labelled_files(path: Path, options: Options, report: Report) -> list[tuple[Path, str]]:
    """The (file, format) pairs to read for a file or folder."""
    format = options.format
    if format is not None and format not in FORMATS:
        raise SettingError(f"there is no format {format!r}; choose from {', '.join(FORMATS)}")
    if is_archive(path):
        return [(path, ARCHIVE)]
    if not path.is_dir():
        return [(path, format or detect(path, options.encoding))]
    files = [
        file
        for file in visible_files(path)
        if not (brat.is_companion(file) or cprod1.is_companion(file))
    ]
    found, unread = {}, {}
    for file in files:
        try:
            found[file] = ARCHIVE if is_archive(file) else format or detect(file, options.encoding)
        except UnknownFormat as error:
            unread[file] = error.cause.partition(". Name")[0]
        except InputError as error:
            Source(str(file), options, report).bad_row(error)
    for file, cause in unread.items():
        if "inline" in found.values() and suffix(file) == ".txt":
            found[file] = "inline"  # examples without a product have no braces
        else:
            report(Problem(str(file), None, "unread file", cause, "left out"))
    if not found:
        raise InputError(path, None, "the folder holds no labelled file")
    return sorted(found.items())
