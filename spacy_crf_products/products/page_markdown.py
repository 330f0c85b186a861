"""A Markdown page. The parser finds its blocks, and confirms that each new link is only a link."""

import re
from bisect import bisect_right

from markdown_it import MarkdownIt
from markdown_it.common.html_re import HTML_TAG_RE

from .page import BREAK, KEPT, UNSEEN, Page

_PARSER = MarkdownIt("commonmark").enable(["table", "strikethrough"])
_LINE_END = re.compile(r"\r\n?|\n")
_LABEL = r"\[(?:[^\[\]\\]|\\.|\[[^\[\]]*\])*\]"
_TARGET = r"\((?:[^()\\]|\\.|\([^()]*\))*\)|\[[^\[\]]*\]"
_INLINE = re.compile(
    rf"""(?P<escape>\\[!-/:-@\[-`{{-~])
    |(?P<code>(?<!`)(?P<ticks>`+)(?!`).+?(?<!`)(?P=ticks)(?!`)
        |\$\$.+?\$\$|\$(?=[^\s\d])[^$\n]*[^\s$]\$(?!\d)
        |!{_LABEL}(?:{_TARGET})?|\[\[[^\[\]]*\]\]|<[A-Za-z][\w+.-]*[:@][^\s<>]*>
        |\{{[:.\#][^{{}}\n]*\}}|\A\s*(?:import\s[^\n]*['"]|export\s+(?:const|default)\s).*
        |^[ \t]*(?::::|!!!)[^\n]*)
    |(?P<label>{_LABEL})(?:{_TARGET})?
    |(?P<angle><)""",
    re.S | re.X | re.M,
)
_CODE = re.compile(r"(?<!`)(`+)(?!`).+?(?<!`)\1(?!`)", re.S)
_TAG = re.compile(HTML_TAG_RE.pattern.removeprefix("^"))
_EMPHASIS = re.compile(r"\*+|~~|(?<![^\W_])_+|_+(?![^\W_])")
_LINE_MARKS = re.compile(r"^(?:[ \t]*(?:>|(?:[-+*]|\d+[.)]|#+)(?=\s)))+|^[ \t]*[=-]+\s*$", re.M)
_CELL_BORDER = re.compile(r"(?<!\\)\|")
_PROBE = "probe-of-a-new-link"


class MarkdownPage(Page):
    def _read(self, text: str) -> None:
        lines = [0, *(match.end() for match in _LINE_END.finditer(text)), len(text)]
        self._env: dict[str, object] = {}
        self._blocks: list[tuple[int, int, str]] = []
        self._text = text
        as_html, done = [], 0  # with all that only looks like HTML blanked
        for token in _PARSER.parse(text, self._env):
            links = (child for child in token.children or () if child.type == "link_open")
            self.addresses.update(str(link.attrs["href"]) for link in links)
            kind = token.type.removesuffix("_open")
            if not token.map or kind not in ("paragraph", "heading", "tr", "html_block"):
                continue
            start, end = lines[token.map[0]], lines[token.map[1]]
            self._blocks.append((start, end, kind))
            self._mark(done, start, BREAK)
            self._mark(start + len(text[start:end].rstrip("\r\n")), end, BREAK)
            block = text[start:end] if kind == "html_block" else self._inline(start, end, kind)
            as_html += [" " * (start - done), block]
            done = end
        self._mark(done, len(text), BREAK)
        super()._read("".join(as_html))

    def _inline(self, start: int, end: int, kind: str) -> str:
        """Mark a block of text, and return it with nothing but its text and HTML."""
        block = self._text[start:end]
        left, at = list(block), 0
        while match := _INLINE.search(block, at):
            first, at = match.span()
            hidden = [(first, at)]
            if match["label"]:
                hidden = [(first, first + 1), (match.end("label") - 1, at)]
                self._mark(start + first, start + at, KEPT)
                for code in _CODE.finditer(block, *match.span("label")):
                    hidden.append(code.span())
            elif match["angle"] and (tag := _TAG.match(block, first)):
                hidden, at = [], tag.end()
            for low, high in hidden:
                left[low:high] = " " * (high - low)
                if match["escape"]:
                    self._mark(start + low, start + low + 1, UNSEEN)
                elif not match["angle"]:
                    self._mark(start + low, start + high, UNSEEN if match["label"] else BREAK)
        rest = "".join(left)
        self._mark_matches(_LINE_MARKS, block, UNSEEN, start)
        for match in _EMPHASIS.finditer(_TAG.sub(lambda tag: " " * len(tag[0]), rest)):
            self._mark(start + match.start(), start + match.end(), UNSEEN)
            self._marks.update({start + i: (start + i + 1, 0) for i in range(*match.span())})
        if kind == "tr":
            self._mark_matches(_CELL_BORDER, block, BREAK, start)
        elif kind == "heading":
            self._mark(start, end, KEPT)
        return rest

    def link(self, start: int, end: int, address: str, rel: str | None) -> tuple[str, str] | None:
        """Markdown has no `rel`, so a link with one is written in HTML."""
        first, last, kind = self._blocks[bisect_right(self._blocks, (start + 1,)) - 1]
        if kind == "html_block":
            return super().link(start, end, address, rel)
        parts = self._text[first:start], self._text[start:end], self._text[end:last]
        opening = f'<a href="{_PROBE}">'
        before, after = (opening, "</a>") if rel else ("[", f"]({_PROBE})")
        old = _PARSER.renderInline("".join(parts), self._env)
        new = _PARSER.renderInline(f"{parts[0]}{before}{parts[1]}{after}{parts[2]}", self._env)
        head, found, tail = new.partition(opening)
        inside, _, tail = tail.partition("</a>")
        nested = len(re.findall("<(?:em|strong|s)>", inside)) == len(
            re.findall("</(?:em|strong|s)>", inside)
        )
        if not (found and nested and head + inside + tail == old):
            return None
        if rel:
            return super().link(start, end, address, rel)
        return "[", f"]({re.sub(r'&(?=#?[A-Za-z0-9]+;)', '&amp;', address)})"
