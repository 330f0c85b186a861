"""Counting resolved mentions. Memory grows with the distinct names and groups alone."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..lexicon.products import name_key
from ..text.mentions import Mention

PER = ("product", "brand", "kind")
_EXAMPLES, EXAMPLE_REACH = 3, 90


class ProductCount(NamedTuple):
    """A row of `summarize`: how many `mentions` there are, and in how many `texts`.

    `spellings` counts the ways it was written, commonest first. A row for a brand or a kind counts
    its `products` too. `id` is the catalogue's, and `group` the value of the field `by`.
    """

    product: str | None
    brand: str | None
    kind: str | None
    id: str | None
    mentions: int
    texts: int
    spellings: dict[str, int]
    products: dict[str, int] | None = None
    group: str | None = None


class Example(NamedTuple):
    confidence: float
    before: str
    name: str
    after: str


class Subject(NamedTuple):
    """What a row counts."""

    product: str | None
    brand: str | None
    kind: str | None
    id: str | None


Tagged = tuple[str, Sequence[Mention], str | None]  # a text, its resolved mentions, and its group


def ranked(counts: Mapping[str, int]) -> dict[str, int]:
    return dict(
        sorted(counts.items(), key=lambda row: (-row[1], row[0])) if len(counts) > 1 else counts
    )


class _Cell:
    __slots__ = ("last_text", "products", "spellings", "texts")

    def __init__(self) -> None:
        self.spellings: dict[str, int] = {}
        self.products: dict[str, int] = {}
        self.texts, self.last_text = 0, -1


class Tally:
    """`listed` has the catalogue's name and brand of each id. `group_sizes` counts all texts."""

    def __init__(self, per: str) -> None:
        self.per, self.texts, self.group_sizes = per, 0, Counter[str | None]()
        self.listed: dict[str, tuple[str, str]] = {}
        self.examples: dict[Subject, list[Example]] = defaultdict(list)
        self._cells: dict[tuple[Subject, str | None], _Cell] = defaultdict(_Cell)
        self._by_key: dict[tuple[str | None, str], Subject] = {}
        self._subjects: dict[tuple[str | None, str | None], tuple[Subject, str]] = {}

    def _meet(self, batch: Sequence[Tagged]) -> None:
        """Settle the name, brand and kind of each new product, by most of its mentions in the
        batch. An unlisted name's kind varies with its context, and the roll-ups must add up.
        """
        new = Counter(
            m[5:9] for _, own, _ in batch for m in own if (m.id, m.product) not in self._subjects
        )
        for (product, brand, kind, id), _ in new.most_common():
            assert product is not None
            key = id, "" if id else name_key(product) or product
            name, maker = self.listed.get(id or "", (product, ""))
            if maker and name_key(maker) != name_key(brand or ""):  # else our spelling rolls up
                brand = maker
            whole = self._by_key.setdefault(key, Subject(name, brand, kind, id))
            rolled = {
                "product": whole,
                "brand": Subject(None, whole.brand, None, None),
                "kind": Subject(None, None, whole.kind, None),
            }
            self._subjects[id, product] = rolled[self.per], str(whole.product)

    def add(self, batch: Sequence[Tagged]) -> None:
        self._meet(batch)
        self.group_sizes.update(group for _, _, group in batch)
        for number, (text, mentions, group) in enumerate(batch, self.texts):
            for mention in mentions:
                subject, product = self._subjects[mention.id, mention.product]
                cell, spelling = self._cells[subject, group], mention.text
                cell.spellings[spelling] = cell.spellings.get(spelling, 0) + 1
                if subject.product is None:
                    cell.products[product] = cell.products.get(product, 0) + 1
                if cell.last_text != number:
                    cell.texts, cell.last_text = cell.texts + 1, number
                    if cell.texts <= 10 * _EXAMPLES:
                        _keep_example(self.examples[subject], text, mention)
        self.texts += len(batch)

    def rows(self) -> list[ProductCount]:
        """By group, and then by falling mentions."""
        rows = [
            ProductCount(
                *subject,
                sum(cell.spellings.values()),
                cell.texts,
                ranked(cell.spellings),
                ranked(cell.products) if cell.products else None,
                group,
            )
            for (subject, group), cell in self._cells.items()
        ]
        return in_order(rows)


def group_order(group: str | None) -> tuple[bool, int, str]:
    """Whole numbers by their size, and texts without a value last."""
    return not group, len(group) if group and group.isdigit() else 99, group or ""


def in_order(rows: Iterable[ProductCount]) -> list[ProductCount]:
    return sorted(
        rows,
        key=lambda r: (
            group_order(r.group),
            -r.mentions,
            -r.texts,
            r.product or r.brand or r.kind or "",
        ),
    )


def _keep_example(kept: list[Example], text: str, mention: Mention) -> None:
    """The surest few, each with a little of its text."""
    confidence = mention.confidence or 0
    if len(kept) < _EXAMPLES or confidence > kept[-1].confidence:
        before = text[max(mention.start - EXAMPLE_REACH, 0) : mention.start]
        example = Example(
            confidence, before, mention.text, text[mention.end : mention.end + EXAMPLE_REACH]
        )
        if example not in kept:
            kept.append(example)
            kept.sort(reverse=True)
            del kept[_EXAMPLES:]
