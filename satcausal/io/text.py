"""Bytes to text: the one place that deals with encodings."""

from __future__ import annotations

import codecs
import re
import unicodedata
from pathlib import Path

from satcausal.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


def read_bytes(path: Path, most: int = -1) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(most)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)})") from None


def decode(raw: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    """Text with plain line ends. `encoding` serves for files that are neither UTF-8 nor marked."""
    try:
        text = raw.decode(_declared_encoding(raw) or "utf-8")
    except UnicodeDecodeError as error:
        if _declared_encoding(raw) or (encoding is None and _is_mostly_utf8(raw)):
            line = raw.count(b"\n", 0, error.start) + 1
            hint = "retype that line, or name the file's code page with --encoding"
            raise InputError(
                f"{name}:{line}: a byte here does not belong in {error.encoding}", hint=hint
            ) from None
        text = _decode_legacy(raw, name, encoding, notes)
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a")
    if text.startswith("```"):  # Pasted from Markdown.
        text = re.sub(r"^```.*", "", text, flags=re.MULTILINE)
    return _normalised(text)


def clean_name(name: object) -> str:
    """A name without the stray spaces and line breaks that nobody means."""
    return " ".join(_normalised(str(name)).split())


def _normalised(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE))


def _declared_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:200]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) // 4:  # UTF-16 with no mark: mostly ASCII, so half zeros.
            return encoding
    return None


def _is_mostly_utf8(raw: bytes) -> bool:
    foreign = re.findall(r"[^\0-\x7f]", raw.decode(errors="replace"))
    return 2 * foreign.count("\ufffd") <= len(foreign)


def _decode_legacy(raw: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    try:
        text = raw.decode(encoding or "cp1252")
    except LookupError:
        raise InputError(f'unknown encoding "{encoding}"') from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}:{line}: this is not text in UTF-8 or {encoding or 'Windows-1252'}",
            hint="save it as UTF-8, or name its code page with --encoding",
        ) from None
    if encoding is None and (word := re.search(r"\w*[^\0-\x7f]\w*", text)):
        notes.append(
            f'{name} is not UTF-8 and was read as Windows-1252. If "{word[0]}" is wrong, use --encoding.'
        )
    return text
