"""What held-out spans teach a model: its calibrator and its threshold."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._archive import State
from ..errors import SettingError
from ..metrics import Counts, precision_recall_curve
from .calibrator import Calibrator

Threshold = float | Mapping[str, float] | None
OTHER_LABELS = "*"  # as a key among thresholds by label
MENTIONS_TO_CALIBRATE = 30
_CLEAR_NATS = 15.0  # of log-likelihood; the repeats of one name are far from independent


class HeldOutScores(NamedTuple):
    """Held-out proposals that do not overlap, and the number of spans there were to find."""

    raw: np.ndarray
    right: np.ndarray
    n_gold: int

    @classmethod
    def join(cls, parts: Sequence["HeldOutScores"]) -> "HeldOutScores":
        raw, right, n_gold = zip(*parts)
        return cls(np.concatenate(raw), np.concatenate(right), sum(n_gold))

    @property
    def squared_error(self) -> float:
        """Of the raw scores. A span that was never proposed counts 1."""
        return float(np.square(self.right - self.raw).sum() + self.n_gold - self.right.sum())


def check_threshold(threshold: Threshold) -> None:
    values = threshold.values() if isinstance(threshold, Mapping) else [threshold or 0]
    if not all(
        isinstance(value, int | float | np.floating) and 0 <= value <= 1 for value in values
    ):
        raise SettingError(
            f"threshold is a number from 0 to 1, or one for each label; not {threshold!r}."
        )


@dataclass(frozen=True)
class Calibration:
    """The default is for a model that has seen no held-out text."""

    calibrator: Calibrator = field(default_factory=Calibrator)
    threshold: float = 0.5
    held_out: Counts | None = None  # of the evidence that it was fitted on; not saved

    @classmethod
    def fit(cls, held_out_scores: HeldOutScores, precision: float | None = None) -> "Calibration":
        """The threshold is the lowest that gives `precision`, or else the best for F1.

        A span raises the expected F1 when its probability exceeds half that F1. Half the best F1
        is thus the best threshold, and is steadier than the place of a noisy curve's peak.
        """
        if not held_out_scores.right.any():
            warnings.warn(
                "The model found none of the held-out mentions, so its confidence is not "
                "calibrated. Give it more labelled text.",
                stacklevel=2,
            )
            return cls()
        calibrator = Calibrator.fit(held_out_scores.raw, held_out_scores.right)
        confidence = calibrator(held_out_scores.raw)
        curve = precision_recall_curve(confidence, held_out_scores.right, held_out_scores.n_gold)
        if precision is None:
            threshold = float(curve.f1.max() / 2)
        elif curve.precision.max() >= precision:
            threshold = float(curve.thresholds[curve.precision >= precision][-1])
        else:
            threshold = precision
            warnings.warn(
                f"No threshold gave a held-out precision of {precision}; the best was "
                f"{curve.precision.max():.2f}. The threshold is now {precision} itself.",
                stacklevel=2,
            )
        right = held_out_scores.right[confidence >= threshold]
        return cls(
            calibrator, threshold, Counts(int(right.sum()), len(right), held_out_scores.n_gold)
        )

    def revised(self, scores: HeldOutScores, precision: float | None = None) -> "Calibration":
        """For a calibration that rests on much text: it stays, unless the held-out spans speak
        clearly for another calibrator or threshold.
        """
        if not scores.n_gold:
            return self
        confidence, right = self.calibrator(scores.raw), scores.right
        kept = confidence >= self.threshold
        same = replace(
            self, held_out=Counts(int(right[kept].sum()), int(kept.sum()), scores.n_gold)
        )
        if precision is None and (scores.n_gold < MENTIONS_TO_CALIBRATE or not right.any()):
            return same
        new = self.fit(scores, precision)
        chances = new.calibrator(scores.raw)
        likelihoods = (np.log(np.where(right, p, 1 - p)).sum() for p in (chances, confidence))
        # What each span that changes sides adds to F1, up to a factor.
        gains = (right - new.threshold) * ((chances >= new.threshold).astype(int) - kept)
        clear = np.subtract(*likelihoods) > _CLEAR_NATS or gains.sum() > 3 * np.linalg.norm(gains)
        return new if clear or precision is not None else same

    def thresholds(self, labels: Sequence[str], chosen: Threshold, tuned: bool) -> np.ndarray:
        """One for each label: the user's choice, or else the tuned one (0 unless `tuned`)."""
        default = self.threshold if tuned else 0.0
        if not isinstance(chosen, Mapping):
            return np.full(len(labels), default if chosen is None else chosen, float)
        default = chosen.get(OTHER_LABELS, default)
        for label in chosen.keys() - {*labels, OTHER_LABELS}:
            raise SettingError(f"threshold names {label!r}; the labels are {', '.join(labels)}.")
        return np.array([chosen.get(label, default) for label in labels], float)

    def state(self) -> State:
        knots, heights = self.calibrator.knots.tolist(), self.calibrator.heights.tolist()
        return {"knots": knots, "heights": heights, "threshold": self.threshold}

    @classmethod
    def from_state(cls, state: State) -> "Calibration":
        calibrator = Calibrator(np.array(state["knots"]), np.array(state["heights"]))
        return cls(calibrator, state["threshold"])
