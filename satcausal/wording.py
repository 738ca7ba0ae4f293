"""Counts and lists, as messages and reports give them."""

from collections.abc import Sequence


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def some(items: Sequence[object], shown: int = 3, separator: str = ", ") -> str:
    rest = len(items) - shown
    return separator.join(map(str, items[:shown])) + (f" and {rest:,} more" if rest > 0 else "")
