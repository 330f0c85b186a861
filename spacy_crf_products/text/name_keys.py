"""The keys of `lexicon.names` for tokens and names in normal form."""

from collections.abc import Sequence

import numpy as np

from ..lexicon import names
from .scanner import Scan
from .words import CODE_MASK, KIND_SHIFT, Words


def token_keys(words: Words) -> np.ndarray:
    keys = np.empty(len(words), np.uint64)
    names.word_keys(words.entries & np.uint32(CODE_MASK), words.starts, keys)
    return keys


def name_keys(texts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each name's key, and those of the names' beginnings, as `NameIndex.build` takes them."""
    scan = Scan.of(texts)
    words = scan.forms()
    lowered, kinds = words.entries & np.uint32(CODE_MASK), words.entries >> KIND_SHIFT
    return names.name_keys(lowered, kinds, words.starts, scan.starts)
