"""Some Docs as rows: one for each token that is not white space, and padding around sequences.

White space has no row, so no span can start or end with it and windows look past it. What it was
is kept in `gaps`. Inline markup such as `[b]` and `**` counts as a space.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

from .._jit import kernel, leaf_kernel
from .._threads import cached_property
from ..errors import SettingError
from ..lexicon.keytable import KeyTable
from ..text.tokens import Tokens
from ..text.words import BREAK, KIND_SHIFT, SPACE, Glossary, Words, intern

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


@leaf_kernel
def _lay_out(
    token_types: np.ndarray,
    blank: np.ndarray,
    doc_starts: np.ndarray,
    cuts: np.ndarray,
    by_line: bool,
    reach: int,
    sources: np.ndarray,
    types: np.ndarray,
    gaps: np.ndarray,
    bounds: np.ndarray,
) -> tuple[int, int]:
    """Returns the numbers of rows and of sequences. `gaps` omits the tokens' own spaces."""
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
            gap = JOINED
    return row + reach, n


class Batch:
    """What context featurizers are given. Arrays have an entry for each row."""

    parted = np.zeros(0, np.int64)
    """Rows inside a sequence that no span may run on into."""
    values: np.ndarray
    """uint64[slot, row], which `FeatureSet.token_columns` fills; `places` has a column's slots."""
    places: Mapping[str, list[int]]

    def __init__(
        self,
        tokens: Tokens,
        token_types: np.ndarray,
        blank: np.ndarray,
        reach: int,
        split: str,
        glossary: Glossary | None,
    ) -> None:
        self.tokens, self.docs, self.glossary = tokens, tokens.docs, glossary
        self.notes: dict[int, np.ndarray] = {}  # by a featurizer's id, from `values` to `numbers`
        cuts = tokens["SENT_START"] == 1 if split == "sentences" else np.zeros(0, bool)
        most = len(self.docs) + int(cuts.sum())
        most += int(np.count_nonzero(blank.take(token_types) == LINE)) if split == "lines" else 0
        room = len(token_types) + reach * (most + 1)
        sources, types = np.full(room, -1, np.int64), np.zeros(room, np.int32)
        gaps, bounds = np.zeros(room, np.uint8), np.empty((most, 2), np.int64)
        given = token_types, blank, tokens.starts, cuts, split == "lines", reach
        rows, n = _lay_out(*given, sources, types, gaps, bounds)
        self.sources = sources[:rows]  # the index in `tokens`; -1 for padding
        self.lasts = self.sources  # where a row has several tokens, the last of them
        self.types = types[:rows]  # the word type; 0 for padding
        self.bounds, self._gaps = bounds[:n], gaps[:rows]

    def __len__(self) -> int:
        return len(self.types)

    @cached_property
    def gaps(self) -> np.ndarray:
        """What precedes the token, as an index of GAPS; START for padding."""
        if not len(self.tokens):
            return self._gaps
        spaced = self.tokens["SPACY"].astype(bool).take(self.sources - 1, mode="clip")
        return self._gaps + (spaced & (self._gaps == JOINED))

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
        rows = per_token.take(self.sources, axis=0, mode="clip")
        rows[self.padding] = 0
        return rows

    def attribute(self, name: str) -> np.ndarray:
        """spaCy's ids of a token attribute that the featurizer declared."""
        return self.per_row(self.tokens[name])

    def column(self, name: str) -> np.ndarray:
        """The values of a column that the featurizer declared as an input."""
        return self.values[self.places[name][0]]

    def whole(self, spans: np.ndarray) -> np.ndarray:
        """Which of `[n, (start row, end row, label)]` cut no token of their Doc."""
        return np.ones(len(spans), bool)

    def to_docs(self, spans: np.ndarray) -> np.ndarray:
        """From `[n, (start row, end row, label)]` to `[n, (doc, start, end, label)]`."""
        first, last = self.sources[spans[:, 0]], self.lasts[spans[:, 1] - 1]
        doc = np.searchsorted(self.tokens.starts, first, side="right") - 1
        origin = self.tokens.starts[doc]
        return np.stack([doc, first - origin, last + 1 - origin, spans[:, 2]], axis=1)

    def to_rows(self, spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The reverse, trimming white space. Also says which spans lie whole in one sequence; the
        others are all white space (and come out empty), cross a split or cut a row.
        """
        real = np.append(np.flatnonzero(self.sources >= 0), len(self))
        limits = spans[:, 1:3] + self.tokens.starts[spans[:, :1]]
        first = np.searchsorted(self.lasts[real[:-1]], limits[:, 0])
        stop = np.searchsorted(self.sources[real[:-1]], limits[:, 1])
        start = real[first]
        end = np.where(stop > first, real[stop - 1] + 1, start)
        one, other = np.searchsorted(self.bounds[:, 0], [start, end - 1], side="right")
        whole = (end > start) & (one == other)
        whole &= self.sources.take(start, mode="clip") >= limits[:, 0]
        whole &= self.lasts.take(end - 1, mode="clip") < limits[:, 1]
        return np.stack([start, end, spans[:, 3]], axis=1), whole
