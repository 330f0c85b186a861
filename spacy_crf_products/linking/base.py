"""What every linker has: a catalogue's index and strings, and a probability for each row.

P(row) = exp(s[row]) / (1 + the sum of exp(s) over all candidates), for scores s. The 1 stands for
"not in the catalogue".
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._archive import State
from ..lexicon.catalogue import CatalogueIndex
from ..lexicon.keytable import KeyTable


class Candidate(NamedTuple):
    id: str
    name: str
    confidence: float


def probabilities(scores: np.ndarray) -> np.ndarray:
    odds = np.exp(scores)
    return odds / (1 + odds.sum())


def choose(candidates: Sequence[Candidate], threshold: float) -> Candidate | None:
    """The first candidate, if it reaches the threshold and the second does not fit as well."""
    if not candidates or candidates[0].confidence < threshold:
        return None
    tied = len(candidates) > 1 and candidates[1].confidence > 0.999 * candidates[0].confidence
    return None if tied else candidates[0]


def pack_strings(strings: Sequence[str]) -> State:
    encoded = [string.encode("utf-8", "replace") for string in strings]
    return {
        "bytes": np.frombuffer(b"".join(encoded), np.uint8),
        "bounds": np.cumsum([0, *map(len, encoded)], dtype=np.int64),
    }


class Strings:
    """One string a row, as `pack_strings` stores them."""

    def __init__(self, packed: State) -> None:
        self._bytes, self._bounds = packed["bytes"], packed["bounds"]

    def __getitem__(self, row: int) -> str:
        return self._bytes[self._bounds[row] : self._bounds[row + 1]].tobytes().decode()

    def __len__(self) -> int:
        return len(self._bounds) - 1


class BaseLinker:
    """Safe to share between threads."""

    def __init__(self, state: State) -> None:
        self._index = CatalogueIndex.from_state(state["index"])
        self._state = {**state, "index": self._index.state()}
        self._ids, self._names = Strings(state["ids"]), Strings(state["names"])
        self._brands = KeyTable(state["brands"])

    def link(
        self, mentions: Sequence[str], text: Callable[[], str] = str, most: int = 5
    ) -> list[list[Candidate]]:
        """The `most` likeliest rows of each mention. `text` gives the document, if it is needed."""
        raise NotImplementedError

    def holds(self, mention: str) -> bool:
        """Whether some row has all of a mention, even if that is too little to choose one by."""
        raise NotImplementedError

    def variants(self, mention: str, id: str) -> set[str]:
        """The ids of the product that a mention was linked to, in all its colours and sizes."""
        return {id}

    def ids(self) -> set[str]:
        return {self._ids[row] for row in range(len(self._ids))}

    def products(self) -> dict[str, tuple[str, str]]:
        """The name and the brand, which may be empty, of each id: those of its first row."""
        rows = range(len(self._ids))
        makers = Strings(self._state.get("makers") or pack_strings([""] * len(rows)))
        return {self._ids[row]: (self._names[row], makers[row]) for row in reversed(rows)}

    def urls(self) -> dict[str, str]:
        """The address of each id that has one."""
        urls = Strings(self._state.get("urls") or pack_strings([]))
        return {self._ids[row]: url for row in range(len(urls)) if (url := urls[row])}

    def state(self) -> State:
        return self._state
