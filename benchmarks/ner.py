"""General entities: `ner.cfg` on four corpora, alone and with optional word knowledge.

Each model trains on the train split and takes its calibration and threshold from dev. Results are
kept under metrics/ner/.
"""

import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import load_model_from_config

from spacy_crf_products.api.configs import read_config
from spacy_crf_products.corpora import load_docs
from spacy_crf_products.evaluation import ScoredText, make_records, paired_test, score
from spacy_crf_products.evaluation.records import keys

from .common import bare, cached, conll2002, parser

LANGUAGES = {"wnut17": "en", "stackoverflow-ner": "en", "spanish": "es", "dutch": "nl"}
FILES = {
    "wnut17": ("wnut17train.conll", "emerging.dev.conll", "emerging.test.annotated"),
    "stackoverflow-ner": ("train.txt", "dev.txt", "test.txt"),
}
SPLITS = ("train", "dev", "test")
VECTORS = {"en": "en_core_web_lg", "es": "es_core_news_md", "nl": "nl_core_news_md"}
RUNS = [
    *(f"{corpus}:plain" for corpus in LANGUAGES),
    *(f"{corpus}:vectors" for corpus in ("wnut17", "spanish", "dutch")),
    *(f"{corpus}:lookups" for corpus in ("wnut17", "spanish")),
    "wnut17:text",
]


def read(data: Path, corpus: str, split: str, nlp: Language) -> list[Doc]:
    """Dutch has its articles. Spanish and Stack Overflow come in tens of sentences."""
    if corpus not in FILES:
        return conll2002(data, nlp.lang or "", split, nlp, sentences=10 * (corpus == "spanish"))
    posts = {"columns": {"word": 1, "ner": 2}, "sentences": 10} if corpus != "wnut17" else {}
    path = data / corpus / FILES[corpus][SPLITS.index(split)]
    return load_docs(path, nlp, report=lambda problem: None, **posts)


def pipeline(lang: str, extra: str, data: Path = Path()) -> Language:
    config = read_config("ner", {"nlp.lang": lang})
    features = config["components"]["crf_ner"]["features"]
    added, templates = features.setdefault("featurizers", {}), features.setdefault("templates", [])
    if extra == "lookups":
        added["clusters"] = {"@misc": "crf_products.Clusters.v1", "lookups": lang}
        added["frequency"] = {"@misc": "crf_products.Frequency.v1", "lookups": lang}
    if extra == "text":
        files = sorted(map(str, data.glob("real-text/*.jsonl.gz")))
        added["clusters"] = {"@misc": "crf_products.Clusters.v1", "text": files, "classes": 500}
    if extra == "vectors":
        added["vectors"] = {
            "@misc": "crf_products.Vectors.v1",
            "source": VECTORS[lang],
            "dimensions": 128,
        }
        templates.append("vectors[-1:1]")
    return load_model_from_config(config, auto_fill=True)


def fit_with_dev(nlp: Language, train: Sequence[Doc], dev: Sequence[Doc]) -> None:
    examples, held_out = ([Example(bare(doc), doc) for doc in docs] for docs in (train, dev))
    pipe: Any = nlp.get_pipe("crf_ner")
    pipe.initialize(lambda: examples, nlp=nlp, dev=lambda nlp: held_out)
    nlp.update(examples[:1])


def outcome(nlp: Language, docs: Sequence[Doc]) -> list[Any]:
    """Each text's length, gold spans and predicted spans."""
    return [
        [len(record.text), keys(record.gold), keys(record.predicted)]
        for record in make_records(nlp, docs, gold_tokens=True)
    ]


def measure(data: Path, corpus: str, extra: str) -> dict[str, Any]:
    nlp = pipeline(LANGUAGES[corpus], extra, data)
    train, dev, test = (read(data, corpus, split, nlp) for split in SPLITS)
    start = time.process_time()
    fit_with_dev(nlp, train, dev)
    return {
        "seconds": time.process_time() - start,
        "megabytes": len(nlp.get_pipe("crf_ner").to_bytes()) / 1e6,  # type: ignore[attr-defined]
        "dev": score(make_records(nlp, dev, gold_tokens=True)).f1.value,
        "test": outcome(nlp, test),
    }


def records_of(result: dict[str, Any]) -> list[ScoredText]:
    return [ScoredText.of("x" * length, gold, found) for length, gold, found in result["test"]]


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--only", nargs="+", default=RUNS, choices=RUNS, metavar="CORPUS:EXTRA")
    args = arguments.parse_args()

    def result_of(corpus: str, extra: str) -> dict[str, Any]:
        return cached(f"ner/{corpus}-{extra}", partial(measure, args.data, corpus, extra))

    for run in args.only:
        corpus, extra = run.split(":")
        result = result_of(corpus, extra)
        line = f"{run}: dev {100 * result['dev']:.1f}, test {score(records_of(result)).f1}"
        if extra != "plain":
            line += f", {paired_test(records_of(result), records_of(result_of(corpus, 'plain')))}"
        print(f"{line}, {result['seconds']:.0f} s, {result['megabytes']:.1f} MB", flush=True)


if __name__ == "__main__":
    main()
