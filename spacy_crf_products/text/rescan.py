"""The normal form of text that comes as another tokenizer's tokens, and the way back to them."""

from typing import NamedTuple

import numpy as np

from .._jit import inline, leaf_kernel
from . import characters
from .characters import INVISIBLE, KIND
from .scanner import Scan
from .words import Words

OPENS, CLOSES = 1, 2


class Scanned(NamedTuple):
    """Token i of `scan` lies in the given tokens `firsts[i]` to `lasts[i]`. `edges[i]` has OPENS
    if a span may begin with it, and CLOSES if one may end with it.
    """

    scan: Scan
    firsts: np.ndarray
    lasts: np.ndarray
    edges: np.ndarray


@leaf_kernel
def _spell_out(
    codes: np.ndarray,
    starts: np.ndarray,
    types: np.ndarray,
    spaces: np.ndarray,
    places: np.ndarray,
    out: np.ndarray,
) -> None:
    at = 0
    for token in range(len(types)):
        places[token] = at
        for i in range(starts[types[token]], starts[types[token] + 1]):
            out[at] = codes[i]
            at += 1
        out[at] = 32
        at += spaces[token] != 0
    places[len(types)] = at


@inline
def _is_slight(codes: np.ndarray, lo: int, hi: int, table: np.ndarray, dot: bool) -> bool:
    """Whether a span may take these characters along. spaCy keeps the full stop in "Wii U."."""
    for i in range(lo, hi):
        if table[codes[i], 0] >> KIND != INVISIBLE and not (dot and codes[i] == 46 and i == lo):
            return False
    return True


@leaf_kernel
def _locate(
    codes: np.ndarray,
    table: np.ndarray,
    limits: np.ndarray,
    places: np.ndarray,
    spaces: np.ndarray,
    firsts: np.ndarray,
    lasts: np.ndarray,
    edges: np.ndarray,
) -> None:
    token = 0
    for i in range(len(limits)):
        begin, end = limits[i, 0], limits[i, 1]
        while places[token + 1] <= begin:
            token += 1
        firsts[i], opens = token, _is_slight(codes, places[token], begin, table, False)
        while places[token + 1] < end:
            token += 1
        stop = places[token + 1] - (spaces[token] != 0)
        lasts[i] = token
        edges[i] = OPENS * opens + CLOSES * _is_slight(codes, end, stop, table, True)


def rescan(words: Words, types: np.ndarray, spaces: np.ndarray, starts: np.ndarray) -> Scanned:
    """Given token i is `words[types[i]]`, and then a space if `spaces[i]`. Text t has the tokens
    from `starts[t]` to `starts[t + 1]`.
    """
    room = int(np.diff(words.starts).take(types).sum())
    codes, places = np.empty(room + len(types) + 1, np.uint32), np.empty(len(types) + 1, np.int64)
    _spell_out(words.codes, words.starts, types, spaces, places, codes)
    codes = codes[: places.item(-1)]
    codes.setflags(write=False)  # as those of strings are, so that one kernel serves both
    scan = Scan(codes, places.take(starts))
    n = len(scan.keys)
    firsts, lasts, edges = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.uint8)
    _locate(codes, characters.TABLE, scan.places, places, spaces, firsts, lasts, edges)
    return Scanned(scan, firsts, lasts, edges)
