"""Readable names of features: templates whose tests spell out the values."""

import json
import re
import zlib
from collections.abc import Sequence

import numpy as np

from ..text.words import Glossary, intern
from .featureset import PADDING
from .program import Program
from .templates import Template

_OFFSET_OR_TEXT = re.compile(r'\[(-?\d+)\]|"(?:[^"\\]|\\.)*"')


class Namer:
    """Notes what new features read. Only those that are kept get a string, at the end."""

    def __init__(self, known: Sequence[str] = ("transition",)) -> None:
        self.glossary: Glossary = {}
        intern([PADDING], self.glossary)
        self._known = dict(enumerate(known))
        self._notes: list[tuple[Template, np.ndarray, list[np.ndarray]]] = []

    def name(self, feature: int, name: str) -> None:
        self._known[feature] = name

    def note(self, program: Program, ids: np.ndarray, first_new: int, columns: np.ndarray) -> None:
        """`ids` came from `program.keys(columns)`; those from `first_new` on are new."""
        for column, pattern in enumerate(program.patterns):
            rows = np.flatnonzero(ids[:, column] >= first_new)
            new, firsts = np.unique(ids[rows, column], return_index=True)
            self._notes.append((pattern, new, program.values(column, rows[firsts], columns)))

    def names(self, features: np.ndarray) -> list[str]:
        names = dict(self._known)
        wanted = np.zeros(features.max() + 2, bool)
        wanted[features] = True
        quote, text = json.encoder.encode_basestring, self.glossary.get
        for pattern, ids, values in self._notes:
            keep = wanted.take(ids, mode="clip")
            parts = [
                [head] * keep.sum()
                if atom.test
                else [f"{head}=={quote(text(v, '?'))}" for v in read[keep].tolist()]
                for atom, head, read in zip(pattern.atoms, map(str, pattern.atoms), values)
            ] or [[str(pattern)]]
            if pattern.edge:
                parts[0] = [f"edge: {first}" for first in parts[0]]
            names.update(zip(ids[keep].tolist(), map(" & ".join, zip(*parts))))
        return [names[feature] for feature in features.tolist()]


def moved(name: str, by: int) -> str:
    """A feature's name as seen from the row that is `by` before its anchor."""
    return _OFFSET_OR_TEXT.sub(lambda m: f"[{int(m[1]) + by}]" if m[1] else m[0], name)


def pack_names(names: Sequence[str]) -> np.ndarray:
    """Names hold no line feed, as their values are quoted."""
    return np.frombuffer(zlib.compress("\n".join(names).encode("utf8", "surrogatepass"), 3), "u1")


def unpack_names(packed: np.ndarray) -> list[str]:
    return zlib.decompress(packed.tobytes()).decode("utf8", "surrogatepass").split("\n")
