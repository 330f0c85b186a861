"""Going on from a trained CRF, without the text that it was trained on.

The penalty pulls each weight towards its old value, not towards 0, and the harder the more
text that value is likely to rest on. Where the new text is not
marked for an old label, a token outside its mentions may still be part of a mention of that label.
The weights of such labels are frozen, and so are those of "outside": the odds between them stay
exactly what they were, and only the marked labels gain or lose ground.
"""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ...confidence.calibration import MENTIONS_TO_CALIBRATE, Calibration
from ...crf.encoded import Encoded
from ...crf.layout import Layout
from ...crf.problem import Prior, Problem
from ...crf.scheme import OUTSIDE
from ...crf.trainers.lbfgs import Lbfgs
from ...crf.trainers.steps import WEIGHT, fresh_state, give_of
from ...errors import ModelError
from ..config import TrainingConfig
from ..crf import Crf
from ..recogniser import Recogniser
from ..samples import Sample
from ..training.dataset import Dataset
from ..training.fitting import Fitting
from ..training.priors import with_every_bias
from .store import WeightSlice, WeightStore, distinct, layout_of, pair_keys


def marked_labels(samples: Sequence[Sample]) -> set[str]:
    """The labels that somebody looked for, as far as the samples show."""
    return {label for s in samples for *_, label in (*s.mentions, *s.rejected)}


def _moves(layout: Layout, encoded: Encoded) -> np.ndarray:
    """Which weights score a move between tags."""
    return np.isin(layout.features, np.append(encoded.edge_ids, 0))


class WarmStart(Fitting):
    """A fit that starts from a store. No `marked` labels at all stands for every label."""

    needs_mentions = False

    def __init__(
        self,
        config: TrainingConfig,
        samples: Sequence[Sample],
        store: WeightStore,
        marked: Collection[str],
    ) -> None:
        self.store = store
        own = replace(config, features=store.features, split=store.split, scheme=store.scheme.name)
        super().__init__(own, samples, store.scheme.labels)
        scheme = self.scheme
        unmarked = [k for k, label in enumerate(scheme.labels) if marked and label not in marked]
        self._kept = np.isin(np.arange(scheme.width), [OUTSIDE, *scheme.roles[unmarked].ravel()])

    def _frozen(self, layout: Layout, encoded: Encoded) -> np.ndarray:
        rows, tags = np.divmod(layout.places, self.scheme.width)
        return self._kept[tags] & self._kept[np.where(_moves(layout, encoded), rows, OUTSIDE)]

    def _marked_pairs(self, seen: Layout, encoded: Encoded) -> Layout:
        """As "outside" cannot gain, a feature needs weights for the marked tags to speak against
        them. Those that occur more than once get all of these.
        """
        size, width = len(seen.starts) - 1, self.scheme.width
        ids = np.append(encoded.word_ids[encoded.types], encoded.token_ids)
        counts = np.bincount(ids.clip(0), minlength=size)
        common = (counts > 1)[seen.features] & ~_moves(seen, encoded)
        keys = pair_keys(seen.features, seen.places)
        rows = distinct((keys - seen.places % width)[common])
        tags = np.flatnonzero(~self._kept[: self.scheme.n_tags])
        wanted = ~self._frozen(seen, encoded) | (seen.features == 0)
        return layout_of(distinct(np.append(keys[wanted], rows[:, None] + tags)), size)

    def borrowed(self, data: Dataset, clock: int = 0) -> tuple[Problem, WeightSlice]:
        problem, partly = self.observed(data), self._kept.sum() > 1
        if self.config.features.pretrained:
            problem = with_every_bias(self.config.features, problem)
        wanted = self._marked_pairs(problem.layout, data.encoded) if partly else problem.layout
        weight_slice = self.store.lend(self.index, wanted, clock)
        prior = Prior(weight_slice.state[:, WEIGHT].copy(), give_of(weight_slice.state))
        problem = replace(problem, layout=weight_slice.layout, prior=prior)
        if partly:
            mask = np.where(self._kept, 0, -np.inf).astype(np.float32)
            problem = replace(
                problem,
                gold=np.where(data.gold == OUTSIDE, np.int32(len(problem.masks)), data.gold),
                masks=np.vstack([problem.masks, mask]),
            )
            prior.give[self._frozen(weight_slice.layout, data.encoded)] = 0
        return problem, weight_slice

    def problem(self, data: Dataset) -> Problem:
        problem = self.borrowed(data)[0]
        assert problem.prior is not None
        return self.cautious(problem, problem.prior) if self.config.features.pretrained else problem

    def crf(self) -> Crf:
        """This changes the store, so it comes after any folds."""
        linear, paid = self.weights(self.data, "Training"), np.zeros(len(self.index), np.int64)
        weight_slice = WeightSlice(linear.layout, fresh_state(linear.weights), paid)
        self.store.take_back(self.index, self.namer, weight_slice)
        return self.store.crf()


def warm_start(
    old: Recogniser,
    config: TrainingConfig,
    samples: Sequence[Sample],
    dev: Sequence[Sample] = (),
    labels: Collection[str] = (),
) -> Recogniser:
    """`labels` are those that the text is marked for; by default, those that it shows.

    One calibrator and threshold serve all labels. So they are fitted afresh only on enough
    held-out text that is marked for all of them, and are otherwise kept.
    """
    if not any(sample.rejected or not sample.unknown.all() for sample in samples):
        raise ModelError(f"There is nothing to learn: the {len(samples)} texts hold no labels.")
    marked, store = set(labels) or marked_labels(samples), WeightStore.of(old.crf)
    store.add_labels([label for s in samples for *_, label in s.mentions if label in marked])
    config = replace(config, segments=old.config.segments)
    # Whatever trained the old weights, they are log-probabilities now: go on by likelihood.
    trainer = config.trainer if getattr(config.trainer, "likelihood", True) else Lbfgs()
    kind: type[WarmStart] = getattr(old, "warm_fitting", WarmStart)
    fitting = kind(replace(config, trainer=trainer), samples, store, marked)

    held_out, calibration = dev or (samples if config.folds else ()), old.calibration
    covered = marked_labels(dev) | set(labels) if dev else marked
    enough = sum(len(sample.mentions) for sample in held_out) >= MENTIONS_TO_CALIBRATE
    hidden = tuple(label for label in old.hidden if label not in marked)
    calibrate = enough and covered >= set(store.scheme.labels) - set(hidden)
    refit = calibration.revised if store.features.pretrained else Calibration.fit
    if calibrate and not dev:
        calibration = refit(fitting.try_looser(hidden), config.decoder.precision)
    elif dev and not calibrate:
        warnings.warn(
            f"The dev text has under {MENTIONS_TO_CALIBRATE} mentions or is not marked for "
            "every label, so the model keeps its calibration and threshold.",
            stacklevel=2,
        )
    model = type(old)(config, fitting.crf(), calibration, fitting.loss, hidden)
    if calibrate and dev:
        calibration = refit(model.held_out_scores(dev), config.decoder.precision)
    return replace(model, calibration=calibration)
