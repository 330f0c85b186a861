"""JSON with lists of tokens: Hugging Face's, GLiNER's and spaCy 2's training files."""

from collections.abc import Iterator
from typing import Any

from ..offsets import well_formed
from ..records import LabelledText, Source, excerpt
from .json_shapes import (
    TAG_KEYS,
    WORD_KEYS,
    expect,
    first_key,
    identifier,
    mentions,
    objects,
    values,
)
from .tagged import Sentence, join_records, locate_words, sentence_record


def _tag(source: Source, line: int, value: Any) -> str:
    if not isinstance(value, int):
        return expect(source, line, "-" if value is None else value, str, "a tag")
    names = source.options.tag_names
    if value == -100:  # Hugging Face's mark for a token to ignore
        return "-"
    if names is None:
        cause = "the tags are numbers; give their names in order, as in --tag-names O,B-X,I-X"
        raise source.error(line, cause)
    if not 0 <= value < len(names):
        raise source.error(line, f"the tag {excerpt(value)} is not among the {len(names)} names")
    return names[value]


def _sentence(source: Source, line: int, value: dict[str, Any], words: Any, tags: Any) -> Sentence:
    text = value.get("text")
    return Sentence(
        line,
        [expect(source, line, word, str, "a token") for word in words],
        [_tag(source, line, tag) for tag in tags],
        text=text if isinstance(text, str) else None,
        id=identifier(value.get("id")),
    )


def read_tokens(source: Source) -> Iterator[LabelledText]:
    for line, value in values(source):
        with source.row():
            value = expect(source, line, value, dict, "a record")
            words, tags = (
                expect(source, line, value.get(first_key(value, keys) or ""), list, keys[0])
                for keys in (WORD_KEYS, TAG_KEYS)
            )
            yield sentence_record(source, _sentence(source, line, value, words, tags))


def read_gliner(source: Source) -> Iterator[LabelledText]:
    """Each mention is [first token, last token, label]."""
    for line, value in values(source):
        with source.row():
            value = expect(source, line, value, dict, "a record")
            words = expect(source, line, value.get("tokenized_text"), list, "tokenized_text")
            record = sentence_record(
                source, _sentence(source, line, value, words, "O" * len(words))
            )
            offsets = record.tokens.offsets if record.tokens else []
            for found in mentions(source, line, value.get("ner")):
                if not 0 <= found.start <= found.end < len(words):
                    place = f"tokens {found.start} to {found.end} are not among the {len(words)}"
                    raise source.error(line, f"{place}; GLiNER counts from 0, and includes the end")
                start, end = offsets[found.start][0], offsets[found.end][1]
                record.spans.append(found._replace(start=start, end=end))
            yield record


def _paragraph(source: Source, line: int, paragraph: dict[str, Any]) -> LabelledText | None:
    sentences = []
    for item in objects(source, line, paragraph.get("sentences"), "sentences"):
        tokens = objects(source, line, item.get("tokens"), "tokens")
        sentence = Sentence(
            line,
            [expect(source, line, token.get("orth"), str, "orth") for token in tokens],
            [_tag(source, line, token.get("ner")) for token in tokens],
        )
        sentence.attributes["tag"] = [well_formed(str(token.get("tag") or "")) for token in tokens]
        if any("space" in token for token in tokens):
            sentence.spaces = [bool(token.get("space", True)) for token in tokens]
        sentences.append(sentence)
    raw, words = paragraph.get("raw"), [word for s in sentences for word in s.words]
    if not isinstance(raw, str) or (offsets := locate_words(words, raw)) is None:
        return join_records([sentence_record(source, s) for s in sentences]) if sentences else None
    whole = Sentence(line, words, [tag for s in sentences for tag in s.tags], text=raw)
    whole.attributes["tag"] = [tag for s in sentences for tag in s.attributes["tag"]]
    record, index = sentence_record(source, whole), 0
    for sentence in sentences:
        record.sentence_starts += [start for start, _ in offsets[index : index + 1]]
        index += len(sentence.words)
    return record


def read_spacy_json(source: Source) -> Iterator[LabelledText]:
    for number, (line, value) in enumerate(values(source)):
        with source.row():
            value = expect(source, line, value, dict, "a document")
            expect(source, line, value.get("paragraphs"), list, "paragraphs")
            for paragraph in objects(source, line, value["paragraphs"], "paragraphs"):
                record = _paragraph(source, line, paragraph)
                if record is None:
                    source.note(line, "unlabelled", "a paragraph has no sentences", "left out")
                    continue
                record.id, record.document = identifier(value.get("id")), str(number)
                yield record
