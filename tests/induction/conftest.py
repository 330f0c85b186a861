import numpy as np
import pytest
import spacy
from spacy.tokens import Doc
from spacy.training import Example


@pytest.fixture
def trained():
    """Trains crf_ner on gold Docs, which keep their tokens and tags."""

    def train(docs, features, **settings):
        nlp = spacy.blank("en", vocab=docs[0].vocab)
        config = {
            "features": {"@misc": "crf_products.Features.v1", "base": None, **features},
            "decoder": {"@misc": "crf_products.ViterbiDecoder.v1"},
            "folds": 0,
        }
        nlp.add_pipe("crf_ner", config=config | settings)
        examples = [Example(doc.copy(), doc) for doc in docs]
        for example in examples:
            example.predicted.ents = []
        nlp.initialize(lambda: examples)
        nlp.update(examples[:1])
        return nlp

    return train


@pytest.fixture
def planted():
    """Docs in which "x" is a mention if its neighbours are equal; `noise` flips some labels."""

    def make(count, seed, noise=0.0):
        rng, vocab, docs = np.random.default_rng(seed), spacy.blank("en").vocab, []
        for _ in range(count):
            words = rng.choice(["a", "b", "x", "y"], 20).tolist()
            tags = ["O"] * 20
            for i in range(1, 19):
                is_mention = words[i] == "x" and words[i - 1] == words[i + 1] in "ab"
                tags[i] = "B-HIT" if is_mention != (rng.random() < noise) else "O"
            docs.append(Doc(vocab, words, ents=tags))
        return docs

    return make
