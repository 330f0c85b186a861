"""The `product_rules` component."""

from collections.abc import Callable, Iterable

from spacy.language import Language
from spacy.training import Example

from .._archive import State
from .._settings import absolute
from ..errors import SettingError
from ..lexicon.columns import check_columns
from ..lexicon.files import read_catalogue
from ..lexicon.word_lists import WordLists, check_names
from ..rules.heuristics import ProductRules, check_limits, check_methods
from .finder import Finder


class ProductRulesComponent(Finder[ProductRules]):
    """Tags model numbers and rare words, grown to the names that a catalogue has for them."""

    _kind = "product_rules"

    def __init__(
        self,
        name: str,
        *,
        catalogue: str | None,
        columns: dict[str, str] | None,
        methods: list[str] | None,
        word_lists: dict[str, str] | None,
        label: str,
        min_entries: int,
        max_frequency: float,
        existing: str,
        spans_key: str | None,
    ) -> None:
        super().__init__(name, existing, spans_key)
        if not label:
            raise SettingError("`label` must not be empty.")
        check_limits(min_entries, max_frequency)
        self._catalogue, self._columns = absolute(catalogue), check_columns(columns)
        self._methods = check_methods(methods, catalogue is not None)
        self._word_lists, self._min_entries = check_names(word_lists), min_entries
        self._max_frequency = max_frequency
        self._label = label

    @property
    def labels(self) -> tuple[str, ...]:
        return (self._label,)

    def _read(self) -> ProductRules:
        return ProductRules.build(
            read_catalogue(self._catalogue, self._columns) if self._catalogue else None,
            methods=self._methods,
            words=WordLists.read(self._word_lists),
            label=self._label,
            min_entries=self._min_entries,
            normalize=True,
        )

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]] | None = None,
        *,
        nlp: Language | None = None,
    ) -> None:
        """Read the files, and count the examples' words for method b."""
        super().initialize()
        if get_examples and "b" in self._methods:
            docs = (example.predicted for example in get_examples())
            self._ready.count_words(docs, self._max_frequency)

    def _restore(self, state: State) -> None:
        self._engine = ProductRules.from_state(state)
