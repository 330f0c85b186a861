"""CPROD1: cross-validation over train + dev beside the accuracy peer, then test.

Every system gives out-of-fold spans with raw scores. Each fold's calibrator and threshold come
from the other four folds' spans, by the code that `crf_ner` uses, for the peer too.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from spacy.tokens import Doc
from spacy.util import load_model_from_config

from spacy_crf_products.api.configs import read_config
from spacy_crf_products.confidence.calibration import Calibration, HeldOutScores
from spacy_crf_products.evaluation import (
    ScoredText,
    gold_record,
    measure_calibration,
    paired_test,
    score,
)
from spacy_crf_products.model.samples import sample_of
from spacy_crf_products.model.training.augmenters import recased

from . import common, peers

Spans = list[list[Any]]  # start, end, label, raw score
Tag = Callable[[Doc], Spans]
Learn = Callable[[Sequence[Doc]], Tag]


@cache
def _as_published(data: Path) -> dict[str, Doc]:
    docs = common.cprod1(data, "train", "dev", "test", own_tokens=True)
    return {doc.user_data["id"]: doc for doc in docs}


def peer(data: Path, docs: Sequence[Doc]) -> Tag:
    """The peer reads the corpus's own tokens, sentence and paragraph marks included. Its spans are
    carried to the running text by counting the characters that are not white space.
    """
    published = _as_published(data)
    model = peers.AccuracyPeer([published[doc.user_data["id"]] for doc in docs])

    def tag(doc: Doc) -> Spans:
        own = published[doc.user_data["id"]]
        sizes = [0 if t.text in ("<s>", "<P>") else len("".join(t.text.split())) for t in own]
        before = np.cumsum([0, *sizes])
        places = [i for i, character in enumerate(doc.text) if not character.isspace()]
        assert before[-1] == len(places)
        if doc.user_data.get("lowered"):
            own = Doc(own.vocab, [t.text if size == 0 else t.lower_ for t, size in zip(own, sizes)])
        return [
            [places[before[start]], places[before[end] - 1] + 1, label, p]
            for start, end, label, p in model.spans(own)
            if before[end] > before[start]
        ]

    return tag


def ours(name: str, change: Callable[[dict[str, Any]], object] = id) -> Learn:
    """A shipped config, whose component's settings `change` may edit."""

    def learn(docs: Sequence[Doc]) -> Tag:
        config = read_config(name)
        [block] = config["components"].values()
        block.update(folds=0, threshold=0.0)
        change(block)
        nlp = common.fit(load_model_from_config(config, auto_fill=True), docs)
        return lambda doc: [
            [e.start_char, e.end_char, e.label_, e._.raw_confidence]
            for e in nlp(common.bare(doc)).ents
        ]

    return learn


def lowered(doc: Doc) -> Doc:
    """The same offsets in lower case; the rare Doc whose length would change is left alone."""
    lower = recased(sample_of(doc), "lower").doc
    lower.user_data.update(id=doc.user_data["id"], lowered=True)
    return lower if len(lower.text) == len(doc.text) else doc


@cache
def train_and_dev(data: Path) -> tuple[list[Doc], list[int]]:
    docs = common.cprod1(data, "train", "dev")
    return docs, common.cprod1_folds(docs)


def out_of_fold(data: Path, name: str, learn: Learn, cases: int = 1) -> list[list[Spans]]:
    """Each document's spans: as written and, with two `cases`, in lower case."""
    docs, folds = train_and_dev(data)

    def one(fold: int) -> list[list[Spans]]:
        tag = learn([doc for doc, own in zip(docs, folds) if own != fold])
        held = [doc for doc, own in zip(docs, folds) if own == fold]
        return [[tag(doc)] + ([tag(lowered(doc))] if cases > 1 else []) for doc in held]

    parts = [iter(common.cached(f"accuracy/{name}-{k}", lambda k=k: one(k))) for k in range(5)]
    return [list(column) for column in zip(*(next(parts[fold]) for fold in folds))]


def policy_of(golds: Sequence[ScoredText], found: Sequence[Spans]) -> Calibration:
    pairs = [
        (span[3], tuple(span[:3]) in {mention.key for mention in gold.gold})
        for gold, spans in zip(golds, found)
        for span in spans
    ]
    raw, right = map(np.array, zip(*pairs))
    return Calibration.fit(HeldOutScores(raw, right, sum(len(gold.gold) for gold in golds)))


def decided(gold: ScoredText, spans: Spans, calibration: Calibration) -> ScoredText:
    confidence = calibration.calibrator(np.array([span[3] for span in spans])).tolist()
    kept = [(*span[:3], p) for span, p in zip(spans, confidence) if p >= calibration.threshold]
    return gold.with_predictions(kept)


def decided_by_fold(
    golds: Sequence[ScoredText], folds: Sequence[int], cases: Sequence[Sequence[Spans]]
) -> list[list[ScoredText]]:
    """Records for each case. The thresholds are those of the first, the text as written."""
    policies = [
        policy_of(*zip(*(pair for pair, own in zip(zip(golds, cases[0]), folds) if own != fold)))
        for fold in range(5)
    ]
    return [[decided(g, s, policies[k]) for g, s, k in zip(golds, case, folds)] for case in cases]


def cross_validated(data: Path, name: str, learn: Learn, cases: int = 1) -> list[list[ScoredText]]:
    docs, folds = train_and_dev(data)
    golds = [gold_record(doc) for doc in docs]
    return decided_by_fold(golds, folds, out_of_fold(data, name, learn, cases))


def on_test(data: Path, name: str, learn: Learn) -> list[ScoredText]:
    """Trained on train + dev, with the threshold from their cross-validation."""
    docs, test = train_and_dev(data)[0], common.cprod1(data, "test")
    calibration = policy_of(
        [gold_record(doc) for doc in docs], out_of_fold(data, name, learn, 2)[0]
    )
    found = common.cached(f"accuracy/{name}-test", lambda: list(map(learn(docs), test)))
    return [decided(gold_record(doc), spans, calibration) for doc, spans in zip(test, found)]


def system(data: Path, name: str) -> Learn:
    return partial(peer, data) if name == "peer" else ours(name)


def main() -> None:
    parser, names = common.parser(__doc__), ["peer", "products", "ensemble"]
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--test", action="store_true", help="also score the test split")
    args = parser.parse_args()
    data, rival = args.data, system(args.data, "peer")
    for name in args.only:
        written, lower = cross_validated(data, name, system(data, name), 2)
        print(f"{name}\n  cross-validated: {score(written)}\n  in lower case:   {score(lower)}")
        reference = cross_validated(data, "peer", rival, 2)[0]
        print(f"  against the peer: {paired_test(written, reference)}")
        print(f"  ECE: {measure_calibration(written).ece}", flush=True)
        if args.test:
            records = on_test(data, name, system(data, name))
            print(f"  test: {score(records)}; ECE {measure_calibration(records).ece}")
            print(f"  against the peer: {paired_test(records, on_test(data, 'peer', rival))}")


if __name__ == "__main__":
    main()
