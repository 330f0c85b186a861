"""The baseline: the longest match of mentions seen in training, or of a user's list."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np
from spacy.tokens import Doc

from .._archive import State
from ..lexicon.phrases import PhraseIndex, token_keys
from ..text.normal_phrases import NormalDocs, normal_index, scan_keys

Matches = list[tuple[int, int, str]]
"""The (start, end, label) of a Doc's mentions, in token offsets, in order and not overlapping."""

Tokenizer = Callable[[str], Doc]
_Phrase = tuple[int, ...]


class Lookup:
    """Phrases with a label each. It reads Docs and never changes them.

    `index` has the phrases as the pipeline's tokens, and `normal` has them in normal form. Both are
    needed: only a language's own segmenter finds the words of a script without spaces.
    """

    def __init__(
        self,
        index: PhraseIndex,
        labels: Sequence[str],
        ignore_case: bool,
        normal: PhraseIndex | None = None,
    ) -> None:
        self._index, self.labels, self.ignore_case = index, list(labels), ignore_case
        self._normal = normal

    @classmethod
    def fit(
        cls,
        docs: Iterable[Doc] = (),
        *,
        tokenizer: Tokenizer | None = None,
        listed: Iterable[tuple[str, str]] = (),
        labels: Collection[str] | None = None,
        ignore_case: bool = False,
        min_precision: float = 0.0,
        normalize: bool = False,
    ) -> "Lookup":
        """Learn the entities of gold Docs, and the (phrase, label) pairs in `listed`.

        A mention gets its most frequent label, and is left out if under `min_precision` of its
        matches in `docs` are entities. With a `tokenizer`, which `listed` needs, mentions are
        also learnt as it splits them.
        """
        attr, docs = _attribute(ignore_case), list(docs)
        votes: Counter[tuple[_Phrase, str]] = Counter()
        texts: dict[_Phrase, str] = {}
        for doc in docs:
            keys = doc.to_array(attr)
            for span in doc.ents:
                if labels is None or span.label_ in labels:
                    phrase = tuple(keys[span.start : span.end].tolist())
                    votes[phrase, span.label_] += 1
                    texts[phrase] = span.text
        learnt: dict[_Phrase, str] = {}
        for (phrase, label), _ in votes.most_common():
            learnt.setdefault(phrase, label)
        if min_precision > 0:
            precise = _precision(list(learnt), docs, attr) >= min_precision
            learnt = {phrase: learnt[phrase] for phrase, keep in zip(learnt, precise) if keep}
        entries = list(learnt.items())
        strings = [*((texts[phrase], label) for phrase, label in entries), *listed]
        if tokenizer is not None:
            for text, label in strings:
                keys = tokenizer(" ".join(text.split())).to_array(attr)
                entries.append((tuple(keys.tolist()), label))
        names = sorted({label for _, label in entries})
        values = np.array([names.index(label) for _, label in entries], np.int32)
        index, normal = _build([phrase for phrase, _ in entries], values), None
        if normalize:
            values = np.array([names.index(label) for _, label in strings], np.int32)
            normal = normal_index([text for text, _ in strings], ignore_case, values)
        return cls(index, names, ignore_case, normal)

    def __len__(self) -> int:
        return len(self._index)

    def find(self, docs: Sequence[Doc]) -> list[Matches]:
        found: list[Matches] = [[] for _ in docs]
        if self._normal is None:
            matches = _matches(self._index, docs, _attribute(self.ignore_case))
        else:
            matches = self._normal_matches(self._normal, docs)
        for doc, start, end, value in matches:
            found[doc].append((start, end, self.labels[value]))
        return found

    def _normal_matches(self, index: PhraseIndex, docs: Sequence[Doc]) -> Iterable[tuple[int, ...]]:
        """As `_matches`, of both indexes."""
        text = NormalDocs(docs)
        keys = scan_keys(text.scan, self.ignore_case)
        normal = text.to_tokens(_longest(index, keys, text.breaks(join_lines=True)))
        plain = _longest(self._index, *token_keys(docs, _attribute(self.ignore_case)))
        spans = np.concatenate([plain, normal])
        hidden = np.append(text.hidden(plain), np.zeros(len(normal), bool))
        owners, free = np.searchsorted(text.starts, spans[:, 0], side="right") - 1, 0
        rows = np.column_stack([spans, owners, text.starts[owners], hidden])
        order = np.lexsort((-spans[:, 1], spans[:, 0]))
        for start, end, value, doc, origin, is_hidden in rows[order].tolist():
            match = start - origin, end - origin
            # A listed emoji is no part of the normal form either, but is no markup.
            in_markup = is_hidden and any(map(str.isalnum, docs[doc][slice(*match)].text))
            if start >= free and not in_markup:
                free = end
                yield doc, *match, value

    def state(self) -> State:
        state = {"index": self._index.state(), "labels": self.labels, "lower": self.ignore_case}
        return state if self._normal is None else state | {"normal": self._normal.state()}

    @classmethod
    def from_state(cls, state: State) -> "Lookup":
        normal = PhraseIndex.from_state(state["normal"]) if "normal" in state else None
        return cls(PhraseIndex.from_state(state["index"]), state["labels"], state["lower"], normal)


def _attribute(ignore_case: bool) -> str:
    return "LOWER" if ignore_case else "ORTH"


def _build(phrases: list[_Phrase], values: np.ndarray | None = None) -> PhraseIndex:
    keys = np.array([key for phrase in phrases for key in phrase], np.uint64)
    return PhraseIndex.build(keys, np.cumsum([0, *map(len, phrases)]), values)


def _longest(index: PhraseIndex, keys: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """[n, (start, end, value)]: the longest match from each token that begins one."""
    length, value = index.longest(keys, starts)
    at = np.flatnonzero(length)
    return np.column_stack([at, at + length[at], value[at]])


def _matches(index: PhraseIndex, docs: Sequence[Doc], attr: str) -> Iterable[tuple[int, ...]]:
    """The (document, start, end, value) of the leftmost longest matches."""
    keys, starts = token_keys(docs, attr)
    length, value = index.longest(keys, starts, disjoint=True)
    at = np.flatnonzero(length)
    doc = np.searchsorted(starts, at, side="right") - 1
    start = at - starts[doc]
    return zip(doc.tolist(), start.tolist(), (start + length[at]).tolist(), value[at].tolist())


def _precision(phrases: list[_Phrase], docs: list[Doc], attr: str) -> np.ndarray:
    """The share of each phrase's matches that are entities. Unannotated tokens say nothing."""
    gold = [{(span.start, span.end) for span in doc.ents} for doc in docs]
    right, matched = np.zeros(len(phrases)), np.zeros(len(phrases))
    for doc, start, end, phrase in _matches(_build(phrases), docs, attr):
        right[phrase] += (start, end) in gold[doc]
        matched[phrase] += docs[doc][start].ent_iob != 0
    return np.divide(right, matched, out=np.ones(len(phrases)), where=matched > 0)
