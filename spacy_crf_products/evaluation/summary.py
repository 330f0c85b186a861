"""All the figures of one evaluation, worked out once for the terminal, JSON and the report."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..metrics import Curve
from .calibration import Reliability, measure_calibration
from .curve import Point, best_f1, recall_at_precision, threshold_curve
from .links import LinkEvaluation
from .novelty import score_seen_and_unseen
from .records import ScoredText
from .scores import (
    Comparison,
    Scores,
    SlotScores,
    paired_test,
    score,
    score_by_label,
    slot_error_rate,
)
from .suspects import Suspect, describe_suspect, find_suspects
from .thresholds import Threshold


class Baseline(NamedTuple):
    """A second model on the same documents."""

    model: str
    exact: Scores
    f1: Comparison
    slot_error_rate: Comparison
    curve: Curve | None


@dataclass(frozen=True)
class Summary:
    """See `build_evaluation`. `model` and `data` are names to show."""

    model: str
    data: str
    records: Sequence[ScoredText] = field(repr=False)
    thresholds: Mapping[str, Threshold]
    exact: Scores
    partial: Scores
    by_label: dict[str, tuple[Scores, Scores]]  # exact, partial
    slots: SlotScores
    novelty: dict[str, Scores] | None
    calibration: Reliability | None
    curve: Curve | None
    at_precision: dict[float, Point | None]
    rival: Baseline | None
    folds: int | None = None
    suspects: list[Suspect] | None = None
    links: LinkEvaluation | None = None
    cautions: tuple[str, ...] = ()  # why the figures may flatter the model

    @property
    def left_out(self) -> int:
        return sum(len(record.left_out) for record in self.records)

    def to_json(self) -> dict[str, Any]:
        """The output of `evaluate --json`. Its keys are public: add to them, rename none."""
        rival = self.rival
        return _plain(
            {
                "model": self.model,
                "data": self.data,
                "documents": len(self.records),
                "left_out": self.left_out,
                "thresholds": dict(self.thresholds),
                "exact": self.exact,
                "partial": self.partial,
                "labels": {
                    label: {"exact": exact, "partial": partial}
                    for label, (exact, partial) in self.by_label.items()
                },
                "slot_errors": self.slots,
                "seen": self.novelty and self.novelty["seen"],
                "unseen": self.novelty and self.novelty["unseen"],
                "calibration": self.calibration,
                "best_f1": self.curve and best_f1(self.curve),
                "recall_at_precision": [
                    {"wanted": wanted, "point": point}
                    for wanted, point in self.at_precision.items()
                ],
                "comparison": rival and {k: v for k, v in rival._asdict().items() if k != "curve"},
                **({} if self.links is None else {"links": self.links}),
                "folds": self.folds,
                "suspects": self.suspects
                and [describe_suspect(suspect, self.records) for suspect in self.suspects],
            }
        )


def build_evaluation(
    records: Sequence[ScoredText],
    *,
    model: str,
    data: str,
    thresholds: Mapping[str, Threshold] | None = None,
    training: Iterable[ScoredText] | None = None,
    precisions: Iterable[float] = (),
    compare: tuple[str, Sequence[ScoredText]] | None = None,
    folds: int | None = None,
    seed: int = 0,
) -> Summary:
    """Work out every figure.

    thresholds: from `chosen_thresholds`, to show.
    training: gold records of the training data, which add seen against unseen mentions.
    precisions: those at which to give the recall.
    compare: a second model's name and its records, which add the paired test.
    folds: how many the records come from, if they are out-of-fold; this adds suspect labels.
    """
    partial, curve = score_by_label(records, partial=True, seed=seed), threshold_curve(records)
    return Summary(
        model=model,
        data=data,
        records=records,
        thresholds=thresholds or {},
        exact=score(records, seed=seed),
        partial=score(records, partial=True, seed=seed),
        by_label={k: (v, partial[k]) for k, v in score_by_label(records, seed=seed).items()},
        slots=slot_error_rate(records, seed=seed),
        novelty=None if training is None else score_seen_and_unseen(records, training, seed=seed),
        calibration=measure_calibration(records, seed=seed),
        curve=curve,
        at_precision={p: recall_at_precision(curve, p) for p in sorted(precisions)}
        if curve
        else {},
        rival=None if compare is None else _rival(records, *compare, seed),
        folds=folds,
        suspects=None if folds is None else find_suspects(records),
    )


def _rival(
    records: Sequence[ScoredText], name: str, other: Sequence[ScoredText], seed: int
) -> Baseline:
    return Baseline(
        name,
        score(other, seed=seed),
        paired_test(records, other, seed=seed),
        paired_test(records, other, measure="ser", seed=seed),
        threshold_curve(other),
    )


def _plain(value: Any) -> Any:
    """Named tuples become objects, at any depth."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list) else value
