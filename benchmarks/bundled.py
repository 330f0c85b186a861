"""The bundled model on real text, beside the PRODUCT label of en_core_web_lg if it is installed."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import spacy
import srsly
from spacy.language import Language

from assets.scripts import word_sources as sources
from spacy_crf_products.api.loading import blank_pipeline, load
from spacy_crf_products.corpora import load_docs
from spacy_crf_products.evaluation import gold_record, measure_calibration, score
from spacy_crf_products.evaluation.records import ScoredText

from . import common

_SHARED_SITES = ("usesthis", "cpsc", "nhtsa")  # a catalogue of the lexicon comes from each
_BINS = [0.02, 0.1, 0.2, 0.3, 0.4]


def real_dev(data: Path, label: str) -> tuple[list[ScoredText], list[str]]:
    """The records, and the source of each."""
    rows = list(srsly.read_gzip_jsonl(data / "real-labelled/dev.jsonl.gz"))
    records = [
        ScoredText.of(
            row["text"],
            [(s["start"], s["end"], label) for s in row["spans"] if s["label"] == label],
            unknown=[(s["start"], s["end"]) for s in row["spans"] if s["label"] == "DOUBTFUL"],
        )
        for row in rows
    ]
    return records, [row["source"] for row in rows]


def public_sets(data: Path, split: str) -> dict[str, list[ScoredText]]:
    file = "emerging.test.annotated" if split == "test" else "emerging.dev.conll"
    only = {"label_map": {"product": "PRODUCT"}, "labels": ["PRODUCT"], "restore_spacing": True}
    pages = common.cprod1(data, "train", "dev")
    marks = sources.marks("cprod1", pages)
    for i, spans in marks.items():
        sure = [span for span in spans if span.label_ == "PRODUCT"]
        pages[i].set_ents(sure, missing=[span for span in spans if span not in sure])
    sets = {
        "CPROD1's pages, by our definition": [pages[i] for i in marks],
        f"CPROD1 {split}": common.cprod1(data, split),
        f"WNUT-17 {split}": load_docs(data / "wnut17" / file, blank_pipeline(), **only),
    }
    return {title: list(map(gold_record, docs)) for title, docs in sets.items()}


def tagged(
    nlp: Language, records: Sequence[ScoredText], label: str = "PRODUCT"
) -> list[ScoredText]:
    return [
        record.with_predictions(
            (e.start_char, e.end_char, label, e._.confidence) for e in doc.ents if e.label_ == label
        )
        for record, doc in zip(records, nlp.pipe(record.text for record in records))
    ]


def report(title: str, records: Sequence[ScoredText]) -> None:
    scored = any(span.confidence is not None for record in records for span in record.predicted)
    ece = f"  ECE {measure_calibration(records).ece.value:.3f}" if scored else ""
    print(f"{title}: {score(records)}{ece}", flush=True)


def below_threshold(records: Sequence[ScoredText]) -> None:
    spans = [(s, {g.key for g in r.gold}) for r in records for s in r.predicted]
    confidence = np.array([span.confidence for span, _ in spans])
    right = np.array([span.key in gold for span, gold in spans])
    for lo, hi in itertools.pairwise(_BINS):
        own = (lo <= confidence) & (confidence < hi)
        print(f"  {own.sum()} spans at {confidence[own].mean():.2f}: {right[own].mean():.0%} right")


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--split", choices=["dev", "test"], default="test", help="of public sets")
    args = parser.parse_args()
    ours, stock = load(), spacy.blank("en")
    stock.add_pipe("crf_products")
    gold, origins = real_dev(args.data, "PRODUCT")
    records = tagged(ours, gold)
    report("real dev", records)
    report("  with spaCy's tokenizer", tagged(stock, gold))
    apart = [r for r, origin in zip(records, origins) if not origin.startswith(_SHARED_SITES)]
    report("  without the catalogues' sites", apart)
    for source in sorted(set(origins)):
        report(f"  {source}", [r for r, origin in zip(records, origins) if origin == source])
    report("  BRAND", tagged(load(labels=["BRAND"]), real_dev(args.data, "BRAND")[0], "BRAND"))
    below_threshold(tagged(load(threshold=_BINS[0]), gold))
    sets = public_sets(args.data, args.split)
    for title, records in sets.items():
        report(title, tagged(ours, records))
    if spacy.util.is_package("en_core_web_lg"):
        peer = spacy.load("en_core_web_lg", enable="ner")
        for title, records in {"real dev": gold, **sets}.items():
            report(f"en_core_web_lg, {title}", tagged(peer, records))


if __name__ == "__main__":
    main()
