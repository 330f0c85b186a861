"""Train a model on labelled text.

This runs what `spacy train` runs. Confidence is calibrated on --dev, or without it by
cross-validation. `spacy.load` opens the output folder. With --from, training goes on from a saved
pipeline, which keeps its features, its tokenizer and its other components.
"""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import SettingError
from ._config_flags import add_config_arguments, chosen_config, crf_blocks, overridden
from ._corpus_flags import add_corpus_arguments, corpus_options

if TYPE_CHECKING:
    from spacy.language import Language

_TRAINERS = ("lbfgs", "sgd", "perceptron", "ssvm", "hmm")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", type=Path, help="labelled text, in any format that convert reads")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="DIR",
        help="the pipeline's folder; an earlier pipeline there is replaced",
    )
    parser.add_argument("--dev", type=Path, metavar="FILE", help="held-out labelled text")
    add_config_arguments(parser)
    parser.add_argument("--trainer", choices=_TRAINERS, help="in place of the config's")
    parser.add_argument(
        "--from",
        dest="source",
        metavar="MODEL",
        help="go on from a pipeline's folder or package, or from crf_products, the bundled model",
    )
    parser.add_argument(
        "--stream",
        action="store_true",
        help="read the data afresh for each epoch and never hold it all (default trainer: sgd)",
    )
    parser.add_argument(
        "--templates", metavar="FILE", help="more feature templates, in CRF++ syntax"
    )
    parser.add_argument(
        "--induce", action="store_true", help="first find conjunctions of features, as induce does"
    )
    add_corpus_arguments(parser)


def _trainer_name(short: str) -> str:
    return f"crf_products.{short.capitalize()}.v1"


def _choose_trainer(block: dict[str, Any], short: str) -> None:
    if block.get("trainer", {}).get("@misc") != _trainer_name(short):
        block["trainer"] = {"@misc": _trainer_name(short)}


def _afresh(args: argparse.Namespace) -> tuple["Language", list[str]]:
    """The pipeline that a config gives, and the names of the components that were trained."""
    from ._training import train_files

    config = chosen_config(args)
    flags = (f"--{f}" for f in ("trainer", "stream", "templates", "induce") if getattr(args, f))
    for key, block in crf_blocks(config, next(flags, None)).items():
        if args.templates:
            features = block.setdefault("features", {"@misc": "crf_products.Features.v1"})
            features["template_file"] = args.templates
        if args.induce and not block.get("induction"):
            block["induction"] = {"@misc": "crf_products.Ripper.v1"}
        batch = block.get("trainer", {}).get("@misc") in (None, _trainer_name("lbfgs"))
        if args.trainer or (args.stream and batch):
            _choose_trainer(block, args.trainer or "sgd")
        if args.stream:
            own = config.setdefault("initialize", {}).setdefault("components", {})
            own.setdefault(key, {})["stream"] = "${corpora.train}"
    if args.stream:
        batcher = {"@batchers": "spacy.batch_by_sequence.v1", "size": 1}
        config.setdefault("training", {}).update(max_epochs=-1, max_steps=1, batcher=batcher)
    nlp = train_files(overridden(config, args), args.data, args.dev, corpus_options(args))
    frozen = nlp.config["training"]["frozen_components"]
    return nlp, [key for key in nlp.pipe_names if key not in frozen]


def _onwards(args: argparse.Namespace) -> tuple["Language", list[str]]:
    """The --from pipeline, whose CRF has learnt the data as well."""
    from spacy.util import load_model_from_config

    from ..corpora import Corpus
    from ..pipeline.crf_ner import CrfNer
    from ..pipeline.sources import only_pipe
    from ._models import load_model

    for flag in ("config", "lang", "stream", "templates", "induce"):
        if getattr(args, flag):
            raise SettingError(f"--{flag} cannot be combined with --from")
    if args.trainer not in (None, "lbfgs", "sgd"):
        raise SettingError("--from goes on by likelihood: its --trainer is lbfgs or sgd")
    nlp = load_model(args.source)
    name = only_pipe(nlp, args.source, "crf_ner", CrfNer).name
    if args.trainer or args.set:
        config = nlp.config.copy()
        if args.trainer:
            _choose_trainer(config["components"][name], args.trainer)
        config, limit = overridden(config, args), nlp.max_length
        try:
            nlp = load_model_from_config(config, auto_fill=True).from_bytes(nlp.to_bytes())
        except ValueError as error:
            raise SettingError(f"the settings cannot be used: {str(error).strip()}") from None
        nlp.max_length = limit
    options = corpus_options(args)
    dev = args.dev and Corpus(args.dev, options)
    pipe: Any = nlp.get_pipe(name)
    pipe._warm_start(Corpus(args.data, options), dev, args.labels)
    nlp.meta.pop("performance", None)
    return nlp, [name]


def run(args: argparse.Namespace) -> None:
    from ..pipeline.span_component import SpanComponent
    from ._saving import check_output, save_pipeline

    check_output(args.output)
    nlp, trained = _afresh(args) if args.source is None else _onwards(args)
    save_pipeline(nlp, args.output)
    for name, pipe in nlp.pipeline:
        if isinstance(pipe, SpanComponent) and name in trained:
            print(pipe._summary(), file=sys.stderr)
    print(f"Saved to {args.output}", file=sys.stderr)
