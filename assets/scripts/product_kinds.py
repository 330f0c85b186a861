"""Fit the model of a product's kind: one regression on names and one on contexts, added up.

Few labelled texts are about lipstick or lawn mowers. So the context model also gets each word's
leaning in all the unlabelled text, where known products and brands say what a text is about.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from spacy.lang.en.stop_words import STOP_WORDS

from spacy_crf_products._archive import State
from spacy_crf_products.errors import import_extra
from spacy_crf_products.lexicon.products import KINDS, Product, name_words
from spacy_crf_products.products.kinds import (
    NEAR,
    around,
    context_features,
    context_words,
    name_features,
)
from spacy_crf_products.products.resolver import Resolver, neighbour_features
from spacy_crf_products.products.spelling import PIECE

from .product_records import Record

Text = tuple[str, list[tuple[int, int]]]
Weights = dict[bytes, np.ndarray]
NO_MODEL = {"features": "", "weights": np.zeros((1, len(KINDS)), np.int8), "scale": 1.0}
_MENTIONS_OF_ONE = 3  # the model is for names that no list has, so common products must not rule
_PASSAGE = 80  # words
_NAME_SHARE = 0.7
_STEP = 0.04
# Such words say how our sources write, and in a short text they would drown the one that tells.
_IDLE = {mark + word.encode() for word in [*STOP_WORDS, "s", "t"] for mark in (b"", NEAR)}


class Sample(NamedTuple):
    features: set[bytes]
    kind: str


def _matrix(rows: Sequence[set[bytes]], names: Sequence[bytes]) -> Any:
    column = {name: j for j, name in enumerate(names)}
    cells = [sorted(column[name] for name in row if name in column) for row in rows]
    starts, columns = np.cumsum([0, *map(len, cells)]), [j for row in cells for j in row]
    parts = np.ones(len(columns), np.float32), columns, starts
    return import_extra("scipy.sparse", "build").csr_matrix(parts, (len(rows), len(names)))


def _topics(resolver: Resolver) -> dict[bytes, int]:
    """The keys of the products and brands that leave no doubt of a kind."""
    table, state = resolver.reader.products, resolver.state["products"]
    made = np.zeros((len(table.brands), len(KINDS)))
    np.add.at(made, (state["makers"], state["kinds"]), 1)
    sure = (made.max(axis=1) > 0.85 * made.sum(axis=1)).tolist()
    topics = {key: int(made[b].argmax()) for key, b in table.brand_of.items() if sure[b]}
    for key in state["keys"].split("\n"):
        readings = table.readings(key)
        if readings[0][1] >= 1.5 and len({table.kinds[p] for p, _ in readings}) == 1:
            topics[key] = table.kinds[readings[0][0]]
    plain = resolver.reader.plain
    return {
        k.encode(): kind
        for k, kind in topics.items()
        if len(k) > 3 and k not in plain and not k.isdigit()
    }


def word_leanings(resolver: Resolver, texts: Sequence[str]) -> Weights:
    """log P(kind | word) / P(kind), shrunk towards 0 for rare words and for vague ones."""
    topics, counts = _topics(resolver), [Counter[bytes]() for _ in KINDS]
    for words in map(context_words, texts):
        for start in range(0, len(words), _PASSAGE):
            passage = words[start : start + _PASSAGE]
            keys = {*passage, *map(bytes.__add__, passage, passage[1:])}
            kinds = Counter(map(topics.__getitem__, keys & topics.keys()))
            for kind, n in kinds.items():
                if 2 * n > kinds.total():
                    counts[kind].update(set(passage))
    words = sorted(word for word, n in sum(counts, Counter()).items() if n >= 5)
    table = np.array([[own[word] for own in counts] for word in words], float)
    prior = (table.sum(axis=0) + 1) / table.sum()
    shares = (table + 10 * prior) / (table.sum(axis=1, keepdims=True) + 10)
    ratios = np.log(shares / prior)
    telling = np.minimum((shares * ratios).sum(axis=1, keepdims=True) / 0.6, 1)
    return dict(zip(words, np.maximum(ratios, -1.5) * telling))


def _contexts(resolver: Resolver, texts: Sequence[Text]) -> Iterator[Sample]:
    table, seen = resolver.reader.products, Counter[Product]()
    for text, spans in texts:
        products = resolver.products(text, spans)
        for product, i in {product: i for i, product in enumerate(products)}.items():
            name = resolver.spelling(text[slice(*spans[i])])
            if seen[product] < _MENTIONS_OF_ONE and product in [
                table.product(p) for p, _ in name.readings
            ]:
                seen[product] += 1
                others = [p for p in products[max(i - 8, 0) : i + 9] if p != product]
                features = context_features(*around(text, *spans[i]))
                yield Sample(features - _IDLE | {*neighbour_features(others)}, product.kind)


def _names(records: Sequence[Record]) -> Iterator[Sample]:
    for record in records:
        words = name_words(record.name)
        for brand in sorted({record.brand, ""}) if record.trust >= 0.4 else ():
            yield Sample(name_features(words, PIECE.findall(" ".join(words)), brand), record.kind)


def _regression(matrix: Any, samples: Sequence[Sample], c: float) -> tuple[np.ndarray, np.ndarray]:
    """Weights and biases. Rare kinds count for more, since users' texts may be about them."""
    kinds = np.array([KINDS.index(sample.kind) for sample in samples])
    weights = np.bincount(kinds)[kinds] ** -0.4
    model = import_extra("sklearn.linear_model", "build").LogisticRegression(C=c, tol=1e-3)
    model.fit(matrix, kinds, weights / weights.mean())
    return model.coef_.T, model.intercept_


def _common(samples: Sequence[Sample], fewest: int) -> list[bytes]:
    counts = Counter(feature for sample in samples for feature in sample.features)
    return sorted(f for f, n in counts.items() if n >= fewest or f.startswith(b"brand="))


def _name_weights(records: Sequence[Record]) -> Weights:
    samples = list(_names(records))
    names = _common(samples, 6)
    scales = np.array([8 if name.startswith(b"brand=") else 1 for name in names], np.float32)
    matrix = _matrix([sample.features for sample in samples], names).multiply(scales).tocsr()
    weights, bias = _regression(matrix, samples, 0.2)
    weights = dict(zip(names, _NAME_SHARE * weights * scales[:, None]))
    # What the names of all kinds share is no evidence: the contexts have the prior.
    shares = np.bincount([KINDS.index(sample.kind) for sample in samples]) ** 0.6
    return weights | {b"": _NAME_SHARE * (bias - np.log(shares / shares.mean()))}


def _context_weights(samples: Sequence[Sample], leanings: Weights) -> Weights:
    """The sums of the leanings, far and near, are features too, and are folded into the words."""
    rows, names = [sample.features for sample in samples], _common(samples, 4)
    scales = np.array([0.4 if name.isalnum() else 1 for name in names], np.float32)
    telling = [word for word, row in leanings.items() if row.max() > 0.3 and word not in _IDLE]
    table, near = np.array([leanings[word] for word in telling]), [NEAR + word for word in telling]
    sums = [_matrix(rows, words) @ table / 4 for words in (telling, near)]
    sparse = import_extra("scipy.sparse", "build")
    matrix = sparse.hstack([_matrix(rows, names).multiply(scales), *sums], "csr", np.float32)
    fitted, bias = _regression(matrix, samples, 0.2)
    weights: Weights = defaultdict(lambda: np.zeros(len(KINDS)))
    weights |= dict(zip(names, fitted[: len(names)] * scales[:, None])) | {b"": bias}
    for words, mixing in zip((telling, near), np.split(fitted[len(names) :], 2)):
        for word, row in zip(words, table @ mixing / 4):
            weights[word] += row
    return weights


def fit_kinds(
    resolver: Resolver, texts: Sequence[Text], unlabelled: Sequence[str], records: Sequence[Record]
) -> State:
    leanings = word_leanings(resolver, unlabelled)
    weights = _context_weights(list(_contexts(resolver, texts)), leanings)
    for name, row in _name_weights(records).items():
        weights[name] += row
    names = sorted(
        name for name, row in weights.items() if np.abs(row).max() > 3 * _STEP or not name
    )
    steps = np.rint(np.array([weights[name] for name in names]) / _STEP).clip(-127, 127)
    return {
        "features": b"\n".join(names).decode(),
        "weights": steps.astype(np.int8),
        "scale": _STEP,
    }
