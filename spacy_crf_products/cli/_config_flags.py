"""The flags that choose a config and change it."""

import argparse
import json
from typing import Any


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
