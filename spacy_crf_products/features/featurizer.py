"""What a featurizer is. It fills named columns, which templates turn into features."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from .._archive import State
from ..text.words import Vocabularies, Words

if TYPE_CHECKING:
    from .batch import Batch


class Featurizer:
    """`parts` names its columns: under the name `affix`, part `prefix2` is `affix.prefix2`, and the
    part "" is plain `affix`. Columns that share a part are a bag: they share their features.
    A featurizer with `dimensions` gives that many real numbers too.
    """

    parts: tuple[str, ...] = ("",)
    dimensions: int = 0

    normalizes: bool = False
    """Whether its feature set reads the text's normal form, and not the Doc's tokens."""

    pretrained: bool = False
    """Whether it brings what the bundled model has learnt, which few labels must not undo."""

    def use_normal_form(self) -> None:
        """Hear that its feature set reads the normal form."""

    def prepare(self, nlp: Language, docs: Sequence[Doc]) -> None:
        """Read files or learn from the training text. Runs once, before a fit."""

    def state(self) -> State:
        """Whatever `prepare` gathered, to be saved with the model."""
        return {}

    def restore(self, state: State, nlp: Language) -> None:
        """Take back a `state()`, in place of `prepare`."""


class WordFeaturizer(Featurizer):
    """A function of the word's string alone. It runs once for each word type."""

    def values(self, words: Words) -> np.ndarray:
        """uint64[words, parts]; see `words.intern`."""
        return np.zeros((len(words), 0), np.uint64)

    def numbers(self, words: Words) -> np.ndarray:
        """float32[words, dimensions]."""
        return np.zeros((len(words), 0), np.float32)


class ContextFeaturizer(Featurizer):
    """Gives values for each row of a batch. What it gives for padding is ignored."""

    attributes: tuple[str, ...] = ()
    """The token attributes that it takes from `batch.attribute`."""

    reads_annotations: bool = False
    """Whether it may read what earlier components set, so that training has to run them."""

    reach: int = 0
    """How far it looks to either side of a row. That much padding keeps it within the sequence."""

    inputs: tuple[str, ...] = ()
    """The columns that it takes from `batch.column`. They may be other context featurizers'."""

    def values(self, batch: "Batch") -> np.ndarray:
        """uint64[rows, parts]."""
        return np.zeros((len(batch), 0), np.uint64)

    def numbers(self, batch: "Batch") -> np.ndarray:
        """float32[rows, dimensions]."""
        return np.zeros((len(batch), 0), np.float32)

    def write(self, batch: "Batch", padding: np.uint64, out: np.ndarray) -> None:
        """`values` into `out[parts, rows]`, with the given value for padding."""
        out[:] = self.values(batch).T
        out[:, batch.padding] = padding


class CodedFeaturizer(ContextFeaturizer):
    """Each part has a short list of values in `names`."""

    names: Vocabularies

    def codes(self, batch: "Batch") -> np.ndarray:
        """C-contiguous uint8[parts, rows]."""
        raise NotImplementedError

    def values(self, batch: "Batch") -> np.ndarray:
        return self.names(self.codes(batch), batch.glossary).T

    def write(self, batch: "Batch", padding: np.uint64, out: np.ndarray) -> None:
        if batch.glossary is None:
            self.names.write(self.codes(batch), batch.types, padding, out)
        else:
            super().write(batch, padding, out)
