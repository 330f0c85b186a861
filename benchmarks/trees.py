"""`crf_tree` on HIPE-2020 German and the Paris directories, beside a flat CRF over joined labels.

Each system learns from train and is calibrated on dev. Scores are over every node, against the
files' own character offsets. "Oracle" is the grammar's best parse of the gold components.
"""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import spacy
from spacy.language import Language
from spacy.tokens import Doc

from spacy_crf_products import corpora
from spacy_crf_products.api.configs import read_config
from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.confidence.decoders import SpanPosterior, ViterbiDecoder
from spacy_crf_products.evaluation import (
    ScoredText,
    measure_calibration,
    paired_test,
    score,
    slot_error_rate,
)
from spacy_crf_products.features.encoder import in_batches
from spacy_crf_products.model.training.dataset import gold_rows
from spacy_crf_products.text.forest import TREE_KEY, in_tree_order, parents_of
from spacy_crf_products.variants.trees.model import TreeRecogniser, propose
from spacy_crf_products.variants.trees.representations import REPRESENTATIONS
from spacy_crf_products.variants.trees.samples import lesson_of, nested_sample_of

from . import common, trees_joined

DIRECTORIES = {
    "directories": "10-ner_ref/gold_soduco_2023.csv",
    "ocr": "31-ner_align_pero/gold.csv",
}
HELD_OUT = {
    **dict.fromkeys(["Bottin1_1820", "Didot_1851a", "Duverneuil_et_La_Tynna_1806"], "test"),
    **dict.fromkeys(["Deflandre_1829", "Didot_1854a", "La_Tynna_1813"], "dev"),
}
# What two more systems on HIPE know of German words, beyond the features of `configs/tree.cfg`.
_LOOKUPS = {
    "cluster": {"@misc": "crf_products.Clusters.v1", "lookups": "de"},
    "frequency": {"@misc": "crf_products.Frequency.v1", "lookups": "de"},
}
_VECTORS = {"vector": {"@misc": "crf_products.Vectors.v1", "source": "de_core_news_lg"}}
KNOWLEDGE = {"clusters": _LOOKUPS, "vectors": _LOOKUPS | _VECTORS}
SYSTEMS = [*REPRESENTATIONS, "joined"]
Split = tuple[list[Doc], list[ScoredText]]


@cache
def load(data: Path, corpus: str) -> tuple[Language, dict[str, Split]]:
    """For each split, the gold Docs and the records of the gold mentions."""
    nlp, options = blank_pipeline("xx"), {"nested": True, "report": lambda problem: None}
    splits: dict[str, list[corpora.LabelledText]] = {"train": [], "dev": [], "test": []}
    if corpus == "hipe":
        for name, records in splits.items():
            path = data / "hipe2020" / f"HIPE-2022-v2.1-hipe2020-{name}-de.tsv"
            records += corpora.read_records(path, **options)
    else:
        path = data / "soduco-directories" / DIRECTORIES[corpus]
        for record in corpora.read_records(path, **options):
            splits[HELD_OUT.get(record.fields["column_2"], "train")].append(record)
    return nlp, {
        name: (
            [doc for doc, _ in corpora.align_records(part, nlp, own_tokens=True, **options)],
            [ScoredText.of(record.text, [m[:3] for m in record.spans]) for record in part],
        )
        for name, part in splits.items()
    }


def train(system: str, nlp: Language, splits: dict[str, Split], **settings: Any) -> Language:
    config = read_config("papers/entity-trees" if system == "paper" else "tree")
    block = {**config["components"]["crf_tree"], "folds": 0, **settings}
    docs, dev = splits["train"][0], splits["dev"][0]
    if system == "joined":
        shared = {key: block[key] for key in ("features", "trainer", "folds")}
        block = {"factory": "crf_ner", "scheme": "iob", **shared}
        docs, dev = ([trees_joined.joined(doc) for doc in part] for part in (docs, dev))
    elif system in KNOWLEDGE:
        block["features"]["featurizers"].update(KNOWLEDGE[system])
        block["features"]["templates"] += [f"{name}[-1:1]" for name in KNOWLEDGE[system]]
    elif system != "paper":
        block["representation"] = system
    nlp = spacy.blank("xx", vocab=nlp.vocab)
    pipe = nlp.add_pipe(block.pop("factory"), config=block)
    common.fit(nlp, docs)
    pipe.calibrate(spacy.training.Example(common.bare(doc), doc) for doc in dev)
    return nlp


def tagged(nlp: Language, docs: Sequence[Doc]) -> list[list[tuple]]:
    """Each Doc's nodes, as (start, end, label, confidence)."""
    done = nlp.pipe(map(common.bare, docs))
    if "crf_ner" in nlp.pipe_names:
        return [[(*node[:3], None) for node in trees_joined.nodes(doc)] for doc in done]
    return [
        [
            (s.start_char, s.end_char, s.label_, s._.tree_node.confidence)
            for s in doc.spans[TREE_KEY]
        ]
        for doc in done
    ]


def oracle(model: TreeRecogniser, docs: Sequence[Doc]) -> list[list[tuple]]:
    """A component whose label training never saw is lost: the CRF has no tag for it."""
    config, crf, found = model.config, model.crf, []
    for batch_docs in in_batches(docs, model.batch_tokens):
        samples = [nested_sample_of(doc) for doc in batch_docs]
        flat = [lesson_of(s, model.labels, config.representation).terminals for s in samples]
        batch, lattice = crf.lattice(batch_docs)
        lattice = lattice._replace(allowed=gold_rows(batch, flat, crf.scheme))
        nodes = propose(
            config, model.grammar, SpanPosterior.infer(lattice, crf.linear.chain, crf.scheme)
        )
        own: list[list[tuple]] = [[] for _ in batch_docs]
        for i, start, end, label in batch.to_docs(nodes.spans).tolist():
            span = batch_docs[i][start:end]
            own[i].append((span.start_char, span.end_char, model.labels[label]))
        found += own
    return found


def predictions(nlp: Language, docs: Sequence[Doc]) -> dict[str, Any]:
    """As configured; by the one best path and parse, as in the paper; and by the oracle."""
    started = time.process_time()
    found: dict[str, Any] = {"nodes": tagged(nlp, docs)}
    found["speed"] = sum(map(len, docs)) / (time.process_time() - started)
    _, pipe = nlp.pipeline[0]
    model = pipe._model
    if isinstance(model, TreeRecogniser):
        viterbi = replace(model.config.crf, decoder=ViterbiDecoder())
        pipe._model = replace(model, config=replace(model.config, crf=viterbi, n_best=1))
        found |= {"one_best": tagged(nlp, docs), "oracle": oracle(pipe._model, docs)}
    else:
        pipe._model = replace(model, config=replace(model.config, decoder=ViterbiDecoder()))
        found["one_best"] = tagged(nlp, docs)
    pipe._model = model
    return found | {"tags": model.crf.scheme.n_tags}


def judged(gold: Sequence[ScoredText], found: Sequence[Sequence[Any]]) -> list[ScoredText]:
    return [record.with_predictions(map(tuple, nodes)) for record, nodes in zip(gold, found)]


def hipe_column(record: ScoredText, components: bool) -> ScoredText:
    """The spans of NE-FINE-COMP, or of NE-FINE-LIT: entities that no other entity holds."""

    def chosen(mentions: Sequence[Any]) -> list[tuple]:
        spans = in_tree_order(m.key for m in mentions if m.label.startswith("comp.") == components)
        return spans if components else [s for s, p in zip(spans, parents_of(spans)) if p < 0]

    return ScoredText.of(record.text, chosen(record.gold), chosen(record.predicted))


def describe(system: str, gold: Sequence[ScoredText], found: dict[str, Any], hipe: bool) -> str:
    records, one_best = judged(gold, found["nodes"]), judged(gold, found["one_best"])
    cells = [
        f"{system:18} {found['tags']:3} tags",
        f"SER {slot_error_rate(records).rate}",
        str(score(records)),
        f"one best: SER {100 * slot_error_rate(one_best).rate.value:.1f}",
        f"F1 {100 * score(one_best).f1.value:.1f}",
    ]
    if "oracle" in found:
        cells.append(f"oracle F1 {100 * score(judged(gold, found['oracle'])).f1.value:.1f}")
    if calibration := measure_calibration(records):
        cells.append(f"ECE {calibration.ece.value:.3f}")
    for name, components in (("components", True), ("fine types", False)) if hipe else ():
        cells.append(f"{name} {score([hipe_column(r, components) for r in records]).f1}")
    return "  ".join([*cells, f"{found['speed']:,.0f} tokens/s"])


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--corpus", nargs="+", default=["hipe", *DIRECTORIES])
    choices = [*SYSTEMS, *KNOWLEDGE, "paper"]
    parser.add_argument("--system", nargs="+", default=SYSTEMS, choices=choices)
    parser.add_argument("--split", default="test", choices=("dev", "test"))
    args = parser.parse_args()
    for corpus in args.corpus:
        nlp, splits = load(args.data, corpus)
        gold, records = splits[args.split][1], {}
        print(f"{corpus} {args.split}: {sum(len(record.gold) for record in gold)} nodes")
        for system in args.system:

            def measure(system: str = system, nlp: Language = nlp, splits: Any = splits) -> Any:
                trained = train(system, nlp, splits)
                return {name: predictions(trained, splits[name][0]) for name in ("dev", "test")}

            found = common.cached(f"trees/{corpus}-{system}", measure)[args.split]
            records[system] = judged(gold, found["nodes"])
            print(describe(system, gold, found, corpus == "hipe"), flush=True)
        for rival in records.keys() & {"baseline", "joined"}:
            for system in (name for name in REPRESENTATIONS if name in records and name != rival):
                test = paired_test(records[system], records[rival], measure="ser")
                print(f"SER of {system} against {rival}: {test}")


if __name__ == "__main__":
    main()
