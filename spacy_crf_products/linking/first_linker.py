"""The linker of pipelines that were saved without a network. It links as it did then, for ever.

A row's score is a weighted sum of the features in `compare`.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from spacy.lang.en.stop_words import STOP_WORDS

from .._archive import State
from ..lexicon.pieces import cut
from .base import BaseLinker, Candidate, probabilities
from .compare import CONTAINED, EXACT, FEATURES, compare
from .query import Query, prepare
from .retrieve import retrieve

_REMEMBERED = 5_000  # mentions
_MOST_NAMED = 200  # rows of other mentions that join a short form's own candidates
_SURE = 0.7  # a link this likely helps to settle the document's short forms
_NAMED_IN_FULL = 5.0  # added to the score of a row that another mention links to
_HINTED = 3.0  # and for each of its brand and first words that the document holds


class Evidence(NamedTuple):
    """A mention's candidate rows, with [row, feature] and the score of each."""

    query: Query
    rows: np.ndarray
    features: np.ndarray
    scores: np.ndarray


class FirstLinker(BaseLinker):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._vectors = {
            kind: np.array([weights.get(name, 0.0) for name in FEATURES])
            for kind, weights in state["weights"].items()
        }
        self._stop_words = frozenset(self._index.find(sorted(STOP_WORDS)).tolist())
        self._remembered: dict[str, Evidence] = {}

    def evidence(self, mention: str) -> Evidence:
        """What speaks for each row, with no regard for the document."""
        found = self._remembered.get(mention)
        if found is None:
            query = prepare(self._index, mention)
            found = self._weigh(query, retrieve(self._index.arrays, query.terms))
            if len(self._remembered) >= _REMEMBERED:
                self._remembered.clear()
            self._remembered[mention] = found
        return found

    def holds(self, mention: str) -> bool:
        return bool(self.evidence(mention).features[:, CONTAINED].any())

    def _weigh(self, query: Query, rows: np.ndarray) -> Evidence:
        rows, features = compare(self._index.arrays, query, rows, self._brands.slots)
        weights = self._vectors["name" if query.is_name else "title"]
        return Evidence(query, rows, features, (features * weights).sum(axis=1))

    def link(
        self, mentions: Sequence[str], text: Callable[[], str] = str, most: int = 5
    ) -> list[list[Candidate]]:
        evidence = {mention: self.evidence(mention) for mention in mentions}
        chances = {mention: probabilities(found.scores) for mention, found in evidence.items()}
        sure = {
            mention: int(evidence[mention].rows[p.argmax()])
            for mention, p in chances.items()
            if p.max(initial=0) >= _SURE
        }
        document = cache(lambda: frozenset(self._index.find(cut([text()]).spellings).tolist()))
        ranked = {}
        for mention, found in evidence.items():
            if found.features[:, CONTAINED].any():
                named = {row for other, row in sure.items() if other != mention}
                found = self._in_context(found, named, document)
            p = probabilities(found.scores)
            best = np.argsort(-p, kind="stable")[:most]
            ranked[mention] = [
                Candidate(self._ids[row], self._names[row], confidence)
                for row, confidence in zip(found.rows[best].tolist(), p[best].tolist())
            ]
        return [ranked[mention] for mention in mentions]

    def _in_context(
        self, found: Evidence, named: set[int], document: Callable[[], frozenset[int]]
    ) -> Evidence:
        """Favour, of the rows that hold all of a short form, those that the document points to."""
        if not found.query.is_name:
            return found
        more = sorted(named.difference(found.rows.tolist()))[:_MOST_NAMED]
        if more and not found.features[:, EXACT].any():
            wider = self._weigh(found.query, np.array([*found.rows, *more], np.int32))
            keep = (wider.features[:, CONTAINED] == 1) | np.isin(wider.rows, found.rows)
            found = Evidence(found.query, *(part[keep] for part in wider[1:]))
        column = EXACT if found.features[:, EXACT].any() else CONTAINED
        fits = np.flatnonzero(found.features[:, column])
        rows, scores = found.rows[fits].tolist(), found.scores.copy()
        if len(fits) > 1:  # hints choose among rows; they do not make a link likelier
            idle = self._stop_words.union(found.query.pieces.tolist())
            hints = [len((self._opening(row) - idle) & document()) for row in rows]
            moved = scores[fits] + _HINTED * np.array(hints)
            scores[fits] = moved + np.logaddexp.reduce(scores[fits]) - np.logaddexp.reduce(moved)
        is_named = np.array([row in named for row in rows], bool)
        if is_named.any():
            scores[fits[is_named]] = max(scores[fits].max(), -2.0) + _NAMED_IN_FULL
        return found._replace(scores=scores)

    def _opening(self, row: int) -> set[int]:
        """The first two words of a row's brand and name: its maker and its product line."""
        arrays = self._index.arrays
        start, end = arrays.texts[arrays.rows[row]], arrays.texts[arrays.rows[row] + 2]
        opening = list(dict.fromkeys(arrays.pieces[start:end].tolist()))[:2]
        return {p for p in opening if len(word := self._index.spelling(p)) > 1 and word.isalpha()}
