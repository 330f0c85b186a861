"""Build `data/english-words-1.bin`, the table behind `crf_products.EnglishWords.v1`.

Released models depend on the shipped file, byte for byte. This records how it was made, and is
the start of any successor, which gets a new number.
"""

import argparse
import math
import re
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import spacy

from .._archive import State, pack
from .._files import atomic_write
from ..cli._models import blank_pipeline
from ..errors import import_extra
from ..features.knowledge import EnglishWords
from ..features.words import Words
from . import sources

_SIZE = 260_000
_STEP = 0.4  # of a vector's dimension, in standard deviations
_PLAIN = re.compile(r"(?!(?:\D*\d){7})[a-z0-9][a-z0-9'&+./-]{0,23}|\W")
_CHANCES = np.array([0.003, 0.01, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9])


def _usage() -> tuple[dict[str, float], dict[str, str]]:
    """Each lower-case word's probability, and how it is capitalised, in Reddit comments."""
    lookups = import_extra("spacy_lookups_data", "build")
    forms: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
    for form, log_p in dict(spacy.util.load_language_data(lookups.en["lexeme_prob"])).items():
        kind = 0 if form == form.lower() else 1 if form.istitle() else 2
        forms[form.lower()][kind] += math.exp(log_p)
    capitals = {}
    for word, (lower, title, other) in forms.items():
        level = int(np.searchsorted([0.05, 0.2, 0.45, 0.7], 1 - lower / (lower + title + other)))
        capitals[word] = f"{level}{'' if level < 2 else 'Aa' if title > other else 'AA'}"
    return {word: sum(shares) for word, shares in forms.items()}, capitals


def _roles(data: Path) -> dict[str, int]:
    """Words by how our text and name lists use them: 0 plain, 1 a brand, 2 part of a name."""
    nlp, votes = blank_pipeline(), defaultdict[str, Counter[int]](Counter)
    listed = sources.catalogue_names(data)
    for brand, name in [*sources.own_names(), *listed["cars"], *listed["cameras"]]:
        for role, text in ((1, brand), (2, name)):
            for token in nlp.tokenizer(text):
                votes[token.lower_][role] += 1
    for doc in sources.own_text(nlp):
        for token in doc:
            if token.ent_type_:
                votes[token.lower_][2] += not votes[token.lower_][1]
            elif token.is_lower or not votes[token.lower_][1]:
                votes[token.lower_][0] += 1
    doubtful = {"product", "corporation", "PROD", "CORP", "FASHION_BRAND"}
    for name, docs in sources.public_text(data, nlp).items():
        for token in (token for doc in docs for token in doc):
            label = token.ent_type_
            if not label or (label not in doubtful and name != "stackoverflow-ner"):
                votes[token.lower_][0] += not +votes[token.lower_]
    return {word: count.most_common(1)[0][0] for word, count in votes.items() if +count}


def _role_chances(inputs: np.ndarray, roles: np.ndarray) -> np.ndarray:
    """Every word is scored by a network that did not train on it, so that a CRF trained on our
    text trusts the scores no more than they deserve on new words.
    """
    networks = import_extra("sklearn.neural_network", "build")
    fold, chances = np.arange(len(roles)) % 4, np.zeros((len(roles), 3))
    for k in range(4):
        known = (roles >= 0) & (fold != k)
        network = networks.MLPClassifier((128,), alpha=0.02, max_iter=12, random_state=k)
        chances[fold == k] = network.fit(inputs[known], roles[known]).predict_proba(
            inputs[fold == k]
        )
    return chances


def _clusters(points: np.ndarray, n: int, sample: int) -> tuple[np.ndarray, np.ndarray]:
    """Spherical k-means on the first `sample` points. Returns centres and every point's cluster."""
    train = points[:sample]
    centres = train[np.random.default_rng(0).choice(len(train), n, replace=False)]

    def nearest(rows: np.ndarray) -> np.ndarray:
        return np.concatenate([(part @ centres.T).argmax(1) for part in np.array_split(rows, 64)])

    for _ in range(8):
        sums = 1e-6 * centres
        np.add.at(sums, nearest(train), train)
        centres = sums / np.linalg.norm(sums, axis=1, keepdims=True)
    return centres, nearest(points)


def _column(codes: np.ndarray, names: list[str | None]) -> State:
    """The last name is for words that the table lacks."""
    kind = np.min_scalar_type(len(names))
    return {"codes": np.append(codes, len(names) - 1).astype(kind), "names": names}


def build(data: Path) -> State:
    vocab = spacy.load("en_core_web_lg", exclude=["tok2vec", "tagger", "parser", "ner"]).vocab
    row_of: dict[str, int] = {}
    for key, row in vocab.vectors.key2row.items():
        row_of.setdefault(vocab.strings[key].lower(), row)
    (share, capitals), role_of = _usage(), _roles(data)
    ranked = sorted(share, key=lambda word: -share[word] * (10 if word in row_of else 1))
    words = [word for word in dict.fromkeys([*ranked, *row_of]) if _PLAIN.fullmatch(word)]
    words = words[: _SIZE - 30_000] + [w for w in words[_SIZE - 30_000 :] if w in row_of][:30_000]

    rows = np.array([row_of.get(word, -1) for word in words])
    has = rows >= 0
    points = vocab.vectors.data[rows[has]]
    points = points / np.linalg.norm(points, axis=1, keepdims=True).clip(1e-6)
    points -= points[:60_000].mean(axis=0)
    points /= np.linalg.norm(points, axis=1, keepdims=True)

    zipf = np.array([math.log10(share.get(word, 1e-9)) + 9 for word in words])
    case_names: list[str | None] = [*sorted(set(capitals.values())), "unknown"]
    case = np.array([case_names.index(capitals.get(word, "unknown")) for word in words])
    roles = np.array([role_of.get(word, -1) for word in words])
    usage = np.column_stack([zipf / 3 - 1, np.eye(len(case_names))[case]])[has]
    chances = np.zeros((len(words), 3))
    chances[has] = _role_chances(np.hstack([4 * points, usage], dtype=np.float32), roles[has])
    levels: list[str | None] = [*map(str, range(len(_CHANCES) + 1)), "unknown"]
    brand, name = np.where(has, np.searchsorted(_CHANCES, chances[:, 1:].T), len(levels) - 1)

    kinds = ["brand", "name", "maybe", "proper", "common", "plain", "rare", "unknown"]
    named, proper = chances[:, 1:].sum(axis=1), [case_names[c][0] in "34" for c in case]  # type: ignore[index]
    tests = [(named > 0.5) & (brand >= name), named > 0.5, named > 0.12, proper, zipf > 5, zipf > 3]
    kind = np.select(tests, range(len(tests)), len(tests))

    centres, assigned = _clusters(points, 2000, 100_000)
    fine = np.full(len(words), len(centres))
    fine[has] = assigned
    columns = {
        "frequency": _column(
            (zipf * 1.5).astype(int).clip(0, 10), [*map(str, range(11)), "unknown"]
        ),
        "capitals": _column(case, case_names),
        "brand": _column(brand, levels),
        "name": _column(name, levels),
        "kind": _column(kind, list(kinds)),
        "fine": _column(fine, [*map(str, range(len(centres))), None]),
    }
    for part, n in (("middle", 300), ("coarse", 50)):
        columns[part] = {"of": "fine", "names": [*map(str, _clusters(centres, n, 2000)[1]), None]}

    # Words in names count as much as all others, so that the kept directions tell them apart.
    sample = np.concatenate([points[:20_000], *[points[roles[has] > 0]] * 3])
    projected = points @ np.linalg.eigh(sample.T @ sample)[1][:, -EnglishWords.dimensions :]
    steps = np.full((len(words) + 1, EnglishWords.dimensions), 7, np.uint8)
    steps[:-1][has] = np.rint(projected / projected[:60_000].std(axis=0) / _STEP).clip(-7, 7) + 7
    high, low = np.split(steps, 2, axis=1)
    keys = Words(words).hashes(lower=True)
    return {
        "keys": keys,
        "lower": True,
        "columns": columns,
        "vectors": high << 4 | low,
        "step": 0.1,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("output", type=Path)
    args = parser.parse_args()
    with atomic_write(args.output) as stream:
        stream.write(pack("words", build(args.data)))


if __name__ == "__main__":
    main()
