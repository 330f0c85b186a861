"""The probability of a span: those exact boundaries and that label.

Given the text, the tags are a Markov chain, so a span from s to e has

    P = P(y_s = its first tag) * product of P(y_t | y_(t-1)) inside it * P(y_e ends it | y_(e-1))

This is constrained forward-backward in O(span length). The last factor sums the tags that may
follow the span, where a subtraction from beta would lose digits.
"""

import numpy as np

from .._jit import inline, kernel, leaf_kernel
from ..errors import SettingError
from .lattice import Chain, Lattice
from .posterior import Posterior
from .scheme import BEGIN, INSIDE, LAST, OUTSIDE, UNIT, Scheme, ranges

ESTIMATORS = ("exact", "gamma_product", "gamma_average")


@leaf_kernel
def _next_tags(
    lattice: Lattice, chain: Chain, post: Posterior, s: int, t: int, i: int, odds: np.ndarray
) -> None:
    """Fill float64 `odds[j]` with P(y_t = j | y_(t-1) = i) in sequence s."""
    n, edges, mass = chain.n_tags, lattice.edges, 0.0
    if post.in_logs[s] or len(edges.starts):
        for j in range(n):
            ahead: float = np.float64(post.ahead[t, j])
            if not post.in_logs[s]:
                ahead = np.log(ahead) if ahead > 0 else -np.inf
            odds[j] = chain.moves[i, j] + ahead
        if len(edges.starts):
            for term in range(edges.starts[t], edges.starts[t + 1]):
                source, j = divmod(edges.pairs[term], chain.moves.shape[1])
                if source == i:
                    odds[j] += edges.scores[term]
        top = -1e300
        for j in range(n):
            top = max(top, odds[j])
        for j in range(n):
            odds[j] = np.exp(odds[j] - top)
    else:
        for j in range(n):
            odds[j] = np.float64(chain.factors[0, i, j]) * post.ahead[t, j]
    for j in range(n):
        mass += odds[j]
    scale = 1 / mass if mass > 0 else 0.0
    for j in range(n):
        odds[j] *= scale


@inline
def _ending(odds: np.ndarray, inside: int) -> float:
    """Under IOB, any tag but the span's own inside tag ends it."""
    mass = 0.0
    for j in range(len(odds)):
        mass += odds[j] if j != inside else 0.0
    return mass


@inline
def _emit(
    spans: np.ndarray, odds: np.ndarray, n: int, start: int, end: int, label: int, p: float
) -> int:
    if n < len(odds):
        spans[n, 0], spans[n, 1], spans[n, 2], odds[n] = start, end, label, min(p, 1.0)
    return n + 1


@kernel
def _walk(
    lattice: Lattice,
    chain: Chain,
    post: Posterior,
    roles: np.ndarray,
    floor: float,
    spans: np.ndarray,
    found: np.ndarray,
) -> int:
    """Grow each possible span while its prefix is likelier than `floor`. Returns how many spans
    there are, which may be more than `spans` had room for.
    """
    marginals, odds, n = post.marginals, np.empty(chain.n_tags), 0
    for s in range(len(lattice.bounds)):
        hi = lattice.bounds[s, 1]
        for start in range(lattice.bounds[s, 0], hi):
            if marginals[start, OUTSIDE] > 1 - floor + 1e-6:
                continue
            for label in range(len(roles)):
                tag, inside, last = roles[label, BEGIN], roles[label, INSIDE], roles[label, LAST]
                iob, alone = inside == last, np.float64(marginals[start, roles[label, UNIT]])
                if not iob and alone >= floor:
                    n = _emit(spans, found, n, start, start + 1, label, alone)
                prefix, t = np.float64(marginals[start, tag]), start + 1
                while prefix >= floor and t < hi:
                    _next_tags(lattice, chain, post, s, t, tag, odds)
                    p = prefix * (_ending(odds, inside) if iob else odds[last])
                    if p >= floor:
                        n = _emit(spans, found, n, start, t if iob else t + 1, label, p)
                    prefix, tag, t = prefix * odds[inside], inside, t + 1
                if iob and prefix >= floor:
                    n = _emit(spans, found, n, start, hi, label, prefix)
    return n


@kernel
def _score(
    lattice: Lattice,
    chain: Chain,
    post: Posterior,
    roles: np.ndarray,
    spans: np.ndarray,
    sequences: np.ndarray,
    found: np.ndarray,
) -> None:
    odds = np.empty(chain.n_tags)
    for k in range(len(spans)):
        start, end, label, s = spans[k, 0], spans[k, 1], spans[k, 2], sequences[k]
        inside, last, hi = roles[label, INSIDE], roles[label, LAST], lattice.bounds[s, 1]
        if s < 0 or end > hi:
            continue
        tag = roles[label, UNIT if end - start == 1 else BEGIN]
        p = np.float64(post.marginals[start, tag])
        for t in range(start + 1, end):
            _next_tags(lattice, chain, post, s, t, tag, odds)
            tag = last if t == end - 1 else inside
            p *= odds[tag]
        if inside == last and end < hi:
            _next_tags(lattice, chain, post, s, end, tag, odds)
            p *= _ending(odds, inside)
        found[k] = min(p, 1.0)


def likely_spans(
    lattice: Lattice, chain: Chain, post: Posterior, scheme: Scheme, floor: float
) -> tuple[np.ndarray, np.ndarray]:
    """Every span of probability `floor` or more, in order of start: `[n, (start, end, label)]`
    and the probabilities. Spans may overlap, and have no limit on length.
    """
    room = len(lattice.scores) // 2 + 16
    while True:
        spans, found = np.empty((room, 3), np.int64), np.empty(room)
        n = _walk(lattice, chain, post, scheme.roles, floor, spans, found)
        if n <= room:
            return spans[:n], found[:n]
        room = n


def check_estimator(estimator: str) -> None:
    if estimator not in ESTIMATORS:
        raise SettingError(f"confidence is one of {', '.join(ESTIMATORS)}, not {estimator!r}.")


def span_scores(
    lattice: Lattice,
    chain: Chain,
    post: Posterior,
    scheme: Scheme,
    spans: np.ndarray,
    estimator: str = "exact",
) -> np.ndarray:
    """Score any `spans[n, (start, end, label)]` by one of `ESTIMATORS`. The gamma ones take the
    product or the mean of the marginals of the span's tags.
    """
    check_estimator(estimator)
    found, spans = np.zeros(len(spans)), np.ascontiguousarray(spans, np.int64)
    start, end, label = spans.T
    if estimator == "exact":
        sequences = np.searchsorted(lattice.bounds[:, 0], start, side="right") - 1
        _score(lattice, chain, post, scheme.roles, spans, sequences, found)
    elif len(spans):
        stops = np.cumsum(end - start)
        firsts = stops - (end - start)
        tags = np.zeros(stops[-1], np.int64)
        scheme.write(tags, np.stack([firsts, stops, label], axis=1))
        gammas = post.marginals[ranges(start, end), tags].clip(0, 1).astype(np.float64)
        if estimator == "gamma_product":
            return np.multiply.reduceat(gammas, firsts)
        return np.add.reduceat(gammas, firsts) / (end - start)
    return found
