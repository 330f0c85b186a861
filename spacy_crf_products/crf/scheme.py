"""Tag schemes: which tags spell a span, and which may follow which."""

from collections.abc import Sequence

import numpy as np

from ..errors import SettingError
from .simd import padded

OUTSIDE = 0
BEGIN, INSIDE, LAST, UNIT = range(4)


class Scheme:
    """The tags of some labels under IOB or BILUO.

    `roles[label]` holds the label's BEGIN, INSIDE, LAST and UNIT tags. Under IOB, LAST is INSIDE
    and UNIT is BEGIN. Tags that open a span come first, so that forbidden moves form whole blocks.
    """

    def __init__(self, name: str, labels: Sequence[str]) -> None:
        if name not in ("iob", "biluo"):
            raise SettingError(f'scheme is "iob" or "biluo", not {name!r}.')
        self.name, self.labels = name, tuple(labels)
        n, k = len(labels), np.arange(len(labels))
        if name == "iob":
            columns = [1 + k, 1 + n + k, 1 + n + k, 1 + k]
        else:
            columns = [1 + k, 1 + 2 * (n + k), 2 + 2 * (n + k), 1 + n + k]
        self.roles = np.stack(columns, axis=1).astype(np.int64)
        self.n_tags = 1 + n * (2 if name == "iob" else 4)
        self.width = padded(self.n_tags)

        self.tags = ["O"] * self.n_tags
        for label, tags in zip(labels, self.roles.tolist()):
            for letter, tag in reversed(list(zip("BILU", tags))):
                self.tags[tag] = f"{letter}-{label}"

        self.first, self.last = np.zeros((2, self.n_tags), bool)
        self.first[[OUTSIDE, *self.roles[:, BEGIN], *self.roles[:, UNIT]]] = True
        self.last[[OUTSIDE, *self.roles[:, LAST], *self.roles[:, UNIT]]] = True
        self.legal = np.outer(self.last, self.first)
        for source in (BEGIN, INSIDE):
            for target in (INSIDE, LAST):
                self.legal[self.roles[:, source], self.roles[:, target]] = True

    @property
    def free(self) -> int:
        """The row of `masks()` that allows every tag. Row i below it allows tag i alone."""
        return self.n_tags

    def masks(self, extra: np.ndarray | None = None) -> np.ndarray:
        """The table of masks, as scores to add, followed by any `extra[row, tag]` ones."""
        rows = [np.where(np.eye(self.n_tags, dtype=bool), 0, -np.inf), np.zeros((1, self.n_tags))]
        table = np.concatenate(rows if extra is None else [*rows, extra])
        masks = np.full((len(table), self.width), -np.inf, np.float32)
        masks[:, : self.n_tags] = table
        return masks

    def write(self, tags: np.ndarray, spans: np.ndarray) -> None:
        """Spell `spans[n, (start, end, label)]` into a tag per token."""
        start, end, label = spans.T
        tags[ranges(start, end)] = np.repeat(self.roles[label, INSIDE], end - start)
        tags[end - 1] = self.roles[label, LAST]
        tags[start] = self.roles[label, np.where(end - start == 1, UNIT, BEGIN)]

    def read(self, tags: np.ndarray) -> np.ndarray:
        """The `[n, (start, end, label)]` spans of legal paths laid end to end."""
        label_of = np.zeros(self.n_tags, np.int64)
        label_of[self.roles] = np.arange(len(self.labels))[:, None]
        breaks = np.append(np.flatnonzero(self.first[tags]), len(tags))
        opens = np.flatnonzero(tags[breaks[:-1]] != OUTSIDE)
        start = breaks[opens]
        return np.stack([start, breaks[opens + 1], label_of[tags[start]]], axis=1)


def ranges(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """`arange(start[i], end[i])` for each i, joined."""
    sizes = end - start
    return np.arange(sizes.sum()) + np.repeat(end - np.cumsum(sizes), sizes)
