"""Featurizers and templates together: everything that decides a model's features."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from .._archive import State
from .._jit import leaf_kernel
from ..errors import SettingError
from ..text.words import Words, intern
from .batch import Batch
from .featurizer import ContextFeaturizer, Featurizer, WordFeaturizer
from .featurizers.spelling import Spelling
from .functions import WordFunction
from .program import Program
from .templates import NAME, Template, parse

PADDING = "<outside the text>"
_TILE = 256  # rows


def _column_names(name: str, featurizer: Featurizer) -> list[str]:
    return [f"{name}.{part}" if part else name for part in featurizer.parts]


def _as_featurizer(name: str, given: Featurizer | Callable[[str], Any]) -> Featurizer:
    if not re.fullmatch(NAME, name):
        raise SettingError(f"{name!r} cannot name a featurizer: use letters, digits, _ and -.")
    if isinstance(given, Featurizer):
        return given
    if not callable(given):
        raise SettingError(f"The featurizer {name!r} is a {type(given).__name__}, not a function.")
    return WordFunction(given)


class FeatureSet:
    """Only featurizers that a template needs are run.

    `shifts` maps each pattern (a template moved to offset 0) to the offsets at which it is used.
    `word`, `token` and `edge` are the programs for patterns over one word, for all other node
    patterns, and for edge templates. `word_numbers` and `token_numbers` give each real-valued
    dimension's pattern and index. `row_word_slots` are the word columns that rows read.
    """

    def __init__(
        self, featurizers: Mapping[str, Featurizer | Callable[[str], Any]], templates: Sequence[str]
    ) -> None:
        self.featurizers = {name: _as_featurizer(name, f) for name, f in featurizers.items()}
        self.normalizes = any(f.normalizes for f in self.featurizers.values())
        for featurizer in self.featurizers.values() if self.normalizes else ():
            featurizer.use_normal_form()
        self.templates = list(dict.fromkeys(templates))
        numeric = {f"{name}.numbers" for name, f in self.featurizers.items() if f.dimensions}
        self.columns = [c for item in self.featurizers.items() for c in _column_names(*item)]
        known = self.columns + sorted(numeric)
        parsed = [Template(()), *(t for line in self.templates for t in parse(line, known))]
        self.reach = max((abs(atom.offset) for t in parsed for atom in t.atoms), default=0)
        self.shifts: dict[Template, set[int]] = {}
        for template in parsed:
            shift = template.atoms[0].offset if template.atoms and not template.edge else 0
            self.shifts.setdefault(template.moved(-shift), set()).add(shift)

        self.used: dict[str, Featurizer] = {}
        for pattern in self.shifts:
            for atom in pattern.atoms:
                self._use(atom.column, ())
                if atom.column in numeric and (pattern.edge or atom.test or len(pattern.atoms) > 1):
                    raise SettingError(f"Template {pattern}: real numbers must stand alone.")
        self._words = {n: f for n, f in self.used.items() if isinstance(f, WordFeaturizer)}
        self._contexts = {n: f for n, f in self.used.items() if isinstance(f, ContextFeaturizer)}
        self.reach = max([self.reach, *(f.reach for f in self._contexts.values())])
        self.attributes = [name for f in self._contexts.values() for name in f.attributes]
        self.reads_annotations = any(f.reads_annotations for f in self._contexts.values())

        self.pretrained = any(f.pretrained for f in self.used.values())

        self.slots: dict[str, list[int]] = {}
        ordered = (self._words | self._contexts).items()
        for slot, column in enumerate(c for item in ordered for c in _column_names(*item)):
            self.slots.setdefault(column, []).append(slot)
        groups: tuple[list[Template], ...] = [], [], []
        for pattern in self.shifts:
            if not any(atom.column in numeric for atom in pattern.atoms):
                own = all(a.offset == 0 and _owner(a.column) in self._words for a in pattern.atoms)
                groups[2 if pattern.edge else 0 if own else 1].append(pattern)
        self._word_slots = sum(len(f.parts) for f in self._words.values())
        read = [self.slots[column][0] for f in self._contexts.values() for column in f.inputs]
        read += [s for p in groups[1] + groups[2] for a in p.atoms for s in self.slots[a.column]]
        self.row_word_slots = sorted({slot for slot in read if slot < self._word_slots})
        self.all_word_slots = list(dict.fromkeys([*self.row_word_slots, *range(self._word_slots)]))
        # A batch's columns: the context featurizers', and then the word slots in that order.
        context = range(self._word_slots, sum(map(len, self.slots.values())))
        place = {slot: i for i, slot in enumerate([*context, *self.all_word_slots])}
        self._places = {c: [place[slot] for slot in own] for c, own in self.slots.items()}
        self._context_slots, self.word = len(context), Program(groups[0], self.slots)
        self.token, self.edge = (Program(group, self._places) for group in groups[1:])
        by_column = {p.atoms[0].column: p for p in self.shifts if p.atoms}
        self._numeric = {_owner(column): by_column[column] for column in numeric & set(by_column)}
        self.word_numbers = self._dimensions(self._words)
        self.token_numbers = self._dimensions(self._contexts)
        self._padding = intern([PADDING])[0]
        self._word_steps = _word_steps(list(self._words.values()))

    def _use(self, column: str, callers: tuple[str, ...]) -> None:
        """Enter a featurizer in `used`, after those that it reads."""
        name = _owner(column)
        if name in callers:
            raise SettingError(f"The featurizer {name!r} is among its own inputs.")
        for needed in getattr(self.featurizers[name], "inputs", ()):
            if needed not in self.columns:
                raise SettingError(f"The featurizer {name!r} reads {needed!r}, which none gives.")
            self._use(needed, (*callers, name))
        self.used.setdefault(name, self.featurizers[name])

    def _dimensions(self, group: Mapping[str, Featurizer]) -> list[tuple[Template, int]]:
        used = [(self._numeric[n], f.dimensions) for n, f in group.items() if n in self._numeric]
        return [(pattern, index) for pattern, size in used for index in range(size)]

    def with_templates(self, templates: Sequence[str]) -> "FeatureSet":
        """The same featurizer objects under other templates."""
        return FeatureSet(self.featurizers, templates)

    def window_masks(self, patterns: Sequence[Template]) -> np.ndarray:
        """`crf.encoded.Windows` masks: a pattern at offset o scores the row o before its anchor."""
        masks = [sum(1 << (self.reach - shift) for shift in self.shifts[p]) for p in patterns]
        return np.array(masks, np.int64)

    def word_columns(self, words: Words | None) -> tuple[np.ndarray, np.ndarray]:
        """The values [slot, word] and numbers [word, dimension] of some words, or of padding."""
        if words is None:
            values = np.full((self._word_slots, 1), self._padding)
            return values, np.zeros((1, len(self.word_numbers)), np.float32)
        values = np.empty((self._word_slots, len(words)), np.uint64)
        for featurizer, slots in self._word_steps:
            values[slots] = featurizer.values(words).T
        numbers = [f.numbers(words) for name, f in self._words.items() if name in self._numeric]
        return values, _joined(numbers, len(words))

    def token_columns(self, batch: Batch, word_values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Likewise for a batch's rows. `word_values[type]` has the values of `row_word_slots`, or
        of `all_word_slots`.
        """
        slot, numbers = 0, []
        values = np.empty((self._context_slots + word_values.shape[1], len(batch)), np.uint64)
        _gather(word_values, batch.types, values[self._context_slots :])
        batch.values, batch.places = values, self._places
        for name, featurizer in self._contexts.items():
            own = values[slot : slot + len(featurizer.parts)]
            featurizer.write(batch, self._padding, own)
            slot += len(own)
            if name in self._numeric:
                numbers.append(featurizer.numbers(batch))
                numbers[-1][batch.padding] = 0
        return values, _joined(numbers, len(batch))

    def prepare(self, nlp: Language, docs: Sequence[Doc]) -> None:
        for featurizer in self.used.values():
            featurizer.prepare(nlp, docs)

    def state(self) -> State:
        states = {name: featurizer.state() for name, featurizer in self.used.items()}
        return {"templates": self.templates, "featurizers": states}

    def restored(self, state: State, nlp: Language) -> "FeatureSet":
        """These featurizers with a saved model's templates and their own saved state."""
        features = self.with_templates(state["templates"])
        for name, featurizer in features.used.items():
            featurizer.restore(state["featurizers"][name], nlp)
        return features


def _owner(column: str) -> str:
    return column.partition(".")[0]


def _word_steps(featurizers: list[WordFeaturizer]) -> list[tuple[WordFeaturizer, Any]]:
    """Featurizers with the slots that they fill. One call of a kernel serves every `Spelling`."""
    steps: list[tuple[WordFeaturizer, Any]] = []
    spellings, spelled, slot = [], list[int](), 0
    for featurizer in featurizers:
        first, slot = slot, slot + len(featurizer.parts)
        if type(featurizer) is Spelling:
            spellings.append(featurizer)
            spelled += range(first, slot)
        else:
            steps.append((featurizer, slice(first, slot)))
    return [*steps, (Spelling.joined(spellings), np.array(spelled))] if spellings else steps


@leaf_kernel
def _gather(word_values: np.ndarray, types: np.ndarray, out: np.ndarray) -> None:
    for first in range(0, len(types), _TILE):
        some = types[first : first + _TILE]
        for column in range(len(out)):
            own = out[column][first : first + _TILE]
            for i in range(len(some)):
                own[i] = word_values[np.uint32(some[i]), column]


def _joined(arrays: list[np.ndarray], rows: int) -> np.ndarray:
    if not arrays:
        return np.empty((rows, 0), np.float32)
    if len(arrays) > 1:
        arrays = [np.concatenate(arrays, axis=1)]
    if not np.isfinite(joined := np.ascontiguousarray(arrays[0], np.float32)).all():
        raise SettingError("A featurizer gave a number that is NaN or infinite.")
    return joined
