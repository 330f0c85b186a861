"""Names in the normal form of `text.normalize`, as strings."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..text.characters import CODE, KIND, SPACE, UNSPACED
from ..text.normalize import HANDLE, LINK, normalize
from ..text.words import Words

_MARKED = re.compile(r"[^ -~]|[<\[*_`~\\]|&#?\w+;|\((?:R|TM)\)", re.I)
_BATCH = 20_000


def _normal(texts: Sequence[str]) -> list[str]:
    packed = Words(texts)
    characters, spans, starts = normalize(packed.codes, packed.starts)
    codes = np.where(characters >> KIND >= SPACE, ord(" "), characters & CODE).astype(np.uint32)
    letters = list(codes.tobytes().decode("utf-32-le", "replace"))
    whole = np.isin(codes, [ord(LINK), ord(HANDLE)]) & (characters >> KIND > UNSPACED)
    for i in np.flatnonzero(whole).tolist():  # Battle.net is a name
        letters[i] = "".join(map(chr, packed.codes[spans[i, 0] : spans[i, 1]].tolist()))
    return [" ".join("".join(letters[a:b]).split()) for a, b in pairwise(starts.tolist())]


def normal_forms(texts: Sequence[str]) -> list[str]:
    """Without entities, markup, emoji and invisible characters. Plain texts stay as they are."""
    forms = list(texts)
    marked = [i for i, text in enumerate(forms) if _MARKED.search(text)]
    for start in range(0, len(marked), _BATCH):
        batch = marked[start : start + _BATCH]
        for i, form in zip(batch, _normal([forms[i] for i in batch])):
            forms[i] = form
    return forms
