"""Copies of our labelled text, each with the index of its source: other names, other things."""

import re
import string
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import spacy
from spacy.language import Language
from spacy.tokens import Doc

from ..model.samples import Sample
from ..model.training.augmenters import with_names
from . import sources

LABEL = "PRODUCT"
_CODE = re.compile(r"[A-Z]+-?\d[A-Z\d-]+|\d[\d-]*-[A-Z\d-]{4,}|\d{5,}")
_CUT = re.compile(r"\d-\w|\w-\d")
_CODES = "AA000 A0000 AA-0000 00-A000 AAA-00000 A00 A0A0A0 AA00AAA 0000-AA A-000A AAA000 000A00"
_SYMBOLS = {"A": [*string.ascii_uppercase], "0": [*string.digits]}


class Names:
    """Draws names as people type them: with or without the brand, and with other model numbers."""

    def __init__(self, data: Path, nlp: Language, rng: np.random.Generator) -> None:
        self._lists = [sources.own_names(pattern) for pattern in ("well-known", "familiar", "*")]
        self._lists += sources.catalogue_names(data).values()
        self._nlp, self._rng = nlp, rng

    def _other_digits(self, text: str) -> str:
        return re.sub("[1-9]", lambda _: str(self._rng.integers(1, 10)), text)

    def brand(self) -> str:
        names = self._lists[self._rng.choice([0, 2])]
        return names[self._rng.integers(len(names))][0] or "Samsung"

    def draw(self) -> Doc:
        rng = self._rng
        kind = rng.choice(len(self._lists), p=[0.14, 0.28, 0.46, 0.04, 0.03, 0.05])
        brand, name = self._lists[kind][rng.integers(len(self._lists[kind]))]
        words = (self._other_digits(name) if rng.random() < 0.3 else name).split()
        last_is_code = bool(re.search(r"\d", words[-1]) and re.search("[A-Za-z]", words[-1]))
        if rng.random() < (0.55 if kind > 1 else 0.2) or not re.search("[A-Za-z]", name):
            words = [brand, *words]
        elif last_is_code and rng.random() < 0.3:
            words = words[-1:]
        return self._nlp.tokenizer(" ".join(words).strip())


def renamed(samples: Sequence[Sample], names: Names, copies: int) -> Iterator[tuple[int, Sample]]:
    for i, sample in enumerate(samples):
        for _ in range(copies if sample.mentions else 0):
            drawn = {mention: names.draw() for mention in sample.mentions}
            yield i, with_names(sample, drawn, 0, len(sample.doc))


_COLOURS = ("black", "white", "silver", "red", "blue", "grey", "gold", "green", "Black", "White")
_GOODS = (
    "TV phone laptop tablet camera lens monitor receiver speakers headphones router printer fridge "
    "washer dishwasher vacuum drill saw mower guitar amp car truck SUV bike watch shoes PC SSD DVR "
    "dealer support store forum warranty"
)


def _qualifier(rng: np.random.Generator) -> str:
    size = 2 ** rng.integers(3, 10)
    kinds = [rng.choice(_COLOURS), f"{size}GB", f"{size}gb", f"{size} GB", f"{size // 4}TB"]
    return str(rng.choice([*kinds[:1] * 3, *kinds, *[str(rng.integers(1995, 2026))] * 2]))


def dressed(
    samples: Sequence[Sample], names: Names, nlp: Language, rng: np.random.Generator
) -> Iterator[tuple[int, Sample]]:
    """What the definition leaves out: colours, capacities and years beside a name, and a bare
    brand before a generic noun.
    """
    for i, sample in enumerate(samples):
        if len(sample.mentions) != 1:
            continue
        [mention], kind = sample.mentions, rng.random()
        name = names.draw()
        if kind < 0.3:
            noun = str(rng.choice(_GOODS.split()))
            parts = [names.brand(), noun.title() if rng.random() < 0.2 and noun.islower() else noun]
        else:
            extras = " ".join(_qualifier(rng) for _ in range(rng.integers(1, 3)))
            parts = [extras, name.text, ""] if kind < 0.75 else ["", name.text, extras]
        phrase = nlp.tokenizer(" ".join(filter(None, parts)))
        made = with_names(sample, {mention: phrase}, 0, len(sample.doc))
        start = mention[0] + len(nlp.tokenizer(parts[0]))
        yield i, replace(made, mentions=[(start, start + len(name), LABEL)] * (len(parts) == 3))


def fragments(
    samples: Sequence[tuple[int, Sample]], rng: np.random.Generator
) -> Iterator[tuple[int, Sample]]:
    """A few words around a mention. Else only clutter is ever short or lacks a full stop."""
    for i, sample in samples:
        if len(sample.mentions) == 1 and rng.random() < 0.45:
            [(start, end, _)] = sample.mentions
            start, end = (
                start - rng.choice([0, 1, 1, 2, 3, 5]),
                end + rng.choice([0, 0, 0, 1, 2, 3]),
            )
            yield i, with_names(sample, {}, max(start, 0), min(end, len(sample.doc)))


def stock_tokenized(samples: Sequence[tuple[int, Sample]]) -> Iterator[tuple[int, Sample]]:
    """`add_pipe` leaves a pipeline its tokenizer, and spaCy's cuts many model codes at hyphens.
    Other codes are copied too, or a hyphen on its own would be a sign of a product.
    """
    tokenizer = spacy.blank("en").tokenizer
    for i, sample in samples:
        spans = [sample.doc[start:end] for start, end, _ in sample.mentions]
        if any("-" in span.text for span in spans) or _CUT.search(sample.doc.text):
            doc = tokenizer(sample.doc.text)
            moved = [doc.char_span(span.start_char, span.end_char) for span in spans]
            mentions = [(span.start, span.end, LABEL) for span in moved if span is not None]
            if len(mentions) == len(spans) and len(doc) != len(sample.doc):
                yield i, Sample(doc, mentions, np.zeros(len(doc), bool), sample.weight)


def recoded(
    samples: Sequence[Sample], nlp: Language, rng: np.random.Generator
) -> Iterator[tuple[int, Sample]]:
    """Other codes in the place of order, flight and fault numbers, which only context tells from
    model codes.
    """

    def code() -> str:
        forms = str(rng.choice(_CODES.split()))
        return "".join(str(rng.choice(_SYMBOLS.get(form, [form]))) for form in forms)

    for i, sample in enumerate(samples):
        codes = [] if sample.mentions else [t.i for t in sample.doc if _CODE.fullmatch(t.text)]
        for _ in range(3 if codes else 0):
            drawn = {(at, at + 1, LABEL): nlp.tokenizer(code()) for at in codes}
            marked = replace(sample, mentions=list(drawn))
            yield i, replace(with_names(marked, drawn, 0, len(sample.doc)), mentions=[])


def emptied(
    samples: Sequence[Sample], stand_in: Callable[[], str], nlp: Language
) -> Iterator[tuple[int, Sample]]:
    """The same sentences about other things, so that "my" alone does not make a product."""
    for i, sample in enumerate(samples):
        if sample.mentions:
            drawn = {mention: nlp.tokenizer(stand_in()) for mention in sample.mentions}
            yield i, replace(with_names(sample, drawn, 0, len(sample.doc)), mentions=[])
