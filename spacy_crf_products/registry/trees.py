"""`crf_tree` and its scorer."""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from spacy.util import registry

from .crf import DECLARATIONS


@Language.factory(
    "crf_tree",
    default_config={
        "representation": "parent-context",
        "n_best": 32,
        "features": {"@misc": "crf_products.Features.v1"},
        "trainer": {"@misc": "crf_products.Lbfgs.v1"},
        "decoder": {"@misc": "crf_products.SpanDecoder.v1"},
        "scheme": "iob",
        "split": "doc",
        "all_pairs": False,
        "min_count": 1,
        "folds": 5,
        "seed": 0,
        "threads": 1,
        "threshold": None,
        "label_thresholds": {},
        "existing": "keep",
        "scorer": {"@scorers": "crf_products.TreeScorer.v1"},
    },
    assigns=[*DECLARATIONS["assigns"], "doc.spans"],
    default_score_weights={"tree_f": 1.0, "tree_p": 0.0, "tree_r": 0.0, "tree_ser": 0.0},
)
def crf_tree(
    nlp: Language,
    name: str,
    representation: str,
    n_best: int,
    features: Any,
    trainer: Any,
    decoder: Any,
    scheme: str,
    split: str,
    all_pairs: bool,
    min_count: int,
    folds: int,
    seed: int,
    threads: int,
    threshold: float | None,
    label_thresholds: dict[str, float],
    existing: str,
    scorer: Callable | None,
) -> Any:
    """Entities with parts, by a CRF and then a grammar. See docs/variants/trees.md."""
    from ..model.config import TrainingConfig
    from ..variants.trees.component import CrfTree
    from ..variants.trees.model import TreeConfig

    crf = TrainingConfig(
        features,
        trainer,
        decoder,
        scheme=scheme,
        split=split,
        all_pairs=all_pairs,
        min_count=min_count,
        folds=folds,
        seed=seed,
        threads=threads,
    )
    config = TreeConfig(crf, representation, n_best)
    thresholds = {"threshold": threshold, "label_thresholds": label_thresholds}
    return CrfTree(nlp, name, config, existing=existing, scorer=scorer, **thresholds)


@registry.scorers("crf_products.TreeScorer.v1")
def tree_scorer() -> Callable[..., dict[str, Any]]:
    """Precision, recall, F1 and Slot Error Rate over every node of the entity trees."""
    from ..variants.trees.component import score_trees

    return score_trees
