"""Template files in CRF++ syntax, translated to and from the lines of `templates`.

# column 0 = lower                  the header: what each column is
# column 1 = TAG
U01:%x[-1,0]/%x[0,1]                lower[-1] & TAG[0]
U02:%x[0,0]/%x[-1,1]!="DT"          tests are our addition; CRF++ takes them for a name
B01:%x[0,1]                         edge: TAG[0]
"""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from .._files import read_lines
from ..errors import InputError, SettingError
from .templates import Template, parse

_HEADER = re.compile(r"#\s*columns?\s*(\d{1,6})\s*[=:]\s*(\S+)\s*(?:#.*)?", re.IGNORECASE)
_MACRO = re.compile(
    r"%x\[\s*([+-]?\d{1,6})\s*,\s*(\d{1,6})\s*\]"
    r'(?:\s*(==|!=)\s*("(?:[^"\\]|\\.)*")?)?|%(\w*)(?:\[[^\]]*\]?)?'
)
_EDGES = {"U": (False,), "B": (True,), "*": (False, True)}  # Wapiti's * is both kinds
_INSTEAD = {
    "X": "map another column to LOWER and use %x",
    "m": "map a column to a featurizer, such as affix.suffix3, and use %x",
    "t": "map a column to a featurizer, such as flags.upper, and use %x",
}


def _header(path: str | Path, lines: Iterable[tuple[int, str]]) -> dict[int, str]:
    columns: dict[int, str] = {}
    for number, line in lines:
        if (found := _HEADER.fullmatch(line)) and found[2] != columns.setdefault(
            int(found[1]), found[2]
        ):
            raise InputError(path, number, f"column {found[1]} is already {columns[int(found[1])]}")
    return columns


def _atoms(line: str, columns: Mapping[int, str]) -> Iterator[str]:
    for macro in _MACRO.finditer(line):
        offset, column, test, text, other = macro.groups()
        if other == "x":
            raise SettingError(f"cannot read {macro[0]}; write %x[offset,column]")
        if other is not None:
            hint = _INSTEAD.get(other) or _INSTEAD.get(other.lower(), "only %x[offset,column] is")
            raise SettingError(f"the macro %{other}, in {macro[0]}, is not supported; {hint}")
        if test and not text:
            raise SettingError(f"{macro[0]} must be followed by a text in double quotes")
        if int(column) not in columns:
            raise SettingError(
                f"nothing says what column {column} is; add a line such as "
                f"'# column {column} = LOWER', or list it in `template_columns`"
            )
        yield f"{columns[int(column)]}[{offset}]{test or ''}{text or ''}"


def read_templates(
    path: str | Path, known: Sequence[str], columns: Sequence[str] | None = None
) -> list[str]:
    """A file's templates over the `known` columns. `columns` stands in for the file's header."""
    lines = [(number, line.strip()) for number, line in read_lines(path)]
    mapped = _header(path, lines) if columns is None else dict(enumerate(columns))
    templates: list[str] = []
    names: dict[str, tuple[int, list[str]]] = {}
    for number, line in lines:
        if not line or line.startswith("#"):
            continue
        try:
            if line[0].upper() not in _EDGES or not re.fullmatch(r".\w{0,9}|.*[%:].*", line):
                raise SettingError(f"expected a template such as U01:%x[0,0], not {line[:60]!r}")
            atoms = list(_atoms(line, mapped))
            if not atoms and re.search(r"\[.*\]", line):
                raise SettingError(f"{line[:60]!r} has no macro; write %x[offset,column]")
            for edge in _EDGES[line[0].upper()] if atoms else ():  # a bare U or B is always there
                templates += map(str, parse("edge: " * edge + " & ".join(atoms), known))
        except SettingError as error:
            raise InputError(path, number, str(error)) from None
        first, same = names.setdefault(_MACRO.sub("%", line), (number, atoms))
        if same != atoms:
            warnings.warn(
                f"{path}, lines {first} and {number}: CRF++ would let templates of one name share "
                "their features. Here each has its own.",
                stacklevel=2,
            )
    if not any(line and not line.startswith("#") for _, line in lines):
        raise InputError(path, None, "the file holds no template")
    return templates


def format_templates(noted: Mapping[Template, str]) -> str:
    """The text of a file: each template under its note, if it has one."""
    columns = list(dict.fromkeys(atom.column for template in noted for atom in template.atoms))
    lines = [f"# column {number} = {name}" for number, name in enumerate(columns)]
    for number, (template, note) in enumerate(noted.items(), 1):
        macros = (
            f"%x[{atom.offset},{columns.index(atom.column)}]{str(atom).partition(']')[2]}"
            for atom in template.atoms
        )
        lines += ["", f"# {note}"] if note else []
        lines.append(f"{'B' if template.edge else 'U'}{number:02}:{'/'.join(macros)}")
    return "\n".join([*lines, "", "B", ""]).lstrip()
