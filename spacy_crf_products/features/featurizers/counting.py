"""Word counts of unlabelled text, for the featurizers that learn from it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ...lexicon.keytable import KeyTable
from ..encoder import in_batches

Text = Callable[[Language], Iterable[Doc]]
"""Streams a user's unlabelled text through the pipeline's tokenizer."""

_BATCH_TOKENS = 200_000
_PASSAGE = 500  # tokens: a longer Doc counts as several texts


class Counts(NamedTuple):
    """Word 0 is the empty string, which stands between Docs and for line breaks."""

    words: list[str]
    totals: np.ndarray  # int64[words]
    texts: np.ndarray  # int64[words]: in how many texts the word occurs
    pairs: np.ndarray  # int64[n, (word, next word, count)]; empty unless asked for


def all_text(nlp: Language, docs: Sequence[Doc], text: Text | None) -> Iterator[Doc]:
    return chain(docs, text(nlp) if text else ())


def _grown(sums: np.ndarray, ids: np.ndarray, size: int) -> np.ndarray:
    more = np.bincount(ids, minlength=size)
    more[: len(sums)] += sums
    return more


def count(docs: Iterable[Doc], *, pairs: bool) -> Counts:
    """Holds one batch of the text at a time. The last token is followed by word 0, as is the
    first preceded, so a word is the first of as many pairs as it is the second of.
    """
    index, pair_index, words = KeyTable(np.zeros(1, np.uint64)), KeyTable(), [""]
    totals = texts = pair_totals = np.zeros(0, np.int64)
    stand_ins = [0]  # the word itself, 0 for a line break, and -1 for other white space
    for batch in in_batches(docs, _BATCH_TOKENS):
        orths = [np.append(doc.to_array("ORTH"), np.uint64(0)) for doc in batch]
        ids = index.add(np.concatenate(orths))
        for orth in index.keys[len(words) :].tolist():
            word = batch[0].vocab.strings[orth]
            stand_ins.append(len(words) if word.strip() else 0 if "\n" in word else -1)
            words.append(word)
        passages = np.concatenate([np.arange(len(part)) % _PASSAGE == 0 for part in orths]).cumsum()
        ids = np.array(stand_ins)[ids]
        ids, passages = ids[ids >= 0], passages[ids >= 0]
        totals = _grown(totals, ids, len(words))
        texts = _grown(texts, np.unique(passages << 32 | ids) & 0xFFFFFFFF, len(words))
        if pairs:
            found = pair_index.add((np.roll(ids, 1) << 32 | ids).astype(np.uint64))
            pair_totals = _grown(pair_totals, found, len(pair_index))
    keys = pair_index.keys.astype(np.int64)
    return Counts(words, totals, texts, np.stack([keys >> 32, keys & 0xFFFFFFFF, pair_totals], 1))
