"""More training text, from the text that there is or from other corpora.

What they make is trained on and never calibrated on, and stays in the fold of its source.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from ...errors import SettingError
from ...lexicon.files import read_word_list
from ..samples import Sample, TokenSpan, samples_of

Made = Iterator[tuple[int, Sample]]
_STYLES: dict[str, Callable[[str], str]] = {
    "lower": str.lower,
    "upper": str.upper,
    "title": str.title,
}


def _check_weight(weight: float) -> None:
    if not weight > 0:
        raise SettingError(f"An augmenter's weight must be above 0, not {weight}.")


def recased(sample: Sample, style: str) -> Sample:
    """The same tokens in another case."""
    doc, restyle = sample.doc, _STYLES[style]
    orths, spaces = doc.to_array(["ORTH", "SPACY"]).T.tolist()
    words = {orth: restyle(doc.vocab.strings[orth]) for orth in set(orths)}
    copy = Doc(doc.vocab, [words[orth] for orth in orths], list(map(bool, spaces)))
    kept: Any = [name for name in ("TAG", "POS", "LEMMA", "MORPH") if doc.has_annotation(name)]
    kept += ["SENT_START"] * doc.has_annotation("SENT_START")
    values: Any = doc.to_array(kept) if kept else None
    return replace(sample, doc=copy.from_array(kept, values) if kept else copy)


@dataclass(frozen=True)
class CaseNoise:
    """Copies in another case: of all texts with a mention, and of a `share` of the rest, which
    weigh that much more so that mentions stay as rare as they were.
    """

    style: str = "lower"
    weight: float = 0.5
    share: float = 1.0

    def __post_init__(self) -> None:
        _check_weight(self.weight)
        if self.style not in _STYLES or not 0 < self.share <= 1:
            raise SettingError(f"style is one of {', '.join(_STYLES)}, and share is in (0, 1].")

    def __call__(self, nlp: Language, samples: Sequence[Sample], rng: np.random.Generator) -> Made:
        for i, sample in enumerate(samples):
            share = 1.0 if sample.mentions else self.share
            if rng.random() < share:
                weight = sample.weight * self.weight / share
                yield i, replace(recased(sample, self.style), weight=weight)


def with_names(sample: Sample, names: dict[TokenSpan, Doc], start: int, end: int) -> Sample:
    """Tokens `start` to `end` of a sample, which cut no mention, with some mentions replaced."""
    doc, words, spaces = sample.doc, list[str](), list[bool]()
    unknown, mentions, at = list[bool](), list[TokenSpan](), start

    def take(source: Doc, lo: int, hi: int, doubt: Iterable[bool]) -> None:
        tokens = list(source[lo:hi])
        words.extend(token.text for token in tokens)
        spaces.extend(bool(token.whitespace_) for token in tokens)
        unknown.extend(doubt)

    for mention in sorted(m for m in sample.mentions if start <= m[0] < end):
        first, stop, label = mention
        take(doc, at, first, sample.unknown[at:first])
        source, lo, hi = (
            (names[mention], 0, len(names[mention])) if mention in names else (doc, first, stop)
        )
        mentions.append((len(words), len(words) + hi - lo, label))
        take(source, lo, hi, [False] * (hi - lo))
        spaces[-1], at = bool(doc[stop - 1].whitespace_), stop
    take(doc, at, end, sample.unknown[at:end])
    return Sample(Doc(doc.vocab, words, spaces), mentions, np.array(unknown, bool), sample.weight)


def _around(sample: Sample, mention: TokenSpan, reach: int) -> tuple[int, int]:
    start, end = max(mention[0] - reach, 0), min(mention[1] + reach, len(sample.doc))
    for first, stop, _ in sample.mentions:
        start, end = first if first < start < stop else start, stop if first < end < stop else end
    return start, end


@dataclass(frozen=True)
class MentionReplacement:
    """For each mention, `copies` excerpts in which a name from a catalogue takes its place."""

    catalogue: str | Sequence[str]
    label: str | None = None
    copies: int = 2
    weight: float = 0.3

    def __post_init__(self) -> None:
        _check_weight(self.weight)

    def __call__(self, nlp: Language, samples: Sequence[Sample], rng: np.random.Generator) -> Made:
        names = [re.sub(r"[\s|]+", " ", name).strip() for name in read_word_list(self.catalogue)]
        for i, sample in enumerate(samples):
            for mention in (m for m in sample.mentions if self.label in (None, m[2])):
                for pick in rng.integers(len(names), size=self.copies):
                    name = {mention: nlp.tokenizer(names[pick])}
                    made = with_names(sample, name, *_around(sample, mention, 12))
                    yield i, replace(made, weight=made.weight * self.weight)


@dataclass(frozen=True)
class ExtraCorpus:
    """Another corpus, at a weight of its own."""

    corpus: Callable[[Language], Iterable[Example]]
    weight: float = 1.0

    def __post_init__(self) -> None:
        _check_weight(self.weight)

    def __call__(self, nlp: Language, samples: Sequence[Sample], rng: np.random.Generator) -> Made:
        for sample in samples_of(self.corpus(nlp)):
            yield -1, replace(sample, weight=sample.weight * self.weight)
