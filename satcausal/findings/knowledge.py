"""What an edit of the knowledge changed, and what each statement is worth. docs/knowledge.md explains the fields."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from satcausal.findings.features import Feature, Status
from satcausal.knowledge.formula import Statement

AuditVerdict = Literal["supported", "disputed", "unsupported", "untestable", "redundant"]


@dataclass(frozen=True)
class Citation:
    statement: str
    file: str | None = None
    line: int | None = None

    @classmethod
    def of(cls, statement: Statement) -> Citation:
        source = statement.source
        return cls(statement.text, source.file, source.line or None) if source else cls(statement.text)

    def __str__(self) -> str:
        place = ":".join(str(each) for each in (self.file, self.line) if each)
        return f"{place}: {self.statement}" if place else self.statement


@dataclass(frozen=True, kw_only=True)
class Change(Feature):
    """A claim, with its figures in the new study or, if it was lost, in the old one."""

    before: Status
    after: Status
    statements: tuple[Citation, ...] = ()
    """The added or removed lines that it is traced to."""
    indirect: bool | None = None
    """True where its proof needs none of them, and they only made other graphs likely."""


@dataclass(frozen=True)
class Difference:
    gained: tuple[Change, ...] = ()
    """Unknown before, and now present or absent."""
    lost: tuple[Change, ...] = ()
    reversed: tuple[Change, ...] = ()
    """Present on one side, and absent on the other."""
    borderline: tuple[Change, ...] = ()
    """Those that crossed the confidence by no more than sampling noise could take them."""
    added: tuple[Citation, ...] = ()
    removed: tuple[Citation, ...] = ()
    notes: tuple[str, ...] = ()
    """How else the two studies differ."""

    def __bool__(self) -> bool:
        return bool(self.gained or self.lost or self.reversed)


@dataclass(frozen=True, kw_only=True)
class AuditedStatement(Citation):
    verdict: AuditVerdict
    evidence: str
    claims: tuple[Feature, ...] = ()
    """Those that would lose their proof if this statement alone were dropped."""


@dataclass(frozen=True)
class Audit:
    statements: tuple[AuditedStatement, ...]
    notes: tuple[str, ...] = ()
    joint_claims: tuple[Feature, ...] = ()
    """The present ones that the evidence alone does not make, and that rest on no one statement."""


@dataclass(frozen=True)
class Column:
    name: str
    type: Literal["quantity", "categories", "ordered categories", "left out"]
    remarks: str
    """Its range or its categories, and its gaps; or why it was left out."""


@dataclass(frozen=True)
class Starter:
    text: str
    """A knowledge file that reads the table, and assumes nothing."""
    columns: tuple[Column, ...]

    def __str__(self) -> str:
        return self.text
