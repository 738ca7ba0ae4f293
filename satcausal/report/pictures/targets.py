"""How pictures mark the variables that experiments set or pushed."""

from __future__ import annotations

from satcausal.findings.features import Findings

TINT = "#e2f3ec"


def marks(findings: Findings) -> dict[str, str]:
    """The word in the box of each target."""
    both = dict.fromkeys((name for name in findings.do if name in findings.soft), "set, pushed")
    return dict.fromkeys(findings.do, "set") | dict.fromkeys(findings.soft, "pushed") | both


def key(findings: Findings) -> list[str]:
    lines = ["Set: an experiment chose its value, whatever its causes."] * bool(findings.do)
    return lines + ["Pushed: an experiment moved it, and it kept its causes."] * bool(findings.soft)
