"""Label Studio's JSON and JSON-MIN exports, and tasks that hold only predictions."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ..fields import NOT_FETCHED, is_address, text_key
from ..records import GoldSpan, LabelledText, Source, excerpt
from .json_shapes import (
    base_record,
    expect,
    identifier,
    mention,
    objects,
    quoting_field,
    region_keys,
    task_key,
)

BOOKKEEPING = ("id", "annotator", "annotation_id", "created_at", "updated_at", "lead_time")
_Rows = Iterable[tuple[int, Any]]


class _Task(NamedTuple):
    line: int
    data: dict[str, Any]
    # By the name of the tag that shows their text, or in JSON-MIN of the tag that made them.
    # None if nobody has labelled the task.
    mentions: dict[str, list[GoldSpan]] | None
    classified: bool = False  # it has an answer about the whole text


def _labels(source: Source, line: int, region: dict[str, Any]) -> list[Any]:
    """None for a choice or a comment. Of a taxonomy's path, the top level is the label."""
    if "paragraphlabels" in region:
        raise source.error(line, "this region lies in <Paragraphs>; only <Text> projects are read")
    labels = region.get("labels", region.get("hypertextlabels"))
    if labels is not None:
        return expect(source, line, labels, list, "labels") or [None]
    paths = expect(source, line, region.get("taxonomy", []), list, "taxonomy")
    tops = [path[0] if isinstance(path, list) and path else path for path in paths]
    return [top for index, top in enumerate(tops) if top not in tops[:index]]


def _mentions(
    source: Source, line: int, regions: list[tuple[str, dict[str, Any]]]
) -> dict[str, list[GoldSpan]]:
    found = defaultdict(list)
    regions = [(name, region) for name, region in regions if "start" in region]
    places = [(r["start"], r.get("end"), r.get("text")) for _, r in regions]
    labelled = [place for place, (_, r) in zip(places, regions) if "labels" in r]
    for place, (name, region) in zip(places, regions):
        if "labels" not in region and place in labelled:  # it describes a labelled region
            continue
        for label in _labels(source, line, region):
            if isinstance(region["start"], str) and not region["start"].isdecimal():
                cause = "this region is placed by XPath; only <Text> projects are read"
                raise source.error(line, cause)
            found[name].append(mention(source, line, {**region, "label": label}))
    return found


def text_field(data: dict[str, Any], spans: list[GoldSpan], known: str | None) -> str | None:
    """A project names its text field freely: it is the one that holds the quoted mentions."""
    texts = {k: v for k, v in data.items() if isinstance(v, str) and k not in BOOKKEEPING}
    if found := quoting_field(texts, spans, known):
        return found
    if known in data:
        return known
    return next(iter(texts)) if len(texts) == 1 else None


def _chosen(source: Source, line: int, task: Any, done: list[dict[str, Any]]) -> dict[str, Any]:
    """The annotation marked as ground truth, or else the newest, or else the last."""
    truths = [one for one in done if one.get("ground_truth")]
    times = [str(one.get("updated_at") or one.get("created_at") or "") for one in done]
    newest = max(range(len(done)), key=lambda index: (times[index], index))
    if len(done) > 1:
        which = "the ground truth" if truths else "the newest" if any(times) else "the last"
        detail = f"task {excerpt(task)} has {len(done)} annotations"
        source.note(line, "several annotations", detail, f"took {which}")
    return truths[0] if truths else done[newest]


def _full_task(source: Source, line: int, task: dict[str, Any]) -> _Task:
    data = {"id": task["id"], **task["data"]} if "id" in task else task["data"]
    key = next((key for key in ("annotations", "completions") if key in task), "predictions")
    done = objects(source, line, task.get(key), key)
    done = [one for one in done if not (one.get("was_cancelled") or one.get("skipped"))]
    if not done:
        return _Task(line, data, None)
    results = _chosen(source, line, task.get("id"), done).get("result")
    regions = [
        (
            str(result.get("to_name", "")),
            {**expect(source, line, result["value"], dict, "value"), "score": result.get("score")},
        )
        for result in objects(source, line, results, "result")
        if "value" in result
    ]
    classified = any("start" not in value for _, value in regions)
    return _Task(line, data, _mentions(source, line, regions), classified)


def _short_task(source: Source, line: int, rows: list[dict[str, Any]]) -> _Task:
    """JSON-MIN has a row for each annotation of a task."""
    task = _chosen(source, line, rows[0].get("id"), rows)
    keys = region_keys(task)
    data = {key: value for key, value in task.items() if key not in keys}
    if not keys and not task.get("annotation_id"):
        return _Task(line, data, None)
    regions = [(key, region) for key in keys for region in objects(source, line, task[key], key)]
    return _Task(line, data, _mentions(source, line, regions))


def _tasks(source: Source, rows: _Rows) -> Iterator[_Task]:
    grouped: dict[Any, tuple[int, list[dict[str, Any]]]] = {}
    for number, (line, row) in enumerate(rows):
        with source.row():
            row = expect(source, line, row, dict, "a task")
            shared = row.get("annotation_id") and task_key(row.get("id"))
            texts = (v for k, v in row.items() if isinstance(v, str) and k not in BOOKKEEPING)
            key = (shared, max(texts, key=len, default="")) if shared else number
            grouped.setdefault(key, (line, []))[1].append(row)
    for line, group in grouped.values():
        with source.row():
            if isinstance(group[0].get("data"), dict):
                yield _full_task(source, line, group[0])
            else:
                yield _short_task(source, line, group)


def _fields(tasks: list[_Task]) -> dict[str, str | None]:
    """The key in the data that each tag's regions lie in. A tag need not be named after it."""
    votes: dict[str, Counter[str]] = defaultdict(Counter)
    for _, data, mentions, _ in tasks:
        for name, spans in (mentions or {}).items():
            guess = name if isinstance(data.get(name), str) else "text"
            quoted, key = quoting_field(data, spans, guess), text_field(data, spans, guess)
            votes[name].update({key: 1000 if quoted else 1} if key else {})
    return {name: max(count, key=count.__getitem__, default=None) for name, count in votes.items()}


def _task_records(
    source: Source, task: _Task, fields: dict[str, str | None], linked: bool
) -> Iterator[LabelledText]:
    """A record for each field that the project labels. `linked`: its tasks hold addresses."""
    line, data, mentions, _ = task
    labelled = list(dict.fromkeys(filter(None, fields.values())))
    asked = source.options.text_field
    if len(labelled) > 1:
        action = "read only the one that was named" if asked else "each is a document"
        detail = f"the regions lie in {' and '.join(map(repr, labelled))}"
        source.note_once(None, "several text fields", detail, action)
    keys = [asked] if asked else [key for key in labelled if key in data]
    if len(labelled) < 2 and not asked:
        spans = [span for spans in (mentions or {}).values() for span in spans]
        known = text_field(data, spans, next(iter(labelled), None))
        keys = [known or text_key(data, None, source.path, line)]
    for key in keys:
        record = base_record(source, line, data, (), key)
        record.id = identifier(data.get("id"))
        for name, spans in (mentions or {}).items():
            if len(labelled) < 2 or (fields[name] or keys[0]) == key:
                record.spans += spans
        quoted = quoting_field({key: record.text}, record.spans, None)
        if is_address(record.text) and (record.spans or linked) and not quoted:
            advice = f"Put the text in place of {excerpt(record.text)}"
            raise source.error(line, f"the field {key!r} {NOT_FETCHED}. {advice}")
        if record.text or len(keys) == 1:
            record.document = f"{source.path} {line} {record.id}" if len(keys) > 1 else None
            yield record


def read_tasks(source: Source, rows: _Rows) -> Iterator[LabelledText]:
    tasks = list(_tasks(source, rows))
    fields = _fields(tasks)
    linked = all(any(is_address(str(value)) for value in task.data.values()) for task in tasks)
    for task in tasks:
        if task.classified and not fields:
            detail = f"task {excerpt(task.data.get('id'))} is classified, and no task has a region"
            source.note(task.line, "ignored", detail, "left out")
            continue
        if task.mentions is None:
            detail = f"task {excerpt(task.data.get('id'))} was skipped or has no annotation"
            source.note(task.line, "unlabelled", detail, "left out")
            continue
        with source.row():
            yield from _task_records(source, task, fields, linked)


def read(source: Source) -> Iterator[LabelledText]:
    return read_tasks(source, source.json())
