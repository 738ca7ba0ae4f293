"""Tetrad's covariance files: the sample size, the names, and the lower triangle."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError, Source
from satcausal.model.names import natural_order
from satcausal.readers.numbers import parse_number


def read_covariance(text: str, name: str) -> Dataset:
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;")]
    (_, size), (names_line, names), *triangle = [line for line in lines if not line[1].startswith("/")]
    separator = next((mark for mark in "\t;," if mark in names), None)
    columns = [column.strip(' "') for column in names.split(separator) if column.strip()]
    if len(set(columns)) < len(columns):
        raise InputError("a variable is named twice", Source(name, names_line))
    if len(triangle) != len(columns):
        raise InputError(
            f"{name}: {len(columns)} variables need as many rows of covariances, not {len(triangle)}"
        )
    matrix = np.zeros((len(columns), len(columns)))
    for row, (number, line) in enumerate(triangle):
        cells = line.replace(separator or " ", " ").split()
        if len(cells) not in (row + 1, len(columns)):
            raise InputError(f'the row for "{columns[row]}" needs {row + 1} numbers', Source(name, number))
        for column, cell in enumerate(cells[: row + 1]):
            value = parse_number(cell, "," if "," in cell else ".")
            if value is None:
                raise InputError(
                    f'"{cell}" in column "{columns[column]}" is not a number', Source(name, number)
                )
            matrix[row, column] = matrix[column, row] = value
    _require_positive_definite(matrix, columns, name)
    data = Dataset(
        name, tuple(columns), (False,) * len(columns), int(re.sub(r"\D", "", size)), covariance=matrix
    )
    return restricted(data, columns)


def restricted(data: Dataset, names: Collection[str]) -> Dataset:
    """A covariance data set with only these of its columns, in their natural order."""
    assert data.covariance is not None
    columns = natural_order(name for name in data.columns if name in names)
    places = [data.columns.index(name) for name in columns]
    matrix = data.covariance[np.ix_(places, places)]
    return replace(data, columns=columns, discrete=(False,) * len(columns), covariance=matrix)


def _require_positive_definite(matrix: np.typing.NDArray[np.float64], columns: list[str], name: str) -> None:
    for size, column in enumerate(columns, 1):
        variances = np.diag(matrix)[:size]
        scale = np.sqrt(np.abs(variances))
        if variances[-1] <= 0 or np.linalg.eigvalsh(matrix[:size, :size] / scale / scale[:, None])[0] < 1e-10:
            raise InputError(
                f'{name}: the matrix is not positive definite from the row for "{column}" on',
                hint="check that row for a typo, or for a variable that the earlier ones determine",
            )
