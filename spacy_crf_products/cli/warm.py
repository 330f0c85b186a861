"""Compile the kernels ahead of their first use, as in the build step of an image.

The cache that this fills also serves when it is read-only.
"""

import argparse
import sys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model", metavar="DIR", help="also compile what this pipeline needs for tagging"
    )
    parser.add_argument(
        "--no-training", action="store_true", help="leave out the kernels that only training needs"
    )


def run(args: argparse.Namespace) -> None:
    from ..api.warming import warm

    folder = warm(args.model, training=not args.no_training)
    print(f"The kernels are compiled, and cached in {folder}", file=sys.stderr)
