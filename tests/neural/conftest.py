import random

import pytest
import spacy
from spacy.tokens import Doc, Span
from spacy.training import Example
from thinc.api import Adam, fix_random_seed, to_numpy

NAMES = {
    "PRODUCT": ["Zorba X1", "Quill", "Mako Pro 7", "Tern 40"],
    "SHOP": ["Bigmart", "Corner Hut"],
}
FRAMES = {
    "PRODUCT": ["i bought a {} today", "my {} broke again", "is the {} any good ?"],
    "SHOP": ["we went to {} today", "they sell it at {}"],
}


class Toy:
    """A small task, and the parts of a pipeline that learns it in a moment."""

    def cnn(self):
        return {
            "@architectures": "spacy.HashEmbedCNN.v2",
            "pretrained_vectors": None,
            "width": 16,
            "depth": 1,
            "embed_size": 100,
            "window_size": 1,
            "maxout_pieces": 2,
            "subword_features": False,
        }

    def docs(self, n, seed=0, noise=0.0):
        """With `noise`, that share of the mentions has no label."""
        rng, vocab, docs = random.Random(seed), spacy.blank("en").vocab, []
        for _ in range(n):
            label = rng.choice(list(NAMES))
            before, after = (part.split() for part in rng.choice(FRAMES[label]).split("{}"))
            name = rng.choice(NAMES[label]).split()
            doc = Doc(vocab, before + name + after)
            mention = Span(doc, len(before), len(before) + len(name), label)
            doc.set_ents([mention] if rng.random() >= noise else [])
            docs.append(doc)
        return docs

    def examples(self, nlp, n, seed=0):
        return [Example(nlp.make_doc(doc.text), doc) for doc in self.docs(n, seed)]

    def pipeline(self, tok2vec=None, network=(), **settings):
        fix_random_seed(0)
        nlp = spacy.blank("en")
        model = {"@architectures": "crf_products.Network.v1", "tok2vec": tok2vec or self.cnn()}
        nlp.add_pipe("crf_neural", config={"model": model | dict(network), **settings})
        return nlp

    def train(self, nlp, steps=40, rate=0.02):
        examples = self.examples(nlp, 40)
        optimizer = nlp.initialize(lambda: examples, sgd=Adam(rate))
        for step in range(steps):
            nlp.update(examples[step % 4 :: 4], sgd=optimizer)
        return nlp

    def f1(self, nlp):
        return nlp.evaluate(self.examples(nlp, 30, seed=1))["ents_f"]

    def found(self, docs):
        return [
            [(e.start, e.end, e.label_, round(e._.confidence, 4)) for e in d.ents] for d in docs
        ]

    def weights(self, model):
        return [to_numpy(n.get_param(p)).copy() for n in model.walk() for p in n.param_names]


@pytest.fixture(scope="session")
def toy():
    return Toy()
