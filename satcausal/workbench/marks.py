"""What the editor shows on a line: an error, its part in a conflict, or its audit."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from typing import NamedTuple

from satcausal.errors import InputError, InputErrors, SatcausalError, Source, printable
from satcausal.findings.knowledge import Audit
from satcausal.report.text.knowledge import claim_words
from satcausal.sat.relations.instance import Contradiction
from satcausal.wording import counted, some

_CLAIMS_SHOWN = 3


class Mark(NamedTuple):
    kind: str
    """`error`, `conflict`, or a verdict of the audit."""
    message: str
    line: int = 0
    """0 if it is on no line of the file."""
    column: int = 0
    length: int = 0
    claims: int = 0
    """How many rest on the line."""


def of_failure(error: Exception, file: str) -> list[Mark]:
    if isinstance(error, Contradiction) and error.reasons:
        return [*_of_conflict(error, file)]
    if isinstance(error, InputError):
        errors = error.errors if isinstance(error, InputErrors) else [error]
        return [_placed("error", in_words(each), each.source, file) for each in errors]
    return [Mark("error", in_words(error))]


def of_audit(audit: Audit, file: str) -> Iterator[Mark]:
    for each in audit.statements:
        if each.file == file and each.line:
            listed = some([*map(claim_words, each.claims)], _CLAIMS_SHOWN, "; ")
            resting = f" {counted(len(each.claims), 'claim rests', 'claims rest')} on it: {listed}."
            message = printable(each.evidence + resting * bool(each.claims))
            yield Mark(each.verdict, message, each.line, claims=len(each.claims))


def in_words(error: Exception) -> str:
    """What nobody foresaw also goes to the terminal, with its traceback."""
    if isinstance(error, InputError):
        return printable("; ".join(filter(None, (error.message, error.hint))))
    if isinstance(error, SatcausalError):
        return str(error)
    logging.getLogger("satcausal").error("A run failed.", exc_info=error)
    return printable(f"{type(error).__name__}: {error}")


def _of_conflict(conflict: Contradiction, file: str) -> Iterator[Mark]:
    for reason in conflict.reasons:
        yield _placed("conflict", reason.text, reason.source, file)


def _placed(kind: str, message: str, source: Source | None, file: str) -> Mark:
    if source and source.file == file:
        return Mark(kind, printable(message), source.line, source.column, source.length)
    return Mark(kind, printable(f"{source}: {message}" if source else message))
