"""Reading Docs: their tokens' attributes as arrays, and the strings of their words."""

from collections.abc import Sequence
from functools import cache
from hashlib import blake2b
from typing import Any

import numpy as np
from spacy.attrs import IDS
from spacy.tokens import Doc

from .._threads import cached_property
from ..errors import SettingError
from ..lexicon.keytable import KeyTable
from .rescan import CLOSES, OPENS, Scanned, rescan
from .scanner import Scan
from .words import Glossary, Words, running_sums

_IN_TURN = np.arange(300, dtype=np.int32)  # among so few, looking for repeats does not pay


def text_id(doc: Doc) -> int:
    """Blind to case, so that a re-cased copy counts as the text it came from."""
    return int.from_bytes(blake2b(doc.to_array("LOWER").tobytes(), digest_size=8).digest(), "big")


@cache
def _distinct(attributes: tuple[str, ...]) -> tuple[tuple[str, ...], list[Any]]:
    """Their names without repeats, and their ids."""
    names = tuple(dict.fromkeys(attributes))
    return names, [IDS[name] for name in names]


class Tokens:
    """Every token of some Docs, end to end. CRFs that read the same Docs share one.

    Any attribute can be asked for. Those named at the start are read together, which is faster.
    """

    _last: tuple[np.ndarray, Words] | None = None

    def __init__(
        self, docs: Sequence[Doc], attributes: Sequence[str], join_lines: bool = False
    ) -> None:
        self.join_lines = join_lines  # whether the normal form takes one line break for a space
        self.docs, self.starts = docs, running_sums(map(len, docs), len(docs))
        self._columns = self._read(("ORTH", *attributes))

    def _read(self, names: tuple[str, ...]) -> dict[str, np.ndarray]:
        (names, ids), docs = _distinct(names), self.docs
        if len(docs) == 1:
            joined = docs[0].to_array(ids)
        else:
            joined = np.concatenate([doc.to_array(ids) for doc in docs] or [np.zeros(0, np.uint64)])
        columns = joined.reshape(-1, len(ids)).T.copy()
        return {name: columns[i] for i, name in enumerate(names)}

    def __len__(self) -> int:
        return self.starts.item(-1)

    @property
    def keys(self) -> np.ndarray:
        """What tells the words apart."""
        return self["ORTH"]

    @cached_property
    def scanned(self) -> Scanned:
        """The tokens of the same text in normal form."""
        orths = self.keys
        types = _IN_TURN[: len(orths)]
        if len(orths) > len(types):
            distinct = KeyTable(capacity=len(orths) // 2)
            types, orths = distinct.add(orths), distinct.keys
        words = Words(self._strings(orths.tolist()) if len(orths) else [])
        return rescan(words, types, self["SPACY"], self.starts)

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._columns:
            self._columns |= self._read((name,))
        return self._columns[name]

    def words(self, orths: np.ndarray, glossary: Glossary | None) -> Words:
        """The words with these ids. To a second CRF the same ones are usually new."""
        last = self._last
        if last is None or last[1].glossary is not glossary or not np.array_equal(last[0], orths):
            last = self._last = orths, Words(self._strings(orths.tolist()), glossary)
        return last[1]

    def _strings(self, orths: list[int]) -> list[str]:
        try:
            return list(map(self.docs[0].vocab.strings.__getitem__, orths))
        except KeyError:
            stores: Any = {id(doc.vocab): doc.vocab.strings for doc in self.docs}.values()
            return [next(store[orth] for store in stores if orth in store) for orth in orths]


class NeedsDocs(SettingError):
    """A featurizer has asked `TextTokens` for what only Docs have."""


class _NoDocs(Sequence[Doc]):
    def __len__(self) -> int:
        raise NeedsDocs("A featurizer reads the Docs themselves.")

    def __getitem__(self, index: Any) -> Any:
        return len(self)


class TextTokens(Tokens):
    """The scanner's tokens of some strings, with no Docs. Only the normal form can be read."""

    def __init__(self, scan: Scan, join_lines: bool = False) -> None:
        self.docs, self.starts, self.join_lines = _NoDocs(), scan.starts, join_lines
        own = np.arange(len(scan))
        self.scanned = Scanned(scan, own, own, np.full(len(scan), OPENS | CLOSES, np.uint8))
        self._columns = {"ENT_IOB": np.zeros(len(scan), np.uint64)}

    def _read(self, names: tuple[str, ...]) -> dict[str, np.ndarray]:
        raise NeedsDocs(f"A featurizer reads the attribute {names[0]}, and so needs Docs.")
