"""How other training texts label a word: a gazetteer made of the training data.

A word's own weights fit the training text almost perfectly, which leaves the CRF little reason to
learn from context. Here a training text never sees its own labels, so the CRF learns how far such
evidence holds on new text, and what to do without it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from spacy.language import Language

from ..._archive import State
from ...lexicon.keytable import SPREAD, KeyTable
from ...text.tokens import text_id
from ...text.words import Vocabulary
from ..batch import Batch
from ..featurizer import ContextFeaturizer

_KEPT = 4  # labels for each word
_SHARES, _SHARE_NAMES = (0.3, 0.6, 0.9), ("seldom", "often", "mostly", "always")
_TEXTS, _TEXT_NAMES = (1, 4), ("1", "2-4", "5+")
_GRADES = len(_SHARE_NAMES) * len(_TEXT_NAMES)


def _ballots(texts: np.ndarray, rows: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A key for "this text gives the word of this row this label"."""
    return texts + (rows.astype(np.uint64) << np.uint64(32) | labels.astype(np.uint64)) * SPREAD


def _grade(labels: np.ndarray, votes: np.ndarray) -> np.ndarray:
    """From [n, _KEPT] labels and their votes to [n, (best label, its grade, the runner-up's)]."""
    order = np.argsort(labels - (votes.astype(np.int64) << 32), axis=1)[:, :2]
    total = votes.sum(axis=1, keepdims=True)
    labels, votes = (np.take_along_axis(array, order, axis=1) for array in (labels, votes))
    grades = np.searchsorted(_SHARES, votes / total.clip(1)) * len(_TEXT_NAMES)
    grades += labels * _GRADES + np.searchsorted(_TEXTS, votes)
    return np.where(votes[:, [0, 0, 1]] > 0, np.column_stack([labels[:, 0], grades]), -1)


class Memory(ContextFeaturizer):
    """Each text has one vote for each label that it gives a word, "outside" included.

    `label` is the winner. `votes` is a bag of the first two, with their shares and counts.
    """

    parts = ("label", "votes", "votes")

    def __init__(self, ignore_case: bool) -> None:
        self.attributes = ("LOWER" if ignore_case else "ORTH",)
        self._keep([], np.zeros(0, np.uint64), np.full((1, 3), -1))

    def _keep(self, labels: list[str], keys: np.ndarray, codes: np.ndarray) -> None:
        self._state: State = {"labels": labels, "keys": keys, "codes": codes.astype(np.int32)}
        self._index, self._cast = KeyTable(keys), KeyTable()
        names = ["outside", *labels]
        graded = [f"{n}, {s}, in {t}" for n in names for s in _SHARE_NAMES for t in _TEXT_NAMES]
        self._label_names, self._grade_names = (Vocabulary([*v, None]) for v in (names, graded))

    def learn(self, nlp: Language, samples: Sequence[Any]) -> None:
        """From `model.samples.Sample`s. Unknown tokens have no vote."""
        names = sorted({label for sample in samples for _, _, label in sample.mentions})
        number, columns = {name: i for i, name in enumerate(names, 1)}, [np.zeros((3, 0), "u8")]
        for sample in samples:
            words = sample.doc.to_array(self.attributes[0])
            given = np.stack([np.full_like(words, text_id(sample.doc)), words, 0 * words])
            for start, end, label in sample.mentions:
                given[2, start:end] = number[label]
            columns.append(given[:, ~sample.unknown])
        texts, words, labels = np.concatenate(columns, axis=1)
        keys, rows = np.unique(words, return_inverse=True)
        ballots, firsts = np.unique(_ballots(texts, rows, labels), return_index=True)
        pairs, votes = np.unique((rows << 32 | labels.astype(int))[firsts], return_counts=True)
        order = np.lexsort((-votes, pairs >> 32))
        rows, labels, votes = pairs[order] >> 32, pairs[order] & 0xFFFFFFFF, votes[order]
        ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
        kept = ranks < _KEPT
        self._tally = np.zeros((2, len(keys) + 1, _KEPT), np.int64)  # the last row: other words
        self._tally[:, rows[kept], ranks[kept]] = labels[kept], votes[kept]
        self._keep(names, keys, _grade(*self._tally))
        self._cast = KeyTable(ballots)

    def _without_own_votes(self, batch: Batch, rows: np.ndarray) -> np.ndarray:
        ids = np.array([text_id(doc) for doc in batch.docs], np.uint64)
        texts = batch.per_row(np.repeat(ids, np.diff(batch.tokens.starts)))
        labels, votes = self._tally[:, rows]
        own = self._cast.find(_ballots(texts[:, None], rows[:, None], labels)) >= 0
        return _grade(labels, (votes - own).clip(0))

    def values(self, batch: Batch) -> np.ndarray:
        rows, glossary = self._index.find(batch.attribute(self.attributes[0])), batch.glossary
        training = glossary is not None and len(self._cast) > 0  # only training keeps a glossary
        codes = self._without_own_votes(batch, rows) if training else self._state["codes"][rows]
        winners = self._label_names(codes[:, 0], glossary)
        return np.column_stack([winners, self._grade_names(codes[:, 1:], glossary)])

    def state(self) -> State:
        return self._state

    def restore(self, state: State, nlp: Language) -> None:
        self._keep(state["labels"], state["keys"], state["codes"])
