"""CoNLL columns: a token a line and a blank line between sentences, in any of the usual layouts."""

import csv
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from ..._tables import column_key
from ...errors import InputError
from ..records import LabelledText, Source, excerpt
from .tagged import Sentence, group_sentences, is_entity_tag, is_tag, sound_records

_SEPARATORS = ("\t", " ", ",", ";", "|")
_SAMPLE_LINES = 5000
_CHUNK_TAG = re.compile(r"[BIESLU]-(?:NP|VP|PP|ADVP|ADJP|SBAR|PRT|NC|VC|PC)")
_WORD_NAMES = ("word", "words", "token", "tokens", "form", "text")
_SENTENCE_NAME = re.compile(r"(?:sentence|sent)(?:_?(?:#|id|idx|no|number))?")
_COMMENT = re.compile(r"#\s*([\w:]+)\s*=\s?(.*)|# (id) (\S+).*")
_HIPE_ENTITIES, _HIPE_PARTS = ("ne_fine_lit", "ne_coarse_lit"), ("ne_fine_comp", "ne_nested")
# Markup on a line of its own, as in the vertical files of corpus tools.
_STRUCTURE = re.compile(
    r"\s*<(?:/?([A-Za-z][\w:-]*)(?:\s+[\w:-]+=[^<>]*)?/?|(?:\?xml|!--|!DOCTYPE)[^<>]*)>\s*"
)
_SENTENCE_ELEMENTS = ("s", "p", "sent", "sentence", "seg", "head", "title", "br")
_DOCUMENT_ELEMENTS = ("doc", "document", "text", "article", "post", "file")
_DOCUMENT_MARKS = ("#begin document", "#end document")  # CoNLL-2012
_CELLS = re.compile(r"[^ \t]+")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return _CELLS.findall(line)
    cells = line.split(separator)
    if separator != "\t" and '"' in line:
        with suppress(csv.Error):  # a bare quote is a token
            cells = next(csv.reader([line], delimiter=separator, strict=True))
    return [cell.strip(" ") for cell in cells]


def _is_blank(line: str, separator: str) -> bool:
    return not line.replace(separator, "").strip()


def _element(line: str) -> str | None:
    """The name in a structure line such as <s> or <doc id="3">, which has no tag."""
    found = _STRUCTURE.fullmatch(line.rstrip(",;|")) if "<" in line else None
    return (found[1] or "!").lower() if found else None


@dataclass
class _Layout:
    separator: str
    width: int
    tag_columns: list[int]
    rows: list[list[str]]
    bare: bool = False  # labels without B- or I-, as Stanford NER writes them


def _layouts(lines: Iterable[str], any_tags: bool = False) -> Iterator[_Layout]:
    """Each way to split the lines into an even table with a column of tags."""
    skipped = ("# ", "-DOCSTART", *_DOCUMENT_MARKS)
    lines = [line for line in lines if not (line.startswith(skipped) or _element(line))]
    for separator in _SEPARATORS:
        rows = [_split(line, separator) for line in lines if not _is_blank(line, separator)]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths or 2 * widths.total() < len(rows):
            continue
        width, count = max(widths.items(), key=lambda item: (item[1], -item[0]))
        if 2 * count < widths.total():
            continue
        rows = [row for row in rows if len(row) == width]
        columns = list(zip(*rows))
        tags = [
            index
            for index, values in enumerate(columns)
            if sum(map(is_tag, values)) >= max(0.8 * len(rows) - 1, len(rows) / 2)
            and (any(map(_is_surely_tag, values)) or set(values) == {"-"} == set(columns[-1]))
            and not _is_bare(values)
        ]
        if tags:  # tags come first only where no other column has them; words can look like tags
            yield _Layout(separator, width, [index for index in tags if index] or tags, rows)
        elif _is_bare(columns[-1]):
            yield _Layout(separator, width, [width - 1], rows, bare=True)
        elif any_tags:
            yield _Layout(separator, width, [width - 1], rows)


def _is_surely_tag(value: str) -> bool:
    return value == "O" or (len(value) > 1 and is_entity_tag(value))


def _is_bare(values: tuple[str, ...]) -> bool:
    labels = [value for value in values[1:] if value != "O"]
    return (
        0 < len(labels) < 0.7 * len(values)
        and "O" in values
        and not any(map(is_entity_tag, labels))
        and all(re.fullmatch(r"[^\W\d_][\w-]+", label) for label in labels)
    )


def is_conll(head: str, strict: bool = False) -> bool:
    """Whether a file starts like columns of tags. `strict` wants an O among them."""
    lines = head.split("\n")[:_SAMPLE_LINES]
    if head.startswith(("-DOCSTART", "# text_json = ", "# id_json = ")):
        return True
    return any(
        not strict or any(row[i] == "O" for row in layout.rows for i in layout.tag_columns)
        for layout in _layouts(lines)
    )


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.asked = dict(source.options.columns or {})
        sample = list(islice(source.lines(), _SAMPLE_LINES))
        lines = [line for _, line in sample]
        any_tags = "ner" in self.asked or source.options.tag_names is not None
        layout = next(_layouts(lines), None) or next(_layouts(lines, any_tags), None)
        self.layout = layout or _Layout("\t", 2, [1], [])
        self.header: list[str] = []
        self.first_line = 1
        self._find_header(sample)
        self.roles = {role: self._column(name) for role, name in self.asked.items()}
        if "ner" not in self.roles:
            self.roles["ner"] = self._tag_column()
        if "word" not in self.roles:
            self.roles["word"] = self._word_column()
        self.misc = self.header.index("misc") if "misc" in self.header else None
        numbered = (i for i, name in enumerate(self.header) if _SENTENCE_NAME.fullmatch(name))
        self.sentence_column = next(numbered, None)

    def _find_header(self, sample: list[tuple[int, str]]) -> None:
        """A header names the words' column, or one that was asked for, and precedes every tag."""
        names = {*_WORD_NAMES, *(column_key(n) for n in self.asked.values() if isinstance(n, str))}
        for number, line in sample[:20]:
            cells = _split(line, self.layout.separator)
            if len(cells) == self.layout.width and not line.startswith("#"):
                if any(is_tag(cells[index]) for index in self.layout.tag_columns):
                    return
                if names.intersection(keys := [column_key(cell) for cell in cells]):
                    self.header, self.first_line = keys, number + 1
                    self.layout.rows = [row for row in self.layout.rows if row != cells]
                    return

    def _column(self, name: int | str) -> int:
        width = self.layout.width
        if isinstance(name, str) and column_key(name) in self.header:
            return self.header.index(column_key(name))
        if isinstance(name, int) and 0 < abs(name) <= width:
            return name - 1 if name > 0 else width + name
        names = f" ({', '.join(self.header)})" if self.header else ""
        raise self.source.error(None, f"there is no column {name!r}, only 1 to {width}{names}")

    def _tag_column(self) -> int:
        """The first column of entity tags that are not the phrase chunks of CoNLL-2003."""
        rows, candidates = self.layout.rows, self.layout.tag_columns
        tags = {i: [row[i] for row in rows if is_entity_tag(row[i])] for i in candidates}
        plain = [
            i
            for i in candidates
            if 2 * sum(map(bool, map(_CHUNK_TAG.fullmatch, tags[i]))) <= len(tags[i])
        ]
        named = [i for i in plain if any(len(tag) > 1 for tag in tags[i])]
        self.entity_columns = plain
        if len(named) > 1 and not self.source.options.nested:
            detail = f"columns {', '.join(str(i + 1) for i in named)} all hold tags"
            action = f"read column {named[0] + 1} (the columns option picks another)"
            self.source.note(None, "several tag columns", detail, action)
        return named[0] if named else (plain or candidates)[-1]

    def layers(self) -> list[int]:
        """The columns of nested tags, outermost first. HIPE's also hold metonymic readings."""
        if "ner" in self.asked:
            return [self.roles["ner"]]
        named = {self.header[i]: i for i in self.entity_columns if self.header}
        entities = [named[name] for name in _HIPE_ENTITIES if name in named]
        if entities:
            return entities[:1] + [named[name] for name in _HIPE_PARTS if name in named]
        return self.entity_columns or [self.roles["ner"]]

    def _word_column(self) -> int:
        """The column that the header calls so, or the first that is neither tags nor a counter."""
        for name in _WORD_NAMES:
            if name in self.header:
                return self.header.index(name)
        free = [i for i in range(self.layout.width) if i not in self.roles.values()]
        if not free:
            raise self.source.error(None, "no column is left for the words")
        for index in free[:-1]:
            values = [row[index] for row in self.layout.rows]
            if not all(re.fullmatch(r"\d+(?:[-.]\d+)?", value) for value in values):
                return index
        return free[-1]

    def _cells(self, number: int, line: str) -> list[str] | None:
        """The cells of a token's line, or None for a comment."""
        layout = self.layout
        cells = _split(line, layout.separator)
        while len(cells) > layout.width and not cells[-1]:
            cells.pop()
        if line.startswith(_DOCUMENT_MARKS):
            return None
        if line.startswith("#"):
            even = len(cells) == layout.width
            if not (even and (layout.bare or is_tag(cells[self.roles["ner"]]))):
                if even and not line.startswith(("# ", "##")):
                    return cells  # a hashtag with a faulty tag
                return None
        if len(cells) == layout.width:
            return cells
        if layout.width == 4 < len(cells) and cells[1:3] == ["-X-", "_"]:
            return [*cells[:3], " ".join(cells[3:])]  # Label Studio allows spaces in a label
        if layout.width == 2 and self.roles["ner"] == 1 and is_tag(cells[-1]):
            if len(cells) > 2 and layout.separator != "\t" and not is_tag(cells[-2] or "x"):
                return [layout.separator.join(cells[:-1]), cells[-1]]  # the token holds a separator
            if len(cells) == 1 and line[0] == " ":
                return ["", cells[0]]  # the token is a space
        cause = f"expected {layout.width} columns, found {len(cells)} in {excerpt(line)}"
        raise self.source.error(number, cause)

    def _tag(self, value: str) -> str:
        names = self.source.options.tag_names
        if names and value.isdecimal() and len(value) < 9 and int(value) < len(names):
            return names[int(value)]
        return f"I-{value}" if self.layout.bare and value and not is_tag(value) else value

    def _add(self, sentence: Sentence, number: int, cells: list[str]) -> None:
        sentence.words.append(cells[self.roles["word"]])
        sentence.tags.append(self._tag(cells[self.roles["ner"]]))
        sentence.lines.append(number)
        sentence.line = sentence.lines[0]
        for role, index in self.roles.items():
            if role not in ("word", "ner"):
                value = "" if cells[index] == "_" else cells[index]
                sentence.attributes.setdefault(role, []).append(value)
        if self.misc is not None:
            sentence.spaces = sentence.spaces or []
            sentence.spaces.append(not re.search("NoSpaceAfter|SpaceAfter=No", cells[self.misc]))

    def sentences(self) -> Iterator[Sentence]:
        sentence, document, counter = Sentence(None), None, None
        for number, line in self.source.lines():
            if number < self.first_line:
                continue
            element = _element(line)
            if element and element not in (*_SENTENCE_ELEMENTS, *_DOCUMENT_ELEMENTS):
                continue
            cells, opens_document = (
                None,
                line.startswith("-DOCSTART") or element in _DOCUMENT_ELEMENTS,
            )
            ends = bool(element) or opens_document or _is_blank(line, self.layout.separator)
            if not ends:
                try:
                    cells = self._cells(number, line)
                except InputError as error:
                    self.source.bad_row(error)
                    sentence.faulty = True
                    continue
                opens_document = cells is None and starts_document(line)
            if cells and self.sentence_column is not None:
                ends = cells[self.sentence_column] not in ("", counter)
                counter = cells[self.sentence_column] or counter
            if (
                ends
                and (sentence.words or sentence.faulty or (sentence.text is not None and not cells))
            ) or (opens_document and sentence.words):
                yield sentence
                sentence = Sentence(None)
            if opens_document:
                document = f"{number} {line}"
            sentence.document = document
            if cells:
                self._add(sentence, number, cells)
            elif not ends:
                read_comment(self.source, sentence, number, line)
        if sentence.words or sentence.text is not None:
            yield sentence


def starts_document(comment: str) -> bool:
    return bool(re.match(r"#\s*(?:newdoc\b|(?:\w+:)?document_id\s*=|begin document)", comment))


def read_comment(source: Source, sentence: Sentence, number: int, line: str) -> None:
    """Take a sentence's text or id from a comment. The keys that end in _json are our own."""
    found = _COMMENT.fullmatch(line)
    if found is None:
        return
    key, value = found[1] or found[3], found[2] or found[4] or ""
    if key in ("text_json", "id_json"):
        try:
            key, value = key.removesuffix("_json"), json.loads(value)
        except (ValueError, RecursionError):
            value = None
        if not isinstance(value, str if key == "text" else str | int):
            raise source.error(number, f"expected a JSON string in {excerpt(line)}")
    if key == "text":
        sentence.text, sentence.line = value, number
    elif key in ("id", "sent_id") or key.endswith("document_id"):
        sentence.id = value


def _read_layers(source: Source) -> Iterator[LabelledText]:
    """One pass for each column of tags, with the mentions of all in the first one's records."""
    reader, options = _Reader(source), source.options
    chosen = (
        {**reader.asked, "word": reader.roles["word"] + 1, "ner": i + 1} for i in reader.layers()
    )
    sources = [replace(source, options=replace(options, nested=False, columns=c)) for c in chosen]
    for record, *inner in zip(*map(read, sources), strict=True):
        record.spans += [mention for other in inner for mention in other.spans]
        yield record


def read(source: Source) -> Iterator[LabelledText]:
    if source.options.nested:
        yield from _read_layers(source)
        return
    yield from group_sentences(source, sound_records(source, _Reader(source).sentences()))
