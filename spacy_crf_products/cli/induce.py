"""Find conjunctions of features, and write them as a CRF++ template file.

RIPPER learns rules over the columns of the config's features, each rule becomes a template, and
those that do not help on held-out text are dropped. `train --templates` reads the file.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import Any

from ._config_flags import add_config_arguments, chosen_config, crf_blocks, overridden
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
    from ..features.crfpp import format_templates
    from ._training import initialize_files

    refuse_overwriting([str(args.data), args.config or "-"], [args.output])
    config = chosen_config(args)
    name, block = next(iter(crf_blocks(config, "induce").items()))
    block["induction"] = block.get("induction") or {"@misc": "crf_products.Ripper.v1"}
    with tempfile.TemporaryDirectory() as scratch:
        options = corpus_options(args)
        nlp = initialize_files(overridden(config, args), args.data, None, options, Path(scratch))
    pipe: Any = nlp.get_pipe(name)
    induced = pipe._induce()
    kept = {found.template: str(found) for found in induced if found.helps}
    with open_output(args.output) as stream:
        stream.write(format_templates(kept).encode("utf-8", "backslashreplace"))
    print(f"Kept {len(kept)} of {len(induced)} induced templates.", file=sys.stderr)
