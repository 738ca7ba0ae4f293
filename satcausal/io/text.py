"""Bytes to text: the one place that deals with encodings."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from json import detect_encoding
from pathlib import Path

from satcausal.errors import InputError

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


def read_bytes(path: Path, most: int = -1) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(most)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)})") from None


@contextmanager
def by_library(name: str, kind: str, extra: str = "") -> Iterator[None]:
    """Around another library's reading of a file, which may fail in any way. `extra` installs that library."""
    try:
        yield
    except InputError:
        raise
    except ImportError as error:
        hint = f"install satcausal's `{extra}` extra" * bool(extra)
        raise InputError(f"{name}: {kind} files need {error.name}", hint=hint) from None
    except Exception as error:
        raise InputError(f"{name}: cannot be read as {kind} ({error})") from None


def decode(raw: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    """Text with plain line ends. `encoding` serves for files that are neither UTF-8 nor marked."""
    codec: str = detect_encoding(raw)  # By the byte-order mark, or the zeros of UTF-16 and UTF-32.
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)
    if codec in ("utf-8", "utf-16-le", "utf-16-be") and abs(even - odd) > len(raw[:2000]) // 8:
        codec = (
            "utf-16-be" if even > odd else "utf-16-le"
        )  # The first letter may have no zero, but digits do.
    if codec == "utf-8" and _is_in_code_page(raw, encoding):
        codec = encoding or "cp1252"
    try:
        text = raw.decode(codec)
    except LookupError:
        raise InputError(f'unknown encoding "{encoding}"') from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        hint = "retype that line, or name the file's code page with --encoding"
        raise InputError(f"{name}:{line}: a byte here is not text in {codec}", hint=hint) from None
    if codec == "cp1252" and encoding is None and (word := re.search(r"\w*[^\0-\x7f]\w*", text)):
        advice = f'If "{word[0]}" is wrong, use --encoding.'
        notes.append(f"{name} is not UTF-8 and was read as Windows-1252. {advice}")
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


def _is_in_code_page(raw: bytes, encoding: str | None) -> bool:
    """Unless the user names one, a few stray bytes among letters in UTF-8 are damage."""
    valid = raw.decode(errors="ignore")
    strays, letters = len(raw) - len(valid.encode()), len(valid) - len(valid.encode("ascii", "ignore"))
    return strays > (0 if encoding else letters)
