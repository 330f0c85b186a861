"""Rows that are the tokens of the text's normal form, whatever tokenizer made the Docs."""

import numpy as np

from .._jit import leaf_kernel
from .._threads import cached_property
from ..text import scanner
from ..text.rescan import CLOSES, OPENS
from ..text.tokens import Tokens
from ..text.words import Glossary
from .batch import JOINED, LINE, SPACED, START, Batch
from .featurizers.context import Spacing

# From a scan's gaps to a batch's, and the same where one line break is a space.
_GAPS = np.array([[JOINED, SPACED, SPACED, wrap, LINE, START] for wrap in (LINE, SPACED)], np.uint8)


class NormalForm(Spacing):
    """`Spacing`, with which every featurizer of the set reads the normal form."""

    normalizes = True


@leaf_kernel
def _lay_out(cuts: np.ndarray, reach: int, tokens: np.ndarray, bounds: np.ndarray) -> None:
    row, sequence = 0, -1
    for token in range(len(cuts)):
        if cuts[token]:
            row, sequence = row + reach, sequence + 1
            bounds[sequence, 0] = row
        tokens[row] = token
        row = bounds[sequence, 1] = row + 1


class NormalBatch(Batch):
    """A row may be a part of a Doc's token, or several of them. It has the first one's attributes.

    `normal[row]` is its index in `tokens.scanned.scan`, or -1 for padding.
    """

    def __init__(
        self,
        tokens: Tokens,
        token_types: np.ndarray,
        blank: np.ndarray,
        reach: int,
        split: str,
        glossary: Glossary | None,
    ) -> None:
        self.tokens, self.docs, self.glossary = tokens, tokens.docs, glossary
        self.columns, self.notes = {}, {}
        scan = tokens.scanned.scan
        gaps = _GAPS[int(tokens.join_lines)].take(scan.gaps)
        cuts = gaps == START
        if split == "lines":
            cuts |= gaps == LINE
        elif split == "sentences":
            sentences = np.cumsum(tokens["SENT_START"] == 1).take(tokens.scanned.firsts)
            cuts[1:] |= sentences[1:] != sentences[:-1]
        self.bounds = np.empty((np.count_nonzero(cuts), 2), np.int64)
        self.normal = np.full(len(scan) + reach * (len(self.bounds) + 1), -1, np.int64)
        _lay_out(cuts, reach, self.normal, self.bounds)
        self.types, self.gaps = self.from_scan(token_types), self.from_scan(gaps)
        self.parted = np.flatnonzero(self.from_scan(scan.gaps == scanner.PICTURED))

    def from_scan(self, values: np.ndarray, padding: int = 0) -> np.ndarray:
        """From an array over the scan's tokens to one over the rows."""
        if not len(values):
            return np.full((len(self.normal), *values.shape[1:]), padding, values.dtype)
        rows = values.take(self.normal, axis=0, mode="clip")
        rows[self.padding] = padding
        return rows

    @cached_property
    def sources(self) -> np.ndarray:  # type: ignore[override]
        return self.from_scan(self.tokens.scanned.firsts, -1)

    @cached_property
    def lasts(self) -> np.ndarray:  # type: ignore[override]
        return self.from_scan(self.tokens.scanned.lasts, -1)

    @cached_property
    def padding(self) -> np.ndarray:
        return np.flatnonzero(self.normal < 0)

    @cached_property
    def doc_rows(self) -> np.ndarray:
        firsts = np.searchsorted(self.normal[self.bounds[:, 0]], self.tokens.scanned.scan.starts)
        return np.append(self.bounds[:, 0], len(self))[firsts]

    def whole(self, spans: np.ndarray) -> np.ndarray:
        edges = self.tokens.scanned.edges
        first, last = edges[self.normal[spans[:, 0]]], edges[self.normal[spans[:, 1] - 1]]
        return (first & OPENS) | (last & CLOSES) == OPENS | CLOSES
