"""The `mention_lookup` component."""

from collections.abc import Callable, Iterable

from spacy.language import Language
from spacy.training import Example

from .._archive import State
from .._settings import absolute, check_share
from ..errors import ModelError, SettingError
from ..lexicon.files import read_word_list
from ..rules.lookup import Lookup
from .finder import Finder


class MentionLookup(Finder[Lookup]):
    """Tags the longest match of a user's phrases, and of the mentions it was initialized with."""

    _kind = "mention_lookup"

    def __init__(
        self,
        nlp: Language,
        name: str,
        *,
        phrases: str | list[str] | None,
        label: str,
        ignore_case: bool,
        min_precision: float,
        existing: str,
        spans_key: str | None,
    ) -> None:
        super().__init__(name, existing, spans_key)
        if not label:
            raise SettingError("`label` must not be empty.")
        self._nlp, self._label, self._ignore_case = nlp, label, ignore_case
        self._phrases = absolute(phrases) if isinstance(phrases, str) else phrases
        self._min_precision = check_share("min_precision", min_precision)

    @property
    def labels(self) -> tuple[str, ...]:
        if self._engine is None:
            return (self._label,) if self._phrases else ()
        return tuple(self._engine.labels)

    def _fit(self, examples: Iterable[Example] = ()) -> Lookup:
        if isinstance(self._phrases, str):
            self._phrases = read_word_list(self._phrases)
        return Lookup.fit(
            (example.reference for example in examples),
            tokenizer=self._nlp.tokenizer,
            listed=[(phrase, self._label) for phrase in self._phrases or ()],
            ignore_case=self._ignore_case,
            min_precision=self._min_precision,
            normalize=True,
        )

    def _read(self) -> Lookup:
        lookup = self._fit()
        if not len(lookup):
            raise ModelError(
                f"{self.name!r} has nothing to look up. Set `phrases` to a list or a file, or "
                "initialize it with examples that have entities."
            )
        return lookup

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]] | None = None,
        *,
        nlp: Language | None = None,
    ) -> None:
        """Learn the examples' entities in place of those learnt before, if they have any."""
        examples = list(get_examples()) if get_examples else []
        if any(example.reference.ents for example in examples):
            self._engine = self._fit(examples)
        elif self._phrases is not None:
            super().initialize()

    def _state(self) -> State:
        if self._engine is None and self._phrases is None:
            return {"lookup": None, "phrases": None}
        return {"lookup": self._ready.state(), "phrases": self._phrases}

    def _restore(self, state: State) -> None:
        self._engine = state["lookup"] and Lookup.from_state(state["lookup"])
        self._phrases = state["phrases"]
