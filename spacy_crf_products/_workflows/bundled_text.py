"""The bundled model's training text: our own, copies with other names, and public sets."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import spacy
from spacy.language import Language
from spacy.tokens import Doc

from ..model.augmenters import recased, with_names
from ..model.samples import Sample, sample_of
from . import sources
from .clutter import Clutter

LABEL = "PRODUCT"
_PRIVATE = re.compile(r"\S@\S|(?:\d[\s().-]{0,2}){7}")  # mail addresses and phone numbers
# Labels of public sets that may or may not cover a product as we define it.
_DOUBTFUL = {
    "wnut17": {"product", "corporation", "creative-work"},
    "multiconer1-en": {"PROD", "CW"},
    "fashion-brands": {"FASHION_BRAND"},
}


_SOFTWARE = re.compile(r"game|software|\bapps?\b|console|version|released for|program|system")
_NOT_PRODUCTS = {"PER", "LOC", "GRP"}


def _with_capitals(doc: Doc) -> Doc:
    """MultiCoNER is all lower case; its labels say where the capitals were."""
    upper = [t.i == 0 or (t.ent_type_ not in ("", "PROD") and not t.is_stop) for t in doc]
    words = [t.text.capitalize() if up else t.text for t, up in zip(doc, upper)]
    copy = Doc(doc.vocab, words, [bool(t.whitespace_) for t in doc])
    labels: Any = doc.to_array(["ENT_IOB", "ENT_TYPE"])
    return copy.from_array(["ENT_IOB", "ENT_TYPE"], labels)


def _public_sample(name: str, doc: Doc, rng: np.random.Generator) -> Sample:
    """No public set follows our definition, so they only teach what a product is not."""
    doubtful = _DOUBTFUL.get(name)
    if name == "multiconer1-en":
        doubtful = doubtful if _SOFTWARE.search(doc.text) else {"PROD"}
        doc = _with_capitals(doc) if rng.random() < 0.8 else doc
    sample = sample_of(doc)
    unknown = sample.unknown.copy()
    for start, end, label in sample.mentions:
        if doubtful is None or label in doubtful:
            unknown[start : end + 2 * (name == "fashion-brands")] = True
    if name == "fashion-brands":  # product names are not marked there
        unknown |= [not token.is_lower and not token.is_punct for token in doc]
    return replace(sample, mentions=[], unknown=unknown)


class _Names:
    """Draws names as people type them: with or without the brand, and with other model numbers."""

    def __init__(self, data: Path, nlp: Language, rng: np.random.Generator) -> None:
        self._lists = [sources.own_names("well-known"), sources.own_names()]
        self._lists += sources.catalogue_names(data).values()
        self._nlp, self._rng = nlp, rng

    def _other_digits(self, text: str) -> str:
        return re.sub("[1-9]", lambda _: str(self._rng.integers(1, 10)), text)

    def brand(self) -> str:
        names = self._lists[self._rng.integers(2)]
        return names[self._rng.integers(len(names))][0] or "Samsung"

    def draw(self) -> Doc:
        rng = self._rng
        kind = rng.choice(len(self._lists), p=[0.27, 0.56, 0.05, 0.05, 0.07])
        brand, name = self._lists[kind][rng.integers(len(self._lists[kind]))]
        words = (self._other_digits(name) if rng.random() < 0.3 else name).split()
        last_is_code = bool(re.search(r"\d", words[-1]) and re.search("[A-Za-z]", words[-1]))
        if rng.random() < (0.55 if kind else 0.25) or not re.search("[A-Za-z]", name):
            words = [brand, *words]
        elif last_is_code and rng.random() < 0.3:
            words = words[-1:]
        return self._nlp.tokenizer(" ".join(words).strip())


def _renamed(samples: Sequence[Sample], names: _Names, copies: int) -> Iterator[tuple[int, Sample]]:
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


def _dressed(
    samples: Sequence[Sample], names: _Names, nlp: Language, rng: np.random.Generator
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


def _fragments(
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


def _stock_tokenized(samples: Sequence[tuple[int, Sample]]) -> Iterator[tuple[int, Sample]]:
    """`add_pipe` leaves a pipeline its tokenizer, and spaCy's cuts many model codes at hyphens."""
    tokenizer = spacy.blank("en").tokenizer
    for i, sample in samples:
        spans = [sample.doc[start:end] for start, end, _ in sample.mentions]
        if any("-" in span.text for span in spans):
            doc = tokenizer(sample.doc.text)
            moved = [doc.char_span(span.start_char, span.end_char) for span in spans]
            mentions = [(span.start, span.end, LABEL) for span in moved if span is not None]
            if len(mentions) == len(spans) and len(doc) != len(sample.doc):
                yield i, Sample(doc, mentions, np.zeros(len(doc), bool), sample.weight)


def _emptied(
    samples: Sequence[Sample], clutter: Clutter, nlp: Language
) -> Iterator[tuple[int, Sample]]:
    """The same sentences about other things, so that "my" alone does not make a product."""
    for i, sample in enumerate(samples):
        if sample.mentions:
            drawn = {mention: nlp.tokenizer(clutter.stand_in()) for mention in sample.mentions}
            yield i, replace(with_names(sample, drawn, 0, len(sample.doc)), mentions=[])


def training_text(
    data: Path, nlp: Language, seed: int = 0
) -> tuple[list[Sample], list[tuple[int, Sample]]]:
    """The written samples, ours and public, and the generated ones as an augmenter gives them."""
    rng = np.random.default_rng(seed)
    own = [sample_of(doc) for doc in sources.own_text(nlp) if not _PRIVATE.search(doc.text)]
    corpora, public = sources.public_text(data, nlp), []
    for name, docs in corpora.items():
        share = {"multiconer1-en": 0.6, "stackoverflow-ner": 0.3}.get(name, 1.0)
        kept = (doc for doc in docs if rng.random() < share and not _PRIVATE.search(doc.text))
        public += [_public_sample(name, doc, rng) for doc in kept]

    lines = [sample.doc.text for sample in own if not sample.mentions]
    others = [e for doc in corpora["multiconer1-en"] for e in doc.ents if e.label_ in _NOT_PRODUCTS]
    clutter = Clutter(lines, [ent.text.title() for ent in others], rng)
    names = _Names(data, nlp, rng)
    copies = [*_renamed(own, names, 2), *_dressed(own, names, nlp, rng)]
    made = [(i, replace(sample, weight=0.4)) for i, sample in copies]
    made += _fragments([*enumerate(own), *made], rng)
    made += _stock_tokenized([*enumerate(own), *made])
    for i, sample in [*enumerate(own), *made]:
        style = rng.choice(["lower", "upper", "title", ""], p=[0.55, 0.02, 0.02, 0.41])
        if style:
            made.append((i, replace(recased(sample, style), weight=sample.weight * 0.7)))
    made += [(i, replace(s, weight=0.2)) for i, s in _emptied(own, clutter, nlp)]
    for _ in range(15_000):
        doc = nlp.tokenizer(clutter.line())
        made.append((-1, Sample(doc, [], np.zeros(len(doc), bool))))
    return own + public, [pair for pair in made if not _PRIVATE.search(pair[1].doc.text)]
