"""Text as people type it, in one normal form. Every normal character knows where it came from.

Entities are decoded; quotes, dashes, accents and widths are folded; markup, emoji, trade mark signs
and invisible characters go; and a link or a handle becomes one character. Case stays.
`ProductTokenizer.v2` and saved models depend on every rule here.
"""

from typing import NamedTuple

import numpy as np

from .._jit import inline, leaf_kernel
from . import characters, markup
from .characters import (
    ACCENT,
    BREAK,
    CODE,
    DIGIT,
    EDGE,
    INVISIBLE,
    KIND,
    LETTER,
    SIGN,
    SPACE,
    WIDEST,
)

LINK, HANDLE = "🔗", "👤"
"""What stands for a link and a handle. Emoji leave the normal form, so these are free."""
_LINK, _HANDLE = (SIGN << KIND | ord(character) for character in (LINK, HANDLE))
_SPACE = SPACE << KIND | 32
_STRETCH = 64  # characters that are tested at once for being ASCII
_PLAIN = np.zeros((129, 2), np.uint32)
"""By ASCII code and whether a space follows, the normal form of a character that no rule looks
at; else 0. A sign that may tie the parts of an address is plain only before a space.
"""
_PLAIN[32:127] = characters.TABLE[32:127, :1]
_PLAIN[[*map(ord, "&<[]*_`~(#\\>@/")]] = 0
_PLAIN[[*map(ord, ".:-+")], 0] = 0


class Normal(NamedTuple):
    """Text t is `characters[starts[t] : starts[t + 1]]`: code points with their kinds above them.
    Character i stands for `codes[spans[i, 0] : spans[i, 1]]` of the texts as they were given.
    """

    characters: np.ndarray
    spans: np.ndarray
    starts: np.ndarray


@inline
def _signed(value: np.uint32) -> int:
    return np.int64(value)  # type: ignore[return-value]


@inline
def _put(out: np.ndarray, spans: np.ndarray, n: int, normal: int, start: int, end: int) -> None:
    at = np.uint64(n)
    out[at], spans[at, 0], spans[at, 1] = normal, start, end


@inline
def _kind_at(codes: np.ndarray, at: int, hi: int, table: np.ndarray) -> int:
    return table[codes[at], 0] >> KIND if at < hi else SPACE


@inline
def _is_trade_mark(codes: np.ndarray, at: int, hi: int) -> int:
    """The length of "(R)" or "(TM)" here, or 0."""
    if at + 2 < hi and codes[at + 1] | 32 == 114 and codes[at + 2] == 41:
        return 3
    sign = at + 3 < hi and codes[at + 1] | 32 == 116 and codes[at + 2] | 32 == 109
    return 4 if sign and codes[at + 3] == 41 else 0


@inline
def _emphasis(codes: np.ndarray, at: int, hi: int, before: int, table: np.ndarray) -> int:
    """The end of a run of Markdown's marks that touches a word without being inside one."""
    code, end = codes[at], at + 1
    while end < hi and codes[end] == code:
        end += 1
    after = _kind_at(codes, end, hi, table)
    inside = before <= DIGIT and after <= DIGIT and (end == at + 1 or code == 95)
    touches = before <= SIGN or before == EDGE or after <= SIGN
    return end if touches and not inside and (code != 126 or end == at + 2) else at


@inline
def _is_hashtag(codes: np.ndarray, at: int, hi: int, table: np.ndarray) -> bool:
    """ "#3DS" is one, and "#3" is not."""
    end = at + 1
    while _kind_at(codes, end, hi, table) == DIGIT:
        end += 1
    return _kind_at(codes, end, hi, table) == LETTER


@inline
def _plain_run(
    codes: np.ndarray, at: int, hi: int, out: np.ndarray, spans: np.ndarray, n: int
) -> int:
    """Copy plain characters, and return their end. A word that might begin an address is left."""
    end = at
    while end + 1 < hi:
        code, spaced = codes[np.uint64(end)], codes[np.uint64(end + 1)] == 32
        normal = _PLAIN[min(code, np.uint32(128)), np.uint32(spaced)]
        if normal == 0:
            break
        _put(out, spans, n + end - at, normal, end, end + 1)
        end += 1
    while end > at and out[n + end - at - 1] >> KIND <= DIGIT:
        end -= 1
    return end


@leaf_kernel
def _normalize(
    codes: np.ndarray,
    starts: np.ndarray,
    table: np.ndarray,
    named: np.ndarray,
    out: np.ndarray,
    spans: np.ndarray,
    out_starts: np.ndarray,
    unknown: np.ndarray,
) -> int:
    """Returns how many characters `table` lacked, which are in `unknown`."""
    n = missing = 0
    for first in range(0, len(codes), _STRETCH):
        some, bits = codes[first : first + _STRETCH], np.uint32(0)
        for i in range(len(some)):
            bits = np.uint32(bits | some[i])
        for i in range(len(some) if bits > 127 else 0):
            if table[some[i], 0] == 0:
                unknown[missing], missing = some[i], missing + 1
    if missing:
        return missing
    for text in range(len(starts) - 1):
        at, hi = starts[text], starts[text + 1]
        before, bracket, search, plain_until = BREAK, -1, True, 0
        while at < hi:
            end = _plain_run(codes, at, hi, out, spans, n)
            for i in range(n + end - at - 1, n - 1, -1):  # spaces after a break keep it
                if out[i] != _SPACE or before != BREAK:
                    before = SPACE if out[n + end - at - 1] == _SPACE else SIGN
                    break
            n, at = n + end - at, end
            code, end = _signed(codes[np.uint64(at)]), at
            normal = _signed(table[np.uint64(code), 0])
            kind = normal >> KIND
            if code < 128 and kind <= DIGIT:
                word, after = at, code
                while after < 128 and table[np.uint64(after), 0] >> KIND <= DIGIT:
                    _put(out, spans, n + word - at, table[np.uint64(after), 0], word, word + 1)
                    word += 1
                    after = _signed(codes[np.uint64(word)]) if word < hi else 32
                if after > 32 and after != 44 and before > DIGIT:
                    end, normal = markup.link(codes, at, hi), _LINK
                if end == at:
                    n, at, before = n + word - at, word, LETTER
                    continue
            elif code < 128 and kind == SIGN:
                made = EDGE
                if code == 38:
                    end, code = markup.entity(codes, at, hi, named)
                elif code == 60:
                    end, made, search = markup.html_tag(codes, at, hi, search)
                elif code == 91:
                    (end, made), bracket = markup.bbcode(codes, at, hi), n
                elif code == 93 and bracket >= 0:
                    end = markup.link_target(codes, at, hi)
                    out[bracket], bracket = EDGE << KIND if end > at else out[bracket], -1
                elif code in (42, 95, 96, 126) and at >= plain_until:
                    end, plain_until = _emphasis(codes, at, hi, before, table), at + 1
                    while plain_until < hi and codes[plain_until] == code:
                        plain_until += 1
                    code = 39 if code == 96 else code  # inside a word, ` is an apostrophe
                elif code == 40 and before <= DIGIT:
                    end = at + _is_trade_mark(codes, at, hi)
                elif code == 35:
                    end = at + _is_hashtag(codes, at, hi, table)
                elif code == 92:
                    end = at + (at + 1 < hi and _kind_at(codes, at + 1, hi, table) == SIGN)
                elif code == 62 and before == BREAK:  # the quoting of mail and Markdown
                    end, made = at + 1, SPACE
                elif (code == 64 or code == 47) and before > DIGIT:
                    end, made = markup.handle(codes, at, hi), SIGN
                marked = end > at and codes[at] != 38
                normal = _HANDLE if made == SIGN else made << KIND
                normal = normal if marked else _signed(table[code, 0])
            elif code == 13 and at + 1 < hi and codes[at + 1] == 10:
                end = at + 2
            end, kind = max(end, at + 1), normal >> KIND
            if normal == 0:
                unknown[missing], missing = code, missing + 1
            elif kind == ACCENT and n > out_starts[text] and before <= DIGIT:
                spans[n - 1, 1] = end
            elif kind != ACCENT and kind != INVISIBLE:
                for i in range(WIDEST):
                    _put(out, spans, n, normal, at, end)
                    n += 1
                    normal = _signed(table[code, min(i + 1, WIDEST - 1)])
                    if normal & CODE == 0:
                        break
                before = BREAK if before == BREAK and kind == SPACE else kind
            at = end
        out_starts[text + 1] = n
    return missing


def normalize(codes: np.ndarray, starts: np.ndarray) -> Normal:
    """Text t is the code points `codes[starts[t] : starts[t + 1]]`."""
    table, room = characters.TABLE, WIDEST * len(codes)
    out, spans = np.empty(room, np.uint32), np.empty((room, 2), np.int32)
    out_starts, unknown = np.zeros(len(starts), np.int64), np.empty(len(codes), np.uint32)
    named = characters.entities()
    while missing := _normalize(codes, starts, table, named, out, spans, out_starts, unknown):
        characters.learn(unknown[:missing])
    size = out_starts.item(-1)
    return Normal(out[:size], spans[:size], out_starts)
