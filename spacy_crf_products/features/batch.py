"""Some Docs as rows: one for each token that is not white space, and padding around sequences.

White space has no row, so no span can start or end with it and windows look past it. What it was
is kept in `gaps`. Inline markup such as `[b]` and `**` counts as a space.
"""

from collections.abc import Mapping, Sequence
from functools import cache, cached_property

import numpy as np
from spacy.attrs import IDS
from spacy.tokens import Doc

from .._jit import kernel
from ..errors import SettingError
from ..lexicon.keytable import KeyTable
from .words import BREAK, KIND_SHIFT, SPACE, Glossary, Words, intern

GAPS = ("start", "none", "space", "wide", "line")
START, JOINED, SPACED, WIDE, LINE = range(5)
SPLITS = ("doc", "lines", "sentences")


def check_split(split: str) -> None:
    if split not in SPLITS:
        raise SettingError(f"split is one of {', '.join(SPLITS)}, not {split!r}.")


@kernel
def _find_blanks(entries: np.ndarray, starts: np.ndarray, out: np.ndarray) -> None:
    for word in range(len(out)):
        gap = WIDE
        for i in range(starts[word], starts[word + 1]):
            kind = entries[i] >> KIND_SHIFT
            if kind != SPACE and kind != BREAK:
                gap = 0
                break
            gap = LINE if kind == BREAK else gap
        out[word] = gap


@cache
def _markup() -> KeyTable:
    opening = [f"{a}{tag}{b}" for a, b in ("[]", "<>") for tag in ("b", "i", "u", "em", "strong")]
    closing = [f"{tag[0]}/{tag[1:]}" for tag in opening]
    return KeyTable(
        intern([*opening, *closing, "[/url]", "</a>", "[/color]", "[/size]", "**", "`"])
    )


def blanks(words: Words) -> np.ndarray:
    """WIDE or LINE for a word that is all white space, SPACED for inline markup, else 0."""
    out = np.empty(len(words), np.uint8)
    _find_blanks(words.entries, words.starts, out)
    out[_markup().find(words.hashes(lower=True)) >= 0] = SPACED
    return out


class Tokens:
    """The attributes of every token of some Docs, end to end."""

    def __init__(self, docs: Sequence[Doc], attributes: Sequence[str]) -> None:
        self.docs = docs
        self._names = list(dict.fromkeys(["ORTH", "SPACY", "ENT_IOB", *attributes]))
        ids = [IDS[name] for name in self._names]
        arrays = [doc.to_array(ids) for doc in docs]
        self.array = np.concatenate([np.zeros((0, len(ids)), np.uint64), *arrays])
        self.starts = np.cumsum([0, *map(len, arrays)], dtype=np.int64)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.array[:, self._names.index(name)]


@kernel
def _lay_out(
    token_types: np.ndarray,
    blank: np.ndarray,
    attributes: np.ndarray,
    doc_starts: np.ndarray,
    cuts: np.ndarray,
    by_line: bool,
    reach: int,
    sources: np.ndarray,
    types: np.ndarray,
    gaps: np.ndarray,
    bounds: np.ndarray,
) -> tuple[int, int]:
    """Returns the numbers of rows and of sequences. `attributes[:, 1]` is SPACY."""
    row = n = 0
    for doc in range(len(doc_starts) - 1):
        gap, cut = START, True
        for i in range(doc_starts[doc], doc_starts[doc + 1]):
            cut |= len(cuts) > 0 and cuts[i]
            if blank[token_types[i]]:
                gap = max(gap, blank[token_types[i]]) if gap != START else START
                continue
            if cut or (by_line and gap == LINE):
                row, n, cut = row + reach, n + 1, False
                bounds[n - 1, 0] = row
            sources[row], types[row], gaps[row] = i, token_types[i], gap
            row = bounds[n - 1, 1] = row + 1
            gap = SPACED if attributes[i, 1] else JOINED
    return row + reach, n


class Batch:
    """What context featurizers are given. Arrays have an entry for each row."""

    def __init__(
        self,
        tokens: Tokens,
        token_types: np.ndarray,
        blank: np.ndarray,
        word_values: np.ndarray,
        word_slots: Mapping[str, list[int]],
        reach: int,
        split: str,
        glossary: Glossary | None,
    ) -> None:
        self.tokens, self.docs, self.glossary = tokens, tokens.docs, glossary
        self.word_values, self._word_slots = word_values, word_slots
        self.columns: dict[str, np.ndarray] = {}
        self.notes: dict[int, np.ndarray] = {}  # by a featurizer's id, from `values` to `numbers`
        cuts = tokens["SENT_START"] == 1 if split == "sentences" else np.zeros(0, bool)
        most = len(self.docs) + int(cuts.sum())
        most += int((blank[token_types] == LINE).sum()) if split == "lines" else 0
        room = len(token_types) + reach * (most + 1)
        sources, types = np.full(room, -1, np.int64), np.zeros(room, np.int32)
        gaps, bounds = np.zeros(room, np.uint8), np.empty((most, 2), np.int64)
        given = token_types, blank, tokens.array, tokens.starts, cuts, split == "lines", reach
        rows, n = _lay_out(*given, sources, types, gaps, bounds)
        self.sources = sources[:rows]  # the index in `tokens`; -1 for padding
        self.types = types[:rows]  # the row of `word_values`; 0 for padding
        self.gaps = gaps[:rows]  # what precedes the token, as an index of GAPS; START for padding
        self.bounds = bounds[:n]

    def __len__(self) -> int:
        return len(self.types)

    @cached_property
    def padding(self) -> np.ndarray:
        """The rows that are no token."""
        return np.flatnonzero(self.sources < 0)

    @cached_property
    def doc_rows(self) -> np.ndarray:
        """int64[docs + 1]: Doc i has its tokens among rows `doc_rows[i]` to `doc_rows[i + 1]`."""
        firsts = np.searchsorted(self.sources[self.bounds[:, 0]], self.tokens.starts)
        return np.append(self.bounds[:, 0], len(self))[firsts]

    def per_row(self, per_token: np.ndarray) -> np.ndarray:
        """From an array over all tokens of the Docs to one over the rows, with 0 for padding."""
        if not len(per_token):
            return np.zeros((len(self), *per_token.shape[1:]), per_token.dtype)
        rows = per_token[self.sources]
        rows[self.padding] = 0
        return rows

    def attribute(self, name: str) -> np.ndarray:
        """spaCy's ids of a token attribute that the featurizer declared."""
        return self.per_row(self.tokens[name])

    def column(self, name: str) -> np.ndarray:
        """The values of a column that the featurizer declared as an input."""
        if name not in self.columns:
            self.columns[name] = self.word_values[:, self._word_slots[name][0]][self.types]
        return self.columns[name]

    def to_docs(self, spans: np.ndarray) -> np.ndarray:
        """From `[n, (start row, end row, label)]` to `[n, (doc, start, end, label)]`."""
        first, last = self.sources[spans[:, 0]], self.sources[spans[:, 1] - 1]
        doc = np.searchsorted(self.tokens.starts, first, side="right") - 1
        origin = self.tokens.starts[doc]
        return np.stack([doc, first - origin, last + 1 - origin, spans[:, 2]], axis=1)

    def to_rows(self, spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The reverse, trimming white space. Also says which spans lie whole in one sequence; the
        others are all white space (and come out empty) or cross a split.
        """
        real = np.append(np.flatnonzero(self.sources >= 0), len(self))
        limits = spans[:, 1:3] + self.tokens.starts[spans[:, :1]]
        first, stop = np.searchsorted(self.sources[real[:-1]], limits).T
        start = real[first]
        end = np.where(stop > first, real[stop - 1] + 1, start)
        one, other = np.searchsorted(self.bounds[:, 0], [start, end - 1], side="right")
        return np.stack([start, end, spans[:, 3]], axis=1), (end > start) & (one == other)
