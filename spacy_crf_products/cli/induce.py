"""Find conjunctions of features, and write them as a CRF++ template file.

RIPPER learns rules over the columns of the config's features, each rule becomes a template, and
those that do not help on held-out text are dropped. `train --templates` reads the file.
"""

import argparse
import sys
from pathlib import Path

from ._config_flags import add_config_arguments
from ._corpus_flags import add_corpus_arguments, corpus_options
from ._outputs import refuse_overwriting


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", type=Path, help="labelled text, in any format that convert reads")
    parser.add_argument(
        "-o", "--output", default="-", metavar="FILE", help="(default: standard output)"
    )
    add_config_arguments(parser)
    add_corpus_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from .._files import open_output
    from ..api.configs import chosen_config
    from ..api.training import induce_templates
    from ..features.crfpp import format_templates

    refuse_overwriting([str(args.data), args.config or "-"], [args.output])
    config = chosen_config(args.config, args.lang)
    induced = induce_templates(config, args.data, dict(args.set), corpus_options(args))
    kept = {found.template: str(found) for found in induced if found.helps}
    with open_output(args.output) as stream:
        stream.write(format_templates(kept).encode("utf-8", "backslashreplace"))
    print(f"Kept {len(kept)} of {len(induced)} induced templates.", file=sys.stderr)
