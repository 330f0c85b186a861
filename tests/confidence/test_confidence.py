import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_crf_products.confidence.calibration import Calibration, HeldOutScores
from spacy_crf_products.confidence.calibrator import Calibrator
from spacy_crf_products.confidence.selection import pick


def overconfident(n, seed=0):
    """Raw scores whose true log-odds are 0.4 times theirs, less 1."""
    rng = np.random.default_rng(seed)
    x = rng.normal(scale=4, size=n)
    truth = 1 / (1 + np.exp(1 - 0.4 * x))
    return 1 / (1 + np.exp(-x)), rng.random(n) < truth, truth


def test_calibration_finds_the_true_probabilities():
    raw, right, truth = overconfident(20_000)
    assert np.abs(raw - truth).mean() > 0.15
    assert np.abs(Calibrator.fit(raw, right)(raw) - truth).mean() < 0.01


@given(st.lists(st.tuples(st.floats(0, 1), st.booleans()), min_size=1))
def test_any_evidence_gives_a_strictly_increasing_map(pairs):
    calibrator = Calibrator.fit(*map(np.array, zip(*pairs)))
    raw = np.linspace(0.001, 0.999, 200)
    confidence = calibrator(raw)
    assert (np.diff(confidence) > 0).all()
    assert 0 <= confidence[0] < confidence[-1] <= 1
    assert calibrator.inverse(confidence[50]) == pytest.approx(raw[50], rel=1e-3)


def test_thresholds_hold_on_new_data():
    raw, right, _ = overconfident(20_000)
    new_raw, new_right, _ = overconfident(20_000, seed=1)
    exacting = Calibration.fit(HeldOutScores(raw, right, right.sum()), precision=0.8)
    kept = exacting.calibrator(new_raw) >= exacting.threshold
    assert new_right[kept].mean() == pytest.approx(0.8, abs=0.02)

    def f1(kept):
        return 2 * new_right[kept].sum() / (kept.sum() + new_right.sum())

    calibration = Calibration.fit(HeldOutScores(raw, right, right.sum()))
    best = max(f1(new_raw >= cut) for cut in np.linspace(0.01, 0.99, 99))
    assert f1(calibration.calibrator(new_raw) >= calibration.threshold) > best - 0.005


def test_an_unreachable_precision_is_reported():
    with pytest.warns(UserWarning, match="No threshold gave"):
        Calibration.fit(
            HeldOutScores(np.array([0.9, 0.2]), np.array([False, True]), 1), precision=0.9
        )


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(1, 4), st.floats(0, 1))), st.floats(0, 1))
def test_picking_is_greedy_and_a_threshold_only_removes(rows, threshold):
    spans = np.array([(start, start + size) for start, size, _ in rows], int).reshape(-1, 2)
    scores = np.array([score for *_, score in rows])
    wanted, taken = np.zeros(len(rows), bool), set()
    for i in sorted(range(len(rows)), key=lambda i: -scores[i]):
        wanted[i] = taken.isdisjoint(range(*spans[i]))
        taken.update(range(*spans[i]) if wanted[i] else ())
    assert (pick(spans, scores) == wanted).all()
    high = scores >= threshold
    assert (pick(spans[high], scores[high]) == wanted[high]).all()
