"""The `crf-products` command.

Each public module here is one subcommand: its docstring is the help, `add_arguments(parser)`
declares the flags and `run(args)` does the job. Heavy imports belong inside `run`.
"""

import argparse
import importlib
import os
import pkgutil
import re
import sys
from collections.abc import Sequence

from .. import __version__
from ..api.arguments import ArgumentError
from ..errors import CrfProductsError
from ._process import Terminated, as_command

# The arguments whose flags are not simply their names.
_FLAGS = {"from_model": "--from", "n": "-n", "overrides": "--set", "spans": "--span"}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="crf-products",
        description="Find product mentions in text, with calibrated confidence.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for found in pkgutil.iter_modules(__path__):
        if not found.name.startswith("_"):
            module = importlib.import_module(f"{__name__}.{found.name}")
            summary = (module.__doc__ or "").partition("\n")[0]
            command = commands.add_parser(
                found.name, help=summary, description=module.__doc__, allow_abbrev=False
            )
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _message(error: Exception) -> str:
    if not isinstance(error, ArgumentError):
        return str(error)
    return re.sub(r"`(\w+)`", lambda m: _FLAGS.get(m[1], f"--{m[1].replace('_', '-')}"), str(error))


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return the exit code."""
    args = _parser().parse_args(argv)
    try:
        with as_command():
            args.run(args)
    except BrokenPipeError:  # the reader of our output, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (CrfProductsError, OSError) as error:
        print(f"crf-products: error: {_message(error)}", file=sys.stderr)
        return 1
    except Terminated as signal:
        print("crf-products: terminated", file=sys.stderr)
        return 128 + signal.args[0]
    except KeyboardInterrupt:
        print("crf-products: interrupted", file=sys.stderr)
        return 130
    return 0
