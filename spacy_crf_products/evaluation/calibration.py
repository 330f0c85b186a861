"""How well confidence predicts precision, and how well it ranks right spans above wrong ones."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..errors import SettingError
from ..metrics import precision_recall_curve
from .records import ScoredText, keys

MIN_BIN_SIZE = 10  # smaller bins stay out of the RMSE, as in the paper
_ECE_BINS = 10
_FINE_BINS_FROM = 1000  # entities
_SIMULATIONS = 1000


class Bin(NamedTuple):
    """The entities with a confidence from `low` up to `high`: their mean, and the share right."""

    low: float
    high: float
    size: int
    confidence: float
    precision: float


class CalibrationError(NamedTuple):
    """A measured error, beside what perfectly calibrated scores would give on as few entities.

    `noise` is the mean and `noise_high` the 95th percentile, when each entity is right with
    exactly the probability that it was given.
    """

    value: float
    noise: float
    noise_high: float

    def __str__(self) -> str:
        return f"{self.value:.3f} (noise alone {self.noise:.3f}, 95% below {self.noise_high:.3f})"


class AveragePrecision(NamedTuple):
    """The area under the precision-recall curve, and under those of three other rankings."""

    value: float
    ideal: float
    constant: float
    worst: float

    def __str__(self) -> str:
        return (
            f"{self.value:.3f} (ideal {self.ideal:.3f}, constant {self.constant:.3f}, "
            f"worst {self.worst:.3f})"
        )


class Reliability(NamedTuple):
    """Figures over the emitted entities with a confidence. `rmse` is None if no bin is full."""

    entities: int
    bin_width: float
    rmse: CalibrationError | None
    ece: CalibrationError
    brier: float
    average_precision: AveragePrecision
    bins: list[Bin]


def measure_calibration(
    records: Iterable[ScoredText], *, bin_width: float | None = None, seed: int = 0
) -> Reliability | None:
    """None when no emitted entity has a confidence.

    The RMSE's bins are 0.05 wide from 1,000 entities and 0.1 below, unless `bin_width` is given.
    """
    outcomes, n_gold = [], 0
    for record in records:
        gold = set(keys(record.gold))
        n_gold += len(gold)
        outcomes += [
            (m.confidence, m.key in gold) for m in record.predicted if m.confidence is not None
        ]
    if not outcomes:
        return None
    confidence, right = np.array(outcomes, dtype=float).T
    if bin_width is None:
        bin_width = 0.05 if len(right) >= _FINE_BINS_FROM else 0.1
    if not 0.001 <= bin_width <= 1 or abs(round(1 / bin_width) * bin_width - 1) > 1e-6:
        raise SettingError(f"The bin width must divide 1, as 0.05 and 0.1 do, not {bin_width}.")
    n_bins, rng = round(1 / bin_width), np.random.default_rng(seed)

    # RMSE = sqrt(mean over full bins of (precision - the bin's centre)^2)
    size, mass, hits = _bin(confidence, right, n_bins, rng)
    full, rmse = size >= MIN_BIN_SIZE, None
    if full.any():
        gaps = hits[:, full] / size[full] - (np.flatnonzero(full) + 0.5) / n_bins
        rmse = _beside_noise(np.sqrt(np.mean(gaps**2, axis=1)))
    bins = [
        Bin(i / n_bins, (i + 1) / n_bins, n, float(mass[i] / n), float(hits[0, i] / n))
        for i, n in enumerate(size.tolist())
        if n
    ]

    # ECE = sum over bins of |right entities - summed confidence| / entities
    _, mass, hits = _bin(confidence, right, _ECE_BINS, rng)
    return Reliability(
        entities=len(right),
        bin_width=bin_width,
        rmse=rmse,
        ece=_beside_noise(np.abs(hits - mass).sum(axis=1) / len(right)),
        brier=float(np.mean((confidence - right) ** 2)),
        average_precision=_average_precision(confidence, right, n_gold),
        bins=bins,
    )


def _bin(
    confidence: np.ndarray, right: np.ndarray, n_bins: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Entities `[bin]`, summed confidence `[bin]` and right entities `[1 + simulation, bin]`.

    Row 0 of the last is what was seen. The simulations draw one binomial for each fiftieth of
    a bin, so that they cost the same for any number of entities.
    """
    slices = 50
    fine = np.minimum((confidence * (n_bins * slices) + 1e-7).astype(int), n_bins * slices - 1)
    size, mass, hits = (
        np.bincount(fine, weights, n_bins * slices).reshape(n_bins, slices)
        for weights in (None, confidence, right)
    )
    chance = np.clip(mass / np.maximum(size, 1), 0, 1)
    drawn = [rng.binomial(n, p, (_SIMULATIONS, slices)).sum(axis=1) for n, p in zip(size, chance)]
    return size.sum(axis=1), mass.sum(axis=1), np.vstack([hits.sum(axis=1), np.transpose(drawn)])


def _beside_noise(errors: np.ndarray) -> CalibrationError:
    noise = errors[1:]
    return CalibrationError(float(errors[0]), float(noise.mean()), float(np.percentile(noise, 95)))


def _average_precision(confidence: np.ndarray, right: np.ndarray, n_gold: int) -> AveragePrecision:
    wrong_first = np.argsort(np.argsort(-right, kind="stable")).astype(float)
    rankings = confidence, right, np.zeros(len(right)), wrong_first
    return AveragePrecision(
        *(precision_recall_curve(ranking, right, n_gold).average_precision for ranking in rankings)
    )
