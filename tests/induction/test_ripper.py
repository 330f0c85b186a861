from itertools import product
from math import log, log2

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_crf_products.variants.induction.growing import MAX_CONDITIONS, depths, grow
from spacy_crf_products.variants.induction.ripper import (
    Ripper,
    _Cover,
    _OneClass,
    exception_bits,
    rule_bits,
)

EMPTY = np.zeros((0, 4), np.int64)


def random_table(rng, rows, columns=4, values=3):
    """Value v of column c has the code 1 + c * values + v."""
    codes = 1 + values * np.arange(columns) + rng.integers(values, size=(rows + 4, columns))
    column_of = np.append(0, np.repeat(np.arange(columns), values))
    return codes.astype(np.int32), column_of, np.arange(2, rows + 2)


def meets(codes, rows, condition):
    offset, column, code, negated = condition
    return (codes[rows + offset, column] == code) != bool(negated)


def foil_gain(codes, positives, negatives, condition):
    p, n = (meets(codes, rows, condition).sum() for rows in (positives, negatives))
    before = (len(positives) + 1) / (len(positives) + len(negatives) + 2)
    return p * log((p + 1) / (p + n + 2) / before) if p >= 2 else 0.0


@given(st.integers(0, 10**6), st.integers(0, 150), st.booleans())
def test_each_grown_condition_is_the_best_by_enumeration(seed, size, negation):
    rng = np.random.default_rng(seed)
    codes, column_of, rows = random_table(rng, size)
    wanted = rng.random(size) < 0.4
    sides = [rows[wanted], rows[~wanted]]
    rule = grow(codes, column_of, 2, negation, *(side.copy() for side in sides), EMPTY)
    choices = list(product(range(-2, 3), range(1, len(column_of)), range(1 + negation)))

    def best():
        return max(foil_gain(codes, *sides, (o, column_of[c], c, n)) for o, c, n in choices)

    for condition in rule:
        assert negation or not condition[3]
        assert foil_gain(codes, *sides, condition) == pytest.approx(best())
        sides = [side[meets(codes, side, condition)] for side in sides]
    assert not len(sides[1]) or len(rule) == MAX_CONDITIONS or best() < 1e-8
    met = np.array([meets(codes, rows, condition) for condition in rule]).reshape(len(rule), size)
    assert (depths(codes, rows, rule) == met.cumprod(axis=0).sum(axis=0)).all()


def test_description_lengths_by_hand():
    assert rule_bits(2, 16) == pytest.approx((1 + 2 * 3 + 14 * log2(16 / 14)) / 2)
    missed = 4 * log2(80 / 3) + 76 * log2(80 / 77)  # half of the 6 errors are expected here
    false = 2 * log2(10) + 18 * log2(20 / 18)
    assert exception_bits(20, 80, 2, 4, 0.5) == pytest.approx(log2(101) + missed + false)
    assert exception_bits(80, 20, 4, 2, 0.75) == exception_bits(20, 80, 2, 4, 0.25)


def learnt(ripper, rows, classes, seed=0):
    rules = ripper.learn(rows, classes.astype(np.int64), np.random.default_rng(seed))
    return {(r.target, frozenset(map(tuple, r.conditions.tolist()))) for r in rules}, rules


@pytest.mark.parametrize("seed", range(3))
def test_planted_rules_are_recovered_exactly_under_noise(seed):
    rng = np.random.default_rng(seed)
    codes, column_of, rows = random_table(rng, 6000, values=4)
    planted = {1: [(-1, 0, 1, 0), (0, 1, 6, 0)], 2: [(-1, 0, 2, 0), (2, 3, 13, 0), (0, 2, 9, 1)]}
    clean = sum(k * np.all([meets(codes, rows, c) for c in r], axis=0) for k, r in planted.items())
    noisy = np.where(rng.random(len(rows)) < 0.05, rng.integers(3, size=len(rows)), clean)
    ripper = Ripper(codes, column_of, 2, True, 2)
    found, rules = learnt(ripper, rows, noisy)
    assert found == {(target, frozenset(rule)) for target, rule in planted.items()}
    assert (ripper.predict(rules, rows) == clean).all()
    for rule in rules:
        assert rule.right == ((clean == rule.target) & (noisy == clean)).sum()
        assert rule.right + rule.wrong == (clean == rule.target).sum()


def test_negation_needs_one_rule_where_plain_conditions_need_several():
    codes, column_of, rows = random_table(np.random.default_rng(0), 3000, values=5)
    classes = meets(codes, rows, (0, 0, 1, 0)) & meets(codes, rows, (1, 1, 6, 1))
    for negation, size in ((True, 1), (False, 4)):
        ripper = Ripper(codes, column_of, 2, negation, 2)
        rules = learnt(ripper, rows, classes)[1]
        assert len(rules) == size
        assert (ripper.predict(rules, rows) == classes).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_description_length_stops_noise_from_being_learnt(seed):
    rng = np.random.default_rng(seed)
    codes, column_of, rows = random_table(rng, 3000)
    ripper = Ripper(codes, column_of, 2, True, 2)
    assert ripper.predict(learnt(ripper, rows, rng.random(3000) < 0.2)[1], rows).mean() < 0.02
    assert learnt(ripper, rows, np.zeros(3000))[1] == learnt(ripper, rows, np.ones(3000))[1] == []


@pytest.mark.parametrize("faulty", [[(0, 0, 1, 0)], [(0, 0, 1, 0), (1, 1, 4, 0), (2, 2, 7, 0)]])
def test_optimisation_mends_a_rule_that_is_too_wide_or_too_narrow(faulty):
    rng = np.random.default_rng(0)
    codes, column_of, rows = random_table(rng, 2000)
    true = {(0, 0, 1, 0), (1, 1, 4, 0)}
    noisy = np.all([meets(codes, rows, c) for c in true], axis=0) ^ (rng.random(2000) < 0.05)
    covered = np.flatnonzero(np.all([meets(codes, rows, c) for c in faulty], axis=0))
    learner = _OneClass(Ripper(codes, column_of, 2, False, 1), rows, noisy, rng)
    mended = learner.optimised([_Cover(np.array(faulty), covered)], 0)
    assert set(map(tuple, mended.conditions.tolist())) == true
