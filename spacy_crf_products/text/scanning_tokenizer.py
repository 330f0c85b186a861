"""`ProductTokenizer.v2`: Docs from the compiled scanner."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from spacy.util import minibatch
from spacy.vocab import Vocab

from .._jit import inline, leaf_kernel
from .._jit.uncompiled import if_short
from . import characters
from .characters import BREAK, KIND, SPACE
from .scanner import Scan
from .tokenizer import own_segmenter
from .words import Words


@inline
def _is_space(code: int, table: np.ndarray) -> bool:
    return table[code, 0] >> KIND in (SPACE, BREAK)


@leaf_kernel
def _cover(
    codes: np.ndarray,
    table: np.ndarray,
    text_starts: np.ndarray,
    places: np.ndarray,
    out: np.ndarray,
    starts: np.ndarray,
) -> None:
    """`out[token]` is a start and an end in its own text, and whether a space follows. Between the
    scanner's tokens, each run of white space and each run of anything else is one more.
    """
    n = word = 0
    for text in range(len(text_starts) - 1):
        at = origin = text_starts[text]
        hi = text_starts[text + 1]
        while at < hi:
            stop, blank = min(places[word, 0], hi) if word < len(places) else hi, False
            if at == stop:
                end, word = np.int64(places[word, 1]), word + 1
            else:
                end, blank = at + 1, _is_space(codes[at], table)
                while end < stop and _is_space(codes[end], table) == blank:
                    end += 1
            spaced = end < hi and codes[end] == 32 and not blank
            out[n, 0], out[n, 1], out[n, 2] = at - origin, end - origin, spaced
            n, at = n + 1, end + spaced
        starts[text + 1] = n


def _tokens(texts: list[str]) -> tuple[np.ndarray, np.ndarray]:
    packed = Words(texts)
    scan = Scan.shared(packed.codes, packed.starts)
    tokens, starts = np.empty((len(scan.codes), 3), np.int32), np.zeros(len(texts) + 1, np.int64)
    _cover(scan.codes, characters.TABLE, scan.text_starts, scan.places, tokens, starts)
    return tokens, starts


class ScanningTokenizer:
    """It has no settings, and so saves nothing."""

    def __init__(self, vocab: Vocab) -> None:
        self.vocab = vocab

    def __call__(self, text: str) -> Doc:
        return self._docs([text])[0]

    def pipe(self, texts: Iterable[str], batch_size: int = 1000) -> Iterator[Doc]:
        for batch in minibatch(texts, batch_size):
            yield from self._docs(batch)

    def _docs(self, texts: list[str]) -> list[Doc]:
        tokens, starts = if_short(sum(map(len, texts)), _tokens, texts)
        docs = []
        for text, (lo, hi) in zip(texts, pairwise(starts.tolist())):
            begins, ends, spaces = tokens[lo:hi].T.tolist()
            docs.append(Doc(self.vocab, [text[a:b] for a, b in zip(begins, ends)], spaces))
        return docs

    def to_bytes(self, **_: Any) -> bytes:
        return b""

    def from_bytes(self, data: bytes, **_: Any) -> "ScanningTokenizer":
        return self

    def to_disk(self, path: str | Path, **_: Any) -> None:
        pass

    def from_disk(self, path: str | Path, **_: Any) -> "ScanningTokenizer":
        return self


def make_tokenizer(nlp: Language) -> Any:
    return own_segmenter(nlp) or ScanningTokenizer(nlp.vocab)
