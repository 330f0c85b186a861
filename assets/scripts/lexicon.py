"""The name lexicon: for each name, how likely it is a product and how likely a brand.

Boosted trees weigh what is known of a name: its judgement, the lists that hold it, how real text
writes it, and how our labels mark it. A labelled text must meet a lexicon that knows nothing of it,
as new text will, or the CRF would trust the lexicon too much. So each fold gets its own grades.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spacy_crf_products.crf.scheme import ranges
from spacy_crf_products.errors import import_extra
from spacy_crf_products.features.featurizers.word_tables import _english
from spacy_crf_products.lexicon.names import NameIndex
from spacy_crf_products.text.name_keys import name_keys
from spacy_crf_products.text.scanner import Scan

from . import name_lists
from .corpus import Corpus
from .real_text import BRAND, DOUBTFUL, PRODUCT, Labelled

FOLDS = 10
_PRODUCT, _BRAND, _PLAIN, _DOUBTFUL, _INSIDE = range(5)  # what the labels make of an occurrence
_OUTCOMES = {PRODUCT: _PRODUCT, BRAND: _BRAND, DOUBTFUL: _DOUBTFUL}


class Lexicon(NamedTuple):
    index: NameIndex
    names: list[str]
    chances: np.ndarray  # float32[FOLDS + 1, names, (product, brand)]; the last is for new text


def _lists(data: Path, labelled: Sequence[Labelled]) -> dict[str, list[str]]:
    kinds = name_lists.other_names()
    others = [name for kind, names in kinds.items() if kind != "company" for name in names]
    lists = name_lists.judged_names() | {"other": others}
    brands = name_lists.written_brands()
    sources = {"written": name_lists.written_names(), **name_lists.catalogue_names(data)}
    for source, names in sources.items():
        lists[source] = [name for _, name in names]
        lists[f"{source} with brand"] = [f"{brand} {name}" for brand, name in names if brand]
    lists["written brand"] = brands + [brand for brand, _ in sources["written"]]
    lists["listed brand"] = list({brand for names in sources.values() for brand, _ in names})
    lists["plural"] = [f"{name}s" for name in lists["written"] if len(name.split()) <= 2]
    lists["labelled"] = [row.text[start:end] for row in labelled for start, end, _ in row.marks]
    return lists


def _outcomes(corpus: Corpus, labelled: Sequence[Labelled], matches: np.ndarray) -> np.ndarray:
    marks = [
        (i, a, b, _OUTCOMES[kind]) for i, row in enumerate(labelled) for a, b, kind in row.marks
    ]
    spans, kinds = corpus.tokens_of(np.array(marks)), np.array(marks)[:, 3]
    holder = np.full(len(corpus.types), -1)
    holder[ranges(*spans.T)] = np.repeat(np.arange(len(spans)), spans[:, 1] - spans[:, 0])
    first, last = holder[matches[:, 0]], holder[matches[:, 1] - 1]
    inside = (first == last) & (first >= 0)
    exact = inside & (spans[first] == matches[:, :2]).all(axis=1)
    return np.select([exact, inside], [kinds[first], _INSIDE], _PLAIN)


def _usage(corpus: Corpus, matches: np.ndarray) -> np.ndarray:
    """bool[signs, matches]. The first sign is always there, and the second once for each text."""
    start, end, name = matches.T
    once = np.zeros(len(name), bool)
    once[np.unique(corpus.owners[start].astype(np.int64) << 32 | name, return_index=True)[1]] = True
    free, follows = ~corpus.opens[start], np.minimum(end, len(corpus.types) - 1)
    return np.stack(
        [
            *(np.ones(len(name), bool), once, free, free & corpus.capital[start]),
            *(free & corpus.capital[start - 1], corpus.capital[follows], corpus.capital[end - 1]),
            *(corpus.after(words)[start] for words in ("my his her our", "the a an", "in at from")),
            corpus.after("use using used play playing played bought got on with")[start],
            corpus.among(", . ! ? ) and or is was has for with")[follows],
        ]
    )


def _spelling(names: list[str]) -> np.ndarray:
    """What the name's own words say, by the word table."""
    scan, table = Scan.of(names), _english()
    words, firsts, lasts = scan.forms(), scan.starts[:-1], scan.starts[1:] - 1
    rows, columns = table.rows(words), [np.diff(scan.starts), [len(name) for name in names]]
    for part in ("frequency", "capitals", "brand", "name", "kind", "entity"):
        codes = table.state["columns"][part]["codes"][rows]
        columns += [codes[firsts], codes[lasts]]
    columns += [[sum(map(str.isdigit, name)) for name in names]]
    return np.column_stack(columns)


def build_lexicon(
    data: Path, labelled: Sequence[Labelled], fold_of: np.ndarray, corpus: Corpus
) -> Lexicon:
    """`corpus` has the labelled texts, and then the others."""
    lists = _lists(data, labelled)
    given = [name for names in lists.values() for name in names]
    keys, stops = name_keys(given)
    index = NameIndex.build(keys, stops)
    numbers, size = index.numbers(keys), index.size
    names = [given[i] for i in np.unique(numbers, return_index=True)[1][-size:]]
    parts = np.split(numbers, np.cumsum([len(own) for own in lists.values()])[:-1])
    held = {kind: np.isin(np.arange(size), own) for kind, own in zip(lists, parts)}
    del held["labelled"]

    matches = index.matches(corpus.keys, corpus.lines)
    signs, name = _usage(corpus, matches), matches[:, 2]
    usage = np.stack([np.bincount(name, sign, size) for sign in signs], axis=1)
    marked = np.flatnonzero(corpus.owners[matches[:, 0]] < len(labelled))
    owner, signs, name = corpus.owners[matches[marked, 0]], signs[:, marked], name[marked]
    outcomes = _outcomes(corpus, labelled, matches[marked])
    once = np.unique((owner.astype(np.int64) << 32 | name) * 5 + outcomes, return_index=True)[1]
    votes = np.zeros((FOLDS + 1, size, 5), np.float32)
    np.add.at(votes, (fold_of[owner[once]], name[once], outcomes[once]), 1)

    classes = np.select([held.pop(kind) for kind in name_lists.JUDGED], range(1, 5), 0)
    listed = np.column_stack(list(held.values()))
    fixed = np.column_stack([listed, _spelling(names)]).astype(np.float32)

    def evidence(fold: int) -> tuple[np.ndarray, np.ndarray]:
        """Without the texts of a fold: what is known of each name, and whether anything is."""
        own = fold_of[owner] == fold
        used = usage - np.stack([np.bincount(name[own], s[own], size) for s in signs], axis=1)
        cast, judged = votes.sum(axis=0) - votes[fold], classes * (used[:, 0] > 0)
        shares = (cast[:, :4] + 0.1) / (cast[:, :4].sum(axis=1, keepdims=True) + 1)
        habits = (used[:, 3:] + 0.3) / (used[:, [2, 2, *[0] * (len(signs) - 5)]] + 1)
        columns = np.column_stack([judged, used[:, 1], cast, shares, habits, fixed])
        known = (
            listed.any(axis=1) | (judged > 0) | cast[:, [_PRODUCT, _BRAND, _DOUBTFUL]].any(axis=1)
        )
        return columns.astype(np.float32), known

    rows, targets, weights = [], [], []
    for fold in range(FOLDS):
        columns, known = evidence(fold)
        seen, outcome = np.nonzero(votes[fold, :, :3] * known[:, None])
        rows.append(columns[seen])
        targets.append(outcome)
        weights.append(votes[fold, seen, outcome] / votes[fold, seen, :3].sum(axis=1) ** 0.5)
    trees = import_extra("sklearn.ensemble", "build").HistGradientBoostingClassifier(
        max_iter=60,
        learning_rate=0.15,
        min_samples_leaf=80,
        l2_regularization=5,
        early_stopping=False,
    )
    trees.fit(*map(np.concatenate, (rows, targets, weights)))

    chances = np.zeros((FOLDS + 1, size, 2), np.float32)
    for fold in range(FOLDS + 1):
        columns, known = evidence(fold)
        wanted = known & (votes[fold].any(axis=1) | (fold == FOLDS))
        chances[fold, wanted] = trees.predict_proba(columns[wanted])[:, :2]
    return Lexicon(index, names, chances)
