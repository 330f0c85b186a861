"""Features of a whole mention, for the semi-Markov CRF.

For each length they are ordinary templates, anchored at the mention's first token, over a few
columns of their own.
"""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ..._archive import State
from ..._jit import kernel
from ..._threads import cached_property
from ...crf.scheme import ranges
from ...errors import SettingError
from ...features.cache import TypeCache
from ...features.featureset import PADDING
from ...features.featurizers.spelling import shape, word
from ...features.program import Program
from ...features.templates import MAX_OFFSET, Atom, Template
from ...lexicon.catalogue import Arrays, CatalogueIndex, contains
from ...lexicon.files import read_catalogue, read_word_list
from ...lexicon.phrases import PhraseIndex
from ...lexicon.pieces import cut
from ...text.tokens import Tokens
from ...text.words import Glossary, Words, intern

_CACHE_BYTES = 32 * 2**20
_PIECES = 6  # a word with more is in no catalogue
_UNKNOWN, _NO_PIECE = -1, -2
_WORD_COLUMNS = ("end", "lower", "shape", "lower_before", "lower_after", "shape_before")
_LISTS = ("dictionary", "catalogue")


class Rows(NamedTuple):
    """Text as the engine has it laid out."""

    tokens: Tokens
    sources: np.ndarray  # int64[rows]: the index in `tokens`; any for padding
    bounds: np.ndarray  # int64[sequences, 2]


@kernel
def _in_catalogue(index: Arrays, pieces: np.ndarray, starts: np.ndarray, found: np.ndarray) -> None:
    """found[row, j]: whether a name holds the pieces of rows `row` to `row + j`. A mention that
    starts or ends with a token of no pieces, which is punctuation, is no match.
    """
    for row in range(len(found)):
        for j in range(min(found.shape[1], len(found) - row)):
            if starts[row] < starts[row + 1] and starts[row + j] < starts[row + j + 1]:
                found[row, j] = contains(index, pieces, starts[row], starts[row + j + 1])


def _templates(length: int, lists: Sequence[str]) -> list[Template]:
    """Saved models depend on these."""
    last = length - 1
    shapes = [(at, "shape") for at in range(length)]
    conjunctions = [
        [],
        shapes,
        [(at, "lower") for at in range(length)],
        [(0, "lower"), *shapes[1:]],
        [(0, "lower_before"), *shapes],
        [(0, "shape_before"), *shapes],
        [*shapes, (last, "lower_after")],
        *([(0, f"{name}{length}")] for name in lists),
    ]
    return [
        Template(tuple(Atom(at, f"segment.{column}") for at, column in [*atoms, (last, "end")]))
        for atoms in conjunctions
    ]


class Segments:
    """A mention's length, its pattern, its words, its pattern beside each neighbour, and whether
    all of it is a dictionary's entry or part of a catalogue's name.
    """

    def __init__(
        self,
        max_length: int = 6,
        dictionary: str | Sequence[str] | None = None,
        catalogue: str | Sequence[str] | None = None,
    ) -> None:
        if not 1 <= max_length <= MAX_OFFSET:
            raise SettingError(f"max_length is from 1 to {MAX_OFFSET}, not {max_length}.")
        self.longest, self._paths = max_length, (dictionary, catalogue)
        self._dictionary: PhraseIndex | None = None
        self._catalogue: CatalogueIndex | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in self.__dict__.items() if k not in ("_cache", "program")}

    def prepared(self, nlp: Language) -> "Segments":
        """A copy that has read its files."""
        ready, (dictionary, catalogue) = copy.copy(self), self._paths
        if dictionary:
            phrases = read_word_list(dictionary)
            ready._dictionary = PhraseIndex.from_strings(phrases, nlp.tokenizer, "LOWER")
        if catalogue:
            ready._catalogue = CatalogueIndex.build(read_catalogue(catalogue))
        return ready

    def state(self) -> State:
        lists = zip(_LISTS, (self._dictionary, self._catalogue))
        return {"max_length": self.longest} | {k: v.state() for k, v in lists if v is not None}

    @classmethod
    def from_state(cls, state: State) -> "Segments":
        segments = cls(state["max_length"])
        if "dictionary" in state:
            segments._dictionary = PhraseIndex.from_state(state["dictionary"])
        if "catalogue" in state:
            segments._catalogue = CatalogueIndex.from_state(state["catalogue"])
        return segments

    @cached_property
    def program(self) -> Program:
        """Its keys are [start row, (length, template)]."""
        lists = [k for k, v in zip(_LISTS, (self._dictionary, self._catalogue)) if v is not None]
        lengths = range(1, self.longest + 1)
        columns = [*_WORD_COLUMNS, *(f"{name}{n}" for name in lists for n in lengths)]
        slots = {f"segment.{column}": [slot] for slot, column in enumerate(columns)}
        return Program([t for n in lengths for t in _templates(n, lists)], slots)

    @cached_property
    def _cache(self) -> TypeCache:
        return TypeCache(self._describe, _CACHE_BYTES)

    def _describe(self, words: Words | None) -> tuple[np.ndarray, ...]:
        pieces = np.full((1 if words is None else len(words), _PIECES), _NO_PIECE, np.int32)
        if words is None:
            pieces[0, 0] = _UNKNOWN
            return np.repeat(intern([PADDING]), 2)[None], pieces
        if self._catalogue is not None:
            numbers, _, offsets, spellings = cut(words.strings)
            sizes = np.diff(offsets)
            kept = ranges(offsets[:-1], offsets[:-1] + sizes.clip(0, _PIECES))
            filled = np.arange(_PIECES) < sizes[:, None]
            pieces[filled] = self._catalogue.find(spellings)[numbers[kept]]
            pieces[sizes > _PIECES, 0] = _UNKNOWN
        return np.hstack([word(lower=True).values(words), shape(1).values(words)]), pieces

    def name_values(self, docs: Sequence[Doc], glossary: Glossary) -> None:
        """Enter the values that these Docs give in a glossary."""
        intern(["here", "match"], glossary)
        orths = {(doc.vocab, orth) for doc in docs for orth in set(doc.to_array("ORTH").tolist())}
        strings = [vocab.strings[orth] for vocab, orth in orths]
        self._describe(Words(strings, glossary) if strings else None)

    def columns(self, rows: Rows) -> np.ndarray:
        """uint64[columns, rows], for `program`."""
        tokens, (lo, hi), size = rows.tokens, rows.bounds.T, len(rows.sources)
        token_types, (values, pieces) = self._cache.look_up(tokens)
        real, types = ranges(lo, hi), np.zeros(size, np.int32)
        types[real] = token_types[rows.sources[real]]
        before, after = np.roll(types, 1), np.roll(types, -1)
        before[lo], after[hi - 1] = 0, 0
        (here, match), (lower, shapes) = intern(["here", "match"]), values.T
        columns = [np.full(size, here), lower[types], shapes[types]]
        columns += [lower[before], lower[after], shapes[before]]
        if self._dictionary is not None:
            keys, lowered = np.zeros(size, np.uint64), tokens["LOWER"]
            keys[real] = lowered[rows.sources[real]]
            columns.append(self._dictionary.matches(keys, self.longest) * match)
        if self._catalogue is not None:
            own, found = pieces[types], np.zeros((size, self.longest), bool)
            starts = np.append(0, np.cumsum((own != _NO_PIECE).sum(axis=1)))
            _in_catalogue(self._catalogue.arrays, own[own != _NO_PIECE], starts, found)
            columns.append(found * match)
        return np.ascontiguousarray(np.column_stack(columns).T)

    def keys(self, columns: np.ndarray) -> np.ndarray:
        """uint64[start row, length - 1, templates]; 0 is no feature."""
        keys = self.program.keys(np.ascontiguousarray(columns))
        return keys.reshape(len(keys), self.longest, keys.shape[1] // self.longest)
