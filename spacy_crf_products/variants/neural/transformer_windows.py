"""How runs of word pieces are cut into windows for a transformer, and the windows batched."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple


class Window(NamedTuple):
    """It reads pieces `start` to `end`, and answers for those from `first` to `stop`."""

    start: int
    first: int
    stop: int
    end: int


def windows_of(lo: int, hi: int, size: int) -> list[Window]:
    """Even windows of up to `size` pieces. An eighth of that on each side is only context."""
    if hi - lo <= size:
        return [Window(lo, lo, hi, hi)] if hi > lo else []
    margin = size // 8
    count = -((lo - hi) // (size - 2 * margin))
    cuts = [lo + (hi - lo) * i // count for i in range(count + 1)]
    return [Window(max(a - margin, lo), a, b, min(b + margin, hi)) for a, b in pairwise(cuts)]


def of_like_length(lengths: Sequence[int], most: int) -> Iterator[list[int]]:
    """The indices of the lengths above 0, in groups that have little padding, and that with it
    come to `most` at most. A longer item is a group of its own.
    """
    group: list[int] = []
    total = 0
    for length, i in sorted((length, i) for i, length in enumerate(lengths) if length):
        padded = length * (len(group) + 1)
        if group and (padded > most or padded > total + length + most // 16):
            yield group
            group, total = [], 0
        group.append(i)
        total += length
    if group:
        yield group
