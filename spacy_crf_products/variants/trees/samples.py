"""Labelled trees, as training sees them: a Sample whose mentions nest."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from spacy.tokens import Doc

from ...errors import ModelError
from ...model.samples import Sample, TokenSpan, sample_of
from ...text.forest import TREE_KEY, CrossingSpans, in_tree_order, parents_of
from .representations import Tree, represent


def nested_sample_of(gold: Doc, doc: Doc | None = None) -> Sample:
    """Like `sample_of`, with the spans of the tree's span group too, less white space at ends."""
    flat = sample_of(gold, doc)
    listed = [(span.start, span.end, span.label_) for span in gold.spans.get(TREE_KEY, ())]
    words, unknown = words_of(gold), flat.unknown
    if TREE_KEY in gold.spans and not gold.has_annotation("ENT_IOB"):
        unknown = np.zeros_like(unknown)
    if not all(label for _, _, label in listed):
        raise ModelError(f"A span in doc.spans[{TREE_KEY!r}] of {gold.text[:80]!r} has no label.")
    mentions = in_tree_order(_to_tokens(_to_words([*listed, *flat.mentions], words), words))
    try:
        parents_of(mentions)
    except CrossingSpans as error:
        first, second = (f"{label} {gold[a:b].text!r}" for a, b, label in error.args)
        raise ModelError(
            f"{first} and {second} cross, in the text that starts {gold.text[:80]!r}. In a tree, "
            "two spans are apart or one holds the other: shorten or remove one."
        ) from None
    return replace(flat, mentions=mentions, unknown=unknown)


def words_of(doc: Doc) -> np.ndarray:
    """The indexes of the tokens that are not white space."""
    return np.flatnonzero(doc.to_array("IS_SPACE") == 0)


def _to_words(mentions: Sequence[TokenSpan], words: np.ndarray) -> list[TokenSpan]:
    edges = np.searchsorted(words, [mention[:2] for mention in mentions]).tolist()
    return [(a, b, mention[2]) for (a, b), mention in zip(edges, mentions) if a < b]


def _to_tokens(mentions: Sequence[TokenSpan], words: np.ndarray) -> list[TokenSpan]:
    return [(int(words[a]), int(words[b - 1]) + 1, label) for a, b, label in mentions]


class Lesson(NamedTuple):
    """What one sample teaches the CRF and the grammar."""

    terminals: Sample
    trees: list[Tree]
    outside_words: int


def lesson_of(sample: Sample, order: Sequence[str], representation: str) -> Lesson:
    """Labels that are not in `order` are left out. A tree with an unknown token is all unknown."""
    words, unknown = words_of(sample.doc), sample.unknown.copy()
    spans = _to_words([mention for mention in sample.mentions if mention[2] in order], words)
    trees = []
    for tree in represent(in_tree_order(spans, order), representation):
        tokens = slice(words[tree.start], words[tree.end - 1] + 1)
        if unknown[tokens].any():
            unknown[tokens] = True
        else:
            trees.append(tree)
    leaves = [leaf for tree in trees for leaf in tree.leaves()]
    tagged = [
        (leaf.start, leaf.end, leaf.symbol.terminal) for leaf in leaves if leaf.symbol.terminal
    ]
    outside = int((~unknown[words]).sum()) - sum(tree.end - tree.start for tree in trees)
    return Lesson(
        replace(sample, mentions=_to_tokens(tagged, words), unknown=unknown), trees, outside
    )
