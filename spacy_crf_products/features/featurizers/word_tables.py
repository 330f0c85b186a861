"""Word featurizers that look a word up in a table."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from spacy.language import Language

from ..._archive import State, unpack
from ...lexicon.keytable import KeyTable
from ...text.words import Vocabularies, Vocabulary, Words
from ..featurizer import WordFeaturizer

DATA = Path(__file__).parents[2] / "data"
# For each byte, the two float32 numbers that it stands for.
_STEPS = np.array([divmod(byte, 16) for byte in range(256)], np.float32)
NUMBERS = (_STEPS - 7) * np.float32(0.1)
_PAIRS = NUMBERS.view(np.uint64).ravel()


class WordTable:
    """For each word a small code in each column, and a vector. The last row is for other words.

    `columns` maps a part to `codes[rows]` and to the `names` of the codes (None: no feature). A
    column with `of` takes that other column's codes, under its own names.
    """

    def __init__(self, state: State) -> None:
        self.state, self._index = state, KeyTable(state["keys"], tight=True)
        columns = state["columns"]
        coded = [part for part, column in columns.items() if "codes" in column]
        self._codes = np.stack([columns[part]["codes"] for part in coded], axis=1)
        self._sources = np.array([coded.index(c.get("of", part)) for part, c in columns.items()])
        self._names = Vocabularies([Vocabulary(column["names"]) for column in columns.values()])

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
        form = {"lower": self.state["lower"], "accents": self.state.get("accents", True)}
        return words.shared(self._index, lambda _: self._index.find(words.hashes(**form)))

    def values(self, words: Words) -> np.ndarray:
        codes = self._codes.take(self.rows(words), axis=0).T.take(self._sources, axis=0)
        return self._names(codes, words.glossary).T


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


def _english_numbers(words: Words) -> np.ndarray:
    """Two dimensions share a byte, each one of 15 steps around 0."""
    table = _english()
    packed = table.state["vectors"].take(table.rows(words), axis=0)
    return _PAIRS.take(packed).view(np.float32)


class EnglishWords(WordFeaturizer):
    """The table that ships with the package; `docs/bundled-model.md` says what it holds.

    Saved models refer to the file and hold no copy, so it never changes.
    """

    parts = (
        *("frequency", "capitals", "brand", "name", "kind"),
        *("entity", "listed", "fine", "middle", "coarse"),
    )
    dimensions = 40

    def values(self, words: Words) -> np.ndarray:
        return words.shared("english values", _english().values)

    def numbers(self, words: Words) -> np.ndarray:
        return words.shared("english numbers", _english_numbers)
