"""Choosing which mentions of a page become links, and writing them into its source."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple
from urllib.parse import quote, unquote, urljoin

from ..text.mentions import Mention
from .page import Page

_WEB = re.compile(r"https?://[^/\s]|(?![^/?#]*:)", re.I)
_CONTROL = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")


class Link(NamedTuple):
    """`before` and `after` go around `source[start:end]`."""

    start: int
    end: int
    before: str
    after: str
    mention: Mention
    address: str


def web_address(url: str, base: str | None = None) -> str | None:
    """The address in characters that are safe in markup; None unless http, https or relative."""
    url = url.strip()
    if not url or _CONTROL.search(url) or not _WEB.match(url):
        return None
    escaped = quote(url, safe="%/:?#@!&+,;=~")
    return urljoin(base, escaped) if base else escaped


def choose_links(
    page: Page, mentions: Iterable[Mention], address: Callable[[str], str | None], rel: str | None
) -> list[Link]:
    """A link for the first mention of each address that can take one, unless the page has one."""
    linked, links = set(map(unquote, page.addresses)), list[Link]()
    for mention in sorted(mentions, key=lambda mention: (mention.start, -mention.end)):
        if mention.id is None or (links and mention.start < links[-1].end):
            continue
        places = list(page.places(mention.start, mention.end))
        url = address(mention.id) if places else None
        if url is None or unquote(url) in linked:
            continue
        for start, end in places:
            free = not links or start >= links[-1].end
            if free and (markup := page.link(start, end, url, rel)):
                links.append(Link(start, end, *markup, mention, url))
                linked.add(unquote(url))
                break
    return links


def with_links(source: str, links: Sequence[Link]) -> str:
    parts, at = [], 0
    for link in links:
        parts += [source[at : link.start], link.before, source[link.start : link.end], link.after]
        at = link.end
    return "".join(parts) + source[at:]
