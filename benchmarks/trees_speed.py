"""Training time with 401 tags beside CRFsuite's, and parsing time against a document's length.

For the 401 tags, each entity type of CoNLL-2002 Spanish train is split 50 ways by a hash of the
mention's first word. Both sides have the same features and one thread. An iteration is the mean
CPU time from one report of the optimiser to the next, so it leaves out reading the features.
"""

import gc
import sys
import tempfile
import time
import zlib
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import spacy
from spacy.tokens import Doc, Span

from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.corpora import load_docs
from spacy_crf_products.crf.trainers.lbfgs import Lbfgs
from spacy_crf_products.model.samples import sample_of
from spacy_crf_products.model.training.fitting import Fitting

from . import common, peers

WAYS = 50
LABELS = [f"{kind}{way}" for kind in ("LOC", "MISC", "ORG", "PER") for way in range(WAYS)]


def split_types(data: Path) -> list[Doc]:
    docs = common.conll2002(data, "es", "train", own_tokens=True)
    for doc in docs:
        labels = [f"{e.label_}{zlib.crc32(e[0].text.encode()) % WAYS}" for e in doc.ents]
        doc.ents = [Span(doc, e.start, e.end, label) for e, label in zip(doc.ents, labels)]
    return docs


def _peak_megabytes() -> float | None:
    if sys.platform != "linux":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def our_iterations(data: Path, iterations: int) -> dict[str, Any]:
    docs, nlp = split_types(data), spacy.blank("es")
    config = nlp.add_pipe("crf_ner", config={"features": peers.FEATURES, "scheme": "iob"})._config
    config.features.prepare(nlp, docs)
    fitting = Fitting(config, [sample_of(doc) for doc in docs], LABELS)
    problem, clock = fitting.problem(fitting.data), []
    start = np.zeros(len(problem.layout.places))
    Lbfgs(0.0, 0.1, iterations, 0.0)(problem, start, lambda *_: clock.append(time.process_time()))
    return {
        "tags": fitting.scheme.n_tags,
        "seconds": np.diff(clock).tolist(),
        "megabytes": _peak_megabytes(),
    }


def crfsuite_iterations(data: Path, iterations: int) -> dict[str, Any]:
    docs = split_types(data)
    trainer = peers.trainer(docs, scheme="iob", c2=0.1, max_iterations=iterations)
    with tempfile.TemporaryDirectory() as folder:
        trainer.train(str(Path(folder, "model")))
    return {
        "tags": len({tag for doc in docs for tag in peers.gold_tags(doc, "iob")}),
        # CRFsuite logs CPU time. It is not charged for the further trials of a line search.
        "seconds": [s["time"] / s["linesearch_trials"] for s in trainer.logparser.iterations[1:]],
    }


def parsing(example: Path) -> None:
    """One document made of the example's lines, over and over."""
    for representation in ("baseline", "parent-node-filler"):
        nlp = blank_pipeline()
        docs = load_docs(example, nlp, nested=True)
        pipe = nlp.add_pipe("crf_tree", config={"representation": representation, "folds": 0})
        common.fit(nlp, docs)
        text = " ".join(doc.text for doc in docs)
        for copies in (1, 10, 100):
            seconds = []
            for _ in range(5):
                doc = nlp.make_doc(" ".join([text] * copies))
                gc.collect()  # the Doc before this one
                started = time.process_time()
                pipe(doc)
                seconds.append(time.process_time() - started)
            each = 1e6 * median(seconds) / len(doc)
            print(f"{representation}: {len(doc):,} tokens, {each:.1f} microseconds a token")


def main() -> None:
    parser = common.parser(__doc__)
    parts = ["ours", "crfsuite", "parsing"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    args, seconds = parser.parse_args(), {}
    for name, run, n in (("ours", our_iterations, 11), ("crfsuite", crfsuite_iterations, 2)):
        if name in args.only:
            result = common.cached(f"trees/401-{name}", lambda run=run, n=n: run(args.data, n))
            seconds[name] = np.mean(result["seconds"])
            print(f"{name}: {result['tags']} tags, {seconds[name]:.2f} s an iteration")
            if result.get("megabytes"):
                print(f"{name}: at most {result['megabytes']:,.0f} MB for the whole process")
    if len(seconds) == 2:
        print(f"CRFsuite's iteration takes {seconds['crfsuite'] / seconds['ours']:.1f} of ours")
    if "parsing" in args.only:
        parsing(Path("assets/trees/products.txt"))


if __name__ == "__main__":
    main()
