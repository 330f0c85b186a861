"""Say why a span was or was not found, or show a model's strongest features.

With a text, it explains the mentions found and the closest misses, or the spans that --span
names. Without one, it lists the features that weigh most.
"""

import argparse
import json

from ._model_flags import add_model_arguments


def _count(given: str) -> int:
    if not given.isdecimal() or int(given) > 10_000:
        raise argparse.ArgumentTypeError(f"expected a number from 0 to 10000, not {given!r}")
    return int(given)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("text", nargs="?", help="the text to explain")
    add_model_arguments(parser)
    parser.add_argument(
        "--span",
        action="append",
        default=[],
        metavar="WORDS",
        help="explain this part of the text, given as it stands or as START:END in characters",
    )
    parser.add_argument("--label", help="the label to ask about (default: the likeliest)")
    parser.add_argument("--component", metavar="NAME", help="default: the pipeline's first CRF")
    parser.add_argument(
        "--top", type=_count, default=5, metavar="N", help="features on each side (default: 5)"
    )
    parser.add_argument(
        "--readings", type=_count, default=3, metavar="N", help="whole readings (default: 3)"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> None:
    from ..api.explaining import explain
    from ..api.loading import load

    result = explain(
        args.text,
        load(args.model, threshold=args.threshold),
        spans=args.span,
        label=args.label,
        top=args.top,
        readings=args.readings,
        component=args.component,
    )
    print(json.dumps(result.to_json()) if args.json else result)
