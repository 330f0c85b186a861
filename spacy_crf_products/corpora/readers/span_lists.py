"""JSON records with a text and a list of spans: our own output, and that of most tools."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from ...errors import InputError
from ..fields import NOT_FETCHED
from ..nesting import flattened
from ..records import LabelledText, Source, Tokens, excerpt
from .json_shapes import (
    DOCCANO_KEYS,
    base_record,
    expect,
    ground_truth_jobs,
    mention,
    mentions,
    objects,
    quoting_field,
    span_list_key,
    task_key,
    values,
)
from .tagged import locate_words

_SAMPLE = 1000  # records in which to look for a mention that shows which field is the text
# Prodigy's yes-or-no views ask about one span, and say nothing of the rest of the text.
_BINARY_VIEWS = ("ner", "spans")
_MANUAL_VIEWS = ("ner_manual", "spans_manual")
_MIXED_VIEWS = ("blocks", "relations")  # about spans if the task has tokens to mark
_Find = Callable[[dict[str, Any]], str | None]


def _labelled_field(source: Source, sample: list[tuple[int, Any]], find: _Find) -> str | None:
    """The field that the mentions quote: `tag --text-field` keeps the others beside it."""
    for line, value in sample:
        if isinstance(value, dict) and (key := find(value)) and value[key]:
            with suppress(InputError):
                if found := quoting_field(value, mentions(source, line, value[key]), "text"):
                    return found
    return None


def _read(source: Source, find: _Find) -> Iterator[LabelledText]:
    rest = values(source)
    sample = list(islice(rest, _SAMPLE))
    known = _labelled_field(source, sample, find)
    for line, value in chain(sample, rest):
        with source.row():
            value = expect(source, line, value, dict, "a record")
            if "text" not in value and isinstance(value.get("data"), str):  # some doccano versions
                value = {"text" if name == "data" else name: item for name, item in value.items()}
            key = find(value)
            used = [key or "", *(name for name in DOCCANO_KEYS if value.get(name) == [])]
            record = base_record(source, line, value, used, known)
            if key is None or value[key] is None:
                detail = f"{excerpt(record.text)} has no span list"
                source.note(line, "unlabelled", detail, "left out")
                continue
            listed = value[key]
            if source.options.nested and record.fields.get("tree") is not None:
                listed = list(flattened(record.fields.pop("tree")))
            record.spans = mentions(source, line, listed)
            yield record


def read_jsonl(source: Source) -> Iterator[LabelledText]:
    return _read(source, lambda value: "ents" if "ents" in value else None)


def read_doccano(source: Source) -> Iterator[LabelledText]:
    return _read(source, span_list_key)


def _tokens(value: Any, text: str) -> Tokens | None:
    if not isinstance(value, list) or not value:
        return None
    words = [token.get("text") if isinstance(token, dict) else token for token in value]
    strings = [word for word in words if isinstance(word, str)]
    offsets = locate_words(strings, text)
    return None if offsets is None else Tokens(offsets)


def _why_left_out(value: dict[str, Any], view: Any, answer: str) -> str | None:
    """Why a Prodigy task says nothing about its text's spans, if it does not."""
    manual = view in _MANUAL_VIEWS or (
        view in _MIXED_VIEWS and ("tokens" in value or "spans" in value)
    )
    if view is not None and view not in _BINARY_VIEWS and not manual:
        return f"was asked in the view {excerpt(view)}, which is not about spans"
    if view is None and value.keys().isdisjoint(("spans", "tokens")):
        for key in (key for key in ("label", "options", "accept") if key in value):
            return f"has {key!r} and no spans, so it classifies the whole text"
    if "_input_hash" in value and value.keys().isdisjoint(("answer", "spans")):
        return "has no answer"
    # Where spans are marked freely, `reject` throws out the example and not its spans.
    if answer == "ignore" or (answer == "reject" and (manual or not value.get("spans"))):
        return f"has the answer {answer}"
    return None


def _prodigy_record(source: Source, line: int, value: dict[str, Any]) -> LabelledText | None:
    record = base_record(source, line, value, ("spans", "tokens", "answer", "_view_id"))
    answer, view = value.get("answer", "accept"), value.get("_view_id")
    view = value.get("view_id") if view == "review" else view
    if answer not in ("accept", "reject", "ignore"):
        raise source.error(line, f"the answer {excerpt(answer)} is not accept, reject or ignore")
    if why := _why_left_out(value, view, answer):
        source.note(line, "ignored", f"{excerpt(record.text)} {why}", "left out")
        return None
    for span in objects(source, line, value.get("spans"), "spans"):
        found = mention(source, line, span)
        verdict = span.get("answer", answer)
        if verdict == "ignore":
            source.note(line, "ignored", f"the span {excerpt(span)}", "its tokens are unknown")
            record.unknown.append(found[:2])
        else:
            (record.rejected if verdict == "reject" else record.spans).append(found)
    if answer == "reject" or view in _BINARY_VIEWS:
        record.only_spans_are_known()
    record.task = task_key(value.get("_input_hash"))
    record.id = record.task if record.id is None else record.id
    if record.task is None and view in _BINARY_VIEWS:
        record.task = ""  # the text alone joins its answers
    record.tokens = _tokens(value.get("tokens"), record.text)
    return record


def read_prodigy(source: Source) -> Iterator[LabelledText]:
    for line, value in values(source):
        with source.row():
            value = expect(source, line, value, dict, "a record")
            if record := _prodigy_record(source, line, value):
                yield record


def _dataturks_doubt(metadata: Any) -> str | None:
    """Why an item's labels cannot be trusted, if the export says so."""
    for key, doubts in ("status", ("notdone", "skipped")), ("evaluation", ("incorrect",)):
        if isinstance(metadata, dict) and str(metadata.get(key)).lower() in doubts:
            return f"has the {key} {metadata[key]}"
    return None


def read_dataturks(source: Source) -> Iterator[LabelledText]:
    """The end of a mention is its last character."""
    for line, value in values(source):
        with source.row():
            value = expect(source, line, value, dict, "a record")
            record = base_record(source, line, value, ("annotation", "extras"), "content")
            if value.get("annotation") is None:
                detail = f"{excerpt(record.text)} has no annotation"
                source.note(line, "unlabelled", detail, "left out")
                continue
            if why := _dataturks_doubt(value.get("metadata")):
                source.note(line, "ignored", f"{excerpt(record.text)} {why}", "left out")
                continue
            for item in objects(source, line, value["annotation"], "annotation"):
                labels = (
                    item["label"] if isinstance(item.get("label"), list) else [item.get("label")]
                )
                for point in objects(source, line, item.get("points"), "points"):
                    for label in labels or [None]:
                        found = mention(source, line, {**point, "label": label or "?"})
                        found = found._replace(end=found.end + 1)
                        if label:
                            record.spans.append(found)
                        else:
                            action = "its tokens are unknown"
                            source.mention_problem(record, found, "no label", action)
                            record.unknown.append(found[:2])
            yield record


def read_ground_truth(source: Source) -> Iterator[LabelledText]:
    """A SageMaker manifest. Each job of a chain adds a key, so the last is the newest."""
    for line, value in values(source):
        with source.row():
            value = expect(source, line, value, dict, "a record")
            if "source" not in value and "source-ref" in value:
                raise source.error(line, f"'source-ref' {NOT_FETCHED}")
            jobs = ground_truth_jobs(value)
            used = [*jobs, *(name for name in value if name.endswith("-metadata"))]
            record = base_record(source, line, value, used, "source")
            if not jobs:
                source.note(
                    line, "unlabelled", f"no job labelled {excerpt(record.text)}", "left out"
                )
                continue
            if len(jobs) > 1:
                detail = f"the jobs are {', '.join(map(excerpt, jobs))}"
                source.note_once(None, "several annotations", detail, "took the last")
            record.spans = mentions(source, line, value[jobs[-1]]["annotations"]["entities"])
            yield record
