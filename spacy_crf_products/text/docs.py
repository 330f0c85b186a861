"""Small things about spaCy's Docs that several layers need."""

from collections.abc import Callable
from typing import Any

import numpy as np
from spacy.tokens import Doc, Token
from spacy.vocab import Vocab

# The values of ENT_IOB. A blocked token is a beginning without a label.
IOB_MISSING, IOB_INSIDE, IOB_OUTSIDE, IOB_BEGIN = range(4)

# What comes along with gold tokens: attribute -> (argument of Doc, how to read it).
_KEPT: dict[str, tuple[str, Callable[[Token], object]]] = {
    "TAG": ("tags", lambda token: token.tag_),
    "POS": ("pos", lambda token: token.pos_),
    "LEMMA": ("lemmas", lambda token: token.lemma_),
    "MORPH": ("morphs", lambda token: str(token.morph)),
    "SENT_START": ("sent_starts", lambda token: token.is_sent_start),
}


def without_entities(doc: Doc, vocab: Vocab) -> Doc:
    """A copy with the tokens, tags and sentences. `vocab` need not be the Doc's own."""
    columns: dict[str, Any] = {
        argument: [read(token) for token in doc]
        for attribute, (argument, read) in _KEPT.items()
        if doc.has_annotation(attribute)
    }
    return Doc(vocab, [t.text for t in doc], [bool(t.whitespace_) for t in doc], **columns)


def true_runs(marked: np.ndarray) -> list[list[int]]:
    """The start and end of each stretch of marked tokens."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2).tolist()
