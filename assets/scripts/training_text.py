"""The bundled model's training samples: real text, our own text, and copies typed otherwise."""

import re
import string
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from spacy_crf_products.model.samples import Sample, sample_of
from spacy_crf_products.model.training.augmenters import Made, recased, with_names
from spacy_crf_products.text.name_keys import token_keys
from spacy_crf_products.text.words import Words

from . import word_sources
from .lexicon import FOLDS, Lexicon
from .real_text import DOUBTFUL, Labelled, Mark

FOLD = "fold"
"""The key in `doc.user_data` of the fold whose grades the text meets."""
BLIND = FOLDS + 1
"""In place of a fold: the text meets a lexicon that knows no product."""

_CASES = {"lower": 0.2, "upper": 0.06, "title": 0.08}  # the share of texts that is copied so
_RETYPED = 0.22
_SIGNS = [('"', '"'), ("", "—"), ("#", "")] * 3 + [("'", "'"), ("'", "'"), ("", "'s")]
_COPY_WEIGHT = 0.6
_RECODED = 6  # copies
_CODE = re.compile(r"[A-Z]+-?\d[A-Z\d-]+|\d[\d-]*-[A-Z\d-]{4,}|\d{5,}")
_CODES = "AA000 A0000 AA-0000 00-A000 AAA-00000 A00 A0A0A0 AA00AAA 0000-AA A-000A AAA000 000A00"
_SYMBOLS = {"A": [*string.ascii_uppercase], "0": [*string.digits]}


def _sample(doc: Doc, marks: Iterable[Mark]) -> Sample:
    """A mark that cuts through a token is unknown, as a doubtful one is."""
    unknown, mentions = np.zeros(len(doc), bool), []
    for start, end, label in marks:
        span = doc.char_span(start, end, alignment_mode="expand")
        assert span is not None
        if label == DOUBTFUL or (span.start_char, span.end_char) != (start, end):
            unknown[span.start : span.end] = True
        else:
            mentions.append((span.start, span.end, label))
    return Sample(doc, mentions, unknown)


def real_samples(nlp: Language, labelled: Sequence[Labelled], fold_of: np.ndarray) -> list[Sample]:
    docs = list(nlp.tokenizer.pipe(row.text for row in labelled))  # type: ignore[attr-defined]
    for doc, fold in zip(docs, fold_of.tolist()):
        doc.user_data[FOLD] = fold
    return [_sample(doc, row.marks) for doc, row in zip(docs, labelled)]


def own_samples(nlp: Language, lexicon: Lexicon) -> Iterator[Sample]:
    """Our own text is marked for products alone, so whatever may be a brand is unknown. Our lists
    hold most of its names, so half of it is BLIND, and teaches how an unknown name shows.
    """
    for i, sample in enumerate(map(sample_of, word_sources.own_text(nlp))):
        sample.doc.user_data[FOLD] = BLIND if i % 2 else FOLDS
        keys = token_keys(Words([token.text for token in sample.doc]))
        for start, end, name in lexicon.index.matches(keys, np.array([[0, len(keys)]])):
            sample.unknown[start:end] |= lexicon.chances[FOLDS, name, 1] > 0.15
        for start, end, _ in sample.mentions:
            sample.unknown[start:end] = False
        yield sample


def recoded_copies(nlp: Language, samples: Sequence[Sample], rng: np.random.Generator) -> Made:
    """Our own lines without a product, with other order, flight and fault numbers. Real posts have
    few of those, and only the context tells them from model codes.
    """

    def code() -> Doc:
        forms = str(rng.choice(_CODES.split()))
        return nlp.tokenizer("".join(str(rng.choice(_SYMBOLS.get(form, [form]))) for form in forms))

    for i, sample in enumerate(samples):
        own = sample.doc.user_data[FOLD] >= FOLDS and not sample.mentions
        codes = [(t.i, t.i + 1, "") for t in sample.doc if _CODE.fullmatch(t.text)] if own else []
        for _ in range(_RECODED if codes else 0):
            drawn = {place: code() for place in codes}
            copy = with_names(replace(sample, mentions=codes), drawn, 0, len(sample.doc))
            copy.doc.user_data[FOLD] = FOLDS
            yield i, replace(copy, mentions=[])


def recased_copies(samples: Sequence[Sample], rng: np.random.Generator) -> Made:
    styles = rng.choice([*_CASES, ""], len(samples), p=[*_CASES.values(), 1 - sum(_CASES.values())])
    for i, (sample, style) in enumerate(zip(samples, styles.tolist())):
        if style:
            copy = recased(sample, style)
            copy.doc.user_data.update(sample.doc.user_data)
            yield i, replace(copy, weight=sample.weight * _COPY_WEIGHT)


def _retyped(sample: Sample, rng: np.random.Generator) -> Sample:
    """Signs around half of the names, and of the other words with a capital, so that a sign alone
    makes no name. Now and then a name's words run together, as in a hashtag.
    """
    doc, starts = sample.doc, {start: (end, label) for start, end, label in sample.mentions}
    words, spaces, unknown, mentions, at = list[str](), list[bool](), list[bool](), [], 0
    while at < len(doc):
        end, label = starts.get(at, (at + 1, ""))
        own, text = [(token.text, bool(token.whitespace_)) for token in doc[at:end]], doc[at].text
        chance = 0.5 if label or text[0].isupper() else 0.04 * text.isalpha()
        before, after = _SIGNS[rng.integers(len(_SIGNS))] if rng.random() < chance else ("", "")
        if before == "#" and all(word.isalnum() for word, _ in own):
            own = [("".join(word for word, _ in own), own[-1][1])]
        first = len(words) + bool(before)
        mentions += [(first, first + len(own), label)] if label else []
        if after:
            own[-1:] = [
                (own[-1][0], False),
                (after, own[-1][1] and rng.random() > 0.4 * (after == "—")),
            ]
        own = [(before, False)] * bool(before) + own
        words += [word for word, _ in own]
        spaces += [space for _, space in own]
        unknown += [sample.unknown[at]] * len(own)
        at = end
    copy = Doc(doc.vocab, words, spaces, user_data=dict(doc.user_data))
    return Sample(copy, mentions, np.array(unknown, bool), sample.weight * _COPY_WEIGHT)


def retyped_copies(samples: Sequence[Sample], rng: np.random.Generator) -> Made:
    for i in np.flatnonzero(rng.random(len(samples)) < _RETYPED).tolist():
        yield i, _retyped(samples[i], rng)


def handles(texts: Iterable[str]) -> set[str]:
    """In lower case, every word that some text uses as a handle."""
    found = (re.findall(r"(?<!\w)(?:@|/?u/|/user/)([\w-]{3,})", text) for text in texts)
    return {name.lower() for names in found for name in names}
