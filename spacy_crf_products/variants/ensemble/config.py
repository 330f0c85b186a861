"""An ensemble's settings, and the one feature set that serves all its CRFs."""

import pickle
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...confidence.decoders import SpanDecoder
from ...errors import SettingError
from ...features.featureset import FeatureSet
from ...features.templates import NAME
from ...model.config import TrainingConfig
from ...model.presets import PRESETS
from .members import CrfMember, Member, RuleMember
from .pooling import check_pooling

_NAME_OR_TEXT = re.compile(rf'"(?:[^"\\]|\\.)*"|({NAME})((?:\.[\w-]+)?\[)')


def _renamed(line: str, names: Mapping[str, str]) -> str:
    return _NAME_OR_TEXT.sub(lambda m: names[m[1]] + m[2] if m[1] in names else m[0], line)


def _reads(line: str) -> set[str]:
    return {match[1] for match in _NAME_OR_TEXT.finditer(line) if match[1]}


class _Bases:
    """The featurizers of several bases in one namespace, where the user's `own` come first.

    Equal featurizers of one name become one. Of two that differ, the later is `name-base`.
    """

    def __init__(self, wanted: set[str], own: Mapping[str, Any]) -> None:
        for base in wanted - PRESETS.keys():
            raise SettingError(f"base is null or one of {', '.join(PRESETS)}; not {base!r}.")
        made = {base: PRESETS[base]() for base in wanted}
        inputs = {
            base: {c.partition(".")[0] for f in given.values() for c in getattr(f, "inputs", ())}
            for base, (given, _) in made.items()
        }
        self.featurizers = dict(own)
        self.templates = {base: templates for base, (_, templates) in made.items()}
        self.renames: dict[str, dict[str, str]] = {base: {} for base in made}
        for base in sorted(made, key=lambda base: (-len(inputs[base]), base)):
            for name, featurizer in made[base][0].items():
                first = self.featurizers.setdefault(name, featurizer)
                if name in own or first is featurizer or _alike(first, featurizer):
                    continue
                if name in inputs[base]:
                    raise SettingError(
                        f"The members' bases disagree on the featurizer {name!r}. Give one for "
                        "all of them under `featurizers`."
                    )
                self.renames[base][name] = f"{name}-{base}"
                self.featurizers[f"{name}-{base}"] = featurizer

    def features(self, member: CrfMember) -> FeatureSet:
        for name in set(member.without) - self.featurizers.keys():
            raise SettingError(
                f"`without` names {name!r}; the featurizers are {', '.join(self.featurizers)}."
            )
        base = member.base or ""
        lines = [*self.templates.get(base, ()), *member.templates]
        lines = [line for line in lines if _reads(line).isdisjoint(member.without)]
        if not lines:
            raise SettingError("It has no features. Give it a `base` or some `templates`.")
        renames = self.renames.get(base, {})
        return FeatureSet(self.featurizers, [_renamed(line, renames) for line in lines])


def _alike(one: object, other: object) -> bool:
    """Whether two fresh featurizers are of one class with the same settings."""
    return pickle.dumps(one) == pickle.dumps(other)


class EnsembleConfig:
    """The manual explains the settings. Members are in order of name, the CRFs first.

    `shared` has the union of the CRFs' templates, and `configs` each CRF's own.
    """

    def __init__(
        self,
        members: Mapping[str, Member],
        featurizers: Mapping[str, Any] | None = None,
        *,
        pooling: str = "exact",
        precision: float | None = None,
        split: str = "doc",
        folds: int = 5,
        seed: int = 0,
        threads: int = 1,
        incorrect_spans_key: str | None = None,
    ) -> None:
        check_pooling(pooling)
        for name, member in members.items():
            if not isinstance(member, CrfMember | RuleMember):
                raise SettingError(
                    f"The member {name!r} needs an @misc: crf_products.CrfMember.v1, "
                    "crf_products.LookupMember.v1 or crf_products.RulesMember.v1."
                )
        ordered = sorted(members.items())
        self.crfs = {name: m for name, m in ordered if isinstance(m, CrfMember)}
        self.rules = {name: m for name, m in ordered if isinstance(m, RuleMember)}
        if not self.crfs:
            raise SettingError("An ensemble needs at least one crf_products.CrfMember.v1.")
        self.names, self.pooling = [*self.crfs, *self.rules], pooling
        priors = np.array([members[name].prior for name in self.names], float)
        self.priors = priors / priors.sum()

        common: dict[str, Any] = {"split": split, "folds": folds, "threads": threads}
        common["incorrect_spans_key"] = incorrect_spans_key
        bases = _Bases({m.base for m in self.crfs.values() if m.base}, featurizers or {})
        self.configs: dict[str, TrainingConfig] = {}
        for name, crf in self.crfs.items():
            try:
                self.configs[name] = TrainingConfig(bases.features(crf), **common, **crf.settings)
            except SettingError as error:
                raise SettingError(f"Member {name!r}: {error}") from None
        lines = [line for config in self.configs.values() for line in config.features.templates]
        features = FeatureSet(bases.featurizers, lines)
        self.rules = {n: replace(m, normalize=features.normalizes) for n, m in self.rules.items()}
        self.shared = TrainingConfig(features, decoder=SpanDecoder(precision), seed=seed, **common)
