"""`product_resolver`."""

from typing import Any

from spacy.language import Language


@Language.factory(
    "product_resolver",
    requires=["doc.ents"],
    assigns=["span._.product", "span._.brand", "span._.kind"],
    default_config={"labels": ["PRODUCT"]},
)
def product_resolver(nlp: Language, name: str, labels: list[str] | None) -> Any:
    """Says which product each entity names, whose it is and of what kind. See docs/products.md."""
    from ..pipeline.neighbours import placed
    from ..pipeline.product_resolver import ProductResolver

    return placed(nlp, ProductResolver(name, labels))
