"""Mentions with their true catalogue rows, from the `cat-*` sets. Used by `benchmarks.linking`."""

import random
import re
import warnings
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from spacy_crf_products._files import read_lines
from spacy_crf_products.lexicon.files import Catalogue, read_catalogue

SHOPS = ("abt-buy", "walmart-amazon", "amazon-google")
WDC = ("cameras", "computers", "shoes", "watches")


class Task(NamedTuple):
    """A catalogue, and for each mention the ids that are right (none if its product is absent)."""

    name: str
    catalogue: Catalogue
    mentions: dict[str, set[str]]


def of_titles(titles) -> Catalogue:
    names = list(titles)
    return Catalogue(names, names, [""] * len(names), [()] * len(names))


def _pairs(path: Path) -> Iterator[tuple[dict[str, str], dict[str, str], bool]]:
    for _, line in read_lines(path):
        *records, same = line.split("\t")
        left, right = (
            {k: v.strip() for k, v in re.findall(r"COL (\w+) VAL (.*?)(?=COL \w+ VAL|$)", record)}
            for record in records
        )
        yield left, right, same == "1"


def _title(record: dict[str, str]) -> str:
    """WDC adds the page's title after the product's, each in quotes with a language tag."""
    title = record.get("title") or record["name"]
    quoted = re.match(r'\s*"([^"]*\w[^"]*)"', title)
    return " ".join((quoted[1] if quoted else title).split())


def all_titles(data: Path) -> list[str]:
    """Every distinct title of `cat-shop-titles`."""
    files = sorted((data / "cat-shop-titles").glob("*.train.txt*"))
    return list({_title(r): None for file in files for pair in _pairs(file) for r in pair[:2]})


def _in_split(rows: set[str], split: str) -> bool:
    """Mentions of one product stay together."""
    return ("dev", "test")[zlib.crc32(min(rows).encode()) % 2] == split


def shop_tasks(data: Path, split: str) -> list[Task]:
    """The second shop's titles are the catalogue. The first shop's matched ones are mentions."""
    tasks = []
    for shop in SHOPS:
        rows, titles, models = {}, defaultdict(set), defaultdict(set)
        for left, right, same in _pairs(data / "cat-shop-titles" / f"{shop}.train.txt"):
            rows[_title(right)] = None
            if same:
                titles[_title(left)].add(_title(right))
                if left.get("modelno"):
                    models[f"{left['brand']} {left['modelno']}".strip()].add(_title(right))
        for kind, mentions in (("titles", titles), ("model names", models)):
            if mentions:
                chosen = {m: true for m, true in mentions.items() if _in_split(true, split)}
                tasks.append(Task(f"{shop}, {kind}", of_titles(rows), chosen))
    return tasks


def wdc_tasks(data: Path, split: str) -> list[Task]:
    """Offers from many shops. One title of each product is its row, and two others are mentions."""
    tasks = []
    for kind in WDC:
        groups: dict[str, set[str]] = {}
        for left, right, same in _pairs(data / "cat-shop-titles" / f"wdc-{kind}.train.txt.medium"):
            if same:
                a, b = _title(left), _title(right)
                merged = groups.get(a, {a}) | groups.get(b, {b})
                groups.update(dict.fromkeys(merged, merged))
        products = sorted({tuple(sorted(group, key=_shuffled)) for group in groups.values()})
        mentions = {
            title: {row}
            for row, *others in products
            for title in others[:2]
            if _in_split({row}, split)
        }
        tasks.append(Task(f"wdc-{kind}, titles", of_titles(p[0] for p in products), mentions))
    return tasks


def _shuffled(text: str) -> tuple[int, str]:
    return zlib.crc32(text[::-1].encode()), text


def without_half(task: Task, seed: int = 0) -> Task:
    """The task with the true rows of half of the mentions taken out of the catalogue."""
    products = sorted({tuple(sorted(true)) for true in task.mentions.values()})
    gone = {
        row for rows in random.Random(seed).sample(products, len(products) // 2) for row in rows
    }
    kept = of_titles(name for name in task.catalogue.names if name not in gone)
    return Task(task.name, kept, {m: true - gone for m, true in task.mentions.items()})


def named_products(data: Path) -> dict[str, dict[tuple[str, str], set[str]]]:
    """For phones, cameras and cars, the model codes of each (brand, name)."""
    sources = {
        "phones": ("cat-android-devices/devices.json", {"aliases": "model"}),
        "cameras": (
            "cat-cameras/sensor_database_detailed.csv",
            {"name": "CameraModel", "brand": "CameraMaker"},
        ),
        "cars": ("cat-cars", {}),
    }
    products: dict = {kind: defaultdict(set) for kind in sources}
    for kind, (path, columns) in sources.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # some rows have no name
            found = read_catalogue(data / path, columns)
        for brand, name, aliases in zip(found.brands, found.names, found.aliases):
            products[kind][brand, name].update(aliases)
    return products


def _as_typed(brand: str, name: str, codes: set[str], rng: random.Random) -> str:
    """One of the ways in which people write a product's name."""
    words, form = name.split(), rng.random()
    numbered = [i for i, word in enumerate(words) if any(map(str.isdigit, word))]
    if form < 0.1 and codes:
        words = [rng.choice(sorted(codes))]
    elif form < 0.3 and numbered and not words[numbered[0]].isdigit():
        words = words[numbered[0] :]
    elif form < 0.36 and len(words) > 1:
        words = words[:-1]
    if rng.random() < 0.45 and not name.lower().startswith(brand.lower()):
        words = [brand, *words]
    long = [i for i, word in enumerate(words) if word.isalpha() and len(word) > 4]
    if long and rng.random() < 0.12:
        i = rng.choice(long)
        k = rng.randrange(1, len(words[i]) - 1)
        words[i] = words[i][:k] + rng.choice(["", "e", words[i][k] * 2]) + words[i][k + 1 :]
    if rng.random() < 0.1:
        words.append(rng.choice(["phone", "camera", "black", "white", "16GB", "kit", "sedan"]))
    if rng.random() < 0.04:
        words.insert(0, rng.choice(["new", "old", "2012", "the", "used"]))
    return " ".join(words).replace("-", rng.choice(["-", "-", " ", ""]))


def typed_tasks(data: Path, seed: int = 0) -> list[Task]:
    """Simulated short mentions against catalogues of 10 to 2,000 related products.

    A quarter of the products are left out, and a third of the catalogues have shop-like titles.
    """
    rng, tasks = random.Random(seed), []
    for kind, products in named_products(data).items():
        keys = sorted(key for key in products if key[0] and any(map(str.isalnum, key[1])))
        for number, size in enumerate([2000] * 3 + [200] * 6 + [12] * 45):
            start = rng.randrange(max(len(keys) - size, 1))
            block, catalogue = keys[start : start + size], Catalogue()
            for brand, name in rng.sample(block, len(block) * 3 // 4):
                tail = rng.choice(["", " Black", " 32 GB Silver", " with Charger", " (Used)"])
                catalogue.ids.append(f"{brand}/{name}")
                catalogue.names.append(name if number % 3 else f"{brand} {name}{tail}")
                catalogue.brands.append(brand if number % 3 else "")
                catalogue.aliases.append(tuple(sorted(products[brand, name])) if number % 3 else ())
            mentions = {
                _as_typed(*key, products[key] if number % 3 else set(), rng): {"/".join(key)}
                for key in rng.sample(block, min(len(block), size // 20 + 8))
            }
            mentions[rng.choice(block)[0]] = set()  # a brand is no product
            (brand, name), other = rng.choice(block), rng.choice(keys)[0]
            if other != brand and number % 3 and not name.lower().startswith(brand.lower()):
                catalogue.ids.append(other)
                catalogue.names.append("Gift Card")
                catalogue.brands.append(other)
                catalogue.aliases.append(())
                mentions[f"{other} {name}"] = set()  # another maker's product of the same name
            tasks.append(Task(f"{kind}, typed", catalogue, mentions))
    return tasks
