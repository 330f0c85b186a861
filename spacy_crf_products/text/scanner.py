"""The tokens of the normal form, found by a kernel in one pass.

Names come apart from punctuation, and model codes stay whole. No rule looks at case, so re-cased
text has the same tokens. `ProductTokenizer.v2` and saved models depend on every rule here.
"""

from collections.abc import Sequence

import numpy as np

from .._jit import inline, kernel, leaf_kernel
from .characters import (
    BREAK,
    CODE,
    DIGIT,
    EDGE,
    EMOJI,
    KIND,
    LETTER,
    LONG_DASH,
    PARAGRAPH,
    SIGN,
    SPACE,
    TABLE,
    UNSPACED,
    WIDEST,
    entities,
    learn,
    name_key,
)
from .normalize import _SPACE, _normalize
from .words import HASH_START, Glossary, Words, hash_end, hash_step

JOINED, SPACED, PICTURED, WRAPPED, PARTED, FIRST = range(6)
"""The most that lies before a token: nothing, a space, an emoji, one line break, a new paragraph,
or the start of its text.
"""
_CLITICS = np.array([name_key(word) for word in ("s", "m", "d", "re", "ve", "ll")])
_HOSTS = np.array([name_key(word) for word in ("com", "org", "net")])


@inline
def _kind(text: np.ndarray, at: int, hi: int) -> int:
    return text[np.uint64(at)] >> KIND if at < hi else SPACE


@inline
def _run_end(text: np.ndarray, at: int, hi: int, most: int) -> int:
    """The end of a run of letters, or with `most` = DIGIT of letters and digits."""
    while at < hi and text[at] >> KIND <= most:
        at += 1
    return at


@inline
def _is_one_of(text: np.ndarray, lo: int, hi: int, words: np.ndarray) -> bool:
    key, found = 0, False
    for i in range(lo, min(hi, lo + 4)):
        key = key << 7 | min(int(text[i]) & CODE | 32, 127)
    for word in words:
        found |= key == word
    return found


@inline
def _joins(text: np.ndarray, start: int, at: int, end: int, hi: int) -> bool:
    """Whether the sign at `at` ties the run of letters and digits up to `end` to the token."""
    sign, digits = text[at] & CODE, _kind(text, at - 1, hi) == DIGIT
    letters = _run_end(text, at + 1, hi, LETTER)
    if sign == 45:  # GT-i9100, F-150, CR-V; not PS3-compatible
        word = at - start >= 4 and _run_end(text, at - 4, hi, LETTER) >= at
        return letters < end or (end - at <= 4 and not word)
    if sign == LONG_DASH:
        return at - start <= 3 and not digits and letters < end
    if sign == 46:  # 802.11n, Amazon.com
        return (digits and letters == at + 1) or _is_one_of(text, at + 1, end, _HOSTS)
    if sign == 58:  # 10:41
        return digits and letters == at + 1 and end == at + 3 and _kind(text, at + 2, hi) == DIGIT
    if sign == 39:  # don't
        return end == at + 2 and text[at - 1] & CODE | 32 == 110 and text[at + 1] & CODE | 32 == 116
    return bool(sign == 95)


@inline
def _token_end(text: np.ndarray, start: int, lo: int, hi: int) -> int:
    kind, code, end = text[start] >> KIND, text[start] & CODE, start + 1
    if kind <= DIGIT:
        end = _run_end(text, end, hi, DIGIT)
        while _kind(text, end, hi) == SIGN and _kind(text, end + 1, hi) <= DIGIT:
            further = _run_end(text, end + 1, hi, DIGIT)
            if not _joins(text, start, end, further, hi):
                break
            end = further
    elif kind == UNSPACED:
        while _kind(text, end, hi) == UNSPACED:
            end += 1
    elif code == 39:
        further = _run_end(text, end, hi, DIGIT)
        after_word = start > lo and (
            text[start - 1] >> KIND <= DIGIT or text[start - 1] >> KIND == EDGE
        )
        end = further if after_word and _is_one_of(text, end, further, _CLITICS) else end
    elif code in (46, 33, 63, 42, 95, 45, 61, 126, 35, 94):  # ... !!! ---
        while end < hi and text[end] == text[start]:
            end += 1
    return end


@leaf_kernel
def _scan(
    text: np.ndarray,
    spans: np.ndarray,
    starts: np.ndarray,
    codes: np.ndarray,
    places: np.ndarray,
    gaps: np.ndarray,
    keys: np.ndarray,
    token_starts: np.ndarray,
) -> None:
    """`places[token]` is its start and end in the given text, and then in `codes`."""
    n = 0
    for t in range(len(starts) - 1):
        at, hi, gap = starts[t], starts[t + 1], FIRST
        while at < hi:
            kind = text[np.uint64(at)] >> KIND
            if kind > SIGN:
                if kind == PARAGRAPH or (kind == BREAK and gap == WRAPPED):
                    gap = max(gap, PARTED)
                elif kind != EDGE:
                    gap = max(
                        gap, WRAPPED if kind == BREAK else PICTURED if kind == EMOJI else SPACED
                    )
                at += 1
                continue
            end, key, token = at, HASH_START, np.uint64(n)
            while _kind(text, end, hi) <= DIGIT:  # most tokens are this run and no more
                code = codes[np.uint64(end)] = text[np.uint64(end)] & CODE
                end, key = end + 1, hash_step(key, code)
            key = hash_end(key, end - at)
            if end == at or (_kind(text, end, hi) == SIGN and _kind(text, end + 1, hi) <= DIGIT):
                end, key, i = _token_end(text, at, starts[t], hi), HASH_START, at
                while i < end:  # a `range` would be unrolled, which one or two steps do not repay
                    code = text[np.uint64(i)] & CODE
                    code = codes[np.uint64(i)] = 45 if code == LONG_DASH else code
                    i, key = i + 1, hash_step(key, code)
                key = hash_end(key, end - at)
            places[token, 0] = spans[np.uint64(at), 0]
            places[token, 1] = spans[np.uint64(end - 1), 1]
            places[token, 2], places[token, 3] = at, end
            gaps[token], keys[token] = gap, key
            spaced = end < hi and text[np.uint64(end)] == _SPACE
            n, at, gap = n + 1, end + spaced, SPACED if spaced else JOINED
        token_starts[t + 1] = n


@leaf_kernel
def _pack(
    codes: np.ndarray,
    places: np.ndarray,
    keys: np.ndarray,
    wanted: np.ndarray,
    starts: np.ndarray,
    out: np.ndarray,
) -> int:
    """Copy the next token that has the next of the `wanted` keys, and so on to their end."""
    word = at = starts[0] = 0
    for token in range(len(keys)):
        if word < len(wanted) and keys[token] == wanted[word]:
            for i in range(places[token, 2], places[token, 3]):
                out[at] = codes[i]
                at += 1
            word += 1
            starts[word] = at
    return at


@kernel
def scan_arrays(
    codes: np.ndarray, text_starts: np.ndarray, table: np.ndarray, named: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The code points that `table` lacks; and if there are none, the arrays of a `Scan`."""
    room, own_starts = WIDEST * len(codes), np.zeros(len(text_starts), np.int64)
    text, spans = np.empty(room, np.uint32), np.empty((room, 2), np.int32)
    unknown = np.empty(len(codes), np.uint32)
    missing = _normalize(codes, text_starts, table, named, text, spans, own_starts, unknown)
    size, starts = own_starts[-1], np.zeros(len(text_starts), np.int64)
    normal, places = np.empty(size, np.uint32), np.empty((size, 4), np.int32)
    gaps, keys = np.empty(size, np.uint8), np.empty(size, np.uint64)
    if not missing:
        _scan(text, spans, own_starts, normal, places, gaps, keys, starts)
    n = starts[-1]
    return unknown[:missing], normal, places[:n], gaps[:n], keys[:n], starts


class Scan:
    """The tokens of some texts, end to end: text t has those from `starts[t]` to `starts[t + 1]`.

    Token i is `codes[begins[i] : ends[i]]` of the texts as given, and `keys[i]` is the hash of its
    normal form. White space and markup are no tokens; `gaps[i]` says what came before.
    """

    def __init__(self, codes: np.ndarray, text_starts: np.ndarray) -> None:
        self.codes, self.text_starts = codes, text_starts
        while len((arrays := scan_arrays(codes, text_starts, TABLE, entities()))[0]):
            learn(arrays[0])
        _, self._normal, self.places, self.gaps, self.keys, self.starts = arrays
        self._last: tuple[np.ndarray, Words] | None = None

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Scan":
        packed = Words(texts)
        return cls(packed.codes, packed.starts)

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def begins(self) -> np.ndarray:
        return self.places[:, 0]

    @property
    def ends(self) -> np.ndarray:
        return self.places[:, 1]

    def _packed(self, places: np.ndarray, keys: np.ndarray, wanted: np.ndarray, room: int) -> Words:
        starts, codes = np.empty(len(wanted) + 1, np.int64), np.empty(room, np.uint32)
        size = _pack(self._normal, places, keys, wanted, starts, codes)
        return Words.packed(codes[:size], starts, None)

    def forms(self, tokens: np.ndarray | None = None, glossary: Glossary | None = None) -> Words:
        """The normal form of some tokens, or of all."""
        chosen = slice(None) if tokens is None else tokens
        places, keys = self.places[chosen], self.keys[chosen]
        words = self._packed(places, keys, keys, int((places[:, 3] - places[:, 2]).sum()))
        words.glossary = glossary
        return words

    def words(self, keys: np.ndarray, glossary: Glossary | None) -> Words:
        """The words with these keys, which are in the order of their first tokens. To a second CRF
        the same ones are usually new.
        """
        last = self._last
        if last is None or last[1].glossary is not glossary or not np.array_equal(last[0], keys):
            words = self._packed(self.places, self.keys, keys, len(self._normal))
            words.glossary = glossary
            last = self._last = keys, words
        return last[1]
