"""A user's plain Python functions as featurizers.

A function gives, for a word or a token, a string, number or True (a category), None or False (no
feature), or a numpy array (real-valued features).
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from spacy.tokens import Doc

from ..errors import SettingError
from ..text.words import Glossary, Words, intern
from .batch import Batch
from .featurizer import ContextFeaturizer, WordFeaturizer


def _categories(given: Iterable[Any], glossary: Glossary | None) -> np.ndarray:
    texts: list[str | None] = []
    for value in given:
        if isinstance(value, bool | np.bool_):
            texts.append("yes" if value else None)
        elif value is None or isinstance(value, str | int | float | np.number):
            texts.append(None if value is None else str(value))
        else:
            raise SettingError(
                f"A featurizer returned {value!r}. It must return a string, a number, a bool or "
                "None; or always a numpy array of one length."
            )
    return intern(texts, glossary)


def _matrix(given: Any, rows: int, dimensions: int) -> np.ndarray:
    try:
        return np.asarray(given, np.float32).reshape(rows, dimensions)
    except (TypeError, ValueError) as error:
        raise SettingError(f"A featurizer must give {dimensions} numbers for each word.") from error


class WordFunction(WordFeaturizer):
    """`function(word)`. One trial call tells whether it gives categories or arrays."""

    def __init__(self, function: Callable[[str], Any]) -> None:
        self.function = function
        trial = function("a")
        if isinstance(trial, np.ndarray):
            self.parts, self.dimensions = (), trial.size

    def values(self, words: Words) -> np.ndarray:
        if self.dimensions:
            return super().values(words)
        return _categories(map(self.function, words.strings), words.glossary)[:, None]

    def numbers(self, words: Words) -> np.ndarray:
        return _matrix(list(map(self.function, words.strings)), len(words), self.dimensions)


class DocFunction(ContextFeaturizer):
    """`function(doc)` gives a category for each token, or an array [tokens, dimensions]."""

    reads_annotations = True

    def __init__(self, function: Callable[[Doc], Sequence[Any]], dimensions: int = 0) -> None:
        self.function, self.dimensions = function, dimensions
        self.parts = () if dimensions else ("",)

    def _call(self, doc: Doc) -> Sequence[Any]:
        given = self.function(doc)
        if len(given) != len(doc):
            raise SettingError(f"A featurizer gave {len(given)} values for {len(doc)} tokens.")
        return given

    def values(self, batch: Batch) -> np.ndarray:
        if self.dimensions:
            return super().values(batch)
        given = (value for doc in batch.docs for value in self._call(doc))
        return batch.per_row(_categories(given, batch.glossary))[:, None]

    def numbers(self, batch: Batch) -> np.ndarray:
        given = [_matrix(self._call(doc), len(doc), self.dimensions) for doc in batch.docs]
        return batch.per_row(np.concatenate(given))
