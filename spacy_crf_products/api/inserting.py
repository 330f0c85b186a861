"""`insert_links`: from a page to the same page with its products linked to a shop."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

from spacy.language import Language

from .._files import logger, open_bytes, open_text, suffix
from ..errors import InputError
from ..pipeline.product_linker import ProductLinker
from ..products.links import Link, choose_links, web_address, with_links
from ..products.page import Page
from ..products.page_markdown import MarkdownPage
from ..text.mentions import Mention
from .arguments import ArgumentError
from .loading import Model, as_pipeline
from .workers import mentions_of

SURE = 0.9
_PAGES = {"html": Page, "markdown": MarkdownPage}
FORMATS = {
    **dict.fromkeys((".html", ".htm", ".xhtml", ".php"), "html"),
    **dict.fromkeys((".md", ".markdown", ".mdx", ".mkd", ".mdown"), "markdown"),
}
_WIDE = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")


def insert_links(
    text: str,
    mentions: Sequence[Mention] | None = None,
    urls: Mapping[str, str] | None = None,
    *,
    model: Model | None = None,
    format: Literal["html", "markdown"] = "html",
    rel: str | None = None,
    min_confidence: float = SURE,
    base_url: str | None = None,
) -> str:
    """Return a page with the first sure mention of each product linked, and nothing else changed.

    model: a pipeline that links, such as `load(catalogue="feed.xml")`, to find the mentions with.
    mentions: in place of `model`, your own, with ids and with offsets into `text`.
    urls: the address of each id, in place of those in the model's catalogue.
    rel: the links' `rel`, such as "sponsored nofollow".
    min_confidence: the least `link_confidence` of a mention that is linked.
    base_url: makes relative addresses absolute.
    """
    if (mentions is None) == (model is None) or (model is None and urls is None):
        raise ArgumentError("pass either `model`, or `mentions` and `urls`")
    if not isinstance(text, str):
        raise ArgumentError(f"`text` is the page's source as a string, not {text!r:.60}")
    nlp = None if model is None else as_pipeline(model)
    writer = LinkWriter(nlp, urls, rel, min_confidence, base_url)
    return with_links(text, writer.links(text, format, mentions))


class LinkWriter:
    """Finds the links of any number of pages, and warns once of each address it cannot use."""

    def __init__(
        self,
        nlp: Language | None,
        urls: Mapping[str, str] | None,
        rel: str | None,
        min_confidence: float,
        base_url: str | None,
    ) -> None:
        if not 0 <= min_confidence <= 1:
            raise ArgumentError(f"`min_confidence` must be from 0 to 1, not {min_confidence}")
        if base_url and not re.fullmatch(r"https?://[\w.:-]+(/\S*)?", base_url, re.I):
            raise ArgumentError(f"`base_url` is like https://shop.example, not {base_url!r}")
        if rel and not re.fullmatch(r"[A-Za-z0-9 ,_-]+", rel):
            raise ArgumentError(f"`rel` is words such as 'sponsored nofollow', not {rel!r}")
        self._nlp, self._urls = nlp, _catalogue_urls(nlp) if urls is None else urls
        self._rel, self._least = rel, min_confidence
        self._base = web_address(base_url) if base_url else None
        self._addresses: dict[str, str | None] = {}

    def links(
        self, text: str, format: str, mentions: Sequence[Mention] | None = None
    ) -> list[Link]:
        if format not in _PAGES:
            raise ArgumentError(f"`format` is {' or '.join(_PAGES)}, not {format!r}")
        page = _PAGES[format](text)
        for mention in mentions or ():
            if text[mention.start : mention.end] != mention.text:
                raise ArgumentError(f"`mentions` has {mention}, which is not at that place in text")
        sure = [
            mention
            for mention in (self._find(page) if mentions is None else mentions)
            if mention.link_confidence is None or mention.link_confidence >= self._least
        ]
        return choose_links(page, sure, self._address, self._rel)

    def _find(self, page: Page) -> list[Mention]:
        assert self._nlp is not None
        prose = page.prose()
        return [
            mention._replace(start=prose.starts[mention.start], end=prose.ends[mention.end - 1])
            for mention in mentions_of(self._nlp(prose.text), prose.text)
        ]

    def _address(self, id: str) -> str | None:
        if id not in self._addresses:
            url = self._urls.get(id) or ""
            self._addresses[id] = web_address(url, self._base)
            if self._addresses[id] is None:
                cause = f"its address {url[:80]!r} is not http, https or relative"
                logger.warning(f"{id!r} is not linked: {cause if url else 'it has no address'}")
        return self._addresses[id]


def _catalogue_urls(nlp: Language | None) -> Mapping[str, str]:
    pipes = [pipe for _, pipe in nlp.pipeline if isinstance(pipe, ProductLinker)] if nlp else []
    if not pipes:
        raise ArgumentError("the pipeline links to no catalogue; name one with `catalogue`")
    urls = {id: url for pipe in pipes for id, url in pipe._ready.urls().items()}
    if not urls:
        raise ArgumentError(
            "the catalogue has no addresses; give it a column 'url' or 'link', or name its own "
            "in `catalogue_columns`, as url=COLUMN"
        )
    return urls


def page_format(path: str | Path) -> str:
    if suffix(path) not in FORMATS:
        raise InputError(path, None, "the name says neither HTML nor Markdown; give --format")
    return FORMATS[suffix(path)]


def read_page(path: str | Path, encoding: str | None) -> tuple[str, str]:
    """A file's text, with any byte-order mark, and the encoding that gives its bytes back."""
    with open_bytes(path) as blocks, open_text(path, encoding) as stream:
        data, text = b"".join(blocks), stream.read()
    for name in (encoding or "utf-8", "cp1252", *_WIDE):
        for marked in (text, "\ufeff" + text):
            if marked.encode(name, "replace") == data:
                return marked, name
    raise InputError(path, None, "the file mixes encodings, so it cannot be written back as it is")
