"""Link the products in HTML and Markdown pages to a shop.

The first sure mention of each product becomes a link to its address in the catalogue. Headings,
links, code and every other byte stay as they are, and a second run changes nothing.
"""

import argparse
import os
import sys
from pathlib import Path

from ..errors import InputError, SettingError
from ._model_flags import add_catalogue_arguments, add_model_arguments, catalogue_columns
from ._outputs import counted, refuse_overwriting


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar="FILE", help="a page, or a folder of pages")
    add(
        "-o",
        "--output",
        metavar="OUT",
        help="a file for one page, else a folder; it may be the input (default: standard output)",
    )
    add_catalogue_arguments(parser)
    add("--dry-run", action="store_true", help="list the links, and write nothing")
    add("--rel", metavar="WORDS", help="the links' rel, such as 'sponsored nofollow'")
    add("--base-url", metavar="URL", help="the shop's address, for relative ones in the catalogue")
    add(
        "--min-confidence",
        type=float,
        default=0.9,
        metavar="X",
        help="the least link confidence (default: %(default)s)",
    )
    add("--format", choices=["html", "markdown"], help="default: by each file's extension")
    add("--encoding", metavar="NAME", help="of the pages (default: detected)")
    add_model_arguments(parser)
    add("-q", "--quiet", action="store_true", help="no summary")


def _pages(inputs: list[str]) -> dict[Path, Path]:
    """Each page, and its place under the folder that holds them all."""
    from .._files import suffix
    from ..api.inserting import FORMATS
    from ..corpora.formats import visible_files

    pages, folders = [], []
    for path in map(Path, inputs):
        if not path.exists():
            raise InputError(path, None, "no such file")
        found = (
            [p for p in visible_files(path) if suffix(p) in FORMATS] if path.is_dir() else [path]
        )
        if not found:
            raise InputError(path, None, "the folder has no HTML or Markdown files")
        pages += found
        folders.append(os.path.abspath(path if path.is_dir() else path.parent))
    root = os.path.commonpath(folders)
    return {page: Path(os.path.relpath(page, root)) for page in pages}


def _outputs(args: argparse.Namespace) -> dict[Path, str]:
    pages, output = _pages(args.inputs), args.output or "-"
    several = len(args.inputs) > 1 or os.path.isdir(args.inputs[0])
    if args.dry_run or not (several or os.path.isdir(output) or output.endswith(("/", os.sep))):
        return dict.fromkeys(pages, output)
    if output == "-" or os.path.isfile(output):
        raise SettingError("several pages need a folder to be written to: give -o FOLDER")
    folder = Path(output).resolve()
    if not any(Path(given).resolve().is_relative_to(folder) for given in args.inputs):
        pages = {p: place for p, place in pages.items() if not p.resolve().is_relative_to(folder)}
    return {page: str(Path(output, place)) for page, place in pages.items()}


def run(args: argparse.Namespace) -> None:
    from .._files import open_output
    from ..api.inserting import LinkWriter, page_format, read_page
    from ..api.loading import load
    from ..products.links import with_links

    outputs = _outputs(args)
    formats = {page: args.format or page_format(page) for page in outputs}
    elsewhere = {
        page: out for page, out in outputs.items() if page.resolve() != Path(out).resolve()
    }
    if not args.dry_run:
        inputs = [*map(str, outputs), *filter(None, [args.catalogue])]
        refuse_overwriting(inputs, elsewhere.values())
    nlp = load(
        args.model,
        threshold=args.threshold,
        catalogue=args.catalogue,
        catalogue_columns=catalogue_columns(args),
    )
    writer, total = LinkWriter(nlp, None, args.rel, args.min_confidence, args.base_url), 0
    for page, output in outputs.items():
        text, encoding = read_page(page, args.encoding)
        links = writer.links(text, formats[page])
        total += len(links)
        if args.dry_run:
            for link in links:
                mention, line = link.mention, text.count("\n", 0, link.start) + 1
                confidence = f"{mention.link_confidence or 1:.2f}"
                print(
                    f"{page}:{line}", mention.text, mention.id, confidence, link.address, sep="\t"
                )
        elif links or page in elsewhere:
            with open_output(output) as stream:
                stream.write(with_links(text, links).encode(encoding))
    if not args.quiet:
        done = f"{counted(total, 'link')} in {counted(len(outputs), 'page')}"
        print(f"would insert {done}" if args.dry_run else f"inserted {done}", file=sys.stderr)
