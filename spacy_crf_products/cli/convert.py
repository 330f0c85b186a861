"""Convert labelled data from another tool's format, and report every mention that needs repair.

The format is detected. Problems and a summary go to standard error.
"""

import argparse
import sys
from collections import Counter
from typing import TYPE_CHECKING

from ..errors import SettingError
from ._corpus_flags import add_corpus_arguments, corpus_options
from ._outputs import (
    add_output_format_argument,
    counted,
    refuse_binary_on_terminal,
    refuse_overwriting,
)

if TYPE_CHECKING:
    from ..api.converting import Written
    from ..corpora import Problem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="a file, a folder, or -")
    parser.add_argument(
        "-o", "--output", default="-", metavar="FILE", help="default: JSONL on standard output"
    )
    add_output_format_argument(parser)
    tokens = parser.add_mutually_exclusive_group()
    tokens.add_argument("--lang", default="en", help="the text's language (default: en)")
    tokens.add_argument(
        "--model", metavar="DIR", help="use this pipeline's tokenizer, not the product tokenizer"
    )
    split = parser.add_argument_group("splitting by document")
    split.add_argument("--dev", metavar="FILE", help="hold some documents out, into this file")
    split.add_argument("--dev-share", type=float, metavar="X", help="their share (default: 0.2)")
    split.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    add_corpus_arguments(parser)


def _summary(path: str, written: "Written") -> str:
    labels = written.labels
    by_label = ", ".join(f"{label} {count}" for label, count in labels.most_common())
    return (
        f"{'standard output' if path == '-' else path}: {counted(written.documents, 'document')}, "
        f"{counted(labels.total(), 'entity', 'entities')} "
        f"from {counted(written.mentions, 'mention')}"
        + (f" ({by_label})" if labels else "")
        + (f", {counted(written.unknown, 'token')} unknown" if written.unknown else "")
    )


def run(args: argparse.Namespace) -> None:
    from ..api.converting import convert
    from ..api.loading import blank_pipeline, load
    from ..corpora.writers import output_format

    if args.dev_share is not None and args.dev is None:
        raise SettingError("--dev-share needs --dev FILE")
    paths = [args.output] if args.dev is None else [args.output, args.dev]
    refuse_overwriting(args.inputs, paths)
    outputs = [(path, output_format(path, args.to)) for path in paths]
    refuse_binary_on_terminal(*outputs[0])
    kinds: Counter[str] = Counter()

    def report(problem: "Problem") -> None:
        kinds[problem.kind] += 1
        print(problem, file=sys.stderr)

    counts = convert(
        args.inputs,
        outputs,
        load(args.model) if args.model else blank_pipeline(args.lang),
        dev_share=0.2 if args.dev_share is None else args.dev_share,
        seed=args.seed,
        report=report,
        **corpus_options(args),
    )
    lines = list(map(_summary, paths, counts))
    if kinds:
        lines.append(f"problems: {', '.join(f'{n} {kind}' for kind, n in kinds.most_common())}")
    print(*lines, sep="\n", file=sys.stderr)
