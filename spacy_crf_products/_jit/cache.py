"""Compiled kernels on disk: a file for each signature, named by a hash of all that it depends on.

numba's own cache ignores a folder that it cannot write to, and fails on a damaged file.
"""

import hashlib
import os
import pickle
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import compiler, config, serialize
from numba.core.caching import NullCache
from numba.misc.appdirs import AppDirs

from .digest import digest

_PACKAGE = Path(__file__).parents[1]
_CHECKSUM = 32  # bytes, at the start of a file


def folders() -> list[Path]:
    """Each is read, and the first that allows it is written to. None is inside the package: pip
    would leave that folder behind when it uninstalls, and Python would import it.
    """
    if chosen := config.CACHE_DIR:  # type: ignore[attr-defined]
        return [Path(chosen, _PACKAGE.name)]
    user = AppDirs(appname="numba", appauthor=False).user_cache_dir
    return [_PACKAGE.parent / "__pycache__" / _PACKAGE.name, Path(user, _PACKAGE.name)]


def write(name: str, content: bytes) -> Path | None:
    """Returns the folder that took the file, whole, or None if none would."""
    for folder in folders():
        unfinished = folder / f"{uuid.uuid4().hex}.tmp"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            unfinished.write_bytes(content)
            os.replace(unfinished, folder / name)
            return folder
        except OSError:
            with suppress(OSError):
                unfinished.unlink()
    return None


def _described(kind: Any) -> Any:
    """The name of a named tuple's type omits its fields."""
    boxed = getattr(kind, "field_dict", {}).values()
    members = [_described(member) for member in (*getattr(kind, "types", ()), *boxed)]
    return str(kind), getattr(kind, "fields", ()), members


class KernelCache(NullCache):
    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def _name(self, signature: Any) -> str:
        function = self._kernel.py_func
        key = (
            (function.__module__, digest(self._kernel), [_described(kind) for kind in signature]),
            (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__),
            (self._kernel.targetctx.codegen().magic_tuple(), config.BOUNDSCHECK),  # type: ignore[attr-defined]
        )
        return f"{function.__name__}.{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.nbc"

    def read(self, signature: Any) -> bytes | None:
        """None if no folder has the file, or if it is damaged."""
        name = self._name(signature)
        for folder in folders():
            with suppress(OSError):
                content = (folder / name).read_bytes()
                if hashlib.sha256(content[_CHECKSUM:]).digest() == content[:_CHECKSUM]:
                    return content[_CHECKSUM:]
        return None

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        content = self.read(sig)  # numba's own form of machine code, never a user's file
        return content and compiler.CompileResult._rebuild(target_context, *pickle.loads(content))

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:  # addresses, which hold for one process only
            content = serialize.dumps(cres._reduce())
            write(self._name(sig), hashlib.sha256(content).digest() + content)
