"""Count the products in texts, each under one name, with its brand and kind.

The input is what tag reads, or what it wrote. The table goes to the terminal, or with -o to CSV,
JSON or one HTML page with a chart, trends and example sentences.
"""

import argparse
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from .._files import suffix
from ..api.arguments import ArgumentError, check_threshold, process_count
from ..errors import InputError, SettingError
from ._model_flags import (
    BUNDLED,
    add_catalogue_arguments,
    add_model_arguments,
    add_tagging_arguments,
    catalogue_columns,
    load_options,
)
from ._outputs import counted, refuse_overwriting
from ._process import spare_imports
from ._texts import NothingRead, TextFiles
from .tag import add_text_arguments, files_under, items_under

_FORMATS = ("text", "csv", "tsv", "json", "jsonl", "html")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar="INPUT", help="a file, a folder, or - for standard input")
    add("-o", "--output", default="-", metavar="FILE", help="default: standard output")
    add("--to", choices=_FORMATS, help="default: by the output's extension")
    add("--per", choices=("product", "brand", "kind"), default="product", help="what a row is")
    add("--by", metavar="FIELD", help="count apart for each value of this key or column")
    add("--period", choices=("day", "week", "month"), help="if that field is a date")
    add("--date-format", metavar="LAYOUT", help="for dates that are not ISO, such as %%d/%%m/%%Y")
    add(
        "--top",
        type=int,
        metavar="N",
        help="rows for each group, or 0 for all (default: 20 as text, 500 on a page, else all)",
    )
    add_model_arguments(parser)
    add_tagging_arguments(parser)
    add_catalogue_arguments(parser)
    add_text_arguments(parser)
    add("-q", "--quiet", action="store_true", help="no progress and no summary")


def _output_format(args: argparse.Namespace) -> str:
    if os.path.isdir(args.output):
        raise SettingError(f"{args.output} is a folder; -o needs the name of a file")
    ending = "text" if args.output == "-" else suffix(args.output)[1:]
    format = args.to or {"txt": "text", "htm": "html", "ndjson": "jsonl"}.get(ending, ending)
    if format not in _FORMATS:
        raise SettingError(
            f"cannot tell what {args.output} is; choose --to from {', '.join(_FORMATS)}"
        )
    return format


@contextmanager
def _few_collections() -> Iterator[None]:
    """The table only grows, and Python would search all of it for garbage again and again."""
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@_few_collections()
def run(args: argparse.Namespace) -> None:
    for given in args.inputs:
        if given != "-" and not os.path.exists(given):
            raise InputError(given, None, "no such file or folder")
    if (args.top or 0) < 0:
        raise ArgumentError(f"`top` must be 0 or more, not {args.top}")
    check_threshold(args.threshold)
    format, count, options = _output_format(args), process_count(args.n_process), load_options(args)
    files = [path for given in args.inputs for path in files_under(given)]
    refuse_overwriting([*files, args.catalogue or "-"], [args.output])
    from tqdm import tqdm

    from ..api.catalogue import load_linker
    from ..api.grouping import Grouping
    from ..api.summarizing import Counting
    from ..api.tagged import tagged_batches

    spare_imports()
    reader = TextFiles(args, keep_entities=True)
    grouping = Grouping(args.by, args.period, args.date_format)
    counting = Counting(args.per, grouping, args.labels or ["PRODUCT"], reader.skip)
    linker, tally = load_linker(args.catalogue, catalogue_columns(args)), counting.tally
    if linker is not None:
        tally.listed = linker._ready.products()
    if args.model != BUNDLED:  # its labels are only chosen among afterwards
        options.pop("labels", None)
    items = (item for given in args.inputs for item in items_under(given, reader))
    with tqdm(unit=" texts", disable=args.quiet or None, delay=1, leave=False) as bar:
        for batch, found in tagged_batches(items, args.model, options, linker, count, reader.skip):
            counting.add(batch, found)
            bar.update(len(batch))
    if reader.skipped and not tally.texts:
        raise NothingRead("every row was skipped, so there is no result")
    table = counting.table()
    table._write(args.output, format, args.top)
    reader.report()
    if not args.quiet:
        mentions = counted(sum(row.mentions for row in table), "mention")
        subjects = counted(len({row[:4] for row in table}), args.per)
        print(f"{counted(tally.texts, 'text')}, {mentions}, {subjects}", file=sys.stderr)
        if args.output != "-":
            print(f"Wrote {args.output}", file=sys.stderr)
