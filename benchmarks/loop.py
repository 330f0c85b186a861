"""What `suggest` saves in labelling, and how many suspect labels are real faults."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import spacy
from spacy.language import Language
from spacy.tokens import Doc, Span

from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.confidence.calibration import Threshold
from spacy_crf_products.confidence.suggestions import Chooser
from spacy_crf_products.evaluation import ScoredText, cross_validate, gold_record, score
from spacy_crf_products.evaluation.suspects import find_suspects
from spacy_crf_products.evaluation.thresholds import SWEEP_FLOOR
from spacy_crf_products.model.recogniser import Recogniser
from spacy_crf_products.model.samples import sample_of

from . import common, peers

SEEDS = range(5)
ROUNDS = (50, 150, 300)  # posts labelled so far; the first are random
RANDOM = 600


def spans_of(model: Recogniser, docs: Sequence[Doc], threshold: Threshold) -> list[list[Any]]:
    """Each Doc's (start, end, label, confidence), in characters. Its own labels play no part."""
    found = model.predict(docs, threshold, hold=False, candidates=False).entities
    spans: list[list[Any]] = [[] for _ in docs]
    for (i, start, end, label), confidence in zip(found.spans.tolist(), found.confidence.tolist()):
        span = docs[i][start:end]
        spans[i].append((span.start_char, span.end_char, model.labels[label], confidence))
    return spans


class Replay:
    """CPROD1 train as unlabelled posts, each of which shows its labels once it is chosen."""

    def __init__(self, data: Path, split: str) -> None:
        self.nlp = blank_pipeline()
        pipe: Any = self.nlp.add_pipe("crf_ner", config={"features": peers.FEATURES, "folds": 0})
        self.config = pipe._config
        self.pool = [doc for doc in common.cprod1(data, "train", nlp=self.nlp) if len(doc)]
        self.texts = [doc.text for doc in self.pool]
        self.samples = [sample_of(doc) for doc in self.pool]
        self.dev = [sample_of(doc) for doc in common.cprod1(data, "dev", nlp=self.nlp)]
        self.held_out = common.cprod1(data, split, nlp=self.nlp)
        self.gold = [gold_record(doc) for doc in self.held_out]

    def random(self, seed: int, count: int) -> list[int]:
        return np.random.default_rng(seed).permutation(len(self.pool))[:count].tolist()

    def fit(self, chosen: list[int]) -> Recogniser:
        return Recogniser.fit(self.config, self.nlp, [self.samples[i] for i in chosen])

    def suggested(self, seed: int) -> list[int]:
        chosen = self.random(seed, ROUNDS[0])
        for total in ROUNDS[1:]:
            if not any(self.samples[i].mentions for i in chosen):  # nothing to train on yet
                chosen = self.random(seed, total)
                continue
            chooser = Chooser[int](total - len(chosen))
            for i in chosen:
                chooser.exclude(self.texts[i])
            for i, spans in enumerate(spans_of(self.fit(chosen), self.pool, SWEEP_FLOOR)):
                chooser.offer(i, self.texts[i], [(start, end, p) for start, end, _, p in spans])
            chosen += chooser.chosen()
        return chosen

    def measure(self, chosen: list[int]) -> dict[str, float]:
        """The threshold is tuned on dev, as `train --dev` does."""
        found = spans_of(self.fit(chosen).calibrated(self.dev), self.held_out, None)
        records = [record.with_predictions(spans) for record, spans in zip(self.gold, found)]
        return {
            "F1": 100 * score(records).f1.value,
            "tokens": sum(len(self.pool[i]) for i in chosen),
            "mentions": sum(len(self.samples[i].mentions) for i in chosen),
        }


def replay(data: Path, split: str) -> None:
    game = Replay(data, split)
    ways: dict[str, Callable[[int], list[int]]] = {
        f"{ROUNDS[-1]} suggested": game.suggested,
        f"{RANDOM} random": partial(game.random, count=RANDOM),
    }
    print(f"CPROD1 {split}: the mean of {len(SEEDS)} seeds, and each seed's F1")
    for name, choose in ways.items():
        runs = [
            common.cached(
                f"loop/{split}-{name.replace(' ', '-')}-{seed}",
                lambda: game.measure(choose(seed)),  # noqa: B023 (called at once)
            )
            for seed in SEEDS
        ]
        means = "  ".join(f"{key} {np.mean([run[key] for run in runs]):9.1f}" for key in runs[0])
        print(f"{name:14} {means}  ({' '.join(format(run['F1'], '.1f') for run in runs)})")


def damaged_records(
    data: Path, split: str
) -> tuple[list[ScoredText], set[tuple[int, int, int, str]]]:
    """Out-of-fold records of Spanish text that lost a tenth of its labels, and those labels."""
    docs = common.conll2002(data, "es", split)
    entities: list[tuple[int, Span]] = [(i, ent) for i, doc in enumerate(docs) for ent in doc.ents]
    removed = set()
    for k in np.random.default_rng(0).permutation(len(entities))[: len(entities) // 10]:
        i, ent = entities[k]
        removed.add((i, ent.start_char, ent.end_char, ent.label_))
        docs[i].set_ents([], outside=[ent], default="unmodified")

    def fit(part: list[Doc]) -> Language:
        nlp = spacy.blank("es")
        nlp.add_pipe("crf_ner", config={"features": peers.FEATURES, "folds": 0})
        return common.fit(nlp, part)

    return cross_validate(fit, docs, folds=3, gold_tokens=True, sweep=True), removed


def suspects(data: Path, split: str) -> dict[str, Any]:
    records, removed = damaged_records(data, split)
    found = find_suspects(records)
    hits = [
        s.mistake.predicted is not None
        and (s.mistake.document, *s.mistake.predicted.key) in removed
        for s in found
    ]
    return {
        "labels removed": len(removed),
        "suspects": len(found),
        "removed ones among the first 100": sum(hits[:100]),
        "among the first 1,000": sum(hits[:1000]),
        "among all": sum(hits),
    }


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("part", choices=("suggest", "suspects"))
    parser.add_argument("--dev", action="store_true", help="measure on the development sets")
    args = parser.parse_args()
    if args.part == "suggest":
        replay(args.data, "dev" if args.dev else "test")
    else:
        split = "dev" if args.dev else "train"
        counts = common.cached(f"loop/suspects-{split}", lambda: suspects(args.data, split))
        for name, count in counts.items():
            print(f"{name}: {count:,}")


if __name__ == "__main__":
    main()
