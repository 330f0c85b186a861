"""Kernels that recognise markup, links and handles at a place in a text.

Each takes the text's code points, the place, and the text's end. It returns where the thing ends,
or the place itself if there is none.
"""

import numpy as np

from .._jit import inline, leaf_kernel
from .characters import EDGE, PARAGRAPH, name_key


def _keys(names: str) -> np.ndarray:
    return np.array([name_key(name[:9]) for name in names.split()])


_INLINE_HTML = _keys(
    "a abbr b big cite code del em font i img ins kbd mark q s small span strike strong sub sup "
    "time tt u var wbr nobr input label meta link source picture svg path"
)
_BLOCK_HTML = _keys(
    "article aside blockquote body br button caption center dd details div dl dt figcaption figure "
    "footer form h1 h2 h3 h4 h5 h6 head header hr html iframe li main nav ol option p pre section "
    "select summary table tbody td textarea tfoot th thead title tr ul video script style noscript"
)
_INLINE_BBCODE = _keys("b i u s url img color size font email sub sup highlight strike")
_BLOCK_BBCODE = _keys("quote code list center left right spoiler indent table tr td hr li")
_SCRIPTS = _keys("script style")
_SCHEMES = _keys("http https ftp")
_DOMAINS = _keys("com org net edu gov io co uk de ca au ly be me tv info gl")
_WWW = name_key("www")
_LONGEST_BBCODE = 500


@inline
def _is_letter(code: int) -> bool:
    return bool(97 <= (code | 32) <= 122)


@inline
def is_ascii_alnum(code: int) -> bool:
    return _is_letter(code) or bool(48 <= code <= 57)


@inline
def _is_blank(code: int) -> bool:
    return bool(code <= 32 or code == 0xA0 or 0x2000 <= code <= 0x200B or code >= 0x2028)


@inline
def _name(codes: np.ndarray, at: int, hi: int, fold: int) -> tuple[int, int]:
    """The `name_key` of the letters and digits here, and their end. `fold` 32 lowers them."""
    key, end = 0, at
    while end < hi and is_ascii_alnum(codes[end]):
        key = key << 7 | int(codes[end]) | fold if end - at < 9 else key
        end += 1
    return key, end


@inline
def _listed(key: int, keys: np.ndarray) -> bool:
    found = False
    for other in keys:
        found |= key == other
    return found


@inline
def _is(codes: np.ndarray, at: int, hi: int, code: int) -> bool:
    return at < hi and bool(codes[at] == code)


@leaf_kernel
def entity(codes: np.ndarray, at: int, hi: int, named: np.ndarray) -> tuple[int, int]:
    """At "&". Also gives the code point. Text that was escaped twice is read through."""
    end, code, at = at, 38, at + 1
    while code == 38 and at < hi:
        found = -1
        if codes[at] == 35:
            base = 16 if at + 1 < hi and codes[at + 1] | 32 == 120 else 10
            first = stop = at + 1 + (base == 16)
            found = 0
            while stop < min(hi, first + 7) and is_ascii_alnum(codes[stop]):
                digit = int(codes[stop] - 48 if codes[stop] <= 57 else (codes[stop] | 32) - 87)
                found, stop = found * base + digit if digit < base else 0x110000, stop + 1
            if 145 <= found <= 151:  # Windows-1252's quotes and dashes, as browsers read them
                found = (0x2018, 0x2019, 0x201C, 0x201D, 0x2022, 0x2013, 0x2014)[found - 145]
        else:
            key, stop = _name(codes, at, min(hi, at + 10), 0)
            for i in range(named.shape[1] if _is(codes, stop, hi, 59) else 0):
                found = named[1, i] if named[0, i] == key else found
        if not (0 < found < 0x110000 and _is(codes, stop, hi, 59)):
            break
        code, end, at = found, stop + 1, stop + 1
    return end, code


@leaf_kernel
def _closing(codes: np.ndarray, at: int, hi: int, script: int) -> int:
    """The end of the next "-->", or with `script` of that closing tag's name; else -1."""
    for i in range(at, hi - 2):
        if script == 0 and codes[i] == 45 and codes[i + 1] == 45 and codes[i + 2] == 62:
            return i + 3
        if script and codes[i] == 60 and codes[i + 1] == 47:
            key, end = _name(codes, i + 2, hi, 32)
            if key == script and _is(codes, end, hi, 62):
                return end + 1
    return -1


@leaf_kernel
def html_tag(codes: np.ndarray, at: int, hi: int, search: bool) -> tuple[int, int, bool]:
    """At "<". Also gives the tag's kind, and `search` again. With it a comment, script or style
    goes on to its end; it turns false once one has none, which keeps the time linear.
    """
    if _is(codes, at + 1, hi, 33) and _is(codes, at + 2, hi, 45) and _is(codes, at + 3, hi, 45):
        end = _closing(codes, at + 4, hi, 0) if search else -1
        return max(end, at), EDGE, end > 0
    closes = _is(codes, at + 1, hi, 47)
    key, end = _name(codes, at + 1 + closes, hi, 32)
    if key == 0 or not _is_letter(codes[at + 1 + closes]):
        return at, EDGE, search
    assigns = words = False
    while end < hi and codes[end] != 62 and codes[end] != 60:
        assigns |= codes[end] == 61 and end + 1 < hi and not _is_blank(codes[end + 1])
        words |= codes[end] > 32 and codes[end] != 47
        if codes[end] == 58 and _is(codes, end + 1, hi, 47) and not assigns:  # <http://...>
            return at, EDGE, search
        end += 1
    block = _listed(key, _BLOCK_HTML)
    known = block or closes or _listed(key, _INLINE_HTML)
    if not (_is(codes, end, hi, 62) and (assigns or (known and not words))):
        return at, EDGE, search
    if search and not closes and _listed(key, _SCRIPTS):
        last = _closing(codes, end, hi, key)
        return max(last, end + 1), PARAGRAPH, last > 0
    return end + 1, PARAGRAPH if block else EDGE, search


@leaf_kernel
def bbcode(codes: np.ndarray, at: int, hi: int) -> tuple[int, int]:
    """At "[". Also gives the tag's kind."""
    if _is(codes, at + 1, hi, 42) and _is(codes, at + 2, hi, 93):
        return at + 3, PARAGRAPH
    key, end = _name(codes, at + 1 + _is(codes, at + 1, hi, 47), hi, 32)
    block = _listed(key, _BLOCK_BBCODE)
    if not (block or _listed(key, _INLINE_BBCODE)):
        return at, EDGE
    if _is(codes, end, hi, 61):
        while end < min(hi, at + _LONGEST_BBCODE) and codes[end] != 93 and codes[end] != 10:
            end += 1
    return end + 1 if _is(codes, end, hi, 93) else at, PARAGRAPH if block else EDGE


@leaf_kernel
def link_target(codes: np.ndarray, at: int, hi: int) -> int:
    """At "]": the rest of a Markdown link, with its title if it has one."""
    if not _is(codes, at + 1, hi, 40):
        return at
    depth, address, quoted = 1, False, False
    for i in range(at + 2, hi):
        code = int(codes[i])
        quoted ^= code == 34
        address |= code == 47 or code == 46 or code == 35
        depth += 0 if quoted else (code == 40) - (code == 41)
        if depth == 0:
            return i + 1 if address else at
        spaced = code == 32 and not quoted and not _is(codes, i + 1, hi, 34)
        if code == 10 or code == 93 or spaced:
            break
    return at


@leaf_kernel
def _address_end(codes: np.ndarray, at: int, hi: int) -> int:
    """Brackets that open inside an address belong to it, and punctuation at its end does not."""
    end, depth = at, 0
    for i in range(at, hi):
        code = int(codes[i])
        depth += (code == 40) - (code == 41)
        if _is_blank(code) or depth < 0 or code in (34, 60, 62, 91, 93, 124, 0x201D):
            break
        if is_ascii_alnum(code) or code in (47, 41, 61) or 0xC0 <= code < 0x2000:
            end = i + 1
    return end


@leaf_kernel
def link(codes: np.ndarray, at: int, hi: int) -> int:
    """At the start of a word: a web or mail address. A host alone, as in Amazon.com, is a word."""
    key, end = _name(codes, at, hi, 32)
    if _listed(key, _SCHEMES) and _is(codes, end, hi, 58) and _is(codes, end + 1, hi, 47):
        return _address_end(codes, at, hi)
    if key == _WWW and end + 1 < hi and codes[end] == 46 and is_ascii_alnum(codes[end + 1]):
        return _address_end(codes, at, hi)
    mail = dotted = False
    while end + 1 < min(hi, at + 100) and is_ascii_alnum(codes[end + 1]):
        code = codes[end]
        if code == 47 and dotted and _listed(key, _DOMAINS):
            return _address_end(codes, at, hi)
        if code not in (46, 45, 95, 43, 64):
            break
        mail, dotted = mail or code == 64, code == 46
        key, end = _name(codes, end + 1, hi, 32)
    return end if mail and dotted and _is_letter(codes[end - 1]) else at


@leaf_kernel
def handle(codes: np.ndarray, at: int, hi: int) -> int:
    """After a space or sign: @name, and Reddit's /u/name and /r/name."""
    first = at + 1 if codes[at] == 64 else at + 3
    if first > at + 1 and not (_is(codes, at + 2, hi, 47) and codes[at + 1] | 32 in (114, 117)):
        return at
    end, letters = first, 0
    while end < hi and (is_ascii_alnum(codes[end]) or codes[end] == 95):
        letters, end = letters + _is_letter(codes[end]), end + 1
    named = letters > 1 and not 48 <= codes[first] <= 57 if end > first else False
    return end if named else at
