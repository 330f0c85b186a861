"""What `tag` gives for a text."""

from collections import deque
from collections.abc import Iterable, Sequence
from html import escape
from itertools import repeat
from typing import Any, NamedTuple

_MARK = "background:#ffe08a;color:#222;padding:.1em .3em;border-radius:.3em"


class Mention(NamedTuple):
    """A span of a text: `text[start:end]`, in characters. What nothing has set is None.

    `confidence` is the calibrated probability that the span and its label are exactly right.
    `product`, `brand` and `kind` come from resolving, and `id` and `link_confidence` from linking.
    """

    start: int
    end: int
    label: str
    text: str
    confidence: float | None = None
    product: str | None = None
    brand: str | None = None
    kind: str | None = None
    id: str | None = None
    link_confidence: float | None = None

    def __repr__(self) -> str:
        shown = (
            f"{name}={round(value, 3) if isinstance(value, float) else value!r}"
            for name, value in zip(self._fields, self)
            if value is not None
        )
        return f"Mention({', '.join(shown)})"

    def _repr_html_(self) -> str:
        score = "" if self.confidence is None else f" {self.confidence:.2f}"
        note = f'<small style="opacity:.6;font-size:.7em">{escape(self.label)}{score}</small>'
        return f'<mark style="{_MARK}">{escape(self.text)} {note}</mark>'


class Mentions(list[Mention]):
    """One text's mentions, in order. It is a list that a notebook shows as the marked text."""

    __slots__ = ("_text",)

    def __init__(self, mentions: Iterable[Mention] = (), text: str = "") -> None:
        self += mentions
        self._text = text

    @classmethod
    def _shared_out(
        cls, mentions: Iterable[Mention], owners: Iterable[int], texts: Sequence[str]
    ) -> list[Any]:
        """One for each text, with the mentions that have its number. No Python runs for either."""
        lists = list(map(list.__new__, repeat(cls, len(texts))))
        deque(map(setattr, lists, repeat("_text"), texts), 0)
        deque(map(list.append, map(lists.__getitem__, owners), mentions), 0)
        return lists

    def _repr_html_(self) -> str:
        parts, at = [], 0
        for mention in sorted(self, key=lambda mention: mention.start):
            parts += [escape(self._text[at : mention.start]), mention._repr_html_()]
            at = mention.end
        body = "".join(parts) + escape(self._text[at:])
        return f'<div style="white-space:pre-wrap;line-height:2">{body}</div>'
