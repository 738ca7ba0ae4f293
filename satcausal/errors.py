"""What can go wrong, and where in the user's input."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass

_EXCERPT_WIDTH = 120
_LONGEST_NAME, _LONGEST_MESSAGE = 200, 1500


@dataclass(frozen=True)
class Source:
    """A place in the user's input. Lines and columns count from 1; 0 means "not known"."""

    file: str
    line: int = 0
    column: int = 0
    length: int = 0
    text: str = ""
    """The whole line."""

    def __str__(self) -> str:
        return ":".join([self.file, *(str(number) for number in (self.line, self.column) if number)])


class SatcausalError(Exception):
    """The base of every error that satcausal raises on purpose."""


class InputError(SatcausalError):
    """Input that cannot be used: what is wrong, where, and what to do next."""

    def __init__(self, message: str, source: Source | None = None, hint: str = "") -> None:
        message, hint = abridged(message), abridged(hint)
        super().__init__(message, source, hint)
        self.message, self.source, self.hint = message, source, hint

    def at(self, source: Source | None) -> InputError:
        """This error, placed at `source` unless it has a place already."""
        return self if self.source or source is None else InputError(self.message, source, self.hint)

    def __str__(self) -> str:
        source = self.source
        headline = f"{source}: {self.message}" if source else self.message
        if not (source and source.text and source.column):
            return printable(f"{headline}; {self.hint}" if self.hint else headline)
        start = max(0, source.column - _EXCERPT_WIDTH * 2 // 3)
        excerpt = source.text[start : start + _EXCERPT_WIDTH].replace("\t", " ")
        indent = source.column - 1 - start
        carets = "^" * max(1, min(source.length, len(excerpt) - indent))
        lines = (headline, f"    {excerpt}", f"    {' ' * indent}{carets} {self.hint}".rstrip())
        return "\n".join(map(printable, lines))


class InputErrors(InputError):
    """Several mistakes, reported in one run."""

    def __init__(self, errors: Sequence[InputError]) -> None:
        super().__init__(errors[0].message, errors[0].source, errors[0].hint)
        self.errors = tuple(errors)
        self.args = (self.errors,)

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))


def raise_all(errors: Sequence[InputError]) -> None:
    """Raise the given errors together, in the order of their places, if there are any."""
    nowhere = Source("")
    errors = sorted(errors, key=lambda error: astuple(error.source or nowhere))
    if errors:
        raise errors[0] if len(errors) == 1 else InputErrors(errors)


class BackendError(SatcausalError):
    """A backend broke its contract, or a worker died, so there is no answer to trust."""


class OutOfTime(SatcausalError):
    """The time limit passed before there was anything to report."""

    def __str__(self) -> str:
        return "time ran out"


class ExportWarning(UserWarning):
    """An export leaves out, renames or cannot hold part of a result."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A hint that names the closest known word, or "" if none is close."""
    from difflib import get_close_matches

    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(word.casefold(), by_folded, n=1)
    return f'did you mean "{by_folded[close[0]]}"?' if close else ""


def abridged(message: str) -> str:
    """Without the middle of any huge cell or name that it cites."""

    def cut(text: str, longest: int) -> str:
        return text if len(text) <= longest else f"{text[: longest // 4]}...{text[-longest // 4 :]}"

    cited = re.sub(r'"[^"]*"|[^\s,"]+', lambda name: cut(name[0], _LONGEST_NAME), message)
    return cut(cited, _LONGEST_MESSAGE)


def printable(text: str) -> str:
    """Text with control characters spelled out, so that a name cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(
        ascii(character)[1:-1] if unicodedata.category(character)[0] == "C" else character
        for character in text
    )
