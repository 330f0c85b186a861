"""Word featurizers that look a word up in a table."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from spacy.language import Language

from .._archive import State, unpack
from ..lexicon.keytable import KeyTable
from .featurizer import WordFeaturizer
from .words import Vocabulary, Words

DATA = Path(__file__).parents[1] / "data"


class WordTable:
    """For each word a small code in each column, and a vector. The last row is for other words.

    `columns` maps a part to `codes[rows]` and to the `names` of the codes (None: no feature). A
    column with `of` takes that other column's codes, under its own names.
    """

    def __init__(self, state: State) -> None:
        self.state, self._index = state, KeyTable(state["keys"])
        columns = state["columns"]
        self._columns = [
            (columns[column.get("of", part)]["codes"], Vocabulary(column["names"]))
            for part, column in columns.items()
        ]

    @classmethod
    def of_strings(
        cls, words: Sequence[str], columns: Mapping[str, Sequence[str | None]], lower: bool
    ) -> "WordTable":
        """Each column has a text for each word, and then one for other words."""
        keys, firsts = np.unique(Words(words).hashes(lower=lower), return_index=True)
        stored = {}
        for part, texts in columns.items():
            number = {text: code for code, text in enumerate(dict.fromkeys(texts))}
            codes = np.array([number[text] for text in texts], np.min_scalar_type(len(number)))
            stored[part] = {"codes": codes[np.append(firsts, -1)], "names": list(number)}
        return cls({"keys": keys, "lower": lower, "columns": stored})

    def rows(self, words: Words) -> np.ndarray:
        lower = self.state["lower"]
        return words.shared(self._index, lambda _: self._index.find(words.hashes(lower=lower)))

    def values(self, words: Words) -> np.ndarray:
        rows = self.rows(words)
        return np.stack([names(codes[rows], words.glossary) for codes, names in self._columns]).T


class SavedTable(WordFeaturizer):
    """A subclass makes `table` in `prepare`, and it is saved with the model."""

    table: WordTable

    def values(self, words: Words) -> np.ndarray:
        return self.table.values(words)

    def state(self) -> State:
        return self.table.state

    def restore(self, state: State, nlp: Language) -> None:
        self.table = WordTable(state)


@cache
def _english() -> WordTable:
    path = DATA / "english-words-1.bin"
    return WordTable(unpack("words", path.read_bytes(), path))


class EnglishWords(WordFeaturizer):
    """The table that ships with the package; `docs/bundled-model.md` says what it holds.

    Saved models refer to the file and hold no copy, so it never changes.
    """

    parts = ("frequency", "capitals", "brand", "name", "kind", "fine", "middle", "coarse")
    dimensions = 32

    def values(self, words: Words) -> np.ndarray:
        return _english().values(words)

    def numbers(self, words: Words) -> np.ndarray:
        """Two dimensions share a byte, each one of 15 steps around 0."""
        table = _english()
        packed = table.state["vectors"][table.rows(words)]
        steps = np.concatenate([packed >> 4, packed & 15], axis=1)
        return (steps.astype(np.float32) - 7) * np.float32(table.state["step"])
