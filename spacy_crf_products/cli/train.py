"""Train a model on labelled text.

Confidence is calibrated on --dev, or without it by cross-validation. `spacy.load` opens the output
folder. With --from, training goes on from a saved pipeline, which keeps its features, its
tokenizer and its other components.
"""

import argparse
import sys
from pathlib import Path

from ._config_flags import add_config_arguments
from ._corpus_flags import add_corpus_arguments, corpus_options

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


def run(args: argparse.Namespace) -> None:
    from ..api.saving import check_output, save
    from ..api.training import summaries, train

    check_output(args.output)
    nlp = train(
        args.data,
        dev=args.dev,
        config=args.config,
        lang=args.lang,
        overrides=dict(args.set),
        trainer=args.trainer,
        templates=args.templates,
        induce=args.induce,
        stream=args.stream,
        from_model=args.source,
        **corpus_options(args),
    )
    save(nlp, args.output)
    for line in summaries(nlp, warm=args.source is not None):
        print(line, file=sys.stderr)
    print(f"Saved to {args.output}", file=sys.stderr)
