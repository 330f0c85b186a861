"""Every list of names that the lexicon draws on."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from .real_text import ASSETS

JUDGED = ("product", "sometimes", "brand", "doubtful")
"""The classes of mined names, each a file of `assets/lexicon`."""

Name = tuple[str, str]  # brand, which may be empty, and name
_TABLES = {  # a catalogue's columns of brands and of names
    "cat-energy-star": ("brand", "model_number"),
    "cat-gpus": ("vendor", "model"),
    "cat-lenses": ("maker", "model"),
    "cat-nhtsa-models": ("make", "model"),
    "cat-pci-usb-ids": ("vendor", "device"),
    "cat-usesthis-gear": ("", "name"),
    "cat-video-games": ("", "name"),
}
CATALOGUES = (
    *_TABLES,
    *(
        "cat-android-devices",
        "cat-cameras",
        "cat-cars",
        "cat-cpsc-products",
        "cat-dbpedia-products",
    ),
)
_COMPANY = re.compile(
    r"[ ,]+(?:inc|corp|corporation|co|ltd|llc|gmbh|ag|technolog(?:y|ies)|electronics|imaging)\b.*",
    re.IGNORECASE,
)


def _lines(path: Path) -> list[str]:
    return path.read_text("utf8").splitlines()


def csv_rows(path: Path, **dialect: object) -> Iterator[dict[str, str]]:
    with path.open(encoding="utf8", newline="") as stream:
        yield from csv.DictReader(stream, **dialect)  # type: ignore[call-overload]


def _tidy(names: Iterable[Name]) -> list[Name]:
    """Without remarks in brackets, a brand inside the name, or entries that nobody would type."""
    kept: dict[Name, None] = {}
    for brand, name in names:
        brand = _COMPANY.sub("", brand or "").strip()
        name = re.sub(r"\s*[(\[•].*| / .*|\*+$", "", name or "").strip()
        if brand and name.lower().startswith(brand.lower() + " "):
            name = name[len(brand) :].strip()
        if re.fullmatch(r"[\w][\w .:&'+!/-]{1,50}", name) and name.isascii():
            kept[brand, name] = None
    return list(kept)


def catalogue_names(data: Path) -> dict[str, list[Name]]:
    tabs = {"delimiter": "\t", "quoting": csv.QUOTE_NONE}
    lists: dict[str, Iterable[Name]] = {
        folder: [
            (row.get(brand, ""), row[name]) for row in csv_rows(data / folder / "names.tsv", **tabs)
        ]
        for folder, (brand, name) in _TABLES.items()
    }
    devices = json.loads((data / "cat-android-devices/devices.json").read_text("utf8"))
    cameras = csv_rows(data / "cat-cameras/sensor_database_detailed.csv")
    cars = (row for path in sorted(data.glob("cat-cars/*.csv")) for row in csv_rows(path))
    dbpedia = json.loads((data / "cat-dbpedia-products/products.json").read_text("utf8"))
    recalled = _lines(data / "cat-cpsc-products/names.txt")
    lists |= {
        "cat-android-devices": ((row["brand"], row["name"]) for row in devices),
        "cat-cameras": ((row["CameraMaker"], row["CameraModel"]) for row in cameras),
        "cat-cars": ((row["make"], row["model"]) for row in cars),
        "cat-cpsc-products": (("", name) for name in recalled),
        "cat-dbpedia-products": (("", name) for name in dbpedia["PRODUCT"]),
    }
    return {folder: _tidy(names) for folder, names in lists.items()}


def written_names() -> list[Name]:
    """Our own lists, written from knowledge. A line is `brand|name`, and then maybe more.

    The records of mined names are left out: they would tell a fold of the names in its own texts.
    """
    paths = sorted([*ASSETS.glob("names/*.txt"), *ASSETS.glob("products/*.txt")])
    paths = [path for path in paths if path.stem != "mined"]
    rows = (line.split("|") for path in paths for line in _lines(path))
    return [
        (brand, name)
        for brand, usual, *rest in filter(lambda row: len(row) > 1, rows)
        for name in [usual, *"".join(rest[1:]).split(";")]
        if name
    ]


def written_brands() -> list[str]:
    return [line for path in sorted(ASSETS.glob("brands/*.txt")) for line in _lines(path)]


def other_names() -> dict[str, list[str]]:
    """Names that are no products, by their kind."""
    return {
        path.stem: [
            name for part in re.split("[;\n]", path.read_text("utf8")) if (name := part.strip())
        ]
        for path in sorted(ASSETS.glob("other-names/*.txt"))
    }


def judged_names() -> dict[str, list[str]]:
    return {kind: _lines(ASSETS / "lexicon" / f"{kind}.txt") for kind in JUDGED}
