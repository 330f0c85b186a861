"""A base for components whose settings name files, which are read once and saved with them."""

import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, TypeVar

from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import minibatch

from .annotate import register_extensions
from .handling import Handled
from .saving import Saved

Engine = TypeVar("Engine")
_READING = threading.RLock()


class OnDemand(Saved, Handled, Generic[Engine]):
    """A subclass implements `_read`, which builds its engine from the files, and `_annotate`.

    `spacy.load` calls the factory before it restores the state, when the files may be long gone.
    So they are read at the first use, and never by a component that was loaded.
    """

    _unchecked: Language | None = None  # from `neighbours.placed`, until the place has been checked

    def __init__(self, name: str) -> None:
        self.name = name
        self._engine: Engine | None = None
        register_extensions()

    def _read(self) -> Engine:
        raise NotImplementedError

    def _annotate(self, docs: list[Doc]) -> None:
        raise NotImplementedError

    @property
    def _ready(self) -> Engine:
        if self._engine is None:
            with _READING:
                if self._engine is None:
                    self._engine = self._read()
        return self._engine

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]] | None = None,
        *,
        nlp: Language | None = None,
    ) -> None:
        """Read the files now, unless that has been done."""
        _ = self._ready

    def _check_place(self, nlp: Language) -> None:
        """Warn if other components keep this one from doing its work."""

    def _run(self, docs: list[Doc]) -> None:
        nlp = self._unchecked
        if nlp is not None:
            self._unchecked = None
            self._check_place(nlp)
        self._annotate(docs)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_unchecked": None}

    def __call__(self, doc: Doc) -> Doc:
        self._run([doc])
        return doc

    def pipe(self, docs: Iterable[Doc], *, batch_size: int = 256) -> Iterator[Doc]:
        for batch in minibatch(docs, batch_size):
            try:
                self._run(batch)
            except Exception as error:
                self._on_error(self.name, self, batch, error)
            else:
                yield from batch
