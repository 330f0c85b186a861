"""spaCy's four serialization methods, for a component that can give and take a state."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from .._archive import State, pack, unpack
from .._files import atomic_write
from ..errors import ModelError
from .annotate import register_extensions

_FILE = "model.crf"
_Self = TypeVar("_Self", bound="Saved")


class Saved:
    """Mixin. A subclass names its `_kind` and implements `_state` and `_restore`."""

    _kind: ClassVar[str]

    def _state(self) -> State:
        raise NotImplementedError

    def _restore(self, state: State) -> None:
        raise NotImplementedError

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        return pack(self._kind, self._state())

    def from_bytes(self: _Self, data: bytes, *, exclude: Iterable[str] = ()) -> _Self:
        self._load(data, "the given bytes")
        return self

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        with atomic_write(Path(path) / _FILE) as stream:
            stream.write(self.to_bytes())

    def from_disk(self: _Self, path: str | Path, *, exclude: Iterable[str] = ()) -> _Self:
        file = Path(path) / _FILE
        try:
            data = file.read_bytes()
        except OSError as error:
            raise ModelError(f"{file}: cannot read the saved model ({error.strerror}).") from error
        self._load(data, file)
        return self

    def _load(self, data: bytes, source: object) -> None:
        state = unpack(self._kind, data, source)
        try:
            self._restore(state)
        except ModelError as error:
            raise ModelError(f"{source}: {error}") from error
        except (KeyError, TypeError) as error:
            raise ModelError(f"{source}: the saved model is incomplete ({error!r}).") from error

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        register_extensions()
