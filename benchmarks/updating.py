"""What going on from a model costs and buys, on CoNLL-2002 Spanish.

A model learns three labels from the first half of train. It then learns the fourth from the end
of train, marked for that label alone. A model of all four labels also learns from a few texts.
"""

import tempfile
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import Any

import spacy
from spacy.tokens import Doc, Span
from spacy.training import Example

from spacy_crf_products.evaluation import make_records, measure_calibration, score

from . import common
from .learners import corpus, pipeline

LABELS = ("LOC", "MISC", "ORG", "PER")
NEW_DOCS = 150


def marked(docs: list[Doc], labels: Collection[str]) -> list[Example]:
    examples = []
    for doc in docs:
        gold = common.bare(doc)
        gold.ents = [Span(gold, e.start, e.end, e.label_) for e in doc.ents if e.label_ in labels]
        examples.append(Example(common.bare(doc), gold))
    return examples


def fitted(docs: list[Doc], labels: Collection[str], /, **settings: Any) -> Any:
    nlp, examples = pipeline(docs), marked(docs, labels)
    nlp.get_pipe("crf_ner").initialize(lambda: examples, **settings)
    nlp.update(examples[:1])
    return nlp


def stepped(model: str, docs: list[Doc], labels: Collection[str]) -> Any:
    """Three passes in batches of 16."""
    nlp = spacy.load(model, vocab=docs[0].vocab)
    for label in labels:
        nlp.get_pipe("crf_ner").add_label(label)
    for batch in spacy.util.minibatch(3 * marked(docs, labels), 16):
        nlp.update(batch)
    return nlp


def measure(data: Path, new: str | None) -> dict[str, dict[str, float]]:
    train, dev, test = (corpus(data, "es", split) for split in ("train", "dev", "test"))
    old, fresh = [label for label in LABELS if label != new], train[-NEW_DOCS:]
    base = fitted(train[: len(train) // 2], old)
    base.get_pipe("crf_ner").calibrate(marked(dev, old))
    with tempfile.TemporaryDirectory() as model:
        base.to_disk(model)
        runs = {"before": base}
        if new is None:
            for n in (1, 30):
                runs[f"fit, {n}"] = fitted(train[-n:], old, from_model=model, labels=old)
                runs[f"steps, {n}"] = stepped(model, train[-n:], old)
        else:
            runs["fit"] = fitted(fresh, [new], from_model=model)
            runs["steps"] = stepped(model, fresh, [new])
            runs["alone"] = fitted(fresh, [new])
    results = {}
    for name, nlp in runs.items():
        records = make_records(nlp, test, gold_tokens=True)
        results[name] = {}
        for group, labels in (("old", old), ("new", [new or ""])):
            own = [record.only(labels) for record in records]
            if calibration := measure_calibration(own):
                results[name][f"{group} F1"] = 100 * score(own, samples=10).f1.value
                results[name][f"{group} ECE"] = 100 * calibration.ece.value
    return results


def main() -> None:
    args = common.parser(__doc__).parse_args()
    for new in (*LABELS, None):
        results = common.cached(f"updating/{new or 'none'}", partial(measure, args.data, new))
        print(f"New label {new}:" if new else "No new label:")
        for name, figures in results.items():
            print(f"  {name}:", ", ".join(f"{key} {value:.1f}" for key, value in figures.items()))


if __name__ == "__main__":
    main()
