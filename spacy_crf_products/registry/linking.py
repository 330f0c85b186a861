"""`product_linker`."""

from typing import Any

from spacy.language import Language


@Language.factory(
    "product_linker",
    requires=["doc.ents"],
    assigns=["token.ent_kb_id", "span._.link_confidence", "span._.link_candidates"],
    default_config={
        "catalogue": None,
        "columns": None,
        "labels": None,
        "threshold": 0.5,
        "n_candidates": 5,
        "existing": "keep",
    },
)
def make_product_linker(
    nlp: Language,
    name: str,
    catalogue: str | None,
    columns: dict[str, str] | None,
    labels: list[str] | None,
    threshold: float,
    n_candidates: int,
    existing: str,
) -> Any:
    """Gives entities the id of their row in a catalogue. See docs/linking.md."""
    from ..pipeline.neighbours import placed
    from ..pipeline.product_linker import ProductLinker

    component = ProductLinker(
        name,
        catalogue=catalogue,
        columns=columns,
        labels=labels,
        threshold=threshold,
        n_candidates=n_candidates,
        existing=existing,
    )
    return placed(nlp, component)
