"""Featurizers that take an attribute apart, and that compare neighbours."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ...errors import SettingError
from ...features.batch import Batch
from ...features.featurizer import ContextFeaturizer
from ...features.featurizers.context import Attribute
from ...features.templates import NAME
from ...text.words import Vocabulary, intern

UNMATCHED = "none"


class Fields(Attribute):
    """Parts of a token attribute, such as the case in a tag: what each pattern first matches."""

    def __init__(self, name: str, patterns: Mapping[str, str]) -> None:
        super().__init__(name)
        if not patterns or not all(re.fullmatch(NAME, part) for part in patterns):
            raise SettingError("`patterns` maps names, of letters, digits, _ and -, to patterns.")
        self.parts = tuple(patterns)
        try:
            self._patterns = [re.compile(pattern) for pattern in patterns.values()]
        except re.error as error:
            raise SettingError(f"{error.pattern!r} is no regular expression: {error}.") from None

    def values(self, batch: Batch) -> np.ndarray:
        texts, inverse = self.texts(batch)
        found = (pattern.search(text) for text in texts for pattern in self._patterns)
        fields = [(match and match[bool(match.re.groups)]) or UNMATCHED for match in found]
        return intern(fields, batch.glossary).reshape(len(texts), len(self.parts))[inverse]


class Agreement(ContextFeaturizer):
    """Whether a token has the same values as the one before it, where both have all of them."""

    def __init__(self, columns: Sequence[str]) -> None:
        if not columns:
            raise SettingError("Agreement needs at least one column to compare.")
        self.inputs = tuple(columns)
        self._names = Vocabulary([UNMATCHED, "no", "yes"])
        self._unset = intern([None, UNMATCHED])

    def values(self, batch: Batch) -> np.ndarray:
        own = np.stack([batch.column(name) for name in self.inputs])
        full = np.isin(own, self._unset).sum(axis=0) == 0
        codes = np.zeros(len(batch), np.uint8)
        codes[1:] = (full[1:] & full[:-1]) * (1 + (own[:, 1:] == own[:, :-1]).all(axis=0))
        codes[batch.bounds[:, 0]] = 0
        return self._names(codes, batch.glossary)[:, None]
