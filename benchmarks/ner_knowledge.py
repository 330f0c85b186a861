"""What unlabelled text and vectors add when labels are few. No test split is read.

Spanish: the base "general" learns from a tenth of the training set, with the rest as unlabelled
text, and is scored on testa. CPROD1: `vectors.cfg` beside `products.cfg`, from train to dev.
"""

import json
import tempfile
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import spacy
from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import load_model_from_config

from spacy_crf_products.api.configs import read_config
from spacy_crf_products.evaluation import paired_test, score

from .common import cached, conll2002, cprod1, parser
from .ner import fit_with_dev, outcome, records_of

RUNS = {"spanish": ("plain", "Clusters", "Frequency", "Floret"), "cprod1": ("products", "vectors")}


def on_dev(nlp: Language, train: Sequence[Doc], dev: Sequence[Doc]) -> dict[str, Any]:
    start = time.process_time()
    fit_with_dev(nlp, train, dev)
    return {"seconds": time.process_time() - start, "test": outcome(nlp, dev)}


def spanish(data: Path, name: str) -> dict[str, Any]:
    docs, dev = (conll2002(data, "es", split) for split in ("train", "dev"))
    with tempfile.TemporaryDirectory() as folder:
        text, nlp, features = Path(folder, "text.jsonl"), spacy.blank("es"), {}
        lines = (json.dumps({"text": doc.text}) for i, doc in enumerate(docs) if i % 10)
        text.write_text("\n".join(lines))
        if name != "plain":
            known = {"@misc": f"crf_products.{name}.v1", "text": str(text)}
            features = {"featurizers": {"known": known}, "templates": ["known[-1:1]"]}
        nlp.add_pipe("crf_ner", config={"features": features})
        return on_dev(nlp, docs[::10], dev)


def products(data: Path, name: str) -> dict[str, Any]:
    nlp = load_model_from_config(read_config(name), auto_fill=True)
    return on_dev(nlp, cprod1(data, "train", nlp=nlp), cprod1(data, "dev", nlp=nlp))


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--only", nargs="+", default=list(RUNS), choices=RUNS)
    args = arguments.parse_args()
    for corpus in args.only:
        measure, first = spanish if corpus == "spanish" else products, None
        for name in RUNS[corpus]:
            result = cached(f"ner/few-{corpus}-{name}", partial(measure, args.data, name))
            records = records_of(result)
            figure = paired_test(records, first) if first else score(records).f1
            print(f"{corpus}, {name}: {figure}, {result['seconds']:.0f} s", flush=True)
            first = first or records


if __name__ == "__main__":
    main()
