"""Induction as a step of training: RIPPER proposes templates, and held-out text judges them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..crf.scheme import OUTSIDE, Scheme, ranges
from ..crf.trainers.lbfgs import Lbfgs
from ..errors import SettingError
from ..features.induction.ripper import Ripper
from ..features.induction.table import Table, generalised, usable_columns
from ..features.templates import MAX_OFFSET, Atom, Template
from .dataset import gold_rows
from .fitting import Fitting, deal_folds, require_mentions
from .gains import held_out_gain, softened
from .recipe import Recipe
from .samples import Sample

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


@dataclass(frozen=True)
class Induction:
    """`docs/templates.md` explains each field."""

    columns: Sequence[str] | None = None
    window: int = 2
    negation: bool = True
    passes: int = 2
    runs: int = 1
    folds: int = 3

    def __post_init__(self) -> None:
        if not (0 <= self.window <= MAX_OFFSET // 2 and self.passes >= 0 and self.runs >= 1):
            raise SettingError(
                f"Induction's window is 0 to {MAX_OFFSET // 2}, its passes are 0 or more, and its "
                "runs are 1 or more."
            )
        if self.folds < 0 or self.folds == 1:
            raise SettingError(f"Induction's folds is 0 (no check) or 2 or more, not {self.folds}.")

    def extended(self, recipe: Recipe, samples: Sequence[Sample], labels: Sequence[str]) -> Recipe:
        """The recipe with the induced templates that help. Its features must be prepared."""
        lines = [str(found.template) for found in self(recipe, samples, labels) if found.helps]
        features = recipe.features.with_templates(recipe.features.templates + lines)
        return replace(recipe, features=features)

    def __call__(
        self, recipe: Recipe, samples: Sequence[Sample], labels: Sequence[str]
    ) -> list[Induced]:
        """Every new template that a rule gave, whether or not it helps."""
        require_mentions(samples, labels)
        features, scheme = recipe.features, Scheme("iob", labels)
        table = Table(features, usable_columns(features, self.columns), self.window)
        parts, done = [], 0
        for batch in table.read([sample.doc for sample in samples], recipe.split):
            parts.append(gold_rows(batch, samples[done : done + len(batch.docs)], scheme))
            parts[-1][batch.padding] = scheme.free + 1
            done += len(batch.docs)
        gold = np.concatenate(parts)

        found: dict[Template, Induced] = {}
        for new in self._rules(table, gold, scheme, np.random.default_rng(recipe.seed)):
            shift = new.template.atoms[0].offset
            if shift not in features.shifts.get(new.template.moved(-shift), ()):
                found.setdefault(new.template, new)
        induced = list(found.values())
        if induced and self.folds:
            tokens = np.flatnonzero(gold <= scheme.free)
            return self._checked(induced, table, tokens, recipe, samples, labels)
        return induced

    def _rules(
        self, table: Table, gold: np.ndarray, scheme: Scheme, rng: np.random.Generator
    ) -> list[Induced]:
        """With negation each run is done twice, since rules without it are of another kind."""
        codes, column_of, texts = table.coded()
        found = []
        for negation in [False, True][: 1 + self.negation] * self.runs:
            ripper = Ripper(codes, column_of, self.window, negation, self.passes)
            rows = _examples(gold, scheme.n_tags, rng)
            for conditions, tag, right, wrong in ripper.learn(rows, gold[rows], rng):
                atoms = table.atoms(conditions, texts)
                found.append(Induced(generalised(atoms), atoms, scheme.tags[tag], right, wrong))
        return found

    def _checked(
        self,
        induced: list[Induced],
        table: Table,
        tokens: np.ndarray,
        recipe: Recipe,
        samples: Sequence[Sample],
        labels: Sequence[str],
    ) -> list[Induced]:
        """With their gains, best first; as they are if all the text is one sample."""
        fold_of = deal_folds(samples, self.folds, recipe.seed)
        if not fold_of.any():
            return induced
        trainer = recipe.trainer if isinstance(recipe.trainer, Lbfgs) else Lbfgs()
        plain = replace(recipe, trainer=trainer, augmenters=(), recall_cost=0.0, segments=None)
        fitting = Fitting(plain, samples, labels)
        data, n_tags = fitting.data, fitting.scheme.n_tags
        folds = np.repeat(fold_of[data.owners], np.diff(data.encoded.bounds).ravel())
        marginals = np.empty((len(folds), n_tags), np.float32)
        for fold, (held, beliefs) in enumerate(fitting.out_of_fold(fold_of)):
            rows = ranges(*held.encoded.bounds.T)
            marginals[folds == fold] = beliefs.posterior.marginals[rows, :n_tags]
        gold = data.gold[ranges(*data.encoded.bounds.T)]
        known = gold < n_tags
        tokens, gold, folds = tokens[known], gold[known], folds[known]
        soft = softened(marginals[known], gold)
        gains = [
            held_out_gain(soft, gold, table.features(i.template)[tokens], folds) for i in induced
        ]
        return [induced[i]._replace(gain=gains[i]) for i in np.argsort(gains, kind="stable")[::-1]]
