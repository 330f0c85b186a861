"""Shops that sell some of the products of real posts, and accessories or merchandise for others."""

import random
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import srsly

from assets.scripts.real_text import ASSETS, read_texts, text_key
from spacy_crf_products._files import read_lines
from spacy_crf_products._tables import read_table
from spacy_crf_products.lexicon.files import Catalogue
from spacy_crf_products.lexicon.products import Product, name_key, name_words
from spacy_crf_products.linking.titles import shipped_words

from .linking_listings import descriptions

_MAKERS = ("Borel", "Northway", "Tekka", "Pinecrest Goods", "Belkin", "Insignia", "Generic")
_COLOURS = ("Black", "White", "Silver", "Navy Blue", "Space Grey", "Red")
_SIZES = {
    "electronics": ("16GB", "64 GB", "1TB", "13.3-inch", "Wi-Fi 32GB"),
    "fashion": ("Size 10", "Men's", "UK 9", "Women's Medium"),
    "vehicle": ("2.0L Automatic", "4-Door", "AWD"),
    "game": ("PS3", "Xbox 360", "PC", "Wii", "Nintendo 3DS", "PlayStation 4", "PC Download"),
    "software": ("Windows", "Mac", "1 User", "Download", "1 Year Subscription"),
    "care": ("50ml", "8 oz"),
    "food": ("750ml", "12 Pack"),
}
_CONDITIONS = ("Refurbished", "New", "Used", "Open Box", "Pre-Owned")


class Post(NamedTuple):
    text: str
    mentions: list[tuple[int, int, Product]]


class Shop(NamedTuple):
    """`ids` has the ids that are right for each product that is sold."""

    catalogue: Catalogue
    ids: dict[Product, set[str]]


def _one_product_each(posts: Iterable[Post]) -> list[Post]:
    """Labels that differ only in case, spacing or kind are one product."""
    first: dict[tuple[str, str], Product] = {}
    return [
        Post(
            text,
            [(a, b, first.setdefault((name_key(p.brand), name_key(p.name)), p)) for a, b, p in own],
        )
        for text, own in posts
        if own
    ]


def training_posts(data: Path) -> list[Post]:
    """The training texts that `assets/labels/products.tsv` labels."""
    texts = {text_key(text): text for own in read_texts(data).values() for text in own}
    posts: dict[str, Post] = {}
    for _, row in read_table(ASSETS / "labels" / "products.tsv"):
        post = posts.setdefault(row["text"], Post(texts[row["text"]], []))
        product = Product(row["brand"], row["product"], row["kind"])
        post.mentions.append((int(row["start"]), int(row["end"]), product))
    return _one_product_each(posts.values())


def dev_posts(data: Path) -> list[Post]:
    return _one_product_each(
        Post(
            row["text"],
            [
                (s["start"], s["end"], Product(s["brand"] or "", s["product"], s["kind"]))
                for s in row["spans"]
                if s["label"] == "PRODUCT" and s.get("product")
            ],
        )
        for row in srsly.read_gzip_jsonl(data / "real-labelled" / "dev.jsonl.gz")
    )


def products_of(posts: Iterable[Post]) -> list[Product]:
    return sorted({product for post in posts for _, _, product in post.mentions})


def _wordings(split: str) -> list[str]:
    lines = read_lines(ASSETS / "shops" / f"{split}.txt")
    return [line for _, line in lines if not line.startswith("#")]


def dev_words() -> set[str]:
    """The words of the dev shop's accessories, in the singular too."""
    words = {word for line in _wordings("dev") for word in name_words(line.partition("|")[2])}
    return words | {word.removesuffix("s") for word in words} | {"tshirt", "screenprotector"}


def _with_brand(product: Product) -> str:
    return Product(product.brand, product.name, "").full_name.strip()


def _shop(rows: Iterable[tuple[Product | None, str, str, str]]) -> Shop:
    """From (the product or None, brand, name, category)."""
    shop = Shop(Catalogue(), {})
    for row, (product, brand, name, category) in enumerate(rows):
        shop.catalogue.ids.append(f"P{row}")
        shop.catalogue.brands.append(brand)
        shop.catalogue.names.append(name)
        shop.catalogue.aliases.append(())
        shop.catalogue.categories[row] = category
        if product:
            shop.ids.setdefault(product, set()).add(f"P{row}")
    return shop


def dev_shop(products: list[Product], seed: int, title: Callable[[Product], str] | None) -> Shop:
    """Half are sold. Each of the others has an accessory: its maker's, another's, or nobody's."""
    rng, wordings = random.Random(seed), [line.split("|") for line in _wordings("dev")]
    sold, rows = set(rng.sample(products, len(products) // 2)), []
    for product in products:
        if product in sold:
            rows.append((product, product.brand, title(product) if title else product.name, ""))
            continue
        fitting = [
            text for kinds, text in wordings if kinds == "*" or product.kind in kinds.split()
        ]
        brand = rng.choice([product.brand, product.brand, rng.choice(_MAKERS), ""])
        name = (
            product.name
            if brand == product.brand
            else rng.choice([product.name, product.full_name])
        )
        rows.append((None, brand, rng.choice(fitting).format(name=name.strip()), ""))
    return _shop(rows)


class Shopkeeper:
    """Words titles at random, with no thing that the dev shop has."""

    def __init__(self, data: Path, seed: int) -> None:
        self.rng, self.wordings = random.Random(seed), _wordings("train")
        self.lists = {heading: words.split() for heading, words in shipped_words().items()}
        taken, real = dev_words(), descriptions(data)
        listed = {
            word for heading, own in self.lists.items() if heading != "accessory" for word in own
        }
        self.things = [
            [thing for thing in own if taken.isdisjoint(name_words(thing))]
            for own in (
                self.lists["accessory"],
                [
                    thing
                    for thing in real["kind"]
                    if name_words(thing)[-1:] and name_words(thing)[-1] not in listed
                ],
            )
        ]
        self.traits = real["trait"]

    def maybe(self, chance: float, text: str) -> str:
        return text if self.rng.random() < chance else ""

    def noun(self, kind: str) -> str:
        """Now and then one that is in no list."""
        rng = self.rng
        own = self.lists.get(f"{'either' if rng.random() < 0.15 else 'noun'} {kind}")
        return rng.choice(own if own and rng.random() < 0.95 else self.things[1])

    def size(self, kind: str) -> str:
        return self.rng.choice(_SIZES.get(kind, ("Large", "Small", "2 Pack")))

    def title(self, product: Product, wordiness: float = 0.5) -> str:
        """The product itself, with its kind, size, colour, condition and what comes with it."""
        rng, kind, part = self.rng, product.kind, lambda p, text: self.maybe(p * wordiness, text)
        size, noun = self.size(kind), part(1.2, self.noun(kind))
        trait = part(0.5, rng.choice(self.traits if noun else self.lists["trait"]))
        coloured = 0 if kind in ("game", "software", "food") else 1
        if kind in ("game", "software"):
            size = rng.choice([size, f"for {size}", f"({size})", f"- {size}"])
        parts = [
            part(0.15, rng.choice(_CONDITIONS)),
            part(kind == "vehicle", str(rng.randint(1995, 2020))),
            product.name,
            part(0.2 * coloured, f"{rng.choice('ABGMX')}{rng.randint(1000, 99999)}LL"),
            part(0.8, size),
            part(0.4, rng.choice(self.lists["trait"])),
            trait,
            noun,
            part(0.3 * coloured, f"with {rng.choice(self.things[0])}"),
            part(coloured, rng.choice(["- {}", "{}", ", {}", "({})"]).format(rng.choice(_COLOURS))),
            part(0.3 * bool(noun), f", {rng.choice(self.traits)}"),
            part(0.3, f"({rng.choice(_CONDITIONS)})"),
        ]
        return " ".join(filter(None, parts))

    def accessory(self, product: Product, name: str) -> str:
        rng, kind = self.rng, product.kind
        others = [h for h in self.lists if h.split()[0] in ("noun", "either") and kind not in h]

        def thing() -> str:
            """Shoes are merchandise for a game, and a keyboard is an accessory for a tablet."""
            pools = [
                self.lists[rng.choice(others)],
                self.lists.get(f"either {kind}") or self.things[0],
            ]
            return rng.choice(rng.choice(pools if rng.random() < 0.14 else self.things))

        fill = {
            "name": lambda: name,
            "thing": thing,
            "noun": lambda: self.noun(kind),
            "size": lambda: self.size(kind),
            "colour": lambda: rng.choice(_COLOURS),
            "edition": lambda: rng.choice(self.lists["edition"]),
            "trait": lambda: rng.choice(rng.choice([self.traits, self.lists["trait"]])),
        }
        endings = [" - {colour}", " ({trait})", " with {thing}", " {size}", ", {trait} {noun}"]
        wording = rng.choice(self.wordings) + self.maybe(0.25, rng.choice(endings))
        return re.sub(r"\{(\w+)\}", lambda slot: fill[slot[1]](), wording)

    def shop(self, products: list[Product]) -> Shop:
        """Each shop has its own range, length of titles and columns."""
        rng, rows = self.rng, []
        sells, extras = rng.choice([0.4, 0.5, 0.6]), rng.choice([0.3, 1, 1])
        wordiness, branded = rng.choice([0, 0, 0, 0.25, 0.5, 0.8]), rng.random() < 0.7
        categorised, own_brand = rng.random() < 0.2, rng.choice([0, 0.5, 0.5, 1])
        for product in products:
            named = product._replace(name=product.full_name.strip()) if not branded else product
            if sold := rng.random() < sells:
                category = self.maybe(categorised, self.noun(product.kind))
                title = self.title(named, wordiness)
                rows.append((product, product.brand * branded, title, category))
            if rng.random() < (0.2 if sold else extras):
                brand = product.brand if rng.random() < own_brand else rng.choice([*_MAKERS, ""])
                name = (
                    named.name
                    if brand == product.brand
                    else rng.choice([named.name, _with_brand(product)])
                )
                category = rng.choice([rng.choice(self.things[0])] * 4 + [self.noun(product.kind)])
                title = self.accessory(product, name)
                rows.append((None, brand * branded, title, self.maybe(categorised, category)))
        return _shop(rows)
