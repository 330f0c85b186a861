"""The scoring kernels against a loop over every weight, at sizes that cross their tiles."""

import numpy as np
import pytest

from spacy_crf_products.crf.layout import make_layout
from spacy_crf_products.crf.scoring import add_gradients, add_scores

FEATURES, WIDTH = 30, 16


@pytest.mark.parametrize(("rows", "columns", "numbers"), [(1, 0, 0), (150, 7, 3), (3, 600, 1)])
def test_scores_and_gradients(rows, columns, numbers):
    rng = np.random.default_rng(rows)
    owners, places = np.nonzero(rng.random((FEATURES, 3 * WIDTH)) < 0.2)
    layout = make_layout(owners, places - WIDTH, FEATURES)
    weights = rng.normal(size=len(places)).astype(np.float32)
    ids = rng.integers(-1, FEATURES, (rows, columns), np.int32)
    value_ids = np.array([5, -1, 9][:numbers], np.int32)
    values = (rng.normal(size=(rows, numbers)) * (rng.random((rows, 1)) < 0.7)).astype(np.float32)

    effect = np.zeros((rows * WIDTH, len(weights)))  # of each weight on each score
    for row in range(rows):
        for feature, value in [*((i, 1) for i in ids[row]), *zip(value_ids, values[row])]:
            for k in np.flatnonzero(owners == feature) if feature > 0 else ():
                if 0 <= (at := row * WIDTH + layout.places[k]) < len(effect):
                    effect[at, k] += value

    scores = np.zeros((rows, WIDTH), np.float32)
    add_scores(layout, layout.spread(weights), ids, value_ids, values, 0, scores)
    assert scores.ravel() == pytest.approx(effect @ weights, abs=1e-3)
    d_scores = rng.normal(size=scores.shape).astype(np.float32)
    d_blocks = np.zeros(layout.spread(weights).shape)
    add_gradients(layout, d_blocks, ids, value_ids, values, 0, d_scores)
    assert d_blocks.ravel()[layout.lanes] == pytest.approx(d_scores.ravel() @ effect, abs=1e-3)
