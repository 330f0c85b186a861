"""What each part of `products.cfg` buys and costs in CPROD1's cross-validation.

The text is encoded once for all five folds, and thresholds are chosen as in `benchmarks.accuracy`.
"""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from spacy.util import load_model_from_config

from spacy_crf_products.cli._training import read_config
from spacy_crf_products.evaluation import Record, gold_record, paired_test, score
from spacy_crf_products.features.featureset import FeatureSet
from spacy_crf_products.model.augmenters import MentionReplacement
from spacy_crf_products.model.fitting import Fitting
from spacy_crf_products.model.samples import sample_of

from . import accuracy, common

VARIANTS: dict[str, dict[str, Any]] = {
    "no case noise": {},
    "no bundled model": {"drop": ["bundled", "topic"]},
    "no word table": {"drop": ["english"]},
    "no document context": {"drop": ["elsewhere", "brands", "names", "topic"]},
    "quotes and brackets": {"add": ["enclosed[0]"]},
    "recall cost 2": {"recall_cost": 2.0},
    "mention replacement": {"replace": True},
}
"""Each but the first differs from the first in one way."""


def measure(data: Path, variant: dict[str, Any]) -> dict[str, Any]:
    docs, folds = accuracy.train_and_dev(data)
    nlp = load_model_from_config(read_config("products"), auto_fill=True)
    recipe, start = nlp.get_pipe("crf_ner")._recipe, time.process_time()
    lines = [
        t for t in recipe.features.templates if not any(n in t for n in variant.get("drop", ()))
    ]
    augmenters = [partial(MentionReplacement("assets/names"), nlp)] if "replace" in variant else []
    recipe = replace(
        recipe,
        features=FeatureSet(recipe.features.featurizers, lines + variant.get("add", [])),
        recall_cost=variant.get("recall_cost", 0.0),
        augmenters=augmenters,
    )
    samples = [sample_of(doc) for doc in docs]
    recipe.prepare(nlp, samples)
    found: list[accuracy.Spans] = [[] for _ in docs]
    for held, beliefs in Fitting(recipe, samples, ["PRODUCT"]).out_of_fold(np.array(folds)):
        spans, raw = recipe.decoder.propose(beliefs, "exact", 0.0)
        owners = held.owners[np.searchsorted(held.encoded.bounds[:, 0], spans[:, 0], "right") - 1]
        for owner, (lo, hi, _), p in zip(owners, spans, raw.tolist()):
            span = docs[owner][held.positions[lo] : held.positions[hi - 1] + 1]
            found[owner].append([span.start_char, span.end_char, "PRODUCT", p])
    return {"found": found, "seconds": time.process_time() - start}


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    args = parser.parse_args()
    docs, folds = accuracy.train_and_dev(args.data)
    golds, first = [gold_record(doc) for doc in docs], list[Record]()
    for name in dict.fromkeys([next(iter(VARIANTS)), *args.only]):
        result = common.cached(f"ablation/{name}", partial(measure, args.data, VARIANTS[name]))
        [records] = accuracy.decided_by_fold(golds, folds, [result["found"]])
        first = first or records
        print(
            f"{name}: {score(records)}; {paired_test(records, first)}; {result['seconds']:.0f} s",
            flush=True,
        )


if __name__ == "__main__":
    main()
