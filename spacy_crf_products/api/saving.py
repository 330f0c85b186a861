"""Saving a pipeline over an earlier one, which stays whole until the new one is."""

import ctypes
import json
import os
import shutil
import sys
import tempfile
import warnings
from itertools import count
from pathlib import Path

from spacy.language import Language

from ..errors import SettingError
from .arguments import ArgumentError, described

_WORKING_FOLDER, _EXCHANGE = -100, 2  # AT_FDCWD, and RENAME_EXCHANGE or RENAME_SWAP


def is_saved(folder: str | os.PathLike[str]) -> bool:
    """Whether a folder holds a pipeline."""
    return all(os.path.isfile(Path(folder, name)) for name in ("config.cfg", "meta.json"))


def check_output(output: Path) -> None:
    """Only an earlier pipeline is ever replaced."""
    taken = any(output.iterdir()) if output.is_dir() else output.exists()
    if taken and not is_saved(output):
        raise SettingError(f"{output} exists and is not a spaCy pipeline; choose another folder")


def _components(folder: Path) -> list[str]:
    try:
        return list(json.loads((folder / "meta.json").read_bytes())["components"])
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _keep_if_components_go(nlp: Language, output: Path) -> None:
    """Retraining into a folder must not cost the rules and filters that were added to it."""
    earlier = _components(output)
    lost = [name for name in earlier if name not in nlp.component_names]
    if lost and len(earlier) > 1:
        names = (output.with_name(f"{output.name}.earlier-{number}") for number in count(1))
        copy = shutil.copytree(output, next(name for name in names if not name.exists()), True)
        warnings.warn(
            f"The pipeline in {output} had {', '.join(lost)}, which the new one lacks, so a "
            f"copy is kept in {copy}. Training with --from, or its --config, keeps components.",
            stacklevel=3,
        )


def _copy_other_files(old: Path, new: Path) -> None:
    """What a user keeps beside an earlier pipeline, such as its data, is not ours to replace."""
    own = ["config.cfg", "meta.json", "tokenizer", "vocab", *_components(old)]
    shutil.copytree(old, new, symlinks=True, ignore=lambda at, _: own if Path(at) == old else [])


def _exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step, where the system and the file system can."""
    if sys.platform not in ("linux", "darwin"):
        return False
    system, (a, b) = ctypes.CDLL(None), map(os.fsencode, (one, other))
    if hasattr(system, "renameat2"):
        return system.renameat2(_WORKING_FOLDER, a, _WORKING_FOLDER, b, _EXCHANGE) == 0
    return hasattr(system, "renamex_np") and system.renamex_np(a, b, _EXCHANGE) == 0


def save(nlp: Language, path: str | Path) -> None:
    """Save a pipeline to a folder, which `load` and `spacy.load` open.

    An earlier pipeline there stays whole until the new one is, and other files beside it are kept.
    If it has components that `nlp` lacks, a warning names them and a copy of it. A folder that
    holds something else is refused.
    """
    if not isinstance(nlp, Language):
        raise ArgumentError(f"`nlp` comes first and is a pipeline, not {described(nlp)}")
    check_output(Path(path))
    output = Path(path).resolve()
    output.parent.mkdir(parents=True, exist_ok=True)
    staging = Path(tempfile.mkdtemp(prefix=f".{output.name}.", dir=output.parent))
    new, old = staging / "new", staging / "old"
    try:
        if output.is_dir():
            _copy_other_files(output, new)
        nlp.to_disk(new)
        _keep_if_components_go(nlp, output)
        if not output.exists():
            os.replace(new, output)
        elif not _exchange(new, output):
            os.replace(output, old)
            os.replace(new, output)
    finally:
        if old.exists() and not output.exists():
            os.replace(old, output)
        shutil.rmtree(staging)
