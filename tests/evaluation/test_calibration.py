"""The calibration figures, against hand sums, a plain simulation and the paper's references."""

import numpy as np
import pytest

from spacy_crf_products.errors import SettingError
from spacy_crf_products.evaluation import ScoredText, measure_calibration


def outcomes(pairs, missed=0):
    """One record for each (confidence, is right) pair."""
    span = (0, 1, "A")
    found = [ScoredText.of("x", [span] * bool(right), [(*span, float(c))]) for c, right in pairs]
    return found + [ScoredText.of("x", [span])] * missed


def test_a_worked_example():
    pairs = [(0.3, i < 5) for i in range(10)] + [(1.0, i < 16) for i in range(20)] + [(0.6, 0)] * 9
    result = measure_calibration(outcomes(pairs))
    # The nine spans at 0.6 are too few for the RMSE, which compares with the bins' centres.
    assert result.rmse.value == pytest.approx(np.sqrt(((0.5 - 0.35) ** 2 + (0.8 - 0.95) ** 2) / 2))
    assert result.ece.value == pytest.approx((2 + 4 + 5.4) / 39)
    assert result.brier == pytest.approx((5 * 0.49 + 5 * 0.09 + 4 + 9 * 0.36) / 39)
    assert [(b.low, b.size) for b in result.bins] == [(0.3, 10), (0.6, 9), (0.9, 20)]


def test_references_are_the_papers_for_its_counts():
    # Kuppevelt's table 7.4, CPROD1: 41 of 73 spans right, 211 gold.
    result = measure_calibration(outcomes([(i / 73, i % 73 < 41) for i in range(73)], missed=170))
    assert result.average_precision[1:] == pytest.approx((0.194, 0.109, 0.071), abs=0.001)
    assert result.average_precision.value == pytest.approx(result.average_precision.worst)


def test_noise_is_what_calibrated_scores_give():
    rng = np.random.default_rng(0)
    confidence = rng.beta(4, 1, 400)
    bins, errors = (confidence * 10).astype(int), []
    full = np.bincount(bins) >= 10
    for _ in range(2000):
        right = rng.random(400) < confidence
        precision = np.bincount(bins, right)[full] / np.bincount(bins)[full]
        rmse = np.sqrt(np.mean((precision - (np.flatnonzero(full) + 0.5) / 10) ** 2))
        errors.append((rmse, np.abs(np.bincount(bins, right - confidence)).sum() / 400))
    result = measure_calibration(outcomes(zip(confidence, rng.random(400) < confidence**3)))
    assert (result.rmse.noise, result.ece.noise) == pytest.approx(np.mean(errors, axis=0), rel=0.05)
    assert result.ece.value > result.ece.noise_high > result.ece.noise


def test_few_or_no_scores():
    assert measure_calibration([ScoredText.of("x", [], [(0, 1, "A")])]) is None
    result = measure_calibration(outcomes([(0.0, False)]))
    assert (result.rmse, result.ece.value, result.average_precision.value) == (None, 0, 0)


def test_bin_width():
    records = outcomes([(0.5, True)] * 1000)
    assert [measure_calibration(r).bin_width for r in (records, records[1:])] == [0.05, 0.1]
    with pytest.raises(SettingError, match="must divide 1"):
        measure_calibration(records, bin_width=0.3)
