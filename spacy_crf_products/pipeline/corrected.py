"""`products.corrections` for what a recogniser predicts on Docs."""

from collections.abc import Sequence

import numpy as np
from spacy.tokens import Doc

from ..model.recogniser import ScoredSpans
from ..products.corrections import Corrections
from ..text.mentions import Mention


def listed_label(labels: Sequence[str]) -> str:
    """The label of a name of `always` that has none of its own."""
    return labels[0] if len(labels) == 1 else "PRODUCT"


def corrected(
    corrections: Corrections, docs: Sequence[Doc], labels: Sequence[str], found: ScoredSpans
) -> tuple[list[str], ScoredSpans]:
    """A listed name that is only part of a token takes the whole token."""
    texts, mentions, raw = [doc.text for doc in docs], [list[Mention]() for _ in docs], {}
    for (d, first, last, label), confidence, score in zip(*(part.tolist() for part in found)):
        span = docs[d][first:last]
        start, end = span.start_char, span.end_char
        mentions[d].append(Mention(start, end, labels[label], texts[d][start:end], confidence))
        raw[d, mentions[d][-1]] = score
    numbers = {label: n for n, label in enumerate(labels)}
    rows, scores = list[tuple[int, int, int, int]](), []
    for d, own in enumerate(corrections.apply(texts, mentions, listed_label(labels))):
        for mention in own:
            whole = docs[d].char_span(mention.start, mention.end, alignment_mode="expand")
            if whole is not None and not (rows and rows[-1][0] == d and rows[-1][2] > whole.start):
                rows.append(
                    (d, whole.start, whole.end, numbers.setdefault(mention.label, len(numbers)))
                )
                scores.append((mention.confidence, raw.get((d, mention), 1.0)))
    spans = np.array(rows, np.int64).reshape(-1, 4)
    return list(numbers), ScoredSpans(spans, *np.array(scores).reshape(-1, 2).T)
