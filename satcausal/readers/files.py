"""Opens a file and tells what kind it is, by its content more than its name."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from satcausal.model.errors import InputError
from satcausal.readers.grid import Grid, grid_from_text, grid_from_workbook
from satcausal.readers.text import decode, read_bytes

Kind = Literal[
    "knowledge",
    "tetrad knowledge",
    "covariance",
    "table",
    "parquet",
    "tetrad graph",
    "dagitty",
    "dot",
    "result",
]

_COMMENTS = r"(?:\s+|//[^\n]*|#[^\n]*|/\*.*?\*/)*+"
_SIGNATURES: dict[Kind, str] = {
    "tetrad knowledge": r"(/knowledge|addtemporal|(forbid|require)direct|(forbidden|required)group)[ \t]*(\n|//|$)",
    "tetrad graph": r"graph nodes:",
    "dagitty": r"(dag|mag|pdag|pag)\s*\{",
    "dot": r'(strict\s+)?(di)?graph\b\s*("[^"]*"|\w+)?\s*\{',
    "covariance": r"(/covariance\s+)?[0-9]+[ \t,;]*\n\s*[^\s0-9.-]",
    "result": r'\{\s*"format"',
}
_STATEMENT = re.compile(
    r"^\s*(variables\s*\{|(include|data)\s+[\"\u201c]|assume\s+\w+\s*$|tiers\s*\{|experiment\s*\{|\w+\(.*\)\s*$)"
    r"|[-~]>|<[-~]|[\u2192\u2194\u21dd]|dependent o[fn] ",
    re.IGNORECASE | re.MULTILINE,
)
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".dat")


@dataclass(frozen=True)
class File:
    name: str
    kind: Kind
    text: str = ""
    raw: bytes = b""
    """Set for binary formats."""
    path: Path | None = None
    """None for text that was given directly."""

    def beside(self, relative: str) -> Path:
        """A path that this file mentions. Backslashes work as separators everywhere."""
        return (self.path.parent if self.path else Path()) / relative.replace("\\", "/")

    def grid(self, notes: list[str]) -> Grid:
        if self.raw:
            return grid_from_workbook(self.raw, self.name, notes)
        return grid_from_text(self.text, self.name, notes)


def as_file(given: object, label: str, encoding: str | None, notes: list[str]) -> File:
    """A path's content, or the string itself where it cannot be meant as a path."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"cannot read {label} from {type(given).__name__}")
    if isinstance(given, str) and not os.path.exists(given):  # noqa: PTH110 (Path.exists fails on long text)
        is_path = re.fullmatch(r"[^\n<>{}()]*\.[A-Za-z]\w{0,7}|[^\s<>{}()]+", given)
        if not is_path or re.match(r"(data|include)\s", given):
            return File(f"<{label}>", kind_of(given, ""), given)
    return open_file(Path(given), encoding, notes)


def open_file(path: Path, encoding: str | None, notes: list[str]) -> File:
    raw, name = read_bytes(path), str(path)
    if raw.startswith(b"PK\x03\x04"):
        return File(name, "table", raw=raw, path=path)
    if raw.startswith(b"PAR1") and raw.endswith(b"PAR1"):
        return File(name, "parquet", raw=raw, path=path)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: the old Excel format cannot be read", hint="save it as .xlsx or .csv")
    text = decode(raw, name, encoding, notes)
    return File(name, kind_of(text, path.suffix.lower()), text, path=path)


def kind_of(text: str, suffix: str) -> Kind:
    start = text[:10_000]
    for kind, signature in _SIGNATURES.items():
        if re.match(_COMMENTS + signature, start, re.IGNORECASE | re.DOTALL):
            return kind
    is_one_line = "\n" not in start.strip()
    if suffix == ".kb" or (suffix not in _TABLE_SUFFIXES and (is_one_line or _STATEMENT.search(start))):
        return "knowledge"
    return "table"
