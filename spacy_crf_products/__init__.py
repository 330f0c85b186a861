"""Product mentions with calibrated confidence, for spaCy.

Public are the names below, the modules `errors` and `spark`, spaCy's factories and registries, and
the command line. spaCy imports this package for every `Language`, so the names load on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from .api.columns import tag_arrow as tag_arrow
    from .api.data import read_corpus as read_corpus
    from .api.evaluating import Evaluation as Evaluation
    from .api.evaluating import cross_validate as cross_validate
    from .api.evaluating import evaluate as evaluate
    from .api.explaining import Explanation as Explanation
    from .api.explaining import explain as explain
    from .api.inserting import insert_links as insert_links
    from .api.loading import load as load
    from .api.saving import save as save
    from .api.suggesting import Suggestion as Suggestion
    from .api.suggesting import suggest as suggest
    from .api.summarizing import summarize as summarize
    from .api.tagging import tag as tag
    from .api.training import train as train
    from .products.summary import ProductTable as ProductTable
    from .products.table import ProductCount as ProductCount
    from .text.mentions import Mention as Mention

_HOMES = {
    "Evaluation": "api.evaluating",
    "Explanation": "api.explaining",
    "Mention": "text.mentions",
    "ProductCount": "products.table",
    "ProductTable": "products.summary",
    "Suggestion": "api.suggesting",
    "cross_validate": "api.evaluating",
    "evaluate": "api.evaluating",
    "explain": "api.explaining",
    "insert_links": "api.inserting",
    "load": "api.loading",
    "read_corpus": "api.data",
    "save": "api.saving",
    "suggest": "api.suggesting",
    "summarize": "api.summarizing",
    "tag": "api.tagging",
    "tag_arrow": "api.columns",
    "train": "api.training",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
