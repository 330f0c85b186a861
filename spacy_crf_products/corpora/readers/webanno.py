"""WebAnno TSV 3, as WebAnno and INCEpTION export it: a token a line, and a column a feature."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..records import GoldSpan, LabelledText, Source, Tokens, excerpt
from .tagged import group_sentences

_TOKEN = re.compile(r"\d+-\d+(\.\d+)?\t(\d{1,9})-(\d{1,9})\t")
_VALUE = re.compile(r"((?:\\.|[^|\[\\])+)(?:\[(\d+)\])?")  # a label, and the number of its span
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "f": "\f"}
_OTHER_LAYERS = ("lexmorph", "segmentation", "syntax", "transform")  # DKPro's, with no entities
_LABEL_FEATURES = ("value", "label", "type", "tag", "category")


@dataclass
class _Sentence:
    line: int
    text: list[str] = field(default_factory=list)
    rows: list[tuple[int, str]] = field(default_factory=list)


def _unescaped(text: str) -> str:
    return re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[1]), text)


def _label_column(source: Source, header: list[str]) -> int:
    """The label of DKPro's NamedEntity layer, or else of the first layer that is the user's own."""
    asked, column = (source.options.columns or {}).get("ner"), 3
    layers: dict[str, int] = {}
    for line in header:
        layer, *features = line.partition("=")[2].split("|")
        features = list(filter(None, features)) or [""]
        names = [feature.lower() for feature in features]
        label = next((names.index(name) for name in _LABEL_FEATURES if name in names), 0)
        short = layer.rpartition(".")[2]
        if asked in features:
            return column + features.index(asked)
        if asked == short or not any(f".api.{kind}." in layer for kind in _OTHER_LAYERS):
            layers[short] = column + label
        column += len(features)
    if isinstance(asked, int):
        return asked - 1 if asked > 0 else column + asked
    if not layers or (asked and asked not in layers):
        raise source.error(None, f"this WebAnno file has no layer of {asked or 'entities'}")
    chosen = asked or ("NamedEntity" if "NamedEntity" in layers else next(iter(layers)))
    if len(layers) > 1 and not asked:
        action = f"read {chosen} (the columns option picks another)"
        source.note(None, "several tag columns", f"the layers are {', '.join(layers)}", action)
    return layers[chosen]


def _record(source: Source, sentence: _Sentence, column: int) -> LabelledText:
    """Offsets count UTF-16 units from the start of the document, and the text is the sentence's."""
    text = _unescaped("\n".join(sentence.text))
    units = text.encode("utf-16-le")
    tokens = Tokens([])
    record = LabelledText(
        text, [], source.path, sentence.line, None, tokens, [0], document=source.path
    )
    spans: dict[object, GoldSpan] = {}
    origin = None
    for number, row in sentence.rows:
        found, cells = _TOKEN.match(row), row.split("\t")
        if found is None or not 2 < column < len(cells):
            cause = f"expected a token, with its label in column {column + 1}, in {excerpt(row)}"
            raise source.error(number, cause)
        origin = int(found[2]) if origin is None else origin
        start, end = (
            len(units[: 2 * (int(edge) - origin)].decode("utf-16-le", "ignore"))
            for edge in found.group(2, 3)
        )
        if text[start:end] not in (cells[2], _unescaped(cells[2])):
            cause = f"the offsets of {excerpt(cells[2])} point at {excerpt(text[start:end])}"
            raise source.error(number, cause)
        if not found[1]:  # else a part of the token above
            tokens.offsets.append((start, end))
        for place, (label, span) in enumerate(_VALUE.findall(cells[column].strip())):
            if label == "*":  # marked, but given no label
                record.unknown.append((start, end))
                source.note(number, "no label", excerpt(cells[2]), "its tokens are unknown")
            elif label != "_":
                part = GoldSpan(start, end, _unescaped(label), line=number)
                key = span or (number, place)
                whole = spans.get(key, part)
                if found[1] and key in spans and whole.line == number - 1:
                    whole = part  # the span starts inside its first token
                spans[key] = whole._replace(end=end)
    record.spans = list(spans.values())
    return record


def _records(source: Source) -> Iterator[LabelledText]:
    header: list[str] = []
    sentences: list[_Sentence] = []
    for number, line in source.lines():
        if line.startswith("#FORMAT=") and "TSV 3" not in line:
            raise source.error(number, "only WebAnno TSV 3 is read; export the project again")
        if line.startswith("#T_SP=") and line not in header:
            header.append(line)
        elif line.startswith("#Text="):
            if not sentences or sentences[-1].rows:
                sentences.append(_Sentence(number))
            sentences[-1].text.append(line.removeprefix("#Text="))
        elif line.strip() and not line.startswith("#"):
            if not sentences:
                raise source.error(number, "expected #Text= before a sentence's tokens")
            sentences[-1].rows.append((number, line))
    column = _label_column(source, [line.rstrip("\t") for line in header])
    for sentence in sentences:
        with source.row():
            yield _record(source, sentence, column)


def read(source: Source) -> Iterator[LabelledText]:
    return group_sentences(source, _records(source))
