"""The flags that choose a model, its threshold and a catalogue."""

import argparse
import os
from typing import Any

from .._files import open_text, suffix
from ..errors import InputError, SettingError

BUNDLED = "crf_products"  # as in `pipeline.sources`, which is too slow to import for --help


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        default=BUNDLED,
        metavar="DIR",
        help="a spaCy pipeline's folder or package (default: crf_products, the bundled model)",
    )
    parser.add_argument(
        "--threshold",
        type=float,
        metavar="X",
        help="keep entities with at least this confidence (default: the model's own)",
    )


def add_tagging_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--labels",
        type=lambda names: [name.strip() for name in names.split(",")],
        metavar="A,B",
        help="which of the bundled model's labels to give: PRODUCT (default), BRAND or both",
    )
    parser.add_argument(
        "--join-lines",
        action="store_true",
        help="take a single line break for a space, as in hard-wrapped mail",
    )
    for flag, meaning in (("--never", "are never products"), ("--always", "always are")):
        parser.add_argument(
            flag,
            action="append",
            metavar="NAMES",
            help=f"names that {meaning}: A,B or a file with one a line; may be repeated",
        )


def _listed_names(values: list[str]) -> list[str]:
    names = []
    for value in values:
        if os.path.exists(value) and not os.path.isdir(value):
            with open_text(value) as stream:
                names += stream.read().splitlines()
        elif suffix(value) in (".txt", ".csv", ".tsv", ".list"):
            raise InputError(value, None, "no such file")
        else:
            names += value.split(",")
    return [name.strip() for name in names if name.strip()]


def load_options(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `load` that the flags give."""
    names = ("threshold", "labels", "join_lines", "resolve", "never", "always")
    given = {name: getattr(args, name, None) for name in names}
    given |= {name: _listed_names(own) for name in names[-2:] if (own := given[name])}
    return {
        name: value for name, value in given.items() if value is not None and value is not False
    }


def add_catalogue_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--catalogue",
        metavar="FILE",
        help="give each entity the id of its product in this file, a shop's export or feed, "
        "or a table with a name and perhaps an id, brand, aliases and url",
    )
    parser.add_argument(
        "--catalogue-columns",
        metavar="ROLE=COLUMN,...",
        help="the catalogue's own names for those columns, such as id=SKU,name=Title",
    )


def catalogue_columns(args: argparse.Namespace) -> dict[str, str]:
    pairs = [pair.partition("=") for pair in (args.catalogue_columns or "").split(",") if pair]
    if not all(role and column for role, _, column in pairs):
        raise SettingError("write --catalogue-columns like this: id=SKU,name=Title")
    return {role.strip(): column for role, _, column in pairs}
