"""`evaluate --folds`: records from pipelines that a config trains on the other folds."""

import argparse
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import mean
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from tqdm import tqdm

from ..errors import SettingError
from ..evaluation import ScoredText, cross_validate
from ..evaluation.thresholds import Threshold, chosen_thresholds, set_threshold
from ._config_flags import chosen_config, overridden
from ._corpus_flags import corpus_options
from ._models import lift_length_limit
from ._training import tokenizer_of, train_pipeline

_READER = "crf_products.Corpus.v1"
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
    """`options` say how to read the data: as the config does, but for the flags that are given."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._args, self._config = args, overridden(chosen_config(args), args)
        self._thresholds: list[dict[str, Threshold]] = []
        block = self._config.interpolate().get("corpora", {}).get("train", {})
        own = block if block.get("@readers") == _READER else {}
        self.options = {k: v for k, v in own.items() if k not in _NOT_OPTIONS}
        self.options |= corpus_options(args)
        # A fold has been read already: mapping its labels a second time would change them.
        kept = {k: v for k, v in self.options.items() if k in _TOKEN_OPTIONS}
        for split in ("train", "dev"):
            reader = {"@readers": _READER, "path": f"${{paths.{split}}}", **kept}
            self._config.setdefault("corpora", {})[split] = reader

    @property
    def name(self) -> str:
        return f"{self._args.folds} folds of {self._args.config or 'the default config'}"

    def tokenizer(self) -> Language:
        return tokenizer_of(self._config)

    def records(self, docs: list[Doc], dev: list[Doc] | None, **settings: Any) -> list[ScoredText]:
        """One for each Doc, in order. `settings` go to `make_records`."""
        args = self._args
        held = {doc.text for doc in dev or ()}
        if 2 * len(held.intersection(doc.text for doc in docs)) > len(held):
            raise SettingError("most texts of --dev are in the data too; it must be held out")
        with tqdm(desc="Folds", total=args.folds, disable=None, leave=False) as bar:

            def fit(part: list[Doc]) -> Language:
                with _problems_unreported():
                    nlp = train_pipeline(self._config, part, dev)
                lift_length_limit(nlp)
                if args.threshold is not None:
                    set_threshold(nlp, args.threshold, "the config")
                self._thresholds.append(chosen_thresholds(nlp))
                bar.update()
                return nlp

            return cross_validate(fit, docs, folds=args.folds, sweep=True, **settings)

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
