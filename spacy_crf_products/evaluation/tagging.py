"""Records from a spaCy pipeline and gold Docs."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc, Span
from tqdm import tqdm

from ..errors import ModelError
from ..text.docs import true_runs, without_entities
from ..text.scores import LABEL_SCORES, stored_score
from .records import ScoredSpan, ScoredText
from .thresholds import lowered_thresholds

PLACE_KEY = "crf_products.place"  # in a gold Doc's `user_data`: the file and line that it is from


def make_records(
    nlp: Language,
    gold_docs: Iterable[Doc],
    *,
    labels: Collection[str] | None = None,
    gold_tokens: bool = False,
    spans_key: str | None = None,
    confidence: str = "confidence",
    sweep: bool = False,
) -> list[ScoredText]:
    """Tag the text of each gold Doc afresh. The gold Docs are not changed.

    labels: score these labels only.
    gold_tokens: give the pipeline the gold Doc's tokens, with their tags, lemmas and sentences,
        instead of the text for its own tokenizer.
    spans_key: compare `doc.spans[spans_key]` on both sides, which may nest, not `doc.ents`.
    confidence: the span extension to read, such as "raw_confidence".
    sweep: tag again at a low threshold, to extend the precision-recall curve past the chosen one.
    """
    docs = list(gold_docs)
    records = [gold_record(doc, spans_key) for doc in docs]

    for number, record in enumerate(records, 1):
        if len(record.text) > nlp.max_length:
            raise ModelError(
                f"Document {number} has {len(record.text):,} characters, but the pipeline's "
                f"max_length is {nlp.max_length:,}. Split the document."
            )

    def tag() -> Iterator[tuple[ScoredText, list[ScoredSpan]]]:
        inputs = (
            without_entities(doc, nlp.vocab) if gold_tokens else record.text
            for doc, record in zip(docs, records)
        )
        tagged = tqdm(nlp.pipe(inputs), "Tagging", len(docs), leave=False, delay=2, disable=None)
        groups: set[str] = set()
        for number, (record, doc) in enumerate(zip(records, tagged, strict=True), 1):
            if doc.text != record.text:
                raise ModelError(
                    f"The pipeline changed the text of document {number}, so its entities "
                    "cannot be compared with the gold ones."
                )
            groups.update(doc.spans)
            yield record, _predictions(doc, spans_key, confidence)
        if docs and spans_key is not None and spans_key not in groups:
            known = ", ".join(sorted(groups)) or "no span group"
            raise ModelError(f"The pipeline never sets doc.spans[{spans_key!r}]; it sets {known}.")

    records = [record.with_predictions(found) for record, found in tag()]
    if sweep:
        with lowered_thresholds(nlp) as lowered:
            if lowered:
                records = [record.with_candidates(found) for record, found in tag()]
    return records if labels is None else [record.only(labels) for record in records]


def gold_record(doc: Doc, spans_key: str | None = None) -> ScoredText:
    """A record without predictions. Tokens with `ent_iob == 0` become its unknown regions."""
    spans = doc.ents if spans_key is None else doc.spans.get(spans_key, doc.ents)
    gold = [(span.start_char, span.end_char, span.label_) for span in spans]
    missing = doc.to_array("ENT_IOB") == 0
    if spans_key in doc.spans and missing.all():  # labelled in the span group alone
        missing[:] = False
    regions = [doc[start:end] for start, end in true_runs(missing)]
    record = ScoredText.of(doc.text, gold, unknown=[(r.start_char, r.end_char) for r in regions])
    path, line = doc.user_data.get(PLACE_KEY, (None, None))
    name = str(doc.user_data["id"]) if "id" in doc.user_data else None
    return replace(record, id=name, path=path, line=line)


def _predictions(doc: Doc, spans_key: str | None, extension: str) -> list[ScoredSpan]:
    spans = doc.ents if spans_key is None else doc.spans.get(spans_key, ())
    scores = getattr(spans, "attrs", {}).get("scores") if extension == "confidence" else None
    if scores is None or len(scores) != len(spans):
        scores = [_score(span, extension, spans_key is not None) for span in spans]
    return [
        ScoredSpan(
            span.start_char, span.end_char, span.label_, _probability(score, span, extension)
        )
        for span, score in zip(spans, scores)
    ]


def _score(span: Span, extension: str, nested: bool) -> object:
    # Nodes with equal boundaries share one `span._.confidence`; each node has its own.
    node = span._.tree_node if nested and Span.has_extension("tree_node") else None
    if node is not None and extension == "confidence":
        return node.confidence
    if extension in LABEL_SCORES and (ours := stored_score(span, extension)) is not None:
        return ours
    return span._.get(extension) if Span.has_extension(extension) else None


def _probability(score: object, span: Span, extension: str) -> float | None:
    if score is None:
        return None
    if not isinstance(score, int | float | np.floating) or not -1e-4 <= score <= 1 + 1e-4:
        raise ModelError(
            f"span._.{extension} of {span.text!r} is {score!r}, not a number from 0 to 1."
        )
    return min(max(float(score), 0.0), 1.0)
