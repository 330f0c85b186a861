"""The `product_linker` component."""

from typing import Any

from spacy.language import Language
from spacy.tokens import Doc, Span

from .._archive import State
from .._settings import absolute, check_share, replaces
from ..errors import SettingError
from ..lexicon.columns import check_columns
from ..lexicon.files import read_catalogue
from ..linking.base import BaseLinker, choose
from ..linking.linker import Linker, restore_linker
from .neighbours import warn_if_no_label
from .on_demand import OnDemand

_SURE = 0.9
_NUMERIC_LABELS = frozenset(("CARDINAL", "DATE", "MONEY", "ORDINAL", "PERCENT", "QUANTITY", "TIME"))


def _register_candidates() -> None:
    for owner in (Span, Doc):
        if not owner.has_extension("link_candidates"):
            owner.set_extension("link_candidates", default=None)


class ProductLinker(OnDemand[BaseLinker]):
    """Gives entities the id of their row in a catalogue."""

    _kind = "product_linker"

    def __init__(
        self,
        name: str,
        *,
        catalogue: str | None,
        columns: dict[str, str] | None,
        labels: list[str] | None,
        threshold: float,
        n_candidates: int,
        existing: str,
    ) -> None:
        super().__init__(name)
        if not catalogue:
            raise SettingError(f"{name!r} needs the setting `catalogue`: a file of ids and names.")
        if n_candidates < 0:
            raise SettingError(f"`n_candidates` must be 0 or more, not {n_candidates}.")
        self._catalogue, self._columns = str(absolute(catalogue)), check_columns(columns)
        self._labels = None if labels is None else frozenset(labels)
        self._threshold = check_share("threshold", threshold)
        self._n_candidates, self._replace = n_candidates, replaces(existing)
        _register_candidates()

    def _read(self) -> Linker:
        return Linker.build(read_catalogue(self._catalogue, self._columns, with_ids=True))

    def _links_label(self, label: str) -> bool:
        return label not in _NUMERIC_LABELS if self._labels is None else label in self._labels

    def _wants(self, span: Span) -> bool:
        return self._links_label(span.label_) and (self._replace or not span.kb_id)

    def _is_sure(self, span: Span, label: str) -> bool:
        """Whether the span, which is no entity yet, plainly names one product."""
        if not self._links_label(label):
            return False
        (candidates,) = self._ready.link([span.text], lambda: span.doc.text, 2)
        return choose(candidates, max(self._threshold, _SURE)) is not None

    def _check_place(self, nlp: Language) -> None:
        if self._labels is not None:
            warn_if_no_label(nlp, self, self._labels)

    def _annotate(self, docs: list[Doc]) -> None:
        linker, most = self._ready, max(self._n_candidates, 2)
        for doc in docs:
            spans = list(filter(self._wants, doc.ents))
            if not spans:
                continue
            ranked = linker.link([span.text for span in spans], lambda d=doc: d.text, most)  # type: ignore[misc]
            for span, candidates in zip(spans, ranked):
                chosen = choose(candidates, self._threshold)
                for token in span:
                    token.ent_kb_id_ = chosen.id if chosen else ""
                span._.link_confidence = chosen.confidence if chosen else None
                span._.link_candidates = [c._asdict() for c in candidates[: self._n_candidates]]

    def _state(self) -> State:
        return self._ready.state()

    def _restore(self, state: State) -> None:
        self._engine = restore_linker(state)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        _register_candidates()
