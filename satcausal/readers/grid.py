"""Finds the header and the rows in delimited text or a worksheet."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from satcausal.model.errors import InputError, Source
from satcausal.readers.text import clean_name

Row = tuple[int, Sequence[str]]
"""A line number and its cells."""

_DELIMITERS = "\t;,| "
_ROWS_TO_SNIFF = 60
_NUMBER = re.compile(r"\s*[-+\u2212]?[.,]?\d[\d.,]*([eE][-+]?\d+)?\s*")


@dataclass
class Grid:
    """Cells as text, in rows as wide as the header."""

    name: str
    header: list[str]
    rows: list[Sequence[str]]
    lines: list[int]

    def records(self) -> Iterator[tuple[Source, dict[str, str]]]:
        """Each row by its lower-case column names."""
        keys = [name.casefold() for name in self.header]
        for line, row in zip(self.lines, self.rows, strict=True):
            yield Source(self.name, line), dict(zip(keys, map(clean_name, row), strict=True))

    def has(self, *columns: str) -> bool:
        return set(columns) <= {name.casefold() for name in self.header}


def grid_from_text(text: str, name: str, notes: list[str]) -> Grid:
    if declared := re.match(r'"?sep=(.)"?\s*\n', text):  # Excel's own hint.
        delimiter, text = declared[1], "\n" + text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _regularity(text[:200_000], candidate))
    rows = _split(text, delimiter)
    try:
        return grid_from_rows(rows, name, notes)
    except csv.Error as error:
        raise InputError(
            f"{name}: cannot be read as a table ({error})", hint="is a quote left open?"
        ) from None


def grid_from_workbook(raw: bytes, name: str, notes: list[str]) -> Grid:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs record the wrong size.
            sheets[sheet.title] = [
                ["" if cell is None else str(cell) for cell in row] for row in sheet.values
            ]
    except Exception as error:
        raise InputError(f"{name}: cannot be read as an xlsx workbook ({error})") from None
    title = max(sheets, key=lambda title: sum(map(any, sheets[title])))
    if sum(any(map(any, rows)) for rows in sheets.values()) > 1:
        notes.append(f'{name} has several sheets; the longest, "{title}", was read.')
    width = max(map(len, sheets[title]), default=0)
    return grid_from_rows(
        enumerate((row + [""] * (width - len(row)) for row in sheets[title]), 1), name, notes
    )


def grid_from_rows(numbered: Iterable[Row], name: str, notes: list[str]) -> Grid:
    rows = [row for row in numbered if "".join(row[1]).strip()]
    if not rows:
        raise InputError(f"{name}: the file is empty")
    start = _header_position(rows[:_ROWS_TO_SNIFF])
    header_line, header = rows[start][0], list(map(clean_name, rows[start][1]))
    body = rows[start + 1 :]
    if start:
        notes.append(f"{name}: the text above the header on line {header_line} was skipped.")
    while body and len(header) > 1 and _is_footnote(body[-1][1], len(header)):
        notes.append(f"{name}: the text on line {body.pop()[0]}, below the table, was skipped.")
    if body and all(len(row) == len(header) + 1 and row[-1].strip() for _, row in body[:_ROWS_TO_SNIFF]):
        _require_row_names(body, name)
        header.insert(0, "")
    cells = [
        row if len(row) == len(header) else _fitted(row, header, Source(name, line)) for line, row in body
    ]
    for position, column in enumerate(header):
        if column and column in header[:position]:
            message = f'columns {header.index(column) + 1} and {position + 1} are both called "{column}"'
            raise InputError(message, Source(name, header_line), "rename one of them")
    return Grid(name, header, cells, [line for line, _ in body])


def _split(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return ((reader.line_num, row) for row in reader)


def _regularity(text: str, delimiter: str) -> float:
    """How well a delimiter cuts the first lines into rows of one width. Spaces win only outright."""
    try:
        rows = list(
            islice((row for _, row in _split(text, delimiter) if "".join(row).strip()), _ROWS_TO_SNIFF)
        )
    except csv.Error:
        return 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0
    width, count = widths.most_common(1)[0]
    # Decimal commas cut the rows regularly too, but then the cells still hold the true delimiter.
    leftovers = delimiter in ", " and all(re.search(r"\d\s*[\t;]\s*-?\d", "".join(row)) for row in rows[-3:])
    has_header = any(len(row) in (width, width - 1) and len(row) > 1 and _is_wordy(row) for row in rows)
    return (count + len(rows) * has_header) * (0.6 if delimiter == " " else 1) * (0.9 if leftovers else 1)


def _filled(row: Sequence[str]) -> int:
    return sum(1 for cell in row if cell.strip())


def _is_wordy(row: Sequence[str]) -> bool:
    return not any(_NUMBER.fullmatch(cell) for cell in row)


def _header_position(rows: Sequence[Row]) -> int:
    """The first row that is about as full as the table's. Titles and comments above it are narrower."""
    width = Counter(_filled(row) for _, row in reversed(rows)).most_common(1)[0][0]
    width = max(width, _filled(rows[-1][1]) if width == 1 else 0)
    for position, (_, row) in enumerate(rows[:-1]):
        following = rows[position + 1][1]
        is_comment = row[0].lstrip().startswith("#") and (len(row) != len(following) or _is_wordy(following))
        is_title = (
            _filled(row) < min(width, _filled(following))
            and _is_wordy(following)
            and not _is_wordy(rows[-1][1])
        )
        if not (is_comment or is_title or _filled(row) < max(width - 1, min(width, 2))):
            return position
    return 0


def _is_footnote(row: Sequence[str], width: int) -> bool:
    return _filled(row) == 1 and (
        row[0].startswith("#") or (" " in row[0].strip() and width > 2 and _is_wordy(row))
    )


def _require_row_names(body: Sequence[Row], name: str) -> None:
    """R writes row names without a heading for them. Anything else that is one cell too wide is a mistake."""
    names = [row[0].strip() for _, row in body]
    if len(set(names)) < len(names) or any(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in names):
        raise InputError(
            "the rows have one cell more than the header", Source(name, body[0][0]), "name every column"
        )


def _fitted(row: Sequence[str], header: Sequence[str], source: Source) -> Sequence[str]:
    """A row cut or padded to the header, if only empty cells are at stake."""
    if not any(cell.strip() for cell in (*row[len(header) :], *header[len(row) :])):
        return [*row, *[""] * len(header)][: len(header)]
    raise InputError(f"this row has {len(row)} cells but the header has {len(header)}", source)
