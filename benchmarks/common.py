"""Corpora, folds and small helpers that the benchmarks share."""

import argparse
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import spacy
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from assets.scripts.downloads import quoted_path
from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.corpora import load_docs
from spacy_crf_products.evaluation import assign_folds

CPROD1 = {
    "train": "training-annotated-text.json",
    "dev": "leaderboard-text.json",
    "test": "evaluation-text.json",
}
CONLL = {"es": "esp", "nl": "ned", "train": "train", "dev": "testa", "test": "testb"}
METRICS = Path("metrics")


def parser(description: str | None) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(description=description)
    made.add_argument(
        "--data", type=quoted_path, default=Path("downloads"), help="one subfolder a set"
    )
    return made


def cprod1(data: Path, *splits: str, nlp: Language | None = None, **options: Any) -> list[Doc]:
    """Gold Docs, by default through the product tokenizer."""
    nlp = nlp or blank_pipeline()
    paths = [data / "cprod1" / CPROD1[split] for split in splits]
    return [doc for path in paths for doc in load_docs(path, nlp, report=_ignore, **options)]


def conll2002(
    data: Path, lang: str, split: str, nlp: Language | None = None, **options: Any
) -> list[Doc]:
    """Gold Docs of "es" or "nl", ten sentences each unless `options` say otherwise."""
    path = data / "conll2002" / f"{CONLL[lang]}.{CONLL[split]}"
    return load_docs(path, nlp or spacy.blank(lang), report=_ignore, **{"sentences": 10} | options)


def _ignore(problem: object) -> None:
    pass


def cprod1_folds(docs: Sequence[Doc]) -> list[int]:
    """The five folds of train + dev. `evaluation.cross_validate` deals the same by default."""
    return assign_folds(docs, 5, 0)


def bare(gold: Doc) -> Doc:
    """The same tokens without annotation."""
    return Doc(gold.vocab, [t.text for t in gold], [bool(t.whitespace_) for t in gold])


def fit(nlp: Language, docs: Sequence[Doc]) -> Language:
    """Train a pipeline's batch-trained components on gold Docs, as they are tokenized."""
    examples = [Example(bare(doc), doc) for doc in docs]
    nlp.initialize(lambda: examples)
    nlp.update(examples[:1])
    return nlp


def cached(name: str, measure: Callable[[], Any]) -> Any:
    """A result from `metrics/NAME.json`, measured if the file is not there."""
    path = METRICS / f"{name}.json"
    if not path.exists():
        result = measure()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(result))
    return json.loads(path.read_text())
