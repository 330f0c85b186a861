"""Mentions with their true catalogue rows, from `cat-shop-titles`. For measuring only."""

import random
import re
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from spacy_crf_products._files import read_lines
from spacy_crf_products.lexicon.files import Catalogue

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
