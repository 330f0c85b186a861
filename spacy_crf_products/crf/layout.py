"""Which (feature, place) pairs have a weight, and where kernels find it.

A node feature's place is `d * width + tag`, for the row d after its anchor. An edge feature's is
`previous tag * width + tag`. Feature 0 holds the plain transitions. For the kernels, weights are
spread into blocks of `LANES` neighbouring places, so a feature adds its scores a vector at a time.
"""

from typing import NamedTuple

import numpy as np

from .._jit import aligned, kernel, loading_kernel
from .encoded import Encoded
from .scheme import Scheme, ranges
from .simd import LANES


@loading_kernel
def _scatter(weights: np.ndarray, lanes: np.ndarray, flat: np.ndarray) -> None:
    for k in range(len(lanes)):
        flat[np.uint64(lanes[k])] = weights[k]


class Layout(NamedTuple):
    starts: np.ndarray  # int64[features + 1]: feature f has weights starts[f] to starts[f + 1]
    places: np.ndarray  # int32[weights], rising within a feature
    lanes: np.ndarray  # int64[weights]: each weight's index in the flat blocks
    block_starts: np.ndarray  # int32[features + 1]
    block_places: np.ndarray  # int32[blocks]

    @property
    def features(self) -> np.ndarray:
        """The feature of each weight."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def spread(self, weights: np.ndarray) -> np.ndarray:
        """float32[blocks, LANES], 0 in the lanes that are no weight."""
        blocks = aligned((len(self.block_places), LANES), np.float32)
        _scatter(np.ascontiguousarray(weights, np.float32), self.lanes, blocks.ravel())
        return blocks


def make_layout(features: np.ndarray, places: np.ndarray, n_features: int) -> Layout:
    """From distinct pairs, sorted by feature and then by place."""
    block_places = places & -LANES
    opens = np.ones(len(places), bool)
    opens[1:] = (features[1:] != features[:-1]) | (block_places[1:] != block_places[:-1])
    opened = np.append(0, np.cumsum(opens))
    starts = np.append(0, np.cumsum(np.bincount(features, minlength=n_features)))
    return Layout(
        starts.astype(np.int64),
        places.astype(np.int32),
        ((opened[1:] - 1) * LANES + (places & (LANES - 1))).astype(np.int64),
        opened[starts].astype(np.int32),
        block_places[opens].astype(np.int32),
    )


@kernel
def _mark_seen(
    ids: np.ndarray,
    id_rows: np.ndarray,
    masks: np.ndarray,
    tags: np.ndarray,
    seen: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Set bit `tag` of `seen[feature, reach + d]` when row + d has that tag (-1: none known)."""
    window = seen.shape[1]
    for row in range(len(tags)):
        for column in range(ids.shape[1]):
            feature = ids[id_rows[row], column]
            if feature <= 0:
                continue
            counts[feature] += 1
            for w in range(window):
                target = row + w - window // 2
                if masks[column] >> w & 1 and 0 <= target < len(tags) and tags[target] >= 0:
                    seen[feature, w, tags[target] // LANES] |= 1 << tags[target] % LANES


def _edge_pairs(
    encoded: Encoded, tags: np.ndarray, scheme: Scheme, all_pairs: bool, min_count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Every legal transition, and the edge features' pairs."""
    source, target = np.nonzero(scheme.legal)
    legal = source * scheme.width + target
    rows = 1 + np.flatnonzero((tags[:-1] >= 0) & (tags[1:] >= 0))
    rows = rows[~np.isin(rows, encoded.bounds[:, 0])] if encoded.edge_ids.size else rows[:0]
    ids = encoded.edge_ids[rows].astype(np.int64)
    found, counts = np.unique(ids[ids > 0], return_counts=True)
    found, size = found[counts >= min_count], scheme.width**2
    if all_pairs:
        keys = (found[:, None] * size + legal).ravel()
    else:
        moves = tags[rows - 1].astype(np.int64) * scheme.width + tags[rows]
        keys = np.unique((ids * size + moves[:, None])[np.isin(ids, found)])
    return np.divmod(np.append(legal, keys), size)


def observed_layout(
    encoded: Encoded,
    gold: np.ndarray,
    scheme: Scheme,
    n_features: int,
    *,
    all_pairs: bool = False,
    min_count: int = 1,
) -> Layout:
    """The pairs that the known tags of `gold` show, of features seen `min_count` times or more.

    With `all_pairs`, a feature gets every tag. A real-valued feature always does.
    """
    windows, reach = encoded.windows, encoded.windows.reach
    tags = np.full(len(gold), -1, np.int32)
    tokens = ranges(*encoded.bounds.T)
    tags[tokens] = np.where(gold[tokens] < scheme.n_tags, gold[tokens], -1)
    seen = np.zeros((n_features, 2 * reach + 1, scheme.width // LANES), np.uint8)
    counts, own_rows = np.zeros(n_features, np.int64), np.arange(len(gold), dtype=np.int32)
    _mark_seen(encoded.word_ids, encoded.types, windows.word_masks, tags, seen, counts)
    _mark_seen(encoded.token_ids, own_rows, windows.token_masks, tags, seen, counts)
    seen[counts < min_count] = 0

    every_tag = np.packbits(np.arange(scheme.width) < scheme.n_tags, bitorder="little")
    if all_pairs:
        seen[seen.any(axis=2)] = every_tag
    for ids, masks in (
        (windows.word_value_ids, windows.word_masks[encoded.word_ids.shape[1] :]),
        (windows.token_value_ids, windows.token_masks[encoded.token_ids.shape[1] :]),
    ):
        scored = (masks[:, None] >> np.arange(2 * reach + 1) & 1).astype(np.uint8)
        seen[ids] = scored[:, :, None] * every_tag

    blocks = np.flatnonzero(seen)
    bits = np.flatnonzero(np.unpackbits(seen.ravel()[blocks], bitorder="little"))
    features, places = np.divmod(blocks[bits // LANES] * LANES + bits % LANES, seen[0].size * LANES)
    edge_features, edge_places = _edge_pairs(encoded, tags, scheme, all_pairs, min_count)
    features = np.append(edge_features, features)
    order = np.argsort(features, kind="stable")
    places = np.append(edge_places, places - reach * scheme.width)
    return make_layout(features[order], places[order], n_features)
