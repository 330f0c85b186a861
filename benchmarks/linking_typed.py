"""Simulated short mentions of real phones, cameras and cars, to fit the linker on."""

import random
import re
import warnings
from collections import defaultdict
from pathlib import Path

from spacy_crf_products.lexicon.files import Catalogue, read_catalogue

from .linking_data import Task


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
        words.insert(0, rng.choice(["new", "old", "the", "used"]))
    elif rng.random() < 0.04:
        words.insert(0, str(rng.randint(1995, 2025)))
    return " ".join(words).replace("-", rng.choice(["-", "-", " ", ""]))


def typed_tasks(data: Path, seed: int = 0) -> list[Task]:
    """Simulated short mentions against catalogues of 10 to 2,000 related products.

    A quarter of the products are left out, and a third of the catalogues have shop-like titles.
    """
    rng, tasks = random.Random(seed), []
    for kind, products in named_products(data).items():
        keys = sorted(key for key in products if key[0] and any(map(str.isalnum, key[1])))
        endings = sorted(
            {word for _, name in keys for word in re.findall(r" ([A-Z][a-z]+)$", name)}
        )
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
            lines = [key for key in block if re.fullmatch(r".+ [A-Za-z]{3,}", key[1])]
            for _, name in rng.sample(lines, min(len(lines), 1 + size // 200)):
                sister = f"{name.rpartition(' ')[0]} {rng.choice(endings)}"
                if all(sister not in known for _, known in block):
                    mentions[sister] = set()  # another product of the same line
            (brand, name), other = rng.choice(block), rng.choice(keys)[0]
            if other != brand and number % 3 and not name.lower().startswith(brand.lower()):
                catalogue.ids.append(other)
                catalogue.names.append("Gift Card")
                catalogue.brands.append(other)
                catalogue.aliases.append(())
                mentions[f"{other} {name}"] = set()  # another maker's product of the same name
            tasks.append(Task(f"{kind}, typed", catalogue, mentions))
    return tasks
