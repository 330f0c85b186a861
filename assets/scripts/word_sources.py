"""What the word table is made from: our own text and names, and sets that may ship."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from spacy.language import Language
from spacy.tokens import Doc, Span

from spacy_crf_products.corpora import load_docs
from spacy_crf_products.errors import InputError

from .name_lists import Name, csv_rows
from .real_text import ASSETS


def _quiet(problem: object) -> None:
    pass


def own_text(nlp: Language, part: str = "train") -> list[Doc]:
    path = ASSETS / "text" / (part if part == "train" else f"{part}.txt")
    return load_docs(path, nlp, format="inline", report=_quiet)


def own_names(pattern: str = "*") -> list[Name]:
    lines = (
        line
        for p in sorted(ASSETS.glob(f"names/{pattern}.txt"))
        for line in p.read_text("utf8").splitlines()
    )
    return [(brand, name) for brand, _, name in (line.partition("|") for line in lines) if name]


def marks(name: str, docs: Sequence[Doc]) -> dict[int, list[Span]]:
    """Our own labels on a public set, by the text's number. They are PRODUCT or DOUBTFUL."""
    path, found = ASSETS / "labels" / f"{name}.tsv", dict[int, list[Span]]()
    for line, row in enumerate(path.read_text("utf8").splitlines()[1:], 2):
        text, start, end, kind = row.split("\t")
        own = found.setdefault(int(text), [])
        if kind != "none":
            span = docs[int(text)].char_span(int(start), int(end), kind.upper())
            if span is None:
                raise InputError(path, line, f"the offsets do not fit this copy of {name}")
            own.append(span)
    return found


def _tidy(names: Iterator[Name]) -> list[Name]:
    """Without repeats, a brand inside the name, or entries that nobody would type."""
    kept: dict[Name, None] = {}
    for brand, name in names:
        brand, name = brand.strip(), name.strip()
        if name.lower().startswith(brand.lower() + " "):
            name = name[len(brand) :].strip()
        if brand and re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9 -]{1,24}", name) and brand.isascii():
            kept[brand, name] = None
    return list(kept)


def catalogue_names(data: Path) -> dict[str, list[Name]]:
    devices = json.loads((data / "cat-android-devices/devices.json").read_text("utf8"))
    cameras = csv_rows(data / "cat-cameras/sensor_database_detailed.csv")
    cars = (row for path in sorted(data.glob("cat-cars/*.csv")) for row in csv_rows(path))
    return {
        "phones": _tidy((row["brand"], row["name"]) for row in devices),
        "cameras": _tidy((row["CameraMaker"], row["CameraModel"]) for row in cameras),
        "cars": _tidy((row["make"], row["model"]) for row in cars),
    }


def public_text(data: Path, nlp: Language) -> dict[str, list[Doc]]:
    """The train splits, with their own labels."""
    files = {
        "wnut17": "wnut17train.conll",
        "stackoverflow-ner": "train.txt",
        "multiconer1-en": "en_train.conll",
        "fashion-brands": "fashion_brands_training.jsonl",
    }
    options = {"stackoverflow-ner": {"columns": {"word": 1, "ner": 2}}}
    return {
        name: load_docs(
            data / name / file,
            nlp,
            restore_spacing=not file.endswith(".jsonl"),
            report=_quiet,
            **options.get(name, {}),
        )
        for name, file in files.items()
    }
