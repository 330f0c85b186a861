"""Linking the gold and the predicted mentions of labelled texts, and judging each link."""

from collections.abc import Mapping, Sequence

from spacy.tokens import Doc

from ..errors import InputError
from ..evaluation.links import JudgedLink, LinkEvaluation, score_links
from ..evaluation.records import ScoredSpan, ScoredText
from ..linking.base import choose
from ..pipeline.product_linker import ProductLinker
from .data import IDS_KEY

Ids = Mapping[tuple[int, int], str]


def _judged(
    pipe: ProductLinker, text: str, spans: Sequence[ScoredSpan], ids: Ids
) -> list[JudgedLink]:
    """A link is right if its span overlaps a gold mention of that product, which counts once."""
    linker, left, links = pipe._ready, dict(ids), []
    spans = [span for span in spans if pipe._links_label(span.label)]
    mentions = [text[span.start : span.end] for span in spans]
    for span, mention, ranked in zip(spans, mentions, linker.link(mentions, text.__str__)):
        if link := choose(ranked, pipe._threshold):
            same = linker.variants(mention, link.id)
            hits = (
                at
                for at, id in left.items()
                if at[0] < span.end and span.start < at[1] and id in same
            )
            hit = next(hits, None)
            links.append(JudgedLink(hit is not None, link.confidence))
            if hit:
                del left[hit]
    return links


def evaluate_links(
    pipe: ProductLinker, docs: Sequence[Doc], records: Sequence[ScoredText], data: str
) -> LinkEvaluation:
    """A gold mention with no id, or with one that the catalogue lacks, should get no link."""
    catalogue, given = pipe._ready.ids(), [doc.user_data[IDS_KEY] for doc in docs]
    gold = [{at: id for at, id in ids.items() if id in catalogue} for ids in given]
    if not any(gold):
        example = next((id for ids in given for id in ids.values()), None)
        cause = (
            f"none of the mentions' ids, such as {example!r}, is in the catalogue"
            if example
            else 'no mention has an id; give each that the catalogue has an "id" or a "kb_id"'
        )
        raise InputError(data, None, cause)
    alone, after_the_model = (
        score_links(
            (_judged(pipe, record.text, getattr(record, spans), ids), len(ids))
            for record, ids in zip(records, gold)
        )
        for spans in ("gold", "predicted")
    )
    return LinkEvaluation(alone, after_the_model, sum(map(len, given)) - sum(map(len, gold)))
