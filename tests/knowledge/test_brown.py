"""The clustering kernels against the likelihood, computed afresh for every possible move."""

from collections import Counter
from itertools import combinations, pairwise

import numpy as np
import pytest
import spacy
from hypothesis import given
from hypothesis import strategies as st

from spacy_crf_products.features.featurizers import counting
from spacy_crf_products.features.featurizers.brown import class_paths, exchange
from spacy_crf_products.features.featurizers.clusters import learn_paths

streams = st.lists(st.integers(0, 11), min_size=2, max_size=120)
scales = st.sampled_from([1, 50_000])  # the second goes past the table of x log x


def pairs_of(stream, scale):
    ids = np.unique(stream, return_inverse=True)[1].tolist()
    counts = Counter(pairwise([*ids, ids[0]]))
    return np.array([(a, b, n * scale) for (a, b), n in counts.items()])


def likelihood(pairs, classes):
    grid, sizes = Counter(), Counter()
    for a, b, n in pairs.tolist():
        grid[classes[a], classes[b]] += n
        sizes[classes[a]] += n
    return sum(n * np.log(n / sizes[a] / sizes[b]) for (a, b), n in grid.items())


@given(streams, st.integers(2, 5), scales)
def test_no_single_move_improves_the_classes(stream, n_classes, scale):
    pairs = pairs_of(stream, scale)
    classes = exchange(pairs, n_classes, sweeps=100)
    assert set(classes) == set(range(min(n_classes, len(classes))))
    reached = likelihood(pairs, classes)
    for word, other in np.ndindex(len(classes), classes.max() + 1):
        moved = classes.copy()
        moved[word] = other
        assert likelihood(pairs, moved) <= reached + 1e-5 * scale


@pytest.mark.parametrize("seed", range(5))
def test_the_tree_is_that_of_greedy_merging(seed):
    rng = np.random.default_rng(seed)
    pairs = pairs_of(rng.zipf(1.4, 3000) % 9, 1 + 999 * (seed % 2))
    classes, expected = np.arange(9), set()
    paths = class_paths(pairs, classes)
    while len(set(classes)) > 1:
        options = [np.where(classes == b, a, classes) for a, b in combinations(set(classes), 2)]
        classes = max(options, key=lambda option: likelihood(pairs, option))
        expected |= {frozenset(np.flatnonzero(classes == c).tolist()) for c in classes}
    prefixes = {path[:n] for path in paths for n in range(len(path) + 1)}
    found = {frozenset(i for i, p in enumerate(paths) if p.startswith(x)) for x in prefixes}
    assert found == expected | {frozenset([i]) for i in range(9)}


@given(st.lists(st.lists(st.sampled_from(["a", "b", "C", " ", "\n"]), max_size=9), max_size=9))
def test_counts_do_not_depend_on_batches(texts):
    vocab = spacy.vocab.Vocab()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(counting, "_BATCH_TOKENS", 7)
        counts = counting.count((spacy.tokens.Doc(vocab, words) for words in texts), pairs=True)
    stream = [word.strip() for words in texts for word in [*words, ""] if word != " "]
    found = {(counts.words[a], counts.words[b]): n for a, b, n in counts.pairs.tolist()}
    assert found == Counter(pairwise(["", *stream]))
    for word, total, in_texts in zip(counts.words, counts.totals, counts.texts):
        if word.strip():
            assert (total, in_texts) == (stream.count(word), sum(word in t for t in texts))


def test_words_that_share_contexts_share_a_cluster():
    nlp = spacy.blank("xx")
    slots = [["Ann", "Bob", "Cy"], ["saw", "left", "likes"], ["Rome", "Oslo", "Lima"]]
    rng = np.random.default_rng(0)
    texts = [" ".join(rng.choice(slot) for slot in slots) for _ in range(200)]
    paths = learn_paths(map(nlp, [*texts, "Zed saw Rome"]), 5, 3)
    groups = [{paths[word] for word in slot} for slot in slots]
    assert [len(group) for group in groups] == [1, 1, 1]
    assert len(set.union(*groups)) == 3
    assert "Zed" not in paths
