"""CPROD1: a JSON file of token lists, and beside it a CSV of mentions by token offset."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from ..._tables import read_table
from ..records import GoldSpan, LabelledText, Source, Tokens, excerpt
from .tagged import join_words, restored_spaces

LABEL = "PRODUCT"
_BREAKS = {"<s>": "\n", "<P>": "\n\n"}
_PLACE = re.compile(r"(.+):(\d{1,9})-(\d{1,9})")


def _prefix(path: Path) -> str:
    return path.name.partition("-")[0]


def is_companion(path: Path) -> bool:
    """Whether this is the mentions file of a text file in the same folder."""
    return "product-mentions" in path.name and any(
        _prefix(other) == _prefix(path) for other in path.parent.glob("*text.json*")
    )


def _mentions_file(source: Source) -> Path:
    path = Path(source.path)
    found = [p for p in path.parent.glob("*mentions*.csv*") if _prefix(p) == _prefix(path)]
    if len(found) != 1:
        cause = f"needs one file {_prefix(path)}-*mentions*.csv beside it, and has {len(found)}"
        raise source.error(None, cause)
    return found[0]


def _texts(source: Source) -> Iterator[tuple[str, list[str]]]:
    for line, value in source.json():
        items = value.get("TextItem") if isinstance(value, dict) else None
        if not isinstance(items, dict):
            raise source.error(line, 'expected {"TextItem": {id: [tokens]}}')
        for key, words in items.items():
            if not isinstance(words, list) or not all(isinstance(word, str) for word in words):
                raise source.error(line, f"the text {excerpt(key)} is not a list of tokens")
            yield key, words


def read(source: Source) -> Iterator[LabelledText]:
    table = _mentions_file(source)
    places, mentions = defaultdict(list), Source(str(table), source.options, source.report)
    for line, row in read_table(table, ["id"], source.options.encoding):
        found = _PLACE.fullmatch(row["id"].strip())
        if found is None:
            cause = f"{excerpt(row['id'])} is not text-id:first-last"
            mentions.bad_row(mentions.error(line, cause))
        else:
            places[found[1]].append((int(found[2]), int(found[3]), line))
    if not places:
        action = "every text is taught as having no mention"
        mentions.note(None, "perhaps unfinished", "the file lists no mention", action)
    for key, words in _texts(source):
        if source.options.own_tokens:
            text, offsets = join_words(words, [True] * len(words))
        else:
            plain = [_BREAKS.get(word, word) for word in words]
            text, offsets = join_words(plain, restored_spaces(plain))
        record = LabelledText(text, [], str(table), None, key, Tokens(offsets), document=key)
        if source.options.own_tokens:
            after = (start for (start, _), word in zip(offsets[1:], words) if word in _BREAKS)
            record.sentence_starts = [0, *after]
        for first, last, line in places.pop(key, ()):
            start, end = (
                offsets[index][side] if index < len(words) else len(text) + 1
                for side, index in enumerate((first, last))
            )
            record.spans.append(GoldSpan(start, end, LABEL, line=line))
        yield record
    for key, lost in places.items():
        mentions.bad_row(mentions.error(lost[0][2], f"{source.path} has no text {excerpt(key)}"))
