"""Learning batch by batch: the steps of `nlp.update`, and a fit to text that is streamed."""

import zlib
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np
from spacy.language import Language

from ...confidence.calibration import Calibration
from ...crf.scheme import Scheme
from ...crf.trainers.online import Online, Sgd
from ...crf.trainers.steps import Steps, averaged, fresh_state
from ...crf.trainers.temperature import best_scale
from ...errors import ModelError, SettingError
from ..config import TrainingConfig
from ..crf import Crf
from ..recogniser import Recogniser
from ..samples import Sample
from ..training.fitting import labels_of, progress
from .store import LazyCrf, WeightSlice, WeightStore
from .warm_start import WarmStart, marked_labels

_OPEN_EPOCH = 10_000  # sequences that share the penalty, when nobody knows how many will come
_HELD_ONE_IN = 10
_HELD_TOKENS = 200_000


class Learner:
    """An online trainer at work on a store. It remembers which labels its text is marked for."""

    def __init__(self, config: TrainingConfig, trainer: Online, store: WeightStore) -> None:
        self.config, self.trainer, self.store = config, trainer, store
        self.clock, self.marked = 0, set[str]()

    @classmethod
    def untrained(
        cls, config: TrainingConfig, trainer: Online, nlp: Language, first: Sequence[Sample]
    ) -> "Learner":
        if config.induction is not None:
            raise ModelError(
                "Induction needs all the training text at once. Run `crf-products induce` on a "
                "part of it, and name the result as the features' `template_file`."
            )
        config.prepare(nlp, first)
        return cls(
            config, trainer, WeightStore(config.features, config.split, Scheme(config.scheme, ()))
        )

    def learn(
        self, samples: Sequence[Sample], only: Collection[str], epoch: int | None
    ) -> tuple[float, Steps]:
        """A step for each sequence. `epoch` is how many share the penalty; None, all so far."""
        self.store.add_labels([label for label in labels_of(samples) if label in (only or [label])])
        self.marked |= set(only) or marked_labels(samples)
        config = replace(self.config, seed=self.config.seed + self.clock)
        fitting = WarmStart(config, samples, self.store, self.marked)
        problem, weight_slice = fitting.borrowed(fitting.data, self.clock)
        problem = self.trainer.stepwise(problem)
        order = np.random.default_rng(config.seed).permutation(len(problem.importance))
        rule = self.trainer.rule(epoch or max(self.clock + len(order), 1))
        steps = Steps(problem, rule, weight_slice.state, weight_slice.paid, self.clock)
        loss, state = steps.learn(order), steps.state()
        if not np.isfinite(state).all():
            raise ModelError("Training diverged. Try a stronger penalty or a lower rate.")
        self.store.take_back(
            fitting.index, fitting.namer, WeightSlice(weight_slice.layout, state, steps.paid)
        )
        self.clock = steps.clock
        return loss, steps

    def settle(self, last: Steps) -> None:
        """Charge all the store's features the penalty that they owe."""
        layout, state, paid = self.store.whole()
        steps = Steps(
            replace(last.problem, layout=layout, prior=None), last.rule, state, paid, self.clock
        )
        steps.settle()
        self.store.replace(WeightSlice(layout, steps.state(), steps.paid))

    def finish(self, held_out: Sequence[Sample]) -> Crf:
        """Average the weights, and give them the temperature that suits some unseen text."""
        power, scale = self.trainer.rule(1).power, 1.0
        if held_out and not self.trainer.likelihood:
            fitting = WarmStart(replace(self.config, augmenters=()), held_out, self.store, ())
            problem, weight_slice = fitting.borrowed(fitting.data)
            everything = np.arange(len(problem.importance))
            scale = best_scale(problem, averaged(weight_slice.state, self.clock, power), everything)
        layout, state, paid = self.store.whole()
        weights = scale * averaged(state, self.clock, power)
        self.store.replace(WeightSlice(layout, fresh_state(weights), paid))
        return self.store.crf()


class _InProgress(LazyCrf):
    def __init__(self, learner: Learner) -> None:
        super().__init__(learner.store)
        self.learner = learner


def step(
    model: Recogniser | None,
    config: TrainingConfig,
    nlp: Language,
    samples: Sequence[Sample],
    declared: Collection[str] = (),
    only: Collection[str] = (),
) -> Recogniser:
    """The model after one pass of SGD over a batch. It keeps its calibrator and threshold.

    The text counts as marked for the `declared` labels. Given `only`, other labels are outside.
    """
    # Augmenters want a corpus to draw on, and would add their own text to every batch.
    plain = replace(config, augmenters=())
    trainer = config.trainer if isinstance(config.trainer, Sgd) else Sgd()
    if model is None:
        learner = Learner.untrained(plain, trainer, nlp, samples)
    elif isinstance(model.crf, _InProgress):
        learner = model.crf.learner
    else:
        learner = Learner(plain, trainer, WeightStore.of(model.crf))
    learner.store.add_labels([*declared, *only])
    learner.marked.update(declared)
    loss, _ = learner.learn(samples, only, _OPEN_EPOCH)
    hidden = tuple(label for label in model.hidden if label not in learner.marked) if model else ()
    calibration = model.calibration if model else Calibration()
    return Recogniser(config, _InProgress(learner), calibration, loss, hidden)


class _HeldOut:
    """Sets aside a tenth of the first epoch's texts, up to a bound. Their copies stay out too."""

    def __init__(self) -> None:
        self.samples, self._keys, self._tokens = list[Sample](), set[int](), 0

    def keeps(self, sample: Sample, first_epoch: bool) -> bool:
        key = zlib.crc32(sample.doc.to_array("ORTH").tobytes())
        wanted = first_epoch and key % _HELD_ONE_IN == 0 and self._tokens < _HELD_TOKENS
        if wanted and key not in self._keys:
            self.samples.append(sample)
            self._keys.add(key)
            self._tokens += len(sample.doc)
        return key in self._keys


def fit_stream(
    config: TrainingConfig,
    nlp: Language,
    read: Callable[[], Iterable[Sequence[Sample]]],
    dev: Sequence[Sample] = (),
    only: Collection[str] = (),
) -> Recogniser:
    """Train on the batches of `read()`, once an epoch, holding one batch at a time."""
    trainer = config.trainer
    if not isinstance(trainer, Online):
        raise SettingError("Only the trainers Sgd, Perceptron and Ssvm can stream a corpus.")
    held = _HeldOut() if not dev and (config.folds or not trainer.likelihood) else None
    learner, size, loss = None, None, 0.0
    with progress("Training") as report:
        for epoch in range(trainer.epochs):
            loss, last = 0.0, None
            for batch in read():
                batch = [s for s in batch if not (held and held.keeps(s, epoch == 0))]
                if batch:
                    learner = learner or Learner.untrained(config, trainer, nlp, batch)
                    part, last = learner.learn(batch, only, size)
                    loss += part
                    report(epoch / trainer.epochs, loss)
            if learner is None or not learner.store.scheme.labels:
                raise ModelError("There is nothing to learn: the stream holds no labelled mention.")
            if last is None:
                raise ModelError("The stream was empty in its second epoch: it must start afresh.")
            size = size or learner.clock
            learner.settle(last)
    assert learner is not None
    unseen = held.samples if held else dev
    model = Recogniser(config, learner.finish(unseen), Calibration(), loss)
    return model.calibrated(unseen) if unseen and (dev or config.folds) else model
