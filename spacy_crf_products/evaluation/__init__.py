"""Scores with intervals, significance, calibration and reports, all over plain records."""

from .calibration import Reliability, measure_calibration
from .folds import assign_folds, cross_validate
from .records import ScoredSpan, ScoredText
from .resampling import Estimate
from .scores import Comparison, Scores, paired_test, score, score_by_label, slot_error_rate
from .tagging import gold_record, make_records

__all__ = [
    "Comparison",
    "Estimate",
    "Reliability",
    "ScoredSpan",
    "ScoredText",
    "Scores",
    "assign_folds",
    "cross_validate",
    "gold_record",
    "make_records",
    "measure_calibration",
    "paired_test",
    "score",
    "score_by_label",
    "slot_error_rate",
]
