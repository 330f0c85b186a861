"""A table of how real text uses each word. It reads no labelled text and no label."""

import numpy as np

from spacy_crf_products.crf.scheme import ranges
from spacy_crf_products.errors import import_extra
from spacy_crf_products.features.featurizers.projection import k_means, nearest, unit
from spacy_crf_products.features.featurizers.word_tables import WordTable
from spacy_crf_products.lexicon.names import NameIndex

from .corpus import Corpus

_CONTEXTS, _DIMENSIONS = 3000, 96


def _levels(hits: np.ndarray, total: np.ndarray, cuts: list[float]) -> list[str]:
    return [*map(str, np.searchsorted(cuts, hits / (total + 1))), "unknown"]


def _reduced(rows: np.ndarray, columns: np.ndarray, size: int, dimensions: int) -> np.ndarray:
    """Unit vectors from the positive pointwise mutual information of pairs."""
    sparse = import_extra("scipy.sparse", "build")
    pairs = sparse.coo_matrix((np.ones(len(rows), np.float32), (rows, columns))).tocsr()
    pairs.resize(size, pairs.shape[1])
    pairs = pairs.tocoo()
    own, other = (np.asarray(pairs.sum(axis=axis)).ravel() for axis in (1, 0))
    other = other**0.75 / (other**0.75).sum()
    pairs.data = np.log(pairs.data / own[pairs.row] / other[pairs.col]).clip(0) * np.log1p(pairs.data) ** 0.5
    weights = import_extra("sklearn.preprocessing", "build").normalize(pairs.tocsr())
    svd = import_extra("sklearn.utils.extmath", "build").randomized_svd
    left, values, _ = svd(weights, dimensions, n_iter=3, random_state=0)
    return unit((left * values**0.5).astype(np.float32))


def usage_table(corpus: Corpus, first: int, index: NameIndex, judged: np.ndarray) -> WordTable:
    """From the texts of `corpus` from `first` on. `judged[name]` is 1 for a product and 3 for a
    brand.
    """
    lowered = corpus.words.hashes(lower=True)
    _, samples, types = np.unique(lowered, return_index=True, return_inverse=True)
    types, read = types[corpus.types], corpus.owners >= first
    totals = np.bincount(types[read], minlength=len(samples))
    kept = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals >= 2)]
    size, totals = len(kept), totals[kept]
    rank = np.full(len(samples), size, np.int32)
    rank[kept] = np.arange(size)
    words = np.where(read, rank[types], size)

    def counts(marked: np.ndarray) -> np.ndarray:
        return np.bincount(words[marked], minlength=size + 1)[:size]

    matches = index.matches(corpus.keys, corpus.lines)
    products, brands = (matches[judged[matches[:, 2]] == kind] for kind in (1, 3))
    roles = np.zeros(len(words), np.int16)  # brand, then the first and the other words of a product
    roles[products[:, 0]] = 2
    roles[ranges(brands[:, 0], brands[:, 1])] = 1
    roles[ranges(products[:, 0] + 1, products[:, 1])] = 3
    free = ~corpus.opens & ~np.roll(corpus.capital, 1)
    shares = [0.002, 0.02, 0.1, 0.3, 0.6]
    columns = {
        "count": [*map(str, np.searchsorted([2, 4, 10, 40, 300], totals)), "unknown"],
        "capitals": _levels(counts(free & corpus.capital), counts(free), [0.02, 0.1, 0.3, 0.5, 0.75]),
        "in_name": _levels(counts(roles > 1), totals, shares),
        "after_name": _levels(counts((np.roll(roles, 1) > 0) & (roles == 0)), totals, shares),
    }

    classes = np.where(roles > 0, _CONTEXTS + roles, np.minimum(words, _CONTEXTS))
    common = np.count_nonzero(totals >= 3)
    chance = np.append(np.minimum(500 / totals[:common], 1), np.zeros(size + 1 - common))
    at = np.flatnonzero(np.random.default_rng(0).random(len(words), np.float32) < chance[words])
    near = [classes.take(at + step, mode="clip") * 4 + i for i, step in enumerate((-2, -1, 1, 2))]
    near.append(4 * (_CONTEXTS + 4) + corpus.capital[at])
    points = _reduced(np.tile(words[at], 5), np.concatenate(near), common, _DIMENSIONS)
    centres = k_means(points[:50_000], 600)
    fine = nearest(points, centres)
    missing: list[str | None] = [None] * (size + 1 - common)
    columns["fine"] = [*map(str, fine), *missing]
    columns["coarse"] = [*map(str, nearest(centres, k_means(centres, 60))[fine]), *missing]

    topical = at[words[at] > 300]
    points = _reduced(words[topical], corpus.owners[topical] // 30, common, 32)
    columns["topic"] = [*map(str, nearest(points, k_means(points[300:30_000], 24))), *missing]
    columns["topic"][:300] = [None] * 300
    return WordTable.of_strings([corpus.words.strings[i] for i in samples[kept]], columns, True)
