"""Build `data/english-words-1.bin`, the table behind `crf_products.EnglishWords.v1`.

Released models depend on the shipped file, byte for byte. This records how it was made, and is
the start of any successor, which gets a new number.
"""

import argparse
import math
import re
from collections import defaultdict
from itertools import compress
from pathlib import Path

import numpy as np
import spacy

from spacy_crf_products._archive import State, pack
from spacy_crf_products._files import atomic_write
from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.errors import import_extra
from spacy_crf_products.features.featurizers.projection import k_means, nearest
from spacy_crf_products.features.featurizers.word_tables import EnglishWords
from spacy_crf_products.text.words import Words

from . import word_roles
from . import word_sources as sources
from .word_roles import ENTITIES, ROLES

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
    shares = {word: sum(own) for word, own in forms.items()}
    for word in shares:  # the counts come from spaCy's tokenizer, which cuts "don't" in two
        if word.endswith("n't") and word[:-3] in shares:
            shares[word], capitals[word] = shares[word[:-3]] / 5, "0"
    return shares, capitals


def _clusters(points: np.ndarray, n: int, sample: int) -> tuple[np.ndarray, np.ndarray]:
    """Centres that fit the first `sample` points, and every point's cluster."""
    centres = k_means(points[:sample], n)
    return centres, nearest(points, centres)


def _column(codes: np.ndarray, names: list[str | None]) -> State:
    """The last name is for words that the table lacks."""
    kind = np.min_scalar_type(len(names))
    return {"codes": np.append(codes, len(names) - 1).astype(kind), "names": names}


def build(data: Path) -> State:
    vocab = spacy.load("en_core_web_lg", exclude=["tok2vec", "tagger", "parser", "ner"]).vocab
    row_of: dict[str, int] = {}
    for key, row in vocab.vectors.key2row.items():
        row_of.setdefault(vocab.strings[key].lower(), row)
    (share, capitals), nlp = _usage(), blank_pipeline()
    public, listed = sources.public_text(data, nlp), word_roles.listed_words(nlp)
    own_text = sources.own_text(nlp)
    role_of = word_roles.role_votes(data, nlp, own_text, public)
    ranked = sorted(share, key=lambda word: -share[word] * (10 if word in row_of else 1))
    words = [word for word in dict.fromkeys([*ranked, *row_of]) if _PLAIN.fullmatch(word)]
    words = words[: _SIZE - 30_000] + [w for w in words[_SIZE - 30_000 :] if w in row_of][:30_000]
    words = list(dict.fromkeys([*words, *filter(_PLAIN.fullmatch, listed)]))

    rows = np.array([row_of.get(word, -1) for word in words])
    has = rows >= 0
    points = vocab.vectors.data[rows[has]]
    points = points / np.linalg.norm(points, axis=1, keepdims=True).clip(1e-6)
    points -= points[:60_000].mean(axis=0)
    points /= np.linalg.norm(points, axis=1, keepdims=True)

    zipf = np.array([math.log10(share.get(word, 1e-9)) + 9 for word in words])
    case_names: list[str | None] = [*sorted(set(capitals.values())), "unknown"]
    case = np.array([case_names.index(capitals.get(word, "unknown")) for word in words])
    in_names = np.array([word in role_of and not role_of[word]["plain"] for word in words])
    usage = np.column_stack([zipf / 3 - 1, np.eye(len(case_names))[case]])[has]
    known = list(compress(words, has)), np.hstack([4 * points, usage], dtype=np.float32)
    chances, entities = np.zeros((len(words), len(ROLES))), np.zeros((len(words), len(ENTITIES)))
    chances[has] = word_roles.chances(*known, role_of, ROLES)
    kind_of = word_roles.entity_votes(nlp, own_text, public)
    entities[has] = word_roles.chances(*known, kind_of, ENTITIES)
    sure = [f"{kind}{mark}" for kind in ENTITIES for mark in ("?", "", "!")]
    entity = 3 * entities.argmax(axis=1) + np.searchsorted([0.55, 0.85], entities.max(axis=1))
    lists = [*sorted(set(listed.values())), None]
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
        "entity": _column(np.where(has, entity, len(sure)), [*sure, "unknown"]),
        "listed": _column(np.array([lists.index(listed.get(word)) for word in words]), lists),
        "fine": _column(fine, [*map(str, range(len(centres))), None]),
    }
    for part, n in (("middle", 300), ("coarse", 50)):
        columns[part] = {"of": "fine", "names": [*map(str, _clusters(centres, n, 2000)[1]), None]}

    # Words in names count as much as all others, so that the kept directions tell them apart.
    sample = np.concatenate([points[:20_000], *[points[in_names[has]]] * 3])
    components = EnglishWords.dimensions - len(ENTITIES)
    projected = points @ np.linalg.eigh(sample.T @ sample)[1][:, -components:]
    steps = np.full((len(words) + 1, EnglishWords.dimensions), 7, np.uint8)
    numbers = projected / projected[:60_000].std(axis=0) / _STEP, 14 * np.sqrt(entities[has]) - 7
    steps[:-1][has] = np.rint(np.hstack(numbers)).clip(-7, 7) + 7
    steps[:-1][~has, components:] = steps[-1, components:] = 0
    keys = Words(words).hashes(lower=True)
    return {
        "keys": keys,
        "lower": True,
        "accents": False,
        "columns": columns,
        "vectors": steps[:, ::2] << 4 | steps[:, 1::2],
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
