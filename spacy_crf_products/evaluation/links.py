"""Links against gold ids."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .resampling import SAMPLES, Estimate, bootstrap_sums, ratio

SURE = 0.9


class JudgedLink(NamedTuple):
    right: bool
    confidence: float


class LinkScores(NamedTuple):
    """`gold` counts the mentions of products in the catalogue. Sure links are at SURE or more."""

    precision: Estimate
    recall: Estimate
    sure_precision: Estimate
    right: int
    links: int
    sure: int
    gold: int


class LinkEvaluation(NamedTuple):
    """The linker alone, and after the model. `absent` counts gold ids that the catalogue lacks."""

    gold_mentions: LinkScores
    raw_text: LinkScores
    absent: int


def score_links(documents: Iterable[tuple[Sequence[JudgedLink], int]]) -> LinkScores:
    """From each document's links, and its number of gold mentions in the catalogue."""
    rows = []
    for links, gold in documents:
        sure = [link.right for link in links if link.confidence >= SURE]
        rows.append((sum(link.right for link in links), len(links), sum(sure), len(sure), gold))
    table = np.array(rows, np.int64).reshape(-1, 5)
    total, draws = table.sum(axis=0), bootstrap_sums(table, SAMPLES, seed=0)
    precision, recall, sure_precision = (
        Estimate.of(ratio(total[a], total[b]), ratio(draws[:, a], draws[:, b]))
        for a, b in ((0, 1), (0, 4), (2, 3))
    )
    return LinkScores(precision, recall, sure_precision, *total[[0, 1, 3, 4]].tolist())
