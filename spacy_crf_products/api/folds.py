"""Records from pipelines that a config trains on the other folds."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import mean
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from thinc.api import Config
from tqdm import tqdm

from ..evaluation import ScoredText, cross_validate
from ..evaluation.thresholds import Threshold, chosen_thresholds, set_threshold
from .arguments import ArgumentError
from .configs import READER, tokenizer_of
from .training import train

_NOT_OPTIONS = ("@readers", "path", "part", "dev_share", "seed")
_TOKEN_OPTIONS = ("own_tokens", "nested", "on_problem")


@contextmanager
def _problems_unreported() -> Iterator[None]:
    """They were told once, by the user's file and line. A fold would name its scratch file."""
    logger = logging.getLogger("spacy_crf_products")
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before


class Folds:
    """`options` say how to read the data: as the config does, but for those of `reading`."""

    def __init__(
        self, config: Config, folds: int, threshold: float | None, reading: dict[str, Any]
    ) -> None:
        self._config, self._folds, self._threshold = config, folds, threshold
        self._thresholds: list[dict[str, Threshold]] = []
        block = self._config.interpolate().get("corpora", {}).get("train", {})
        own = block if block.get("@readers") == READER else {}
        self.options = {k: v for k, v in own.items() if k not in _NOT_OPTIONS}
        self.options |= reading
        # A fold has been read already: mapping its labels a second time would change them.
        kept = {k: v for k, v in self.options.items() if k in _TOKEN_OPTIONS}
        for split in ("train", "dev"):
            reader = {"@readers": READER, "path": f"${{paths.{split}}}", **kept}
            self._config.setdefault("corpora", {})[split] = reader

    def tokenizer(self) -> Language:
        return tokenizer_of(self._config)

    def records(self, docs: list[Doc], dev: list[Doc] | None, **settings: Any) -> list[ScoredText]:
        """One for each Doc, in order. `settings` go to `make_records`."""
        held = {doc.text for doc in dev or ()}
        if 2 * len(held.intersection(doc.text for doc in docs)) > len(held):
            raise ArgumentError("most texts of `dev` are in the data too; it must be held out")
        with tqdm(desc="Folds", total=self._folds, disable=None, leave=False) as bar:

            def fit(part: list[Doc]) -> Language:
                with _problems_unreported():
                    nlp = train(part, dev=dev, config=self._config)
                if self._threshold is not None:
                    set_threshold(nlp, self._threshold, "the config")
                self._thresholds.append(chosen_thresholds(nlp))
                bar.update()
                return nlp

            return cross_validate(fit, docs, folds=self._folds, **settings)

    def thresholds(self) -> dict[str, Threshold]:
        """Each fold tunes its own, so these are means."""
        return _mean(self._thresholds)


def _mean(values: list[Any]) -> Any:
    """Of numbers, or of dicts key by key. A plain number among dicts stands for every key."""
    keys = dict.fromkeys(key for value in values if isinstance(value, dict) for key in value)
    if not any(isinstance(value, dict) for value in values):
        return mean(values)
    spread = [value if isinstance(value, dict) else dict.fromkeys(keys, value) for value in values]
    return {key: _mean([value[key] for value in spread if key in value]) for key in keys}
