"""The normal form of single characters. `ProductTokenizer.v2` and saved models depend on it."""

import html.entities
import unicodedata
from functools import cache

import numpy as np

# A normal character is a code point, with its kind above it.
LETTER, DIGIT, UNSPACED, SIGN, SPACE, BREAK, PARAGRAPH, EMOJI, EDGE, ACCENT, INVISIBLE = range(
    1, 12
)
"""UNSPACED is kana and Han, which touch the Latin names among them. An EDGE ends a token and is
no space. ACCENT and INVISIBLE leave nothing in the normal form.
"""
KIND = 24
CODE = (1 << KIND) - 1
WIDEST = 3  # normal characters for one of the text
LONG_DASH = 0x2014

_SAME = {
    "'": "‘’‚‛′ʼʻʹ´‹›❛❜＇",
    '"': "“”„‟″«»❝❞〝〞ʺ＂",
    "-": "‐‑‒–−⁃﹘﹣－˗",
    "—": "―⸺⸻",
    "/": "⁄∕",
    "x": "×",
    "ss": "ß",
    "SS": "ẞ",
    "o": "ø",
    "O": "Ø",
    "i": "ı",
}
_FOLDED = {other: plain for plain, others in _SAME.items() for other in others}
_PICTURES = (0x2300, 0x23FF), (0x2600, 0x27BF), (0x2B00, 0x2BFF), (0x1F000, 0x1FAFF)
_JOINERS = (0xFE00, 0xFE0F), (0x20D0, 0x20FF), (0x034F, 0x034F), (0xE0000, 0xE0FFF)


def _among(code: int, ranges: tuple[tuple[int, int], ...]) -> bool:
    return any(lo <= code <= hi for lo, hi in ranges)


def _kind(character: str) -> int:
    code, category = ord(character), unicodedata.category(character)
    if character.isspace():
        return SPACE if character.splitlines()[0] else BREAK
    if category in ("Cf", "Cc") or _among(code, _JOINERS):
        return INVISIBLE
    if character in "™®©℠℗":
        return EDGE
    if 0x300 <= code <= 0x36F:
        return ACCENT
    if _among(code, _PICTURES) or character in "‼⁉▶◀":
        return EMOJI
    if _among(code, ((0x3040, 0x30FF), (0x3400, 0x9FFF))):
        return UNSPACED
    return DIGIT if category == "Nd" else LETTER if category[0] in "LM" else SIGN


def _normal(character: str) -> list[int]:
    plain = _FOLDED.get(character, character)
    if plain == character and _kind(character) in (LETTER, DIGIT, SIGN):
        parts = unicodedata.normalize("NFKD", character)
        parts = unicodedata.normalize("NFC", "".join(c for c in parts if _kind(c) != ACCENT))
        kinds = {_kind(c) for c in parts}
        # Several characters must stay within one token, or offsets could not tell them apart.
        whole = len(parts) == 1 or kinds == {LETTER} or parts == "..."
        if whole and len(parts) <= WIDEST and kinds <= {LETTER, DIGIT, SIGN, UNSPACED}:
            plain = _FOLDED.get(parts, parts)
    return [_kind(c) << KIND | ord(c) for c in plain]


TABLE = np.zeros((0x110000, WIDEST), np.uint32)
"""By code point, its normal characters and then zeros. `normalize` fills the rows that it meets."""


def learn(codes: np.ndarray) -> None:
    """Fill the rows of `TABLE` for some code points."""
    for code in set(codes.tolist()):
        normal = _normal(chr(code))
        TABLE[code, 1 : len(normal)] = normal[1:]
        TABLE[code, 0] = normal[0]  # last, for it tells other threads that the row is there


learn(np.arange(128))


def name_key(name: str) -> int:
    """Up to nine ASCII characters as one number."""
    return sum(ord(c) << 7 * i for i, c in enumerate(reversed(name)))


@cache
def entities() -> np.ndarray:
    """int64[(`name_key`, code point), entity], in order of key: those of HTML 4, and a few more."""
    named = html.entities.name2codepoint | {"apos": 39, "num": 35, "plus": 43, "hyphen": 45}
    named |= {name.upper(): named[name] for name in ("amp", "quot", "lt", "gt", "nbsp", "reg")}
    return np.array(sorted((name_key(name), code) for name, code in named.items())).T.copy()
