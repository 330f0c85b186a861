"""Samples encoded once, to be fitted and scored many times."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ...confidence.calibration import HeldOutScores
from ...crf.encoded import Encoded
from ...crf.scheme import OUTSIDE, Scheme, ranges
from ...features.batch import Batch
from ...features.encoder import Encoder, in_batches
from ..samples import Sample

_BATCH_TOKENS = 100_000


def gold_rows(batch: Batch, samples: Sequence[Sample], scheme: Scheme) -> np.ndarray:
    """int32[rows]: each row's tag, or `scheme.free` where it is unknown.

    A mention whose label the scheme lacks is outside; one that crosses a split is unknown.
    """
    unknown = batch.per_row(np.concatenate([sample.unknown for sample in samples]))
    gold = np.where(unknown, scheme.free, OUTSIDE).astype(np.int32)
    number = {label: i for i, label in enumerate(scheme.labels)}
    listed = [
        (i, start, end, number[label])
        for i, sample in enumerate(samples)
        for start, end, label in sample.mentions
        if label in number
    ]
    spans, whole = batch.to_rows(np.array(listed, np.int64).reshape(-1, 4))
    gold[ranges(*spans[~whole, :2].T)] = scheme.free
    gold[batch.padding] = OUTSIDE
    scheme.write(gold, spans[whole])
    if not whole.all():
        texts = [repr(samples[i].doc[a:b].text) for i, a, b, _ in np.array(listed)[~whole].tolist()]
        warnings.warn(
            f"{len(texts)} labelled mentions are all white space or cross a split between "
            f"sequences, so their tokens are treated as unknown: {'; '.join(texts)}",
            stacklevel=2,
        )
    return gold


def shown(labels: Sequence[str], hidden: Collection[str]) -> np.ndarray:
    return np.array([label not in hidden for label in labels], bool)


def judge(
    spans: np.ndarray,
    raw: np.ndarray,
    gold: np.ndarray,
    scheme: Scheme,
    hidden: Collection[str] = (),
) -> HeldOutScores:
    """Hold proposed spans against `gold_rows`. Those that touch an unknown row do not count, and
    nor do `hidden` labels.
    """
    unknown, counted = gold >= scheme.n_tags, shown(scheme.labels, hidden)
    wanted = scheme.read(np.where(unknown, OUTSIDE, gold))
    expected = np.full((len(gold), 2), -1)
    expected[wanted[:, 0]] = wanted[:, 1:]
    before = np.append(0, np.cumsum(unknown))
    known = (before[spans[:, 1]] == before[spans[:, 0]]) & counted[spans[:, 2]]
    right = (expected[spans[:, 0]] == spans[:, 1:]).all(axis=1)
    return HeldOutScores(raw[known], right[known], int(counted[wanted[:, 2]].sum()))


@dataclass(frozen=True)
class Dataset:
    encoded: Encoded
    gold: np.ndarray  # int32[rows], as `gold_rows`
    positions: np.ndarray  # int64[rows]: the token's index in its Doc
    owners: np.ndarray  # int64[sequences]: the sample that each comes from
    importance: np.ndarray  # float64[sequences]

    @classmethod
    def encode(cls, encoder: Encoder, samples: Sequence[Sample], scheme: Scheme) -> "Dataset":
        """`encoder` must keep its word types: no `fold`."""
        pieces, done, rows = [], 0, 0
        for docs in in_batches((sample.doc for sample in samples), _BATCH_TOKENS):
            batch, last, _ = encoder.encode(docs)
            owner = np.searchsorted(batch.tokens.starts, batch.sources, side="right") - 1
            pieces.append(
                (
                    last.bounds + rows,
                    *(last.types, last.token_ids, last.token_values, last.edge_ids),
                    gold_rows(batch, samples[done : done + len(docs)], scheme),
                    batch.sources - batch.tokens.starts[owner],
                    owner[batch.bounds[:, 0]] + done,
                )
            )
            done, rows = done + len(docs), rows + len(batch)
        bounds, types, *columns, gold, positions, owners = map(np.concatenate, zip(*pieces))
        encoded = Encoded(last.windows, bounds, types, last.word_ids, last.word_values, *columns)
        importance = np.array([sample.weight for sample in samples], float)[owners]
        return cls(encoded, gold, positions, owners, importance)

    def select(self, chosen: np.ndarray) -> "Dataset":
        """The samples that bool `chosen[samples]` marks."""
        sequences = np.flatnonzero(chosen[self.owners])
        encoded, rows = self.encoded.select(sequences)
        return Dataset(
            encoded,
            self.gold[rows],
            self.positions[rows],
            self.owners[sequences],
            self.importance[sequences],
        )
