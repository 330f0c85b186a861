"""The released names of three scripts that are now in `assets/scripts`. They need a clone."""

import importlib
import sys
from pathlib import Path


def run(script: str) -> int | None:
    if not Path("assets/scripts").is_dir():
        sys.exit("error: run this in a clone of spacy-crf-products, where assets/scripts is")
    sys.path.insert(0, "")
    return importlib.import_module(f"assets.scripts.{script}").main()
