"""Opens a file and tells what kind it is, by its content more than its name."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from satcausal.errors import InputError
from satcausal.io.tables.grid import Grid, grid_from_text
from satcausal.io.text import decode, read_bytes

FileKind = Literal[
    "knowledge",
    "tetrad knowledge",
    "covariance",
    "table",
    "xlsx",
    "parquet",
    "feather",
    "SPSS",
    "Stata",
    "AnnData",
    "tetrad graph",
    "dagitty",
    "dot",
    "GML",
    "bnlearn",
    "lavaan",
    "result",
]

_BINARY: dict[FileKind, bytes] = {
    "xlsx": rb"PK\x03\x04",
    "parquet": rb"PAR1.*\0PAR1\Z",
    "feather": rb"ARROW1\0",
    "SPSS": rb"\$FL[23]",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
}
_EXPORT = "save it as .csv or .xlsx"
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": ("an old or locked Excel file", _EXPORT),
    rb"PK.{28}mimetypeapplication/vnd.oasis": ("an OpenDocument file", _EXPORT),
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|RD[XA]\d\n": ("a compressed or R file", f"unpack it, or {_EXPORT}"),
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*": ("a SAS file", _EXPORT),
    rb".{0,200}SPSS PORT FILE": ("an SPSS portable file", "save it as .sav"),
    rb"\x93NUMPY|\x89HDF|\x80[\x02-\x05]|MATLAB 5": ("a stored array or object", _EXPORT),
    rb"\xff{4}": ("an Arrow stream", "save it as .parquet or .feather"),
    rb"%PDF": ("a PDF", _EXPORT),
    rb"(\xef\xbb\xbf)?\s*(<(\?xml|graph|html|!DOCTYPE)|(\[\s*)?\{\s*\"(?!format\")[^\"]*\"\s*:)": (
        "XML or JSON",
        "give a table as CSV, and a graph as DOT, as GML or through networkx",
    ),
}
_COMMENTS = r"(?:\s+|//[^\n]*|#[^\n]*|/\*.*?\*/)*+"
_SIGNATURES: dict[FileKind, str] = {
    "tetrad knowledge": r"(/knowledge|addtemporal|(forbid|require)direct|(forbidden|required)group)[ \t,;]*(\n|//|$)",
    "tetrad graph": r"graph nodes:",
    "dagitty": r'(strict\s+)?(dag|mag|pdag|pag)\b\s*("[^"]*"|[\w.]+)?\s*\{',
    "dot": r'(strict\s+)?(di)?graph\b\s*("[^"]*"|[\w.]+)?\s*\{',
    "GML": r'(\w+\s+("[^"]*"|[\d.]+)\s+)*graph\s*\[\s*[a-z\]]',
    "covariance": r'"?(/covariance|[0-9]+)[ \t,;"]*\n',
    "result": r'\{\s*"format"',
}
_STATEMENT = re.compile(
    r"^\s*((variables|latent)\s*\{|(include|data)\s+[\"\u201c]|assume\s+\w+\s*$|tiers\s*\{|experiment\s*\{|\w+\(.*\)\s*$)"
    r"|[-~]>|<[-~]|[\u2192\u2194\u21dd]|dependent o[fn] ",
    re.IGNORECASE | re.MULTILINE,
)
_MODELS_IN_R: dict[FileKind, str] = {
    "bnlearn": r"""(^[ \t]*|^\[1\] |(model2network|paste0?)\(\s*)["']?(\[[^\[\]\n]+\]){2}""",
    "lavaan": r"""(^|(<-|=|\b(sem|cfa)\()\s*["'])[ \t"']*[\w.]+([ \t]*\+[ \t]*[\w.]+)*[ \t]*=?~(?!>)""",
}
"""They may stand anywhere in a script, or in what R printed."""
_BYTES_TO_SNIFF = 2**16
_TELLING_SUFFIXES: dict[str, FileKind] = {".dagitty": "dagitty", ".gml": "GML", ".lav": "lavaan"}
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".dat", ".xlsx", ".parquet", ".feather", ".sav", ".dta")


@dataclass(frozen=True)
class File:
    name: str
    kind: FileKind
    text: str = ""
    raw: bytes = b""
    """Set for binary formats."""
    path: Path | None = None
    """None for text that was given directly."""
    notes: tuple[str, ...] = ()

    def beside(self, relative: str) -> Path:
        """A path that this file mentions. Backslashes work as separators everywhere."""
        return (self.path.parent if self.path else Path()) / relative.replace("\\", "/")

    def grid(self, decimal: str | None = None) -> Grid:
        if self.kind != "xlsx":
            return grid_from_text(self.text, self.name, decimal)
        from satcausal.io.tables.workbook import grid_from_workbook  # It brings openpyxl.

        return grid_from_workbook(self.raw, self.name, decimal)


def as_file(given: object, label: str, encoding: str | None) -> File:
    """A path's content, or the string itself where it cannot be meant as a path."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"cannot read {label} from {type(given).__name__}")
    if isinstance(given, str) and not os.path.exists(given):  # noqa: PTH110 (Path.exists fails on long text)
        is_path = re.fullmatch(r"[^\n<>{}()]*\.[A-Za-z]\w{0,7}|[^\s<>{}()]+", given)
        if not is_path or re.search(r"^(data|include)\s|\||~[ ~]|=~", given):
            return File(f"<{label}>", _kind_of(given, ""), given)
    return open_file(Path(given), encoding)


def open_file(path: Path, encoding: str | None) -> File:
    if _is_anndata(path):
        return File(str(path), "AnnData", path=path)
    raw, name = read_bytes(path), str(path)
    for signature, (what, hint) in _UNREAD.items():
        if re.match(signature, raw, re.DOTALL):
            raise InputError(f"{name}: {what} cannot be read", hint=hint)
    for kind, signature in _BINARY.items():
        if re.match(signature, raw, re.DOTALL):
            return File(name, kind, raw=raw, path=path)
    notes: list[str] = []
    text = decode(raw, name, encoding, notes)
    return File(name, _kind_of(text, path.suffix.lower()), text, path=path, notes=tuple(notes))


def _is_anndata(path: Path) -> bool:
    """It may be larger than memory, so only its start is read. A pipe could not be read again."""
    start = read_bytes(path, _BYTES_TO_SNIFF) if os.path.isfile(path) else b""  # noqa: PTH113 (it never raises)
    return start.startswith(b"\x89HDF") and (path.suffix.lower() == ".h5ad" or b"anndata" in start)


def _kind_of(text: str, suffix: str) -> FileKind:
    if suffix in _TELLING_SUFFIXES:
        return _TELLING_SUFFIXES[suffix]
    start = text[:10_000]
    for kind, signature in _SIGNATURES.items():
        if re.match(_COMMENTS + signature, start, re.IGNORECASE | re.DOTALL):
            return "table" if kind == "covariance" and not _is_covariance(text) else kind
    for kind, signature in _MODELS_IN_R.items() if suffix not in (".kb", *_TABLE_SUFFIXES) else ():
        if re.search(signature, start, re.MULTILINE):
            return kind
    is_one_line = "\n" not in start.strip()
    if suffix == ".kb" or (suffix not in _TABLE_SUFFIXES and (is_one_line or _STATEMENT.search(start))):
        return "knowledge"
    return "table"


def _is_covariance(text: str) -> bool:
    from satcausal.io.tables.covariance import is_covariance  # It brings numpy.

    return is_covariance(text)
