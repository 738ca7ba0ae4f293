"""A result as the page shows it: drawn where the one before it stood, with what it gained and lost."""

from __future__ import annotations

from collections.abc import Iterator
from threading import Lock
from typing import NamedTuple

from satcausal.findings.features import Findings
from satcausal.findings.grounds import other_notes
from satcausal.findings.knowledge import Difference
from satcausal.report.html.page import figure_html, summary_of
from satcausal.report.html.panels import Panels
from satcausal.report.pictures.scene import Change, Scene
from satcausal.report.pictures.slices import unrolled_scene
from satcausal.result import Result
from satcausal.runtime.clock import tick
from satcausal.workbench.rendering import render

drawing = Lock()
"""Graphviz serves one thread at a time."""


class ChangedPair(NamedTuple):
    ends: tuple[str, str]
    change: Change
    now: str
    before: str


class Picture:
    def __init__(self, result: Result, previous: Scene | None = None, baseline: Result | None = None) -> None:
        """`baseline` is the last final result for other knowledge."""
        self.result, self.panels = result, Panels(result)
        difference = baseline.diff(result) if baseline else None
        changed = [*self._changed(baseline, difference)] if baseline and difference else []
        with drawing:
            tick()
            self.scene = Scene(
                result, previous, changes={frozenset(each.ends): each.change for each in changed}
            )
            slices = unrolled_scene(result) if result.by_lag else None
        values = {"findings": result, "panels": self.panels, "summary": summary_of(self.panels)}
        notes = other_notes(result.notes, result.disputed)
        self.parts: dict[str, object] = {
            "figure": figure_html(self.scene),
            "changes": render("changes.html", difference=difference, changed=changed),
            "disputes": render("disputes.html", **values),
            "learned": render("findings.html", **values),
            "notes": render("notes.html", notes=notes, **values),
            "note-count": str(len(notes) or ""),
            "slices": render("slices.html", scene=slices),
        }

    def _changed(self, baseline: Findings, difference: Difference) -> Iterator[ChangedPair]:
        """Only pairs that are related on one side or the other. Tiers rule out causes by the dozen among the rest."""
        earlier = Panels(baseline)
        related = {line.pair: line[:2] for line in (*earlier.lines, *self.panels.lines) if line.is_settled}
        kinds: dict[frozenset[str], Change] = {}
        # A pair may both gain and lose. What is present counts for more than what is absent, and then a loss does.
        claims = *difference.gained, *difference.lost, *difference.reversed
        for each in sorted(claims, key=lambda each: "present" in (each.before, each.after)):
            kinds[each.pair] = "gained" if each.before == "unknown" else "lost"
        for pair in sorted(kinds.keys() & related, key=lambda pair: (kinds[pair] != "lost", related[pair])):
            now, before = self.panels.sentence(*related[pair]), earlier.sentence(*related[pair])
            if now != before:
                yield ChangedPair(related[pair], kinds[pair], now, before)
