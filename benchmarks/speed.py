"""Tagging, training and start-up beside python-crfsuite and spaCy's `ner`, on one thread.

Times are CPU time, and the median of five. A cold run is a new process that has loaded its model
and its kernels, and then sees each text once.
"""

import gc
import json
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import spacy
from spacy.language import Language
from spacy.tokens import Doc, DocBin

from spacy_crf_products.api.loading import blank_pipeline

from . import common

FOLDER = common.METRICS / "speed"
REPEATS = 5
_FIRST = "My Sony KDL-46EX500 came from Madrid."  # has an entity, and so loads every kernel
LANGS = {"cprod1": "en", "es": "es"}


def gold_docs(data: Path, corpus: str) -> list[Doc]:
    """The train split, kept as a DocBin so that each new process gets it quickly."""
    path = FOLDER / f"{corpus}.spacy"
    if not path.exists():
        docs = (
            common.cprod1(data, "train")
            if corpus == "cprod1"
            else common.conll2002(data, "es", "train")
        )
        path.parent.mkdir(parents=True, exist_ok=True)
        DocBin(["ORTH", "ENT_IOB", "ENT_TYPE"], docs=docs).to_disk(path)
    return list(DocBin().from_disk(path).get_docs(spacy.blank(LANGS[corpus]).vocab))


def unseen_docs(data: Path, corpus: str, nlp: Language) -> list[Doc]:
    """Dev and test text, tokenized and without annotation."""
    path = FOLDER / f"{corpus}-unseen.spacy"
    if not path.exists():
        parts = ("dev", "test")
        docs = (
            common.cprod1(data, *parts)
            if corpus == "cprod1"
            else [doc for part in parts for doc in common.conll2002(data, "es", part)]
        )
        path.parent.mkdir(parents=True, exist_ok=True)
        DocBin(["ORTH"], docs=docs).to_disk(path)
    return list(DocBin().from_disk(path).get_docs(nlp.vocab))


def timed(work: Callable[[], object]) -> float:
    gc.collect()  # or the set-up would decide who pays for the next full collection
    start = time.process_time()
    work()
    return time.process_time() - start


def in_new_process(data: Path, *job: str) -> Any:
    command = [sys.executable, "-m", "benchmarks.speed", "--data", str(data), "--job", *job]
    return json.loads(subprocess.check_output(command))


def fit_crfsuite(data: Path, corpus: str) -> dict[str, float]:
    from . import peers

    trainer = peers.trainer(
        gold_docs(data, corpus),
        c2=0.1,
        max_iterations=100,
        **{"feature.possible_transitions": True},
    )
    seconds = timed(lambda: trainer.train(str(FOLDER / f"{corpus}.crfsuite")))
    return {"seconds": seconds, "loss": trainer.logparser.last_iteration["loss"]}


def fit_ours(data: Path, corpus: str, goal: str) -> dict[str, float]:
    """From Docs to a model, with CRFsuite's features and no masks, until its objective is met."""
    from spacy_crf_products.crf.trainers.lbfgs import Lbfgs
    from spacy_crf_products.model.config import TrainingConfig
    from spacy_crf_products.model.samples import sample_of
    from spacy_crf_products.model.training.fitting import Fitting, labels_of

    from . import peers

    docs = gold_docs(data, corpus)
    features = spacy.util.registry.resolve({"it": peers.FEATURES})["it"]
    losses: list[float] = []

    def fit(docs: list[Doc], iterations: int) -> None:
        def trainer(problem: Any, start: Any, report: Any) -> Any:
            return Lbfgs(0, 0.1, iterations, 0)(problem, start, lambda _, loss: losses.append(loss))

        losses.clear()
        samples = [sample_of(doc) for doc in docs]
        fitting = Fitting(TrainingConfig(features, trainer), samples, labels_of(samples))
        for mask in (fitting.scheme.legal, fitting.scheme.first, fitting.scheme.last):
            mask[:] = True
        fitting.crf()

    fit(docs, 120)
    needed = next(i for i, loss in enumerate(losses, 1) if loss <= float(goal))
    seconds = statistics.median(timed(lambda: fit(docs, needed)) for _ in range(REPEATS))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return {"seconds": seconds, "loss": losses[-1], "iterations": needed, "megabytes": peak}


def model_path(data: Path, corpus: str, system: str) -> Path:
    from spacy_crf_products.api.configs import read_config

    from . import peers

    path = FOLDER / f"{corpus}-{system}"
    if not path.exists():
        if system == "products":
            config = read_config("products", {"components.crf_ner.folds": 0})
            nlp = spacy.util.load_model_from_config(config, auto_fill=True)
        else:
            nlp = blank_pipeline() if corpus == "cprod1" else spacy.blank("es")
            nlp.add_pipe("crf_ner", config={"features": peers.FEATURES, "folds": 0})
        common.fit(nlp, gold_docs(data, corpus))
        nlp.get_pipe("crf_ner").threshold = 0.2
        nlp.to_disk(path)
    return path


def tag(data: Path, corpus: str, system: str) -> dict[str, float]:
    """Tokens a second, cold and then warm."""
    if system == "crfsuite":
        import pycrfsuite

        from . import peers

        tagger = peers.open_tagger(FOLDER / f"{corpus}.crfsuite")
        docs = unseen_docs(data, corpus, spacy.blank(LANGS[corpus]))
        cold = timed(lambda: [tagger.tag(peers.items(doc)) for doc in docs])
        prebuilt = [pycrfsuite.ItemSequence(peers.items(doc)) for doc in docs]
        warm = timed(lambda: [tagger.tag(sequence) for sequence in prebuilt])
    else:
        if system == "ner":
            nlp = spacy.load("en_core_web_sm", enable="ner")
        elif system == "bundled":
            nlp = blank_pipeline()
            nlp.add_pipe("crf_products")
        else:
            nlp = spacy.load(
                FOLDER / f"{corpus}-{system}", config={"components.crf_ner.threshold": 0.2}
            )
        nlp(_FIRST)
        pipe, docs = nlp.pipeline[0][1], unseen_docs(data, corpus, nlp)
        if system == "ner":  # it is slow and has no cache, so a part will do
            docs = docs[: len(docs) // 10]
        cold = warm = timed(lambda: list(pipe.pipe(docs)))
        if system != "ner":
            docs = unseen_docs(data, corpus, nlp)
            warm = timed(lambda: list(pipe.pipe(docs)))
    tokens = sum(map(len, docs))
    return {"cold": tokens / cold, "warm": tokens / warm}


def start_up(code: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-c", f"import spacy; {code}"], check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def rates(data: Path, job: str, corpus: str, systems: list[str]) -> None:
    """The systems take turns, so that a busy spell of the machine falls on all of them."""
    runs = [{s: in_new_process(data, job, corpus, s) for s in systems} for _ in range(REPEATS)]
    for system in systems:
        medians = {k: statistics.median(run[system][k] for run in runs) for k in runs[0][system]}
        print(
            f"  {corpus} {system}: " + ", ".join(f"{k} {v:,.0f}/s" for k, v in medians.items()),
            flush=True,
        )


def main() -> None:
    parser = common.parser(__doc__)
    parts = ["fit", "tag", "start"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--corpus", nargs="+", choices=LANGS, default=list(LANGS))
    parser.add_argument("--job", nargs="+", help="one measurement, in this process")
    args = parser.parse_args()
    if args.job:
        print(json.dumps(globals()[args.job[0]](args.data, *args.job[1:])))
        return
    for corpus in args.corpus if {"fit", "tag"} & set(args.only) else ():
        theirs = common.cached(
            f"speed/{corpus}-crfsuite",
            lambda c=corpus: in_new_process(args.data, "fit_crfsuite", c),
        )
        if "fit" in args.only:
            mine = in_new_process(args.data, "fit_ours", corpus, str(theirs["loss"]))
            print(f"fit {corpus}: CRFsuite {theirs}, ours {mine}", flush=True)
        if "tag" in args.only:
            models = ["same", "products"] if corpus == "cprod1" else ["same"]
            for system in models:
                model_path(args.data, corpus, system)
            rates(
                args.data,
                "tag",
                corpus,
                ["crfsuite", "ner", *models, *["bundled"] * (corpus == "cprod1")],
            )
    if "start" in args.only:
        path = model_path(args.data, "cprod1", "same")
        starts = {
            "spaCy alone": "spacy.blank('en')('my Galaxy S3')",
            "a trained model": f"spacy.load({str(path)!r})('my Galaxy S3')",
            "the bundled model": "n = spacy.blank('en'); n.add_pipe('crf_products'); n('my S3')",
        }
        for name, code in starts.items():
            print(
                f"start, {name}: {statistics.median(start_up(code) for _ in range(REPEATS)):.2f} s"
            )


if __name__ == "__main__":
    main()
