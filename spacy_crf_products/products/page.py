"""An HTML page as a reader sees it, and the places in its source where a link may go."""

import html
import re
from collections.abc import Iterator
from html.parser import HTMLParser
from itertools import accumulate, product
from typing import NamedTuple

PROSE, KEPT, UNSEEN, BREAK = b"pkub"
"""What a character of the source is: text that may be linked; text that is read and left alone,
such as a heading; markup within a line of text; and all that parts one text from the next.
"""

FRONT_MATTER = re.compile(
    r"\A\ufeff?(?:\s*(---|\+\+\+)\w*[ \t]*\r?\n.*?^(?:\1|\.\.\.)[ \t]*\r?$|\{\s*\".*?^\}\r?$)?",
    re.S | re.M,
)
TEMPLATES = re.compile(
    r"\{%-?\s*(highlight|comment|raw)\b.*?\{%-?\s*end\1\s*-?%\}"
    r"|\{\{[<%]\s*(highlight|code)\b.*?\{\{[<%]\s*/\2\s*[>%]\}\}"
    r"|\{\{.{0,2000}?\}\}|\{%.{0,2000}?%\}|<\?php.*?(?:\?>|\Z)|<\?=.*?\?>|<%.{0,2000}?%>"
    r"|<!\[CDATA\[.*?\]\]>",
    re.S,
)
_ADDRESS = re.compile(r"\b(?:https?://|www\.)[^\s<>]+|(?<![\w.+-])[\w.+-]+@[\w-]+\.[\w.-]+")
_SHORTCODE = re.compile(r"\[\w+\s+[\w-]+=[^\[\]]*\]")
_PIECE = re.compile(r"(?P<space>\s+)|(?P<entity>&#?\w+;)|[^\s&]+|&")
_HEADINGS = frozenset(f"h{level}" for level in range(1, 7))
_KEPT = frozenset(("a", "h", "title", "label", "button", "summary", "legend"))
_UNREAD = """code pre kbd samp var tt xmp listing plaintext script style template noscript textarea
select datalist output svg math iframe object canvas video audio noembed noframes"""
_INLINE = """a abbr b bdi bdo big cite data del dfn em font i ins mark nobr q s small span strike
strong sub sup time u wbr"""
_UNREAD_TAGS, _INLINE_TAGS = frozenset(_UNREAD.split()), frozenset(_INLINE.split())
_WIDEST = 3  # tags that a link takes in on each side, to nest properly


class Prose(NamedTuple):
    """Character i of `text` stands for `source[starts[i] : ends[i]]`."""

    text: str
    starts: list[int]
    ends: list[int]


def blanked(pattern: re.Pattern[str], text: str, filler: str = "\ufffc") -> str:
    """The text with each match overwritten, and its length and lines as they were."""
    return pattern.sub(lambda match: re.sub(r"[^\r\n]", filler, match[0]), text)


class _Events(HTMLParser):
    """Where each tag, text and comment starts: (offset, tag or "" for text, 1, 0 or -1)."""

    def __init__(self, source: str) -> None:
        super().__init__()
        self._lines = [0, *accumulate(len(line) + 1 for line in source.split("\n"))]
        self.events: list[tuple[int, str, int]] = []
        self.addresses: set[str] = set()
        self.feed(source)
        self._note("!")  # what is left is a tag or comment that never ends, or the last text
        if "<" not in self.rawdata:
            self.close()

    def _note(self, tag: str, depth: int = 0) -> None:
        line, column = self.getpos()
        self.events.append((self._lines[line - 1] + column, tag, depth))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._note(tag, int(tag != "wbr"))
        if tag == "a":
            self.addresses.add(dict(attrs).get("href") or "")

    def handle_startendtag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._note(tag, int(tag == "a" and "href" in dict(attrs)))  # <a href=/x/> stays open

    def handle_endtag(self, tag: str) -> None:
        self._note(tag, -1)

    def handle_data(self, data: str) -> None:
        self._note("")

    def handle_comment(self, data: str) -> None:
        self._note("!")

    handle_decl = handle_pi = unknown_decl = handle_comment  # type: ignore[assignment]


class Page:
    """`roles` has the role of each character of `source`, and `addresses` those of its links."""

    def __init__(self, source: str) -> None:
        self.source, self.roles = source, bytearray([PROSE]) * len(source)
        self.addresses: set[str] = set()
        self._marks: dict[int, tuple[int, int]] = {}  # inline markup by start: end and depth
        self._read(blanked(TEMPLATES, blanked(FRONT_MATTER, source, " ")))
        self._mark_matches(FRONT_MATTER, source, BREAK)
        self._mark_matches(TEMPLATES, source, BREAK)
        self._mark_ends = {end: start for start, (end, _) in self._marks.items()}

    def _mark(self, start: int, end: int, role: int) -> None:
        """Give characters a role, unless they have a stricter one."""
        order = bytes((PROSE, KEPT, UNSEEN, BREAK))
        weaker = order[: order.index(role)]
        table = bytes.maketrans(weaker, bytes([role]) * len(weaker))
        self.roles[start:end] = self.roles[start:end].translate(table)

    def _mark_matches(self, pattern: re.Pattern[str], text: str, role: int, at: int = 0) -> None:
        for match in pattern.finditer(text):
            self._mark(at + match.start(), at + match.end(), role)

    def _read(self, text: str) -> None:
        """Mark what HTML makes of `text`, which is the source with parts blanked."""
        parsed = _Events(text.replace("<![", "<! "))
        self.addresses |= parsed.addresses
        kept: set[str] = set()
        unread: list[str] = []
        ends = [start for start, _, _ in parsed.events[1:]] + [len(text)]
        for (start, tag, depth), end in zip(parsed.events, ends):
            tag = "h" if tag in _HEADINGS else tag
            if unread or (tag and tag not in _INLINE_TAGS):
                self._mark(start, end, BREAK)
            elif tag:
                self._mark(start, end, UNSEEN)
                self._marks[start] = end, depth
            else:
                self._mark(start, end, KEPT if kept else PROSE)
                for pattern in (_ADDRESS, _SHORTCODE):
                    self._mark_matches(pattern, text[start:end], BREAK, start)
            if tag in _UNREAD_TAGS and depth > 0:
                unread.append(tag)
            elif tag in unread and depth < 0:
                del unread[len(unread) - 1 - unread[::-1].index(tag) :]
            elif tag in _KEPT and depth and not unread:
                (kept.add if depth > 0 else kept.discard)(tag)

    def prose(self) -> Prose:
        """The text to find mentions in. Inserting a link does not change it."""
        letters: list[str] = []
        starts: list[int] = []
        ends: list[int] = []

        def add(text: str, start: int, end: int, aligned: bool = False) -> None:
            letters.extend(text)
            starts.extend(range(start, end) if aligned else [start] * len(text))
            ends.extend(range(start + 1, end + 1) if aligned else [end] * len(text))

        gap = ""
        for run in re.finditer(rb"[pk]+|b+", self.roles):
            if run[0][0] == BREAK:
                gap = "\n\n"
                continue
            for piece in _PIECE.finditer(self.source, *run.span()):
                text = html.unescape(piece[0]) if piece["entity"] else piece[0]
                if text.isspace():
                    gap = gap or " "
                    continue
                add(gap if letters else "", piece.start(), piece.start())
                add(text, *piece.span(), aligned=text == piece[0])
                gap = ""
        return Prose("".join(letters), starts, ends)

    def places(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        """Where a link around this text could start and end, the narrowest first."""
        roles = self.roles[start:end]
        if PROSE not in roles or KEPT in roles or BREAK in roles:
            return
        for edge, outside in ((start, start - 1), (end - 1, end)):
            seen = 0 <= outside < len(self.source) and self.roles[outside] == PROSE
            if seen and re.fullmatch(r"\w\w", self.source[edge] + self.source[outside]):
                return
        starts, ends = [start], [end]
        while starts[-1] in self._mark_ends and len(starts) <= _WIDEST:
            starts.append(self._mark_ends[starts[-1]])
        while ends[-1] in self._marks and len(ends) <= _WIDEST:
            ends.append(self._marks[ends[-1]][0])
        for first, last in sorted(product(starts, ends), key=lambda place: place[1] - place[0]):
            depths = [0, *accumulate(self._marks.get(i, (0, 0))[1] for i in range(first, last))]
            nested = min(depths) == depths[-1] == 0
            if nested and not re.search(r"</?a\b", self.source[first:last], re.I):
                yield first, last

    def link(self, start: int, end: int, address: str, rel: str | None) -> tuple[str, str] | None:
        """What to write before and after a place, or None if no link can stand there."""
        relation = f' rel="{html.escape(rel)}"' if rel else ""
        return f'<a href="{html.escape(address)}"{relation}>', "</a>"
