"""Spans that nest: who is whose parent, and which label goes outside when two share a span."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from graphlib import TopologicalSorter

from ..errors import ModelError
from ..metrics import LabelledSpan

TREE_KEY = "entity_tree"
"""The span group of every node, a parent before its children."""


class CrossingSpans(ModelError):
    """Two spans overlap and neither holds the other."""

    def __init__(self, first: LabelledSpan, second: LabelledSpan) -> None:
        super().__init__(first, second)
        self.first, self.second = first, second

    def __str__(self) -> str:
        return f"the spans {self.first} and {self.second} cross"


def in_tree_order(spans: Iterable[LabelledSpan], order: Sequence[str] = ()) -> list[LabelledSpan]:
    """Each span once, parents first. Equal spans follow `order`, or else stay as they came."""
    rank = {label: i for i, label in enumerate(order)}
    return sorted(dict.fromkeys(spans), key=lambda s: (s[0], -s[1], rank.get(s[2], 0)))


def parents_of(spans: Sequence[LabelledSpan]) -> list[int]:
    """The index of each span's parent, or -1. The spans are in tree order."""
    parents, around = [], list[int]()
    for i, (start, end, _) in enumerate(spans):
        while around and spans[around[-1]][1] <= start:
            around.pop()
        if around and spans[around[-1]][1] < end:
            raise CrossingSpans(spans[around[-1]], spans[i])
        parents.append(around[-1] if around else -1)
        around.append(i)
    return parents


def children_of(spans: Sequence[LabelledSpan]) -> list[list[int]]:
    """The indexes of each span's children, and last those of the spans without a parent."""
    children: list[list[int]] = [[] for _ in range(len(spans) + 1)]
    for i, parent in enumerate(parents_of(spans)):
        children[parent].append(i)
    return children


def _reachable(edges: dict[str, list[str]], label: str) -> Iterator[str]:
    seen, waiting = {label}, [label]
    while waiting:
        yield (label := waiting.pop())
        waiting += [other for other in edges[label] if other not in seen]
        seen.update(edges[label])


def nesting_order(forests: Iterable[Sequence[LabelledSpan]]) -> list[str]:
    """Every label, those that tend to hold others first.

    Pairs of labels are settled one by one, from the most frequent (parent, child) pair down, and
    a pair that contradicts the earlier ones is passed over.
    """
    votes: Counter[tuple[str, str]] = Counter()
    labels: set[str] = set()
    for forest in forests:
        spans = in_tree_order(forest)
        labels.update(label for _, _, label in spans)
        votes.update((spans[p][2], s[2]) for s, p in zip(spans, parents_of(spans)) if p >= 0)
    outside: dict[str, list[str]] = defaultdict(list, {label: [] for label in sorted(labels)})
    for (parent, child), _ in votes.most_common():
        if child not in _reachable(outside, parent):
            outside[child].append(parent)
    return list(TopologicalSorter(outside).static_order())
