"""Linking what is tagged to a catalogue, and counting products and unknown names."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import spacy

from ..pipeline.sources import BUNDLED
from .arguments import ArgumentError, described

if TYPE_CHECKING:
    from spacy.language import Language
    from spacy.tokens import Doc

    from ..pipeline.product_linker import ProductLinker

LINKER = "product_linker"
_SHOWN = 10
_COUNTED_NAMES = 100_000


def linker_settings(
    catalogue: str | Path | None, columns: Mapping[str, str] | None
) -> dict[str, Any] | None:
    if catalogue is None:
        if columns:
            raise ArgumentError("`catalogue_columns` needs `catalogue`")
        return None
    if not isinstance(catalogue, str | os.PathLike):
        raise ArgumentError(f"`catalogue` is the path of a file, not {described(catalogue)}")
    return {"catalogue": str(catalogue), "columns": dict(columns or {}), "existing": "replace"}


def load_linker(
    catalogue: str | Path | None, columns: Mapping[str, str] | None
) -> "ProductLinker | None":
    """A linker with its catalogue read. It fits any pipeline's Docs."""
    settings = linker_settings(catalogue, columns)
    if settings is None:
        return None
    linker: Any = spacy.blank("xx").create_pipe(LINKER, config=settings)
    linker.initialize()
    return linker


def lend_linker(nlp: "Language", linker: "ProductLinker | None") -> None:
    """Have a linker that is outside the bundled pipeline speak for its near misses."""
    if linker is not None:
        nlp.get_pipe(BUNDLED)._linker = linker  # type: ignore[attr-defined]


def catalogue_digest(linker: "ProductLinker") -> str:
    """What tells one catalogue from another, or from itself before an edit."""
    return hashlib.sha256(linker.to_bytes()).hexdigest()


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)[:80]


@dataclass
class LinkCounts:
    """Mentions by product and by unknown name. The rarest unknown names make way for new ones."""

    products: Counter[tuple[str, str]] = field(default_factory=Counter)
    unknown: Counter[str] = field(default_factory=Counter)
    lacking: int = 0
    unsettled: int = 0

    @classmethod
    def of(cls, linker: "ProductLinker", docs: Iterable["Doc"]) -> "LinkCounts":
        """Link the Docs' entities, and count them."""
        tally = cls()
        for span in (span for doc in linker.pipe(docs) for span in doc.ents):
            candidates = span._.link_candidates
            if not linker._links_label(span.label_):
                continue
            if span.kb_id:
                tally.products[span.kb_id_, candidates[0]["name"]] += 1
            elif linker._ready.holds(span.text):
                tally.unsettled += 1
            else:
                tally.lacking += 1
                tally.unknown[" ".join(span.text.casefold().split())] += 1
        return tally

    def add(self, other: "LinkCounts") -> None:
        self.products.update(other.products)
        self.unknown.update(other.unknown)
        self.lacking += other.lacking
        self.unsettled += other.unsettled
        if len(self.unknown) > _COUNTED_NAMES:
            self.unknown = Counter(dict(self.unknown.most_common(_COUNTED_NAMES // 2)))

    def __str__(self) -> str:
        lines = [
            f"mentions: {self.products.total()} linked, {self.unsettled} ambiguous, "
            f"{self.lacking} not in the catalogue"
        ]
        products = [(f"{id}  {name}", n) for (id, name), n in self.products.most_common(_SHOWN)]
        for heading, rows in (
            ("most frequent products:", products),
            ("most frequent names that the catalogue lacks:", self.unknown.most_common(_SHOWN)),
        ):
            if rows:
                lines += [heading, *(f"{count:8}  {_printable(text)}" for text, count in rows)]
        return "\n".join(lines)
