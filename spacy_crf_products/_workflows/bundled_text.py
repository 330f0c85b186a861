"""The bundled model's training text: our own, copies with other names, and public sets."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc, Span

from ..model.samples import Sample, sample_of
from ..model.training.augmenters import recased
from . import copies, sources
from .clutter import Clutter
from .copies import LABEL, Names

_PRIVATE = re.compile(r"\S@\S|(?:\d[\s().-]{0,2}){7}")  # mail addresses and phone numbers
_NOT_PRODUCTS = {"PER", "LOC", "GRP"}


def _with_capitals(doc: Doc, products: Sequence[Span]) -> Doc:
    """MultiCoNER is all lower case; the labels say where the capitals were."""
    named = {token.i for span in products for token in span}
    named |= {t.i for t in doc if t.ent_type_ not in ("", "PROD") and not t.is_stop}
    words = [
        t.text
        if t.i and t.i not in named
        else t.text.capitalize()
        if t.is_alpha
        else t.text.upper()
        for t in doc
    ]
    return Doc(doc.vocab, words, [bool(t.whitespace_) for t in doc])


def _public_sample(name: str, doc: Doc, marks: Sequence[Span], rng: np.random.Generator) -> Sample:
    """No public set follows our definition, so the mentions are our own marks. What only the set
    calls a product is unknown, and so is every entity of the set that we have not marked.
    """
    unknown = np.zeros(len(doc), bool)
    for ent in doc.ents:
        unknown[ent.start : ent.end] = name == "stackoverflow-ner" or ent.label_ == "product"
    mentions = []
    for span in marks:
        # In MultiCoNER we judged the set's spans, and it leaves out an adjacent brand.
        cut = name == "multiconer1-en" and span.start > 0 and doc[span.start - 1].ent_type_ != ""
        sure = span.label_ == LABEL and not cut
        unknown[span.start - cut : span.end] = not sure
        mentions += [(span.start, span.end, LABEL)] * sure
    if name == "multiconer1-en" and rng.random() < 0.8:
        doc = _with_capitals(doc, marks)
    return Sample(doc, mentions, unknown)


def _generated(
    own: Sequence[Sample],
    names: Names,
    nouns: Sequence[str],
    clutter: Clutter,
    nlp: Language,
    rng: np.random.Generator,
) -> list[tuple[int, Sample]]:
    def generic() -> str:
        noun = nouns[int(rng.integers(len(nouns)))]
        noun = noun.title() if rng.random() < 0.15 else noun
        return f"{names.brand()} {noun}" if rng.random() < 0.25 else noun

    varied = [*copies.renamed(own, names, 2), *copies.dressed(own, names, nlp, rng)]
    made = [(i, replace(s, weight=0.25 if s.mentions else 0.4)) for i, s in varied]
    made += copies.fragments([*enumerate(own), *made], rng)
    made += [(i, replace(s, weight=0.4)) for i, s in copies.emptied(own, generic, nlp)]
    made += [(i, replace(s, weight=0.4)) for i, s in copies.recoded(own, nlp, rng)]
    made += copies.stock_tokenized([*enumerate(own), *made])
    for i, sample in [*enumerate(own), *made]:
        style = rng.choice(["lower", "upper", "title", ""], p=[0.55, 0.02, 0.02, 0.41])
        if style:
            made.append((i, replace(recased(sample, style), weight=sample.weight * 0.7)))
    made += [(i, replace(s, weight=0.2)) for i, s in copies.emptied(own, clutter.stand_in, nlp)]
    for _ in range(15_000):
        doc = nlp.tokenizer(clutter.line())
        made.append((-1, Sample(doc, [], np.zeros(len(doc), bool))))
    return [pair for pair in made if not _PRIVATE.search(pair[1].doc.text)]


def training_text(
    data: Path, nlp: Language, seed: int = 0
) -> tuple[list[Sample], list[Sample], list[tuple[int, Sample]]]:
    """Our own samples, the public ones, and the generated ones as an augmenter gives them."""
    rng = np.random.default_rng(seed)
    own = [sample_of(doc) for doc in sources.own_text(nlp) if not _PRIVATE.search(doc.text)]
    corpora, public = sources.public_text(data, nlp), []
    marks = {n: sources.marks(n, docs) for n, docs in corpora.items() if n != "stackoverflow-ner"}
    for name, docs in corpora.items():
        share = {"multiconer1-en": 0.6, "stackoverflow-ner": 0.3}.get(name, 1.0)
        for i, doc in enumerate(docs):
            if rng.random() < share and not _PRIVATE.search(doc.text):
                public.append(_public_sample(name, doc, marks.get(name, {}).get(i, ()), rng))

    ents = [(i, e) for i, doc in enumerate(corpora["multiconer1-en"]) for e in doc.ents]
    things = {e.text for i, e in ents if e.label_ == "PROD" and i not in marks["multiconer1-en"]}
    others = [e.text.title() for _, e in ents if e.label_ in _NOT_PRODUCTS]
    others += [name for names in sources.other_names().values() for name in names]
    clutter = Clutter([sample.doc.text for sample in own if not sample.mentions], others, rng)
    nouns = sources.generic_nouns(data) + 2 * sorted(things)
    return own, public, _generated(own, Names(data, nlp, rng), nouns, clutter, nlp, rng)
