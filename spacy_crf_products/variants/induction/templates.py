"""Induction as a step of training: RIPPER proposes templates, and held-out text judges them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...crf.scheme import OUTSIDE, Scheme
from ...crf.trainers.lbfgs import Lbfgs
from ...errors import SettingError
from ...features.templates import MAX_OFFSET, Atom, Template
from ...model.config import TrainingConfig
from ...model.samples import Sample
from ...model.training.dataset import gold_rows
from ...model.training.fitting import Fitting, require_mentions
from ...model.training.folds import sample_folds
from .ablation import held_out_gains
from .ripper import Ripper
from .table import Table, generalised, usable_columns

_HELD_ONE_IN = 5
_CHECK_ITERATIONS = 25
_MOST_OUTSIDE = 50  # tokens outside for each token of a mention; the rest are left out at random


class Induced(NamedTuple):
    """A template, the rule that it came from, and its gain on held-out text if that was checked."""

    template: Template
    conditions: tuple[Atom, ...]
    tag: str
    right: int
    wrong: int
    gain: float | None = None

    @property
    def helps(self) -> bool:
        return self.gain is None or self.gain > 0

    def __str__(self) -> str:
        rule = f"{Template(self.conditions)} => {self.tag} ({self.right} right, {self.wrong} wrong)"
        return rule if self.gain is None else f"{rule}; held-out gain {self.gain:.1f}"


def _examples(gold: np.ndarray, n_tags: int, rng: np.random.Generator) -> np.ndarray:
    """The rows to learn rules from, where `gold` is `n_tags` or more if a row has no known tag."""
    inside = np.flatnonzero((gold != OUTSIDE) & (gold < n_tags))
    outside = rng.permutation(np.flatnonzero(gold == OUTSIDE))[: _MOST_OUTSIDE * len(inside)]
    return np.sort(np.append(inside, outside))


def _with_templates(config: TrainingConfig, induced: Iterable[Induced]) -> TrainingConfig:
    lines = config.features.templates + [str(new.template) for new in induced]
    return replace(config, features=config.features.with_templates(lines))


@dataclass(frozen=True)
class Induction:
    """`docs/variants/induction.md` explains each field."""

    columns: Sequence[str] | None = None
    window: int = 2
    negation: bool = True
    passes: int = 2
    runs: int = 1
    check: bool = True

    def __post_init__(self) -> None:
        if not (0 <= self.window <= MAX_OFFSET // 2 and self.passes >= 0 and self.runs >= 1):
            raise SettingError(
                f"Induction's window is 0 to {MAX_OFFSET // 2}, its passes are 0 or more, and its "
                "runs are 1 or more."
            )

    def extended(
        self, config: TrainingConfig, samples: Sequence[Sample], labels: Sequence[str]
    ) -> TrainingConfig:
        """The config with the induced templates that help. Its features must be prepared."""
        return _with_templates(config, [new for new in self(config, samples, labels) if new.helps])

    def __call__(
        self, config: TrainingConfig, samples: Sequence[Sample], labels: Sequence[str]
    ) -> list[Induced]:
        """Every new template that a rule gave, whether or not it helps; if checked, best first."""
        require_mentions(samples, labels)
        held_out = sample_folds(samples, _HELD_ONE_IN, config.seed) == _HELD_ONE_IN - 1
        held_out &= self.check and any(s.mentions for s in compress(samples, held_out))
        found: dict[Template, Induced] = {}
        for new in self._rules(config, list(compress(samples, ~held_out)), Scheme("iob", labels)):
            shift = new.template.atoms[0].offset
            if shift not in config.features.shifts.get(new.template.moved(-shift), ()):
                found.setdefault(new.template, new)
        if not found or not held_out.any():
            return list(found.values())

        trainer = config.trainer if isinstance(config.trainer, Lbfgs) else Lbfgs()
        trainer = replace(trainer, max_iterations=min(trainer.max_iterations, _CHECK_ITERATIONS))
        plain = replace(config, trainer=trainer, augmenters=(), recall_cost=0.0, segments=None)
        fitting = Fitting(_with_templates(plain, found.values()), samples, labels)
        gains = zip(held_out_gains(fitting, list(found), held_out), found.values())
        return [new._replace(gain=gain) for gain, new in sorted(gains, reverse=True)]

    def _rules(
        self, config: TrainingConfig, samples: Sequence[Sample], scheme: Scheme
    ) -> Iterator[Induced]:
        """With negation each run is done twice, since rules without it are of another kind."""
        table = Table(config.features, usable_columns(config.features, self.columns), self.window)
        parts, done = [], 0
        for batch in table.read([sample.doc for sample in samples], config.split):
            parts.append(gold_rows(batch, samples[done : done + len(batch.docs)], scheme))
            parts[-1][batch.padding] = scheme.free
            done += len(batch.docs)
        gold, rng = np.concatenate(parts), np.random.default_rng(config.seed)
        codes, column_of, texts = table.coded()
        for negation in [False, True][: 1 + self.negation] * self.runs:
            ripper = Ripper(codes, column_of, self.window, negation, self.passes)
            rows = _examples(gold, scheme.n_tags, rng)
            for conditions, tag, right, wrong in ripper.learn(rows, gold[rows], rng):
                atoms = table.atoms(conditions, texts)
                yield Induced(generalised(atoms), atoms, scheme.tags[tag], right, wrong)
