"""A folder of inputs to a folder of results, so that a second run does only what is left."""

import hashlib
import json
from collections import Counter
from pathlib import Path
from typing import Any

from .._files import atomic_write, compression
from ..corpora.formats import visible_files
from ..errors import InputError, SettingError

_SETTINGS_FILE = ".crf-products.json"


def model_digest(model: str) -> str:
    """What tells one model from another, so that a retrained one is not taken for the old."""
    if not Path(model).is_dir():
        return model
    digest = hashlib.sha256()
    for file in visible_files(Path(model)):
        with file.open("rb") as stream:
            while block := stream.read(1 << 20):
                digest.update(block)
    return digest.hexdigest()


def result_paths(folder: Path, output: Path, suffix: str) -> dict[Path, Path]:
    """Each shard's result: its name with the new extension, or with both where two would clash."""
    if output.is_file():
        raise SettingError(f"{output} is a file; a folder of inputs needs a folder for its results")
    if folder.resolve().is_relative_to(output.resolve()):
        raise SettingError(f"{output} holds the inputs; write the results to another folder")
    shards = [f for f in visible_files(folder) if not f.resolve().is_relative_to(output.resolve())]
    if not shards:
        raise InputError(folder, None, "the folder holds no file")

    def name(shard: Path, short: bool) -> Path:
        packed = compression(shard)
        path = output / shard.relative_to(folder)
        stem = Path(path.name.removesuffix(packed))
        # The 00017 of part.00017 is no extension.
        short = short and stem.suffix[1:].isalpha()
        return path.with_name(f"{stem.stem if short else stem.name}{suffix}{packed}")

    counts = Counter(name(shard, short=True) for shard in shards)
    results = {shard: name(shard, counts[name(shard, short=True)] == 1) for shard in shards}
    if len(set(results.values())) < len(results):
        raise InputError(folder, None, "two files would give results of one name; rename one")
    return results


def unfinished(
    results: dict[Path, Path], output: Path, settings: dict[str, Any], overwrite: bool
) -> dict[Path, Path]:
    """The shards whose result is absent or older than they are. A result is always complete.

    The folder's settings file keeps results of two models from being mixed. `overwrite` starts a
    new generation: a result older than that file counts as not done.
    """
    record = output / _SETTINGS_FILE
    content = json.dumps(settings, indent=1, sort_keys=True).encode()
    same = record.is_file() and record.read_bytes() == content
    if not same and not overwrite and any(result.exists() for result in results.values()):
        raise SettingError(
            f"{output} holds results of another model or other settings; "
            "add --overwrite to replace them, or choose another folder"
        )
    if overwrite or not same:
        with atomic_write(record) as stream:
            stream.write(content)
        return results
    began = record.stat().st_mtime_ns
    return {
        shard: result
        for shard, result in results.items()
        if not result.is_file() or result.stat().st_mtime_ns < max(began, shard.stat().st_mtime_ns)
    }
