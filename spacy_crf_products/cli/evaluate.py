"""Score a pipeline on labelled data: F1 with intervals, calibration, and a report of its errors.

Any spaCy pipeline that sets entities will do. The data's format is detected.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError, SettingError
from ._corpus_flags import add_corpus_arguments, corpus_options
from ._models import load_model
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
    add("--spans", metavar="KEY", help="score doc.spans[KEY], which may nest, not doc.ents")
    add_corpus_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from ..evaluation.report import write_report
    from ..evaluation.tables import format_text

    if args.report is not None:
        if args.report == "-" or Path(args.report).is_dir():
            raise SettingError(f"--report needs the name of a file, not {args.report!r}")
        refuse_overwriting([path for path in (args.data, args.train) if path], [args.report])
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


def _summarize(args: argparse.Namespace) -> "Summary":
    from ..evaluation import gold_record, make_records
    from ..evaluation.summary import summarize
    from ..evaluation.thresholds import chosen_thresholds
    from ._gold import load_gold

    nlp = load_model(args.model, args.threshold)
    rival = None if args.compare is None else load_model(args.compare)
    options = corpus_options(args)
    docs = load_gold(args.data, nlp, options, args.spans)
    if not any(doc.has_annotation("ENT_IOB") for doc in docs if len(doc)):
        raise InputError(args.data, None, "no text in it is labelled, so nothing can be scored")
    training = None
    if args.train is not None:
        seen = load_gold(args.train, nlp, options, args.spans)
        training = [gold_record(doc, args.spans) for doc in seen]
    settings = {
        "labels": args.labels,
        "gold_tokens": bool(args.own_tokens),
        "spans_key": args.spans,
    }
    return summarize(
        make_records(nlp, docs, sweep=True, **settings),
        model=args.model or "the bundled model",
        data=args.data,
        thresholds=chosen_thresholds(nlp),
        training=training,
        precisions=args.precision,
        compare=None
        if rival is None
        else (args.compare, make_records(rival, docs, sweep=bool(args.report), **settings)),
    )
