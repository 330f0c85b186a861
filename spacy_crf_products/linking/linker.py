"""From the mentions of one document to catalogue rows, each with a probability."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .._archive import State
from ..lexicon.catalogue import CatalogueIndex
from ..lexicon.files import Catalogue
from ..lexicon.pieces import START, cut, pack_letters, spelling_keys
from ..lexicon.products import ProductNames, name_words, product_names
from ..lexicon.word_lists import WordLists
from .base import BaseLinker, Candidate, Strings, pack_strings, probabilities
from .context import Document
from .evidence import COLUMNS, CONTEXT, FEATURES, Evidence, Weigher
from .first_linker import FirstLinker
from .network import Network, shipped_networks
from .normal_form import normal_forms
from .readings import KnownProducts
from .rows import Row
from .titles import TRAIT, WORD, WordClasses, shipped_words

_REMEMBERED = 5_000  # mentions, and rows
_POSSIBLE = -3.0  # the score of a row that may well be the product
_LIKELY, _DOUBTFUL, _HOPELESS = 0.7, -0.3, -8.0  # scores
_MODELS_OF_A_LINE = 3
_COMPARED_VARIANTS = 8
_SURE = 0.7  # a link this likely helps to settle the document's short forms


@cache
def _known_words() -> WordLists:
    return WordLists.read()


def _brand_keys(catalogue: Catalogue) -> np.ndarray:
    """The key of the first word of each well-known brand and each of the catalogue's."""
    words = _known_words()
    parts = cut(sorted({*words["brands"], *catalogue.brands}))
    firsts = {parts.spellings[piece] for piece in parts.pieces[parts.gaps == START].tolist()}
    distinct = [word for word in sorted(firsts) if len(word) > 1 and not words.is_common(word)]
    return spelling_keys(*pack_letters(distinct))


def _in_normal_form(catalogue: Catalogue) -> Catalogue:
    aliases = iter(normal_forms([alias for row in catalogue.aliases for alias in row]))
    return replace(
        catalogue,
        names=normal_forms(catalogue.names),
        brands=normal_forms(catalogue.brands),
        aliases=[tuple(next(aliases) for _ in row) for row in catalogue.aliases],
    )


class Products(NamedTuple):
    """A mention's candidates, with each product's variants as one. All arrays are [product]."""

    fits: np.ndarray  # the variant that stands for it
    scores: np.ndarray


class Linker(BaseLinker):
    """Its state holds all that it knows: the catalogue, the name lexicon, words and networks."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        shipped = state["products"] is product_names().state
        table = product_names() if shipped else ProductNames(state["products"])
        self._known, self._words = KnownProducts(table), WordClasses(state["words"])
        self._makers, self._categories = Strings(state["makers"]), Strings(state["categories"])
        self.networks = {kind: Network(own, FEATURES) for kind, own in state["networks"].items()}
        self._groups = Strings(state["groups"])
        groups = self._groups.__getitem__
        self._weigher = Weigher(
            self._index, self._brands.slots, self._words, self._known, self._row, groups
        )
        self._rows: dict[int, Row] = {}
        self._remembered: dict[str, Evidence] = {}

    @classmethod
    def build(cls, catalogue: Catalogue) -> "Linker":
        rows, normal = range(len(catalogue)), _in_normal_form(catalogue)
        return cls(
            {
                "index": CatalogueIndex.build(normal).state(),
                "ids": pack_strings(catalogue.ids),
                "names": pack_strings([catalogue.full_name(row) for row in rows]),
                "makers": pack_strings(normal.brands),
                "brands": _brand_keys(normal),
                **{
                    column: pack_strings([getattr(catalogue, column).get(row, "") for row in rows])
                    for column in ("groups", "categories", "urls")
                },
                "products": product_names().state,
                "words": shipped_words(),
                "networks": shipped_networks(),
            }
        )

    def __reduce__(self) -> tuple[type, tuple[State]]:
        return type(self), (self.state(),)

    def _row(self, number: int) -> Row:
        row = self._rows.get(number)
        if row is None:
            name, category = normal_forms([self._names[number], self._categories[number]])
            row = Row(name, self._makers[number], category, self._words, self._known)
            self._mark_variant_words(row, number)
            if len(self._rows) >= _REMEMBERED:
                self._rows.clear()
            self._rows[number] = row
        return row

    @cached_property
    def _group_rows(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for row in range(len(self._groups)):
            rows.setdefault(self._groups[row], []).append(row)
        return rows

    def _mark_variant_words(self, row: Row, number: int) -> None:
        """Whatever differs among the rows of one group is a colour or the like."""
        group = self._groups[number]
        for other in self._group_rows[group][:_COMPARED_VARIANTS] if group else ():
            words = name_words(normal_forms([self._names[other]])[0])
            for w, word in enumerate(row.title.words):
                if word not in words and row.title.classes[w] == WORD:
                    row.title.classes[w] = TRAIT

    def _weighed(self, mention: str) -> tuple[Evidence, np.ndarray]:
        """A mention's candidates and their scores, with no regard for the document."""
        found = self._remembered.get(mention)
        if found is None:
            found = self._weigher.evidence(normal_forms([mention])[0])
            if len(self._remembered) >= _REMEMBERED:
                self._remembered.clear()
            self._remembered[mention] = found
        return found, self._score(found, found.features)

    def _score(self, found: Evidence, features: np.ndarray) -> np.ndarray:
        return self.networks[found.scorer](features)

    def holds(self, mention: str) -> bool:
        found, scores = self._weighed(mention)
        features = found.features[:, [COLUMNS["contained"], COLUMNS["vague"]]]
        return bool((features[:, 0] * (features[:, 1] + (scores > _POSSIBLE))).any())

    def variants(self, mention: str, id: str) -> set[str]:
        found, _ = self._weighed(mention)
        products = ({self._ids[found.fits[k].row] for k in own} for own in _members(found))
        return next((ids for ids in products if id in ids), {id})

    def in_document(
        self, mentions: Sequence[str], text: Callable[[], str]
    ) -> dict[str, tuple[Evidence, np.ndarray]]:
        """Each distinct mention's candidates, and their features with those of the document."""
        weighed, sure = {mention: self._weighed(mention) for mention in mentions}, {}
        for mention, (found, scores) in weighed.items():
            fits, scores = products_of(found, _settled(found, found.features, scores, scores))
            if probabilities(scores).max(initial=0) >= _SURE:
                sure[mention] = found.fits[fits[scores.argmax()]].key
        evidence = {mention: found for mention, (found, _) in weighed.items()}
        document = Document(text, evidence, sure, self._known)
        return {
            mention: (
                found,
                np.hstack([found.features[:, : -len(CONTEXT)], document.features(mention)]),
            )
            for mention, found in evidence.items()
        }

    def link(
        self, mentions: Sequence[str], text: Callable[[], str] = str, most: int = 5
    ) -> list[list[Candidate]]:
        ranked = {}
        for mention, (found, features) in self.in_document(mentions, text).items():
            scores = self._weighed(mention)[1]
            scores = _settled(found, features, scores, self._score(found, features))
            fits, scores = products_of(found, scores)
            chances = probabilities(scores)
            best = np.argsort(-chances, kind="stable")[:most]
            best = best[scores[best] > _HOPELESS] if found.scorer == "name" else best
            rows = [found.fits[fit].row for fit in fits[best].tolist()]
            ranked[mention] = [
                Candidate(self._ids[row], self._names[row], chance)
                for row, chance in zip(rows, chances[best].tolist())
            ]
        return [ranked[mention] for mention in mentions]


def _has(features: np.ndarray, *names: str) -> np.ndarray:
    return np.asarray(features[:, [COLUMNS[name] for name in names]] > 0)


def _settled(
    found: Evidence, features: np.ndarray, alone: np.ndarray, scores: np.ndarray
) -> np.ndarray:
    """Rules for cases of which the network has seen too few.

    A row is doubtful if its name goes on with an unknown thing, or if one word names another known
    product, as Coke does beside Diet Coke.
    Where several makers' names end in a short code, such as S3, only the document may choose. And
    a line's name, such as Galaxy, likely means the model that the document names in full.
    """
    if found.scorer == "name":
        described = _has(features, "after_noun", "after_own_noun", "category_own_noun").any(axis=1)
        thing = _has(features, "last_word")[:, 0] & ~described
        other = _has(features, "mention_one_word", "mention_known", "other_product").all(axis=1)
        other &= ~_has(features, "longer_fits")[:, 0]
        scores = np.where(thing | other, np.minimum(scores, _DOUBTFUL), scores)
    rivals = _has(features, "ends", "mention_short", "bare").all(axis=1) & (alone > _POSSIBLE)
    if len({fit.maker for fit, rival in zip(found.fits, rivals) if rival}) > 1:
        hints = _has(features, "maker_in_text", "linked_in_text", "longer_fits").sum(axis=1)
        favoured = rivals & (hints == hints[rivals].max())
        return np.where(favoured, scores[rivals].max(), np.where(rivals, _POSSIBLE, scores))
    line = _has(features, "mention_one_word", "contained", "longer_name_after").all(axis=1)
    if line.sum() >= _MODELS_OF_A_LINE and not _has(features, "same_product").any():
        named = line & _has(features, "longer_fits").all(axis=1)
        return np.where(named, np.maximum(scores, _LIKELY), scores)
    return scores


def _members(found: Evidence) -> list[list[int]]:
    """The candidates by product. A shop's title names one variant, unless the feed groups them."""
    members: dict[str | int, list[int]] = {}
    for k, fit in enumerate(found.fits):
        grouped = found.is_name or fit.key.startswith("group ")
        members.setdefault(fit.key if grouped else k, []).append(k)
    return list(members.values())


def products_of(found: Evidence, scores: np.ndarray) -> Products:
    """A product scores as its best variant, and goes by the first to hold most of the mention."""
    members = _members(found)
    shares = found.features[:, COLUMNS["share_held"]] * found.is_name
    held = list(zip(shares.tolist(), np.where(shares == 1, 0, scores).tolist()))
    fits = [max(own, key=held.__getitem__) for own in members]
    return Products(np.array(fits, int), np.array([scores[own].max() for own in members]))


def restore_linker(state: State) -> BaseLinker:
    return Linker(state) if "networks" in state else FirstLinker(state)
