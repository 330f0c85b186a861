"""Trainers: each takes a problem and starting weights, and returns weights."""
