"""Calibration, thresholds and the choice among overlapping spans."""
