"""A list of phrases as a hint to the CRF."""

from collections.abc import Sequence

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ..._archive import State
from ..._jit import kernel
from ...errors import ModelError, SettingError
from ...lexicon.files import read_word_list
from ...lexicon.phrases import PhraseIndex
from ...text.normal_phrases import normal_index, scan_keys
from ...text.words import Vocabulary
from ..batch import Batch
from ..featurizer import ContextFeaturizer
from ..normal_form import NormalBatch

PLACES = (None, "first", "inside", "last", "alone")


@kernel
def _mark_places(lengths: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(lengths)):
        if lengths[row]:
            for inner in range(row, row + lengths[row]):
                out[inner] = 2
            out[row] = 1
            out[row + lengths[row] - 1] = 3 if lengths[row] > 1 else 4


def match_places(index: PhraseIndex, keys: np.ndarray, batch: Batch) -> np.ndarray:
    """Each row's place in a leftmost longest match, as an index of PLACES."""
    starts = np.concatenate([[0], batch.bounds[:, 0], [len(batch)]])
    places = np.zeros(len(batch), np.uint8)
    _mark_places(index.longest(keys, starts, disjoint=True)[0], places)
    return places


class Dictionary(ContextFeaturizer):
    """The token's place in an entry. The list is read at training and saved with the model."""

    def __init__(
        self,
        path: str | Sequence[str] | None,
        phrases: Sequence[str] = (),
        types: Sequence[str] | None = None,
        ignore_case: bool = True,
    ) -> None:
        self._path, self._phrases, self._types = path, phrases, types
        self.attributes = ("LOWER" if ignore_case else "ORTH",)
        self._names = Vocabulary(PLACES)
        self._index: PhraseIndex | None = None
        self._ignore_case = ignore_case

    def use_normal_form(self) -> None:
        self.attributes = ()

    def prepare(self, nlp: Language, docs: Sequence[Doc]) -> None:
        if self._path is None and not self._phrases:
            raise SettingError("A dictionary needs a `path` or some `phrases`.")
        listed = read_word_list(self._path, self._types) if self._path else []
        phrases = [*self._phrases, *listed]
        if self.attributes:
            self._index = PhraseIndex.from_strings(phrases, nlp.tokenizer, self.attributes[0])
        else:
            self._index = normal_index(phrases, self._ignore_case)

    def values(self, batch: Batch) -> np.ndarray:
        if self._index is None:
            raise ModelError("The dictionary has not been read yet: train the component first.")
        if isinstance(batch, NormalBatch):
            keys = batch.from_scan(scan_keys(batch.tokens.scanned.scan, self._ignore_case))
        else:
            keys = batch.attribute(self.attributes[0])
        places = match_places(self._index, keys, batch)
        return self._names(places, batch.glossary)[:, None]

    def state(self) -> State:
        return {} if self._index is None else self._index.state()

    def restore(self, state: State, nlp: Language) -> None:
        self._index = PhraseIndex.from_state(state)
