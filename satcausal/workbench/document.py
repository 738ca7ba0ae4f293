"""The file that is being edited."""

from __future__ import annotations

import codecs
import os
from collections.abc import Collection
from pathlib import Path

from satcausal.errors import InputError
from satcausal.io.files import File
from satcausal.io.text import decode, read_bytes
from satcausal.report.output import Output


class _InPlace(Output):
    """A result may not be written over a manuscript, but a knowledge file may be named .txt or .md too."""

    def _obstacle(self, inputs: Collection[Path]) -> str:
        return "is not a regular file" if self.path.exists() and not self.path.is_file() else ""


class Document:
    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path, self._encoding = path, encoding
        self._raw, self._text = b"", ""
        """As last read or written. Decoding tidies a text, so what was written is remembered as it was typed."""

    def read(self) -> str:
        """A file that has gone is as it last was, since some editors save by deleting it first."""
        if self.path.exists() and (raw := read_bytes(self.path)) != self._raw:
            self._raw, self._text = raw, decode(raw, str(self.path), self._encoding, [])
        return self._text

    def save(self, text: str, base: str) -> bool:
        """Replace `base`, the text that the edit was made to. If the file now says something else, it stays."""
        if (found := self.read()) not in (base, text):
            return False
        if text == found and self.path.exists():
            return True
        if self.path.exists() and not os.access(self.path, os.W_OK):
            raise InputError(f"{self.path} is read-only")
        self.as_file(text)  # What could not be read again is not written.
        raw = self._encoded(text)
        _InPlace(self.path, formats=[self.path.suffix.lower()]).write(raw)
        self._raw, self._text = raw, text
        return True

    def as_file(self, text: str) -> File:
        """As any other command would read it."""
        name = str(self.path)
        return File(name, "knowledge", decode(self._encoded(text), name, self._encoding, []), path=self.path)

    def _encoded(self, text: str) -> bytes:
        """In UTF-8, with the file's own line ends and byte-order mark."""
        mark = codecs.BOM_UTF8 * self._raw.startswith(codecs.BOM_UTF8)
        return mark + text.replace("\n", "\r\n" if b"\r" in self._raw else "\n").encode(errors="replace")
