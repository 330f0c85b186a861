"""The bundled model on raw text, beside the PRODUCT label of en_core_web_lg if it is installed."""

from pathlib import Path

import spacy
from spacy.language import Language
from spacy.tokens import Doc

from spacy_crf_products._workflows import sources
from spacy_crf_products.api.loading import blank_pipeline, load
from spacy_crf_products.corpora import load_docs
from spacy_crf_products.evaluation import gold_record, measure_calibration, score

from . import common


def by_our_definition(data: Path) -> list[Doc]:
    """The texts of CPROD1's train and dev splits that `assets/labels` covers, with those labels."""
    docs = common.cprod1(data, "train", "dev")
    marks = sources.marks("cprod1", docs)
    for i, spans in marks.items():
        sure, doubtful = (
            [s for s in spans if s.label_ == kind] for kind in ("PRODUCT", "DOUBTFUL")
        )
        docs[i].set_ents(sure, missing=doubtful)
    return [docs[i] for i in marks]


def sets(data: Path, split: str) -> dict[str, tuple[list[Doc], bool]]:
    """Gold Docs, and whether to tag them in lower case."""
    nlp = blank_pipeline()
    everyday = load_docs(f"assets/text/{split}.txt", nlp, format="inline")
    file = "emerging.test.annotated" if split == "test" else "emerging.dev.conll"
    only = {"label_map": {"product": "PRODUCT"}, "labels": ["PRODUCT"], "restore_spacing": True}
    relabelled = (
        {"CPROD1, by our definition": (by_our_definition(data), False)} if split == "dev" else {}
    )
    return relabelled | {
        "everyday": (everyday, False),
        "everyday, lower case": (everyday, True),
        "CPROD1": (common.cprod1(data, split), False),
        "WNUT-17 products": (load_docs(data / "wnut17" / file, nlp, **only), False),
    }


def report(name: str, nlp: Language, docs: list[Doc], lower: bool) -> None:
    tagged = nlp.pipe(doc.text.lower() if lower else doc.text for doc in docs)
    records = [
        gold_record(gold).with_predictions(
            (e.start_char, e.end_char, e.label_, e._.confidence)
            for e in doc.ents
            if e.label_ == "PRODUCT"
        )
        for gold, doc in zip(docs, tagged)
    ]
    ece = (
        f"  ECE {measure_calibration(records).ece.value:.3f}"
        if "crf_products" in nlp.pipe_names
        else ""
    )
    print(f"  {name}: {score(records)}{ece}", flush=True)


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--split", choices=["dev", "test"], default="test")
    args = parser.parse_args()
    systems = {"ours": load(), "ours, spaCy's tokenizer": spacy.blank("en")}
    systems["ours, spaCy's tokenizer"].add_pipe("crf_products")
    systems["ours, threshold 0.8"] = load(threshold=0.8)  # suits CPROD1's train and dev labels
    if spacy.util.is_package("en_core_web_lg"):
        systems["en_core_web_lg"] = spacy.load("en_core_web_lg", enable="ner")
    for title, (docs, lower) in sets(args.data, args.split).items():
        print(title)
        for name, nlp in systems.items():
            report(name, nlp, docs, lower)


if __name__ == "__main__":
    main()
