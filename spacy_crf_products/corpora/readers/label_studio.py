"""Label Studio's JSON and JSON-MIN exports, and tasks that hold only predictions."""

from collections.abc import Iterator
from typing import Any

from ..._tables import read_json
from ..fields import text_key
from ..records import GoldSpan, LabelledText, Source, excerpt
from .json_shapes import base_record, expect, identifier, mention, objects, region_keys

_BOOKKEEPING = ("id", "annotator", "annotation_id", "created_at", "updated_at", "lead_time")


def _region_mentions(source: Source, line: int, region: dict[str, Any]) -> list[GoldSpan]:
    if "start" not in region:  # a choice or a comment about the whole text
        return []
    labels = region.get("labels", region.get("hypertextlabels"))
    if labels is None:  # a choice or a comment about a region that has a result of its own
        return []
    if isinstance(region["start"], str) and not region["start"].isdecimal():
        raise source.error(line, "this region is placed by XPath; only <Text> projects are read")
    labels = expect(source, line, labels, list, "labels")
    return [mention(source, line, {**region, "label": label}) for label in labels or [None]]


def text_field(data: dict[str, Any], spans: list[GoldSpan], known: str | None) -> str | None:
    """A project names its text field freely: it is the one that holds the quoted mentions."""
    texts = {k: v for k, v in data.items() if isinstance(v, str) and k not in _BOOKKEEPING}
    holding = [
        key
        for key, text in texts.items()
        if spans and all(text[m.start : m.end] == m.quoted for m in spans)
    ]
    if holding:
        return known if known in holding else holding[0]
    if known in data:
        return known
    return next(iter(texts)) if len(texts) == 1 else None


def _chosen_results(source: Source, line: int, task: dict[str, Any]) -> list[dict[str, Any]] | None:
    """The results of the annotation marked as ground truth, or else of the last one."""
    key = next((key for key in ("annotations", "completions") if key in task), "predictions")
    done = objects(source, line, task.get(key), key)
    done = [one for one in done if not (one.get("was_cancelled") or one.get("skipped"))]
    if not done:
        return None
    chosen = next((one for one in done if one.get("ground_truth")), done[-1])
    if len(done) > 1:
        action = "took the ground truth" if chosen.get("ground_truth") else "took the last"
        detail = f"task {excerpt(task.get('id'))} has {len(done)} {key}"
        source.note(line, "several annotations", detail, action)
    return objects(source, line, chosen.get("result"), "result")


def _task(source: Source, line: int, task: Any) -> tuple[dict[str, Any], list[GoldSpan] | None]:
    """A task's data, and its mentions, which are None if nobody has labelled it."""
    task = expect(source, line, task, dict, "a task")
    if isinstance(task.get("data"), dict):
        data = {"id": task["id"], **task["data"]} if "id" in task else task["data"]
        results = _chosen_results(source, line, task)
        if results is None:
            return data, None
        regions = [
            {**expect(source, line, result["value"], dict, "value"), "score": result.get("score")}
            for result in results
            if "value" in result
        ]
    else:
        keys = region_keys(task)
        data = {key: value for key, value in task.items() if key not in keys}
        if not keys and not task.get("annotation_id"):
            return data, None
        regions = [region for key in keys for region in objects(source, line, task[key], key)]
    return data, [m for region in regions for m in _region_mentions(source, line, region)]


def read(source: Source) -> Iterator[LabelledText]:
    tasks = [(line, *_task(source, line, task)) for line, task in read_json(source.path)]
    known = next(
        (k for _, data, spans in tasks if spans and (k := text_field(data, spans, "text"))), None
    )
    for line, data, spans in tasks:
        if spans is None:
            detail = f"task {excerpt(data.get('id'))} was skipped or has no annotation"
            source.note(line, "unlabelled", detail, "left out")
            continue
        key = source.options.text_field
        if key is None:
            key = text_field(data, spans, known) or text_key(data, None, source.path, line)
            data = {
                "text" if name == key else name: v
                for name, v in data.items()
                if name == key or name != "text"
            }
        record = base_record(source, line, data, ())
        record.spans, record.id = spans, identifier(data.get("id"))
        yield record
