import numpy as np
import pytest
import spacy
from spacy.tokens import Doc, Span
from spacy.training import Example

NAMES = {
    "PHONE": ["Zento X5", "Kaylo 9", "Zento Mini 2", "Orbix", "Kaylo Max 300 Pro"],
    "PERSON": ["Anna", "Boris Vale", "Chen", "Dara Quill"],
    "CITY": ["Oslo", "New Delhi", "Lima", "Accra"],
}
FRAMES = [
    "PERSON bought the PHONE in CITY .",
    "my PHONE broke , said PERSON",
    "we flew to CITY with PERSON",
    "is the PHONE sold in CITY ?",
    "nothing happened on Monday",
]


def example(nlp, words, spans, rejected=(), outside=True):
    gold = Doc(nlp.vocab, words)
    gold.set_ents(
        [Span(gold, *span) for span in spans], default="outside" if outside else "missing"
    )
    if rejected:
        gold.spans["incorrect_spans"] = [Span(gold, *span) for span in rejected]
    return Example(Doc(nlp.vocab, words), gold)


class Toy:
    """Sentences from a few frames, marked for the labels that a test asks for."""

    example = staticmethod(example)

    def examples(self, nlp, n=60, labels=tuple(NAMES), seed=0, tail=()):
        rng, made = np.random.default_rng(seed), []
        for _ in range(n):
            words, spans = [], []
            for slot in rng.choice(FRAMES).split():
                filled = str(rng.choice(NAMES.get(slot, [slot]))).split()
                if slot in labels:
                    spans.append((len(words), len(words) + len(filled), str(slot)))
                words += filled
            made.append(example(nlp, [*words, *tail], spans))
        return made

    def pipeline(self, trainer=None, **config):
        nlp = spacy.blank("en")
        if trainer:
            config["trainer"] = {"@misc": f"crf_products.{trainer}.v1"}
        nlp.add_pipe("crf_ner", config={"folds": 0, **config})
        return nlp

    def trained(self, trainer=None, labels=tuple(NAMES), **config):
        nlp = self.pipeline(trainer, **config)
        examples = self.examples(nlp, labels=labels)
        nlp.initialize(lambda: examples)
        nlp.update(examples)
        return nlp

    def f1(self, nlp, label=None):
        scores = nlp.evaluate(self.examples(nlp, 40, seed=1))
        return scores["ents_per_type"][label]["f"] if label else scores["ents_f"]

    def ents(self, nlp, text="Anna bought the Zento X5 in Oslo ."):
        return [(e.text, e.label_, round(e._.confidence, 5)) for e in nlp(text).ents]


@pytest.fixture(scope="session")
def toy():
    return Toy()
