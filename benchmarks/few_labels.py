"""Whether a few labels harm the bundled model: PRODUCT F1 on real text, after training less before.

Each seed draws some texts of `real-labelled/dev.jsonl.gz`, which the bundled model never saw, and
both models are scored on the others. The new label is taught by three sentences.
"""

from collections.abc import Sequence
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

import spacy_crf_products as crf
from spacy_crf_products.api.loading import BUNDLED
from spacy_crf_products.evaluation import ScoredText, make_records, score

from . import common

SIZES = (50, 300)
WAYS = {"products.cfg": None, "--from": BUNDLED}
SHOPS = {
    "My Kindle came from Argos last week": "Argos",
    "We looked at Lidl first": "Lidl",
    "Shipping is free at Staples": "Staples",
}


def tagged(nlp: Language, docs: Sequence[Doc]) -> list[ScoredText]:
    return [record.only(["PRODUCT"]) for record in make_records(nlp, docs)]


def f1(records: Sequence[ScoredText]) -> float:
    return 100 * score(records, samples=10).f1.value


def shop_docs(nlp: Language) -> list[Doc]:
    docs = [nlp.make_doc(text) for text in SHOPS]
    for doc, name in zip(docs, SHOPS.values()):
        start = doc.text.index(name)
        doc.ents = [doc.char_span(start, start + len(name), "SHOP")]  # type: ignore[assignment]
    return docs


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    path = Path(args.data, "real-labelled/dev.jsonl.gz")
    docs, bundled = crf.read_corpus(path, unknown_label="DOUBTFUL"), crf.load()
    before = tagged(bundled, docs)
    shops = f1(tagged(crf.train(shop_docs(bundled), from_model=BUNDLED), docs))
    print(f"bundled: {f1(before):.2f}; with a new label: {shops:.2f}", flush=True)

    def gain(size: int, way: str, labels: list[str], seed: int) -> float:
        chosen, rest = np.split(np.random.default_rng(seed).permutation(len(docs)), [size])
        nlp = crf.train([docs[i] for i in chosen], from_model=WAYS[way], labels=labels)
        return f1(tagged(nlp, [docs[i] for i in rest])) - f1([before[i] for i in rest])

    for size, way, labels in product(SIZES, WAYS, (["PRODUCT"], ["PRODUCT", "BRAND"])):
        name = f"{size} texts, {way}, {' and '.join(labels)}"
        gains = [
            common.cached(f"few-labels/{name}-{seed}", partial(gain, size, way, labels, seed))
            for seed in range(100, 100 + args.seeds)
        ]
        print(f"{name}: {np.mean(gains):+.2f} ({min(gains):+.2f} to {max(gains):+.2f})", flush=True)


if __name__ == "__main__":
    main()
