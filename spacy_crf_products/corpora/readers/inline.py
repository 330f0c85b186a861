"""One example a line, with each product in double braces: I sold my {{Galaxy S3}}."""

import re
from collections.abc import Iterator

from ..records import GoldSpan, LabelledText, Source, excerpt

_MENTION = re.compile(r"\{\{([^{}]*)\}\}")


def read(source: Source) -> Iterator[LabelledText]:
    for number, line in source.lines():
        if not line.strip():
            continue
        with source.row():
            pieces = _MENTION.split(line)  # plain text and mentions in turn
            if any("{{" in piece or "}}" in piece for piece in pieces):
                raise source.error(number, f"the braces do not pair up in {excerpt(line)}")
            mentions, at = [], 0
            for index, piece in enumerate(pieces):
                if index % 2:
                    mentions.append(GoldSpan(at, at + len(piece), "PRODUCT"))
                at += len(piece)
            yield LabelledText("".join(pieces), mentions, source.path, number)
