"""The rule-based recogniser of Van Kuppevelt (2013), sections 2.3.1 and 2.3.2.

a    A word of letters and digits is looked up in the catalogue and grown to either side, for as
     long as some entry holds the whole phrase.
b    The same, from a word that is neither common nor frequent in the training text. It must grow.
c    A word of letters and digits that the catalogue lacks, together with the brand before it.
     Beside a, it also adds such a brand to what a found.
for  The phrases that follow "for" or "for a" in several entries of the catalogue.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from spacy.tokens import Doc

from .._archive import State
from .._jit import inline, kernel
from .._settings import check_share
from ..errors import SettingError
from ..lexicon.catalogue import Arrays, CatalogueIndex, contains
from ..lexicon.files import Catalogue
from ..lexicon.keytable import KeyTable
from ..lexicon.phrases import PhraseIndex, token_keys
from ..lexicon.pieces import cut
from ..lexicon.units import is_quantity
from ..lexicon.word_lists import WordLists, squash
from ..text.normal_phrases import NormalDocs
from ..text.scanner import JOINED
from ..text.words import Words
from .lookup import Matches
from .mining import JOINERS, mine_names

METHODS = ("a", "b", "c", "for")
_PLAIN, _MODEL, _RARE, _DASH, _STOP = range(5)
_MODEL_WORD = re.compile(r"(?=.*\d)(?=.*[^\W\d_])[^\W_]+(?:[-./][^\W_]+)*\+?")
_LONGEST_WORD = 40  # characters
_LONGEST_MENTION = 12  # tokens
_BRAND_WINDOW = 4  # tokens


def check_limits(min_entries: int, max_frequency: float) -> None:
    if min_entries < 1:
        raise SettingError(f"`min_entries` must be at least 1, not {min_entries}.")
    check_share("max_frequency", max_frequency)


def check_methods(methods: Sequence[str] | None, has_catalogue: bool) -> list[str]:
    """The `methods` setting, with its default filled in."""
    if methods is None:
        return ["a", "c"] if has_catalogue else ["c"]
    if not methods or not set(methods) <= set(METHODS):
        raise SettingError(f"`methods` takes one or more of {list(METHODS)}, not {list(methods)}.")
    needy = [method for method in methods if method != "c"]
    if needy and not has_catalogue:
        raise SettingError(f"Method {needy[0]!r} looks words up: set `catalogue` to a file.")
    return list(methods)


@inline
def _step(kinds: np.ndarray, token: int, side: int, low: int, high: int) -> int:
    """The next token to one side, over a hyphen within a word, or -1 where a name must end."""
    token += side
    if low <= token < high and kinds[token] == _DASH:
        token += side
    return token if low <= token < high and kinds[token] < _DASH else -1


@kernel
def _expand(
    index: Arrays,
    pieces: np.ndarray,
    offsets: np.ndarray,
    kinds: np.ndarray,
    seeds: np.ndarray,
    limits: np.ndarray,
) -> np.ndarray:
    """Grow each seed token rightwards and then leftwards, while the catalogue holds the phrase.

    Token t is pieces[offsets[t]:offsets[t + 1]]. limits: [seed, 2], the seed's document.
    Returns [seed, 2] starts and ends, which are equal for a seed that the catalogue lacks.
    """
    spans = np.zeros((len(seeds), 2), np.int64)
    for s in range(len(seeds)):
        first = last = seeds[s]
        if not contains(index, pieces, offsets[first], offsets[last + 1]):
            continue
        for side in (1, -1):
            while last - first < _LONGEST_MENTION:
                token = _step(kinds, last if side > 0 else first, side, limits[s, 0], limits[s, 1])
                start, end = min(first, token), max(last, token)
                if token < 0 or not contains(index, pieces, offsets[start], offsets[end + 1]):
                    break
                first, last = start, end
        spans[s, 0], spans[s, 1] = first, last + 1
    return spans


def _types(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each key's number among the distinct ones, and where each of those first occurs."""
    types = KeyTable(capacity=len(keys) // 4).add(keys)
    return types, np.flatnonzero(np.diff(np.maximum.accumulate(types), prepend=-1))


class _Batch(NamedTuple):
    """The tokens of several Docs, end to end."""

    words: list[str]  # each distinct lower-case token
    types: np.ndarray  # [N], into words
    kinds: np.ndarray  # [N]
    starts: np.ndarray  # [Doc + 1]; in normal form, each line counts as a Doc

    def limits(self, tokens: np.ndarray) -> np.ndarray:
        """The start and end of each token's Doc."""
        doc = np.searchsorted(self.starts, tokens, side="right") - 1
        return np.column_stack([self.starts[doc], self.starts[doc + 1]])

    def text(self, start: int, end: int) -> list[str]:
        return [self.words[word] for word in self.types[start:end].tolist()]


class ProductRules:
    """Finds mentions by the chosen methods. It reads Docs and never changes them."""

    def __init__(self, state: State) -> None:
        self.methods, self.label = state["methods"], state["label"]
        self._normalize = state.get("normalize", False)
        self._words = WordLists(state["words"])
        self._frequent = frozenset(state["frequent"])
        self._index = state["index"] and CatalogueIndex.from_state(state["index"])
        self._mined = state["mined"] and PhraseIndex.from_state(state["mined"])

    @classmethod
    def build(
        cls,
        catalogue: Catalogue | None = None,
        *,
        methods: Sequence[str] | None = None,
        words: WordLists | None = None,
        label: str = "PRODUCT",
        min_entries: int = 3,
        normalize: bool = False,
    ) -> "ProductRules":
        """The brands of the catalogue count as known, except those that are common words."""
        methods = check_methods(methods, catalogue is not None)
        words = words or WordLists.read()
        lists, index, mined = words.state(), None, None
        if catalogue is not None:
            index = CatalogueIndex.build(catalogue)
            mined = mine_names(index, words, min_entries) if "for" in methods else None
            brands = {brand.lower() for brand in catalogue.brands if len(brand) > 1}
            lists["brands"] += sorted(brands - words["common_words"])
        return cls(
            {
                "methods": methods,
                "label": label,
                "normalize": normalize,
                "words": lists,
                "frequent": [],
                "index": index.state() if index else None,
                "mined": mined.state() if mined else None,
            }
        )

    def count_words(self, docs: Iterable[Doc], max_frequency: float) -> None:
        """Keep method b from words that make up over `max_frequency` of these Docs' tokens."""
        if self._normalize:
            counts = Counter(map(str.lower, NormalDocs(list(docs)).scan.forms().strings))
        else:
            counts = Counter(token.lower_ for doc in docs for token in doc)
        most = max(max_frequency * counts.total(), 2)
        self._frequent = frozenset(w for w, count in counts.items() if count > most and w.isalpha())

    def find(self, docs: Sequence[Doc]) -> list[Matches]:
        if not self._normalize:
            batch = self._read(docs)
            return self._longest_first(batch.starts, self._spans(batch))
        text = NormalDocs(docs)
        limits = text.word_starts()
        spans = np.array(list(self._spans(self._read_normal(text, limits))), int).reshape(-1, 2)
        whole = text.to_tokens(limits[spans]).tolist()
        return self._longest_first(text.starts, set(map(tuple, whole)))

    def _spans(self, batch: _Batch) -> set[tuple[int, int]]:
        spans: set[tuple[int, int]] = set()
        models = np.flatnonzero(batch.kinds == _MODEL)
        unbranded = np.column_stack([models, models + 1])
        if self._index:
            pieces, offsets = self._pieces(batch)
            seeds = np.flatnonzero((batch.kinds == _MODEL) | (batch.kinds == _RARE))
            limits, is_model = batch.limits(seeds), batch.kinds[seeds] == _MODEL
            grown = _expand(self._index.arrays, pieces, offsets, batch.kinds, seeds, limits)
            size = grown[:, 1] - grown[:, 0]
            unbranded = unbranded[size[is_model] == 0]
            if "a" in self.methods:
                unbranded = np.concatenate([unbranded, grown[is_model & (size > 0)]])
            wanted = np.where(is_model, (size > 0) & ("a" in self.methods), size > 1)
            spans.update(map(tuple, grown[wanted].tolist()))
            if self._mined:
                spans.update(self._mined_names(batch, pieces, offsets))
        if "c" in self.methods:
            spans.update(self._after_brands(batch, unbranded))
        return spans

    def _kind(self, word: str) -> int:
        if word.isalpha():
            if word in JOINERS:
                return _STOP
            if "b" not in self.methods or len(word) < 3 or word in self._words["common_words"]:
                return _PLAIN
            listed = word in self._frequent or word in self._words["non_products"]
            return _PLAIN if listed or self._words.is_brand(word) else _RARE
        if word == "-":
            return _DASH
        if len(word) > _LONGEST_WORD or not word[0].isalnum():
            return _STOP
        word = word.removesuffix(".")  # spaCy's English tokenizer leaves the full stop on "550D."
        if not _MODEL_WORD.fullmatch(word) or is_quantity(word):
            return _PLAIN
        return _PLAIN if squash(word) in self._words["non_products"] else _MODEL

    def _read(self, docs: Sequence[Doc]) -> _Batch:
        keys, starts = token_keys(docs, "LOWER")
        types, first_sight = _types(keys)
        owners = np.searchsorted(starts, first_sight, side="right") - 1
        stores = [doc.vocab.strings for doc in docs]
        words = [stores[doc][key] for doc, key in zip(owners.tolist(), keys[first_sight].tolist())]
        return self._batch(words, types, token_keys(docs, "SPACY")[0] != 0, starts)

    def _read_normal(self, text: NormalDocs, limits: np.ndarray) -> _Batch:
        """Word i is the normal tokens from `limits[i]` to `limits[i + 1]`."""
        forms = text.scan.forms()
        joined = Words.packed(forms.codes, forms.starts[limits], None)
        types, first_sight = _types(joined.hashes(lower=True))
        spelt = forms.codes.tobytes().decode("utf-32-le", "surrogatepass")
        bounds = joined.starts[np.column_stack([first_sight, first_sight + 1])].tolist()
        words = [spelt[start:end].lower() for start, end in bounds]
        spaced = np.roll(text.scan.gaps[limits[:-1]] != JOINED, -1)
        starts = np.searchsorted(limits, text.breaks(join_lines=False))
        return self._batch(words, types, spaced, starts)

    def _batch(
        self, words: list[str], types: np.ndarray, spaced: np.ndarray, starts: np.ndarray
    ) -> _Batch:
        kinds = np.fromiter(map(self._kind, words), np.uint8, len(words))[types]
        kinds[(kinds == _DASH) & (spaced | np.roll(spaced, 1))] = _STOP
        return _Batch(words, types, kinds, starts)

    def _pieces(self, batch: _Batch) -> tuple[np.ndarray, np.ndarray]:
        """The catalogue's pieces of all tokens, and where those of each token start."""
        parts = cut(batch.words)
        sizes = np.diff(parts.offsets)[batch.types]
        batch.kinds[(sizes == 0) & (batch.kinds != _DASH)] = _STOP
        offsets = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)
        at = np.repeat(parts.offsets[batch.types] - offsets[:-1], sizes) + np.arange(offsets[-1])
        return self._index.find(parts.spellings)[parts.pieces[at]], offsets

    def _mined_names(
        self, batch: _Batch, pieces: np.ndarray, offsets: np.ndarray
    ) -> Iterator[tuple[int, int]]:
        stops = np.flatnonzero(batch.kinds == _STOP)
        breaks = np.sort(offsets[np.concatenate([batch.starts, stops, stops + 1])])
        length, _ = self._mined.longest(pieces.astype(np.uint64), breaks)
        tokens = np.flatnonzero(batch.kinds < _DASH)
        tokens = tokens[length[offsets[tokens]] > 0]
        last_pieces = offsets[tokens] + length[offsets[tokens]]
        ends = np.searchsorted(offsets, last_pieces)
        whole = offsets[ends] == last_pieces
        return zip(tokens[whole].tolist(), ends[whole].tolist())

    def _after_brands(self, batch: _Batch, spans: np.ndarray) -> Iterator[tuple[int, int]]:
        """The spans that follow a brand, each with that brand."""
        for (first, stop), (low, _) in zip(spans.tolist(), batch.limits(spans[:, 0]).tolist()):
            while first - 2 >= low and batch.kinds[first - 1] == _DASH:  # "DSC", "-", "W55"
                if self._words.is_brand(batch.text(first - 2, first - 1)[0]):
                    break
                first -= 2
            window = max(first - _BRAND_WINDOW, low)
            end = first - (first > low and batch.kinds[first - 1] == _DASH)
            brands = self._words.brands_in(batch.text(window, end))
            if brands and window + brands[-1][1] == end:
                yield window + brands[-1][0], stop
            elif self._normalize:  # "Sony-A7" is one token there
                head, _, rest = batch.text(first, first + 1)[0].partition("-")
                if rest and self._words.is_brand(head) and self._kind(rest) == _MODEL:
                    yield first, stop

    def _longest_first(self, doc_starts: np.ndarray, spans: set[tuple[int, int]]) -> list[Matches]:
        taken, kept = bytearray(int(doc_starts[-1])), []
        for start, end in sorted(spans, key=lambda span: (span[0] - span[1], span[0])):
            if not any(taken[start:end]):
                taken[start:end] = b"\1" * (end - start)
                kept.append((start, end))
        found: list[Matches] = [[] for _ in doc_starts[1:]]
        starts, doc = doc_starts.tolist(), 0
        for start, end in sorted(kept):
            while starts[doc + 1] <= start:
                doc += 1
            found[doc].append((start - starts[doc], end - starts[doc], self.label))
        return found

    def state(self) -> State:
        return {
            "methods": self.methods,
            "label": self.label,
            "normalize": self._normalize,
            "words": self._words.state(),
            "frequent": sorted(self._frequent),
            "index": self._index.state() if self._index else None,
            "mined": self._mined.state() if self._mined else None,
        }

    @classmethod
    def from_state(cls, state: State) -> "ProductRules":
        return cls(state)
