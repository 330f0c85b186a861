"""Small labelled texts and pipelines for the tests."""

import re
from pathlib import Path

import spacy
from spacy.training import Example

ROOT = Path(__file__).parents[1]


def marked_lines(name="electronics-01.txt"):
    return (ROOT / "assets/text/train" / name).read_text("utf8").splitlines()


def example(nlp, marked):
    """From text in which `{{a product}}` or `{{a name|LABEL}}` is marked."""
    text, entities = "", []
    for i, part in enumerate(re.split(r"\{\{|\}\}", marked)):
        name, _, label = part.partition("|") if i % 2 else (part, "", "")
        if i % 2:
            entities.append((len(text), len(text + name), label or "PRODUCT"))
        text += name
    gold = nlp.make_doc(text)
    gold.ents = [gold.char_span(*entity, alignment_mode="expand") for entity in entities]
    return Example(nlp.make_doc(text), gold)


def train(lines, nlp=None, factory="crf_ner", **config):
    nlp = nlp or spacy.blank("en")
    nlp.add_pipe(factory, config=config)
    examples = [example(nlp, line) for line in lines]
    with nlp.select_pipes(enable=factory):
        nlp.initialize(lambda: examples)
    nlp.update(examples[:1], exclude=[name for name in nlp.pipe_names if name != factory])
    return nlp


def found(doc):
    return [(ent.text, ent.label_, ent._.confidence) for ent in doc.ents]


def texts(doc):
    return [ent.text for ent in doc.ents]
