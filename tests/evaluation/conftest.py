"""A scored component whose every answer is known, and gold Docs written inline."""

import re

import pytest
import spacy
from spacy.language import Language

from spacy_crf_products.pipeline.annotate import add_entities, register_extensions


class WordScores:
    """Tags each listed word whose score reaches the threshold, as the real components do."""

    def __init__(self, scores, tuned):
        register_extensions()
        self.scores, self.tuned, self.override = scores, tuned, None

    @property
    def threshold(self):
        return self.tuned if self.override is None else self.override

    @threshold.setter
    def threshold(self, value):
        self.override = value

    def __call__(self, doc):
        cut = self.threshold["PRODUCT"] if isinstance(self.threshold, dict) else self.threshold
        scored = [(token.i, self.scores.get(token.text, -1)) for token in doc]
        add_entities(doc, [(i, i + 1, "PRODUCT", p, p / 2) for i, p in scored if p >= cut])
        return doc


@Language.factory("test_word_scores", default_config={"tuned": 0.5})
def make_word_scores(nlp, name, scores: dict, tuned):
    return WordScores(scores, tuned)


@pytest.fixture
def scored_pipeline():
    def build(scores, tuned=0.5):
        nlp = spacy.blank("xx")
        nlp.add_pipe("test_word_scores", "scores", config={"scores": scores, "tuned": tuned})
        return nlp

    return build


@pytest.fixture(scope="session")
def gold():
    """Makes a Doc from text in which [brackets] mark products and {braces} unlabelled tokens."""
    nlp = spacy.blank("xx")

    def build(marked):
        doc = nlp.make_doc(re.sub(r"[][{}]", "", marked))
        spans = {"[": [], "{": []}
        for n, match in enumerate(re.finditer(r"\[.*?\]|\{.*?\}", marked)):
            start, end = match.start() - 2 * n, match.end() - 2 * n - 2
            spans[match[0][0]].append(doc.char_span(start, end, "PRODUCT"))
        doc.set_ents(spans["["], missing=spans["{"])
        return doc

    return build
