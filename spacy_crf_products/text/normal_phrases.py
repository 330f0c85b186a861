"""Phrases and Docs in normal form, for look-up, rules and dictionaries."""

from collections.abc import Sequence

import numpy as np
from spacy.tokens import Doc

from ..lexicon.phrases import PhraseIndex
from .normalize import HANDLE, LINK
from .rescan import CLOSES, OPENS
from .scanner import PARTED, PICTURED, WRAPPED, Scan
from .tokens import Tokens
from .words import intern


def scan_keys(scan: Scan, ignore_case: bool) -> np.ndarray:
    return scan.forms().hashes(lower=True) if ignore_case else scan.keys


def _stands_in(scan: Scan) -> np.ndarray:
    """Which tokens stand for a link or a handle."""
    return np.isin(scan.keys, intern([LINK, HANDLE]))


def normal_index(
    phrases: Sequence[str], ignore_case: bool, values: np.ndarray | None = None
) -> PhraseIndex:
    """Phrases with a link, a handle or an emoji between words have no normal form of their own,
    and are left out.
    """
    scan = Scan.of([" ".join(phrase.split()) for phrase in phrases])
    sizes = np.diff(scan.starts)
    owners, kept = np.repeat(np.arange(len(sizes)), sizes), np.ones(len(sizes), bool)
    kept[owners[_stands_in(scan) | (scan.gaps == PICTURED)]] = False
    keys = scan_keys(scan, ignore_case)[kept[owners]]
    return PhraseIndex.build(keys, np.append(0, np.cumsum(sizes * kept)), values)


class NormalDocs:
    """The Docs' tokens and those of their normal form, each numbered end to end."""

    def __init__(self, docs: Sequence[Doc]) -> None:
        tokens = Tokens(docs, ["SPACY"])
        self.starts = tokens.starts
        self.scan, self._firsts, self._lasts, self._edges = tokens.scanned

    def breaks(self, join_lines: bool) -> np.ndarray:
        """The normal tokens that no name runs on into, and then their number."""
        gaps = self.scan.gaps
        parted = (gaps >= (PARTED if join_lines else WRAPPED)) | (gaps == PICTURED)
        return np.append(np.flatnonzero(parted), len(gaps))

    def word_starts(self) -> np.ndarray:
        """The normal tokens that share no Doc token with the one before, and then their number."""
        apart = self._firsts > np.append(-1, self._lasts[:-1])
        return np.append(np.flatnonzero(apart), len(self.scan))

    def to_tokens(self, spans: np.ndarray) -> np.ndarray:
        """`[n, (start, end, ...)]` over the Docs' tokens, without those that cut one."""
        opens, closes = self._edges[spans[:, 0]] & OPENS, self._edges[spans[:, 1] - 1] & CLOSES
        spans = spans[opens | closes == OPENS | CLOSES]
        spans[:, 0], spans[:, 1] = self._firsts[spans[:, 0]], self._lasts[spans[:, 1] - 1] + 1
        return spans

    def hidden(self, spans: np.ndarray) -> np.ndarray:
        """Which spans of the Docs' tokens are all markup, or only a part of a link or a handle."""
        start, end = spans[:, 0], spans[:, 1]
        at = np.searchsorted(self._lasts, start)
        first, last = np.append(self._firsts, self.starts[-1])[at], np.append(self._lasts, 0)[at]
        partly = np.append(_stands_in(self.scan), False)[at] & ((first < start) | (last >= end))
        return (first >= end) | partly
