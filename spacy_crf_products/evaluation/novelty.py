"""Scores apart for the names that training showed and those that it did not."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..metrics import count_matches
from .records import ScoredSpan, ScoredText
from .resampling import SAMPLES
from .scores import Scores, score_table


def score_seen_and_unseen(
    records: Sequence[ScoredText],
    training: Iterable[ScoredText],
    *,
    samples: int = SAMPLES,
    seed: int = 0,
) -> dict[str, Scores]:
    """Split gold and predicted spans alike into "seen" and "unseen", by their text.

    A span is seen when a gold span of `training`, under any label, has the same text but for
    case and spacing.
    """
    known = {_name(record, mention) for record in training for mention in record.gold}
    tables = np.zeros((2, len(records), 3))
    for row, record in enumerate(records):
        for table, seen in zip(tables, (True, False)):
            predicted, gold = (
                [mention.key for mention in mentions if (_name(record, mention) in known) == seen]
                for mentions in (record.predicted, record.gold)
            )
            table[row] = count_matches(predicted, gold)
    return {
        group: score_table(table, samples=samples, seed=seed)
        for group, table in zip(("seen", "unseen"), tables)
    }


def _name(record: ScoredText, mention: ScoredSpan) -> str:
    return "".join(record.text[mention.start : mention.end].casefold().split())
