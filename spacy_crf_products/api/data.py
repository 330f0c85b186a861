"""Labelled data, from files or from memory."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc, DocBin
from spacy.training import Example
from spacy.vocab import Vocab

from ..corpora import LabelledText, align_records, load_docs, read_records
from ..corpora.records import Tokens
from ..errors import InputError
from ..evaluation.tagging import PLACE_KEY
from .arguments import ArgumentError
from .loading import blank_pipeline

IDS_KEY = "crf_products.ids"  # in a gold Doc's `user_data`: each mention's id, by its offsets
Data = str | Path | Iterable[Doc | Example]
"""A file or folder in any readable format, or Docs with `doc.ents`, or Examples."""


def read_corpus(path: str | Path, *, lang: str = "en", **reading: Any) -> list[Doc]:
    """Read a labelled file or folder as Docs with `doc.ents`, cut by the product tokenizer.

    The format is detected, and mentions that need repair are logged as warnings.

    reading: options such as `format`, `labels` and `label_map`; docs/data.md lists them.
    """
    return load_docs(path, blank_pipeline(lang), **reading)


def is_path(data: object) -> bool:
    return isinstance(data, str | os.PathLike)


def data_name(data: Data) -> str:
    return str(data) if is_path(data) else "the given Docs"


@contextmanager
def as_file(data: Data | None, name: str, reading: Mapping[str, Any]) -> Iterator[Any]:
    """The data's path. Docs go through a DocBin, so that every option treats them as a file."""
    if data is None or isinstance(data, str | os.PathLike):
        yield data
        return
    if reading.get("format") not in (None, "docbin"):
        raise ArgumentError(f"`format` is for files, and `{name}` holds Docs")
    docs, labelled = DocBin(), False
    for item in [data] if isinstance(data, Doc | Example) else data:
        if not isinstance(item, Doc | Example):
            raise ArgumentError(
                f"`{name}` is a path, Docs or Examples; it holds {item!r:.60}. "
                "Marked lines, pairs and records are read from a file"
            )
        doc = item.reference if isinstance(item, Example) else item
        labelled = labelled or doc.has_annotation("ENT_IOB") or bool(doc.spans)
        docs.add(doc)
    if not len(docs):
        raise ArgumentError(f"`{name}` holds no Doc")
    if not labelled:
        raise ArgumentError(f"no Doc of `{name}` is labelled; set their doc.ents")
    with tempfile.TemporaryDirectory() as folder:
        docs.to_disk(path := Path(folder, f"{name}.spacy"))
        yield path


def load_gold(
    data: Data,
    nlp: Language,
    options: dict[str, Any],
    spans_key: str | None = None,
    for_training: bool = False,
) -> list[Doc]:
    """Docs to score against. With `spans_key`, every mention, nested or not, is in that span group.

    Training widens a mention that cuts through a token. Here that would reward a tokenizer for
    its faults, and give two models different gold spans. So unless the corpus's own tokens are
    wanted, these Docs are cut at the file's offsets and nowhere else: they are not for tagging.
    `for_training` reports the mentions that training with `nlp`'s tokenizer will have to mend.
    """
    with as_file(data, "data", options) as path:
        docs = list(_gold_docs(path, nlp, options, spans_key, for_training))
    if not docs:
        raise InputError(data_name(data), None, "found no labelled document")
    for doc in () if is_path(data) else docs:
        del doc.user_data[PLACE_KEY]
    return docs


def _gold_docs(
    path: Any, nlp: Language, options: dict[str, Any], spans_key: str | None, for_training: bool
) -> Iterator[Doc]:
    records = read_records(path, **{"nested": spans_key is not None, **options})
    settings = {**options, "own_tokens": True}
    if not options.get("own_tokens"):
        if for_training:
            records = (record for _, record in align_records(records, nlp, **options))
            settings["report"] = lambda _: None
        records, nlp = map(_cut_at_offsets, records), Language(Vocab())
    if spans_key is not None:  # an overlap is then no problem
        settings.update(on_problem="repair", report=lambda _: None)
    for doc, record in align_records(records, nlp, **settings):
        if spans_key is not None:
            spans = (doc.char_span(*m[:3], alignment_mode="expand") for m in record.spans)
            doc.spans[spans_key] = [span for span in spans if span is not None]
        doc.user_data[PLACE_KEY] = record.path, record.line
        doc.user_data[IDS_KEY] = {(m.start, m.end): m.id for m in record.spans if m.id}
        yield doc


def _cut_at_offsets(record: LabelledText) -> LabelledText:
    mentions = [(mention.start, mention.end) for mention in record.spans + record.rejected]
    edges = sorted({0, len(record.text)}.union(*record.unknown, *mentions))
    return replace(record, tokens=Tokens(list(pairwise(edges))), sentence_starts=[])
