"""Choose the next texts to label: doubtful, varied, and without near-duplicates.

The input is read once, in constant memory. The output has the model's entities marked, the most
useful text first, as tasks that Prodigy or Label Studio imports.
"""

import argparse
import os
import sys

from ..errors import InputError, SettingError
from ._model_flags import add_model_arguments
from ._outputs import counted, refuse_binary_on_terminal, refuse_overwriting
from ._texts import TextFiles
from .tag import add_text_arguments, files_under, items_under


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar="INPUT", help="a file, a folder, or - for standard input")
    add("-n", type=int, default=100, metavar="N", help="how many texts (default: %(default)s)")
    add("-o", "--output", default="-", metavar="FILE", help="default: standard output")
    add(
        "--to",
        metavar="FORMAT",
        help="any output format of tag (default: prodigy for .jsonl and standard output, "
        "label-studio for .json, else by the extension)",
    )
    add(
        "--exclude",
        action="append",
        default=[],
        metavar="PATH",
        help="skip the texts of this file or folder, labelled or not, and their near-duplicates; "
        "may be repeated",
    )
    add_model_arguments(parser)
    add_text_arguments(parser)
    add("-q", "--quiet", action="store_true", help="no progress and no summary")


def _task_format(args: argparse.Namespace) -> str:
    from ..corpora.writers import output_format

    format = output_format(args.output, args.to)
    if os.path.isdir(args.output):
        raise SettingError(f"{args.output} is a folder; -o needs the name of a file")
    refuse_binary_on_terminal(args.output, format)
    return args.to or {"jsonl": "prodigy", "json": "label-studio"}.get(format, format)


def run(args: argparse.Namespace) -> None:
    for given in (*args.inputs, *args.exclude):
        if given != "-" and not os.path.exists(given):
            raise InputError(given, None, "no such file or folder")
    if not all(os.path.isfile(given) or os.path.isdir(given) for given in args.exclude):
        raise SettingError("--exclude needs a file or a folder, not standard input or a pipe")
    from ..api.loading import load
    from ..api.suggesting import choose, known_texts
    from ..corpora.writers import write_docs

    format = _task_format(args)
    files = [path for given in args.inputs for path in files_under(given)]
    known = [path for given in args.exclude for path in files_under(given)]
    refuse_overwriting(files + known, [args.output])
    nlp = load(args.model, threshold=args.threshold)
    reader = TextFiles(args)
    offered = (item for given in args.inputs for item in items_under(given, reader))
    exclude = (text for path in known for text in known_texts(path, args.text_field, args.encoding))
    chosen, texts = choose(offered, args.model, nlp, args.n, exclude, args.n_process, args.quiet)
    items = [item for _, item in chosen]
    docs = nlp.pipe(item.to_doc(nlp) for item in items)
    write_docs(args.output, zip(docs, (item.fields for item in items)), format)
    reader.report()
    if not args.quiet:
        short = len(items) < min(args.n, texts)
        rest = "; the rest are empty, excluded or near-duplicates" if short else ""
        print(f"Chose {len(items)} of {counted(texts, 'text')}{rest}", file=sys.stderr)
