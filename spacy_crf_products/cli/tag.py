"""Find entities in text, files or standard input.

Each output record has the input's fields and "ents". On a terminal, entities are highlighted.
A folder of inputs gives a folder of results, and a second run skips the finished ones.
"""

import argparse
import os
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import __version__
from ..api.arguments import check_positive, process_count
from ..errors import InputError
from ._model_flags import BUNDLED, add_catalogue_arguments, add_model_arguments, catalogue_columns
from ._outputs import (
    add_output_format_argument,
    counted,
    refuse_binary_on_terminal,
    refuse_overwriting,
)

if TYPE_CHECKING:
    from ..api.catalogue import LinkCounts
    from ..api.workers import Workers
    from ..corpora.texts import Item

_FILE_NAME = re.compile(
    r"\S*\.(?:txt|jsonl?|ndjson|csv|tsv|spacy|parquet|gz|xlsx?)|(?:\.{0,2}|~)/\S+|[\w./-]+/", re.I
)


def add_text_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        metavar="NAME",
        help="of the input: text (one a line), document (one a file), jsonl, csv, docbin or "
        "parquet (default: detected)",
    )
    parser.add_argument("--text-field", metavar="NAME", help="the key or column of the text")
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


def _items(args: argparse.Namespace, inputs: Iterable[str]) -> Iterator["Item"]:
    from ..corpora.texts import Item, read_texts

    for given in inputs:
        if given != "-" and not os.path.exists(given):
            yield Item(given, {"text": given}, "the command line", None)
            continue
        for path in files_under(given):
            yield from read_texts(path, format=args.format, text_field=args.text_field)


def _tag(
    args: argparse.Namespace, pool: "Workers", inputs: list[str], output: str, links: "LinkCounts"
) -> None:
    from tqdm import tqdm

    from ..api.workers import batches
    from ..corpora.writers import write_chunks

    typed = "-" in inputs and sys.stdin.isatty()
    hidden = args.quiet or (output == "-" and sys.stdout.isatty()) or not sys.stderr.isatty()
    texts = entities = 0

    def chunks() -> Iterator[Any]:
        nonlocal texts, entities
        name = None if output == "-" else output
        with tqdm(desc=name, unit=" texts", disable=hidden, delay=1, leave=False) as bar:
            for result in pool.map(batches(_items(args, inputs), 1 if typed else args.batch_size)):
                texts, entities = texts + result.texts, entities + result.entities
                bar.set_postfix_str(f"{entities} entities", refresh=False)
                bar.update(result.texts)
                links.add(result.links)
                yield result.chunk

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
) -> list[tuple[list[str], str]]:
    from ..api.shards import model_digest, result_paths, unfinished
    from ..corpora.writers import WRITERS

    output = Path(args.output)
    results = result_paths(Path(args.inputs[0]), output, WRITERS[format].suffix)
    model = f"bundled {__version__}" if args.model == BUNDLED else model_digest(args.model)
    settings = {name: getattr(args, name) for name in ("threshold", "format", "text_field")}
    settings |= {"model": model, "to": format}
    settings |= {"catalogue": catalogue} if catalogue else {}
    left = unfinished(results, output, settings, args.overwrite)
    if len(left) < len(results) and not args.quiet:
        print(
            f"skipped {len(results) - len(left)} finished of {len(results)} files", file=sys.stderr
        )
    return [([str(shard)], str(result)) for shard, result in left.items()]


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
        if _FILE_NAME.fullmatch(given) and not os.path.exists(given):
            raise InputError(given, None, "no such file (to tag this as text, pipe it to -)")
    check_positive("batch_size", args.batch_size)
    from ..api.catalogue import LinkCounts, catalogue_digest, load_linker
    from ..api.workers import BatchTagger, workers

    format, count = _output_format(args), process_count(args.n_process)
    linker, links = load_linker(args.catalogue, catalogue_columns(args)), LinkCounts()
    with workers(BatchTagger(args.model, args.threshold, format, linker), count) as pool:
        if _is_folder_job(args):
            jobs = _shard_jobs(args, format, catalogue_digest(linker) if linker else None)
        else:
            files = (
                path
                for given in args.inputs
                if os.path.exists(given)
                for path in files_under(given)
            )
            refuse_overwriting([args.catalogue] if linker else [], [args.output or "-"])
            refuse_overwriting(files, [args.output or "-"])
            jobs = [(args.inputs, args.output or "-")]
        for inputs, output in jobs:
            _tag(args, pool, inputs, output, links)
    if linker and jobs and not args.quiet:
        print(links, file=sys.stderr)
