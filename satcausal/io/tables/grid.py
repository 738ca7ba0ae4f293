"""Finds the header and the rows in delimited text."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from satcausal.errors import InputError, Source
from satcausal.io.text import clean_name
from satcausal.notes import Note
from satcausal.wording import counted

Row = Sequence[str]

ROWS_TO_SNIFF = 60
_DELIMITERS = "\t;,| "
JOINT = "\0"
"""It stands between the cells of a stored row. No text that is read has it."""
_BLANKS = ' \t"\u00a0\u3000' + JOINT
_NUMBER = re.compile(r"\s*[-+\u2212]?[.,]?\d[\d.,]*([eE][-+]?\d+)?\s*")


@dataclass(frozen=True)
class Grid:
    """Cells as text. A row is stored as one string, which saves much memory in a long table."""

    name: str
    header: list[str]
    texts: list[str]
    lines: list[int]
    decimal: str | None = None
    """The decimal mark, if it is known."""
    notes: tuple[Note, ...] = ()

    def rows(self, part: slice = slice(None)) -> Iterator[Row]:
        """Each as wide as the header."""
        width = len(self.header)
        for line, text in zip(self.lines[part], self.texts[part], strict=True):
            row = text.split(JOINT)
            if len(row) != width:
                if any(cell.strip() for cell in (*row[width:], *self.header[len(row) :])):
                    message = f"this row has {counted(len(row), 'cell')} but the header has {width}"
                    raise InputError(message, Source(self.name, line))
                row = [*row, *[""] * width][:width]
            yield row

    def records(self) -> Iterator[tuple[Source, dict[str, str]]]:
        """Each row by its lower-case column names."""
        keys = [name.casefold() for name in self.header]
        for line, row in zip(self.lines, self.rows(), strict=True):
            yield Source(self.name, line), dict(zip(keys, map(clean_name, row), strict=True))

    def has(self, *columns: str) -> bool:
        return set(columns) <= {name.casefold() for name in self.header}


def grid_from_text(text: str, name: str, decimal: str | None = None) -> Grid:
    if declared := re.match(r'"?sep=(.)"?\s*?\n', text):  # Excel's own hint.
        delimiter, text = declared[1], "\n" + text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _regularity(text[:200_000], candidate))
    # After the last quote or padded cell, a plain split does the csv module's work in far less time.
    special = len(text) if delimiter == " " else max(0, *map(text.rfind, ('"', f"{delimiter} ", "\n ")))
    cut = text.find("\n", special)
    head, rest = (text, "") if cut < 0 else (text[:cut], text[cut + 1 :])
    # The empty line that is added must be a row of its own.
    texts = {line: JOINT.join(row) for line, row in _numbered_rows(f"{head}\n", delimiter, name)}
    if texts[last := max(texts)]:
        raise InputError("a quote on this line is never closed", Source(name, last))
    texts.update(enumerate(rest.replace(delimiter, JOINT).split("\n"), last))
    return _grid(texts, name, decimal)


def grid_from_cells(rows: Iterable[Row], name: str, decimal: str | None = None) -> Grid:
    return _grid(dict(enumerate(map(JOINT.join, rows), 1)), name, decimal)


def _grid(texts: Mapping[int, str], name: str, decimal: str | None) -> Grid:
    lines, notes = [line for line, text in texts.items() if text.strip(_BLANKS)], []
    if not lines:
        raise InputError(f"{name}: the file is empty")

    def split(some: Sequence[int]) -> list[Row]:
        return [texts[line].split(JOINT) for line in some]

    start = _header_position(split(lines[:ROWS_TO_SNIFF]))
    header_line, lines = lines[start], lines[start + 1 :]
    header = list(map(clean_name, split([header_line])[0]))
    if start:
        notes.append(Note(name, f"the text above the header on line {header_line} was skipped.", "title"))
    while lines and len(header) > 1 and _is_footnote(split(lines[-1:])[0], len(header)):
        notes.append(Note(name, f"the text on line {lines.pop()}, below the table, was skipped.", "footnote"))
    if lines and all(len(row) == len(header) + 1 and row[-1].strip() for row in split(lines[:ROWS_TO_SNIFF])):
        _require_row_names(split(lines[:ROWS_TO_SNIFF]), Source(name, lines[0]))
        header.insert(0, "")
    for position, column in enumerate(header):
        if column and column in header[:position]:
            message = f'columns {header.index(column) + 1} and {position + 1} are both called "{column}"'
            raise InputError(message, Source(name, header_line), "rename one of them")
    return Grid(name, header, [texts[line] for line in lines], lines, decimal, tuple(notes))


def _numbered_rows(text: str, delimiter: str, name: str) -> Iterator[tuple[int, Row]]:
    """Each after the line on which it starts, since a quoted cell may run over several."""
    lines = (f"{line}\n" for line in text.split("\n"))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader, start = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            yield start, row
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}: cannot be read as a table ({error})", hint="is a quote left open?"
        ) from None


def _regularity(text: str, delimiter: str) -> float:
    """How well a delimiter cuts the first lines into rows of one width. Spaces win only outright."""
    try:
        rows = list(
            islice((row for _, row in _numbered_rows(text, delimiter, "") if _filled(row)), ROWS_TO_SNIFF)
        )
    except InputError:
        return 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0
    width, count = widths.most_common(1)[0]
    # Decimal commas cut the rows regularly too, but then the cells still hold the true delimiter.
    leftovers = delimiter in ", " and all(re.search(r"\d\s*[\t;]\s*-?\d", "".join(row)) for row in rows[-3:])
    has_header = any(len(row) in (width, width - 1) and len(row) > 1 and _is_wordy(row) for row in rows)
    return (count + len(rows) * has_header) * (0.6 if delimiter == " " else 1) * (0.9 if leftovers else 1)


def _filled(row: Row) -> int:
    return sum(1 for cell in row if cell.strip())


def _is_wordy(row: Row) -> bool:
    return not any(_NUMBER.fullmatch(cell) for cell in row)


def _header_position(rows: Sequence[Row]) -> int:
    """The first row that is about as full as the table's. Titles and comments above it are narrower."""
    width = Counter(_filled(row) for row in reversed(rows)).most_common(1)[0][0]
    width = max(width, _filled(rows[-1]) if width == 1 else 0)
    for position, row in enumerate(rows[:-1]):
        following = rows[position + 1]
        is_comment = row[0].lstrip().startswith("#") and (len(row) != len(following) or _is_wordy(following))
        is_title = (
            _filled(row) < min(width, _filled(following)) and _is_wordy(following) and not _is_wordy(rows[-1])
        )
        if not (is_comment or is_title or _filled(row) < max(width - 1, min(width, 2))):
            return position
    return 0


def _is_footnote(row: Row, width: int) -> bool:
    return _filled(row) == 1 and (
        row[0].startswith("#") or (" " in row[0].strip() and width > 2 and _is_wordy(row))
    )


def _require_row_names(rows: Sequence[Row], source: Source) -> None:
    """R writes row names without a heading for them. Anything else that is one cell too wide is a mistake."""
    names = [row[0].strip() for row in rows]
    if len(set(names)) < len(names) or any(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in names):
        raise InputError("the rows have one cell more than the header", source, "name every column")
