"""What each part of `products.cfg` buys and costs in CPROD1's cross-validation.

Folds and thresholds are those of `benchmarks.accuracy`. Each variant differs from the config in
one way.
"""

import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import srsly
from spacy.tokens import Doc

from assets.scripts import word_sources as sources
from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.corpora.distant import CatalogueCorpus
from spacy_crf_products.evaluation import ScoredText, paired_test, score
from spacy_crf_products.model.presets import PRESETS, products_v2

from . import accuracy, common

Block = dict[str, Any]


def made(name: str, **arguments: Any) -> Block:
    return {"@misc": f"crf_products.{name}.v1", **arguments}


def without(*names: str) -> Callable[[Block], object]:
    featurizers, templates = products_v2()
    kept = [line for line in templates if not any(name in line for name in names)]
    PRESETS[f"without {names}"] = lambda: (featurizers, kept)
    return lambda block: block["features"].update(base=f"without {names}")


def adding(*templates: str, **featurizers: Block) -> Callable[[Block], object]:
    return lambda block: block["features"].update(templates=[*templates], featurizers=featurizers)


def augmented(augmenter: Block) -> Callable[[Block], object]:
    return lambda block: block["augmenters"].update(more=augmenter)


def variants() -> dict[str, Callable[[Block], object]]:
    own_text = {"@readers": "crf_products.Corpus.v1", "path": "assets/text/train"}
    first = made("SecondPass", features=made("Features", base="english"))
    return {
        "products.cfg": id,
        "no case noise": lambda block: block.update(augmenters={}),
        "no bundled model": without("bundled"),
        "no word table": without("english"),
        "no counts of the document": without("brands[", "names[", "bundled.document"),
        "not the word elsewhere": without("elsewhere["),
        "no spacing": without("gap"),
        "quotes and brackets": adding("enclosed[0]"),
        "second pass": adding("first[0]", "first.numbers[-1:1]", first=first),
        "recall cost 2": lambda block: block.update(recall_cost=2.0),
        "mention replacement": augmented(made("MentionReplacement", catalogue="assets/names")),
        "our own text at weight 0.1": augmented(made("ExtraCorpus", corpus=own_text, weight=0.1)),
    }


def from_catalogue(docs: Sequence[Doc]) -> accuracy.Tag:
    """No label of the corpus is used: only its text, and our own name lists."""
    with tempfile.TemporaryDirectory() as folder:
        texts, names = Path(folder, "texts.jsonl"), Path(folder, "names.txt")
        srsly.write_jsonl(texts, ({"text": doc.text} for doc in docs))
        names.write_text("".join(f"{b} {n}\n{n}\n" for b, n in sources.own_names()), "utf8")
        examples = CatalogueCorpus(texts, str(names), "PRODUCT")(blank_pipeline())
        return accuracy.ours("products")([example.reference for example in examples])


def timed(name: str, learn: accuracy.Learn, docs: Sequence[Doc]) -> accuracy.Tag:
    start = time.process_time()
    tag = learn(docs)
    common.cached(f"ablation/{name}", lambda: time.process_time() - start)
    return tag


def main() -> None:
    systems = {name: accuracy.ours("products", change) for name, change in variants().items()}
    systems["a catalogue for labels"] = from_catalogue
    parser = common.parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=systems, default=list(systems))
    args, reference = parser.parse_args(), list[ScoredText]()
    for name in dict.fromkeys(["products.cfg", *args.only]):
        learn = partial(timed, name, systems[name])
        written, lower = accuracy.cross_validated(args.data, name, learn, 2)
        reference = reference or written
        print(
            f"{name}: {score(written).f1}; {paired_test(written, reference)}; in lower case "
            f"{score(lower).f1}; one fit {common.cached(f'ablation/{name}', float):.0f} s",
            flush=True,
        )


if __name__ == "__main__":
    main()
