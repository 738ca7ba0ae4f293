"""Output files: checked before the work starts, and written whole or not at all."""

from __future__ import annotations

import os
import pkgutil
import secrets
import shutil
from collections.abc import Collection, Sequence
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryFile

from satcausal.errors import InputError
from satcausal.findings.features import Findings
from satcausal.findings.schema import findings_document
from satcausal.io.text import read_bytes
from satcausal.report.exports import documents
from satcausal.runtime.graphviz import require_graphviz

_EXPORTS = {
    ".svg": "html.page:svg_text",
    ".csv": "exports.tables:csv_text",
    ".dot": "exports.graph_files:dot_text",
    ".gv": "exports.graph_files:dot_text",
    ".gml": "exports.networks:gml_text",
    ".txt": "exports.graph_files:tetrad_text",
    ".tetrad": "exports.graph_files:tetrad_text",
    ".dagitty": "exports.graph_files:dagitty_text",
    ".lav": "exports.lavaan:lavaan_text",
    ".md": "exports.papers:markdown_file",
    ".tex": "exports.papers:latex_file",
    ".npy": "exports.arrays:npy_bytes",
    ".png": "exports.images:png_bytes",
    ".pdf": "exports.images:pdf_bytes",
}
_PICTURES = (".png", ".pdf")
_DRAWINGS = (".html", ".svg", ".dot", ".gv", *_PICTURES)
FORMATS = (".html", *_EXPORTS, ".json")
VARIABLES_WITH_REASONS = 12
"""Past this, reasons for every feature take much longer than the answer, and a page has them only on request."""
_OWN_OPENINGS = {
    ".csv": b"kind,from,to,status",
    ".txt": b"Graph Nodes:",
    ".lav": b"# Written by satcausal",
    ".md": b"<!-- Written by satcausal",
    ".tex": b"% Written by satcausal",
    ".npy": b"\x93NUMPY\x01\x00v\x00{'descr': '<U3'",
}
"""Data and manuscripts have these extensions too, and a slip of the hand must not cost one."""


class Output:
    def __init__(self, path: Path, inputs: Collection[Path] = (), formats: Collection[str] = FORMATS) -> None:
        self.path, self.format = path, path.suffix.lower()
        if self.format not in formats:
            raise InputError(
                f"{path}: the extension names no format for this", hint=f"use {', '.join(formats)}"
            )
        if self.format in _PICTURES and find_spec("vl_convert") is None:
            raise InputError(
                f"{path}: this format needs satcausal's `pictures` extra", hint=".svg and .html need none"
            )
        if self.format in _DRAWINGS:
            require_graphviz(path)
        try:
            if obstacle := self._obstacle(inputs):
                raise InputError(f"{path} {obstacle}")
            TemporaryFile(dir=path.resolve().parent).close()
        except FileNotFoundError:
            raise InputError(f"{path}: the folder {path.parent} does not exist") from None
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror})") from None

    def write_findings(self, findings: Findings, reports: Sequence[object] = ()) -> list[str]:
        """Returns a warning for each thing that the format cannot hold."""
        caveats: Sequence[str] = ()
        if self.format == ".html":
            from satcausal.report.html.page import html_text  # It brings numpy.

            self.write(html_text(findings, reports))
        elif reports:
            raise InputError(
                f"{self.path}: only an .html page holds reports", hint="a report has its own to_json()"
            )
        elif self.format == ".json":
            self.write(documents.serialised(findings_document(findings)))
        else:
            content, caveats = pkgutil.resolve_name(f"satcausal.report.{_EXPORTS[self.format]}")(findings)
            self.write(content)
        return [f"{self.path} {caveat}" for caveat in caveats]

    def write(self, content: str | bytes) -> None:
        draft = self.path.resolve().with_name(f".satcausal-{secrets.token_hex(6)}.tmp")
        try:
            with draft.open("xb") as stream:
                if self.path.exists():
                    shutil.copymode(self.path, draft)
                stream.write(
                    content.encode(errors="backslashreplace") if isinstance(content, str) else content
                )
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(self.path.resolve())
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written ({error.strerror})") from None
        finally:
            draft.unlink(missing_ok=True)

    def _obstacle(self, inputs: Collection[Path]) -> str:
        """Why what is there already may not be written over."""
        if not self.path.is_file():
            return "is not a regular file" if self.path.exists() else ""
        if any(each.exists() and self.path.samefile(each) for each in inputs):
            return "is an input, and will not be written over; choose another name"
        opening = _OWN_OPENINGS.get(self.format)
        if opening and read_bytes(self.path, len(opening)) not in (b"", opening):
            return (
                "is no earlier result, and will not be written over; choose another name, or delete it first"
            )
        return ""
