"""CoNLL-U with entity tags in the MISC column, as NE=, NER= or name=."""

import re
from collections.abc import Iterator
from itertools import chain

from ..records import LabelledText, Source, Tokens, excerpt
from .conll import read_comment, starts_document
from .tagged import Sentence, decode_tags, group_sentences, sentence_record

_ENTITY = re.compile(r"(?:^|\|)(?:ne|ner|name|ent|entity)=([^|(]+)(?:\||$)", re.I)
_ID = re.compile(r"(\d{1,9})(?:([-.])(\d{1,9}))?")
_ATTRIBUTES = {"lemma": 2, "pos": 3, "tag": 4, "morph": 5}


def _record(source: Source, surface: Sentence, rows: list[tuple[int, list[str]]]) -> LabelledText:
    """The text is made of surface tokens. The words of a contraction ("del") all cover it."""
    words = Sentence(surface.line)
    surface.spaces, owners, covered = [], [], 0
    for number, cells in rows:
        found = _ID.fullmatch(cells[0])
        if len(cells) < 10 or found is None:
            cause = f"expected a word number and nine more columns in {excerpt(' '.join(cells))}"
            raise source.error(number, cause)
        if found[2] == ".":  # an elided word
            continue
        if int(found[1]) > covered or not surface.words:
            covered = int(found[3] or found[1])
            surface.words.append(cells[1])
            surface.tags.append("O")
            surface.spaces.append("SpaceAfter=No" not in cells[9])
            for name, index in _ATTRIBUTES.items():
                value = "" if cells[index] == "_" else cells[index]
                surface.attributes.setdefault(name, []).append(value)
        if not found[2]:
            entity = _ENTITY.search(cells[9])
            words.tags.append(entity[1] if entity else "O")
            words.lines.append(number)
            owners.append(len(surface.words) - 1)
    record = sentence_record(source, surface)
    offsets = (record.tokens or Tokens([])).offsets
    record.spans, record.unknown = decode_tags(source, words, [offsets[i] for i in owners])
    return record


def _sentences(source: Source) -> Iterator[LabelledText]:
    sentence, document, labelled = Sentence(None), None, False
    rows: list[tuple[int, list[str]]] = []
    for number, line in chain(source.lines(), [(0, "")]):
        if line.startswith("#"):
            document = f"{number} {line}" if starts_document(line) else document
            read_comment(source, sentence, number, line)
        elif line.strip():
            rows.append((number, line.rstrip().split("\t")))
            labelled = labelled or bool(_ENTITY.search(rows[-1][1][-1]))
        elif rows:
            sentence.line, sentence.document = rows[0][0], document
            yield _record(source, sentence, rows)
            sentence, rows = Sentence(None), []
    if not labelled:
        raise source.error(
            None, "no word has an entity tag such as NE=B-PRODUCT in its MISC column"
        )


def read(source: Source) -> Iterator[LabelledText]:
    return group_sentences(source, _sentences(source))
