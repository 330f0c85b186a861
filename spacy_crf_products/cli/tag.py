"""Find entities in text, files or standard input.

Each output record has the input's fields and "ents". On a terminal, entities are highlighted.
A folder of inputs gives a folder of results, and a second run skips the finished ones.
"""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import __version__
from ..api.arguments import check_positive, process_count
from ..errors import InputError
from ._corpus_flags import FILE_FLAGS
from ._model_flags import (
    BUNDLED,
    add_catalogue_arguments,
    add_model_arguments,
    add_tagging_arguments,
    catalogue_columns,
    load_options,
)
from ._outputs import (
    add_output_format_argument,
    counted,
    refuse_binary_on_terminal,
    refuse_overwriting,
)
from ._process import spare_imports
from ._texts import NothingRead, TextFiles, looks_like_path

if TYPE_CHECKING:
    from ..api.catalogue import LinkCounts
    from ..api.workers import Result, Workers
    from ..corpora.texts import Item


def add_text_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        metavar="NAME",
        help="of the input: text (one a line), document (one a file), jsonl, csv, docbin or "
        "parquet (default: detected)",
    )
    parser.add_argument("--text-field", metavar="NAME", help="the key or column of the text")
    for name, settings in FILE_FLAGS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", **settings)
    parser.add_argument(
        "--n-process", type=int, default=1, metavar="N", help="processes; -1 is one a core"
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a text, a file, a folder, or - for standard input",
    )
    parser.add_argument("-o", "--output", metavar="PATH", help="default: standard output")
    add_output_format_argument(parser)
    add_model_arguments(parser)
    add_tagging_arguments(parser)
    parser.add_argument(
        "--resolve", action="store_true", help="add each product's full name, brand and kind"
    )
    add_catalogue_arguments(parser)
    add_text_arguments(parser)
    parser.add_argument(
        "--batch-size", type=int, default=1000, metavar="N", help="texts to a batch (default: 1000)"
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="tag a folder's finished files again"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="no progress and no summary")


def files_under(given: str) -> list[str]:
    from ..corpora.formats import visible_files

    return list(map(str, visible_files(Path(given)))) if os.path.isdir(given) else [given]


def items_under(given: str, reader: TextFiles) -> Iterator["Item"]:
    for path in files_under(given):
        yield from reader.read(path, given if os.path.isdir(given) else None)


def _items(inputs: Iterable[str], reader: TextFiles) -> Iterator["Item"]:
    from ..corpora.texts import Item

    for given in inputs:
        if given == "-" or os.path.exists(given):
            yield from items_under(given, reader)
        else:
            yield Item(given, {"text": given}, "the command line", None)


def _results(
    args: argparse.Namespace, pool: "Workers", shard: str | None, reader: TextFiles
) -> Iterator["Result"]:
    """Of one file of a folder, or else of all the inputs."""
    from ..api.tables import tagged_tables
    from ..api.workers import batches
    from ..corpora.readers.parquet import is_parquet

    if pool.tagger.format == "parquet" and args.format in (None, "parquet"):
        # A shard's result lies in the same partition's folder, and so needs no column for it.
        files: list[tuple[str, str | None]] = (
            [(shard, None)]
            if shard
            else [
                (path, given if os.path.isdir(given) else None)
                for given in args.inputs
                for path in files_under(given)
            ]
        )
        # By name too, so that one damaged file does not change how the others are read.
        if files and all(path.endswith(".parquet") or is_parquet(path) for path, _ in files):
            tables = (reader.tables(path, folder, bool(shard or folder)) for path, folder in files)
            return tagged_tables(chain.from_iterable(tables), pool)
    items = reader.read(shard, args.inputs[0]) if shard else _items(args.inputs, reader)
    typed = "-" in args.inputs and sys.stdin.isatty()
    return pool.map(batches(items, 1 if typed else args.batch_size))


def _tag(
    args: argparse.Namespace,
    pool: "Workers",
    shard: str | None,
    output: str,
    links: "LinkCounts",
    reader: TextFiles,
) -> None:
    from tqdm import tqdm

    from ..corpora.writers import write_chunks

    hidden = args.quiet or (output == "-" and sys.stdout.isatty()) or not sys.stderr.isatty()
    texts, entities, skipped = 0, 0, reader.skipped

    def chunks() -> Iterator[Any]:
        nonlocal texts, entities
        name = None if output == "-" else output
        with tqdm(desc=name, unit=" texts", disable=hidden, delay=1, leave=False) as bar:
            for result in _results(args, pool, shard, reader):
                texts, entities = texts + result.texts, entities + result.entities
                bar.set_postfix_str(f"{entities} entities", refresh=False)
                bar.update(result.texts)
                links.add(result.links)
                yield result.chunk
        if not texts and reader.skipped > skipped:
            raise NothingRead("every row was skipped, so there is no result")

    write_chunks(output, str(pool.tagger.format), chunks())
    if output != "-" and not args.quiet:
        found = counted(entities, "entity", "entities")
        print(f"{output}: {counted(texts, 'text')}, {found}", file=sys.stderr)


def _is_folder_job(args: argparse.Namespace) -> bool:
    """A folder in, and out something that is not named like a file."""
    if len(args.inputs) > 1 or not os.path.isdir(args.inputs[0]) or args.output in (None, "-"):
        return False
    if os.path.isdir(args.output) or args.output.endswith(("/", os.sep)):
        return True
    return not Path(args.output).suffix[1:].isalpha()


def _shard_jobs(
    args: argparse.Namespace, format: str, catalogue: str | None
) -> list[tuple[str, str]]:
    from ..api.shards import model_digest, result_paths, unfinished
    from ..corpora.writers import WRITERS

    output = Path(args.output)
    results = result_paths(Path(args.inputs[0]), output, WRITERS[format].suffix)
    model = f"bundled {__version__}" if args.model == BUNDLED else model_digest(args.model)
    settings = {name: getattr(args, name) for name in ("threshold", "format", "text_field")}
    settings |= load_options(args) | {"model": model, "to": format}
    settings |= {"catalogue": catalogue} if catalogue else {}
    settings |= {"encoding": args.encoding} if args.encoding else {}
    left = unfinished(results, output, settings, args.overwrite)
    if len(left) < len(results) and not args.quiet:
        print(
            f"skipped {len(results) - len(left)} finished of {len(results)} files", file=sys.stderr
        )
    return [(str(shard), str(result)) for shard, result in left.items()]


def _output_format(args: argparse.Namespace) -> str:
    from ..corpora.writers import output_format

    if _is_folder_job(args):
        return output_format("-", args.to)
    refuse_binary_on_terminal(args.output or "-", args.to)
    if args.to is None and args.output is None and sys.stdout.isatty():
        plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
        return "text" if plain else "color"
    return output_format(args.output or "-", args.to)


def run(args: argparse.Namespace) -> None:
    for given in args.inputs:
        if not os.path.exists(given) and looks_like_path(given):
            raise InputError(given, None, "no such file (to tag this as text, pipe it to -)")
    check_positive("batch_size", args.batch_size)
    from ..api.catalogue import LinkCounts, catalogue_digest, load_linker
    from ..api.workers import BatchTagger, workers

    spare_imports()
    format, count = _output_format(args), process_count(args.n_process)
    linker, links = load_linker(args.catalogue, catalogue_columns(args)), LinkCounts()
    reader, jobs = TextFiles(args), None
    with workers(BatchTagger(args.model, load_options(args), format, linker), count) as pool:
        reader.longest = pool.tagger.nlp.max_length
        if _is_folder_job(args):
            jobs = _shard_jobs(args, format, catalogue_digest(linker) if linker else None)
            for shard, output in jobs:
                with suppress(NothingRead):
                    _tag(args, pool, shard, output, links, reader)
        else:
            files = (
                path
                for given in args.inputs
                if os.path.exists(given)
                for path in files_under(given)
            )
            refuse_overwriting([args.catalogue] if linker else [], [args.output or "-"])
            refuse_overwriting(files, [args.output or "-"])
            _tag(args, pool, None, args.output or "-", links, reader)
    reader.report()
    if linker and jobs != [] and not args.quiet:
        print(links, file=sys.stderr)
