"""What the two plots draw, in units from 0 to 1. The templates turn it into SVG."""

from math import sqrt
from typing import Any

import numpy as np

from ...metrics import Curve
from ..calibration import MIN_BIN_SIZE, Bin, Reliability
from ..curve import Point
from ..summary import Summary

_STEPS = 250  # a curve keeps a point for each such fraction of an axis that it moves


def reliability_plot(calibration: Reliability) -> dict[str, Any]:
    """Each bin with the interval of its precision and its size beside the largest."""
    largest = max(each.size for each in calibration.bins)
    return {
        "least": MIN_BIN_SIZE,
        "bins": [
            {**each._asdict(), "interval": _wilson(each), "share": each.size / largest}
            for each in calibration.bins
        ],
    }


def curve_plot(summary: Summary, curve: Curve) -> dict[str, Any]:
    """The model's curve, and the second model's if it has one."""
    rival = summary.rival
    return {
        "points": _thinned(curve),
        "rival_points": _thinned(rival.curve) if rival and rival.curve else [],
    }


def _wilson(each: Bin, z: float = 1.96) -> tuple[float, float]:
    """The 95% Wilson interval of a bin's precision."""
    p, n = each.precision, each.size
    centre, reach = p + z * z / (2 * n), z * sqrt(p * (1 - p) / n + z * z / (4 * n * n))
    return (centre - reach) / (1 + z * z / n), (centre + reach) / (1 + z * z / n)


def _thinned(curve: Curve) -> list[Point]:
    travelled = np.cumsum(
        np.diff(curve.recall, prepend=0) + np.abs(np.diff(curve.precision, prepend=0))
    )
    _, kept = np.unique((travelled * _STEPS).astype(int), return_index=True)
    return [Point.at(curve, i) for i in np.union1d(kept, [len(travelled) - 1])]
