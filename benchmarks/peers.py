"""python-crfsuite as a peer, with the features of the accuracy peer.

Those are: the lower-case word, its compressed shape and four case and digit flags over a window
of five; and the token's own full shape, length and affixes of two and three letters. `FEATURES`
is the same set for our `crf_ner`, and `tests/crf/test_crfsuite.py` holds the two together.
"""

import re
import tempfile
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pycrfsuite
from spacy.tokens import Doc

FEATURES: dict[str, Any] = {
    "@misc": "crf_products.Features.v1",
    "base": None,
    "featurizers": {
        "lower": {"@misc": "crf_products.Word.v1"},
        "shape": {"@misc": "crf_products.Shape.v1", "max_run": 1},
        "full_shape": {"@misc": "crf_products.Shape.v1", "max_run": 0},
        "flags": {"@misc": "crf_products.Flags.v1"},
        "affix": {"@misc": "crf_products.Affixes.v1"},
        "count": {"@misc": "crf_products.Counts.v1", "caps": {"characters": 20}},
    },
    "templates": [
        "lower[-2:2]",
        "shape[-2:2]",
        "flags[-2:2]",
        "full_shape[0]",
        "count[0]",
        "affix[0]",
    ],
}
_RUNS = re.compile(r"(.)\1+")
_FLAGS = ("title", "upper", "number", "has_digit")


def _symbol(c: str) -> str:
    if c.isalpha():
        return "A" if c.isupper() else "a"
    return "0" if c.isdigit() else "_" if c.isspace() else c


@cache
def _word_features(word: str | None) -> list[list[str]]:
    """What a word adds to each of the five tokens that see it. None is past the text's ends."""
    own, seen = [], [f"{name} outside" for name in ("lower", "shape", *_FLAGS)]
    if word is not None:
        lower, shape = word.lower(), "".join(map(_symbol, word))
        holds = (
            shape[0] == "A" and shape.count("A") == 1,
            "A" in shape and "a" not in shape,
            not shape.strip("0"),
            "0" in shape,
        )
        seen = [f"lower={lower}", "shape=" + _RUNS.sub(r"\1", shape)]
        seen += [flag for flag, held in zip(_FLAGS, holds) if held]
        own = ["bias", f"full={shape}", f"length={min(len(word), 20)}"]
        for n in (2, 3):
            own += [f"prefix={lower[:n]}", f"suffix={lower[-n:]}"] if len(word) >= n else []
    return [[f"{at}{name}" for name in seen] + (own if at == 0 else []) for at in range(-2, 3)]


def items(doc: Doc) -> list[list[str]]:
    """Feature strings for each token that is not white space, cached for each word type."""
    words = [word for token in doc if not (word := token.text).isspace()]
    rows = [_word_features(word) for word in (None, None, *words, None, None)]
    windows = zip(rows, rows[1:], rows[2:], rows[3:], rows[4:])
    return [a[0] + b[1] + c[2] + d[3] + e[4] for a, b, c, d, e in windows]


def gold_tags(doc: Doc, scheme: str = "biluo") -> list[str]:
    """Unknown tokens count as outside, as CRFsuite has no partial labels."""
    tags = ["O"] * len(doc)
    for ent in doc.ents:
        tags[ent.start : ent.end] = [f"I-{ent.label_}"] * len(ent)
        if scheme == "biluo":
            tags[ent.end - 1] = f"L-{ent.label_}"
        tags[ent.start] = f"{'U' if scheme == 'biluo' and len(ent) == 1 else 'B'}-{ent.label_}"
    return [tag for tag, token in zip(tags, doc) if not token.is_space]


def trainer(
    docs: Iterable[Doc], algorithm: str = "lbfgs", scheme: str = "biluo", **params: Any
) -> pycrfsuite.Trainer:
    """Loaded with the data, so that its `train` call can be timed alone."""
    made = pycrfsuite.Trainer(algorithm, params, verbose=False)
    made.message = lambda message: made.logparser.feed(message)
    for doc in docs:
        if sequence := items(doc):
            made.append(sequence, gold_tags(doc, scheme))
    return made


def open_tagger(path: Path) -> pycrfsuite.Tagger:
    tagger = pycrfsuite.Tagger()
    tagger.open(str(path))
    return tagger


class AccuracyPeer:
    """BILUO, c2 0.1, 100 iterations. A span's score is the least of its tags' marginals."""

    FLOOR = 0.02

    def __init__(self, docs: Sequence[Doc]) -> None:
        self._folder = tempfile.TemporaryDirectory()
        path = Path(self._folder.name, "model")
        trainer(docs, c2=0.1, max_iterations=100).train(str(path))
        self._tagger = open_tagger(path)

    def spans(self, doc: Doc) -> list[tuple[int, int, str, float]]:
        """Token offsets of every span down to `FLOOR`, the best where they overlap. One label."""
        tokens, tagger = [token for token in doc if not token.is_space], self._tagger
        tagger.set(items(doc))
        tags = {tag[0]: tag for tag in tagger.labels()}
        b, i, last, u = (
            [tagger.marginal(tags[k], t) if k in tags else 0.0 for t in range(len(tokens))]
            for k in "BILU"
        )
        spans = []
        for start in range(len(tokens)):
            spans.append((u[start], start, start))
            least, t = b[start], start + 1
            while least >= self.FLOOR and t < len(tokens):
                spans.append((min(least, last[t]), start, t))
                least, t = min(least, i[t]), t + 1
        taken, found = set[int](), []
        label = next(tag[2:] for tag in tags.values() if tag != "O")
        for p, first, final in sorted((s for s in spans if s[0] >= self.FLOOR), reverse=True):
            if taken.isdisjoint(range(first, final + 1)):
                taken.update(range(first, final + 1))
                found.append((tokens[first].i, tokens[final].i + 1, label, min(p, 1.0)))
        return found
