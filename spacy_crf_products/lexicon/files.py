"""Reading word lists and catalogues: tables, shops' exports and feeds, JSON, text or a folder."""

import json
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ..errors import InputError, SettingError
from .columns import ROLES, Layout, check_columns, is_woocommerce, layout_of, shop_address
from .records import JSON_START, read_records

Paths = str | Path | Iterable[str | Path]

_NOT_DATA = re.compile(r"\.|(readme|licen[cs]e|source|thumbs|desktop)(\.|$)", re.I)
_TYPED = re.compile(r"(.+)=([A-Z][A-Z_]+)")
_ALIAS_SEPARATOR = re.compile(r"[|;\n]")


def _full_name(brand: str, name: str) -> str:
    return name if name.casefold().startswith(brand.casefold()) else f"{brand} {name}"


@dataclass
class Catalogue:
    """One entry a row in each list. A missing brand is "". `ids` is empty unless asked for.

    The dicts come with the ids, and hold the rows that have a value. Rows of one group are
    variants of one product.
    """

    ids: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    brands: list[str] = field(default_factory=list)
    aliases: list[tuple[str, ...]] = field(default_factory=list)
    groups: dict[int, str] = field(default_factory=dict)
    categories: dict[int, str] = field(default_factory=dict)
    urls: dict[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.names)

    def full_name(self, row: int) -> str:
        """The name, after the brand unless it begins with it."""
        return _full_name(self.brands[row], self.names[row])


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


def _text(value: Any, path: Path, line: int, role: str) -> str:
    if isinstance(value, str):
        return " ".join(value.split())
    if isinstance(value, dict | list | bool):
        raise InputError(path, line, f"the {role} should be text or a number, not {value!r:.60}")
    return "" if value is None or value != value else str(value)


def _aliases(value: Any, path: Path, line: int) -> tuple[str, ...]:
    if not value:
        return ()
    if isinstance(value, str) and JSON_START.match(value):
        try:
            value = json.loads(value)
        except ValueError:
            raise InputError(path, line, f"the aliases {value!r:.60} are no JSON list") from None
    if not isinstance(value, list):
        value = _ALIAS_SEPARATOR.split(value) if isinstance(value, str) else [value]
    return tuple(filter(None, (_text(alias, path, line, "alias") for alias in value)))


def _label(value: Any) -> str:
    """The text of an optional cell, which JSON may give as {"name": ...} or a list of such."""
    if isinstance(value, list):
        return ", ".join(filter(None, map(_label, value)))
    if isinstance(value, dict):
        return _label(value.get("name"))
    return "" if value is None or value != value else " ".join(str(value).split())


class _Reader:
    """Gathers the rows of several files, and checks them against each other."""

    def __init__(self, columns: Mapping[str, str], with_ids: bool) -> None:
        self.catalogue = Catalogue()
        self._columns, self._with_ids = columns, with_ids
        self._first_seen: dict[str, tuple[int, Path, int]] = {}
        self._layouts: dict[tuple[str, ...], Layout] = {}
        self._named: dict[str, int] = {}  # by full name, the rows whose name is their id
        self._skus: dict[str, str] = {}  # WooCommerce names a parent by its id or its SKU

    def _missing(self, path: Path, line: int | None, role: str, found: Iterable[str]) -> InputError:
        wanted = [self._columns[role]] if role in self._columns else ROLES[role][:3]
        return InputError(
            path,
            line,
            f"found no column named {' or '.join(map(repr, wanted))} among "
            f"{', '.join(map(repr, list(found)[:20]))}; rename one, or say which holds the {role} "
            f'with the setting columns = {{"{role}": "..."}} (--catalogue-columns {role}=...)',
        )

    def _cells(self, row: Mapping[str, Any] | str, path: Path, line: int) -> dict[str, Any]:
        """The row by role, with the roles that have a column."""
        if isinstance(row, str):
            return {"name": row}
        keys = tuple(row)
        if keys not in self._layouts:
            layout = layout_of(keys, self._columns)
            if self._with_ids and not layout["id"]:
                known = (other["id"] for other in self._layouts.values())
                if "id" in self._columns or any(known):
                    raise self._missing(path, line, "id", keys)
            if not layout["name"]:
                raise self._missing(path, line, "name", keys)
            self._layouts[keys] = layout
        cells = {role: row[key] for role, key in self._layouts[keys].items() if key}
        if self._with_ids:
            cells["url"] = cells.get("url") or shop_address(row)
            if is_woocommerce(row):
                cells["id"] = cells.get("id") or row["sku"]
                self._skus[_label(row["sku"])] = _label(cells["id"])
        return cells

    def read(self, path: Path) -> None:
        rows, nameless = 0, []
        self._layouts.clear()
        for line, row in read_records(path, self._columns):
            cells = self._cells(row, path, line)
            name = _text(cells["name"], path, line, "name") or _label(cells.get("code"))
            brand = cells.get("brand")
            brand = _label(brand) if isinstance(brand, dict | list) else brand
            brand = _text(brand, path, line, "brand")
            if self._with_ids and "id" in cells:
                new = self._add_id(cells, name, path, line)
            elif not (any(map(str.isalnum, name)) if self._with_ids else name):
                nameless.append(line)
                continue
            else:
                new = not self._with_ids or self._add_name(brand, name)
            rows += 1
            if new:
                self._add(cells, brand, name, _aliases(cells.get("aliases"), path, line))
        if not rows:
            raise InputError(path, None, "the file holds no names")
        for role in self._columns:
            found = [layout[role] for layout in self._layouts.values()]
            if found and not any(found) and role != "id":
                seen = dict.fromkeys(key for keys in self._layouts for key in keys)
                raise self._missing(path, None, role, seen)
        if nameless:
            cause = f"skipped {len(nameless):,} row(s) with an empty name, the first of them here"
            warnings.warn(str(InputError(path, nameless[0], cause)), stacklevel=2)

    def _add(self, cells: dict[str, Any], brand: str, name: str, aliases: tuple[str, ...]) -> None:
        catalogue, row = self.catalogue, len(self.catalogue)
        if self._with_ids and len(cells) > 1:
            code = _label(cells.get("code"))
            aliases += (code,) if code and code != name and code not in aliases else ()
            for role, values in (
                ("group", catalogue.groups),
                ("category", catalogue.categories),
                ("url", catalogue.urls),
            ):
                if cells.get(role) and (value := _label(cells[role])):
                    values[row] = value
        catalogue.names.append(name)
        catalogue.brands.append(brand)
        catalogue.aliases.append(aliases)

    def _add_name(self, brand: str, name: str) -> bool:
        """Take a name for an id, unless it has been met."""
        if (full := _full_name(brand, name)) in self._named:
            return False
        self._named[full] = len(self.catalogue)
        self.catalogue.ids.append(name)
        return True

    def _add_id(self, cells: dict[str, Any], name: str, path: Path, line: int) -> bool:
        """Take a row's id, unless the row is only a further variant or picture of a product."""
        key = _text(cells["id"], path, line, "id")
        if key in self._first_seen:
            row, file, first = self._first_seen[key]
            if name in ("", self.catalogue.names[row]):
                return False
            place = f"line {first}" if file == path else f"{file}, line {first}"
            cause = f"duplicate id {key!r}, first used on {place}; give a product one row, and "
            raise InputError(path, line, cause + "its other names in the column 'aliases'")
        if not name and cells.get("group"):
            return False
        if not any(map(str.isalnum, name)):
            what = f"{name!r}, without a letter or digit" if name else "empty"
            raise InputError(path, line, f"the name of id {key!r} is {what}; each row needs one")
        if not key:
            if cells.get("group"):
                return False
            raise InputError(path, line, f"the id of {name!r} is empty; each row needs one")
        self._first_seen[key] = len(self.catalogue), path, line
        self.catalogue.ids.append(key)
        return True

    def finish(self) -> Catalogue:
        """Tell like names of several brands apart, and put each parent in its variants' group."""
        catalogue = self.catalogue
        uses = Counter(catalogue.ids if self._named else ())
        for full, row in self._named.items():
            if uses[catalogue.ids[row]] > 1 or catalogue.ids[row] in self._named:
                catalogue.ids[row] = full
        for row, group in list(catalogue.groups.items()):
            if self._skus:
                group = self._skus.get(group) or group.removeprefix("id:")
                catalogue.groups[row] = group
            if group in self._first_seen:
                parent = self._first_seen[group][0]
                catalogue.groups.setdefault(parent, group)
                catalogue.brands[row] = catalogue.brands[row] or catalogue.brands[parent]
                for values in (catalogue.urls, catalogue.categories):
                    if parent in values:
                        values.setdefault(row, values[parent])
        return catalogue


def read_catalogue(
    paths: Paths, columns: Mapping[str, str] | None = None, *, with_ids: bool = False
) -> Catalogue:
    """Read files or folders of product names.

    With `with_ids` each product gets an id of its own: that of its row, or else its name. Where
    no id is read, rows with an empty name are skipped with a warning.
    """
    reader = _Reader(check_columns(columns), with_ids)
    for path in _files(paths):
        reader.read(path)
    return reader.finish()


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
