"""k-fold cross-validation by document."""

from collections.abc import Callable, Iterable
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc

from ..errors import SettingError
from ..model.training.folds import stratified_folds
from .records import ScoredText
from .tagging import make_records


def assign_folds(docs: Iterable[Doc], folds: int = 5, seed: int = 0) -> list[int]:
    """The fold of each document, which depends on the texts, which have entities, and the seed.

    Documents with entities are dealt out first, so that rare mentions reach every fold. Copies
    of one text share a fold, or a model would be tested on what it was trained on.
    """
    texts, labelled = [], dict[str, bool]()
    for doc in docs:
        texts.append(doc.text)
        labelled[texts[-1]] = labelled.get(texts[-1], False) or bool(doc.ents)
    if folds < 2:
        raise SettingError(f"Cross-validation needs at least 2 folds, not {folds}.")
    if len(labelled) < folds:
        raise SettingError(
            f"{folds} folds need at least {folds} different documents, but got {len(labelled)}."
        )
    fold_of = dict(
        zip(labelled, stratified_folds(labelled, [*labelled.values()], folds, seed).tolist())
    )
    return [fold_of[text] for text in texts]


def cross_validate(
    fit: Callable[[list[Doc]], Language],
    docs: Iterable[Doc],
    *,
    folds: int = 5,
    seed: int = 0,
    **options: Any,
) -> list[ScoredText]:
    """One record a document, in the order given, each by a pipeline that never saw it.

    `fit` trains a new pipeline on the Docs that it is given. `options` go to `make_records`.
    """
    docs = list(docs)
    assigned = assign_folds(docs, folds, seed)
    records: dict[int, ScoredText] = {}
    for fold in range(folds):
        held_out = [i for i, place in enumerate(assigned) if place == fold]
        nlp = fit([doc for doc, place in zip(docs, assigned) if place != fold])
        records.update(zip(held_out, make_records(nlp, (docs[i] for i in held_out), **options)))
    return [records[i] for i in range(len(docs))]
