"""From the mentions of one document to catalogue rows, each with a probability.

P(row) = exp(s[row]) / (1 + the sum of exp(s) over all candidates), where s is a weighted sum of the
features in `compare`. The 1 stands for "not in the catalogue".
"""

import json
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from spacy.lang.en.stop_words import STOP_WORDS

from .._archive import State
from ..lexicon.catalogue import CatalogueIndex
from ..lexicon.files import Catalogue
from ..lexicon.keytable import KeyTable
from ..lexicon.pieces import START, cut, pack_letters, spelling_keys
from ..lexicon.word_lists import WordLists
from .compare import CONTAINED, EXACT, FEATURES, compare
from .query import Query, prepare
from .retrieve import retrieve

WEIGHTS_FILE = Path(__file__).with_name("weights.txt")
_REMEMBERED = 5_000  # mentions
_MOST_NAMED = 200  # rows of other mentions that join a short form's own candidates
_SURE = 0.7  # a link this likely helps to settle the document's short forms
_NAMED_IN_FULL = 5.0  # added to the score of a row that another mention links to
_HINTED = 3.0  # and for each of its brand and first words that the document holds


class Candidate(NamedTuple):
    id: str
    name: str
    confidence: float


class Evidence(NamedTuple):
    """A mention's candidate rows, with [row, feature] and the score of each."""

    query: Query
    rows: np.ndarray
    features: np.ndarray
    scores: np.ndarray


@cache
def _shipped_weights() -> dict[str, dict[str, float]]:
    return json.loads(WEIGHTS_FILE.read_text("utf-8"))


def probabilities(scores: np.ndarray) -> np.ndarray:
    odds = np.exp(scores)
    return odds / (1 + odds.sum())


def choose(candidates: Sequence[Candidate], threshold: float) -> Candidate | None:
    """The first candidate, if it reaches the threshold and the second does not fit as well."""
    if not candidates or candidates[0].confidence < threshold:
        return None
    tied = len(candidates) > 1 and candidates[1].confidence > 0.999 * candidates[0].confidence
    return None if tied else candidates[0]


@cache
def _known_words() -> WordLists:
    return WordLists.read()


def _brand_keys(catalogue: Catalogue) -> np.ndarray:
    """The key of the first word of each well-known brand and each of the catalogue's."""
    words = _known_words()
    parts = cut(sorted({*words["brands"], *catalogue.brands}))
    firsts = {parts.spellings[piece] for piece in parts.pieces[parts.gaps == START].tolist()}
    distinct = [word for word in sorted(firsts) if len(word) > 1 and not words.is_common(word)]
    return spelling_keys(*pack_letters(distinct))


def _pack(strings: Sequence[str]) -> State:
    encoded = [string.encode("utf-8", "replace") for string in strings]
    return {
        "bytes": np.frombuffer(b"".join(encoded), np.uint8),
        "bounds": np.cumsum([0, *map(len, encoded)], dtype=np.int64),
    }


def _unpack(packed: State, row: int) -> str:
    return packed["bytes"][packed["bounds"][row] : packed["bounds"][row + 1]].tobytes().decode()


class Linker:
    """Safe to share between threads."""

    def __init__(self, state: State) -> None:
        self._index = CatalogueIndex.from_state(state["index"])
        self._ids, self._names, self._weights = state["ids"], state["names"], state["weights"]
        self._vectors = {
            kind: np.array([weights.get(name, 0.0) for name in FEATURES])
            for kind, weights in self._weights.items()
        }
        self._brands = KeyTable(state["brands"])
        self._stop_words = frozenset(self._index.find(sorted(STOP_WORDS)).tolist())
        self._urls: State = state.get("urls", {})
        self._remembered: dict[str, Evidence] = {}

    @classmethod
    def build(cls, catalogue: Catalogue) -> "Linker":
        return cls(
            {
                "index": CatalogueIndex.build(catalogue).state(),
                "ids": _pack(catalogue.ids),
                "names": _pack([catalogue.full_name(row) for row in range(len(catalogue))]),
                "brands": _brand_keys(catalogue),
                "weights": _shipped_weights(),
                "urls": _pack([catalogue.urls.get(row, "") for row in range(len(catalogue))]),
            }
        )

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
        """Whether some row has all of a mention, even if that is too little to choose one by."""
        return bool(self.evidence(mention).features[:, CONTAINED].any())

    def _weigh(self, query: Query, rows: np.ndarray) -> Evidence:
        rows, features = compare(self._index.arrays, query, rows, self._brands.slots)
        weights = self._vectors["name" if query.is_name else "title"]
        return Evidence(query, rows, features, (features * weights).sum(axis=1))

    def link(
        self, mentions: Sequence[str], text: Callable[[], str] = str, most: int = 5
    ) -> list[list[Candidate]]:
        """The `most` likeliest rows of each mention. `text` gives the document, if it is needed."""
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
                Candidate(_unpack(self._ids, row), _unpack(self._names, row), confidence)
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

    def urls(self) -> dict[str, str]:
        """The address of each id that has one."""
        rows = np.flatnonzero(np.diff(self._urls["bounds"])).tolist() if self._urls else []
        return {_unpack(self._ids, row): _unpack(self._urls, row) for row in rows}

    def state(self) -> State:
        return {
            "index": self._index.state(),
            "ids": self._ids,
            "names": self._names,
            "brands": self._brands.keys,
            "weights": self._weights,
            **({"urls": self._urls} if self._urls else {}),
        }
