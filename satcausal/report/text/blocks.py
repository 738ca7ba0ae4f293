"""Plain text, as blocks of wrapped lines."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence

from satcausal.errors import printable

_WIDTH = 100


def section(title: str, lines: Iterable[str]) -> list[str]:
    body = [part for line in lines for part in wrapped(line, "  ")]
    return [title, *body] if body else []


def paragraph(title: str, sentences: Sequence[str]) -> list[str]:
    body = [f"  {line}" for line in wrapped(" ".join(sentences), width=_WIDTH - 2)]
    return [title, *body] if body else []


def wrapped(line: str, indent: str = "", width: int = _WIDTH) -> list[str]:
    return textwrap.wrap(
        printable(line),
        width,
        initial_indent=indent,
        subsequent_indent=indent * 3,
        break_long_words=False,
        break_on_hyphens=False,
    )


def joined(blocks: Iterable[list[str]]) -> str:
    return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Columns that line up. One that is empty throughout takes no room."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width).rstrip()
        for row in rows
    ]
