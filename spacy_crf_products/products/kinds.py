"""A linear model of a product's kind, from its name and from the words around it."""

import re
from collections.abc import Iterable, Sequence
from itertools import count

import numpy as np

from .._archive import State

REACH = 200
"""Characters on each side of a mention that count as its context."""
NEAR = b"~"
"""It marks the four words on each side."""

_FULL_CONTEXT = 60  # words
_SEPARATORS = bytes(
    c + 32 * (65 <= c <= 90) if chr(c).isalnum() and c < 128 else 32 for c in range(256)
)
_SHAPE = str.maketrans("abcdefghijklmnopqrstuvwxyz0123456789", "a" * 26 + "0" * 10)
_RUNS = re.compile(r"(a{4})a+")


def context_words(text: str) -> list[bytes]:
    return text.encode("utf8", "replace").translate(_SEPARATORS).split()


def around(text: str, start: int, end: int) -> tuple[list[bytes], list[bytes]]:
    """The words before a mention and those after it."""
    return context_words(text[max(start - REACH, 0) : start]), context_words(
        text[end : end + REACH]
    )


def context_features(before: list[bytes], after: list[bytes]) -> set[bytes]:
    return {*before, *after, *[NEAR + word for word in before[-4:] + after[:4]]}


def name_features(words: Sequence[str], pieces: Sequence[str], brand: str) -> set[bytes]:
    """`words` and `pieces` leave out the brand, which is "" if the name shows none."""
    key = "".join(words)
    shape = _RUNS.sub(r"\1", " ".join(words[:3]).translate(_SHAPE))
    features = [f"brand={brand}", f"shape={shape}", *(f"piece={piece}" for piece in pieces)]
    features += [f"first={key[:3]}", f"first={key[:5]}", f"last={key[-3:]}", f"last={key[-5:]}"]
    return set("\n".join(features).encode("utf8", "replace").split(b"\n"))


class KindModel:
    """`weights[feature, kind]` are logits in steps of `scale`. Feature b"" is the bias."""

    def __init__(self, state: State) -> None:
        names = state["features"].encode().split(b"\n")
        self._rows = dict(zip(names, count(1)))
        # Whole numbers, so that a sum does not depend on the order of a set.
        self._steps = np.pad(state["weights"], ((1, 0), (0, 0))).astype(np.float32)
        self._scale = state["scale"]

    def logits(self, features: Iterable[bytes], weight: float = 1) -> np.ndarray:
        rows = list(filter(None, map(self._rows.get, features)))
        return np.add.reduce(self._steps.take(rows, axis=0)) * (self._scale * weight)

    def context_logits(self, features: Iterable[bytes], words: int) -> np.ndarray:
        """The words of a full context repeat each other, so those of a short one weigh more."""
        return self.logits(features, min(max(_FULL_CONTEXT / (words + 1), 1) ** 0.5, 2.5))
