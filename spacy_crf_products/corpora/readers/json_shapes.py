"""Checking the shape of untrusted JSON, and recognising a tool by the shape of its records."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

from ..._tables import column_key
from ..fields import choice_made, rival_fields, text_of
from ..offsets import well_formed
from ..records import GoldSpan, LabelledText, Source, excerpt

START_KEYS = ("start", "start_offset", "start_char", "char_start", "begin", "startoffset")
END_KEYS = ("end", "end_offset", "end_char", "char_end", "stop", "endoffset")
LABEL_KEYS = ("label", "labels", "entity", "entity_type", "entity_group", "type", "tag", "class")
WORD_KEYS = ("tokens", "words")
TAG_KEYS = ("ner_tags", "ner", "tags", "labels", "ner_labels", "bio_tags")
DOCCANO_KEYS = ("entities", "label", "labels", "annotations")
_WRAPPERS = ("examples", "annotations", "data", "rows", "records")
_UNREAD_TOOLS = {
    "Labelbox": ("data_row", "projects"),
    "Argilla": ("fields", "responses"),
    "Argilla 1": ("text", "tokens", "annotation", "annotation_agent"),
    "INCEpTION (UIMA CAS JSON)": ("%FEATURE_STRUCTURES",),
    "WebAnno (UIMA JSON)": ("_views", "_referenced_fss"),
    "Vertex AI": ("textSegmentAnnotations",),
    "Google AutoML": ("text_snippet", "annotations"),
    "Azure Language Studio": ("projectFileVersion", "assets"),
    "tagtog": ("annotatable", "anncomplete"),
    "LightTag": ("examples", "schema", "dataset"),
    "Label Studio's target storage": ("task", "result"),
    "UBIAI": ("documentName", "document", "annotation"),
    "Kili": ("jsonResponse",),
    "PubAnnotation": ("text", "denotations"),
}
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
    return (
        isinstance(value, dict) and "start" in value and ("labels" in value or "taxonomy" in value)
    )


def region_keys(value: Mapping[str, Any]) -> list[str]:
    """The keys under which a Label Studio JSON-MIN task has labelled regions."""
    return [k for k, v in value.items() if isinstance(v, list) and v and _is_region(v[0])]


def ground_truth_jobs(value: Mapping[str, Any]) -> list[str]:
    """The keys under which a SageMaker Ground Truth manifest has the spans of a labelling job."""
    return [
        key
        for key, job in value.items()
        if ("source" in value or "source-ref" in value)
        and isinstance(job, dict)
        and isinstance(job.get("annotations"), dict)
        and "entities" in job["annotations"]
    ]


def unread_tool(value: Any) -> str | None:
    """The name of a tool whose export this is a record of, and which has no reader."""
    keys = set(value) if isinstance(value, dict) else set()
    return next((tool for tool, marks in _UNREAD_TOOLS.items() if keys.issuperset(marks)), None)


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
    if "tokenized_text" in value and "ner" in value:
        return "gliner"
    if "content" in value and "annotation" in value:
        return "dataturks"
    if ground_truth_jobs(value):
        return "ground-truth"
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
    for line, value in source.json():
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
    quoted = score = product = None
    if isinstance(value, list | tuple) and len(value) >= 3:
        start, end, label = value[:3]
    elif isinstance(value, dict):
        keyed = {column_key(str(key)): item for key, item in value.items()}
        start, end, label = (
            keyed.get(first_key(keyed, keys) or "") for keys in (START_KEYS, END_KEYS, LABEL_KEYS)
        )
        quoted, score = keyed.get("text"), keyed.get("confidence", keyed.get("score"))
        product = identifier(keyed.get("kb_id", keyed.get("id")))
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
        id=None if product is None else str(product),
    )


def mentions(source: Source, line: int | None, value: Any) -> list[GoldSpan]:
    items = expect(source, line, list(value) if isinstance(value, tuple) else value, list, "spans")
    return [mention(source, line, item) for item in items]


def identifier(value: Any) -> str | int | None:
    if isinstance(value, str):
        return well_formed(value)
    return value if isinstance(value, int) and abs(value) < 2**63 else None


def task_key(value: Any) -> str | None:
    """An id for grouping, which pandas or a spreadsheet may have turned into "7" or 7.0."""
    return (
        re.sub(r"\.0+$", "", str(value).strip()) or None
        if isinstance(value, str | int | float)
        else None
    )


def unknown_stretches(source: Source, line: int | None, value: Any) -> list[tuple[int, int]]:
    """The [start, end] pairs under the key `unknown`, which our own writers add."""
    stretches = []
    for pair in value if isinstance(value, list) else ():
        if not isinstance(pair, list) or len(pair) != 2:
            raise source.error(line, f"unknown should hold [start, end], not {excerpt(pair)}")
        stretches.append((offset(source, line, pair[0]), offset(source, line, pair[1])))
    return stretches


def quoting_field(
    data: Mapping[str, Any], spans: Sequence[GoldSpan], known: str | None
) -> str | None:
    """The field that holds the words which some mentions quote, where they say it does."""
    holding = [
        key
        for key, text in data.items()
        if isinstance(text, str) and spans and all(text[m.start : m.end] == m.quoted for m in spans)
    ]
    return known if known in holding else next(iter(holding), None)


def base_record(
    source: Source, line: int, value: dict[str, Any], used: Sequence[str], known: str | None = None
) -> LabelledText:
    """A record with an object's text, id and other fields, and no mentions yet.

    `known` is the field that the labels have shown to be the text.
    """
    asked = source.options.text_field or (known if known in value else None)
    key, text = text_of(value, asked, source.path, line)
    if not asked and key != "text" and (rivals := rival_fields(value, key, text)):
        action = "the text field option names another"
        source.note_once(None, "several text fields", choice_made(key, rivals), action)
    own = {key, "unknown", "rejected", *used}
    return LabelledText(
        text,
        [],
        source.path,
        line,
        identifier(value.get("id")),
        unknown=unknown_stretches(source, line, value.get("unknown")),
        rejected=mentions(source, line, r) if isinstance(r := value.get("rejected"), list) else [],
        # The offsets are not those of another field called text, so no reader may take it.
        fields={
            f"input_{name}" if column_key(name) == "text" else name: item
            for name, item in value.items()
            if name not in own
        },
        foreign_offsets=True,
    )
