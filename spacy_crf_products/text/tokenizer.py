"""`ProductTokenizer.v1`: spaCy's `Tokenizer` with one pattern that matches every token.

spaCy emits each infix match as a token, so a pattern that covers a whole chunk tokenizes it in one
linear pass, with no prefix, suffix or URL search. There are no special cases either. They hide
names ("8)" in "(Windows 8)", "x." in "iPhone x."), and after the first one in a text spaCy stops
caching that text's chunks. No rule looks at case, so re-cased text gets the same boundaries.
"""

import re
import unicodedata
from functools import cache
from itertools import groupby
from typing import Any

from spacy.language import Language
from spacy.tokenizer import Tokenizer
from spacy.util import registry

_CACHED_CHUNKS = 500_000
_UNSPACED = r"\u3040-\u30ff\u3400-\u9fff"  # kana and Han, which touch the Latin names among them
_BBCODE = "b|i|u|s|url|img|quote|code|color|size|font|list|center|left|right|spoiler|email|\\*"
_HTML = "a|b|i|u|s|p|br|hr|em|strong|span|div|li|ul|ol|td|tr|th|h[1-6]|code|pre|blockquote|sup|sub"


def _combining_marks() -> str:
    """Character ranges of the accents and vowel signs that `\\w` leaves out."""
    ranges = []
    for is_mark, run in groupby(map(chr, range(0x300, 0xAC00)), _is_mark):
        if is_mark:
            marks = list(run)
            ranges.append(f"{marks[0]}-{marks[-1]}")
    return "".join(ranges) + "\xad\u200c"


def _is_mark(character: str) -> bool:
    return unicodedata.category(character) in ("Mn", "Mc")


@cache
def _token_pattern() -> re.Pattern[str]:
    alnum, letter = rf"[^\W_{_UNSPACED}]", rf"[^\W\d_{_UNSPACED}]"
    end = rf"(?!{alnum})"
    joints = [
        rf"-(?={letter}*\d){alnum}+",  # GT-i9100, F-150
        rf"(?<!{letter}{{4}})-{letter}{{1,3}}{end}",  # CR-V, H67M-ITX; not PS3-compatible
        rf"(?<=\d)\.\d{alnum}*",  # 5.1, 802.11n
        rf"(?<=\d):\d\d{end}",  # 10:41
        rf"\.(?i:com|org|net){end}",
        rf"_{alnum}+",  # user_name; the underscores of Markdown are at the edges
        rf"(?<=[nN])['’][tT]{end}",  # don't
        rf"[{_combining_marks()}]+{alnum}*",
    ]
    tokens = [
        rf"\A{alnum}+\Z",  # most chunks
        r"""(?i:https?://|ftp://|www\.)[^\s<>\[\]()"|]*[^\W_]/?""",
        r"[^\W_][\w.+-]{0,63}@(?:[\w-]{1,63}\.){1,4}[a-zA-Z]{2,12}\b",
        rf"{alnum}+(?:{'|'.join(joints)})*",
        rf"(?<={alnum})['’](?i:s|m|d|re|ve|ll){end}",
        rf"\[/?(?i:{_BBCODE})\]",
        rf"</?(?i:{_HTML})/?>",
        r"&(?:(?i:amp|lt|gt|quot|apos|nbsp|reg|trade|copy|[lr][sd]quo|[mn]dash)|#[xX]?\w{1,6});",
        r"\.+|!+|\?+|\*+|_+|-+|=+|~+|#+|\^+|`+|\s+",
        rf"[{_UNSPACED}]+",
        r"[\U0001f1e6-\U0001f1ff]{2}",  # a flag
        r".(?:[\ufe0f\U0001f3fb-\U0001f3ff]|\u200d[^\w\s])*",  # a symbol or a whole emoji
    ]
    return re.compile("|".join(tokens))


def own_segmenter(nlp: Language) -> Any:
    """The language's own tokenizer where that is a segmenter (Chinese, Thai), else None."""
    own = nlp.default_config["nlp"]["tokenizer"]
    if own["@tokenizers"] == "spacy.Tokenizer.v1":
        return None
    return registry.resolve({"tokenizer": own})["tokenizer"](nlp)


def make_tokenizer(nlp: Language) -> Any:
    if (segmenter := own_segmenter(nlp)) is not None:
        return segmenter
    tokenizer: Any = Tokenizer(nlp.vocab, rules={}, infix_finditer=_token_pattern().finditer)
    if hasattr(tokenizer, "max_cache_size"):
        tokenizer.max_cache_size = _CACHED_CHUNKS
    return tokenizer
