"""Check the downloaded corpora, and convert the training data: CPROD1, or else our own sample.

`spacy project assets` exits 0 whatever happens, and keeps a file with the wrong checksum. So the
workflow checks for itself.
"""

import argparse
import hashlib
import sys
from pathlib import Path
from typing import Any

import srsly

from spacy_crf_products.cli import main as run_command
from spacy_crf_products.errors import InputError

STAND_IN = Path("corpus/STAND-IN.txt")
_CAUTION = (
    "These figures are on a stand-in: invented, model-labelled text, and not CPROD1. They say "
    "nothing about real text. Run `spacy project assets` for the corpus."
)
_SPLITS = {
    "train": "training-annotated-text.json",
    "dev": "leaderboard-text.json",
    "test": "evaluation-text.json",
}
_SAMPLE = {
    "train": "assets/text/train",
    "dev": "assets/text/dev.txt",
    "test": "assets/text/test.txt",
}


def quoted_path(given: str) -> Path:
    """project.yml quotes a folder that may hold a space, and on Windows the quotes reach us."""
    return Path(given.strip("'"))


def has_set(data: Path, name: str) -> bool:
    """Whether all of a set's files are there. Some of them, or a damaged one, is an error."""
    project: Any = srsly.read_yaml("project.yml")
    prefix = f"downloads/{name}/"
    sums = {
        data / name / asset["dest"].removeprefix(prefix): asset["checksum"]
        for asset in project["assets"]
        if asset["dest"].startswith(prefix)
    }
    if not any(path.exists() for path in sums):
        return False
    for path, checksum in sums.items():
        if not path.exists() or hashlib.md5(path.read_bytes()).hexdigest() != checksum:
            cause = "has the wrong checksum; delete it and" if path.exists() else "is missing;"
            raise InputError(path, None, f"{cause} run `spacy project assets` again")
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=quoted_path)
    args = parser.parse_args()
    try:
        real = has_set(args.data, "cprod1")
    except InputError as error:
        sys.exit(f"error: {error}")
    STAND_IN.unlink(missing_ok=True)
    if not real:
        STAND_IN.parent.mkdir(exist_ok=True)
        STAND_IN.write_text(_CAUTION + "\n", "utf8")
        print(f"CPROD1 is not in {args.data}, so the model-labelled sample stands in for it.")
    for folder in ("packages", "metrics"):
        Path(folder).mkdir(exist_ok=True)
    for split, file in _SPLITS.items():
        source = str(args.data / "cprod1" / file) if real else _SAMPLE[split]
        if code := run_command(["convert", source, "-o", f"corpus/{split}.spacy"]):
            return code
    return 0


if __name__ == "__main__":
    sys.exit(main())
