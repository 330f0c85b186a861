"""Word vectors made small: their main directions, and clusters of several sizes."""

from typing import NamedTuple

import numpy as np

from ..._archive import State

CLUSTERS = {"coarse": 50, "middle": 250, "fine": 1000}
_ROUNDS = 8
_BLOCK = 4096  # rows of a matrix product


def unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-12)


def nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    blocks = np.split(points, range(_BLOCK, len(points), _BLOCK))
    return np.concatenate([(block @ centres.T).argmax(axis=1) for block in blocks])


def k_means(points: np.ndarray, most: int) -> np.ndarray:
    """The centres of spherical k-means, for points of length 1."""
    centres = points[np.random.default_rng(0).permutation(len(points))[:most]]
    for _ in range(_ROUNDS):
        sums = 1e-6 * centres
        np.add.at(sums, nearest(points, centres), points)
        centres = unit(sums)
    return centres


class Projection(NamedTuple):
    mean: np.ndarray  # float32[width]
    axes: np.ndarray  # float32[width, dimensions], 0 past the width
    centres: np.ndarray  # float32[fine clusters, dimensions]
    groups: np.ndarray  # int64[fine clusters, CLUSTERS]: each one's cluster at each size

    @classmethod
    def fit(cls, sample: np.ndarray, dimensions: int) -> "Projection":
        """Principal components of the vectors' directions."""
        points = unit(sample.astype(np.float32))
        mean = points.mean(axis=0)
        points -= mean
        main = np.linalg.eigh((points.T @ points).astype(float))[1][:, ::-1][:, :dimensions]
        axes = np.zeros((len(mean), dimensions), np.float32)
        axes[:, : main.shape[1]] = main
        *larger, finest = CLUSTERS.values()
        centres = k_means(unit(points @ axes), min(finest, len(points) // 5 + 1))
        groups = [nearest(centres, k_means(centres, size)) for size in larger]
        return cls(mean, axes, centres, np.column_stack([*groups, np.arange(len(centres))]))

    def __call__(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Reduced vectors of length 1, and their fine clusters."""
        points = unit((unit(vectors.astype(np.float32)) - self.mean) @ self.axes)
        return points, nearest(points, self.centres)

    def state(self) -> State:
        return self._asdict()
