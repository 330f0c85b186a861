"""Checking the shape of untrusted JSON, and recognising a tool by the shape of its records."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

from ..._tables import column_key, read_json
from ..fields import text_of
from ..offsets import well_formed
from ..records import GoldSpan, LabelledText, Source, excerpt

START_KEYS = ("start", "start_offset", "start_char", "char_start", "begin", "startoffset")
END_KEYS = ("end", "end_offset", "end_char", "char_end", "stop", "endoffset")
LABEL_KEYS = ("label", "labels", "entity", "entity_type", "entity_group", "type", "tag", "class")
WORD_KEYS = ("tokens", "words")
TAG_KEYS = ("ner_tags", "ner", "tags", "labels", "ner_labels", "bio_tags")
DOCCANO_KEYS = ("entities", "label", "labels", "annotations")
_WRAPPERS = ("examples", "annotations", "data", "rows", "records")
_Kind = TypeVar("_Kind")
_NAMES: dict[type, str] = {dict: "an object", list: "a list", str: "a string"}


def looks_like_json(head: str) -> bool:
    return bool(re.match(r'\s*(?:\{\s*"|\[\s*(?:\{\s*"|\[\s*"|"[^\n]*",))', head))


def first_key(value: Mapping[str, Any], keys: Sequence[str]) -> str | None:
    return next((key for key in keys if key in value), None)


def unwrap(value: Any) -> list[Any] | None:
    """The records inside {"examples": [...]} and its like."""
    if isinstance(value, dict) and not any(column_key(key) == "text" for key in value):
        for key in _WRAPPERS:
            items = value.get(key)
            if isinstance(items, list) and format_of(next(filter(None, items), None)):
                return items
    return None


def _is_region(value: Any) -> bool:
    return isinstance(value, dict) and "labels" in value and "start" in value


def region_keys(value: Mapping[str, Any]) -> list[str]:
    """The keys under which a Label Studio JSON-MIN task has labelled regions."""
    return [k for k, v in value.items() if isinstance(v, list) and v and _is_region(v[0])]


def format_of(value: Any) -> str | None:
    """The format that a record is in, or None if it shows no labels."""
    if isinstance(value, list):
        paired = len(value) == 2 and isinstance(value[1], dict) and "entities" in value[1]
        return "pairs" if paired else None
    if not isinstance(value, dict):
        return None
    for key, format in ("TextItem", "cprod1"), ("rasa_nlu_data", "rasa"), ("ents", "jsonl"):
        if key in value:
            return format
    if "paragraphs" in value:
        return "spacy-json"
    if isinstance(value.get("data"), dict):
        return "label-studio"
    if region_keys(value):
        return "label-studio"
    if "annotation_id" in value:  # JSON-MIN, but a task with regions must confirm it
        return None
    words, tags = (value.get(first_key(value, keys) or "") for keys in (WORD_KEYS, TAG_KEYS))
    if (
        isinstance(words, list)
        and isinstance(tags, list)
        and all(isinstance(tag, str | int) for tag in tags)
    ):
        return "tokens"
    if "spans" in value or "answer" in value:
        return "prodigy"
    if items := unwrap(value):
        return format_of(next(filter(None, items)))
    return "doccano" if span_list_key(value) else None


def span_list_key(value: Mapping[str, Any]) -> str | None:
    """The key of a doccano record's spans. A list of strings there classifies the whole text."""
    keys = [
        key
        for key in DOCCANO_KEYS
        if isinstance(value.get(key), list) and not any(isinstance(v, str) for v in value[key])
    ]
    return max(keys, key=lambda key: bool(value[key]), default=None)


def values(source: Source) -> Iterator[tuple[int, Any]]:
    for line, value in read_json(source.path):
        for item in unwrap(value) or [value]:
            yield line, item


def expect(source: Source, line: int | None, value: Any, kind: type[_Kind], what: str) -> _Kind:
    if not isinstance(value, kind):
        raise source.error(line, f"{what} should be {_NAMES[kind]}, and is {excerpt(value)}")
    return value


def objects(source: Source, line: int | None, value: Any, what: str) -> list[dict[str, Any]]:
    """A list of objects, which may be absent."""
    items = [] if value is None else expect(source, line, value, list, what)
    return [expect(source, line, item, dict, f"each of {what}") for item in items]


def offset(source: Source, line: int | None, value: Any) -> int:
    """An offset, which a spreadsheet may have turned into "12", 12.0, "12,00" or "1.2E+01"."""
    given = str(value).strip()
    if re.fullmatch(r"[1-9]\d{0,2}(?:[,. \xa0\u202f]\d{3})+", given) and isinstance(value, str):
        if given.endswith(".000"):
            raise source.error(line, f"the offset {given} could have decimals or thousands")
        given = re.sub(r"\D", "", given)  # an offset has no decimals, so these are thousands
    if re.fullmatch(r"[-+]?\d{1,9}(?:[.,]\d{1,15})?(?:[eE]\+?0?\d)?", given):
        number = float(given.replace(",", "."))
        if number.is_integer():
            return int(number)
    raise source.error(line, f"{excerpt(value)} is not an offset")


def mention(source: Source, line: int | None, value: Any) -> GoldSpan:
    """A mention from [start, end, label], or from an object with any of the usual keys."""
    quoted = score = None
    if isinstance(value, list | tuple) and len(value) >= 3:
        start, end, label = value[:3]
    elif isinstance(value, dict):
        keyed = {column_key(str(key)): item for key, item in value.items()}
        start, end, label = (
            keyed.get(first_key(keyed, keys) or "") for keys in (START_KEYS, END_KEYS, LABEL_KEYS)
        )
        quoted, score = keyed.get("text"), keyed.get("confidence", keyed.get("score"))
    else:
        start = end = label = None
    if isinstance(label, list) and len(label) == 1:
        label = label[0]
    named = isinstance(label, str | int) and not isinstance(label, bool) and str(label).strip()
    if start is None or end is None or not named:
        raise source.error(line, f"a mention needs a start, an end and a label: {excerpt(value)}")
    return GoldSpan(
        offset(source, line, start),
        offset(source, line, end),
        str(label),
        well_formed(quoted) if isinstance(quoted, str) else None,
        line,
        confidence=float(score) if isinstance(score, int | float) and 0 <= score <= 1 else None,
    )


def mentions(source: Source, line: int | None, value: Any) -> list[GoldSpan]:
    items = expect(source, line, list(value) if isinstance(value, tuple) else value, list, "spans")
    return [mention(source, line, item) for item in items]


def identifier(value: Any) -> str | int | None:
    if isinstance(value, str):
        return well_formed(value)
    return value if isinstance(value, int) and abs(value) < 2**63 else None


def unknown_stretches(source: Source, line: int | None, value: Any) -> list[tuple[int, int]]:
    """The [start, end] pairs under the key `unknown`, which our own writers add."""
    stretches = []
    for pair in value if isinstance(value, list) else ():
        if not isinstance(pair, list) or len(pair) != 2:
            raise source.error(line, f"unknown should hold [start, end], not {excerpt(pair)}")
        stretches.append((offset(source, line, pair[0]), offset(source, line, pair[1])))
    return stretches


def base_record(
    source: Source, line: int, value: dict[str, Any], used: Sequence[str]
) -> LabelledText:
    """A record with an object's text, id and other fields, and no mentions yet."""
    key, text = text_of(value, source.options.text_field, source.path, line)
    own = {key, "unknown", "rejected", *used}
    return LabelledText(
        text,
        [],
        source.path,
        line,
        identifier(value.get("id")),
        unknown=unknown_stretches(source, line, value.get("unknown")),
        rejected=mentions(source, line, r) if isinstance(r := value.get("rejected"), list) else [],
        fields={name: item for name, item in value.items() if name not in own},
        foreign_offsets=True,
    )
