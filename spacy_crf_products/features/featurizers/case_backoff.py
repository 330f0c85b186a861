"""A word table that minds case where it can."""

from collections.abc import Sequence

import numpy as np
from spacy.language import Language

from ..._archive import State
from ...lexicon.keytable import KeyTable
from ...text.words import Words
from .word_tables import SavedTable, WordTable


def cased_keys(words: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The keys of a `CasedTable`, and the word that each stands for.

    Words come by falling frequency. A missing lower-case form takes after the first of its kin.
    """
    packed = Words(words)
    hashes = np.append(packed.hashes(), packed.hashes(lower=True))
    keys, firsts = np.unique(hashes, return_index=True)
    return keys, firsts % len(words)


def cased_rows(index: KeyTable, words: Words) -> np.ndarray:
    """The row of each word as written, or else of its lower-case form, or else -1."""
    rows = index.find(words.hashes())
    return np.where(rows >= 0, rows, index.find(words.hashes(lower=True)))


class CasedTable(WordTable):
    def rows(self, words: Words) -> np.ndarray:
        return cased_rows(self._index, words)


class SavedCasedTable(SavedTable):
    def restore(self, state: State, nlp: Language) -> None:
        self.table = CasedTable(state)
