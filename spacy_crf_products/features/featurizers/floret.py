"""Vectors that the floret library learns from unlabelled text. Only training needs the library."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from spacy.vectors import Vectors

from ...errors import ModelError, SettingError, import_extra
from .counting import Text, all_text
from .vectors import ReducedVectors

_NGRAMS = {"minn": 3, "maxn": 5}
_HASHES = 2
_MIN_COUNT = 2


class FloretVectors(ReducedVectors):
    """Skip-gram vectors made of n-grams, so that misspelt and new words have one too."""

    def __init__(
        self, text: Text | None, dimensions: int, buckets: int, epochs: int, threads: int
    ) -> None:
        super().__init__(dimensions)
        if min(buckets, epochs, threads) < 1:
            raise SettingError("buckets, epochs and threads must be 1 or more.")
        self._text = text
        self._settings = {"dim": dimensions, "bucket": buckets, "epoch": epochs, "thread": threads}

    def train(self, nlp: Language, docs: Sequence[Doc]) -> Vectors:
        floret = import_extra("floret", "floret")
        with tempfile.TemporaryDirectory() as folder:
            tokens, table = Path(folder, "tokens.txt"), Path(folder, "table.floret")
            with tokens.open("w", encoding="utf-8") as stream:
                for doc in all_text(nlp, docs, self._text):
                    print(*(token.text for token in doc if not token.is_space), file=stream)
            settings = self._settings | _NGRAMS | {"hashCount": _HASHES, "minCount": _MIN_COUNT}
            try:
                model = floret.train_unsupervised(
                    str(tokens), model="skipgram", mode="floret", verbose=0, **settings
                )
            except (ValueError, RuntimeError) as error:
                raise ModelError(f"floret could not learn from this text: {error}") from None
            model.save_floret_vectors(str(table))
            with table.open(encoding="utf-8") as stream:
                seed, bow, eow = stream.readline().split()[-3:]
                data = np.loadtxt(stream, np.float32, ndmin=2)[:, 1:].copy()
        hashing = {"hash_count": _HASHES, "hash_seed": int(seed), "bow": bow, "eow": eow}
        return Vectors(data=data, mode="floret", **_NGRAMS, **hashing)

    def prepare(self, nlp: Language, docs: Sequence[Doc]) -> None:
        self.take_floret(self.train(nlp, docs), nlp, docs)
