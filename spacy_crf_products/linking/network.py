"""The scorer: s = x @ linear + tanh(x @ hidden + bias) @ output, for a row's features x."""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from .._archive import State

WEIGHTS_FILE = Path(__file__).with_name("weights.txt")


@cache
def shipped_networks() -> State:
    """One for each `Evidence.scorer`."""
    return json.loads(WEIGHTS_FILE.read_text("utf-8"))


class Network:
    """`state["features"]` has each feature's linear weight, then its weight for each unit."""

    def __init__(self, state: State, features: Sequence[str]) -> None:
        self._bias, self._output = np.array(state["bias"]), np.array(state["output"])
        unused = [0.0] * (1 + len(self._bias))
        self._weights = np.array([state["features"].get(name, unused) for name in features])

    def __call__(self, table: np.ndarray) -> np.ndarray:
        """[row, feature] to [row]. Equal rows get equal scores, which BLAS does not promise."""
        sums = np.einsum("rf,fu->ru", table, self._weights)
        return sums[:, 0] + (np.tanh(sums[:, 1:] + self._bias) * self._output).sum(axis=1)
