"""Every learner's F1, calibration, training time and tagging speed, as one table.

All have the features of the base "general", train on the train split, and calibrate on dev. Rows
from `benchmarks.neural` join the table if that has been run. Results are kept under metrics/.
"""

import json
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import spacy
from spacy.tokens import Doc
from spacy.training import Example

from spacy_crf_products.crf.trainers.online import Perceptron, Sgd
from spacy_crf_products.evaluation import make_records, measure_calibration, paired_test, score
from spacy_crf_products.model.samples import sample_of
from spacy_crf_products.model.training.fitting import Fitting, labels_of

from . import common, peers

CORPORA = {"cprod1": "CPROD1", "es": "Spanish"}
GENERAL = {"@misc": "crf_products.Features.v1", "base": "general"}
LEARNERS: dict[str, dict[str, Any]] = {
    "L-BFGS": {"trainer": {"@misc": "crf_products.Lbfgs.v1"}},
    "SGD": {"trainer": {"@misc": "crf_products.Sgd.v1"}},
    "Perceptron": {"trainer": {"@misc": "crf_products.Perceptron.v1"}},
    "SVM": {"trainer": {"@misc": "crf_products.Ssvm.v1"}},
    "HMM": {"trainer": {"@misc": "crf_products.Hmm.v1"}},
    "Semi-Markov": {"segments": {"@misc": "crf_products.Segments.v1"}},
}
OTHER_ROWS = common.METRICS / "learners" / "neural.json"
"""{learner: {corpus: {"f1": 0 to 1, "ece", "train_seconds", "tokens_per_second"}}}."""

_EPOCHS = 5


@cache
def corpus(data: Path, name: str, split: str) -> list[Doc]:
    return common.cprod1(data, split) if name == "cprod1" else common.conll2002(data, name, split)


def seconds(work: Callable[[], Any]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def pipeline(docs: list[Doc], **settings: Any) -> Any:
    nlp = spacy.blank(docs[0].lang_, vocab=docs[0].vocab)
    nlp.add_pipe("crf_ner", config={"features": GENERAL, "folds": 0, **settings})
    return nlp


def tagging_speed(nlp: Any, test: list[Doc]) -> float:
    """Tokens a second on tokenized Docs, each time by a model that has seen none of their words."""
    pipe, times = nlp.get_pipe("crf_ner"), []
    saved = pipe.to_bytes()
    for _ in range(5):
        docs = pipe.from_bytes(saved).pipe([common.bare(doc) for doc in test])
        times.append(seconds(partial(list, docs)))
    return sum(map(len, test)) / statistics.median(times)


@cache
def trained(data: Path, name: str, learner: str) -> tuple[Any, float, list[Any]]:
    train, dev, test = (corpus(data, name, split) for split in ("train", "dev", "test"))
    nlp = pipeline(train, **LEARNERS[learner])
    common.fit(nlp, [doc for doc in train if doc.ents][:10])  # loads the kernels
    examples = [Example(common.bare(doc), doc) for doc in train]
    nlp.initialize(lambda: examples)
    spent = seconds(lambda: nlp.update(examples[:1]))
    nlp.get_pipe("crf_ner").calibrate([Example(common.bare(doc), doc) for doc in dev])
    return nlp, spent, make_records(nlp, test, gold_tokens=True)


def measure(data: Path, name: str, learner: str) -> dict[str, Any]:
    nlp, spent, records = trained(data, name, learner)
    f1, ece = score(records).f1, measure_calibration(records).ece
    return {
        "f1": f1.value,
        "interval": str(f1),
        "against_lbfgs": str(paired_test(records, trained(data, name, "L-BFGS")[2])),
        "ece": ece.value,
        "ece_noise": ece.noise,
        "train_seconds": spent,
        "tokens_per_second": tagging_speed(nlp, corpus(data, name, "test")),
    }


def epoch_times(data: Path, name: str) -> dict[str, list[float]]:
    """Seconds an epoch, ours and CRFsuite's, with equal features, tags and sequences.

    Each is the difference between a run of one epoch and a longer one, which leaves out the
    set-up of both sides. CRFsuite's search for a learning rate is cut to one small trial.
    """
    docs = corpus(data, name, "train")
    samples = [sample_of(doc) for doc in docs]
    config = pipeline(docs, features=peers.FEATURES).get_pipe("crf_ner")._config
    fitting = Fitting(config, samples, labels_of(samples))
    problem = fitting.problem(fitting.data)
    start, theirs = np.zeros(len(problem.layout.places)), peers.trainer(docs)
    search = {"calibration.samples": 10, "calibration.candidates": 1, "calibration.max_trials": 1}

    def ours(kind: Any, epochs: int) -> float:
        return seconds(lambda: kind(epochs).scores(problem, start, lambda share, loss: None))

    def peer(algorithm: str, epochs: int) -> float:
        theirs.select(algorithm)
        theirs.set_params({"max_iterations": epochs} | (search if algorithm == "l2sgd" else {}))
        with tempfile.TemporaryDirectory() as folder:
            return seconds(lambda: theirs.train(str(Path(folder, "model"))))

    times = {}
    for learner, kind, algorithm in (("SGD", Sgd, "l2sgd"), ("Perceptron", Perceptron, "ap")):
        ours(kind, 1)
        sides = partial(ours, kind), partial(peer, algorithm)
        runs = [[(run(1 + _EPOCHS) - run(1)) / _EPOCHS for run in sides] for _ in range(3)]
        times[learner] = np.median(runs, axis=0).tolist()
    return times


def cells(row: dict[str, Any] | None) -> list[str]:
    if row is None:
        return [""] * 4
    return [
        f"{100 * row['f1']:.1f}",
        f"{row['ece']:.3f}" if "ece" in row else "",
        f"{row['train_seconds']:.1f}",
        f"{row['tokens_per_second'] / 1000:,.0f}",
    ]


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--corpus", choices=CORPORA, nargs="+", default=list(CORPORA))
    parser.add_argument("--only", choices=("table", "epochs"))
    args = parser.parse_args()
    if args.only != "epochs":
        rows = {
            learner: {
                name: common.cached(
                    f"learners/{name}-{learner}", partial(measure, args.data, name, learner)
                )
                for name in args.corpus
            }
            for learner in LEARNERS
        }
        others = json.loads(OTHER_ROWS.read_text()) if OTHER_ROWS.exists() else {}
        figures = ("ECE", "train s", "k tokens/s")
        heads = [head for name in args.corpus for head in (f"{CORPORA[name]} F1", *figures)]
        print("| learner |", " | ".join(heads), "|\n|---|" + "--:|" * len(heads))
        for learner, row in (rows | others).items():
            line = (cell for name in args.corpus for cell in cells(row.get(name)))
            print(f"| {learner} |", " | ".join(line), "|")
        for name in args.corpus:
            for learner, row in rows.items():
                own = row[name]
                print(
                    f"{CORPORA[name]}, {learner}: F1 {own['interval']}; against L-BFGS "
                    f"{own['against_lbfgs']}; ECE of noise alone {own['ece_noise']:.3f}"
                )
    for name in args.corpus if args.only != "table" else ():
        times = common.cached(f"learners/{name}-epochs", partial(epoch_times, args.data, name))
        for learner, (ours, theirs) in times.items():
            print(
                f"{CORPORA[name]}, {learner}: {ours:.3f} s an epoch, CRFsuite {theirs:.3f} s, "
                f"{theirs / ours:.1f} times as fast"
            )


if __name__ == "__main__":
    main()
