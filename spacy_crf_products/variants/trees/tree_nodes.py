"""`span._.tree_node`, and writing a tree to a Doc.

spaCy keys a span's values by its offsets alone, and nodes may share offsets. So the value under one
pair of offsets lists its nodes, each as [label, confidence, parent or None, children]. A parent or
child is [start, end, label] in characters from the node's own start, which stays true when spaCy
cuts or joins Docs.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from spacy.tokens import Doc, Span

from ...text.forest import children_of, parents_of

_NAME = "tree_node"


class TreeNode(NamedTuple):
    """A relative is left out once its tokens are gone: merged, or cut off with `Span.as_doc`."""

    parent: Span | None
    children: list[Span]
    confidence: float


def _key(span: Span) -> Any:
    return "._.", _NAME, span.start_char, span.end_char


def _relatives(span: Span, pointers: Sequence[Sequence[Any]]) -> list[Span]:
    at = span.start_char
    found = (span.doc.char_span(at + a, at + b, label) for a, b, label in pointers if at + a >= 0)
    return [other for other in found if other is not None]


def get_tree_node(span: Span) -> TreeNode | None:
    for label, confidence, parent, children in span.doc.user_data.get(_key(span)) or ():
        if label == span.label_:
            above = _relatives(span, [parent] if parent else [])
            return TreeNode(above[0] if above else None, _relatives(span, children), confidence)
    return None


def set_tree_node(span: Span, stored: Any) -> None:
    """For `Doc.from_json`, which assigns what `Doc.to_json` found under the key."""
    span.doc.user_data[_key(span)] = stored


def register_tree_node() -> None:
    if not Span.has_extension(_NAME):
        Span.set_extension(_NAME, getter=get_tree_node, setter=set_tree_node)
    if not Doc.has_extension(_NAME):  # for `to_json` on a Doc without nodes
        Doc.set_extension(_NAME, default=None)


def link_nodes(spans: Sequence[Span], scores: Sequence[float], earlier: Sequence[Span]) -> None:
    """Store the relatives of spans that are in tree order, in place of an `earlier` tree's."""
    for span in earlier:
        span.doc.user_data.pop(_key(span), None)
    nodes = [(span.start_char, span.end_char, span.label_) for span in spans]

    def pointer(origin: int, i: int) -> list[Any]:
        start, end, label = nodes[i]
        return [start - origin, end - origin, label]

    for span, (at, _, label), score, parent, children in zip(
        spans, nodes, scores, parents_of(nodes), children_of(nodes)
    ):
        above = None if parent < 0 else pointer(at, parent)
        entry = [label, score, above, [pointer(at, child) for child in children]]
        span.doc.user_data.setdefault(_key(span), []).append(entry)
