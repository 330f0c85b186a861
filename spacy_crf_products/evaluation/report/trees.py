"""Gold and found entity trees side by side, laid out for drawing."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from ...text.forest import CrossingSpans, children_of, in_tree_order
from ..records import ScoredSpan, ScoredText, keys

_SHOWN = 60, 12  # the most wrong trees, and right ones
_LONGEST = 60  # characters of one stretch of text
_DEEPEST = 32


def _stretches(record: ScoredText) -> Iterator[tuple[int, int]]:
    """The stretches that the mentions of both sides cover, with overlapping ones joined."""
    start = end = 0
    for mention in sorted(record.gold + record.predicted, key=lambda m: m.key):
        if mention.start >= end:
            yield from [(start, end)] if end else []
            start = mention.start
        end = max(end, mention.end)
    yield from [(start, end)] if end else []


def _drawn(
    text: str, start: int, end: int, mentions: Sequence[ScoredSpan], other: Sequence[ScoredSpan]
) -> list[dict[str, Any]]:
    """Nested `parts`: each is plain `text`, or a node with parts of its own."""
    by_key, agreed = {mention.key: mention for mention in mentions}, set(keys(other))
    spans = in_tree_order(by_key)
    children = children_of(spans)

    def parts(lo: int, hi: int, inner: list[int], depth: int) -> Iterator[dict[str, Any]]:
        inner = inner if depth < _DEEPEST else []
        edges = [lo, *(edge for i in inner for edge in spans[i][:2]), hi]
        for place, (a, b) in enumerate(pairwise(edges)):
            if place % 2:
                i = inner[place // 2]
                node = by_key[spans[i]]._asdict() | {"agreed": spans[i] in agreed}
                yield node | {"parts": list(parts(a, b, children[i], depth + 1))}
            elif words := text[a:b].strip():
                yield {"text": words if len(words) <= _LONGEST else f"{words[:_LONGEST]}…"}

    return list(parts(start, end, children[-1], 0))


def tree_gallery(records: Sequence[ScoredText]) -> dict[str, Any] | None:
    """The context of `trees.html`, or None if no span has a part."""
    groups: tuple[list[dict[str, Any]], ...] = [], []  # wrong, right
    counts, nested = [0, 0], False
    for number, record in enumerate(records, 1):
        sides = [sorted(side, key=lambda m: -m.start) for side in (record.gold, record.predicted)]
        for start, end in _stretches(record):
            gold, found = (_take(side, end) for side in sides)
            try:
                pair = [_drawn(record.text, start, end, *s) for s in ((gold, found), (found, gold))]
            except CrossingSpans:  # overlapping candidates are no tree
                continue
            if any("parts" in inner for side in pair for p in side for inner in p.get("parts", ())):
                nested, right = True, set(keys(gold)) == set(keys(found))
                counts[right] += 1
                if len(groups[right]) < _SHOWN[right]:
                    groups[right].append({"document": record.id or number, "sides": pair})
    titles = "with an error", "exactly right"
    return {"groups": list(zip(titles, counts, groups))} if nested else None


def _take(backwards: list[ScoredSpan], end: int) -> list[ScoredSpan]:
    """Remove the mentions that start before `end` from a list that has the first one last."""
    taken = []
    while backwards and backwards[-1].start < end:
        taken.append(backwards.pop())
    return taken[::-1]
