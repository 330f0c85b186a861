"""Rasa NLU data: YAML and Markdown with [text](entity) in the examples, and the older JSON."""

import json
import re
import warnings
from collections.abc import Iterator
from typing import Any

import srsly

from ..._files import peek
from ..._tables.json_values import MAX_DEPTH
from ..records import GoldSpan, LabelledText, Source, excerpt
from .json_shapes import base_record, expect, looks_like_json, mentions, objects

_ENTITY = re.compile(
    r"\[([^\[\]]+)\](?:\(([^:()]+)(?::[^()]*)?\)|(\{[^{}]*\})|(\[\s*\{[^\[\]]*\}\s*\]))"
)
_YAML_NAME = r"([^\s,\[\]{}][^\s,:\[\]{}]*)"
_ITEM = re.compile(r"\s*[-*+]\s*(.+)")


def _labels(source: Source, line: int, found: re.Match[str]) -> list[str]:
    if found[2]:
        return [found[2]] if found[2].strip() else _no_entity(source, line, found)
    try:
        notes = json.loads(found[4] or f"[{found[3]}]")
    except (ValueError, RecursionError):
        return _no_entity(source, line, found)
    labels = [note.get("entity") if isinstance(note, dict) else None for note in notes]
    named = [label for label in labels if isinstance(label, str) and label.strip()]
    return named if named == labels else _no_entity(source, line, found)


def _no_entity(source: Source, line: int, found: re.Match[str]) -> list[str]:
    raise source.error(line, f"cannot read the entity's name in {excerpt(found[0])}")


def _example(source: Source, line: int, marked: str, intent: Any) -> LabelledText:
    record = LabelledText("", [], source.path, line, fields={"intent": intent})
    at = 0
    for found in _ENTITY.finditer(marked):
        start = len(record.text) + found.start() - at
        record.text += marked[at : found.start()] + found[1]
        end, at = len(record.text), found.end()
        record.spans += [GoldSpan(start, end, label) for label in _labels(source, line, found)]
    record.text += marked[at:]
    return record


def _read_markdown(source: Source, lines: list[str]) -> Iterator[LabelledText]:
    intent = None
    comments = re.compile(r"<!--.*?(?:-->|\Z)", re.S)
    plain = comments.sub(lambda found: "\n" * found[0].count("\n"), "\n".join(lines))
    for number, line in enumerate(plain.split("\n"), 1):
        if line.startswith("##"):
            kind, _, name = line.lstrip("# ").partition(":")
            intent = name.strip() if kind.strip() == "intent" else None
        elif intent is not None and (item := _ITEM.match(line)):
            with source.row():
                yield _example(source, number, item[1].strip(), intent)


def _yaml_examples(source: Source, block: dict[str, Any]) -> Iterator[str]:
    examples = block.get("examples")
    if isinstance(examples, str):
        yield from (line.strip().removeprefix("-").strip() for line in examples.split("\n"))
        return
    for item in [] if examples is None else expect(source, None, examples, list, "examples"):
        text = item.get("text") if isinstance(item, dict) else item
        yield expect(source, None, text, str, "an example").strip()


def _read_yaml(source: Source, lines: list[str]) -> Iterator[LabelledText]:
    content = "\n".join(lines)
    # Aliases let a few lines stand for gigabytes, and Rasa's own files have none.
    anchors = set(re.findall(f"&{_YAML_NAME}", content))
    for alias in re.finditer(rf"\*{_YAML_NAME}", content):
        if alias[1] in anchors:
            line = content.count("\n", 0, alias.start()) + 1
            raise source.error(line, "YAML aliases are not read; write the examples out")
    if deep := re.search(rf"(?:[\[{{] *){{{MAX_DEPTH}}}", content):
        line = content.count("\n", 0, deep.start()) + 1
        raise source.error(line, f"the YAML is nested over {MAX_DEPTH} levels deep")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            data = srsly.yaml_loads(content)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        cause = " ".join(str(error).split())[:200]
        raise source.error(int(place[1]) if place else None, cause) from None
    if not isinstance(data, dict) or "nlu" not in data:
        raise source.error(None, "found no nlu section")
    at = 0
    for block in objects(source, None, data["nlu"], "nlu"):
        for marked in filter(None, _yaml_examples(source, block) if "intent" in block else ()):
            start = marked.partition("\n")[0]
            at = next((i for i in range(at, min(at + 500, len(lines))) if start in lines[i]), at)
            with source.row():
                yield _example(source, at + 1, marked, str(block["intent"]))
            at += 1


def _read_json(source: Source) -> Iterator[LabelledText]:
    for line, value in source.json():
        value = expect(source, line, value, dict, "the file")
        data = expect(source, line, value.get("rasa_nlu_data"), dict, "rasa_nlu_data")
        for key in "common_examples", "entity_examples":
            for example in objects(source, line, data.get(key), key):
                with source.row():
                    record = base_record(source, line, example, ["entities"])
                    record.spans = mentions(source, line, example.get("entities") or [])
                    yield record


def read(source: Source) -> Iterator[LabelledText]:
    with source.open() as stream:
        if looks_like_json(peek(stream)):
            return _read_json(source)
    lines = [line for _, line in source.lines()]
    is_yaml = any(line.startswith("nlu:") for line in lines)
    if not is_yaml and any(re.match(r"## *intent *:", line) for line in lines):
        return _read_markdown(source, lines)
    return _read_yaml(source, lines)
