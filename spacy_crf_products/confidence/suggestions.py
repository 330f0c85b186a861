"""Choosing the next texts to label from a stream, in bounded memory.

A span of confidence p has the doubt 4p(1 - p), which its words share evenly. A text is worth

    sum over its words of (the word's greatest doubt) * REPEAT ** (chosen texts that settle it)
    -------------------------------------------------------------------------------------------
                              sqrt(OVERHEAD + its characters)

Texts are taken greedily, so each choice lowers the worth of others about the same names.
"""

import heapq
import math
import zlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from .._threads import cached_property
from .duplicates import Sketches, plain, sketch

_T = TypeVar("_T")

_REPEAT = 0.3
_OVERHEAD = 200  # opening a text costs about as much as reading this many characters
_SPARE = 100


@dataclass
class _Candidate(Generic[_T]):
    item: _T
    text: str
    doubts: dict[str, float]  # by word, and divided by the text's cost
    lot: int  # settles ties, so that texts without doubt are a random sample

    @cached_property
    def sketch(self) -> np.ndarray:
        return sketch(self.text)

    def rank(self, settled: Counter[str]) -> tuple[float, int]:
        """Lower is better."""
        return -sum(x * _REPEAT ** settled[word] for word, x in self.doubts.items()), self.lot


class Chooser(Generic[_T]):
    """Holds at most 4 * `wanted` + 200 texts: whenever it is full, it keeps the better half."""

    def __init__(self, wanted: int) -> None:
        self._wanted, self._kept = wanted, 2 * wanted + _SPARE
        self._held: list[_Candidate[_T]] = []
        self._excluded = Sketches()
        self._bar = (math.inf, 0)  # the rank of the last text that was kept

    def exclude(self, text: str) -> None:
        """Never choose this text or a near-duplicate. Call this before any `offer`."""
        self._excluded.add(sketch(text))

    def offer(self, item: _T, text: str, spans: Iterable[tuple[int, int, float]]) -> None:
        """`spans` are (start, end, confidence) in characters, down to a low threshold."""
        if not any(map(str.isalnum, text)):
            return
        doubts: dict[str, float] = {}
        cost = math.sqrt(_OVERHEAD + len(text))
        for start, end, confidence in spans:
            words = plain(text[start:end]).split()
            for word in words:
                doubt = 4 * confidence * (1 - confidence) / len(words) / cost
                doubts[word] = max(doubt, doubts.get(word, 0.0))
        lot = zlib.crc32(text.encode("utf-8", "replace"))
        if (-sum(doubts.values()), lot) < self._bar:
            self._held.append(_Candidate(item, text, doubts, lot))
            if len(self._held) >= 2 * self._kept:
                self._held, self._bar = self._best(self._kept)

    def chosen(self) -> list[_T]:
        """The most useful first. Fewer than wanted only if too few texts differ."""
        return [candidate.item for candidate in self._best(self._wanted)[0]]

    def _best(self, count: int) -> tuple[list[_Candidate[_T]], tuple[float, int]]:
        """The first `count` choices, and the rank that a text had to beat to be among them."""
        taken: list[_Candidate[_T]] = []
        settled, seen = Counter[str](), Sketches()
        heap = [(candidate.rank(settled), i) for i, candidate in enumerate(self._held)]
        heapq.heapify(heap)
        while heap:
            stale, i = heapq.heappop(heap)
            candidate = self._held[i]
            rank = candidate.rank(settled)
            if rank != stale:  # a rank only ever worsens, so it need be fresh only at the top
                heapq.heappush(heap, (rank, i))
            elif candidate.sketch not in seen and candidate.sketch not in self._excluded:
                taken.append(candidate)
                if len(taken) == count:
                    return taken, rank
                seen.add(candidate.sketch)
                settled.update(candidate.doubts.keys())
        return taken, self._bar
