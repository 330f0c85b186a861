"""The columns of some Docs as one table, for rules to be learnt from."""

from collections.abc import Iterator, Sequence

import numpy as np
from spacy.tokens import Doc

from ...errors import SettingError
from ...features.batch import Batch
from ...features.encoder import Encoder, empty_index, in_batches
from ...features.featureset import FeatureSet
from ...features.names import Namer
from ...features.templates import Atom, Template, parse

_BATCH_TOKENS = 100_000
_LEAST_COUNT = 3  # rows that must have a value before a rule may name it


def usable_columns(features: FeatureSet, names: Sequence[str] | None) -> list[str]:
    """The named columns, or all, of the featurizers in use. A bag has no one value to test."""
    columns = [column for column, slots in features.slots.items() if len(slots) == 1]
    if names is not None:
        chosen = (t.atoms[0].column for name in names for t in parse(f"{name}[0]", columns))
        columns = list(dict.fromkeys(chosen))
    if not columns:
        raise SettingError("Induction needs at least one column that some template uses.")
    return columns


def generalised(conditions: Sequence[Atom]) -> Template:
    """A rule without its values, so that training weighs every combination of them.

    A negation keeps its value, and so does the test that a column has none.
    """
    free = {Atom(a.offset, a.column) for a in conditions if a.test == "==" and a.text}
    tests = {a for a in conditions if Atom(a.offset, a.column) not in free}
    return Template(tuple(sorted(free | tests)))


class Table:
    """`values[row, column]`, in the rows of a `Batch`, with padding enough for the window."""

    def __init__(self, features: FeatureSet, columns: Sequence[str], window: int) -> None:
        self.columns, self._namer = list(columns), Namer()
        self._features = features.with_templates([f"{c}[{window}]" for c in columns])
        self.values = np.zeros((0, len(columns)), np.uint64)

    def read(self, docs: Sequence[Doc], split: str) -> Iterator[Batch]:
        """Fill the table, and show each batch on the way."""
        encoder = Encoder(self._features, empty_index(), split, namer=self._namer)
        pieces = []
        for some in in_batches(docs, _BATCH_TOKENS):
            batch = encoder.encode(some)[0]
            pieces.append(np.stack([batch.column(name) for name in self.columns], axis=1))
            yield batch
        self.values = np.concatenate(pieces)

    def coded(self) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """The `codes` and `column_of` that RIPPER takes, and each code's text ("" if absent)."""
        codes, column_of, texts = np.empty(self.values.shape, np.int32), [0], [""]
        for column, values in enumerate(self.values.T):
            seen = empty_index()
            ids = seen.add(np.ascontiguousarray(values))
            named = [self._namer.glossary.get(value) for value in seen.keys.tolist()]
            usable = np.array([True, *map(bool, named[1:])])
            kept = np.flatnonzero(usable & (np.bincount(ids, None, len(seen)) >= _LEAST_COUNT))
            code_of = np.zeros(len(seen), np.int32)
            code_of[kept] = len(texts) + np.arange(len(kept))
            codes[:, column] = code_of[ids]
            column_of += [column] * len(kept)
            texts += [named[i] or "" for i in kept.tolist()]
        return codes, np.array(column_of), texts

    def atoms(self, conditions: np.ndarray, texts: Sequence[str]) -> tuple[Atom, ...]:
        """A rule's conditions as tests, in the order in which they were learnt."""
        return tuple(
            Atom(offset, self.columns[column], "!=" if negated else "==", texts[code])
            for offset, column, code, negated in conditions.tolist()
        )
