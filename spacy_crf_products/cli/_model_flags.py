"""The flags that choose a model, its threshold and a catalogue."""

import argparse

from ..errors import SettingError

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
