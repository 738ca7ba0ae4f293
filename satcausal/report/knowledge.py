"""What `init`, `Study.diff` and `Study.audit` return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from satcausal.findings.knowledge import Audit, AuditedStatement, Change, Column, Difference, Starter
from satcausal.findings.schema import Document, document_of, encoded
from satcausal.report.exports.documents import serialised
from satcausal.report.notebook import Displayed, frame
from satcausal.report.text.knowledge import audit_report, difference_report

if TYPE_CHECKING:
    import pandas as pd

_CHANGES = ("gained", "lost", "reversed", "borderline")


@dataclass(frozen=True, repr=False)
class DiffReport(Difference, Displayed):
    """What changed from one study to another. It is false if no claim did. `print` it for a report."""

    def document(self) -> Document:
        changes = {
            key: [encoded(each) | {"statements": each.statements} for each in getattr(self, key)]
            for key in _CHANGES
        }
        return document_of(self) | changes

    def to_json(self) -> str:
        return serialised(self.document())

    def to_text(self, *, full: bool = False) -> str:
        return difference_report(self, full=full)

    def to_pandas(self) -> pd.DataFrame:
        """A row for each change."""
        kinds = [key for key in _CHANGES for _ in getattr(self, key)]
        table = frame(Change, [each for key in _CHANGES for each in getattr(self, key)], change=kinds)
        table["statements"] = ["; ".join(map(str, each)) for each in table["statements"]]
        shown = ("kind", "source", "target", "lag", "before", "after", "lower", "probability", "upper")
        return table[["change", *shown, "statements"]].rename(columns={"source": "from", "target": "to"})

    __str__ = to_text

    def __repr__(self) -> str:
        return f"<Diff: {len(self.gained)} gained, {len(self.lost)} lost, {len(self.reversed)} reversed>"


@dataclass(frozen=True, repr=False)
class AuditReport(Audit, Displayed):
    """A verdict on each statement. `print` it for a report."""

    def to_json(self) -> str:
        return serialised(document_of(self))

    def to_text(self, *, full: bool = False) -> str:
        return audit_report(self, full=full)

    def to_pandas(self) -> pd.DataFrame:
        """A row for each statement, with the number of claims that rest on it."""
        table = frame(AuditedStatement, self.statements)
        return table.assign(claims=[len(each.claims) for each in self.statements])

    __str__ = to_text

    def __repr__(self) -> str:
        disputed = sum(each.verdict == "disputed" for each in self.statements)
        return f"<Audit: {disputed} of {len(self.statements)} statements disputed>"


class StarterReport(Starter, Displayed):
    """A first knowledge file. `print` it for its text."""

    def to_pandas(self) -> pd.DataFrame:
        """A row for each column of the tables."""
        return frame(Column, self.columns)
