"""Score a pipeline on labelled data: F1 with intervals, calibration, and a report of its errors.

Any spaCy pipeline that sets entities will do. The data's format is detected. With --folds and no
MODEL, a config is cross-validated on the data, and labels that look wrong are listed.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import SettingError
from ._config_flags import add_config_arguments
from ._corpus_flags import add_corpus_arguments, corpus_options
from ._model_flags import BUNDLED, add_catalogue_arguments, catalogue_columns
from ._outputs import refuse_overwriting

if TYPE_CHECKING:
    from ..api.evaluating import Evaluation


def _precisions(value: str) -> list[float]:
    try:
        wanted = [float(item) for item in value.split(",")]
    except ValueError:
        wanted = []
    if not wanted or not all(0 < item <= 1 for item in wanted):
        raise argparse.ArgumentTypeError(f"expected numbers above 0 and up to 1, not {value!r}")
    return wanted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "model",
        nargs="?",
        metavar="MODEL",
        help="a spaCy pipeline's folder or package (default: the bundled English product model)",
    )
    add("data", metavar="DATA", help="labelled data: a file, a folder, or -")
    add("--model", dest="model_flag", metavar="DIR", help="MODEL, as the other commands take it")
    add("--report", metavar="FILE", help="also write an HTML page with plots and every error")
    add("--json", action="store_true", help="print the figures as JSON")
    add("--compare", metavar="MODEL", help="a second pipeline, for a paired test")
    add("--train", metavar="DATA", help="the training data, to score unseen mentions apart")
    add("--threshold", type=float, metavar="X", help="use this threshold, not the model's own")
    add(
        "--precision",
        type=_precisions,
        default="0.5,0.8,0.9",
        metavar="X,Y",
        help="give the recall at these precisions (default: %(default)s)",
    )
    add("--spans-key", metavar="KEY", help="score doc.spans[KEY], which may nest, not doc.ents")
    add("--folds", type=int, metavar="K", help="cross-validate, and list suspect labels")
    add_catalogue_arguments(parser)
    add_config_arguments(parser)
    add("--dev", metavar="DATA", help="held-out labelled text, on which each fold calibrates")
    add_corpus_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.model_flag is not None:
        if args.model is not None:
            raise SettingError("name the model once: before the data, or with --model")
        args.model = args.model_flag
    _check_folds(args)
    if args.report is not None:
        if args.report == "-" or Path(args.report).is_dir():
            raise SettingError(f"--report needs the name of a file, not {args.report!r}")
        inputs = args.data, args.train, args.dev, args.config, args.catalogue
        refuse_overwriting(filter(None, inputs), [args.report])
    from ..api.loading import is_model

    if is_model(args.data) or (args.model is None and Path(args.data, "config.cfg").is_file()):
        raise SettingError(f"{args.data} is a pipeline; name the labelled data after it")
    result = _evaluate(args)
    if args.report is not None:
        result.to_html(args.report)
        print(f"Wrote {args.report}", file=sys.stderr)
    if args.json:
        print(json.dumps(result.to_json(), indent=2))
        for caution in result.cautions:
            print(caution, file=sys.stderr)
    else:
        print(result)


def _check_folds(args: argparse.Namespace) -> None:
    if args.folds is None:
        for flag in ("config", "lang", "set", "dev"):
            if getattr(args, flag):
                raise SettingError(f"--{flag} is for the models that --folds trains")
    elif args.model is not None:
        raise SettingError("--folds trains its own models: name only the data, and a --config")
    elif args.catalogue or args.catalogue_columns:
        raise SettingError("--catalogue cannot be combined with --folds: links are not trained")
    elif args.train is not None:
        raise SettingError("--train cannot be combined with --folds, which trains on the data")


def _evaluate(args: argparse.Namespace) -> "Evaluation":
    from ..api.evaluating import cross_validate, evaluate

    shared: dict[str, Any] = {
        "compare": args.compare,
        "threshold": args.threshold,
        "precisions": args.precision,
        "spans_key": args.spans_key,
        **corpus_options(args),
    }
    if args.folds is None:
        shared |= {"catalogue": args.catalogue, "catalogue_columns": catalogue_columns(args)}
        return evaluate(args.data, args.model or BUNDLED, train=args.train, **shared)
    training = {"config": args.config, "lang": args.lang, "overrides": dict(args.set)}
    return cross_validate(args.data, folds=args.folds, dev=args.dev, **training, **shared)
