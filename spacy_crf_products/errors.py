"""The errors that the package raises on purpose."""

import importlib
from os import PathLike
from types import ModuleType


class CrfProductsError(ValueError):
    """Something that the user can put right. The command line prints it without a traceback."""


class InputError(CrfProductsError):
    """A file that cannot be read as given. The message names the file, the line and the cause."""

    def __init__(self, path: str | PathLike[str], line: int | None, cause: str) -> None:
        super().__init__(str(path), line, cause)
        self.path, self.line, self.cause = str(path), line, cause

    def __str__(self) -> str:
        place = self.path if self.line is None else f"{self.path}, line {self.line}"
        return f"{place}: {self.cause}"


class SettingError(CrfProductsError):
    """A setting or argument with a value that makes no sense."""


class ModelError(CrfProductsError):
    """A model that is untrained, damaged or too new, or training data that can teach nothing."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise CrfProductsError(
            f"This needs {module.partition('.')[0]}, which is not installed. In your clone of "
            f'spacy-crf-products, run: pip install ".[{extra}]"'
        ) from error
