"""Choose the next texts to label: doubtful, varied, and without near-duplicates.

The input is read once, in constant memory. The output has the model's entities marked, the most
useful text first, as tasks that Prodigy or Label Studio imports.
"""

import argparse
import json
import os
import sys
from collections.abc import Iterator
from itertools import tee
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError, ModelError, SettingError
from ._models import add_model_arguments, load_model
from ._outputs import counted, refuse_overwriting
from .tag import add_text_arguments, files_under

if TYPE_CHECKING:
    from ..confidence.suggestions import Chooser
    from ..corpora.texts import Item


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
    if format == "docbin" and args.output == "-" and sys.stdout.isatty():
        raise SettingError("a DocBin is binary; write it to a file with -o")
    return args.to or {"jsonl": "prodigy", "json": "label-studio"}.get(format, format)


def _known_texts(path: str, text_field: str | None) -> Iterator[str]:
    """Every text of one file, also those that were skipped in Prodigy."""
    from .._files import suffix
    from ..corpora import read_records
    from ..corpora.formats import UnknownFormat, detect
    from ..corpora.readers import brat, cprod1
    from ..corpora.texts import read_texts

    file = Path(path)
    if brat.is_companion(file) or cprod1.is_companion(file):
        return
    try:
        format = None if suffix(path) == ".parquet" else detect(file)
    except UnknownFormat:
        format = None
    if format not in (None, "jsonl", "prodigy"):
        yield from (r.text for r in read_records(path, format=format, report=lambda _: None))
    else:
        named = format != "prodigy" and suffix(path) != ".txt"
        yield from (i.text for i in read_texts(path, text_field=text_field if named else None))


def _offer_all(args: argparse.Namespace, files: list[str], chooser: "Chooser[Item]") -> int:
    """Tag each text at a low threshold and offer it. Returns how many there were."""
    from tqdm import tqdm

    from ..corpora.texts import read_texts
    from ..evaluation.thresholds import SWEEP_FLOOR
    from ._tagging import batches, workers

    reading = {"format": args.format, "text_field": args.text_field}
    work, waiting = tee(batches((i for path in files for i in read_texts(path, **reading)), 1000))
    bare = ([item._replace(fields={}) for item in batch] for batch in work)
    count, texts = args.n_process if args.n_process > 0 else os.cpu_count() or 1, 0
    with (
        workers(args.model, SWEEP_FLOOR, "jsonl", count) as pool,
        tqdm(unit=" texts", disable=args.quiet or None, delay=1, leave=False) as bar,
    ):
        for result, batch in zip(pool.map(bare), waiting):
            for item, line in zip(batch, result.chunk.splitlines(), strict=True):
                scored = (ent for ent in json.loads(line)["ents"] if ent["confidence"] is not None)
                spans = [(ent["start"], ent["end"], ent["confidence"]) for ent in scored]
                chooser.offer(item, item.text, spans)
            texts += len(batch)
            bar.update(len(batch))
    return texts


def run(args: argparse.Namespace) -> None:
    if args.n < 1 or args.n_process == 0 or args.n_process < -1:
        raise SettingError("-n must be 1 or more, and so must --n-process, or -1")
    for given in (*args.inputs, *args.exclude):
        if given != "-" and not os.path.exists(given):
            raise InputError(given, None, "no such file or folder")
    if not all(os.path.isfile(given) or os.path.isdir(given) for given in args.exclude):
        raise SettingError("--exclude needs a file or a folder, not standard input or a pipe")
    from ..confidence.suggestions import Chooser
    from ..corpora.writers import write_docs
    from ..evaluation.thresholds import thresholded

    format = _task_format(args)
    files = [path for given in args.inputs for path in files_under(given)]
    known = [path for given in args.exclude for path in files_under(given)]
    refuse_overwriting(files + known, [args.output])
    nlp = load_model(args.model, args.threshold)
    if not thresholded(nlp):
        raise ModelError(f"no component of {args.model} gives a confidence, which suggest needs")
    chooser: Chooser[Item] = Chooser(args.n)
    for path in known:
        for text in _known_texts(path, args.text_field):
            chooser.exclude(text)
    texts = _offer_all(args, files, chooser)
    items = chooser.chosen()
    docs = nlp.pipe(item.to_doc(nlp) for item in items)
    write_docs(args.output, zip(docs, (item.fields for item in items)), format)
    if not args.quiet:
        short = len(items) < min(args.n, texts)
        rest = "; the rest are empty, excluded or near-duplicates" if short else ""
        print(f"Chose {len(items)} of {counted(texts, 'text')}{rest}", file=sys.stderr)
