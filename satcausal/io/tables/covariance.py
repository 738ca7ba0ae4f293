"""Tetrad's covariance files: the sample size, the names, and the lower triangle or the whole square."""

from __future__ import annotations

import csv
import re

import numpy as np

from satcausal.dataset import Dataset
from satcausal.errors import InputError, Source
from satcausal.io.tables.numbers import parse_lone_number
from satcausal.io.tables.table import Floats
from satcausal.io.text import clean_name

_KNOWLEDGE = re.compile(r"^\s*(/knowledge|addtemporal|(forbid|require)direct|\w+group)[ \t,;]*$", re.I | re.M)


def is_covariance(text: str) -> bool:
    """Whether what follows a lone number is a matrix. It might be a table under a year."""
    rows = _rows(text[:2_000_000])
    return len(rows) > 2 and (len(rows[2][1]) == 1 or len(rows) - 2 == len(rows[1][1]))


def knowledge_after(text: str) -> str:
    """The Tetrad knowledge that may follow the matrix, on its own lines."""
    found = _KNOWLEDGE.search(text)
    return "\n" * text.count("\n", 0, found.start()) + text[found.start() :] if found else ""


def read_covariance(text: str, name: str) -> Dataset:
    (_, size), (names_line, columns), *rows = _rows(text)
    if len(set(columns)) < len(columns):
        raise InputError("a variable is named twice", Source(name, names_line))
    if len(rows) != len(columns):
        raise InputError(
            f"{name}: {len(columns)} variables need as many rows of covariances, not {len(rows)}"
        )
    matrix = np.zeros((len(columns), len(columns)))
    for row, (line, cells) in enumerate(rows):
        if len(cells) not in (row + 1, len(columns)):
            raise InputError(f'the row for "{columns[row]}" needs {row + 1} numbers', Source(name, line))
        for column, cell in enumerate(cells):
            if (value := parse_lone_number(cell)) is None:
                what = "is missing, and every covariance is needed" if cell == "*" else "is not a number"
                raise InputError(f'"{cell}" in column "{columns[column]}" {what}', Source(name, line))
            if column < row and matrix[column, row] and not np.isclose(matrix[column, row], value, 1e-3):
                message = f'the covariance of "{columns[row]}" and "{columns[column]}" has two values'
                raise InputError(message, Source(name, line))
            matrix[row, column] = value
    matrix = np.tril(matrix) + np.tril(matrix, -1).T
    _require_positive_definite(matrix, columns, name)
    return Dataset(name, tuple(columns), (False,) * len(columns), int(size[0]), covariance=matrix)


def _rows(text: str) -> list[tuple[int, list[str]]]:
    """The cells of each line up to any knowledge. The line of names shows what separates them."""
    lines = enumerate(_KNOWLEDGE.split(text)[0].split("\n"), 1)
    kept = [
        (number, line.strip()) for number, line in lines if line.strip(' \t,;"')[:1] not in ("", "/", "#")
    ]
    names = re.sub('"[^"]*"', "", kept[1][1]) if len(kept) > 1 else ""
    separator = next((mark for mark in "\t;," if mark in names), " ")
    rows: list[tuple[int, list[str]]] = []
    for number, line in kept:
        line = line.replace("\t", " ") if separator == " " else line
        cells = map(clean_name, next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
        are_names = len(rows) == 1
        rows.append(
            (number, [part for cell in cells if cell for part in ([cell] if are_names else cell.split())])
        )
    return rows


def _require_positive_definite(matrix: Floats, columns: list[str], name: str) -> None:
    for size, column in enumerate(columns, 1):
        variances = np.diag(matrix)[:size]
        scale = np.sqrt(np.abs(variances))
        if variances[-1] <= 0 or np.linalg.eigvalsh(matrix[:size, :size] / scale / scale[:, None])[0] < 1e-10:
            raise InputError(
                f'{name}: the matrix is not positive definite from the row for "{column}" on',
                hint="check that row for a typo, or for a variable that the earlier ones determine",
            )
