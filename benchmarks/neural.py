"""`crf_neural` beside spaCy's `ner`, and `transformer.cfg` beside `products.cfg`.

Every network trains on one thread for a few minutes at most. Each trained pipeline and each
result is kept under metrics/neural/, so that a stopped run goes on where it was.
"""

import json
import os
import time
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate, takewhile
from pathlib import Path
from typing import Any

import numpy as np
import spacy
from spacy.tokens import Doc
from spacy.training import Example
from thinc.api import Config

import spacy_crf_products
from spacy_crf_products.api.configs import read_config
from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.api.saving import save
from spacy_crf_products.corpora import load_docs
from spacy_crf_products.evaluation import make_records, measure_calibration, paired_test, score
from spacy_crf_products.evaluation.records import ScoredSpan, ScoredText
from spacy_crf_products.evaluation.tagging import gold_record

from . import common

WNUT = {
    "train": "wnut17train.conll",
    "dev": "emerging.dev.conll",
    "test": "emerging.test.annotated",
}
OTHER_ROWS = common.METRICS / "learners" / "neural.json"  # read by `benchmarks.learners`
COLUMNS = {"spanish-cnn_alone": "es", "cprod1-cnn_alone": "cprod1"}
SPANISH_EPOCHS = 2
SPANISH_TOKENS = 50_000  # that "spanish_sample" trains on
# How often a network reads each passage that has a mention, and how many tokens of the others.
DIETS = {"cprod1": (4, 90_000), "cprod1_sample": (3, 15_000), "wnut17": (2, 13_000)}
PASSAGE = 60  # tokens
SAMPLE_TOKENS = 30_000  # "cprod1_sample" has the dev posts with a mention, and these of the rest
UNLABELLED_TOKENS = 35_000
PAIRS = [
    ("spanish", "cnn_alone", "ner"),
    ("spanish_sample", "cnn_alone", "ner"),
    ("spanish_sample", "cnn", "ner"),
    ("wnut17", "transformer", "products"),
    ("wnut17", "student", "products"),
    ("cprod1_sample", "transformer", "products"),
]


@cache
def corpus(data: Path, name: str, split: str) -> list[Doc]:
    if (name, split) == ("spanish_sample", "train"):
        return list(first_tokens(corpus(data, "spanish", split), SPANISH_TOKENS))
    if name.startswith("spanish"):
        return common.conll2002(data, "es", split)
    if (name, split) == ("cprod1_sample", "dev"):
        return enriched(shuffled(corpus(data, "cprod1", split)), 1, SAMPLE_TOKENS)
    if name.startswith("cprod1"):
        return common.cprod1(data, split)
    path = data / "wnut17" / WNUT[split]
    return load_docs(path, blank_pipeline(), restore_spacing=True, report=lambda problem: None)


def first_tokens(docs: Sequence[Doc], tokens: int) -> Sequence[Doc]:
    return docs[: sum(1 for _ in takewhile(tokens.__ge__, accumulate(map(len, docs))))]


def passages(doc: Doc) -> Iterator[Doc]:
    """Runs of whole lines, each closed once it has `PASSAGE` tokens."""
    start = 0
    for token in doc:
        ends_line = "\n" in token.text and not token.ent_type
        if token.i == len(doc) - 1 or (ends_line and token.i - start >= PASSAGE):
            yield doc[start : token.i + 1].as_doc()
            start = token.i + 1


def shuffled(docs: Sequence[Doc]) -> list[Doc]:
    return [docs[i] for i in np.random.default_rng(0).permutation(len(docs))]


def shuffled_passages(docs: Sequence[Doc]) -> list[Doc]:
    return shuffled([part for doc in docs for part in passages(doc)])


def enriched(docs: Sequence[Doc], repeats: int, plain_tokens: int) -> list[Doc]:
    """The Docs with a mention, `repeats` times, and the first of the others."""
    plain = first_tokens([doc for doc in docs if not doc.ents], plain_tokens)
    return [doc for doc in docs if doc.ents] * repeats + list(plain)


def taught(data: Path) -> list[Doc]:
    """CPROD1's training text, without its labels, as the WNUT-17 transformer labels it.

    The tokens of a span that the teacher doubts are unknown, not outside.
    """
    parts = shuffled_passages(corpus(data, "cprod1", "train"))
    texts = [part.text for part in first_tokens(parts, UNLABELLED_TOKENS)]

    def label() -> list[list[tuple[int, int, str, bool]]]:
        teacher = calibrated(data, "wnut17", "transformer")
        pipe = teacher.get_pipe("crf_neural")
        sure, pipe.threshold = pipe.threshold, pipe.threshold / 2
        return [
            [(e.start_char, e.end_char, e.label_, e._.confidence >= sure) for e in doc.ents]
            for doc in teacher.pipe(texts)
        ]

    docs = list(blank_pipeline().pipe(texts))
    for doc, found in zip(docs, common.cached("neural/taught", label), strict=True):
        spans = [
            (doc.char_span(*mention, alignment_mode="expand"), sure) for *mention, sure in found
        ]
        doc.set_ents([s for s, sure in spans if sure], missing=[s for s, sure in spans if not sure])
    return docs


def _examples(nlp: Any, docs: Sequence[Doc]) -> list[Example]:
    return [Example(nlp.make_doc(doc.text), doc) for doc in docs]


def _network_config(model: str, lang: str, tokens: int) -> Config:
    """The shipped config, with as many steps as read about `tokens` tokens."""
    config = read_config("transformer" if model == "transformer" else "cnn", {"nlp.lang": lang})
    if lang == "en":
        config["nlp"]["tokenizer"] = {"@tokenizers": "crf_products.ProductTokenizer.v1"}
    training, block = config["training"], config["components"]["crf_neural"]
    training["max_steps"] = training["eval_frequency"] = tokens // training["batcher"]["size"]
    training["patience"] = 0
    if model == "transformer":
        training["optimizer"]["learn_rate"]["total_steps"] = training["max_steps"]
    if model == "cnn_alone":
        block["features"] = None
    if model == "ner":
        stock = spacy.blank(lang).get_factory_meta("ner").default_config["model"]
        network = {**stock, "tok2vec": block["model"]["tok2vec"]}
        config["components"] = {"ner": {"factory": "ner", "model": network}}
        config["nlp"]["pipeline"] = ["ner"]
    return config


def pipeline(data: Path, name: str, model: str) -> Path:
    """The folder of a trained pipeline."""
    folder = common.METRICS / "neural" / f"{name}-{model}"

    def train() -> dict[str, float]:
        docs, dev = corpus(data, name, "train"), corpus(data, name, "dev")
        if model in ("products", "student"):
            config = read_config("products")
            docs = docs + (taught(data) if model == "student" else [])
        else:
            lang, epochs = ("es", SPANISH_EPOCHS) if "spanish" in name else ("en", 1)
            if name in DIETS:
                docs = enriched(shuffled_passages(docs), *DIETS[name])
            config = _network_config(model, lang, epochs * sum(map(len, docs)))
            dev = sorted((doc for doc in dev if doc.ents), key=len)[:10]  # see `on_dev`
        start = time.process_time()
        nlp = spacy_crf_products.train(docs, dev=dev, config=config)
        seconds = time.process_time() - start
        save(nlp, folder)
        return {"train_seconds": seconds, "train_tokens": sum(map(len, docs))}

    common.cached(f"neural/{name}-{model}-training", train)
    return folder


def _speed(nlp: Any, docs: Sequence[Doc], tokens: int) -> float:
    """Tokens a second of CPU time, without the tokenizer, on text that the model has not seen."""
    nlp("A warm-up.")
    fresh = [nlp.make_doc(doc.text) for doc in first_tokens(docs, tokens)]
    start = time.process_time()
    return sum(map(len, nlp.pipe(fresh))) / (time.process_time() - start)


def _found(nlp: Any, docs: Sequence[Doc]) -> list[list[ScoredSpan]]:
    return [list(record.predicted) for record in make_records(nlp, docs)]


def on_dev(data: Path, name: str, model: str) -> dict[str, Any]:
    """A network is calibrated here, once, on all of dev: spaCy would pass over it twice."""

    def measure() -> dict[str, Any]:
        folder, dev = pipeline(data, name, model), corpus(data, name, "dev")
        nlp = spacy.load(folder)
        speed = _speed(nlp, dev, 3000 if model == "transformer" else 15_000)
        if "crf_neural" in nlp.pipe_names:
            nlp.get_pipe("crf_neural").calibrate(_examples(nlp, dev))
            save(nlp, folder)
        training = common.cached(f"neural/{name}-{model}-training", dict)
        return training | {"tokens_per_second": speed, "found": _found(nlp, dev)}

    return common.cached(f"neural/{name}-{model}-dev", measure)


def calibrated(data: Path, name: str, model: str) -> Any:
    on_dev(data, name, model)
    return spacy.load(pipeline(data, name, model))


def records(data: Path, name: str, model: str, split: str) -> list[ScoredText]:
    docs, found = corpus(data, name, split), on_dev(data, name, model)["found"]
    if split == "test":
        key = f"neural/{name}-{model}-test"
        found = common.cached(key, lambda: _found(calibrated(data, name, model), docs))
    return [gold_record(d).with_predictions(spans) for d, spans in zip(docs, found, strict=True)]


def splits(name: str) -> list[str]:
    return ["dev"] if name == "cprod1_sample" else ["dev", "test"]


def report(data: Path, name: str, model: str) -> dict[str, Any]:
    """Print a run's figures, and give its cells of the learners' table."""
    row = {key: value for key, value in on_dev(data, name, model).items() if key != "found"}
    tagged = {split: records(data, name, model, split) for split in splits(name)}
    scores = ", ".join(f"{score(part).f1} on {split}" for split, part in tagged.items())
    last = tagged[splits(name)[-1]]
    f1, calibration = score(last).f1, measure_calibration(last)
    print(
        f"{name}, {model}: F1 {scores}; trained on "
        f"{row['train_tokens']:,} tokens in {row['train_seconds']:.0f} s; tags "
        f"{row['tokens_per_second']:,.0f} tokens/s; ECE {calibration and calibration.ece}"
    )
    return row | {"f1": f1.value} | ({"ece": calibration.ece.value} if calibration else {})


def main() -> None:
    paired = (f"{name}-{model}" for name, *models in PAIRS for model in models)
    runs = list(dict.fromkeys([*COLUMNS, *paired]))
    parser = common.parser(__doc__)
    parser.add_argument("runs", nargs="*", help=f"some of {', '.join(runs)}; by default, all")
    args = parser.parse_args()
    for unknown in set(args.runs) - set(runs):
        parser.error(f"no such run: {unknown}")
    if os.environ.get("OMP_NUM_THREADS") != "1":
        print("Set OMP_NUM_THREADS=1 for times that compare with the documented ones.")
    rows = {run: report(args.data, *run.split("-")) for run in args.runs or runs}
    if rows.keys() >= COLUMNS.keys():
        cells = {column: rows[run] for run, column in COLUMNS.items()}
        OTHER_ROWS.parent.mkdir(exist_ok=True)
        OTHER_ROWS.write_text(json.dumps({"Neural (CNN)": cells}))
    for name, *models in PAIRS:
        for split in splits(name) if all(f"{name}-{model}" in rows for model in models) else ():
            comparison = paired_test(*(records(args.data, name, model, split) for model in models))
            print(f"{name} {split}, {' against '.join(models)}: {comparison}")


if __name__ == "__main__":
    main()
