"""Users' text in the tab-separated tables that they open in spreadsheets."""

import re

_ACTIVE = re.compile("'*[-=+@\"]")  # a formula, or a quote that would swallow the next cells


def as_cell(text: str) -> str:
    """On one line, and after an apostrophe if a spreadsheet would not show it as it is."""
    text = re.sub(r"[\t\n\r]", " ", text.encode(errors="replace").decode())
    return f"'{text}" if _ACTIVE.match(text) else text


def from_cell(cell: str) -> str:
    return cell.removeprefix("'") if _ACTIVE.match(cell) else cell
