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

from .._jit import inline, kernel, leaf_kernel
from .._jit.uncompiled import if_short
from .characters import BREAK, KIND, SPACE, TABLE, entities
from .scanner import Scan, scan_arrays
from .tokenizer import own_segmenter
from .words import Words, code_points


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


@kernel
def _tokenize(
    codes: np.ndarray,
    text_starts: np.ndarray,
    table: np.ndarray,
    named: np.ndarray,
    out: np.ndarray,
    starts: np.ndarray,
) -> bool:
    """`_cover`, unless `table` lacks one of the code points."""
    unknown, _, places, _, _, _ = scan_arrays(codes, text_starts, table, named)
    if not len(unknown):
        _cover(codes, table, text_starts, places, out, starts)
    return len(unknown) == 0


def _tokens(codes: np.ndarray, text_starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    tokens, starts = np.empty((len(codes), 3), np.int32), np.zeros(len(text_starts), np.int64)
    while not _tokenize(codes, text_starts, TABLE, entities(), tokens, starts):
        Scan(codes, text_starts)  # which learns them
    return tokens, starts


class ScanningTokenizer:
    """It has no settings, and so saves nothing."""

    def __init__(self, vocab: Vocab) -> None:
        self.vocab = vocab

    def __call__(self, text: str) -> Doc:
        tokens, starts = if_short(
            len(text), _tokens, code_points(text), np.array((0, len(text)), np.int64)
        )
        return self._doc(text, tokens[: starts.item(1)])

    def pipe(self, texts: Iterable[str], batch_size: int = 1000) -> Iterator[Doc]:
        for batch in minibatch(texts, batch_size):
            packed = Words(batch)
            tokens, starts = if_short(len(packed.codes), _tokens, packed.codes, packed.starts)
            cuts = pairwise(starts.tolist())
            yield from [self._doc(text, tokens[lo:hi]) for text, (lo, hi) in zip(batch, cuts)]

    def _doc(self, text: str, tokens: np.ndarray) -> Doc:
        begins, ends, spaces = tokens.T.tolist()
        return Doc(self.vocab, [text[a:b] for a, b in zip(begins, ends)], spaces)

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
