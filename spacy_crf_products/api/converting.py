"""`convert`: labelled data from one format to another."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc

from .._files import open_output
from ..corpora import LabelledText, align_records, read_records, split_records
from ..corpora.records import Report
from ..corpora.writers import WRITERS, Tagged, encoded, partial_labels
from ..errors import InputError, SettingError
from ..text.forest import TREE_KEY

_NESTING_FORMATS = {"jsonl", "json", "docbin", "text", "color"}


@dataclass
class Written:
    """What one output got: the entities by label, from how many mentions, and unknown tokens."""

    documents: int = 0
    mentions: int = 0
    unknown: int = 0
    labels: Counter[str] = field(default_factory=Counter)


def convert(
    inputs: Sequence[str],
    outputs: Sequence[tuple[str, str]],
    nlp: Language,
    *,
    dev_share: float,
    seed: int,
    report: Report,
    **reading: Any,
) -> list[Written]:
    """Write the inputs in `nlp`'s tokens. An output is a path and a format; a second is for dev."""
    if reading.get("nested") and any(format not in _NESTING_FORMATS for _, format in outputs):
        raise SettingError("that format would lose the inner mentions; write .spacy or .jsonl")
    records = read_records(inputs, report=report, **reading)
    parts = [records] if len(outputs) == 1 else split_records(records, dev_share, seed)
    counts = [Written() for _ in outputs]
    with ExitStack() as stack:  # neither half of a split is replaced unless both are complete
        for (path, format), part, written in zip(outputs, parts, counts):
            tagged = _tagged(align_records(part, nlp, report=report, **reading), written, inputs)
            WRITERS[format].write(stack.enter_context(open_output(path)), encoded(tagged, format))
    return counts


def _tagged(
    pairs: Iterable[tuple[Doc, LabelledText]], written: Written, inputs: Sequence[str]
) -> Iterator[Tagged]:
    """Give each Doc its fields, and count it."""
    for doc, record in pairs:
        written.documents += 1
        written.mentions += len(record.spans) + record.lost
        written.labels.update(span.label_ for span in doc.spans.get(TREE_KEY, doc.ents))
        written.unknown += int((doc.to_array("ENT_IOB") == 0).sum())
        fields = {} if record.id is None else {"id": record.id}
        yield doc, {**fields, "text": record.text, **record.fields, **partial_labels(doc)}
    if not written.documents:
        raise InputError(", ".join(inputs), None, "found no labelled document")
