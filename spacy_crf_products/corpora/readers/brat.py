"""brat standoff: a .txt file, and an .ann file whose T lines are the mentions."""

import re
from collections.abc import Iterator
from pathlib import Path

from ..._files import open_text
from ..records import MAX_DOCUMENT, GoldSpan, LabelledText, Source, excerpt

_MENTION = re.compile(r"T\S*\s+(\S[^\t]*?) (\d{1,9} \d{1,9}(?:; ?\d{1,9} \d{1,9})*) *(?:\t(.*))?")
_OTHER = re.compile(r"(?:[REAMN]\d\S*|[#*]\S*)\s")  # relations, events, attributes, links, notes


def _beside(path: Path, suffix: str) -> Path:
    """The other file of a pair, whose extension may be in capitals."""
    capitals = path.with_suffix(suffix.upper())
    return capitals if capitals.is_file() else path.with_suffix(suffix)


def is_companion(path: Path) -> bool:
    """Whether this is the text of an .ann file, or one of brat's settings files."""
    return path.suffix == ".conf" or (path.suffix.lower() == ".txt" and is_brat(path))


def is_brat(path: Path) -> bool:
    return path.suffix.lower() in (".ann", ".txt") and _beside(path, ".ann").is_file()


def read(source: Source) -> Iterator[LabelledText]:
    path = Path(source.path)
    labels = _beside(path, ".ann") if path.suffix.lower() == ".txt" else path
    with open_text(_beside(path, ".txt"), source.options.encoding) as stream:
        text = stream.read(MAX_DOCUMENT + 1)
    source = Source(str(labels), source.options, source.report)
    record = LabelledText(text, [], source.path, None, path.stem, foreign_offsets=True)
    for number, line in source.lines():
        if not line.strip() or _OTHER.match(line):
            continue
        found = _MENTION.fullmatch(line)
        if found is None:
            cause = f"expected 'T1<tab>LABEL start end<tab>text', found {excerpt(line)}"
            source.bad_row(source.error(number, cause))
            record.only_spans_are_known()
            continue
        edges = [int(edge) for edge in re.findall(r"\d+", found[2])]
        parts = tuple(zip(edges[::2], edges[1::2])) if len(edges) > 2 else ()
        start, end = min(edges[::2]), max(edges[1::2])
        record.spans.append(GoldSpan(start, end, found[1], found[3], number, parts))
    yield record
