"""What the rest of a document says about the rows that a mention could mean."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from ..lexicon.products import joined, name_words
from .evidence import CONTEXT, Evidence
from .normal_form import normal_forms
from .readings import KnownProducts, same_maker
from .titles import pieces_of

_LONGEST_NAME = 8  # pieces of a mention in which a short form is looked for


class Document:
    """`sure` has the product's key for each mention that links with no help."""

    def __init__(
        self,
        text: Callable[[], str],
        evidence: Mapping[str, Evidence],
        sure: Mapping[str, str],
        known: KnownProducts,
    ) -> None:
        self._text, self._evidence, self._sure, self._known = text, evidence, sure, known
        self._linked = Counter(sure.values())
        self._kinds = {
            mention: known.product(next(iter(found.sense.products))).kind
            for mention, found in evidence.items()
            if found.sense.products
        }
        self._kind_counts = Counter(self._kinds.values())
        self._longer: dict[str, list[str]] = {}
        for mention, found in evidence.items():
            pieces = [piece for word in found.mention.words for piece in pieces_of(word)]
            size = len(pieces) if len(pieces) <= _LONGEST_NAME else 0
            parts = {joined(pieces[i:j]) for i in range(size) for j in range(i + 1, size + 1)}
            for part in parts - {joined(pieces)}:
                self._longer.setdefault(part, []).append(mention)

    @cached_property
    def _words(self) -> frozenset[str]:
        """The document's words, and its pairs of words written as one."""
        words = name_words(" ".join(normal_forms([self._text()])[0].split()))
        return frozenset((*words, *map(str.__add__, words, words[1:])))

    def features(self, mention: str) -> np.ndarray:
        """[fit, feature], in the order of CONTEXT."""
        found = self._evidence[mention]
        table, key = np.zeros((len(found.fits), len(CONTEXT))), joined(found.mention.words)
        if not found.is_name or not found.fits:
            return table
        makers = {product: self._known.maker(product) for product in found.sense.products}
        named = {
            p: maker for p, maker in makers.items() if maker in self._words and maker not in key
        }
        longer = {self._sure.get(other) for other in self._longer.get(key, ())}
        kinds = self._kind_counts - Counter([self._kinds.get(mention, "")])
        for line, fit in zip(table, found.fits):
            rest = [word for word in fit.rest if len(word) > 2]
            line[:] = (
                fit.maker in self._words and fit.maker not in key,
                sum(word in self._words for word in rest) / max(len(rest), 1),
                self._linked[fit.key] > (self._sure.get(mention) == fit.key),
                fit.key in longer,
                bool(longer) and fit.key not in longer,
                any(
                    p not in fit.products and not same_maker(m, fit.maker) for p, m in named.items()
                ),
                fit.kind in kinds,
                bool(fit.kind and kinds) and fit.kind not in kinds,
            )
        return table
