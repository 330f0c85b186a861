"""The flags that choose a config and change it."""

import argparse
import json
from typing import Any

from ..errors import SettingError


def _setting(given: str) -> tuple[str, Any]:
    name, equals, value = given.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {given!r}")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value


def add_config_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config",
        metavar="FILE",
        help="a config file or a shipped one's name (default: products; ner if --lang is not en)",
    )
    parser.add_argument("--lang", metavar="XX", help="the language (default: the config's)")
    parser.add_argument(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="override a setting of the config, such as components.crf_ner.threads=2",
    )


def chosen_config(args: argparse.Namespace) -> Any:
    from ._training import read_config

    name = args.config or ("products" if args.lang in (None, "en") else "ner")
    return read_config(name, {"nlp.lang": args.lang} if args.lang else {})


def crf_blocks(config: Any, needed_by: str | None) -> dict[str, Any]:
    """The settings of each crf_ner in a config."""
    blocks = config.get("components", {})
    crfs = {key: block for key, block in blocks.items() if block.get("factory") == "crf_ner"}
    if needed_by and not crfs:
        raise SettingError(f"{needed_by} is for crf_ner; the config has none")
    return crfs


def overridden(config: Any, args: argparse.Namespace) -> Any:
    """--set comes last, so that it reaches the settings of a --trainer."""
    from spacy.util import load_config_from_str

    try:
        return load_config_from_str(config.to_str(interpolate=False), dict(args.set))
    except ValueError as error:
        raise SettingError(f"--set: {str(error).strip()}") from None
