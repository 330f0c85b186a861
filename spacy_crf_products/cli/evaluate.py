"""Score a pipeline on labelled data: F1 with intervals, calibration, and a report of its errors.

Any spaCy pipeline that sets entities will do. The data's format is detected. With --folds and no
MODEL, a config is cross-validated on the data, and labels that look wrong are listed.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, SettingError
from ._config_flags import add_config_arguments
from ._corpus_flags import add_corpus_arguments, corpus_options
from ._models import check_threshold_flag, load_model
from ._outputs import refuse_overwriting

if TYPE_CHECKING:
    from ..evaluation.summary import Summary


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
    add_config_arguments(parser)
    add("--dev", metavar="DATA", help="held-out labelled text, on which each fold calibrates")
    add_corpus_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from ..evaluation.report import write_report
    from ..evaluation.tables import format_text

    _check_folds(args)
    check_threshold_flag(args.threshold)
    if args.report is not None:
        if args.report == "-" or Path(args.report).is_dir():
            raise SettingError(f"--report needs the name of a file, not {args.report!r}")
        inputs = args.data, args.train, args.dev, args.config
        refuse_overwriting(filter(None, inputs), [args.report])
    if args.model is None and (Path(args.data) / "config.cfg").is_file():
        raise SettingError(f"{args.data} is a pipeline; name the labelled data after it")
    summary = _summarize(args)
    if args.report is not None:
        write_report(args.report, summary)
        print(f"Wrote {args.report}", file=sys.stderr)
    if args.json:
        print(json.dumps(summary.to_json(), indent=2))
    else:
        encoding = sys.stdout.encoding or "utf-8"  # a console may lack a label's letters
        print(format_text(summary).encode(encoding, "backslashreplace").decode(encoding))


def _check_folds(args: argparse.Namespace) -> None:
    if args.folds is None:
        for flag in ("config", "lang", "set", "dev"):
            if getattr(args, flag):
                raise SettingError(f"--{flag} is for the models that --folds trains")
    elif args.model is not None:
        raise SettingError("--folds trains its own models: name only the data, and a --config")
    elif args.train is not None:
        raise SettingError("--train cannot be combined with --folds, which trains on the data")
    elif args.folds < 2:
        raise SettingError(f"--folds must be 2 or more, not {args.folds}")


def _summarize(args: argparse.Namespace) -> "Summary":
    from ..evaluation import gold_record, make_records
    from ..evaluation.summary import build_evaluation
    from ..evaluation.thresholds import chosen_thresholds
    from ._folds import Folds
    from ._gold import load_gold

    folds = None if args.folds is None else Folds(args)
    nlp = folds.tokenizer() if folds else load_model(args.model, args.threshold)
    rival = None if args.compare is None else load_model(args.compare)
    options = folds.options if folds else corpus_options(args)
    docs = load_gold(args.data, nlp, options, args.spans_key, for_training=bool(folds))
    if not any(doc.has_annotation("ENT_IOB") for doc in docs if len(doc)):
        raise InputError(args.data, None, "no text in it is labelled, so nothing can be scored")
    training = None
    if args.train is not None:
        seen = load_gold(args.train, nlp, options, args.spans_key)
        training = [gold_record(doc, args.spans_key) for doc in seen]
    settings: dict[str, Any] = {
        "labels": options.get("labels"),
        "gold_tokens": bool(options.get("own_tokens")),
        "spans_key": args.spans_key,
    }
    if folds:
        dev = None if args.dev is None else load_gold(args.dev, nlp, options, args.spans_key, True)
        records, thresholds = folds.records(docs, dev, **settings), folds.thresholds()
    else:
        records = make_records(nlp, docs, sweep=True, **settings)
        thresholds = chosen_thresholds(nlp)
    return build_evaluation(
        records,
        model=folds.name if folds else args.model or "the bundled model",
        data=args.data,
        thresholds=thresholds,
        training=training,
        precisions=args.precision,
        compare=None
        if rival is None
        else (args.compare, make_records(rival, docs, sweep=bool(args.report), **settings)),
        folds=args.folds,
    )
