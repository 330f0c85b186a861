"""What the formats of one tag a token share: tags to mentions, and tokens to text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, islice

from ..records import GoldSpan, LabelledText, Source, Tokens, excerpt

_TAG = re.compile(r"([BIELSUM])(?:[-_](\S.*))?|(\S.*)-([BIELSU])", re.S)
_OUTSIDE = ("O", "o")
_UNKNOWN = ("-", "_", "?")
_BARE_LABEL = "ENTITY"  # for the tags B and I with no type
_CLOSES = re.compile(r"[.!?…]+|[,;:)\]}%”]|['’](?:s|m|d|re|ve|ll)|n['’]t", re.I)
_OPENS = frozenset("([{$#“¿¡")


def is_tag(value: str) -> bool:
    return value in _OUTSIDE or value in _UNKNOWN or bool(_TAG.fullmatch(value))


def is_entity_tag(value: str) -> bool:
    return bool(_TAG.fullmatch(value))


def restored_spaces(words: Sequence[str]) -> list[bool]:
    """Whether a space follows each word: not before closing punctuation or after an opening one.

    Straight quotes open and close in turn. A space stays between two equal marks, and none
    touches a line break.
    """
    spaces = [True] * len(words)
    quoted = False
    for index, word in enumerate(words):
        breaks = word.isspace()
        quoted = not breaks and quoted != (word == '"')
        closes = _CLOSES.fullmatch(word) or (word == '"' and not quoted)
        if index and (breaks or (closes and words[index - 1][-1:] != word[0])):
            spaces[index - 1] = False
        if breaks or word in _OPENS or (word == '"' and quoted):
            spaces[index] = False
    return spaces


def join_words(words: Sequence[str], spaces: Iterable[bool]) -> tuple[str, list[tuple[int, int]]]:
    """The text of some words, and the offsets of each. An empty word takes no room."""
    pieces, offsets, at, gap = [], [], 0, ""
    for word, space in zip(words, spaces):
        if word:
            pieces += [gap, word]
            at += len(gap) + len(word)
            gap = " " if space else ""
        offsets.append((at - len(word), at))
    return "".join(pieces), offsets


def locate_words(words: Sequence[str], text: str) -> list[tuple[int, int]] | None:
    """The offsets of each word, if the words are the text apart from white space."""
    offsets, at = [], 0
    for word in words:
        start = text.find(word, at)
        if start < 0 or text[at:start].strip():
            return None
        at = start + len(word)
        offsets.append((start, at))
    return None if text[at:].strip() else offsets


@dataclass
class Sentence:
    """Words and their tags, as a file has them."""

    line: int | None
    words: list[str] = field(default_factory=list)
    tags: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # one a word, or none
    spaces: list[bool] | None = None
    text: str | None = None
    attributes: dict[str, list[str]] = field(default_factory=dict)
    id: object = None
    document: str | None = None
    faulty: bool = False  # a line of it was skipped

    def line_of(self, index: int) -> int | None:
        return self.lines[index] if self.lines else self.line


def decode_tags(
    source: Source, sentence: Sentence, offsets: Sequence[tuple[int, int]]
) -> tuple[list[GoldSpan], list[tuple[int, int]]]:
    """(mentions, unknown stretches) of IOB1, IOB2, IOE, BILUO, BIOES or BMES tags.

    As in the CoNLL scorer, an inside tag that continues nothing opens a mention.
    """
    mentions: list[GoldSpan] = []
    unknown = []
    open_label = None
    for index, (tag, (start, end)) in enumerate(zip(sentence.tags, offsets)):
        if tag in _OUTSIDE or tag in _UNKNOWN:
            open_label = None
            if tag in _UNKNOWN:
                unknown.append((start, end))
            continue
        found = _TAG.fullmatch(tag)
        if found is None:
            cause = f"{excerpt(tag)} is not a tag such as O, B-PRODUCT or I-PRODUCT"
            raise source.error(sentence.line_of(index), cause)
        place, label = found[1] or found[4], found[2] or found[3] or _BARE_LABEL
        if place in "IMEL" and label == open_label:
            mentions[-1] = mentions[-1]._replace(end=end)
        else:
            mentions.append(GoldSpan(start, end, label, line=sentence.line_of(index)))
        open_label = label if place in "BIM" else None
    return mentions, unknown


def sentence_record(source: Source, sentence: Sentence) -> LabelledText:
    words, text = sentence.words, sentence.text
    if len(words) != len(sentence.tags):
        raise source.error(sentence.line, f"{len(words)} tokens have {len(sentence.tags)} tags")
    offsets = None if text is None else locate_words(words, text)
    if text is None or offsets is None:
        spaces = sentence.spaces
        if spaces is None:
            restore = source.options.restore_spacing
            spaces = restored_spaces(words) if restore else [True] * len(words)
        text, offsets = join_words(words, spaces)
    mentions, unknown = decode_tags(source, sentence, offsets)
    return LabelledText(
        text,
        mentions,
        source.path,
        sentence.line,
        id=sentence.id,
        tokens=Tokens(offsets, sentence.attributes),
        sentence_starts=[0],
        unknown=unknown,
        document=sentence.document,
    )


def sound_records(source: Source, sentences: Iterable[Sentence]) -> Iterator[LabelledText]:
    """A sentence is the row here: with a word missing, its mentions could be cut short."""
    for sentence in sentences:
        if not sentence.faulty:
            with source.row():
                yield sentence_record(source, sentence)


def join_records(records: Sequence[LabelledText]) -> LabelledText:
    """Records of sentences as one record, with a space between them."""
    first = records[0]
    if len(records) == 1:
        return first
    tokens = Tokens([])
    text = " ".join(record.text for record in records)
    whole = LabelledText(
        text, [], first.path, first.line, first.id, tokens, document=first.document
    )
    at = 0
    for record in records:
        own = record.tokens or Tokens([])
        tokens.offsets += [(start + at, end + at) for start, end in own.offsets]
        for name, values in own.attributes.items():
            tokens.attributes.setdefault(name, []).extend(values)
        whole.spans += [m._replace(start=m.start + at, end=m.end + at) for m in record.spans]
        whole.unknown += [(start + at, end + at) for start, end in record.unknown]
        whole.sentence_starts.append(at)
        at += len(record.text) + 1
    return whole


def group_sentences(source: Source, records: Iterable[LabelledText]) -> Iterator[LabelledText]:
    """Join as many sentences as the options ask for, never across documents."""
    for _, document in groupby(records, lambda record: record.document):
        while batch := list(islice(document, source.options.sentences or None)):
            yield join_records(batch)
