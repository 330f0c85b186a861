"""The container of everything a component saves: a zip of `meta.json` and `.npy` arrays."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from .errors import ModelError

FORMAT_VERSION = 2

State = dict[str, Any]
"""Nested string-keyed dicts whose leaves are numpy arrays or JSON values."""

_ARRAY = "@array"


def pack(kind: str, state: Mapping[str, Any]) -> bytes:
    """Serialize a state. Equal states give equal bytes."""
    arrays: dict[str, np.ndarray] = {}

    def set_aside(value: object) -> dict[str, str]:
        if not isinstance(value, np.ndarray):
            raise ModelError(f"Cannot save a {type(value).__name__}: use arrays and JSON values.")
        name = f"{len(arrays)}.npy"
        arrays[name] = value
        return {_ARRAY: name}

    meta = json.dumps({"format": FORMAT_VERSION, "kind": kind, "state": state}, default=set_aside)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo("meta.json"), meta, zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
    return buffer.getvalue()


def unpack(kind: str, data: bytes, source: object) -> State:
    """Read what `pack` wrote, checking every checksum. Errors name `source`."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:

            def fetch(value: dict[str, Any]) -> Any:
                if value.keys() != {_ARRAY}:
                    return value
                member = io.BytesIO(archive.read(value[_ARRAY]))
                return np.lib.format.read_array(member, allow_pickle=False)

            meta = json.loads(archive.read("meta.json"), object_hook=fetch)
        version, found, state = int(meta["format"]), meta["kind"], meta["state"]
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        OSError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        raise ModelError(
            f"{source}: the saved model is damaged or cut short ({error}). Copy or train it again."
        ) from error
    if version > FORMAT_VERSION:
        raise ModelError(
            f"{source}: saved in format {version}, but this release reads formats up to "
            f"{FORMAT_VERSION}. Upgrade spacy-crf-products."
        )
    if found != kind:
        raise ModelError(f"{source}: holds a saved {found!r} where a {kind!r} belongs.")
    return state
