"""What the commands that write Docs share."""

import argparse
import os
import sys
from collections.abc import Iterable

from ..errors import SettingError


def add_output_format_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--to",
        metavar="FORMAT",
        help="jsonl, json, docbin, conll, csv, tsv, parquet, prodigy, label-studio, text or color "
        "(default: by the output's extension)",
    )


def counted(number: int, one: str, several: str | None = None) -> str:
    return f"{number} {one if number == 1 else several or one + 's'}"


def refuse_binary_on_terminal(output: str, format: str | None) -> None:
    name = {"docbin": "a DocBin", "parquet": "Parquet"}.get(format or "")
    if name and output == "-" and sys.stdout.isatty():
        raise SettingError(f"{name} is binary; write it to a file with -o")


def refuse_overwriting(inputs: Iterable[str], outputs: Iterable[str]) -> None:
    """No output may be an input, or another output."""
    taken = {os.path.realpath(path) for path in inputs if path != "-"}
    for path in outputs:
        place = path if path == "-" else os.path.realpath(path)
        if place in taken:
            raise SettingError(f"{path} is named twice; write to another file")
        taken.add(place)
