"""Checks on the settings that several components have."""

from pathlib import Path

from .errors import SettingError


def absolute(path: str | Path | None) -> str | None:
    """A path that still names the same file after a change of working folder."""
    return None if path is None else str(Path(path).expanduser().absolute())


def check_share(setting: str, value: float) -> float:
    if not 0 <= value <= 1:
        raise SettingError(f"`{setting}` must be from 0 to 1, not {value}.")
    return value


def replaces(existing: str) -> bool:
    """Whether the `existing` setting lets a component replace earlier annotation."""
    if existing not in ("keep", "replace"):
        raise SettingError(f'existing is "keep" or "replace", not {existing!r}.')
    return existing == "replace"
