"""One example a line, with tags that may nest: <PRODUCT><BRAND>Nokia</BRAND> 3310</PRODUCT>.

In a CSV or TSV file the example is one cell of a row, and the other cells become fields.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from xml.sax.saxutils import unescape

from ..._files import suffix
from ..records import GoldSpan, LabelledText, Source, excerpt

_LABEL = r"[^\W\d][\w.:-]*"
_TAG = re.compile(rf"<(/?)({_LABEL})>")
_WITH_ATTRIBUTES = re.compile(rf"<({_LABEL})\s[^<>]*=[^<>]*>")
_ENTITIES = {"&apos;": "'", "&quot;": '"'}
_CAPITAL_PAIR = re.compile(r"<([A-Z][\w.:-]+)>[^\n]{0,2000}?</\1>")
_SAMPLE_ROWS = 200
_LINES_IN_CELL = 10_000


def has_tags(head: str) -> bool:
    """Labels in capitals only: a file of web text has <b> and <em> too."""
    return bool(_CAPITAL_PAIR.search(head))


def _parse(source: Source, number: int, tagged: str) -> LabelledText:
    if found := _WITH_ATTRIBUTES.search(tagged):
        cause = f"{excerpt(found[0])} has attributes. Write <LABEL> for a tag, and &lt; for a <"
        raise source.error(number, cause)
    pieces = _TAG.split(tagged)  # text, then slash, label and text in turn
    text, mentions, opened = unescape(pieces[0], _ENTITIES), list[GoldSpan](), list[int]()
    for slash, label, after in zip(pieces[1::3], pieces[2::3], pieces[3::3]):
        if not slash:
            opened.append(len(mentions))
            mentions.append(GoldSpan(len(text), len(text), label))
        elif opened and mentions[opened[-1]].label == label:
            index = opened.pop()
            mentions[index] = mentions[index]._replace(end=len(text))
        elif any(mentions[index].label == label for index in opened):
            inner = mentions[opened[-1]].label
            cause = f"<{label}> closes while <{inner}> is open, so they cross, in {excerpt(tagged)}"
            raise source.error(number, cause)
        else:
            raise source.error(number, f"</{label}> closes nothing in {excerpt(tagged)}")
        text += unescape(after, _ENTITIES)
    if opened:
        label = mentions[opened[-1]].label
        raise source.error(number, f"<{label}> is never closed in {excerpt(tagged)}")
    return LabelledText(text, mentions, source.path, number)


def _rows(source: Source, delimiter: str) -> Iterator[tuple[int, str, list[str] | None]]:
    """(line number, row as written, cells). No cells where the quotes make no sense."""
    lines = source.lines()
    for number, line in lines:
        taken = [line]

        def row_lines(taken: list[str] = taken) -> Iterator[str]:
            yield f"{taken[0]}\n"
            for _, more in islice(lines, _LINES_IN_CELL):
                taken.append(more)
                yield f"{more}\n"

        reader = csv.reader(row_lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
        except csv.Error:
            # Some exports quote every cell, and do not double the quotes inside one.
            quoted = re.fullmatch(r'\s*"(.*)"\s*', "\n".join(taken))
            yield number, line, quoted and re.split(f'"{re.escape(delimiter)} ?"', quoted[1])
        else:
            yield number, "\n".join(taken), cells


def _layout(source: Source) -> tuple[str, int, int]:
    """The delimiter, width and column under which most early rows have their tags in one cell.

    A mark with a space after it is likelier to be part of the text.
    """
    votes: Counter[tuple[str, int, int]] = Counter()
    for delimiter in "\t,;|":
        tagged = (row for row in _rows(source, delimiter) if _TAG.search(row[1]))
        for _, row, cells in islice(tagged, _SAMPLE_ROWS):
            columns = [i for i, cell in enumerate(cells or ()) if _TAG.search(cell)]
            if cells and len(columns) == 1:
                prose = re.search(f'{re.escape(delimiter)} [^"]', re.sub('(?s)".*"', '""', row))
                votes[delimiter, len(cells), columns[0]] += 1 if prose else 2
    most = max(votes.values(), default=0)
    return max(votes, key=lambda v: votes[v] + (v[1] > 1) * most / 10, default=("\t", 1, 0))


def _read_table(source: Source) -> Iterator[LabelledText]:
    delimiter, width, column = _layout(source)
    started = False
    for number, row, cells in _rows(source, delimiter):
        if not row.replace(delimiter, "").strip(' \t"'):
            continue
        if not (started := started or bool(_TAG.search(row))):
            source.note(number, "header", f"{excerpt(row)} is above the first tag", "left out")
            continue
        with source.row():
            if cells is None or len(cells) <= column or any(map(str.strip, cells[width:])):
                cause = f"expected {width} cells, with the text in cell {column + 1}"
                raise source.error(number, f"{cause}, in {excerpt(row)}; check its quotes")
            record = _parse(source, number, cells[column])
            others = (i for i in range(min(width, len(cells))) if i != column)
            record.fields = {f"column_{i + 1}": cells[i].strip() for i in others}
            yield record


def read(source: Source) -> Iterator[LabelledText]:
    if suffix(source.path) in (".csv", ".tsv", ".xlsx"):
        yield from _read_table(source)
        return
    for number, line in source.lines():
        if line.strip():
            with source.row():
                yield _parse(source, number, line)
