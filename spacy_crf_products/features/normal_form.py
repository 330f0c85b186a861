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
_NO_CUTS = np.zeros(0, bool)


class NormalForm(Spacing):
    """`Spacing`, with which every featurizer of the set reads the normal form."""

    normalizes = True


@leaf_kernel
def _lay_out(
    starts: np.ndarray,
    given_gaps: np.ndarray,
    given_types: np.ndarray,
    gap_of: np.ndarray,
    cuts: np.ndarray,
    by_line: bool,
    reach: int,
    normal: np.ndarray,
    types: np.ndarray,
    gaps: np.ndarray,
    bounds: np.ndarray,
    doc_rows: np.ndarray,
    parted: np.ndarray,
) -> tuple[int, int, int]:
    """Returns the numbers of rows, of sequences and of parted rows."""
    row = n = n_parted = 0
    for doc in range(len(starts)):
        doc_rows[doc] = row + reach
        for token in range(starts[doc], starts[doc + 1] if doc + 1 < len(starts) else 0):
            gap = gap_of[given_gaps[token]]
            if gap == START or (by_line and gap == LINE) or (len(cuts) > 0 and cuts[token]):
                for _ in range(reach):
                    normal[row], types[row], gaps[row], row = -1, 0, 0, row + 1
                bounds[n, 0], n = row, n + 1
            if given_gaps[token] == scanner.PICTURED:
                parted[n_parted], n_parted = row, n_parted + 1
            normal[row], types[row], gaps[row] = token, given_types[token], gap
            row = bounds[n - 1, 1] = row + 1
    for _ in range(reach):
        normal[row], types[row], gaps[row], row = -1, 0, 0, row + 1
    return row, n, n_parted


@leaf_kernel
def _find_whole(spans: np.ndarray, normal: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    for k in range(len(spans)):
        first, last = edges[normal[spans[k, 0]]], edges[normal[spans[k, 1] - 1]]
        out[k] = first & OPENS != 0 and last & CLOSES != 0


@leaf_kernel
def _to_docs(
    spans: np.ndarray,
    docs: np.ndarray,
    normal: np.ndarray,
    firsts: np.ndarray,
    lasts: np.ndarray,
    starts: np.ndarray,
    out: np.ndarray,
) -> None:
    """`docs` counts from 1."""
    for k in range(len(spans)):
        origin = starts[docs[k] - 1]
        out[k, 0], out[k, 1] = docs[k] - 1, firsts[normal[spans[k, 0]]] - origin
        out[k, 2], out[k, 3] = lasts[normal[spans[k, 1] - 1]] + 1 - origin, spans[k, 2]


class NormalBatch(Batch):
    """A row may be a part of a Doc's token, or several of them. It has the first one's attributes.

    `normal[row]` is its index in `tokens.scanned.scan`, or -1 for padding.
    """

    def __init__(
        self,
        tokens: Tokens,
        token_types: np.ndarray,
        reach: int,
        split: str,
        glossary: Glossary | None,
    ) -> None:
        self.tokens, self.docs, self.glossary = tokens, tokens.docs, glossary
        self.notes = {}
        scan, cuts, n = tokens.scanned.scan, _NO_CUTS, len(token_types)
        if split == "sentences":
            sentences = np.cumsum(tokens["SENT_START"] == 1).take(tokens.scanned.firsts)
            cuts = np.diff(sentences, prepend=0) != 0
        most = len(scan.starts) if split == "doc" else n
        room, self.doc_rows = n + reach * (most + 1), np.empty(len(scan.starts), np.int64)
        normal, types = np.empty(room, np.int64), np.empty(room, np.int32)
        gaps, bounds = np.empty(room, np.uint8), np.empty((most, 2), np.int64)
        parted, gap_of = np.empty(n, np.int64), _GAPS[int(tokens.join_lines)]
        given = scan.starts, scan.gaps, token_types, gap_of, cuts, split == "lines", reach
        rows, sequences, n_parted = _lay_out(
            *given, normal, types, gaps, bounds, self.doc_rows, parted
        )
        self.normal, self.types, self.gaps = normal[:rows], types[:rows], gaps[:rows]
        self.bounds, self.parted = bounds[:sequences], parted[:n_parted]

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

    def whole(self, spans: np.ndarray) -> np.ndarray:
        out = np.empty(len(spans), bool)
        _find_whole(np.ascontiguousarray(spans), self.normal, self.tokens.scanned.edges, out)
        return out

    def to_docs(self, spans: np.ndarray) -> np.ndarray:
        _, firsts, lasts, _ = self.tokens.scanned
        spans, out = np.ascontiguousarray(spans), np.empty((len(spans), 4), np.int64)
        docs = self.doc_rows.searchsorted(spans[:, 0], "right")
        _to_docs(spans, docs, self.normal, firsts, lasts, self.tokens.starts, out)
        return out
