"""What is known of a pair or of a variable, as a fragment of HTML."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Sequence

from satcausal.findings.features import Feature, Findings, PairTest, Shift
from satcausal.findings.grounds import Stated
from satcausal.names import quoted
from satcausal.report.content.hidden_causes import with_hidden_nodes
from satcausal.report.content.lines import Line, Pairs, likely_lines
from satcausal.report.content.phrases import labelled
from satcausal.report.content.sentences import sentence
from satcausal.report.html.rendering import render
from satcausal.report.pictures.pens import pen_for
from satcausal.report.pictures.scene import as_drawn
from satcausal.report.pictures.shapes import strokes

CLAIMS = {
    "edge": "{0} causes {1} directly",
    "confounder": "{0} and {1} share a hidden cause",
    "ancestor": "{0} causes {1}, by some path",
    "link": "{0} and {1} are linked",
    "adjacency": "no other variables separate {0} and {1}",
    "further_link": "{0} and {1} are related beyond the hidden variables",
}
_STATUSES = ("present", "unknown", "undecided", "absent")


class Panels:
    """Indexes a result once, since a page asks for hundreds of panels."""

    def __init__(self, findings: Findings) -> None:
        self.findings, self.beyond = findings, with_hidden_nodes(findings)
        self.called = labelled(findings)
        self.lines = likely_lines(self.beyond)
        self._further = {each.pair: each for each in findings.further_links}
        self._tests = defaultdict[frozenset[str], list[PairTest]](list)
        for test in findings.pair_tests:
            self._tests[frozenset((test.a, test.b))].append(test)
        self._shifts = defaultdict[frozenset[str], list[Shift]](list)
        for shift in sorted(findings.shifts, key=lambda each: len(each.targets)):  # Fewer targets tell more.
            for target in shift.targets:
                self._shifts[frozenset((target, shift.variable))].append(shift)

    def pair(self, a: str, b: str, reasons: Sequence[object] = ()) -> str:
        """`reasons` are those that `Study.why` gave for its sentence, where the features have none."""
        claims = self.claims(a, b)
        features = [feature for _, feature in claims]
        is_unexplained = any(math.isinf(each.margin or 0) and not each.reasons for each in features)
        return self._render(
            "pair.html",
            (a, b),
            claims=claims,
            reasons=reasons,
            robust=next((each for each in features if each.robustness_value is not None), None),
            statements=self._statements(a, b) if is_unexplained else [],
            tests=self._tests[frozenset((a, b))],
        )

    def variable(self, name: str) -> str:
        """Each pair is listed once, in the words of its own panel."""
        lines = {
            line.pair: as_drawn(self.beyond, line) for line in reversed(self.lines) if name in line.pair
        }.values()
        groups: dict[str, list[Line]] = {"What is settled": [], "Likely, but not settled": []}
        settled, likely = groups.values()
        for line in sorted(lines, key=lambda line: (-(line.feature.association or 0), line[:2])):
            if line.is_settled or (line.feature.support or 0) > 0.5:
                (settled if line.is_settled else likely).append(line)
        return self._render(
            "variable.html",
            (name,),
            groups=groups,
            sample=lambda line: strokes(line, pen_for(line)),
            statements=self._statements(name),
        )

    def claims(self, a: str, b: str) -> list[tuple[str, Feature]]:
        """The pair's features, each in words. Those that are present come first."""
        pairs = Pairs(self.findings)
        features = [
            (each.kind, each) for each in (*pairs.edges(a, b), *pairs.ancestors(a, b), *pairs.ties(a, b))
        ]
        further = [("further_link", each) for each in [self._further.get(frozenset((a, b)))] if each]
        features.sort(key=lambda each: _STATUSES.index(each[1].status))
        return [(CLAIMS[kind].format(each.source, each.target), each) for kind, each in (*further, *features)]

    def weakest(self, line: Line) -> Feature:
        """Of the claims that a line's sentence makes. A cause can be less sure than its link."""
        causes = [each for each in Pairs(self.beyond).ancestors(*line[:2]) if each.status == "present"]
        return min([line.feature, *causes], key=lambda each: each.support or each.margin or 0)

    def sentence(self, a: str, b: str) -> str:
        return sentence(self.beyond, a, b, self.called)

    def _statements(self, *names: str) -> list[Stated]:
        """Those that name any of these, and first those that name them all."""
        patterns = [rf"(?<![\w.]){re.escape(quoted(name))}(?![\w.])" for name in names]
        found = {
            each: sum(bool(re.search(pattern, each.text)) for pattern in patterns)
            for each in self.findings.grounds.knowledge
        }
        return sorted(filter(found.get, found), key=lambda each: -found[each])

    def _render(self, template: str, names: tuple[str, ...], **values: object) -> str:
        return render(template, panels=self, names=names, shifts=self._shifts[frozenset(names)], **values)
