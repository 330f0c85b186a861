"""Every setting that decides how a CRF is trained and read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from spacy.language import Language

from ..confidence.decoders import Decoder, SpanDecoder
from ..crf.problem import Trainer
from ..crf.scheme import Scheme
from ..crf.spans import check_estimator
from ..crf.trainers.lbfgs import Lbfgs
from ..errors import SettingError
from ..features.batch import check_split
from ..features.featureset import FeatureSet
from .samples import Augmenter, Sample


class SegmentFeatures(Protocol):
    """Features of whole mentions, which make the CRF semi-Markov."""

    longest: int


class TemplateInduction(Protocol):
    """A step before the fit that finds more templates."""

    def __call__(
        self, config: "TrainingConfig", samples: Sequence[Sample], labels: Sequence[str]
    ) -> Sequence[Any]: ...

    def extended(
        self, config: "TrainingConfig", samples: Sequence[Sample], labels: Sequence[str]
    ) -> "TrainingConfig": ...


@dataclass(frozen=True)
class TrainingConfig:
    """`docs/settings.md` explains each field."""

    features: FeatureSet
    trainer: Trainer = field(default_factory=Lbfgs)
    decoder: Decoder = field(default_factory=SpanDecoder)
    scheme: str = "biluo"
    split: str = "doc"
    confidence: str = "exact"
    all_pairs: bool = False
    min_count: int = 1
    recall_cost: float = 0.0
    augmenters: Sequence[Augmenter] = ()
    folds: int = 5
    seed: int = 0
    threads: int = 1
    incorrect_spans_key: str | None = "incorrect_spans"
    segments: SegmentFeatures | None = None
    induction: TemplateInduction | None = None

    def prepare(self, nlp: Language, samples: Sequence[Sample], labels: Sequence[str] = ()) -> None:
        """Let the featurizers read their files and learn from the training text."""
        self.features.prepare(nlp, [sample.doc for sample in samples])
        for featurizer in self.features.used.values():
            if hasattr(featurizer, "learn"):  # it wants the labels too
                featurizer.learn(nlp, samples)
            if hasattr(featurizer, "expect"):
                featurizer.expect(labels)

    def __post_init__(self) -> None:
        Scheme(self.scheme, ())
        check_split(self.split)
        check_estimator(self.confidence)
        for name, least in (("min_count", 1), ("recall_cost", 0), ("seed", 0), ("threads", 1)):
            if not getattr(self, name) >= least:
                raise SettingError(f"{name} must be {least} or more, not {getattr(self, name)}.")
        if self.segments and not (self.scheme == "biluo" and isinstance(self.trainer, Lbfgs)):
            raise SettingError('segments need the scheme "biluo" and the trainer Lbfgs.')
        if self.folds < 0 or self.folds == 1:
            raise SettingError(f"folds is 0 (no cross-validation) or 2 or more, not {self.folds}.")
