"""The kinds of member that an ensemble can have, as a config states them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc, Span

from ..._archive import State
from ...errors import SettingError
from ...lexicon.columns import check_columns
from ...lexicon.files import read_catalogue, read_word_list
from ...lexicon.word_lists import WordLists, check_names
from ...model.samples import Sample
from ...rules.filters import choose_filters, objection
from ...rules.heuristics import ProductRules, check_limits, check_methods
from ...rules.lookup import Lookup, Matches


@dataclass(frozen=True)
class Member:
    prior: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.prior < math.inf:
            raise SettingError(f"A member's prior is a number above 0, not {self.prior}.")


@dataclass(frozen=True)
class CrfMember(Member):
    """The templates of `base` and its own, but for those that read a featurizer in `without`."""

    base: str | None = None
    templates: Sequence[str] = ()
    without: Sequence[str] = ()
    threshold: float | None = None  # see `pooling.Graded`
    settings: Mapping[str, Any] = field(default_factory=dict)  # fields of `TrainingConfig`

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.threshold is not None and not 0 <= self.threshold <= 1:
            raise SettingError(f"A member's threshold is from 0 to 1, not {self.threshold}.")


class Rule(Protocol):
    def find(self, docs: Sequence[Doc]) -> list[Matches]: ...
    def state(self) -> State: ...


@dataclass(frozen=True)
class RuleMember(Member):
    label: str = "PRODUCT"
    normalize: bool = field(default=False, kw_only=True)  # as the ensemble's CRFs do

    def fit(self, nlp: Language, samples: Sequence[Sample], labels: Sequence[str]) -> Rule:
        raise NotImplementedError

    def refit(
        self, rule: Rule, nlp: Language, samples: Sequence[Sample], labels: Sequence[str]
    ) -> Rule:
        """`rule` as it would be had it seen only the labels of `samples`."""
        return self.fit(nlp, samples, labels)

    def from_state(self, state: State) -> Rule:
        raise NotImplementedError

    def _check_label(self, labels: Sequence[str]) -> None:
        if self.label not in labels:
            raise SettingError(
                f"A rule member has the label {self.label!r}, but the ensemble learns "
                f"{', '.join(labels)}. Set the member's `label`."
            )


def _labelled(sample: Sample) -> Doc:
    doc = sample.doc.copy()
    unknown = [doc[i : i + 1] for i in np.flatnonzero(sample.unknown).tolist()]
    doc.set_ents([], missing=unknown)
    doc.set_ents([Span(doc, *mention) for mention in sample.mentions], default="unmodified")
    return doc


@dataclass(frozen=True)
class LookupMember(RuleMember):
    """`mention_lookup`: the training mentions, and `phrases` under `label`."""

    phrases: str | Sequence[str] | None = None
    ignore_case: bool = False
    min_precision: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.min_precision <= 1:
            raise SettingError(f"min_precision is from 0 to 1, not {self.min_precision}.")

    def fit(self, nlp: Language, samples: Sequence[Sample], labels: Sequence[str]) -> Rule:
        phrases = read_word_list(self.phrases) if isinstance(self.phrases, str) else self.phrases
        if phrases:
            self._check_label(labels)
        return Lookup.fit(
            (_labelled(sample) for sample in samples if sample.mentions or self.min_precision),
            tokenizer=nlp.tokenizer,
            listed=[(phrase, self.label) for phrase in phrases or ()],
            labels=labels,
            ignore_case=self.ignore_case,
            min_precision=self.min_precision,
            normalize=self.normalize,
        )

    def from_state(self, state: State) -> Rule:
        return Lookup.from_state(state)


class _FilteredRules:
    def __init__(self, state: State) -> None:
        self._state, self._filters = state, choose_filters(state["preset"])
        self._rules, self._words = ProductRules.from_state(state), WordLists(state["words"])

    def find(self, docs: Sequence[Doc]) -> list[Matches]:
        return [
            [m for m in found if not objection(doc[m[0] : m[1]], self._filters, self._words)]
            for doc, found in zip(docs, self._rules.find(docs))
        ]

    def state(self) -> State:
        return self._state


@dataclass(frozen=True)
class RulesMember(RuleMember):
    """`product_rules`, followed by the filters of a `mention_filter` preset."""

    catalogue: str | None = None
    columns: dict[str, str] | None = None
    methods: list[str] | None = None
    word_lists: dict[str, str] | None = None
    min_entries: int = 3
    max_frequency: float = 0.0001
    preset: str | None = "mild"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_columns(self.columns)
        check_methods(self.methods, self.catalogue is not None)
        check_limits(self.min_entries, self.max_frequency)
        check_names(self.word_lists)
        choose_filters(self.preset)

    def fit(self, nlp: Language, samples: Sequence[Sample], labels: Sequence[str]) -> Rule:
        self._check_label(labels)
        rules = ProductRules.build(
            read_catalogue(self.catalogue, self.columns) if self.catalogue else None,
            methods=self.methods,
            words=WordLists.read(self.word_lists),
            label=self.label,
            min_entries=self.min_entries,
            normalize=self.normalize,
        )
        if "b" in rules.methods:
            rules.count_words((sample.doc for sample in samples), self.max_frequency)
        return _FilteredRules(rules.state() | {"preset": self.preset})

    def refit(
        self, rule: Rule, nlp: Language, samples: Sequence[Sample], labels: Sequence[str]
    ) -> Rule:
        return rule  # it reads no labels

    def from_state(self, state: State) -> Rule:
        return _FilteredRules(state)
