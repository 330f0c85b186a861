"""Writing a batch's entities as arrays does what spaCy's own `set_ents` does."""

import numpy as np
import spacy
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc

from spacy_crf_products.model.recogniser import ScoredSpans
from spacy_crf_products.pipeline.annotate import add_entities, register_extensions, write_entities

LABELS = ("PRODUCT", "a label that no vocab has")
VOCABS = [spacy.blank("en").vocab for _ in range(2)]
words = st.lists(st.sampled_from(["S3", "😀", "é", "\n"]), min_size=1, max_size=3)
phrases = st.tuples(words, st.sampled_from([None, 0, 1]))


def make(parts, vocab):
    words = [word for own, _ in parts for word in own]
    doc = Doc(vocab, words, [len(word) == 1 for word in words])
    for token in doc:
        token.ent_kb_id_ = token.ent_type_ = "left by an entity that was removed"
    return doc


def state(doc):
    ents = [(e.start, e.end, e.label_, e.kb_id_, e._.confidence) for e in doc.ents]
    return (
        ents,
        [(token.ent_iob_, token.ent_type_, token.ent_kb_id_) for token in doc],
        doc.user_data,
    )


@given(st.lists(st.lists(phrases, max_size=4), min_size=1, max_size=4))
def test_it_agrees_with_set_ents(batch):
    register_extensions()
    ours, theirs = ([make(p, VOCABS[i % 2]) for i, p in enumerate(batch)] for _ in range(2))
    spans = []
    for i, parts in enumerate(batch):
        ends = np.cumsum([len(own) for own, _ in parts]).tolist()
        spans += [(i, e - len(own), e, k) for e, (own, k) in zip(ends, parts) if k is not None]
    scores = np.linspace(0.1, 0.9, len(spans))
    write_entities(
        ours, ScoredSpans(np.array(spans, int).reshape(-1, 4), scores, scores / 2), LABELS
    )
    for i, doc in enumerate(theirs):
        own = [(a, b, LABELS[k], p, p / 2) for (d, a, b, k), p in zip(spans, scores) if d == i]
        add_entities(doc, own)
    assert list(map(state, ours)) == list(map(state, theirs))
