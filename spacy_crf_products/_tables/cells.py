"""Keeping a cell from being run as a formula."""

import re

_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")


def guard_cell(cell: str) -> str:
    """Put an apostrophe before what a spreadsheet would run. `unguard_cell` undoes it."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def unguard_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
