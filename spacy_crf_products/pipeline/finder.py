"""What `mention_lookup` and `product_rules` share: writing mentions that have no confidence."""

from collections.abc import Iterable
from typing import Any, TypeVar

from spacy.language import Language
from spacy.tokens import Doc, Span
from spacy.training import Example

from .._settings import replaces
from ..rules.heuristics import ProductRules
from ..rules.lookup import Lookup, Matches
from ..text.docs import IOB_BEGIN, IOB_INSIDE
from .annotate import Entity, add_entities, remove_entities
from .neighbours import warn_if_crowded
from .on_demand import OnDemand
from .scoring import score_entities

_Engine = TypeVar("_Engine", Lookup, ProductRules)


class Finder(OnDemand[_Engine]):
    def __init__(self, name: str, existing: str, spans_key: str | None) -> None:
        super().__init__(name)
        self._replace, self._spans_key = replaces(existing), spans_key

    @property
    def labels(self) -> tuple[str, ...]:
        raise NotImplementedError

    def _check_place(self, nlp: Language) -> None:
        if not self._replace:
            warn_if_crowded(nlp, self)

    def _annotate(self, docs: list[Doc]) -> None:
        for doc, found in zip(docs, self._ready.find(docs)):
            if self._spans_key is not None:
                doc.spans[self._spans_key] = [Span(doc, *mention) for mention in found]
            states = doc.to_array("ENT_IOB").astype(int)
            annotated = bool((states & 1).any())
            if annotated and found:
                found = self._make_room(doc, found, states.tolist())
            add_entities(doc, [Entity(*mention) for mention in found], annotated=annotated)

    def _make_room(self, doc: Doc, found: Matches, states: list[int]) -> Matches:
        """The mentions that may be written, once the entities that they replace are removed."""
        taken = {i for i, state in enumerate(states) if state in (IOB_BEGIN, IOB_INSIDE)}
        if self._replace:
            taken = {i for i in taken if not doc[i].ent_type}
        free = [mention for mention in found if taken.isdisjoint(range(*mention[:2]))]
        if self._replace:
            used = {i for start, end, _ in free for i in range(start, end)}
            remove_entities(doc, [e for e in doc.ents if used.intersection(range(e.start, e.end))])
        return free

    def score(self, examples: Iterable[Example], **_: Any) -> dict[str, Any]:
        scores = score_entities(examples, labels=self.labels)
        return {key: value for key, value in scores.items() if key.startswith("ents_")}

    def _state(self) -> dict[str, Any]:
        return self._ready.state()
