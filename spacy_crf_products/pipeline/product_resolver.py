"""The `product_resolver` component."""

from typing import Any

from spacy.language import Language
from spacy.tokens import Doc, Span

from .._archive import State
from ..products.resolver import Resolver, shipped_resolver
from ..text.scores import RESOLVED
from .neighbours import warn_if_no_label
from .on_demand import OnDemand


def _register_answers() -> None:
    for owner in (Span, Doc):
        for name in RESOLVED:
            if not owner.has_extension(name):
                owner.set_extension(name, default=None)


class ProductResolver(OnDemand[Resolver]):
    """It is saved with its table, so a saved pipeline resolves the same in every release."""

    _kind = "product_resolver"

    def __init__(self, name: str, labels: list[str] | None) -> None:
        super().__init__(name)
        self._labels = None if labels is None else frozenset(labels)
        _register_answers()

    def _read(self) -> Resolver:
        return shipped_resolver()

    def _check_place(self, nlp: Language) -> None:
        if self._labels is not None:
            warn_if_no_label(nlp, self, self._labels)

    def _annotate(self, docs: list[Doc]) -> None:
        labels = self._labels
        for doc in docs:
            spans = [
                (e.start_char, e.end_char) for e in doc.ents if labels is None or e.label_ in labels
            ]
            data: dict[Any, Any] = doc.user_data
            for span, answer in zip(spans, self._ready.answers(doc.text, spans) if spans else ()):
                data.update((("._.", name, *span), value) for name, value in zip(RESOLVED, answer))

    def _state(self) -> State:
        return self._ready.state

    def _restore(self, state: State) -> None:
        self._engine = Resolver(state)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        _register_answers()
