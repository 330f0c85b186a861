"""Labelled text, as training sees it."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from spacy.tokens import Doc
from spacy.training import Example

from ..text.docs import IOB_BEGIN, IOB_INSIDE, IOB_MISSING

TokenSpan = tuple[int, int, str]


@dataclass(frozen=True)
class Sample:
    """`doc` is what the model reads. Tokens in no mention and not `unknown` are outside."""

    doc: Doc
    mentions: Sequence[TokenSpan]
    unknown: np.ndarray  # bool[tokens]
    weight: float = 1.0
    rejected: Sequence[TokenSpan] = ()  # spans known to be wrong, as they stand


Augmenter = Callable[[Sequence[Sample], np.random.Generator], Iterable[tuple[int, Sample]]]
"""Makes more samples, each with the index of the sample it derives from (-1 for none)."""


def entity_tokens(iob: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the entities of an ENT_IOB array start and end. A blocked token looks like one."""
    breaks = np.append(np.flatnonzero(iob != IOB_INSIDE), len(iob))
    opens = np.flatnonzero(iob[breaks[:-1]] == IOB_BEGIN)
    return breaks[opens], breaks[opens + 1]


def sample_of(gold: Doc, doc: Doc | None = None) -> Sample:
    """The entities of `gold`, as labels for `doc` (itself by default), which has its tokens."""
    iob, kind = gold.to_array(["ENT_IOB", "ENT_TYPE"]).T
    unknown, mentions = iob == IOB_MISSING, []
    starts, ends = entity_tokens(iob)
    labels: list[str] = [gold.vocab.strings[i] for i in kind[starts].tolist()]
    for start, end, label in zip(starts.tolist(), ends.tolist(), labels):
        if label and label != "-" and not label.startswith("!"):
            mentions.append((start, end, label))
        else:
            unknown[start:end] = True
    return Sample(gold if doc is None else doc, mentions, unknown)


def _realigned(example: Example, gold: Sample, lost: list[str]) -> Sample:
    """Carry labels over to other tokens. What does not fit them becomes unknown."""
    onto = example.alignment.y2x
    unknown, mentions = np.zeros(len(example.predicted), bool), []
    for token in np.flatnonzero(gold.unknown).tolist():
        unknown[onto[token]] = True
    for start, end, label in gold.mentions:
        tokens = [t for i in range(start, end) for t in onto[i].tolist()]
        if not tokens:
            continue
        span, text = (
            example.predicted[min(tokens) : max(tokens) + 1],
            example.reference[start:end].text,
        )
        if "".join(span.text.split()).lower() == "".join(text.split()).lower():
            mentions.append((span.start, span.end, label))
        else:
            unknown[span.start : span.end] = True
            lost.append(f"{text!r} in {span.text!r}")
    return Sample(example.predicted, mentions, unknown)


def samples_of(
    examples: Iterable[Example], read: Callable[[Doc, Doc], Sample] = sample_of
) -> list[Sample]:
    samples, lost = [], list[str]()
    for example in examples:
        doc, gold = example.predicted, example.reference
        if len(doc) == len(gold) and (doc.to_array("ORTH") == gold.to_array("ORTH")).all():
            samples.append(read(gold, doc))
        else:
            samples.append(_realigned(example, read(gold, gold), lost))
    if lost:
        warnings.warn(
            f"{len(lost)} labelled mentions cut through a token, so their tokens are treated as "
            f"unknown: {'; '.join(lost)}",
            stacklevel=2,
        )
    return samples
