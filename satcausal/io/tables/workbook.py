"""Excel workbooks, read as Excel shows them."""

from __future__ import annotations

import datetime
import io
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import openpyxl
from openpyxl.utils import get_column_letter

from satcausal.io.tables.grid import Grid, grid_from_cells
from satcausal.io.tables.numbers import decimal_mark
from satcausal.io.text import by_library
from satcausal.notes import Note
from satcausal.wording import some


def grid_from_workbook(raw: bytes, name: str, decimal: str | None) -> Grid:
    sheets = _sheets(raw, name, computed=False)
    shown = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"] or list(sheets)
    lengths = {title: len({cell.row for cell in _filled(sheets[title])}) for title in shown}
    title = max(lengths, key=lengths.__getitem__)
    notes = dict(_on_hidden_parts(sheets[title]))  # By their topics.
    if sum(bool(_filled(sheet)) for sheet in sheets.values()) > 1:
        notes["sheets"] = f'it has several sheets; the longest visible one, "{title}", was read.'
    values = {(cell.row, cell.column): cell.value for cell in _filled(sheets[title])}
    if formulas := [cell.coordinate for cell in _filled(sheets[title]) if cell.data_type == "f"]:
        results = _sheets(raw, name, computed=True)[title]
        cells = [results[place] for place in formulas]
        are_zero = all(cell.value == 0 for cell in cells)  # What some libraries write in place of a result.
        values.update({(cell.row, cell.column): None if are_zero else cell.value for cell in cells})
        if blank := [c.coordinate for c in cells if are_zero or (c.value is None and c.data_type == "n")]:
            notes["formulas"] = (
                f"the formulas in {some(blank)} were never calculated, and count as missing."
                " Open the file in a spreadsheet program and save it."
            )
    for merged in sheets[title].merged_cells.ranges:  # Across columns, a merged cell is a title.
        for row in range(merged.min_row + 1, merged.max_row + 1):
            values[row, merged.min_col] = values.get((merged.min_row, merged.min_col))
    # Only a number that was typed as text has a decimal mark.
    decimal = decimal or decimal_mark((each for each in values.values() if isinstance(each, str)), name)
    height, width = (max((place[axis] for place in values), default=0) for axis in (0, 1))
    rows = (
        [_text(values.get((row, column)), decimal) for column in range(1, width + 1)]
        for row in range(1, height + 1)
    )
    grid = grid_from_cells(rows, name, decimal)
    return replace(grid, notes=(*(Note(name, text, topic) for topic, text in notes.items()), *grid.notes))


def _sheets(raw: bytes, name: str, computed: bool) -> dict[str, Any]:
    # Its warnings are about styles and charts.
    with by_library(name, "an xlsx workbook"), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(raw), data_only=computed)
    return {sheet.title: sheet for sheet in book.worksheets}


def _filled(sheet: Any) -> list[Any]:
    # The public iterators would make a cell for each place up to the last one that has a style.
    return [cell for cell in sheet._cells.values() if cell.value is not None]


def _on_hidden_parts(sheet: Any) -> Iterator[tuple[str, str]]:
    # One entry stands for a whole run of columns.
    spans = [range(each.min, each.max + 1) for each in sheet.column_dimensions.values() if each.hidden]
    used = sorted({cell.column for cell in _filled(sheet)})
    columns = [get_column_letter(at) for at in used if any(at in span for span in spans)]
    rows = [str(at) for at, each in sheet.row_dimensions.items() if each.hidden]
    for what, hidden in (("rows", rows), ("columns", columns)):
        if hidden:
            text = f"hidden or filtered {what} were read too ({some(hidden)}). Delete any that do not belong."
            yield f"hidden {what}", text


def _text(value: object, decimal: str) -> str:
    match value:
        case None:
            return ""
        case float():
            return repr(value).replace(".", decimal)
        case datetime.timedelta():
            minutes, seconds = divmod(abs(value.total_seconds()), 60)
            return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value).removesuffix(" 00:00:00")
