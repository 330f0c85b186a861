"""Mentions that nest: from a record to the nodes of a tree, and from a Doc's tree to JSON."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy
from spacy.tokens import Doc, Span

from ..text.forest import TREE_KEY, in_tree_order, parents_of
from .offsets import well_formed
from .records import GoldSpan, LabelledText, Source, describe, excerpt

MAX_DEPTH = 32


def tree_spans(
    record: LabelledText,
    doc: Doc,
    touched: Callable[[int, int], tuple[int, int]],
    unknown: numpy.ndarray,
    source: Source,
) -> tuple[list[Span], list[Span]]:
    """Every node in tree order, and the top-level ones. `touched` maps characters to tokens.

    Longest mention first. One that crosses a node is left out, and its other tokens are unknown.
    Without repairs, the whole entity around a faulty mention is unknown.
    """
    repair = source.options.on_problem == "repair"
    kept: dict[tuple[int, int, str], GoldSpan] = {}
    nodes: list[tuple[int, int, str]] = []
    innermost, depth = numpy.full(len(doc), -1), numpy.zeros(len(doc), int)
    placed = [(*touched(mention.start, mention.end), mention) for mention in record.spans]
    for first, last, mention in sorted(placed, key=lambda p: (p[0] - p[1], p[2].start - p[2].end)):
        node, span = (first, last, well_formed(mention.label)), doc[first:last]
        if node in kept:
            line = mention.line or record.line
            source.note(line, "duplicate", describe(record, mention), "kept once")
            continue
        around = (nodes[i] for i in innermost[[first, last - 1]] if i >= 0)
        if crossed := next((n for n in around if first < n[0] or n[1] < last), None):
            why = f"crosses {describe(record, kept[crossed])}, which no tree allows"
            if kept[crossed].end <= mention.start or mention.end <= kept[crossed].start:
                why = f"shares a token with {describe(record, kept[crossed])}"
            action = "kept that one" if repair else "both are unknown"
            source.mention_problem(record, mention, "crossing", action, why)
            unknown[first:last] = True
            continue
        if (span.start_char, span.end_char) != mention[:2]:
            action = f"widened to {excerpt(span.text)}" if repair else "its entity is unknown"
            source.mention_problem(record, mention, "misaligned", action, "cuts through a token")
            unknown[first:last] |= not repair
        if depth[first] == MAX_DEPTH:
            raise source.error(record.line, f"mentions nest more than {MAX_DEPTH} deep")
        kept[node], innermost[first:last] = mention, len(nodes)
        depth[first:last] += 1
        nodes.append(node)
    nodes, spans, entities, sound = in_tree_order(nodes), [], [], True
    for (first, last, label), parent in zip(nodes, parents_of(nodes)):
        if parent < 0:
            sound = repair or not unknown[first:last].any()
            unknown[first:last] = not sound
        if sound:
            spans.append(Span(doc, first, last, label))
            entities += spans[-1:] if parent < 0 else []
    return spans, entities


def tree_dicts(doc: Doc) -> list[dict[str, Any]]:
    """The top-level nodes of a Doc's tree as JSON, each with its `children`."""
    group = doc.spans[TREE_KEY]
    scores = group.attrs.get("scores", ())
    scores = scores if len(scores) == len(group) else [None] * len(group)
    score_of = {(s.start_char, s.end_char, s.label_): score for s, score in zip(group, scores)}
    nodes, text = in_tree_order(score_of), doc.text if score_of else ""
    made: list[dict[str, Any]] = []
    top: list[dict[str, Any]] = []
    for node, parent in zip(nodes, parents_of(nodes)):
        start, end, label = node
        entry = {"start": start, "end": end, "label": label, "text": text[start:end]}
        made.append(entry | {"confidence": score_of[node], "children": []})
        (top if parent < 0 else made[parent]["children"]).append(made[-1])
    return top


def flattened(nodes: Any) -> Iterator[Any]:
    """The reverse: each node of a JSON tree, parents first. A malformed one is passed on whole."""
    for node in nodes if isinstance(nodes, list) else [nodes]:
        yield node
        if isinstance(node, dict):
            yield from flattened(node.get("children") or [])


def outline_lines(nodes: list[dict[str, Any]], depth: int = 1) -> Iterator[str]:
    """`tree_dicts` for a terminal: a line a node, indented under its parent."""
    for node in nodes:
        score = "" if node["confidence"] is None else f" {node['confidence']:.2f}"
        yield f"{'  ' * depth}{node['label']}{score}: {' '.join(node['text'].split())}"
        yield from outline_lines(node["children"], depth + 1)
