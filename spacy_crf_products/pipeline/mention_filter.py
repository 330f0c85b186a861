"""The `mention_filter` component."""

from collections.abc import Mapping
from numbers import Real

from spacy.language import Language
from spacy.tokens import Doc, Span, SpanGroup

from .._archive import State
from .._settings import check_share
from ..lexicon.word_lists import WordLists, check_names
from ..rules.filters import Filter, choose_filters, objection
from ..text.scores import stored_score
from .annotate import remove_entities
from .neighbours import warn_if_no_label
from .on_demand import OnDemand


def _confidence(span: Span) -> float | None:
    """Our score, or else the number that another component gives through the extension."""
    score = stored_score(span)
    if score is None and isinstance(span._.confidence, Real):
        return float(span._.confidence)
    return score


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
        confidence = _confidence(span) if self._min_confidence else None
        if confidence is not None and confidence < self._min_confidence:
            return f"min_confidence: {confidence:.3g} is below {self._min_confidence:g}"
        return objection(span, self._filters, words)

    def _check_place(self, nlp: Language) -> None:
        if self._labels is not None:
            warn_if_no_label(nlp, self, self._labels)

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
