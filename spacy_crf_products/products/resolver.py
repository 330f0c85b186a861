"""Which product each mention of a text names, whose it is, and of what kind."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cache, lru_cache
from html import unescape
from typing import NamedTuple

import numpy as np

from .._archive import State
from ..lexicon.products import KINDS, Product, joined, name_key, name_words, shipped_state
from ..text.mentions import Mention
from .kinds import KindModel, around, context_features, name_features
from .readings import NameReader, Readings, Unlisted

PRODUCT = "PRODUCT"
_REMEMBERED = 100_000  # spellings
_NEIGHBOURS = 8  # mentions on each side
_KIND_NUMBERS = {kind: k for k, kind in enumerate(KINDS)}

# What multiplies the weight of a reading, as logarithms.
_NAMED_ELSEWHERE, _LINE_NEARBY, _BRAND_NEARBY, _BRAND_OF_OTHERS = 3.0, 2.5, 3.0, 1.5
_CONTEXT_KIND = 1.3  # times the logit of its kind, less that of the likeliest kind
_WORST_FIT, _RELATED_FIT = -5.0, -1.0
_RELATED = KINDS[:3]  # devices, programs and games share their contexts
_LEAD = 2.0  # the evidence that a short name's reading needs over one of an unrelated kind
_LINE_KIND = 2.5  # added to the logit of the kind of an unknown name's line


class Answer(NamedTuple):
    product: str
    brand: str | None
    kind: str


def _answer(product: Product) -> Answer:
    return Answer(product.full_name, product.brand or None, product.kind)


def _is_short(key: str) -> bool:
    """Whether many makers may have a product of this name: S3, 500, GT."""
    return len(key) <= 2 or key.isdigit() or (len(key) == 3 and key[1:].isdigit())


def _unlisted_weight(key: str) -> float:
    """The weight of "some product that is not in the table"."""
    return 0.8 if _is_short(key) else 0.2 if len(key) <= 4 or key.isalpha() else 0.02


class Guess(Product):
    """Its brand comes from elsewhere in the text, and so is no part of its stable name."""

    @property
    def full_name(self) -> str:
        return self.name


class Spelling:
    """What is known of a name before its text is read: its `product`, if no text can change that.
    The last two fields are filled in when the name is first taken for an unlisted one.
    """

    __slots__ = ("answer", "key", "logits", "product", "readings", "unlisted", "usual", "words")
    unlisted: Unlisted | None
    logits: np.ndarray

    def __init__(self, words: list[str], readings: Readings, product: Product | None) -> None:
        self.words, self.key, self.readings = words, joined(words), readings
        first, *rest = [weight for _, weight in readings] or [0]
        self.usual = first > 6 * sum(rest) and max(rest, default=0) < 2  # it has no real rival
        self.product, self.answer, self.unlisted = product, product and _answer(product), None


def neighbour_features(others: Sequence[Product]) -> tuple[bytes, ...]:
    return _kind_features(tuple(sorted([product.kind for product in others])))


@lru_cache(maxsize=10_000)
def _kind_features(kinds: tuple[str, ...]) -> tuple[bytes, ...]:
    counts = Counter(kinds)
    features = [f"others={kind}" for kind in counts]
    features += [f"most={kind}" for kind, n in counts.items() if 2 * n > len(kinds)]
    return tuple(feature.encode() for feature in features)


@lru_cache(maxsize=_REMEMBERED)
def _short_forms(full_name: str, name: str) -> frozenset[str]:
    """The keys of a name's endings, also in the plural, and of its initials."""
    words, own = name_words(full_name), name_words(name)
    ends = [joined(words[cut:]) for cut in range(len(words))]
    initials = [joined([word if word.isdigit() else word[0] for word in own])] * (len(own) > 1)
    return frozenset([*ends, *(end + "s" for end in ends if end[-1].isalpha()), *initials])


class Resolver:
    """It needs no spaCy: mentions are character offsets."""

    def __init__(self, state: State) -> None:
        self.state, self.reader, self._kinds = state, NameReader(state), KindModel(state["kinds"])
        self._products = self.reader.products
        self._spellings: dict[str, Spelling] = {}
        self._cues: dict[int, tuple[Product, set[bytes], set[bytes]]] = {}
        self._brand_keys: dict[int, set[bytes]] = {}
        for key, brand in self._products.brand_of.items():
            if key not in self.reader.plain:
                self._brand_keys.setdefault(brand, set()).add(key.encode())
        self._brand_words = {
            key for keys in self._brand_keys.values() for key in keys if len(key) > 2
        }
        table = state["products"]
        self._makes = np.zeros((len(self._products.brands), len(KINDS)), bool)
        self._makes[table["makers"], table["kinds"]] = True
        self._makes[~self._makes.any(axis=1)] = True

    def _distinct(self, readings: Readings) -> Readings:
        """Without rare versions of the first: a bare 7970 is AMD's, whoever else builds one."""
        if len(readings) < 2:
            return readings
        (first, most), names, kinds = readings[0], self._products.names, self._products.kinds
        return [
            (p, weight)
            for p, weight in readings
            if weight >= min(most / 4, 1)
            or kinds[p] != kinds[first]
            or not names[p].startswith(names[first])
        ]

    def _sure(self, words: list[str], readings: Readings) -> Product | None:
        key = joined(words)
        if not readings or _is_short(key):
            return None
        (best, weight), total = readings[0], sum(weight for _, weight in readings)
        distinct = len(key) > 4 and (len(words) > 1 or not key.isalpha())
        if weight > 0.95 * (total if distinct and weight > 0.5 else total + _unlisted_weight(key)):
            return self._products.product(best)
        return None

    def spelling(self, text: str) -> Spelling:
        known = self._spellings.get(text)
        if known is None:
            if len(self._spellings) >= _REMEMBERED:
                self._spellings = {}
            words = name_words(unescape(text) if "&" in text else text)
            readings = self._distinct(self.reader.readings(text, words))
            sure = self._sure(words, readings) if words else Product("", text.strip(), "other")
            known = self._spellings[text] = Spelling(words, readings, sure)
        return known

    def _cues_of(self, number: int) -> tuple[Product, set[bytes], set[bytes]]:
        """A product, the words that name its brand, and the one that names its line."""
        if number not in self._cues:
            product = self._products.product(number)
            brand = set(self._brand_keys.get(self._products.makers[number], ()))
            for word in name_words(product.brand)[:1]:
                brand |= (
                    {word.encode()} if len(word) > 3 and word not in self.reader.plain else set()
                )
            first = name_words(product.name)[:-1][:1]
            line = {w.encode() for w in first if len(w) > 2 and w not in self.reader.plain}
            self._cues[number] = product, brand, line
        return self._cues[number]

    def _evidence(
        self, name: Spelling, words: set[bytes], logits: np.ndarray, others: Sequence[Product]
    ) -> list[tuple[Product, float, float]]:
        """Each reading, its weight, and the logarithm of what the text multiplies that by."""
        fits = logits.tolist()
        top, related = max(fits), max(fits[: len(_RELATED)]) + _RELATED_FIT
        fits[: len(_RELATED)] = (max(fit, related) for fit in fits[: len(_RELATED)])
        brands = {other.brand for other in others if other.brand}
        lines = {(other.brand, other.name.partition(" ")[0]) for other in others}
        rows = []
        for number, weight in name.readings:
            product, brand, line = self._cues_of(number)
            evidence = max(_CONTEXT_KIND * (fits[_KIND_NUMBERS[product.kind]] - top), _WORST_FIT)
            if product in others:
                evidence += _NAMED_ELSEWHERE
            if (product.brand, product.name.partition(" ")[0]) in lines or line & words:
                evidence += _LINE_NEARBY
            if brand & words:
                evidence += _BRAND_NEARBY
            elif product.brand in brands:
                evidence += _BRAND_OF_OTHERS
            rows.append((product, weight, evidence))
        return rows

    @staticmethod
    def _choose(name: Spelling, rows: list[tuple[Product, float, float]]) -> Product | None:
        """The likeliest reading. How common a short name's readings are says more of our text
        than of the user's, so that counts for less, and the text itself must speak for one.
        """
        unlisted, contested = _unlisted_weight(name.key), _is_short(name.key) and not name.usual
        scores = [(min(w, (2 * w) ** 0.5) if contested else w) * math.exp(e) for _, w, e in rows]
        best, _, evidence = rows[at := scores.index(max(scores))]
        if not contested:
            return best if scores[at] > unlisted else None
        family = _RELATED if best.kind in _RELATED else (best.kind,)
        if any(w >= 1 and p.kind not in family and e > evidence - _LEAD for p, w, e in rows):
            return None
        rivals = sum(s for s, (p, *_) in zip(scores, rows) if p.kind != best.kind)
        rivals += (sum(scores) - rivals - scores[at]) / 2
        return best if scores[at] > rivals + unlisted else None

    def _shortened(self, name: Spelling, others: Sequence[Product]) -> Product | None:
        """The one product nearby whose name ends with this one, or has it for initials."""
        found = {other for other in others if name.key in _short_forms(other.full_name, other.name)}
        return found.pop() if len(found) == 1 else None

    def _brand_beside(self, before: list[bytes], after: list[bytes]) -> str:
        """As in "Dell's XZ9", "Dell 15-inch XZ9" and "the XZ9 by Dell"."""
        words = [word.decode() for word in before[-5:]]
        while words and (
            words[-1] in ("s", "new", "model", "models", "inch") or words[-1].isdigit()
        ):
            words.pop()
        keys = ["".join(words[-2:]), "".join(words[-1:])]
        if after[:1] in ([b"by"], [b"from"]):
            keys += [b"".join(after[1:3]).decode(), b"".join(after[1:2]).decode()]
        for key in keys:
            if key in self._products.brand_of and key not in self.reader.plain:
                return self._products.brands[self._products.brand_of[key]]
        return ""

    def _fits(self, brand: str, kind: int) -> bool:
        return bool(self._makes[self._products.brand_of.get(name_key(brand), 0), kind])

    def _brand_earlier(self, before: list[bytes], others: Sequence[Product], kind: int) -> str:
        """The one brand nearby that makes things of this kind."""
        brands = {other.brand for other in others if other.kind == KINDS[kind]}
        for word in self._brand_words.intersection(before):
            number = self._products.brand_of[word.decode()]
            brands |= {self._products.brands[number]} if self._makes[number, kind] else set()
        return brands.pop() if len(brands) == 1 else ""

    def _unlisted(self, name: Spelling) -> Unlisted:
        if name.unlisted is None:
            unlisted = self.reader.unlisted(name.words)
            logits = self._kinds.logits([b"", *name_features(*unlisted[1:4])])
            if unlisted.product.kind:
                logits[_KIND_NUMBERS[unlisted.product.kind]] += _LINE_KIND
            for number, weight in name.readings[:4]:
                logits[self._products.kinds[number]] += math.log1p(weight) / 2
            name.logits, name.unlisted = logits, unlisted  # in this order, for other threads
        return name.unlisted

    def _unknown(
        self,
        name: Spelling,
        logits: np.ndarray,
        context: tuple[list[bytes], list[bytes]],
        others: Sequence[Product],
    ) -> Product:
        unlisted = self._unlisted(name)
        brand, title, _ = unlisted.product
        kind = int((logits + name.logits).argmax())
        if unlisted.doubtful and not self._fits(brand, kind):
            brand, title = "", self.reader.normal_form(name.words)
        if not unlisted.shown and others and (whole := self._shortened(name, others)):
            return whole
        brand = brand or self._brand_beside(*context)
        if not brand and KINDS[kind] not in ("software", "game"):
            brand = self.reader.first_word_as_brand(name.words)
            earlier = [] if name.key.isalpha() else context[0]
            return Guess(brand or self._brand_earlier(earlier, others, kind), title, KINDS[kind])
        return Product(brand, title, KINDS[kind])

    def products(self, text: str, spans: Sequence[tuple[int, int]]) -> list[Product]:
        """The product at each `text[start:end]`. Sure names go first, and help with the rest."""
        return self._products_of(text, spans, [self.spelling(text[a:b]) for a, b in spans])

    def _products_of(
        self, text: str, spans: Sequence[tuple[int, int]], spellings: list[Spelling]
    ) -> list[Product]:
        found = [spelling.product for spelling in spellings]
        waiting = [i for i, product in enumerate(found) if product is None]
        waiting.sort(key=lambda i: -len(spellings[i].key))
        settled: dict[str, Product] = {}
        for i in waiting:
            name = spellings[i]
            if name.key in settled and not _is_short(name.key):
                found[i] = settled[name.key]
                continue
            others = [p for p in found[max(i - _NEIGHBOURS, 0) : i + _NEIGHBOURS + 1] if p]
            before, after = around(text, *spans[i])
            words = context_features(before, after)
            logits = self._kinds.context_logits(words, len(before) + len(after))
            if others:
                logits += self._kinds.logits(neighbour_features(others))
            rows = self._evidence(name, words, logits, others) if name.readings else None
            product = self._choose(name, rows) if rows else None
            product = product or self._unknown(name, logits, (before, after), others)
            found[i] = settled[name.key] = product
        return found  # type: ignore[return-value]

    def answers(self, text: str, spans: Sequence[tuple[int, int]]) -> list[Answer]:
        spellings = [self.spelling(text[start:end]) for start, end in spans]
        sure = [spelling.answer for spelling in spellings]
        if all(sure):
            return sure  # type: ignore[return-value]
        products = self._products_of(text, spans, spellings)
        return [known or _answer(product) for known, product in zip(sure, products)]

    def resolve(
        self, text: str, mentions: Sequence[Mention], labels: Collection[str] | None = (PRODUCT,)
    ) -> list[Mention]:
        """The mentions, with `product`, `brand` and `kind` for those of `labels` (None is all)."""
        resolved = list(mentions)
        wanted = [i for i, m in enumerate(mentions) if labels is None or m.label in labels]
        for i, answer in zip(wanted, self.answers(text, [mentions[i][:2] for i in wanted])):
            resolved[i] = Mention._make(mentions[i][:5] + answer + mentions[i][8:])
        return resolved

    def __reduce__(self) -> tuple[type, tuple[State]]:
        return Resolver, (self.state,)


@cache
def shipped_resolver() -> Resolver:
    return Resolver(shipped_state())
