"""Simulated shop listings, to fit the linker on.

Names come from `assets/names` and the camera catalogue, and descriptive words from QueryNER's train
split. A name grows into a family of products that differ in one respect, and each shop words a
product in its own way. The titles need not make sense: the linker sees only what two of them share.
"""

import json
import random
from collections import defaultdict
from pathlib import Path
from string import ascii_uppercase, digits
from typing import NamedTuple

from .linking_data import Task, of_titles
from .linking_typed import named_products

_NAMES = Path(__file__).parents[1] / "assets" / "names"
_QUERYNER_TAGS = {3: "colour", 5: "trait", 9: "kind", 13: "trait", 15: "trait", 17: "trait"}
_UNITS = ("GB", "TB", "mm", "inch", "MHz", "pack", "oz", "ft", "mAh", "W")
_AMOUNTS = (1, 2, 3, 4, 6, 8, 10, 12, 16, 24, 32, 50, 64, 128, 250, 500, 1.5, 2.4, 10.1)
_EDITIONS = ("Pro", "Plus", "Mini", "Max", "Lite", "XL", "II", "S", "Sport", "Limited", "Bundle")
_ACCESSORIES = ("Case", "Cover", "Charger", "Battery", "Cable", "Stand", "Strap", "Spare Parts")
_CODE_SHAPES = ("AA-999", "AAA9999", "A999A", "AA99AA", "99999", "999-99999", "AAA-A99A9", "A9A999")


class Product(NamedTuple):
    brand: str
    name: str
    edition: str
    kind: str
    traits: tuple[str, ...]
    size: str
    colour: str
    code: str  # the maker's part number
    fits: str = ""  # for an accessory, what it is


class Habits(NamedTuple):
    """The chances that a shop's title has each part."""

    brand: float
    name: float
    code: float
    kind: float
    detail: float  # each trait, the size and the colour
    reworded: float  # a description is in other words, or another language
    patter: float  # words or a stock number that say nothing about the product


def descriptions(data: Path) -> dict[str, list[str]]:
    """QueryNER's phrases for colours, kinds of product and traits, as often as they occur."""
    found = defaultdict(list)
    for query in json.loads((data / "queryner" / "train.json").read_text("utf-8"))["examples"]:
        for word, tag in zip(query["tokens"], query["ner_tags"]):
            if tag in _QUERYNER_TAGS:
                found[_QUERYNER_TAGS[tag]].append(word)
            elif tag - 1 in _QUERYNER_TAGS:
                found[_QUERYNER_TAGS[tag - 1]][-1] += f" {word}"
    return found


def _names(data: Path) -> list[tuple[str, str]]:
    """Brands and names, with those of a brand together."""
    lines = [line for path in _NAMES.glob("*.txt") for line in path.read_text("utf-8").splitlines()]
    own = {(brand, name) for brand, _, name in (line.partition("|") for line in lines) if name}
    return sorted(own.union(list(named_products(data)["cameras"])[::4]))


class Market:
    """Related products, and the words that their shops have in common."""

    def __init__(self, words: dict[str, list[str]], rng: random.Random) -> None:
        self.rng, self.words = rng, words
        self.traits = {k: rng.sample(words["trait"], 14) for k in rng.sample(words["kind"], 25)}
        self.patter = rng.sample(words["trait"], 60)
        self.brands: list[str] = []
        self.family_size = rng.choice([0.2, 0.4, 0.6, 0.7])

    def maybe(self, chance: float, text: str) -> str:
        return text if self.rng.random() < chance else ""

    def code(self, shape: str) -> str:
        pools = {"A": ascii_uppercase, "9": digits}
        return "".join(self.rng.choice(pools.get(sign, sign)) for sign in shape)

    def renumbered(self, text: str) -> str:
        places = [i for i, sign in enumerate(text) if sign.isdigit()]
        if not places:
            return f"{text} {self.rng.randint(2, 9)}"
        i = self.rng.choice(places)
        return text[:i] + self.rng.choice(digits.replace(text[i], "")) + text[i + 1 :]

    def products(self, names: list[tuple[str, str]]) -> list[Product]:
        rng, products, ranges = self.rng, [], {}
        self.brands = rng.sample(self.words["brand"], 5)
        for brand, name in names:
            if brand not in ranges:
                ranges[brand] = rng.sample(list(self.traits), 3), rng.choice(_CODE_SHAPES)
            kinds, shape = ranges[brand]
            kind = rng.choice(kinds)
            traits = tuple(rng.sample(self.traits[kind], rng.randint(0, 5)))
            size = self.maybe(0.5, f"{rng.choice(_AMOUNTS)} {rng.choice(_UNITS)}")
            colour = self.maybe(0.5, rng.choice(self.words["colour"]))
            code = self.code(shape)
            if name[-1].isdigit() and rng.random() < 0.5:
                code = name.split()[-1] + self.code(rng.choice(["", "A", "AA", "-AA"]))
            if brand and rng.random() < 0.2:
                name = ""  # sold by its description alone
            family = [Product(brand, name, "", kind, traits, size, colour, code)]
            while rng.random() < self.family_size:
                family.append(self.sibling(rng.choice(family)))
            products += family
        return products

    def sibling(self, product: Product) -> Product:
        rng = self.rng
        unit = product.size.partition(" ")[2] or rng.choice(_UNITS)
        changes = [
            {"colour": rng.choice(self.words["colour"])},
            {"size": f"{rng.choice(_AMOUNTS)} {unit}"},
            {"name": self.renumbered(product.name)},
            {"edition": rng.choice(_EDITIONS)},
            {"traits": (rng.choice(self.traits[product.kind]), *product.traits[1:])},
            {"brand": rng.choice(self.brands), "name": rng.choice(self.patter)},
            {"fits": rng.choice(_ACCESSORIES), "code": self.code(rng.choice(_CODE_SHAPES))},
        ]
        code = rng.choice([self.renumbered(product.code)] * 3 + [product.code + self.code("A")])
        return product._replace(**{"code": code, **rng.choice(changes)})

    def habits(self) -> Habits:
        pick = self.rng.choice
        return Habits(
            brand=pick([0.6, 0.9, 0.98]),
            name=pick([0.85, 0.95]),
            code=pick([0.05, 0.3, 0.6, 0.95]),
            kind=pick([0.5, 0.9]),
            detail=pick([0.3, 0.6, 0.8]),
            reworded=pick([0.05, 0.2, 0.5]),
            patter=pick([0.1, 0.3, 0.5, 0.7]),
        )

    def written(self, code: str) -> str:
        """A part number, perhaps respaced, or with a shop's ending."""
        code = code.replace("-", self.rng.choice(["-", "-", "", " "]))
        return code + self.maybe(0.1, self.code(self.rng.choice(["A", "AA", "AAA", "-AA", "/A"])))

    def inflected(self, word: str) -> str:
        """Now and then, a word's plural, its abbreviation or a cognate."""
        if not word.isalpha() or len(word) < 4:
            return word
        forms = [word + "s", word + "ing", word[:3], word[:4], word[:-1] + "en"]
        return self.maybe(0.15, self.rng.choice(forms)) or word

    def title(self, product: Product, shop: Habits) -> str:
        rng, maybe = self.rng, self.maybe

        def worded(phrase: str) -> str:
            words = [maybe(shop.reworded, word[::-1]) or word for word in phrase.split()]
            return " ".join(map(self.inflected, words))

        words = [maybe(0.3, self.inflected(word)) or word for word in product.name.split()]
        if len(words) > 1 and rng.random() < 0.15:
            del words[rng.randrange(len(words))]
        name = f"{maybe(shop.name, ' '.join(words))} {maybe(0.95, product.edition)}"
        details = [worded(trait) for trait in product.traits if rng.random() < shop.detail]
        details.append(maybe(shop.detail + 0.2, product.size.replace(" ", maybe(0.5, " "))))
        rng.shuffle(details)
        details.insert(rng.choice([0, 9, 9]), maybe(shop.kind, worded(product.kind)))
        details.append(maybe(shop.detail + 0.1, worded(product.colour)))
        parts = [maybe(shop.brand, product.brand), name, *details]
        if product.fits:
            parts.insert(*rng.choice([(0, f"{product.fits} for"), (2, product.fits)]))
        parts.insert(rng.choice([0, 1, 1, 2, 99, 99]), maybe(shop.code, self.written(product.code)))
        while rng.random() < shop.patter:
            stock, extra = self.code(rng.choice(_CODE_SHAPES)), f"with {rng.choice(_ACCESSORIES)}"
            number, edition = str(rng.choice(_AMOUNTS)), rng.choice(_EDITIONS)
            noise = rng.choice([*rng.sample(self.patter, 6), stock, extra, number, edition])
            parts.insert(rng.choice([0, 2, 3, 99, 99]), noise)
        return " ".join(" ".join(parts).split())

    def templated(self, product: Product, shop: Habits) -> str:
        """A shop words the products of one family alike."""
        rng, self.rng = self.rng, random.Random(f"{product.kind} {product.traits[1:]}")
        title, self.rng = self.title(product, shop), rng
        return title

    def task(self, products: list[Product]) -> Task:
        """One shop's titles are the catalogue, which lacks some products. Others give mentions."""
        rng, seller, others = self.rng, self.habits(), [self.habits() for _ in range(4)]
        worded = rng.choice([self.title, self.templated])
        rows = {p: worded(p, seller) for p in products if rng.random() < 0.7}
        rows = {product: title for product, title in rows.items() if title}
        mentions = {}
        for product in rng.sample(products, min(len(products), 150)):
            by_number = self.maybe(0.1, f"{product.brand} {self.written(product.code)}")
            mention = by_number or self.title(product, rng.choice(others))
            if worded == self.templated and rng.random() < 0.3:  # a copy of the shop's own title
                translated = product._replace(
                    colour=rng.choice([product.colour, product.colour[::-1]])
                )
                mention = f"{worded(translated, seller)} {self.maybe(0.6, rng.choice(self.patter))}"
            mentions[mention] = {rows[product]} if product in rows else set()
        return Task("listings", of_titles(dict.fromkeys(rows.values())), mentions)


def listing_tasks(data: Path, seed: int = 0) -> list[Task]:
    """Markets of 40 to 800 families of products."""
    rng, words, names, tasks = random.Random(seed), descriptions(data), _names(data), []
    words["brand"] = sorted({brand for brand, _ in names if brand})
    for size in [40, 150, 150, 400, 800] * 8:
        market, start = Market(words, rng), rng.randrange(len(names) - size)
        tasks.append(market.task(market.products(names[start : start + size])))
    return tasks
