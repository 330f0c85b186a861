"""Brown clustering: word classes that make a class bigram model likely, and a tree over them.

With N[c, d] the count of class c before class d, n[c] the count of class c, and f(x) = x log x,
the log-likelihood is, up to a constant,

    sum over c, d of f(N[c, d])  -  2 * sum over c of f(n[c]).

The exchange algorithm (Martin, Liermann and Ney, 1998) moves one word at a time to its best class.
The classes are then merged in pairs, least loss first (Brown and others, 1992).
"""

import numpy as np

from ..._jit import inline, kernel, leaf_kernel

_SWEEPS = 12
_SETTLED = 0.005  # the share of words that may still move when the sweeps stop
_TABULATED = 1 << 16


@inline
def _f(table: np.ndarray, x: int) -> float:
    return table[x] if x < _TABULATED else x * np.log(x)


@inline
def _pooled(table: np.ndarray, x: int, y: int) -> float:
    """What is gained by adding two counts up."""
    return _f(table, x + y) - _f(table, x) - _f(table, y)


@inline
def _shift(grid: np.ndarray, near: np.ndarray, loops: int, own: int, sign: int) -> None:
    """Add a word's pairs to class `own`, or take them away."""
    for side in range(2):
        for c in range(near.shape[1]):
            if near[side, c]:
                grid[side, c, own] += sign * near[side, c]
                grid[1 - side, own, c] += sign * near[side, c]
        grid[side, own, own] += sign * loops


@leaf_kernel
def _sweep(
    starts: np.ndarray,
    links: np.ndarray,
    table: np.ndarray,
    classes: np.ndarray,
    grid: np.ndarray,
    sizes: np.ndarray,
    near: np.ndarray,
    gains: np.ndarray,
) -> int:
    """Move each word to its best class, emptying none. Returns how many moved.

    Word w has rows `starts[w]` to `starts[w + 1]` of links[n, (side, other word, count)], where
    side 0 means that the other word comes first. grid[0] is N, grid[1] its transpose, `sizes` n.
    near[2, classes] and gains[classes] are scratch space.
    """
    moved, n_classes = 0, len(sizes)
    for word in range(len(classes)):
        for c in range(n_classes):
            near[0, c] = near[1, c] = 0
        total = loops = 0
        for i in range(starts[word], starts[word + 1]):
            side, other, times = links[i, 0], links[i, 1], links[i, 2]
            total += times * side
            if other == word:
                loops += times * side
            else:
                near[side, classes[other]] += times
        best = own = classes[word]
        if sizes[own] == total:
            continue
        _shift(grid, near, loops, own, -1)
        sizes[own] -= total
        for c in range(n_classes):
            same, before, after = grid[0, c, c], near[0, c], near[1, c]
            gains[c] = -2 * (_f(table, sizes[c] + total) - _f(table, sizes[c]))
            # The loop below treats N[c, c] as two cells; this puts that right.
            gains[c] += _f(table, same + before + after + loops) + _f(table, same)
            gains[c] -= _f(table, same + before) + _f(table, same + after)
        for side in range(2):
            for d in range(n_classes):
                times = near[side, d]
                if times:
                    for c in range(n_classes):
                        gains[c] += _f(table, grid[side, d, c] + times) - _f(
                            table, grid[side, d, c]
                        )
        for c in range(n_classes):
            if gains[c] > gains[best] + 1e-6:
                best = c
        _shift(grid, near, loops, best, 1)
        sizes[best] += total
        classes[word] = best
        moved += best != own
    return moved


@inline
def _through(grid: np.ndarray, table: np.ndarray, a: int, b: int, c: int) -> float:
    """The gain of merging a and b, in the cells that they share with a third class."""
    return _pooled(table, grid[a, c], grid[b, c]) + _pooled(table, grid[c, a], grid[c, b])


@leaf_kernel
def _count_third(
    grid: np.ndarray, table: np.ndarray, alive: np.ndarray, c: int, sign: int, outer: np.ndarray
) -> None:
    for a in alive:
        for b in alive:
            if a < b and a != c and b != c:
                outer[a, b] += sign * _through(grid, table, a, b, c)


@kernel
def _merge_all(grid: np.ndarray, sizes: np.ndarray, table: np.ndarray) -> np.ndarray:
    """The merges in order, as [classes - 1, (a, b)]: b joins a. Uses up N and n.

    outer[a, b] is the sum of `_through` over all third classes, kept current in O(1) a merge.
    """
    alive: np.ndarray = np.arange(len(sizes))
    outer = np.zeros(grid.shape)
    merges = np.empty((len(sizes) - 1, 2), np.int64)
    for c in alive:
        _count_third(grid, table, alive, c, 1, outer)
    for step in range(len(merges)):
        most, kept, gone = -np.inf, 0, 0
        for a in alive:
            for b in alive:
                if a < b:
                    aa, ab, ba, bb = grid[a, a], grid[a, b], grid[b, a], grid[b, b]
                    gain = outer[a, b] - 2 * _pooled(table, sizes[a], sizes[b])
                    gain += _pooled(table, aa, ab) + _pooled(table, ba, bb)
                    gain += _pooled(table, aa + ab, ba + bb)
                    if gain > most:
                        most, kept, gone = gain, a, b
        merges[step, 0], merges[step, 1] = kept, gone
        _count_third(grid, table, alive, kept, -1, outer)
        _count_third(grid, table, alive, gone, -1, outer)
        for c in alive:
            grid[kept, c] += grid[gone, c]
        for c in alive:
            grid[c, kept] += grid[c, gone]
        sizes[kept] += sizes[gone]
        alive = alive[alive != gone]
        _count_third(grid, table, alive, kept, 1, outer)
        for a in alive:
            total = 0.0
            for c in alive:
                if c != a and c != kept:
                    total += _through(grid, table, a, kept, c)
            outer[min(a, kept), max(a, kept)] = total
    return merges


def _table() -> np.ndarray:
    x = np.arange(_TABULATED)
    return x * np.log(x.clip(1))


def _class_counts(pairs: np.ndarray, classes: np.ndarray) -> np.ndarray:
    grid = np.zeros((classes.max() + 1,) * 2, np.int64)
    np.add.at(grid, (classes[pairs[:, 0]], classes[pairs[:, 1]]), pairs[:, 2])
    return grid


def exchange(pairs: np.ndarray, n_classes: int, sweeps: int = _SWEEPS) -> np.ndarray:
    """Each word's class, from int64[n, (word, next word, count)] of a cyclic text.

    Words are numbered by falling frequency. The commonest start in classes of their own.
    """
    n_words = int(pairs[:, 0].max()) + 1
    classes = np.minimum(np.arange(n_words), n_classes - 1)
    owners, sides = pairs[:, 1::-1].T.ravel(), np.repeat([0, 1], len(pairs))
    links = np.stack([sides, pairs[:, :2].T.ravel(), np.tile(pairs[:, 2], 2)], 1)
    links, starts = links[np.argsort(owners)], np.append(0, np.bincount(owners).cumsum())
    counts = _class_counts(pairs, classes)
    grid, sizes, table = np.ascontiguousarray([counts, counts.T]), counts.sum(axis=1), _table()
    scratch = np.zeros((2, len(sizes)), np.int64), np.zeros(len(sizes))
    for _ in range(sweeps):
        if _sweep(starts, links, table, classes, grid, sizes, *scratch) <= _SETTLED * n_words:
            break
    return classes


def class_paths(pairs: np.ndarray, classes: np.ndarray) -> list[str]:
    """Each class's way down the tree, in 0s and 1s."""
    grid = _class_counts(pairs, classes)
    paths = [""] * len(grid)
    for kept, gone in _merge_all(grid, grid.sum(axis=1), _table())[::-1].tolist():
        paths[kept], paths[gone] = paths[kept] + "0", paths[kept] + "1"
    return paths
