"""Train a model on labelled text.

This runs what `spacy train` runs. Confidence is calibrated on --dev, or without it by
cross-validation. `spacy.load` opens the output folder.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from ..errors import SettingError
from ._corpus_flags import add_corpus_arguments, corpus_options

_TRAINERS = ("lbfgs", "sgd", "perceptron", "ssvm", "hmm")


def _setting(given: str) -> tuple[str, Any]:
    name, equals, value = given.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {given!r}")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", type=Path, help="labelled text, in any format that convert reads")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    parser.add_argument("--dev", type=Path, metavar="FILE", help="held-out labelled text")
    parser.add_argument(
        "--config",
        metavar="FILE",
        help="a config file or a shipped one's name (default: products; ner if --lang is not en)",
    )
    parser.add_argument("--lang", metavar="XX", help="the language (default: the config's)")
    parser.add_argument("--trainer", choices=_TRAINERS, help="in place of the config's")
    parser.add_argument(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="override a setting of the config, such as components.crf_ner.threads=2",
    )
    add_corpus_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from ..pipeline.tagger import Tagger
    from ._training import check_output, read_config, save_pipeline, train_files

    check_output(args.output)
    name = args.config or ("products" if args.lang in (None, "en") else "ner")
    config = read_config(name, dict(args.set) | ({"nlp.lang": args.lang} if args.lang else {}))
    if args.trainer:
        chosen = [
            block for block in config["components"].values() if block.get("factory") == "crf_ner"
        ]
        if not chosen:
            raise SettingError(f"--trainer is for crf_ner, and the config {name} has none")
        for block in chosen:
            wanted = f"crf_products.{args.trainer.capitalize()}.v1"
            if block.get("trainer", {}).get("@misc") != wanted:
                block["trainer"] = {"@misc": wanted}
    nlp = train_files(config, args.data, args.dev, corpus_options(args))
    save_pipeline(nlp, args.output)
    for _, pipe in nlp.pipeline:
        if (
            isinstance(pipe, Tagger)
            and pipe.name not in nlp.config["training"]["frozen_components"]
        ):
            print(pipe._summary(), file=sys.stderr)
    print(f"Saved to {args.output}", file=sys.stderr)
