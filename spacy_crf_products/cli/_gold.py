"""Gold Docs to score against, whose spans depend on no model's tokenizer."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.vocab import Vocab

from ..corpora import LabelledText, align_records, read_records
from ..corpora.records import Tokens
from ..errors import InputError
from ..evaluation.tagging import PLACE_KEY


def load_gold(
    path: str,
    nlp: Language,
    options: dict[str, Any],
    spans_key: str | None = None,
    for_training: bool = False,
) -> list[Doc]:
    """Read labelled data. With `spans_key`, every mention, nested or not, is in that span group.

    Training widens a mention that cuts through a token. Here that would reward a tokenizer for
    its faults, and give two models different gold spans. So unless the corpus's own tokens are
    wanted, these Docs are cut at the file's offsets and nowhere else: they are not for tagging.
    `for_training` reports the mentions that training with `nlp`'s tokenizer will have to mend.
    """
    records = read_records(path, **{"nested": spans_key is not None, **options})
    settings = {**options, "own_tokens": True}
    if not options.get("own_tokens"):
        if for_training:
            records = (record for _, record in align_records(records, nlp, **options))
            settings["report"] = lambda _: None
        records, nlp = map(_cut_at_offsets, records), Language(Vocab())
    if spans_key is not None:  # an overlap is then no problem
        settings.update(on_problem="repair", report=lambda _: None)
    docs = []
    for doc, record in align_records(records, nlp, **settings):
        if spans_key is not None:
            spans = (doc.char_span(*m[:3], alignment_mode="expand") for m in record.spans)
            doc.spans[spans_key] = [span for span in spans if span is not None]
        doc.user_data[PLACE_KEY] = record.path, record.line
        docs.append(doc)
    if not docs:
        raise InputError(path, None, "found no labelled document")
    return docs


def _cut_at_offsets(record: LabelledText) -> LabelledText:
    mentions = [(mention.start, mention.end) for mention in record.spans + record.rejected]
    edges = sorted({0, len(record.text)}.union(*record.unknown, *mentions))
    return replace(record, tokens=Tokens(list(pairwise(edges))), sentence_starts=[])
