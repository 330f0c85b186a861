"""Reading word lists and catalogues: CSV, TSV, JSON, JSON Lines, plain text, or a folder."""

import json
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from .._files import numbered_lines, open_text, peek, suffix
from .._tables import Table, column_key, json_records
from ..errors import InputError, SettingError

Paths = str | Path | Iterable[str | Path]
_Record = tuple[int, Mapping[str, Any] | str]

_COLUMNS = {
    "id": ("id",),
    "name": ("name",),
    "brand": ("brand", "make", "maker", "manufacturer"),
    "aliases": ("aliases", "alias"),
}
_OTHER_NAMES = ("title", "product_name", "product", "model", "phrase", "word")
_NOT_DATA = re.compile(r"\.|(readme|licen[cs]e|source|thumbs|desktop)(\.|$)", re.I)
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*([{"\]]|\Z))')
_TYPED = re.compile(r"(.+)=([A-Z][A-Z_]+)")
_ALIAS_SEPARATOR = re.compile(r"[|;\n]")
_key = lru_cache(maxsize=1024)(column_key)


@dataclass
class Catalogue:
    """One entry a row in each list. A missing brand is "". `ids` is empty unless asked for."""

    ids: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    brands: list[str] = field(default_factory=list)
    aliases: list[tuple[str, ...]] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.names)

    def full_name(self, row: int) -> str:
        """The name, after the brand unless it begins with it."""
        brand, name = self.brands[row], self.names[row]
        return name if name.casefold().startswith(brand.casefold()) else f"{brand} {name}"


def check_columns(columns: Mapping[str, str] | None) -> dict[str, str]:
    """The `columns` setting: which of a file's columns plays each role."""
    unknown = sorted(set(columns or {}) - set(_COLUMNS))
    if unknown:
        raise SettingError(f"`columns` has {unknown[0]!r}; its keys are {', '.join(_COLUMNS)}.")
    return dict(columns or {})


def _files(paths: Paths) -> list[Path]:
    found = []
    for path in map(Path, [paths] if isinstance(paths, str | Path) else paths):
        if not path.is_dir():
            found.append(path)
            continue
        inside = [p for p in sorted(path.iterdir()) if p.is_file() and not _NOT_DATA.match(p.name)]
        if not inside:
            raise InputError(path, None, "the folder has no files to read")
        found += inside
    if not found:
        raise SettingError("The list of files to read is empty.")
    return found


def _json_rows(records: Iterator[tuple[int, Any]], path: Path, names: list[str]) -> Iterator[Any]:
    for line, record in records:
        rows = [record]
        if isinstance(record, dict) and not any(_key(key) in names for key in record):
            lists = [value for value in record.values() if isinstance(value, list)]
            if len(lists) == 1 and lists[0] and isinstance(lists[0][0], dict):
                rows = lists[0]  # {"products": [...]}
        for row in rows:
            if not isinstance(row, dict | str):
                raise InputError(path, line, f"expected an object or a string, not {row!r:.60}")
            yield line, row if isinstance(row, str) else {_key(k): v for k, v in row.items()}


def _records(path: Path, names: list[str], others: Collection[str] = ()) -> Iterator[_Record]:
    """Rows by column key, or bare names. `names` are the columns that may hold the name."""
    with open_text(path) as stream:
        start = peek(stream)
        header = [_key(cell.strip('"')) for cell in re.split("[\t,;|]", start.partition("\n")[0])]
        if _JSON_START.match(start) or suffix(path) in (".json", ".jsonl", ".ndjson"):
            yield from _json_rows(json_records(stream, path), path, names)
        elif suffix(path) in (".csv", ".tsv") or (
            len(header) > 1 and set(header) & {*names, *others}
        ):
            table = Table(stream, path, [*names, *others])
            for line, cells in table:
                yield line, dict(zip(table.keys, cells))
        else:
            for line, text in numbered_lines(stream, path):
                if text.strip() and not text.startswith("# "):
                    yield line, text


def _text(value: Any, path: Path, line: int, role: str) -> str:
    if isinstance(value, str):
        return " ".join(value.split())
    if isinstance(value, dict | list | bool):
        raise InputError(path, line, f"the {role} should be text or a number, not {value!r:.60}")
    return "" if value is None or value != value else str(value)


def _aliases(value: Any, path: Path, line: int) -> tuple[str, ...]:
    if not value:
        return ()
    if isinstance(value, str) and _JSON_START.match(value):
        try:
            value = json.loads(value)
        except ValueError:
            raise InputError(path, line, f"the aliases {value!r:.60} are no JSON list") from None
    if not isinstance(value, list):
        value = _ALIAS_SEPARATOR.split(value) if isinstance(value, str) else [value]
    return tuple(filter(None, (_text(alias, path, line, "alias") for alias in value)))


class _Reader:
    """Gathers the rows of several files, and checks them against each other."""

    def __init__(self, columns: Mapping[str, str], with_ids: bool) -> None:
        self.catalogue = Catalogue()
        self._with_ids = with_ids
        self._keys = {role: list(keys) for role, keys in _COLUMNS.items()}
        self._keys["name"] += [] if with_ids else _OTHER_NAMES
        self._keys.update({role: [_key(column)] for role, column in columns.items()})
        self._required = ["name", *["id"] * with_ids, *(r for r in columns if r != "id")]
        self._first_seen: dict[str, tuple[Path, int]] = {}
        self._layouts: dict[tuple[str, ...], list[str | None]] = {}

    def _missing(self, path: Path, line: int | None, role: str, found: Iterable[str]) -> InputError:
        return InputError(
            path,
            line,
            f"found no column named {' or '.join(map(repr, self._keys[role]))} among "
            f"{', '.join(map(repr, list(found)[:20]))}; rename one, or say which holds the {role} "
            f'with the setting columns = {{"{role}": "..."}} (--catalogue-columns {role}=...)',
        )

    def _layout(self, row: Mapping[str, Any], path: Path, line: int) -> list[str | None]:
        """The key of the id, name, brand and aliases in a row with these keys."""
        keys = tuple(row)
        if keys not in self._layouts:
            layout = {r: next((k for k in ks if k in row), None) for r, ks in self._keys.items()}
            for role in self._required[: 1 + self._with_ids]:
                if layout[role] is None:
                    raise self._missing(path, line, role, keys)
            self._layouts[keys] = list(layout.values())
        return self._layouts[keys]

    def _cells(self, row: Mapping[str, Any] | str, path: Path, line: int) -> list[Any]:
        if isinstance(row, str):
            return [row, row, None, None]
        return [key and row[key] for key in self._layout(row, path, line)]

    def read(self, path: Path) -> None:
        catalogue, before, nameless = self.catalogue, len(self.catalogue), []
        self._layouts.clear()
        for line, row in _records(path, self._keys["name"], self._keys["id"]):
            key, name, brand, aliases = self._cells(row, path, line)
            name = _text(name, path, line, "name")
            if self._with_ids:
                self._add_id(_text(key, path, line, "id"), name, path, line)
            if not name:
                nameless.append(line)
                continue
            catalogue.names.append(name)
            catalogue.brands.append(_text(brand, path, line, "brand"))
            catalogue.aliases.append(_aliases(aliases, path, line))
        if len(catalogue) == before:
            raise InputError(path, None, "the file holds no names")
        seen = dict.fromkeys(key for keys in self._layouts for key in keys)
        for role in self._required:
            if seen and not any(key in seen for key in self._keys[role]):
                raise self._missing(path, None, role, seen)
        if nameless:
            cause = f"skipped {len(nameless):,} row(s) with an empty name, the first of them here"
            warnings.warn(str(InputError(path, nameless[0], cause)), stacklevel=2)

    def _add_id(self, key: str, name: str, path: Path, line: int) -> None:
        if not any(map(str.isalnum, name)):
            what = f"{name!r}, without a letter or digit" if name else "empty"
            raise InputError(path, line, f"the name of id {key!r} is {what}; each row needs one")
        if not key:
            raise InputError(path, line, f"the id of {name!r} is empty; each row needs one")
        if key in self._first_seen:
            file, first = self._first_seen[key]
            place = f"line {first}" if file == path else f"{file}, line {first}"
            cause = f"duplicate id {key!r}, first used on {place}; give a product one row, and "
            raise InputError(path, line, cause + "its other names in the column 'aliases'")
        self._first_seen[key] = path, line
        self.catalogue.ids.append(key)


def read_catalogue(
    paths: Paths, columns: Mapping[str, str] | None = None, *, with_ids: bool = False
) -> Catalogue:
    """Read files or folders of product names.

    With `with_ids` each row needs a name and an id of its own; in a plain list the name is the id.
    Without, a column such as `title` or `model` serves as the name where there is no other, and
    rows with an empty name are skipped with a warning.
    """
    reader = _Reader(check_columns(columns), with_ids)
    for path in _files(paths):
        reader.read(path)
    return reader.catalogue


def _typed_phrases(path: Path, lines: list[str], types: Collection[str] | None) -> list[str]:
    entries = [match.groups() for line in lines if (match := _TYPED.fullmatch(line))]
    found = [unquote(p.replace("\\ ", " ")) for p, kind in entries if not types or kind in types]
    if not found:
        present = ", ".join(sorted({kind for _, kind in entries}))
        raise InputError(
            path, None, f"no entry of type {' or '.join(types or ())}; found {present}"
        )
    return found


def read_word_list(paths: Paths, types: Collection[str] | None = None) -> list[str]:
    """The distinct phrases of files with one a line, in order. Lines that start "# " are comments.

    Of a file whose lines are `phrase=TYPE`, only the phrases of `types` are taken, if given. Of a
    table or JSON, the names are.
    """
    phrases: list[str] = []
    for path in _files(paths):
        lines = read_catalogue(path).names
        entries = [line for line in lines if not line.startswith("#")]
        typed = [bool(_TYPED.fullmatch(line)) for line in entries]
        if 2 * sum(typed) <= len(entries):
            phrases += lines
        elif all(typed):
            phrases += _typed_phrases(path, entries, [types] if isinstance(types, str) else types)
        else:
            odd = entries[typed.index(False)]
            raise InputError(path, None, f"{odd!r} is not phrase=TYPE, as the other lines are")
    return list(dict.fromkeys(phrases))
