"""The `mention_filter` component."""

from collections.abc import Mapping

from spacy.tokens import Doc, Span, SpanGroup

from .._archive import State
from .._settings import check_share
from ..lexicon.word_lists import WordLists, check_names
from ..rules.filters import Filter, choose_filters, objection
from .annotate import remove_entities
from .on_demand import OnDemand


class MentionFilter(OnDemand[WordLists]):
    """Removes unlikely entities, whichever component found them."""

    _kind = "mention_filter"

    def __init__(
        self,
        name: str,
        *,
        preset: str | None,
        filters: Mapping[str, Filter | None] | None,
        labels: list[str] | None,
        min_confidence: float,
        word_lists: dict[str, str] | None,
        removed_key: str | None,
    ) -> None:
        super().__init__(name)
        self._filters = choose_filters(preset, filters)
        self._labels = None if labels is None else frozenset(labels)
        self._min_confidence = check_share("min_confidence", min_confidence)
        self._word_lists, self._removed_key = check_names(word_lists), removed_key

    def _read(self) -> WordLists:
        return WordLists.read(self._word_lists)

    def _objection(self, span: Span, words: WordLists) -> str | None:
        if self._labels is not None and span.label_ not in self._labels:
            return None
        confidence = span._.confidence if self._min_confidence else None
        if confidence is not None and confidence < self._min_confidence:
            return f"min_confidence: {confidence:.3g} is below {self._min_confidence:g}"
        return objection(span, self._filters, words)

    def _annotate(self, docs: list[Doc]) -> None:
        words, key = self._ready, self._removed_key
        for doc in docs:
            removed = [(span, why) for span in doc.ents if (why := self._objection(span, words))]
            if key is not None:
                group = doc.spans[key] if key in doc.spans else SpanGroup(doc, name=key)
                earlier = group.attrs.get("reasons", [None] * len(group))
                group.extend([span for span, _ in removed])
                group.attrs["reasons"] = [*earlier, *(why for _, why in removed)]
                doc.spans[key] = group
            if removed:
                remove_entities(doc, [span for span, _ in removed])

    def _state(self) -> State:
        return self._ready.state()

    def _restore(self, state: State) -> None:
        self._engine = WordLists(state)
