"""Scoring token patterns in groups gives what summing each row's weights gives."""

import random

import numpy as np
import pytest

from spacy_crf_products.crf.layout import make_layout
from spacy_crf_products.features.groups import add_group_scores, group
from spacy_crf_products.features.program import Program
from spacy_crf_products.features.templates import Atom, Template
from spacy_crf_products.lexicon.keytable import KeyTable
from spacy_crf_products.text.words import intern

SLOTS = {"a": [0], "b": [1], "rare": [2], "bag": [3, 4]}
TEXTS = [None, *map(str, range(40))]
WIDTH, REACH = 8, 2


def random_pattern(rng):
    offsets = [0, *sorted(rng.choices(range(3), k=rng.randrange(3)))]
    tests = [("", "")] * 6 + [("==", "1"), ("!=", "2"), ("==", "")]
    return Template(tuple(Atom(o, rng.choice(list(SLOTS)), *rng.choice(tests)) for o in offsets))


@pytest.mark.parametrize(("seed", "rows"), [*enumerate([1, 5, 40, 300, 1024, 1025, 2500] * 2)])
def test_equals_a_plain_sum(seed, rows):
    rng, numbers = random.Random(seed), np.random.default_rng(seed)
    patterns = list(dict.fromkeys(random_pattern(rng) for _ in range(25)))
    shifts = {
        p: set(rng.sample(range(-REACH, REACH + 1 - p.atoms[-1].offset), 2)) for p in patterns
    }
    program, size = Program(patterns, SLOTS), rows + REACH  # the last rows are padding
    codes = np.minimum(numbers.geometric([[0.2], [0.5], [0.9], [0.4], [0.6]], (5, size)) - 1, 40)
    columns = intern(TEXTS)[codes]
    keys = program.keys(columns)

    index, weights, wanted = KeyTable(np.zeros(1, np.uint64)), {}, np.zeros((size, WIDTH))
    for pattern, own in zip(program.patterns, keys.T):
        learnt = own[own % 5 != 0]
        for feature in set(index.add(learnt).tolist()):
            for shift in shifts[pattern]:
                weights.setdefault(feature, {})[-shift * WIDTH + feature % 5] = rng.gauss(0, 1)
    for (row, _), feature in np.ndenumerate(index.find(keys)):
        for place, weight in weights.get(feature, {}).items():
            if 0 <= row * WIDTH + place < wanted.size:
                wanted.flat[row * WIDTH + place] += weight

    triples = sorted((f, place, w) for f, own in weights.items() for place, w in own.items())
    features, places, values = map(np.array, zip(*triples))
    layout, scores = make_layout(features, places, len(index)), np.zeros((size, WIDTH), np.float32)
    groups = group(program, shifts)
    add_group_scores(groups, columns, index.slots, layout, layout.spread(values), scores)
    assert wanted[:rows].any()
    np.testing.assert_allclose(scores[:rows], wanted[:rows], atol=2e-5)
