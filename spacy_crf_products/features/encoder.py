"""From Docs to feature ids."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from spacy.tokens import Doc

from ..crf.encoded import Encoded, Windows
from ..lexicon.keytable import KeyTable
from ..text.tokens import Tokens
from ..text.words import Words, intern
from .batch import Batch, blanks
from .cache import TypeCache
from .featureset import FeatureSet
from .names import Namer
from .normal_form import NormalBatch
from .program import Program
from .templates import Template

Fold = Callable[[int, np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""`crf.linear.Linear.fold`, or anything else that makes a row from a word's features."""

_CACHE_BYTES, _CACHE_WORDS = 128 * 2**20, 120_000


def empty_index() -> KeyTable:
    """Key 0, "absent", takes id 0."""
    return KeyTable(np.zeros(1, np.uint64))


def in_batches(docs: Iterable[Doc], tokens: int, most: int = 2**31) -> Iterator[list[Doc]]:
    """Lists of up to `most` Docs, each closed once it has `tokens` tokens."""
    batch, size = [], 0
    for doc in docs:
        batch.append(doc)
        size += len(doc) + 1
        if size >= tokens or len(batch) >= most:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


class Encoder:
    """Looks features up in `index`.

    With a `namer` it learns: a feature that `index` lacks is added to it. With `fold` it tags: it
    keeps a bounded table of folded rows in place of the words' own features, and is thread-safe.
    Without `fold`, word types keep their numbers from call to call.
    """

    def __init__(
        self,
        features: FeatureSet,
        index: KeyTable,
        split: str,
        *,
        namer: Namer | None = None,
        fold: Fold | None = None,
    ) -> None:
        self.features, self._index, self._split = features, index, split
        self._namer, self._fold = namer, fold
        self._glossary = namer.glossary if namer else None
        self._attributes = features.attributes + ["SENT_START"] * (split == "sentences")
        self._attributes += ["ENT_IOB"] * (fold is not None)
        self._attributes += ["SPACY"] * features.normalizes
        self._kept = np.array(features.row_word_slots if fold else features.all_word_slots, int)
        limits = (_CACHE_BYTES, _CACHE_WORDS) if fold else (np.inf, np.inf)
        self._cache = TypeCache(self._describe, *limits)
        self.windows = Windows(
            features.reach,
            features.window_masks(features.word.patterns + [p for p, _ in features.word_numbers]),
            features.window_masks(features.token.patterns + [p for p, _ in features.token_numbers]),
            self._number_ids(features.word_numbers),
            self._number_ids(features.token_numbers),
        )

    def _number_ids(self, dimensions: list[tuple[Template, int]]) -> np.ndarray:
        names = [f"{pattern} #{index}" for pattern, index in dimensions]
        if self._namer is None:
            return self._index.find(intern(names))
        ids = self._index.add(intern(names))
        for feature, name in zip(ids.tolist(), names):
            self._namer.name(feature, name)
        return ids

    def _ids(self, program: Program, columns: np.ndarray) -> np.ndarray:
        if self._namer is None:
            return program.ids(columns, self._index)
        first_new = len(self._index)
        ids = self._index.add(program.keys(columns))
        self._namer.note(program, ids, first_new, columns)
        return ids

    def _describe(self, words: Words | None) -> tuple[np.ndarray, ...]:
        values, numbers = self.features.word_columns(words)
        if words is None or self.features.normalizes:  # the normal form has no blank token
            blank = np.zeros(len(numbers), np.uint8)
        else:
            blank = words.shared(blanks, blanks)
        ids, kept = self._ids(self.features.word, values), values.take(self._kept, axis=0).T
        if self._fold is None:
            return blank, kept, ids, numbers, numbers[:, :0]
        table = self._fold(self.windows.reach, ids, self.windows.word_value_ids, numbers)
        return blank, kept, ids[:, :0], numbers[:, :0], table

    def tokens(self, docs: Sequence[Doc], join_lines: bool = False) -> Tokens:
        return Tokens(docs, self._attributes, join_lines)

    def encode(
        self, docs: Sequence[Doc] | Tokens, *, token_ids: bool = True
    ) -> tuple[Batch, Encoded, np.ndarray]:
        """The rows of some Docs, their features, and the table that `fold` made. Without
        `token_ids`, the caller scores the token patterns from `batch.values`.
        """
        features = self.features
        tokens = docs if isinstance(docs, Tokens) else self.tokens(docs)
        words = tokens.scanned.scan if features.normalizes else tokens
        types, (blank, values, ids, numbers, table) = self._cache.look_up(words, self._glossary)
        shape = features.reach, self._split, self._glossary
        batch = (
            NormalBatch(tokens, types, *shape)
            if features.normalizes
            else Batch(tokens, types, blank, *shape)
        )
        columns, token_numbers = features.token_columns(batch, values)
        encoded = Encoded(
            self.windows,
            batch.bounds,
            batch.types,
            ids,
            numbers,
            self._ids(features.token, columns)
            if token_ids
            else np.zeros((len(batch), 0), np.int32),
            token_numbers,
            self._ids(features.edge, columns),
        )
        return batch, encoded, table
