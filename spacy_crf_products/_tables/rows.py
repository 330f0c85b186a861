"""Lines to rows of cells, with a quote that was never meant as one kept from swallowing rows."""

import csv
import re
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path

from .._files import MAX_LINE, BadRow, stop
from ..errors import InputError

MAX_ROW_LINES = 200_000  # an unclosed quote would swallow the rest of the file
_FENCE = re.compile(r"```\w*\s*")  # around a table that was copied from Markdown
Line = tuple[int, str]
Row = tuple[int, list[str]]


def _shape(cell: str) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", cell))


def _quote_is_text(lines: list[Line], cells: list[str], delimiter: str) -> bool | None:
    """Whether lines that one quoted cell joins are rows of their own. None if it is hard to say.

    They could be if each has all the cells, or if they start with like ids. They are if both hold,
    or if in a TSV file they have all the cells and are many or end at an inch mark.
    """
    apart = [line.rstrip("\r\n").split(delimiter) for _, line in lines if line.strip()]
    if len(apart) < 2 or len(cells) < 2 or any(len(row) < 2 for row in apart):
        return False
    ids = {_shape(row[0]) for row in apart}
    numbered = len(ids) == 1 and "9" in ids.pop() and " " not in apart[0][0]
    if any(len(row) != len(cells) for row in apart):
        return None if numbered else False
    inches = bool(re.search(r'\d"(?!")', lines[-1][1]))
    if numbered or (delimiter == "\t" and (inches or min(len(apart), len(cells)) > 2)):
        return True
    unspaced = all(cell[:1].strip() for row in apart for cell in row)  # prose has ", "
    return None if delimiter == "\t" or inches + unspaced + (len(apart) > 2) > 1 else False


def split_rows(
    path: str | Path,
    lines: Iterator[Line],
    delimiter: str,
    padded: bool = False,
    bad_row: BadRow = stop,
    notify: Callable[[int, str], None] = lambda line, message: None,
) -> Iterator[Row]:
    """Split lines into cells, without the blank rows. `padded` drops spaces after a delimiter."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
    again: deque[Line] = deque()  # lines that a stray quote took
    taken: list[Line] = []

    def take() -> Line | None:
        return again.popleft() if again else next(lines, None)

    def row_lines() -> Iterator[str]:
        yield taken[0][1]
        while len(taken) < MAX_ROW_LINES and (entry := take()):
            taken.append(entry)
            yield entry[1]

    def quoted_row(number: int, line: str) -> list[str] | None:
        """The cells of the row that starts here, or None if its quotes are only text."""
        taken[:] = [(number, line)]
        reader = csv.reader(row_lines(), delimiter=delimiter, strict=True, skipinitialspace=padded)
        try:
            cells = next(reader)
        except csv.Error as error:
            again.extendleft(reversed(taken[1:]))
            if delimiter == "\t":  # many TSV files quote nothing
                return None
            cause = f'a quoted cell is malformed ({error}); write a " inside one as ""'
            bad_row(InputError(path, number, cause))
            return []
        stray = len(taken) > 1 and _quote_is_text(taken, cells, delimiter)
        if stray is not False:
            taken_for, other = ("text", "one cell") if stray else ("opening a cell", "rows")
            doubt = f"lines {number} to {taken[-1][0]} could be {other}"
            notify(number, f'the quote (") is read as {taken_for}, though {doubt}')
        if stray:
            again.extendleft(reversed(taken[1:]))
        return None if stray else cells

    while first := take():
        number, line = first[0], first[1].removeprefix("\ufeff")
        cells = quoted_row(number, line) if padded or '"' in line else None
        if cells is None:
            cells = line.rstrip("\r\n").split(delimiter)
        if any(map(str.strip, cells)) and not (len(cells) == 1 and _FENCE.fullmatch(line)):
            yield number, cells
