"""One CRF's reasons: its readings of a text, the features that decide a span, and its weights."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from spacy.tokens import Doc

from ..confidence.decoders import SpanPosterior
from ..crf.paths import best_paths
from ..crf.scheme import INSIDE, OUTSIDE
from ..features.encoder import Encoder
from ..features.names import moved
from ..model.crf import Crf
from .wording import in_words

Fields = dict[str, Any]

_MOST_DIMENSIONS = 16  # a longer vector, such as a word's, is shown as one feature
_DIMENSION = re.compile(r" #\d+$")
_MARGIN = 32  # rows around a span that may change along with it


class Reasons:
    """What a CRF makes of one Doc. Spans are `(start row, end row, label)`."""

    def __init__(self, crf: Crf, doc: Doc, span_posterior: SpanPosterior) -> None:
        self._crf, self._doc, self._span_posterior = crf, doc, span_posterior
        self._batch, self._encoded, _ = Encoder(crf.features, crf.index, crf.split).encode([doc])
        self._best = best_paths(span_posterior.lattice, span_posterior.chain)[0][0]

    def mentions(self, path: np.ndarray, lo: int, hi: int) -> list[Fields]:
        """The spans of a path that touch rows `lo` to `hi`."""
        spans = self._crf.scheme.read(path)
        spans = self._batch.to_docs(spans[(spans[:, 0] < hi) & (spans[:, 1] > lo)])
        return [place(self._doc, a, b, self._crf.scheme.labels[k]) for _, a, b, k in spans.tolist()]

    def readings(self, n: int) -> list[Fields]:
        """The n likeliest whole paths of each sequence, with their probabilities."""
        lattice, chain, posterior, _ = self._span_posterior
        paths, scores = best_paths(lattice, chain, max(n, 1))
        odds = np.exp(scores - posterior.log_z).clip(0, 1)
        return [
            {"sequence": s, "probability": float(p), "entities": self.mentions(path[:hi], lo, hi)}
            for s, (lo, hi) in enumerate(lattice.bounds.tolist())
            for path, p in zip(paths[:n], odds[:, s])
            if p > 0
        ]

    def contrast(self, span: np.ndarray, top: int) -> Fields:
        """The best path with the span, against a rival: the best path of all if that lacks the
        span, and else the best with no mention there. The features' weights sum to `margin`.
        """
        start, end, _ = span.tolist()
        (ours, high), (rival, low) = self._forced(span, True), self._forced(span, None)
        if np.array_equal(ours, rival):
            rival, low = self._forced(span, False)
        differ = np.flatnonzero(ours != rival)
        terms = sorted(self._terms(ours, rival, differ), key=lambda term: -abs(term["weight"]))
        sides = {
            "for": [term for term in terms if term["weight"] > 0],
            "against": [term for term in terms if term["weight"] < 0],
        }
        return {
            "probability": float(self._span_posterior.score(span[None])[0]),
            "rival": self.mentions(rival, min(differ[0], start), max(differ[-1] + 1, end)),
            "margin": high - low,
            **{side: listed[:top] for side, listed in sides.items()},
            "rest": sum(term["weight"] for listed in sides.values() for term in listed[top:]),
        }

    def _forced(self, span: np.ndarray, present: bool | None) -> tuple[np.ndarray, float]:
        """The best path near a span, with it, with its rows outside, or (None) left free.

        Far from the span the path is held to the best one, so the cost does not grow with the text.
        """
        (lattice, chain, _, scheme), (start, end, label) = self._span_posterior, span.tolist()
        first, stop = lattice.bounds[np.searchsorted(lattice.bounds[:, 0], start, "right") - 1]
        outside = np.flatnonzero(self._best == OUTSIDE)
        before, after = outside[outside < start - _MARGIN], outside[outside > end + _MARGIN]
        lo, hi = before.max(initial=first), after.min(initial=stop - 1) + 1
        allowed, inside = lattice.allowed.copy(), scheme.roles[label, INSIDE]
        allowed[[row for row, cut in ((lo, lo > first), (hi - 1, hi < stop)) if cut]] = OUTSIDE
        if present:
            scheme.write(allowed, span[None])
            if end < stop and allowed[end] == scheme.free:
                allowed[end] = scheme.free + 1  # under IOB the span must not run on
        elif present is not None:
            allowed[start:end] = OUTSIDE
        masks = scheme.masks(np.where(np.arange(scheme.n_tags) == inside, -np.inf, 0)[None])
        near = lattice._replace(bounds=np.array([[lo, hi]], np.int64), allowed=allowed, masks=masks)
        paths, scores = best_paths(near, chain)
        return paths[0], float(scores[0, 0])

    def _weight(self, feature: int, at: int) -> float:
        layout = self._crf.linear.layout
        own = slice(layout.starts[feature], layout.starts[feature + 1])
        return float(self._crf.linear.weights[own][layout.places[own] == at].sum())

    def _anchored(self, row: int) -> Iterator[tuple[int, float | None, bool]]:
        """The features found at a row: id, real value if any, and whether one of a long vector."""
        encoded, word = self._encoded, self._encoded.types[row]
        for feature in (*encoded.word_ids[word].tolist(), *encoded.token_ids[row].tolist()):
            if feature > 0:
                yield feature, None, False
        features, windows = self._crf.features, encoded.windows
        for ids, values, dimensions in (
            (windows.word_value_ids, encoded.word_values[word], features.word_numbers),
            (windows.token_value_ids, encoded.token_values[row], features.token_numbers),
        ):
            long = {pattern for pattern, index in dimensions if index >= _MOST_DIMENSIONS}
            for feature, value, (pattern, _) in zip(ids.tolist(), values.tolist(), dimensions):
                if feature > 0:
                    yield feature, value, pattern in long

    def _node_terms(self, row: int, tag: int, rival: int) -> Iterator[Fields]:
        """How much each feature favours one tag of a row over another."""
        names, scheme, reach = self._crf.names, self._crf.scheme, self._encoded.windows.reach
        sums = defaultdict[tuple[str, float | None], float](float)
        for ahead in range(-reach, reach + 1):
            for feature, value, long in self._anchored(row - ahead):
                gain, loss = (self._weight(feature, ahead * scheme.width + t) for t in (tag, rival))
                name = moved(names[feature], -ahead)
                key = (_DIMENSION.sub("", name), None) if long else (name, value)
                sums[key] += (gain - loss) * (1 if value is None else value)
        for (name, value), weight in sums.items():
            yield self._term(row, name, value, scheme.tags[tag], scheme.tags[rival], weight)

    def _move_terms(self, row: int, ours: np.ndarray, rival: np.ndarray) -> Iterator[Fields]:
        """Likewise for the move into a row: the plain transition, and the edge features."""
        scheme, ids = self._crf.scheme, self._encoded.edge_ids[row]
        pairs = [path[row - 1 : row + 1].tolist() for path in (ours, rival)]
        move, other = (f"{scheme.tags[a]} > {scheme.tags[b]}" for a, b in pairs)
        for feature in (0, *ids[ids > 0].tolist()):
            gain, loss = (self._weight(feature, a * scheme.width + b) for a, b in pairs)
            yield self._term(row, self._crf.names[feature], None, move, other, gain - loss)

    def _term(
        self, row: int, name: str, value: float | None, tag: str, rival: str, weight: float
    ) -> Fields:
        token = self._doc[self._batch.sources[row] : self._batch.lasts[row] + 1].text
        described = {"token": token, **_named(self._crf, name), "value": value}
        return described | {"tag": tag, "rival_tag": rival, "weight": weight}

    def _terms(self, ours: np.ndarray, rival: np.ndarray, differ: np.ndarray) -> Iterator[Fields]:
        for row in differ.tolist():
            yield from self._node_terms(row, int(ours[row]), int(rival[row]))
        bounds = self._batch.bounds
        lo, hi = bounds[np.searchsorted(bounds[:, 0], differ[0], "right") - 1]
        for row in np.union1d(differ, differ + 1).tolist():
            if lo < row < hi:
                yield from self._move_terms(row, ours, rival)


def _named(crf: Crf, feature: str) -> Fields:
    return {"feature": feature, "description": in_words(feature, crf.features.featurizers)}


def place(doc: Doc, start: int, end: int, label: str) -> Fields:
    """A span of tokens in character offsets, as `crf-products tag` writes it."""
    span = doc[start:end]
    return {"start": span.start_char, "end": span.end_char, "label": label, "text": span.text}


def strongest(crf: Crf, top: int) -> Fields:
    """For each label, the features that most favour one of its tags over "outside", and those that
    most favour "outside" over the best of its tags. Then the largest weights of moves between tags.
    """
    scheme, layout, weights, names = crf.scheme, crf.linear.layout, crf.linear.weights, crf.names
    rows, tags = np.divmod(layout.places, scheme.width)
    owners = layout.features
    is_move = np.array([i == 0 or name.startswith("edge: ") for i, name in enumerate(names)])[
        owners
    ]
    opens = np.append(True, (np.diff(owners) != 0) | (np.diff(rows) != 0))
    group, firsts = np.cumsum(opens) - 1, np.flatnonzero(opens)  # a feature at one offset

    def of_tag(tag: int) -> np.ndarray:
        return np.bincount(group, weights * ((tags == tag) & ~is_move))

    labels, outside = {}, of_tag(OUTSIDE)
    for label, own in zip(scheme.labels, scheme.roles.tolist()):
        gains = np.stack([of_tag(tag) for tag in own]) - outside
        best = gains.max(axis=0)
        labels[label] = {
            side: [
                {
                    **_named(crf, moved(names[owners[firsts[g]]], -int(rows[firsts[g]]))),
                    "tag": scheme.tags[own[gains[:, g].argmax()] if sign > 0 else OUTSIDE],
                    "weight": float(best[g]),
                }
                for g in np.argsort(-sign * best, kind="stable")[:top].tolist()
                if sign * best[g] > 0
            ]
            for side, sign in (("for", 1), ("against", -1))
        }
    moves = np.flatnonzero(is_move)
    return {
        "features": len(names) - 1,
        "weights": len(weights),
        "labels": labels,
        "moves": [
            {
                **_named(crf, names[owners[k]]),
                "tag": f"{scheme.tags[rows[k]]} > {scheme.tags[tags[k]]}",
                "weight": float(weights[k]),
            }
            for k in moves[np.argsort(-np.abs(weights[moves]), kind="stable")[:top]].tolist()
        ],
    }
