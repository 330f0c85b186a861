"""Fitting a CRF's weights, on all of a dataset or fold by fold."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from tqdm import tqdm

from ...confidence.calibration import Calibration, HeldOutScores
from ...confidence.decoders import SpanPosterior
from ...crf.layout import observed_layout
from ...crf.linear import Linear
from ...crf.problem import Prior, Problem
from ...crf.scheme import OUTSIDE, Scheme, ranges
from ...errors import ModelError
from ...features.encoder import Encoder, empty_index
from ...features.names import Namer
from ..config import TrainingConfig
from ..crf import Crf
from ..samples import Sample
from .dataset import Dataset, judge
from .folds import sample_folds
from .priors import cautious_prior, start_weights, with_every_bias
from .rejected import rejections_of, shown_tags

_MENTIONS_TO_LOOSEN = 100
_LOOSE, _CLEARLY = 0.7, 0.85  # the looseness that is tried, and the share of the error it must beat


@contextmanager
def progress(title: str) -> Iterator[Callable[[float, float], None]]:
    """A trainer's `report`, drawn as a bar when standard error is a terminal."""
    look = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    with tqdm(desc=title, total=1.0, bar_format=look, disable=None, leave=False) as bar:

        def report(share: float, loss: float) -> None:
            bar.set_postfix_str(f"loss {loss:.1f}", refresh=False)
            bar.update(min(share, 1.0) - bar.n)

        yield report


def labels_of(samples: Sequence[Sample]) -> list[str]:
    return sorted({label for sample in samples for _, _, label in sample.mentions})


def require_mentions(samples: Sequence[Sample], labels: Sequence[str]) -> None:
    if not set(labels) & set(labels_of(samples)):
        raise ModelError(
            f"There is nothing to learn: the {len(samples)} training texts hold no labelled "
            "mention. Check that their entities are in `doc.ents`."
        )


class Fitting:
    """The samples and their augmented copies, encoded. The config's features must be prepared."""

    needs_mentions = True
    _least_loose = 0.0
    start_calibration: Calibration | None = None  # once a fit has started from the bundled model

    def __init__(
        self, config: TrainingConfig, samples: Sequence[Sample], labels: Sequence[str]
    ) -> None:
        if self.needs_mentions:
            require_mentions(samples, labels)
        self.config, self.samples, self.loss = config, samples, 0.0
        self.scheme = Scheme(config.scheme, labels)
        rng = np.random.default_rng(config.seed)
        extra = [pair for augment in config.augmenters for pair in augment(samples, rng)]
        self.origins = np.array([*range(len(samples)), *(origin for origin, _ in extra)])
        self.index, self.namer = empty_index(), Namer()
        encoder = Encoder(config.features, self.index, config.split, namer=self.namer)
        self.data = Dataset.encode(encoder, [*samples, *(s for _, s in extra)], self.scheme)

    def problem(self, data: Dataset) -> Problem:
        """Where features say which weights give the bundled model's spans, it starts from those."""
        problem, features, trainer = self.observed(data), self.config.features, self.config.trainer
        # Margins and counts give no probabilities to start from.
        if not features.pretrained or not getattr(
            trainer, "likelihood", not hasattr(trainer, "weighed")
        ):
            return problem
        wider = with_every_bias(features, problem)
        start = start_weights(features, wider)
        if not start.any():
            return problem
        self.start_calibration = next(
            f.start_calibration for f in features.used.values() if hasattr(f, "start_calibration")
        )
        return self.cautious(wider, Prior(start, np.maximum(start, 1)))

    def cautious(self, problem: Problem, free: Prior) -> Problem:
        given = self.config.features, self.config.trainer
        return replace(problem, prior=cautious_prior(*given, problem, free, self._least_loose))

    def try_looser(self, hidden: Collection[str] = ()) -> HeldOutScores:
        """`held_out_scores`. Where a start from the bundled model is still stiff, the folds also
        try it loose, and later fits are loose if that was clearly better.
        """
        scores = self.held_out_scores(hidden=hidden)
        if not self.config.features.pretrained or scores.n_gold < _MENTIONS_TO_LOOSEN:
            return scores
        prior = self.problem(self.data).prior
        if prior is None or np.quantile(prior.give, 0.75) >= _LOOSE:
            return scores
        self._least_loose = _LOOSE
        looser = self.held_out_scores(hidden=hidden)
        if looser.squared_error < _CLEARLY * scores.squared_error:
            return looser
        self._least_loose = 0.0
        return scores

    def observed(self, data: Dataset) -> Problem:
        """Under a recall cost, "outside" has a head start on the tokens of a mention."""
        config, scheme = self.config, self.scheme
        rejections = rejections_of(data, self.samples, scheme)
        weighed = getattr(config.trainer, "weighed", None)  # an HMM chooses its own pairs
        layout = observed_layout(
            weighed(data.encoded) if weighed else data.encoded,
            shown_tags(data.gold, rejections, scheme),
            scheme,
            len(self.index),
            all_pairs=config.all_pairs or weighed is not None,
            min_count=config.min_count,
        )
        masks = scheme.masks(config.recall_cost * (np.arange(scheme.n_tags) == OUTSIDE)[None])
        in_mention = (data.gold != OUTSIDE) & (data.gold < scheme.n_tags)
        rivals = (scheme.free + in_mention).astype(np.int32)
        rest = data.gold, rivals, data.importance, config.seed, config.threads, rejections
        return Problem(scheme, data.encoded, layout, masks, *rest)

    def weights(self, data: Dataset, title: str) -> Linear:
        problem = self.problem(data)
        with progress(title) as draw:

            def report(share: float, loss: float) -> None:
                self.loss = loss
                draw(share, loss)

            weights = self.config.trainer(problem, np.zeros(len(problem.layout.places)), report)
        weights = problem.weights(weights)
        if not np.isfinite(weights).all():
            raise ModelError("Training diverged. Try a stronger penalty or a lower rate.")
        return Linear(self.scheme, problem.layout, weights)

    def crf(self) -> Crf:
        linear = self.weights(self.data, "Training")
        return Crf.pruned(self.config.features, self.config.split, self.index, linear, self.namer)

    def out_of_fold(self, fold_of: np.ndarray) -> Iterator[tuple[Dataset, SpanPosterior]]:
        """Each fold's own samples, and what a CRF trained on the others believes about them."""
        folds = np.append(fold_of, -1)[self.origins]
        original = np.arange(len(folds)) < len(self.samples)
        for fold in range(fold_of.max() + 1):
            title = f"Calibrating, fold {fold + 1} of {fold_of.max() + 1}"
            linear = self.weights(self.data.select(folds != fold), title)
            held = self.data.select((folds == fold) & original)
            yield held, self.span_posterior(linear, held)

    def span_posterior(self, linear: Linear, held: Dataset) -> SpanPosterior:
        lattice = linear.lattice(held.encoded, linear.table(held.encoded))
        return SpanPosterior.infer(lattice, linear.chain, self.scheme)

    def held_out_scores(
        self, judged: np.ndarray | None = None, hidden: Collection[str] = ()
    ) -> HeldOutScores:
        """Out-of-fold proposals for calibration; none if all the text is one sample. Bool
        `judged[samples]` limits them to some of the samples.
        """
        config, parts = self.config, [HeldOutScores(np.zeros(0), np.zeros(0, bool), 0)]
        fold_of = sample_folds(self.samples, config.folds, config.seed)
        for held, span_posterior in self.out_of_fold(fold_of) if fold_of.any() else ():
            spans, raw = config.decoder.propose(span_posterior, config.confidence, 0.0)
            gold = held.gold if judged is None else held.gold.copy()
            if judged is not None:
                gold[ranges(*held.encoded.bounds[~judged[held.owners]].T)] = self.scheme.free
            parts.append(judge(spans, raw, gold, self.scheme, hidden))
        return HeldOutScores.join(parts)
